"""The CVRP plugin."""

from dpframe import Problem, hookimpl
from dpframe_cvrp.problem import Cvrp

__all__ = ["Cvrp"]


@hookimpl
def dpframe_problems() -> list[type[Problem]]:
    return [Cvrp]
