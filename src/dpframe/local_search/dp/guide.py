"""The guide of a part: the instance's heat and prices, drawn towards the incumbent and perturbed."""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from dpframe.engines.base import COST, ESTIMATE
from dpframe.engines.part import ENTER, HOME, INSIDE, LEAVE, PRICE, TERMS, Guide, Layout, Weights, prices_of
from dpframe.guidance.graph import words
from dpframe.guidance.neighbours import contrast
from dpframe.local_search.context import Context
from dpframe.local_search.incumbent import ABSENT, AFTER, BEFORE, Incumbent
from dpframe.model.data.instance import Array
from dpframe.model.scoring import Score
from dpframe.native import Struct, kernel, subroutine
from dpframe.native.intrinsics import as_bits
from dpframe.native.random import below, normal, seed

FARTHEST, ENTRY_BITS = 2**63 - 1, 2**29 - 1
"""See ``_key``."""
WARM = 1e-3
VARIETY = 0.55


class InstanceTables(Struct):
    """The tables of the whole instance, by node."""

    def __init__(self, context: Context, score: Score, heat: Array) -> None:
        problem, distance = context.problem, context.problem.distance.numpy(force=True)
        length = contrast(distance, context.near)
        local = np.abs(np.take_along_axis(distance, context.near[:, :5], axis=1)).mean(axis=1)
        local = np.nan_to_num(local, posinf=length)
        self.heat, self.separation = np.ascontiguousarray(heat), context.separation
        self.spacing = (local + 0.1 * length) / (local.mean() + 0.1 * length)
        """How far apart nodes lie around each node, relative to the instance's mean."""
        self.prices, self.weights = prices_of(score, context.moves), Weights(score, problem.via_depot)
        self.via_depot, self.symmetric = bool(problem.via_depot), bool(context.moves.usual and problem.symmetric)
        self.dense = context.dense
        """Whether every move is allowed."""


def _heat(instance: InstanceTables, links: Array, origin: int, target: int, incumbent_share: float) -> float:
    if origin == target:
        return 0.0
    used = (origin != 0 and links[origin, AFTER] == target) or (target != 0 and links[target, BEFORE] == origin)
    if instance.symmetric:
        used |= (origin != 0 and links[origin, BEFORE] == target) or (target != 0 and links[target, AFTER] == origin)
    return float((1 - incumbent_share) * instance.heat[origin, target] + incumbent_share * used)


def _allow(adjacent: Array, origin: int, target: int) -> None:
    adjacent[origin, target >> 6] |= 1 << (target & 63)


@subroutine
def _gather(table: Array, layout: Layout, part: Array) -> None:
    """A table by entry. This loop does nothing else, so that many of its cache misses overlap."""
    for origin in range(len(part)):
        row = table[layout.last[origin]]
        for target in range(len(part)):
            part[origin, target] = row[layout.first[target]]


@subroutine
def _fill_heat(instance: InstanceTables, links: Array, layout: Layout, incumbent_share: float, heat: Array) -> None:
    """``_heat`` between all entries, of which only a few can be joined by an edge of the incumbent."""
    _gather(instance.heat, layout, heat)
    for origin in range(len(heat)):
        last = layout.last[origin]
        for target in range(len(heat)):
            heat[origin, target] *= 1 - incumbent_share
        before, after = links[last, BEFORE], links[last, AFTER]
        for target in range(len(heat)):
            first = layout.first[target]
            if (first == before) | (first == after) | (first == last) | (first == 0) | (last == 0):
                heat[origin, target] = _heat(instance, links, last, first, incumbent_share)
        heat[origin, origin] = heat[origin, layout.twin[origin]] = 0


def _key(length: float, entry: int) -> int:
    """An integer that sorts by a float32 length and then by the entry, which takes the low bits that are free."""
    bits: int = as_bits(np.float64(length) + 0.0)
    return (bits if bits >= 0 else bits ^ FARTHEST) & ~ENTRY_BITS | entry


@subroutine
def _fill_graph(instance: InstanceTables, layout: Layout, heat: Array, lengths: Array, adjacent: Array) -> None:
    """Each entry may go to the warm ones and, both ways, to its five nearest within the part."""
    _gather(instance.separation, layout, lengths)
    for target in range(1, len(heat)):
        _allow(adjacent, 0, target)
    for origin in range(1, len(heat)):
        twin, warm = layout.twin[origin], uint64(0)
        a = b = c = d = e = FARTHEST
        for target in range(1, len(heat)):
            warm |= uint64(instance.dense | (heat[origin, target] > WARM)) << (target & 63)
            if target & 63 == 63 or target == len(heat) - 1:
                adjacent[origin, target >> 6] |= warm
                warm = uint64(0)
            key = _key(lengths[origin, target], target)
            key = FARTHEST if (target == origin) | (target == twin) else key
            # Insertion into a sorted list, without the branches that would mostly be mispredicted.
            e, d, c = min(e, max(d, key)), min(d, max(c, key)), min(c, max(b, key))
            b, a = min(b, max(a, key)), min(a, key)
        for key in (a, b, c, d, e):
            if key != FARTHEST:
                _allow(adjacent, origin, key & ENTRY_BITS)
                if instance.symmetric:
                    _allow(adjacent, layout.twin[key & ENTRY_BITS], twin)


