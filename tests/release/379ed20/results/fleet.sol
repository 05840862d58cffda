Route #1: 3 2
Route #2:
Route #3: 5 4 6
Cost 349.555
