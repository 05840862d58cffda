"""Choosing a part of the incumbent: some of its edges are cut, and the chains between the cuts become entries.

``tour`` is a solution's actions. ``cuts[s]`` cuts the edge into position s; the last cut is of the closing edge.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dpframe.engines.part import END, Layout
from dpframe.model.actions import DIRECT, action_to, begins, node_of, way_of
from dpframe.model.instance import Array
from dpframe.runtime.compiler import jit, subroutine
from dpframe.search.incumbent import ABSENT

STRETCH, STRINGS, TRAIL, GIVEN, WHOLE = range(5)
"""How cuts are chosen: consecutive actions; strings through the neighbours of a node; single edges along a trail
that alternates between the solution's edges and short others; around the nodes that the problem names; all."""

BESIDE_CUTS = 4
"""So many neighbours of each cut are looked at for stops that are left out."""


class Surroundings(NamedTuple):
    near: Array
    """(n, k): each node's neighbours."""
    is_stop: Array
    absent: Array
    """See ``absent_owners``."""


@jit
def backwards(tour: Array) -> Array:
    flipped = np.empty_like(tour)
    for index in range(len(tour)):
        source = len(tour) - 1 - index
        flipped[index] = action_to(node_of(tour[source]), way_of(tour[source + 1 if index else 0]))
    return flipped


@subroutine
def _cut_around(tour: Array, cuts: Array, position: int, edges: int) -> int:
    """Cut up to ``edges`` consecutive edges of one route, one of them at ``position``. Returns how many are new."""
    low = high = position + np.random.randint(2)
    forwards = np.random.random()
    for _ in range(edges - 1):
        at_start = low == 0 or (low <= position and begins(tour[low]))
        at_end = high == len(tour) or (high > position and begins(tour[high]))
        if not at_end and (at_start or np.random.random() < forwards):
            high += 1
        elif not at_start:
            low -= 1
    new = 0
    for index in range(low, high + 1):
        new += not cuts[index]
        cuts[index] = True
    return new


