"""Choosing a part of the incumbent: some of its edges are cut, and the chains between the cuts become entries.

``tour`` is a solution's actions. ``cuts[s]`` cuts the edge into position s; the last cut is of the closing edge.
"""

from typing import NamedTuple

import numpy as np

from dpframe.engines.part import Layout, absent_owners
from dpframe.local_search.incumbent import ABSENT, backwards
from dpframe.model.actions import DIRECT, action_to, begins, node_of
from dpframe.model.data.instance import Array
from dpframe.model.moves import Moves
from dpframe.native import Struct, kernel, subroutine
from dpframe.native.random import below, seed, uniform
from dpframe.tracing.queries import END

STRETCH, STRINGS, TRAIL, GIVEN, WHOLE = range(5)
"""How cuts are chosen: consecutive actions; strings through the neighbours of a node; single edges along a trail
that alternates between the solution's edges and short others; around the nodes that the problem names; all."""

FIXED_START, FREE, FIXED_END = range(3)
"""The roles of a position."""
BESIDE_CUTS = 4
"""So many neighbours of each cut are looked at for stops that are left out."""


class CutParams(NamedTuple):
    shape: int
    size: int
    """About so many cuts, with one more for each route."""
    longest: int
    extras: int
    """Up to so many stops that the tour leaves out join the part."""
    reversible: bool
    seed: int


class _Scratch(Struct):
    def __init__(self, near: Array, moves: Moves) -> None:
        self.near, self.is_stop = near, moves.is_stop
        self.position, self.taken, self.extras = np.zeros((3, moves.size + 1), np.int32)
        """By node: its place in the tour, and whether it is in the list of extras, the stops that join the part."""
        self.route, self.cuts, self.role, self.touched = np.zeros((4, moves.size + 1), np.int32)
        """By position, but the last by route."""


@subroutine
def _cut_around(tour: Array, cuts: Array, position: int, edges: int) -> int:
    """Cut up to ``edges`` consecutive edges of one route, one of them at ``position``. Returns how many are new."""
    low = high = position + below(2)
    forwards = uniform()
    for _ in range(edges - 1):
        at_start = low == 0 or (low <= position and begins(tour[low]))
        at_end = high == len(tour) or (high > position and begins(tour[high]))
        if not at_end and (at_start or uniform() < forwards):
            high += 1
        elif not at_start:
            low -= 1
    new = 0
    for index in range(low, high + 1):
        new += not cuts[index]
        cuts[index] = True
    return new


