"""The caller's own numba code ran before dpframe was imported. Every Ctrl-C must still raise, not crash."""

import signal

import numba
import numpy as np

numba.njit(lambda: np.zeros(3))()

import dpframe  # noqa: E402
from dpframe_tsp import Tsp  # noqa: E402

solve, instance = dpframe.solve, Tsp.generate(np.random.default_rng(0), 1000, "uniform")
signal.signal(signal.SIGALRM, signal.default_int_handler)
# The first interrupts fall among the first calls of the kernels.
for number, delay in enumerate(np.random.default_rng(0).uniform(0.02, 0.25, 60)):
    options = {"threads": 1 + number % 2, "heatmap": "distance", "policy": "heat"}
    if number == 10:
        solve(instance, rounds=40, **options)
    try:
        signal.setitimer(signal.ITIMER_REAL, delay)
        solve(instance, time_limit=600, **options)
    except KeyboardInterrupt:
        continue
    raise AssertionError("the interrupt was lost")