@jit
def _choose_cuts(
    tour: Array, position: Array, route: Array, near: Array, nodes: Array, shape: int, size: int, longest: int
) -> tuple[Array, Array]:
    """About ``size`` cuts, one more for each route, and the routes that they touch. It starts from ``nodes``."""
    cuts, touched = np.zeros(len(tour) + 1, np.bool_), np.zeros(len(tour) + 1, np.bool_)
    node, count = nodes[0], 0
    if shape == STRETCH:
        for other in near[node]:
            node = other if position[node] == ABSENT else node
        start = max(0, min(position[node] - size // 2, len(tour) - size))
        for index in range(start, min(start + size, len(tour)) + 1):
            cuts[index] = True
        return cuts, touched
    turns = len(nodes) * (1 if shape == GIVEN else near.shape[1] + 1) if shape != TRAIL else 4 * size
    heads = nodes.copy()
    for turn in range(turns):
        # The starting nodes take turns, so that each gets an equal share of the cuts.
        which, depth = turn % len(nodes), turn // len(nodes)
        node = heads[which]
        if depth and shape == STRINGS:
            node = near[node, depth - 1]
        elif depth:
            node = heads[which] = near[node, int(min(near.shape[1], 10) * np.random.random() ** 1.5)]
        at = position[node]
        if at == ABSENT or (count >= size and shape != GIVEN):
            continue
        count += not touched[route[at]]
        touched[route[at]] = True
        if shape == GIVEN:
            cuts[at] = cuts[at + 1] = True
        elif not (cuts[at] and cuts[at + 1]):
            count += _cut_around(
                tour, cuts, at, max(2 - (shape == TRAIL), min(np.random.randint(longest) + 1, size - count))
            )
        if shape == TRAIL and np.random.random() < 0.5:
            heads[which] = node_of(tour[min(max(at + 2 * np.random.randint(2) - 1, 0), len(tour) - 1)])
    return cuts, touched


@jit
def _left_out_nearby(around: Surroundings, position: Array, cuts: Array, nodes: Array, most: int) -> Array:
    """Stops that the tour does not serve: those among ``nodes``, then near them or near a cut."""
    found, count = np.empty(most, np.int32), 0
    taken = np.zeros(len(position), np.bool_)
    for depth in range(-1, around.near.shape[1] if most else -1):
        for index in range(len(nodes) + (len(position) if 0 <= depth < BESIDE_CUTS else 0)):
            centre = nodes[index] if index < len(nodes) else index - len(nodes)
            if index >= len(nodes) and (position[centre] == ABSENT or not cuts[position[centre]]):
                continue
            node = around.near[centre, depth] if depth >= 0 else centre
            if count < most and around.is_stop[node] and position[node] == ABSENT and not taken[node]:
                found[count], taken[node] = node, True
                count += 1
    return found[:count]


@jit
def _lay_out(tour: Array, cuts: Array, role: Array, extras: Array, absent: Array, reversible: bool) -> Layout:
    """``role`` puts each position in the fixed start (0), in the part (1) or in the fixed end (2). Each of the stops
    ``extras`` is an entry too."""
    size = len(absent)
    path, bounds = np.empty(2 * size, np.int32), np.zeros(2 * size + 2, np.int32)
    first, last, twin = np.zeros(2 * size, np.int32), np.zeros(2 * size, np.int32), np.zeros(2 * size, np.int32)
    owner, position = absent.copy(), np.zeros(size, np.int32)
    length, entry, steps = 0, 0, 0
    for wanted in range(3):
        bounds[entry] = length
        for index in range(len(tour)):
            if role[index] != wanted:
                continue
            node = node_of(tour[index])
            path[length] = action_to(node, DIRECT) if wanted == 1 and length == bounds[entry] else tour[index]
            owner[node], position[node] = END if wanted == 2 else entry, length
            length += 1
            if wanted == 1 and (index + 1 == len(tour) or cuts[index + 1] or begins(tour[index + 1])):
                first[entry], last[entry], twin[entry] = node_of(path[bounds[entry]]), node, entry
                entry, steps = entry + 1, steps + 1
                bounds[entry] = end = length
                if reversible and first[entry - 1] != node:
                    for back in range(end - 1, bounds[entry - 1] - 1, -1):
                        path[length] = path[back]
                        length += 1
                    first[entry], last[entry], twin[entry], twin[entry - 1] = node, first[entry - 1], entry - 1, entry
                    entry += 1
                    bounds[entry] = length
        if wanted == 0:
            last[0], entry = node_of(path[length - 1]) if length else 0, 1
        for node in extras[: len(extras) * (wanted == 1)]:
            path[length], owner[node], position[node] = action_to(node, DIRECT), entry, length
            first[entry], last[entry], twin[entry] = node, node, entry
            entry, steps, length = entry + 1, steps + 1, length + 1
            bounds[entry] = length
    bounds[entry + 1] = length
    first[0] = node_of(path[bounds[entry]]) if length > bounds[entry] else 0
    return Layout(path, bounds[: entry + 2], first[:entry], last[:entry], twin[:entry], owner, position, steps)


@jit
def carve(
    tour: Array,
    around: Surroundings,
    nodes: Array,
    shape: int,
    size: int,
    longest: int,
    extras: int,
    reversible: bool,
    seed: int,
) -> Layout:
    """With several routes, those without a cut become the fixed start; otherwise the ends of the sequence stay.

    Up to ``extras`` stops that the tour leaves out join the part.
    """
    np.random.seed(seed)
    if reversible and np.random.random() < 0.5:
        tour = backwards(tour)
    route, routes, position = np.empty(len(tour), np.int64), 0, np.full(len(around.absent), ABSENT, np.int64)
    for index in range(len(tour)):
        routes += begins(tour[index])
        route[index], position[node_of(tour[index])] = routes, index
    cuts, touched = _choose_cuts(tour, position, route, around.near, nodes, shape, size, longest)
    opening, closing = len(tour), 0
    for index in range(len(cuts)):
        if cuts[index]:
            opening, closing = min(opening, index), index
    role = np.empty(len(tour), np.int8)
    for index in range(len(tour)):
        if routes and shape != STRETCH:
            role[index] = touched[route[index]]
        else:
            role[index] = np.int8(index >= opening) + np.int8(index >= closing)
    return _lay_out(
        tour, cuts, role, _left_out_nearby(around, position, cuts, nodes, extras), around.absent, reversible
    )


def rotated_layout(size: int, start: int) -> Layout:
    """The whole of a tour, from ``start`` around to ``start``, with node 0 as an entry like any other.

    The fixed start and end add two constant moves between node 0 and ``start``. The hooks must be memoryless.
    """
    numbers = np.arange(size + 2, dtype=np.int32)
    nodes = numbers[:size].copy()
    nodes[[0, start]] = start, 0
    return Layout(
        action_to(np.append(nodes, nodes[0]), DIRECT), numbers, nodes, nodes, numbers[:size], nodes, nodes, size - 1
    )
