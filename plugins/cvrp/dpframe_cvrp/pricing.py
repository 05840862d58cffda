"""What the route relaxation says about a CVRP instance, as a scoring policy and as features for a network."""

from __future__ import annotations

from typing import Any, Protocol

import attrs
import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from dpframe import Move, Score, State, nearest, policies, spacing
from dpframe_cvrp.relaxation import LARGE, Network, arcs_between, relax

Array = NDArray[Any]

NEIGHBOURS = 10
LOAD_COLUMNS = 512

# These and the other weights of the policy are tuned on generated instances.
COST_WEIGHT = 0.9
"""The heat that one typical edge's cost is worth."""
FINISH_WEIGHT = 0.96 * COST_WEIGHT
WASTE = 0.6
"""What an empty vehicle's worth of wasted room costs, in mean distances from the depot."""
DEPOT_EDGES = 0.72
"""Damps the heat of the depot's edges, which no visit uses up."""


@attrs.frozen(eq=False)
class Pricing:
    """Prices and ``finish`` are in multiples of ``unit``, the distance between near neighbours."""

    unit: float
    prices: Array
    finish: Array
    """(n, columns): the reduced cost home from a node, by ``load >> shift``."""
    shift: int
    origins: Array
    targets: Array
    usage: Array
    share: Array
    """(n,): demand over capacity."""
    radius: Array
    """(n,): the mean of the distances to and from the depot."""


class Loaded(Protocol):
    """What the policy needs of a problem."""

    @property
    def pricing(self) -> Pricing: ...

    @property
    def whole_loads(self) -> tuple[Tensor, int]: ...


