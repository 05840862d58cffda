"""The loop of the compiled engine. These files are not imported: their text is appended to each problem's lowered
hooks, and compiled with them. So they share one namespace, and name each other for the type checker alone.

``tables`` holds the hooks' arrays and numbers. ``state`` is the tuple of a partial solution's cost and variables.
``group`` is (tables, layout, guide, work, visited set, losses of potential), for the parents that share that set.
"""

PASS = ("moves", "probe", "sieve", "collapse", "expand", "ends", "search", "paths")
REINSERTION = ("paths", "routes", "ruin", "vehicles", "tails", "gaps", "insert", "reinsert")
