"""What a trace teaches: the line of states that follows a known solution at least risk, and the gradient of scores."""

import math

import numpy as np

from dpframe.engines.base import Trace
from dpframe.engines.part import Guide, Layout
from dpframe.model.actions import node_of, way_of
from dpframe.model.data.instance import Array
from dpframe.native import Struct, kernel


class Layers(Struct):
    """A trace, with its choices taken apart."""

    def __init__(self, trace: Trace, free_ways: Array) -> None:
        choices = trace.choices.astype(np.result_type(trace.choices, np.int32))
        self.parents, self.entries, self.widths = trace.parents, node_of(choices), trace.widths
        self.free = np.isin(way_of(choices), free_ways)
        """Whether the move came from a place."""


class Solution(Struct):
    """By entry. Its routes may come in any order, and if it is symmetric either way round."""

    def __init__(self, actions: Array, layout: Layout, free_ways: Array, *, symmetric: bool) -> None:
        targets, free = layout.owner[node_of(actions)], np.isin(way_of(actions), free_ways)
        origins, entries = np.append(0, targets), np.arange(len(layout.twin))
        self.direct = np.zeros((len(entries), len(entries)), bool)
        """Whether it drives the arc."""
        self.direct[origins[:-1][~free], targets[~free]] = True
        self.leaves, self.enters = np.isin(entries, origins[np.append(free, True)]), np.isin(entries, targets[free])
        """Whether it goes to a place after the entry, and comes from one before it."""
        self.alone = self.leaves & self.enters
        if symmetric:
            self.direct[0] |= self.leaves & ~free.any()
            self.direct = self.direct | self.direct.T
            self.leaves = self.enters = self.leaves | self.enters


def safest_line(layers: Layers, solution: Solution, risks: Array) -> Array:
    """The place in each layer, as far as the solution is followed, of the line with the least sum of ``risks``."""
    keys = np.random.default_rng(0).integers(2**40, size=len(solution.direct))
    totals, links = np.full(risks.shape, math.inf), np.zeros(risks.shape, np.int64)
    _add_risks(layers, solution, risks, keys, np.zeros_like(links), totals, links)
    line = np.zeros(np.count_nonzero(np.isfinite(totals).any(axis=1)), np.int64)
    place = totals[len(line) - 1].argmin()
    for step in reversed(range(len(line))):
        line[step], place = place, links[step, place]
    return line


@kernel
def _add_risks(
    layers: Layers, solution: Solution, risks: Array, keys: Array, sets: Array, totals: Array, links: Array
) -> None:
    """A state that begins a route stands for all those that it dominated, so it may follow any with the same set."""
    for step in range(len(layers.widths)):
        for state in range(layers.widths[step]):
            entry, free, parent = layers.entries[step, state], layers.free[step, state], layers.parents[step, state]
            if step == 0:
                sets[0, state] = keys[entry]
                if solution.enters[entry] if free else solution.direct[0, entry]:
                    totals[0, state] = risks[0, state]
                continue
            sets[step, state] = sets[step - 1, parent] + keys[entry]
            for earlier in range(layers.widths[step - 1]):
                origin, total = layers.entries[step - 1, earlier], totals[step - 1, earlier] + risks[step, state]
                if free:
                    ended = solution.leaves[origin] and (solution.alone[origin] or not layers.free[step - 1, earlier])
                    follows = ended and solution.enters[entry] and sets[step - 1, earlier] == sets[step - 1, parent]
                else:
                    follows = earlier == parent and solution.direct[origin, entry]
                if follows and total < totals[step, state]:
                    totals[step, state], links[step, state] = total, earlier


class ScoreGradient(Struct):
    """How a weighted sum of scores changes with the guide's tables. An inherited score counts as the heir's own."""

    def __init__(self, guide: Guide) -> None:
        size, (origins, partners) = len(guide.price), np.nonzero(guide.pairs[:, 1:])
        self.direct_weight, self.via_weight = guide.heat_weight, guide.heat_weight * guide.via_sum
        self.starts, self.partners = np.searchsorted(origins, np.arange(size + 1)), partners + 1
        self.price, self.heat = np.zeros(size), np.zeros((size, size))
        self.cut = np.zeros((size, size))
        """With its transpose, for a term that counts a half while just one of two entries is visited."""

    def add(self, layers: Layers, weights: Array) -> None:
        """``weights`` is (layers, beam size)."""
        steps = int(np.flatnonzero(weights.any(axis=1)).max(initial=-1)) + 1
        visited = np.zeros((steps, weights.shape[1], len(self.price)), bool)
        _add_up(self, layers, visited, np.array(weights, order="C"))


@kernel
def _add_up(sums: ScoreGradient, layers: Layers, visited: Array, weights: Array) -> None:
    """A state's score is a sum over its moves, so each move counts with the weights of all the states after it."""
    for step in range(len(visited)):
        for state in range(layers.widths[step]):
            if step:
                visited[step, state][:] = visited[step - 1, layers.parents[step, state]]
            visited[step, state, layers.entries[step, state]] = True
    for step in range(len(visited) - 1, -1, -1):
        for state in range(layers.widths[step]):
            weight, entry, origin = weights[step, state], layers.entries[step, state], 0
            if weight == 0:
                continue
            if step:
                origin = layers.entries[step - 1, layers.parents[step, state]]
                weights[step - 1, layers.parents[step, state]] += weight
            sums.price[entry] -= weight
            if layers.free[step, state]:
                sums.heat[origin, 0] -= sums.via_weight * weight
                sums.heat[0, entry] -= sums.via_weight * weight
            else:
                sums.heat[origin, entry] -= sums.direct_weight * weight
            for other in sums.partners[sums.starts[entry] : sums.starts[entry + 1]]:
                sums.cut[entry, other] += weight * (0.5 - visited[step, state, other])
