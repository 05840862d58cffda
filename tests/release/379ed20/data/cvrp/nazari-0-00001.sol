Route #1: 4 5 2 6 1
Route #2: 3 7
Cost 4.05016159659159
Solver: dpframe
