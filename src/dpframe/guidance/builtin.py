"""The policies and the heatmap that suit any problem, registered like any other plugin's."""

from collections.abc import Mapping

from dpframe.guidance.heatmaps import distance
from dpframe.guidance.prices.derivation import derive
from dpframe.guidance.prices.pricing import score_of
from dpframe.model.hookspecs import hookimpl
from dpframe.model.problem import Problem
from dpframe.model.scoring import Policy, Provider, Score


def cost(problem: Problem) -> Score:
    """Classic restricted DP: keep the cheapest partial solutions."""
    return Score(cost=1.0)


def heat(problem: Problem) -> Score:
    """Keep the partial solutions with the most heat."""
    return Score(heat=1.0, balance=True)


def heat_potential(problem: Problem) -> Score:
    """The paper's policy: heat so far plus the heat potential of the unvisited nodes."""
    return Score(heat=1.0, potential=1.0, depot_potential=False, balance=True)


def priced(problem: Problem) -> Score:
    """Cost so far plus a relaxation's estimate of the cost to go, with heat and potential.

    A problem with routes gets the route relaxation, as its hooks spell it out. Any other gets the assignment.
    """
    derivation = derive(problem)
    return score_of(problem, derivation.pricing, derivation.resources)


@hookimpl
def dpframe_policies() -> Mapping[str, Policy]:
    return {"cost": cost, "heat": heat, "heat-potential": heat_potential, "priced": priced}


@hookimpl
def dpframe_heatmaps() -> Mapping[str, Provider]:
    return {"distance": distance}
