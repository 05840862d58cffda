"""The TSPTW plugin."""

from dpframe import Problem, hookimpl
from dpframe_tsptw.problem import Tsptw

__all__ = ["Tsptw"]


@hookimpl
def dpframe_problems() -> list[type[Problem]]:
    return [Tsptw]
