"""The TSPTW plugin."""

from dpframe import Problem, hookimpl
from dpframe.io import Reader
from dpframe_tsptw.problem import Tsptw
from dpframe_tsptw.reader import read_matrix_with_windows
from dpframe_tsptw.timed import TimedProblem
from dpframe_tsptw.windows import Windows

__all__ = ["TimedProblem", "Tsptw", "Windows"]


@hookimpl
def dpframe_problems() -> list[type[Problem]]:
    return [Tsptw]


@hookimpl
def dpframe_readers() -> list[Reader]:
    return [Reader("matrix-with-windows", read_matrix_with_windows, "a matrix with time windows")]
