"""The solvers that dpframe is measured against.

Each module has ``solve(instance, watch)``, which runs on one thread and tells the watch of each better solution.
"""