def price(distance: Array, demand: Array, capacity: int, *, symmetric: bool) -> Pricing:
    size = len(distance)
    neighbours = nearest(distance, NEIGHBOURS)
    unit = spacing(distance, neighbours)
    share = np.minimum(demand / capacity, 1.0)
    use, levels = _buckets(share, capacity)
    origins, targets = arcs_between(neighbours, distance)
    lengths = distance[origins, targets] / unit
    radius = np.nan_to_num((distance[0] + distance[:, 0]) / (2 * unit), posinf=0.0)
    local = np.nan_to_num(np.take_along_axis(distance, neighbours[:, :2], axis=1).mean(axis=1) / unit, posinf=0.0)
    network = Network(origins, targets, lengths, use[targets], np.zeros(size, np.int64), np.full(size, levels))
    prices, finish, usage = relax(network, 0.6 * local + 2 * radius * use / levels, temperature=0.2)

    # No route reaches a node with less than its own demand, and a forbidden way home has no finite cost.
    finish = np.minimum(finish, 2 * radius.max() + 1)
    # The prices pay for whole buckets; correct them to the true demands at the rate at which room loses value.
    prices += (finish[:, -1] - finish[:, 0]) * (share - use / levels)
    shift = (capacity // LOAD_COLUMNS).bit_length()
    loads = (np.arange((capacity >> shift) + 1) * 2.0**shift + (2.0**shift - 1) / 2) * levels / capacity
    below = np.minimum(loads.astype(np.int64), levels - 1)
    finish = finish[:, below] + (finish[:, below + 1] - finish[:, below]) * (loads - below)
    finish[0] = 0
    if symmetric:
        usage = np.minimum(usage + usage[np.lexsort((origins, targets))], 1.0)
    return Pricing(unit, prices, finish, shift, origins, targets, usage, share, radius)


def _buckets(share: Array, capacity: int) -> tuple[Array, int]:
    """Each demand in whole buckets, at least one, and the buckets in a vehicle.

    Long routes need finer buckets, and large instances cannot afford them.
    """
    stops = 1 / max(share[1:].mean(), 1e-9)
    levels = int(np.clip(6 * stops, 64, 160) * np.clip(np.sqrt(LARGE / len(share)), 0.4, 1))
    if capacity <= 1.25 * levels and share[1:].all():
        return np.rint(share * capacity).astype(np.int64), capacity
    use = np.maximum(np.rint(share * levels), 1).astype(np.int64)
    use[0] = 0
    # Rounding changed the total demand; stretch the vehicle to match.
    return use, int(np.clip(round(use.sum() / max(share.sum(), 1e-9)), use.max(), 1.5 * levels))


def priced(problem: Loaded) -> Score:
    """Cost so far, the prices of unvisited customers, and the reduced cost of finishing the current route."""
    pricing = problem.pricing
    demand, capacity = problem.whole_loads
    finish = torch.from_numpy((FINISH_WEIGHT * pricing.finish).astype(np.float32, order="C")).to(demand.device)
    # The fewest vehicles that can carry the demand leave some room spare. Wasting more than that costs another
    # vehicle, whose own spare room then goes to waste too; the prices know nothing of this.
    waste_rate = COST_WEIGHT * WASTE * float(pricing.radius.mean()) / capacity

    def update(state: State, move: Move) -> dict[str, Tensor]:
        left = state.spare_room - (capacity - state.load)
        left = torch.where(left < 0, left + capacity, left)
        return {"spare_room": torch.where(move.via_depot, left, state.spare_room)}

    def estimate(state: State) -> Tensor:
        home = finish[state.node, state.load.clamp(max=capacity) >> pricing.shift]
        return home.double() + waste_rate * state.spare_room.double()

    blend = policies.blend(pricing.origins, pricing.targets, pricing.usage, share=0.12, power=0.5)

    def reheat(heatmap: Array) -> Array:
        heatmap = blend(heatmap)
        heatmap[0] *= DEPOT_EDGES
        heatmap[:, 0] *= DEPOT_EDGES
        return heatmap

    return Score(
        cost=COST_WEIGHT / pricing.unit,
        heat=1.0,
        potential=3.5,
        prices=COST_WEIGHT * pricing.prices,
        # A tight fleet is easier to fill if the small demands are left for last.
        priority=0.5 * pricing.share / max(pricing.share.mean(), 1e-9),
        estimate=estimate,
        variables={"spare_room": -int(demand.sum()) % capacity},
        update=update,
        depot_heat=0.38,
        reheat=reheat,
        inherit=True,
    )


def features(pricing: Pricing, neighbours: Array) -> tuple[Array, Array]:
    """(n, 7) and (n, k, 6) inputs that do not change when the instance is moved, rotated or scaled."""
    size, share = len(neighbours), pricing.share
    keys = np.append(pricing.origins * size + pricing.targets, size * size)

    def usage_towards(targets: Array) -> Array:
        wanted = np.arange(size)[:, None] * size + targets
        slot = np.searchsorted(keys, wanted)
        return np.where(keys[slot] == wanted, np.append(pricing.usage, 0)[slot], 0.0)

    def logarithm(usage: Array) -> Array:
        return np.asarray(1 + np.log(usage + 1e-6) / 7)

    mean_share = max(share[1:].mean(), 1e-3)
    vehicles = max(share.sum(), 1e-3)
    own_price = pricing.prices - (pricing.finish[:, -1] - pricing.finish[:, 0]) * share
    node = [
        3 * share,
        np.log1p(share / mean_share),
        np.full(size, np.log(10 * mean_share)),
        np.full(size, (np.ceil(vehicles) - vehicles) / np.sqrt(np.ceil(vehicles))),
        np.arcsinh(own_price),
        np.arcsinh(pricing.prices) / 2,
        logarithm(usage_towards(np.zeros((size, 1), np.int64))[:, 0]),
    ]
    usage, together = usage_towards(neighbours), share[:, None] + share[neighbours]
    edge = [
        3 * usage,
        2 * np.sqrt(usage),
        logarithm(usage),
        together,
        together > 1 + 1e-9,
        np.arcsinh(own_price[:, None] - own_price[neighbours]),
    ]
    return np.stack(node, axis=-1).astype(np.float32), np.stack(edge, axis=-1).astype(np.float32)
