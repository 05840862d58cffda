"""The VRPTW plugin."""

from dpframe import Problem, hookimpl
from dpframe_vrptw.problem import Vrptw

__all__ = ["Vrptw"]


@hookimpl
def dpframe_problems() -> list[type[Problem]]:
    return [Vrptw]
