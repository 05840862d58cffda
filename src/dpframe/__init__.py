"""Restricted dynamic programming for routing problems. ``__init__.pyi`` lists the public names; all else may change."""

import concurrent.futures.thread  # noqa: F401 - torch needs it, and it cannot load once the main thread has ended
import logging

import lazy_loader

# Names load on first use: importing torch takes a second, and `dpframe --help` should not wait for it.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
# `from dpframe import *` must neither need an extra nor hide the standard library's io.
_MODULES = ("commands", "io", "native", "plots", "policies", "testing", "timing")
__all__ = [name for name in _names if name not in _MODULES]

logging.getLogger("dpframe").addHandler(logging.NullHandler())
