"""How large a problem's costs are, so that temperatures and noise need no units."""

from __future__ import annotations

import math

import attrs
import numpy as np

from dpframe.engines.base import COST
from dpframe.guidance.neighbours import contrast
from dpframe.local_search.context import Context
from dpframe.model.actions import DIRECT, node_of, way_of
from dpframe.model.arrays import as_array
from dpframe.model.instance import Array


@attrs.frozen
class Scale:
    unit: float
    """How much good moves typically differ in cost."""
    distance_weight: float = 0.0
    """Where moves cost nothing for their length, as in orienteering: what the plan gets out of a unit of distance."""


def measure(context: Context, actions: Array) -> Scale:
    """Estimate the scale by comparing what the moves of one plan cost with their lengths."""
    distance, nodes = as_array(context.problem.distance), node_of(actions)
    unit, (cost, progress) = contrast(distance, context.near), context.plain_engine.replay(actions)
    direct = way_of(actions[1:]) == DIRECT
    if cost == math.inf or not direct.any():
        return Scale(unit)
    lengths = np.abs(distance[nodes[:-1], nodes[1:]][direct].astype(float))
    costs = np.abs(np.diff(progress[COST, : len(actions)])[direct])
    if costs.sum() < context.problem.tie_charges < cost - progress[COST, len(actions) - 1]:
        # Routes pay at their end, and on the way only what breaks ties.
        costs[:] = 0
    prizes = np.abs(context.moves.penalties[nodes][~context.moves.required[nodes]]).sum()
    measurable = (lengths > 0) & (lengths < np.inf)
    if not measurable.any():
        return Scale((abs(cost) + prizes) / len(actions) or unit)
    # Rounded, so that the noise of a sum leaves the usual factor of 1 alone.
    if worth := float(f"{np.median(costs[measurable] / lengths[measurable]):.3g}"):
        return Scale(worth * unit)
    worth = float((abs(cost) + prizes) / lengths[measurable].sum()) or 1.0
    return Scale(worth * unit, worth)
