Route #1: 5 6 7
Route #2: 1 4 2 3
Cost 3.39846440213804
Solver: dpframe
