"""The CVRP plugin."""

from dpframe import Problem, hookimpl
from dpframe_cvrp.fleet import FleetProblem
from dpframe_cvrp.problem import Cvrp

__all__ = ["Cvrp", "FleetProblem"]


@hookimpl
def dpframe_problems() -> list[type[Problem]]:
    return [Cvrp]
