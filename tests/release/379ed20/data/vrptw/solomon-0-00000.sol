Route #1: 3 2 4
Route #2: 5 6 7
Route #3: 1
Cost 305.7
Solver: dpframe
