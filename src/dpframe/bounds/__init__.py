"""Lower bounds: the relaxations that a ``Relaxed`` allows, and the score under which a pass is a proof.

Work is counted in nanoseconds of a typical core, from counts of operations. No decision here reads the clock.
"""
