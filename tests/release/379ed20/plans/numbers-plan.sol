Route #1: 4 2
Route #2: 1 0
Cost 123.287496644579
