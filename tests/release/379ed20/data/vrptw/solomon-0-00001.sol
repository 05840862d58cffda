Route #1: 4 1 6 2 5 3 7
Cost 286.1
Solver: dpframe
