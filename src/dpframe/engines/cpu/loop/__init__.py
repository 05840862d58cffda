"""The kernels of the compiled engine. Each problem's lowered hooks fill in the blanks of ``tracing/lowered.py``.

``tables`` holds the hooks' arrays and numbers. ``state`` is the tuple of a partial solution's cost and variables.
``group`` is (tables, layout, guide, work, visited set, losses of potential), for the parents that share that set.
"""