class Perturbation(NamedTuple):
    incumbent_share: float
    """The share of heat given to the incumbent's edges."""
    noise: float
    seed: int
    ban: int = 0
    """If this is a node, the graph leaves out one of the incumbent's edges at it, so that the pass finds another."""


def guide_part(instance: InstanceTables, incumbent: Incumbent, layout: Layout, perturbation: Perturbation) -> Guide:
    entries, weights, factors = len(layout.twin), instance.weights, np.empty(2)
    heat, terms = np.empty((entries, entries), np.float32), np.zeros((TERMS, entries))
    adjacent = np.zeros((entries, words(entries)), np.uint64)
    _fill(instance, incumbent, layout, perturbation, (adjacent, heat, terms, factors, np.empty_like(heat)))
    scale, potential_factor = factors.tolist()
    local = weights.replace(heat=weights.heat * scale, potential=weights.potential * scale * potential_factor)
    return Guide(layout.twin, adjacent, heat, terms, local)


@kernel
def _fill(
    instance: InstanceTables, incumbent: Incumbent, layout: Layout, perturbation: Perturbation, tables: Any
) -> None:
    seed(perturbation.seed)
    (adjacent, heat, terms, factors, lengths), (incumbent_share, noise, _, ban) = tables, perturbation
    entries, links, weights, scale = len(layout.twin), incumbent.links, instance.weights, 0.0
    _fill_heat(instance, links, layout, incumbent_share, heat)
    _fill_graph(instance, layout, heat, lengths, adjacent)
    for entry in range(1, entries):
        scale += instance.spacing[layout.first[entry]] / (entries - 1)
    # Where nodes lie close together, cost differs little, so heat and noise must weigh less too.
    scale = np.sqrt(scale)
    # No one balance of the terms suits every instance, so each round draws its own.
    noise, factors[0], factors[1] = noise * np.exp(VARIETY * normal()), scale, np.exp(VARIETY * normal())

    for entry in range(entries):
        first, last, other = layout.first[entry], layout.last[entry], layout.twin[entry]
        terms[LEAVE, entry] = _heat(instance, links, last, 0, incumbent_share)
        terms[ENTER, entry] = _heat(instance, links, 0, first, incumbent_share)
        home = instance.separation[first, layout.first[0]]
        terms[HOME, entry] = home if home < np.inf else 0.0
        if instance.via_depot and entry:
            heat[0, entry], heat[entry, 0] = terms[ENTER, entry], terms[LEAVE, entry]
        if other < entry:
            jitter = terms[PRICE, other] - instance.prices[last]
            terms[PRICE, entry] = instance.prices[first] + jitter
            terms[INSIDE, entry] = terms[INSIDE, other] + instance.prices[last] - instance.prices[first]
        elif entry:
            terms[PRICE, entry] = instance.prices[first] + noise * scale * normal()
            # A chain is expected to add to the score what it added in the incumbent.
            early, late = (first, last) if incumbent.place[first] <= incumbent.place[last] else (last, first)
            terms[INSIDE, entry] = weights.cost * (incumbent.progress[late, COST] - incumbent.progress[early, COST])
            terms[INSIDE, entry] += incumbent.progress[late, ESTIMATE] - incumbent.progress[early, ESTIMATE]
            terms[INSIDE, entry] += instance.prices[early] - instance.prices[first]

    if ban and incumbent.place[ban] != ABSENT:
        _ban(layout, links, adjacent, heat, ban, instance.symmetric)


@subroutine
def _ban(layout: Layout, links: Array, adjacent: Array, heat: Array, node: int, symmetric: bool) -> None:
    side = below(2)
    other = links[node, side]
    if other == 0 or (layout.owner[other] == layout.owner[node]):
        side, other = 1 - side, links[node, 1 - side]
    earlier, later = (node, other) if side else (other, node)
    for origin in range(len(heat)):
        for target in range(1, len(heat)):
            ends = (layout.last[origin], layout.first[target])
            if ends == (earlier, later) or (symmetric and ends == (later, earlier)):
                adjacent[origin, target >> 6] &= ~(1 << (target & 63))
                heat[origin, target] = 0
