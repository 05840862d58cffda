"""Solves in ordinary threads, after the main thread has reached the end of the script. They are the first, too."""

import os
import threading
import traceback

import dpframe


def solve():
    threading.main_thread().join()
    instance = dpframe.read("examples/instances/deliveries.vrp")
    assert dpframe.solve(instance, rounds=40).routes
    assert dpframe.solve(instance, beam_size=1000).routes


threading.excepthook = lambda failure: (traceback.print_exception(failure.exc_value), os._exit(1))
for _ in range(4):
    threading.Thread(target=solve).start()
