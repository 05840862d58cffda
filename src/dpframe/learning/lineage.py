"""A known solution in a trace: the states that follow it, and the line of them that is least at risk."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dpframe.engines.base import Trace
from dpframe.engines.part import Layout
from dpframe.model.actions import node_of, way_of
from dpframe.model.data.instance import Array
from dpframe.native import kernel


class Layers(NamedTuple):
    """A trace, with its choices taken apart."""

    parents: Array
    entries: Array
    free: Array
    """Whether the move came from a place."""
    widths: Array

    @classmethod
    def of(cls, trace: Trace, free_ways: Array) -> Layers:
        choices = trace.choices.astype(np.int32)
        return cls(trace.parents, node_of(choices), np.isin(way_of(choices), free_ways), trace.widths)


class Solution(NamedTuple):
    """By entry. Its routes may come in any order, and if it is symmetric either way round."""

    direct: Array
    """(m, m): whether it drives the arc."""
    leaves: Array
    enters: Array
    """(m,): whether it goes to a place after the entry, and comes from one before it."""
    alone: Array
    """(m,): whether it does both at once."""

    @classmethod
    def of(cls, actions: Array, layout: Layout, free_ways: Array, *, symmetric: bool) -> Solution:
        targets, free = layout.owner[node_of(actions)], np.isin(way_of(actions), free_ways)
        origins, entries = np.append(0, targets), np.arange(len(layout.twin))
        direct = np.zeros((len(entries), len(entries)), bool)
        direct[origins[:-1][~free], targets[~free]] = True
        leaves, enters = np.isin(entries, origins[np.append(free, True)]), np.isin(entries, targets[free])
        if not symmetric:
            return cls(direct, leaves, enters, leaves & enters)
        direct[0] |= leaves & ~free.any()
        return cls(direct | direct.T, leaves | enters, leaves | enters, leaves & enters)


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
