Route #1: 1 6 2 5 4
Route #2: 7 3
Cost 4.05016159659159
Solver: dpframe
