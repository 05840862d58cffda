"""The VRPTW plugin."""

from dpframe import Problem, hookimpl
from dpframe.io import Reader
from dpframe_vrptw.problem import Vrptw
from dpframe_vrptw.reader import read_solomon

__all__ = ["Vrptw"]


@hookimpl
def dpframe_problems() -> list[type[Problem]]:
    return [Vrptw]


@hookimpl
def dpframe_readers() -> list[Reader]:
    return [Reader("solomon", read_solomon, "a Solomon file")]
