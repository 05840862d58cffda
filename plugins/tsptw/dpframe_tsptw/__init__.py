"""The TSPTW plugin."""

from dpframe import Problem, hookimpl
from dpframe_tsptw.problem import Tsptw
from dpframe_tsptw.timed import TimedProblem
from dpframe_tsptw.windows import Windows

__all__ = ["TimedProblem", "Tsptw", "Windows"]


@hookimpl
def dpframe_problems() -> list[type[Problem]]:
    return [Tsptw]
