"""Scores under which no state ranks above the cost of a solution that it leads to."""

import functools
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from dpframe.bounds.network import Network
from dpframe.bounds.ng_routes.column_generation import Certificate
from dpframe.model.hooks import Model
from dpframe.model.scoring import Score
from dpframe.model.state import Move, State

PAID, LEVEL, BEGUN = "values_of_the_arcs", "level_for_the_bound", "routes_for_the_bound"
"""The variables of a certificate's score. No problem is likely to have these names."""


def by_certificate(model: Model, network: Network, certificate: Certificate) -> Score:
    """What the arcs so far have cost beyond their values, and the least that this route and later ones will."""
    device, size, finish = model.problem.distance.device, model.problem.size, certificate.finish
    place, routes = np.zeros(size, np.int64), bool(model.moves.beginning)
    place[network.nodes] = np.arange(network.size)
    resource, between = finish.resource, np.ix_(place, place)
    tables = certificate.values()[between], resource.use[between], resource.opens[place], finish.table[place]
    values, use, opens, endings, later = (
        torch.as_tensor(table, device=device) for table in (*tables, certificate.start + certificate.later)
    )
    first, last = float(resource.opens[0]), float(resource.closes[0])

    def update(state: State, move: Move) -> dict[str, Tensor]:
        origin, level, after = state.node, getattr(state, LEVEL), {}
        if routes:
            origin, level = torch.where(move.via_depot, 0, origin), torch.where(move.via_depot, first, level)
            after[BEGUN] = getattr(state, BEGUN) + move.via_depot
        after[LEVEL] = torch.maximum(level + use[origin, move.to], opens[move.to])
        return after | {PAID: getattr(state, PAID) + values[origin, move.to]}

    def estimate(state: State) -> Tensor:
        bucket = ((last - getattr(state, LEVEL)) * finish.scale).clamp(0, endings.shape[1] - 1).long()
        others = later[getattr(state, BEGUN).clamp(0, len(later) - 1)] if routes else later[1]
        paid: Tensor = getattr(state, PAID)
        return others - paid + endings[state.node, bucket]

    variables = {PAID: 0.0, LEVEL: first} | ({BEGUN: 0} if routes else {})
    return Score(cost=1.0, estimate=estimate, variables=variables, update=update)


def highest(scores: Sequence[Score]) -> Score:
    """The greatest of several bounds. Only the first may have variables."""
    terms = [score.estimate for score in scores if score.estimate is not None]

    def estimate(state: State) -> Tensor:
        return functools.reduce(torch.maximum, [term(state) for term in terms])

    return Score(cost=1.0, estimate=estimate, variables=scores[0].variables, update=scores[0].update)


def as_veto(score: Score, ceiling: float) -> Score:
    """For a pass that ranks by something else: it adds nothing, but to a state that it puts above the ceiling."""
    term = score.estimate
    assert term is not None

    def estimate(state: State) -> Tensor:
        rank = state.cost + term(state)
        return torch.where(rank > ceiling, torch.inf, torch.zeros_like(rank))

    return Score(cost=1.0, estimate=estimate, variables=score.variables, update=score.update)
