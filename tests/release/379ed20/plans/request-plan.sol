Route #4: 4 3 5
Route #7: 2
Cost 6
