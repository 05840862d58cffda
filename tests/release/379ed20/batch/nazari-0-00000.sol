Route #1: 5 6 7
Route #2: 3 2 4 1
Cost 3.39846440213804
