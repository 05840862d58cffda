Route #1: 7 6 5
Route #2: 1 4 2 3
Cost 3.39846440213804
Solver: dpframe
