"""Unrelated numba code compiles in another thread for as long as the solve lasts. The time limit must hold."""

import threading

import numba
from numba.extending import overload

import dpframe

instance = dpframe.read("examples/instances/deliveries.vrp")
dpframe.solve(instance, rounds=300, threads=1)
compiling, solved = threading.Event(), threading.Event()


def slow():
    """Takes long to compile."""


@overload(slow)
def compile_slow():
    compiling.set()
    solved.wait()
    return lambda: 0


threading.Thread(target=numba.njit(lambda: slow())).start()
compiling.wait()
try:
    assert dpframe.solve(instance, time_limit=0.5, threads=1).seconds >= 0.4  # The rest may be kept for the check.
finally:
    solved.set()
