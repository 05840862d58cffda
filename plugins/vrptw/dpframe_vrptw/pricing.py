"""The priced policy of the VRPTW: the route relaxation of the CVRP, with time as its resource."""

from __future__ import annotations

import numpy as np
import torch
from torch import Tensor

from dpframe import Score, State, nearest, policies, spacing
from dpframe_cvrp import pricing as load_pricing
from dpframe_cvrp.relaxation import Network, arcs_between, relax
from dpframe_vrptw.data import TimedFleet

NEIGHBOURS = 14
LEVELS = 160
COST_WEIGHT = 0.75


def priced(problem: TimedFleet) -> Score:
    """Cost so far, the prices of unvisited customers, and the reduced cost of the way home in the time that is left."""
    distance, travel, opens, closes = (
        table.numpy(force=True) for table in (problem.distance, problem.travel, problem.opens, problem.closes)
    )
    separation, (demand, capacity) = problem.separation(), problem.whole_loads
    neighbours = nearest(separation, NEIGHBOURS)
    hop = spacing(travel, neighbours)
    stops = min(problem.horizon / hop, problem.size)
    narrow = np.mean(np.minimum(closes, opens[0] + problem.horizon) - opens < problem.horizon / 2)
    if narrow < 0.1 and int(demand.sum()) * stops > 2 * capacity * problem.size:
        # Few windows matter, and vehicles fill up long before the day ends.
        return load_pricing.priced(problem)

    unit, tick = spacing(distance, neighbours), problem.horizon / LEVELS
    origins, targets = arcs_between(neighbours, separation)
    use = np.rint(travel[origins, targets] / tick).clip(1, LEVELS + 1).astype(np.int64)
    earliest = np.floor((opens - opens[0]) / tick).clip(0, LEVELS).astype(np.int64)
    # A tick of grace at the depot makes up for rounding along the way.
    latest = np.ceil((closes - opens[0]) / tick).clip(0, LEVELS).astype(np.int64) + (np.arange(problem.size) == 0)
    radius = np.nan_to_num((distance[0] + distance[:, 0]) / (2 * unit), posinf=0.0)
    network = Network(origins, targets, distance[origins, targets] / unit, use, earliest, latest)
    prices, finish, usage = relax(network, 0.6 + 2 * radius / max(stops, 1), temperature=0.3)

    start = float(opens[0]) - tick / 2
    home = torch.from_numpy(COST_WEIGHT * np.minimum(finish, 2 * radius[:, None] + 1).astype(np.float32, order="C"))
    home = home.to(problem.distance.device)

    def estimate(state: State) -> Tensor:
        return home[state.node, ((state.time - start) * (1 / tick)).clamp(0, LEVELS).long()]

    return Score(
        cost=COST_WEIGHT / unit,
        heat=1.0,
        potential=1.6,
        prices=COST_WEIGHT * prices,
        estimate=estimate,
        depot_heat=0.33,
        reheat=policies.blend(origins, targets, usage, share=0.75, power=0.85),
        inherit=True,
    )