def _choose_cuts(tour: Array, heads: Array, params: CutParams, scratch: _Scratch) -> None:
    """Fill in the cuts and the routes that they touch. It starts from the nodes ``heads``, which it moves on."""
    position, route, cuts, touched = scratch.position, scratch.route, scratch.cuts, scratch.touched
    (shape, size, longest), near, node, count = params[:3], scratch.near, heads[0], 0
    if shape == STRETCH:
        for other in near[node]:
            node = other if position[node] == ABSENT else node
        start = max(0, min(position[node] - size // 2, len(tour) - size))
        for index in range(start, min(start + size, len(tour)) + 1):
            cuts[index] = True
        return
    turns = len(heads) * (1 if shape == GIVEN else near.shape[1] + 1) if shape != TRAIL else 4 * size
    for turn in range(turns):
        # The starting nodes take turns, so that each gets an equal share of the cuts.
        which, depth = turn % len(heads), turn // len(heads)
        node = heads[which]
        if depth and shape == STRINGS:
            node = near[node, depth - 1]
        elif depth:
            node = heads[which] = near[node, int(min(near.shape[1], 10) * uniform() ** 1.5)]
        at = position[node]
        if at == ABSENT or (count >= size and shape != GIVEN):
            continue
        count += not touched[route[at]]
        touched[route[at]] = True
        if shape == GIVEN:
            cuts[at] = cuts[at + 1] = True
        elif not (cuts[at] and cuts[at + 1]):
            count += _cut_around(tour, cuts, at, max(2 - (shape == TRAIL), min(below(longest) + 1, size - count)))
        if shape == TRAIL and uniform() < 0.5:
            heads[which] = node_of(tour[min(max(at + 2 * below(2) - 1, 0), len(tour) - 1)])


def _left_out_nearby(nodes: Array, most: int, scratch: _Scratch) -> Array:
    """Stops that the tour does not serve: those among ``nodes``, then near them or near a cut."""
    position, cuts, found, taken, count = scratch.position, scratch.cuts, scratch.extras, scratch.taken, 0
    if not most:
        return found[:0]
    for depth in range(-1, scratch.near.shape[1]):
        for index in range(len(nodes) + (len(scratch.near) if 0 <= depth < BESIDE_CUTS else 0)):
            centre = nodes[index] if index < len(nodes) else index - len(nodes)
            if index >= len(nodes) and (position[centre] == ABSENT or not cuts[position[centre]]):
                continue
            node = scratch.near[centre, depth] if depth >= 0 else centre
            if count < most and scratch.is_stop[node] and position[node] == ABSENT and not taken[node]:
                found[count], taken[node] = node, True
                count += 1
    return found[:count]


def _lay_out(tour: Array, cuts: Array, role: Array, extras: Array, reversible: bool, layout: Layout) -> int:
    """Each of the stops ``extras`` is an entry too. Returns the number of entries."""
    path, bounds, first, last, twin, owner, position, _ = layout
    length, entry = 0, 0
    for wanted in (FIXED_START, FREE, FIXED_END):
        bounds[entry] = length
        for index in range(len(tour)):
            if role[index] != wanted:
                continue
            node = node_of(tour[index])
            path[length] = action_to(node, DIRECT) if wanted == FREE and length == bounds[entry] else tour[index]
            owner[node], position[node] = END if wanted == FIXED_END else entry, length
            length += 1
            if wanted == FREE and (index + 1 == len(tour) or cuts[index + 1] or begins(tour[index + 1])):
                first[entry], last[entry], twin[entry] = node_of(path[bounds[entry]]), node, entry
                entry += 1
                bounds[entry] = end = length
                if reversible and first[entry - 1] != node:
                    for back in range(end - 1, bounds[entry - 1] - 1, -1):
                        path[length] = path[back]
                        length += 1
                    first[entry], last[entry], twin[entry], twin[entry - 1] = node, first[entry - 1], entry - 1, entry
                    entry += 1
                    bounds[entry] = length
        if wanted == FIXED_START:
            last[0], entry = node_of(path[length - 1]) if length else 0, 1
        elif wanted == FREE:
            for node in extras:
                path[length], owner[node], position[node] = action_to(node, DIRECT), entry, length
                first[entry], last[entry], twin[entry] = node, node, entry
                entry, length = entry + 1, length + 1
                bounds[entry] = length
    bounds[entry + 1] = length
    first[0] = node_of(path[bounds[entry]]) if length > bounds[entry] else 0
    return entry


def free_part(tour: Array, near: Array, moves: Moves, nodes: Array, params: CutParams) -> Layout:
    """With several routes, those without a cut become the fixed start; otherwise the ends of the sequence stay."""
    size, scratch = moves.size, _Scratch(near, moves)
    if params.reversible and params.seed & 2:
        tour = backwards(tour)
    path = np.zeros(2 * size + 2, moves.action_type)
    bounds, first, last, twin, position = np.zeros((5, 2 * size + 2), np.int32)
    room = Layout(path, bounds, first, last, twin, absent_owners(moves), position[:size], 0)
    entries = _free_part(tour, np.tile(nodes.astype(np.int64), (2, 1)), params, scratch, room)
    steps = int(np.count_nonzero(twin[1:entries] >= np.arange(1, entries)))
    first, last, twin = first[:entries], last[:entries], twin[:entries]
    return Layout(path, bounds[: entries + 2], first, last, twin, room.owner, room.position, steps)


@kernel
def _free_part(tour: Array, nodes: Array, params: CutParams, scratch: _Scratch, room: Layout) -> int:
    """``nodes`` has two like rows, since choosing the cuts uses one up."""
    seed(params.seed)
    routes, scratch.position[:] = 0, ABSENT
    for index in range(len(tour)):
        routes += begins(tour[index])
        scratch.route[index], scratch.position[node_of(tour[index])] = routes, index
    _choose_cuts(tour, nodes[1], params, scratch)
    opening, closing = len(tour), 0
    for index in range(len(tour) + 1):
        if scratch.cuts[index]:
            opening, closing = min(opening, index), index
    for index in range(len(tour)):
        if routes and params.shape != STRETCH:
            scratch.role[index] = scratch.touched[scratch.route[index]]
        else:
            scratch.role[index] = (index >= opening) + (index >= closing)
    extras = _left_out_nearby(nodes[0], params.extras, scratch)
    return _lay_out(tour, scratch.cuts, scratch.role, extras, params.reversible, room)
