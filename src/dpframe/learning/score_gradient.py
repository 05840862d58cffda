"""How a weighted sum of the scores in a trace changes with the tables of its guide."""

import numpy as np

from dpframe.engines.part import Guide
from dpframe.learning.lineage import Layers
from dpframe.model.data.instance import Array
from dpframe.native import kernel


class ScoreGradient:
    """By entry. A score that was inherited counts as the heir's own."""

    def __init__(self, guide: Guide) -> None:
        size = len(guide.price)
        self._heat_weights = float(guide.heat_weight), float(guide.heat_weight * guide.via_sum)
        origins, partners = np.nonzero(guide.pairs[:, 1:])
        self._partners = np.searchsorted(origins, np.arange(size + 1)), partners + 1
        self.price, self.heat = np.zeros(size), np.zeros((size, size))
        self.cut = np.zeros((size, size))
        """With its transpose, for a term that counts a half while just one of two entries is visited."""

    def add(self, layers: Layers, weights: Array) -> None:
        """``weights`` is (layers, beam size)."""
        steps = int(np.flatnonzero(weights.any(axis=1)).max(initial=-1)) + 1
        visited = np.zeros((steps, weights.shape[1], len(self.price)), bool)
        _mark_visited(layers, visited)
        sums = self.price, self.heat, self.cut
        _add_up(layers, visited, np.array(weights, order="C"), self._partners, self._heat_weights, sums)


@kernel
def _mark_visited(layers: Layers, visited: Array) -> None:
    for step in range(len(visited)):
        for state in range(layers.widths[step]):
            if step:
                visited[step, state][:] = visited[step - 1, layers.parents[step, state]]
            visited[step, state, layers.entries[step, state]] = True


@kernel
def _add_up(
    layers: Layers,
    visited: Array,
    weights: Array,
    partners: tuple[Array, Array],
    heat_weights: tuple[float, float],
    sums: tuple[Array, Array, Array],
) -> None:
    """A state's score is a sum over its moves, so each move counts with the weights of all the states after it."""
    (starts, others), (direct, via_place), (price, heat, cut) = partners, heat_weights, sums
    for step in range(len(visited) - 1, -1, -1):
        for state in range(layers.widths[step]):
            weight, entry, origin = weights[step, state], layers.entries[step, state], 0
            if weight == 0:
                continue
            if step:
                origin = layers.entries[step - 1, layers.parents[step, state]]
                weights[step - 1, layers.parents[step, state]] += weight
            price[entry] -= weight
            if layers.free[step, state]:
                heat[origin, 0] -= via_place * weight
                heat[0, entry] -= via_place * weight
            else:
                heat[origin, entry] -= direct * weight
            for slot in range(starts[entry], starts[entry + 1]):
                cut[entry, others[slot]] += weight * (0.5 - visited[step, state, others[slot]])
