"""The TSP plugin."""

from dpframe import Problem, hookimpl
from dpframe_tsp.problem import Tsp

__all__ = ["Tsp"]


@hookimpl
def dpframe_problems() -> list[type[Problem]]:
    return [Tsp]
