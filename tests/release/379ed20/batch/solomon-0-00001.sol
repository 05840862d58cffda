Route #1: 7 3 5 2 6 1 4
Cost 286.1
