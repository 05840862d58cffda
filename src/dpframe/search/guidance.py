"""The guide of a part: the instance's heat and prices, drawn towards the incumbent and perturbed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dpframe.engines.base import COST, ESTIMATE
from dpframe.engines.part import ENTER, HOME, INSIDE, LEAVE, PRICE, TERMS, Guide, Layout, Weights, make_guide
from dpframe.model.instance import Array
from dpframe.runtime.compiler import inline, jit
from dpframe.search.incumbent import ABSENT, AFTER, BEFORE, Incumbent

NEIGHBOURS = 5
WARM = 1e-3
VARIETY = 0.55


class Terrain(NamedTuple):
    """The tables of the whole instance, by node."""

    heat: Array
    separation: Array
    """(n, n) float32."""
    spacing: Array
    """(n,): how far apart nodes lie around each node, relative to the instance's mean."""
    prices: Array
    weights: Weights
    via_depot: bool
    symmetric: bool
    dense: bool
    """Whether every move is allowed."""


@inline
def _heat(terrain: Terrain, links: Array, origin: int, target: int, loyalty: float) -> float:
    if origin == target:
        return 0.0
    used = (origin != 0 and links[origin, AFTER] == target) or (target != 0 and links[target, BEFORE] == origin)
    if terrain.symmetric:
        used |= (origin != 0 and links[origin, BEFORE] == target) or (target != 0 and links[target, AFTER] == origin)
    return float((1 - loyalty) * terrain.heat[origin, target] + loyalty * used)


@inline
def _allow(adjacent: Array, origin: int, target: int) -> None:
    adjacent[origin, target >> 6] |= np.uint64(1) << np.uint64(target & 63)


@jit
def _graph(terrain: Terrain, layout: Layout, heat: Array) -> Array:
    """Each entry may go to the warm ones and, both ways, to its nearest within the part."""
    entries = len(layout.twin)
    adjacent = np.zeros((entries, (entries + 63) // 64), np.uint64)
    lengths, closest = np.empty(NEIGHBOURS + 1, np.float32), np.zeros(NEIGHBOURS + 1, np.int64)
    for origin in range(entries):
        held = 0
        for target in range(1, entries):
            if origin == 0 or terrain.dense or heat[origin, target] > WARM:
                _allow(adjacent, origin, target)
            length = terrain.separation[layout.last[origin], layout.first[target]]
            if (held < NEIGHBOURS or length < lengths[held - 1]) and target != origin and target != layout.twin[origin]:
                slot, held = held, min(held + 1, NEIGHBOURS)
                while slot and lengths[slot - 1] > length:
                    lengths[slot], closest[slot] = lengths[slot - 1], closest[slot - 1]
                    slot -= 1
                lengths[slot], closest[slot] = length, target
        for slot in range(held if origin else 0):
            _allow(adjacent, origin, closest[slot])
            if terrain.symmetric:
                _allow(adjacent, layout.twin[closest[slot]], layout.twin[origin])
    return adjacent


@jit
def guide_part(
    terrain: Terrain,
    incumbent: Incumbent,
    layout: Layout,
    loyalty: float,
    noise: float,
    seed: int,
    ban: int,
) -> Guide:
    """``loyalty`` is the share of heat given to the incumbent's edges. If ``ban`` is a node, the graph leaves out one
    of the incumbent's edges at it, so that the pass must find something else."""
    np.random.seed(seed)
    entries, links, weights = len(layout.twin), incumbent.links, terrain.weights
    heat, terms, scale = np.zeros((entries, entries), np.float32), np.zeros((TERMS, entries)), 0.0
    for origin in range(entries):
        for target in range(entries):
            if target != origin and target != layout.twin[origin]:
                heat[origin, target] = _heat(terrain, links, layout.last[origin], layout.first[target], loyalty)
        scale += terrain.spacing[layout.first[origin]] / (entries - 1) if origin else 0.0
    adjacent = _graph(terrain, layout, heat)
    # Where nodes lie close together, cost differs little, so heat and noise must weigh less too.
    scale = np.sqrt(scale)
    # No one balance of the terms suits every instance, so each round draws its own.
    noise, foresight = (
        noise * np.exp(VARIETY * np.random.standard_normal()),
        np.exp(VARIETY * np.random.standard_normal()),
    )

    for entry in range(entries):
        first, last, other = layout.first[entry], layout.last[entry], layout.twin[entry]
        terms[LEAVE, entry], terms[ENTER, entry] = (
            _heat(terrain, links, last, 0, loyalty),
            _heat(terrain, links, 0, first, loyalty),
        )
        home = terrain.separation[first, layout.first[0]]
        terms[HOME, entry] = home if home < np.inf else 0.0
        if terrain.via_depot and entry:
            heat[0, entry], heat[entry, 0] = terms[ENTER, entry], terms[LEAVE, entry]
        if other < entry:
            jitter = terms[PRICE, other] - terrain.prices[last]
            terms[PRICE, entry] = terrain.prices[first] + jitter
            terms[INSIDE, entry] = terms[INSIDE, other] + terrain.prices[last] - terrain.prices[first]
        elif entry:
            terms[PRICE, entry] = terrain.prices[first] + noise * scale * np.random.standard_normal()
            # A chain is expected to add to the score what it added in the incumbent.
            early, late = (first, last) if incumbent.place[first] <= incumbent.place[last] else (last, first)
            terms[INSIDE, entry] = weights.cost * (incumbent.progress[late, COST] - incumbent.progress[early, COST])
            terms[INSIDE, entry] += incumbent.progress[late, ESTIMATE] - incumbent.progress[early, ESTIMATE]
            terms[INSIDE, entry] += terrain.prices[early] - terrain.prices[first]

    if ban and incumbent.place[ban] != ABSENT:
        _ban(layout, links, adjacent, heat, ban, terrain.symmetric)
    potential = weights.potential * scale * foresight
    local = Weights(
        weights.cost, weights.heat * scale, potential, weights.via_product, weights.via_sum, weights.depot_potential
    )
    return make_guide(layout.twin, adjacent, heat, terms, local)


@jit
def _ban(layout: Layout, links: Array, adjacent: Array, heat: Array, node: int, symmetric: bool) -> None:
    side = np.random.randint(2)
    other = links[node, side]
    if other == 0 or (layout.owner[other] == layout.owner[node]):
        side, other = 1 - side, links[node, 1 - side]
    earlier, later = (node, other) if side else (other, node)
    for origin in range(len(heat)):
        for target in range(1, len(heat)):
            ends = (layout.last[origin], layout.first[target])
            if ends == (earlier, later) or (symmetric and ends == (later, earlier)):
                adjacent[origin, target >> 6] &= ~(np.uint64(1) << np.uint64(target & 63))
                heat[origin, target] = 0
