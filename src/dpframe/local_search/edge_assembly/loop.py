"""Nagata and Kobayashi's edge assembly crossover, for hooks under which a move costs the same wherever it comes.

The edges in which two tours A and B differ fall into *AB-cycles*, whose edges are A's and B's in turn. A child is A
with B's edges of one such cycle in place of its own. That may leave subtours, which the cheapest exchanges join.

A child is held as edges between *ports*. The node at place i of A has the ports 2i, which A enters, and 2i + 1, which A
leaves. So in a directed tour, each edge runs from an odd port to an even one.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dpframe.engines.cpu.workspace import record
from dpframe.local_search.lin_kernighan.loop import NONE, Tour, arc_cost, load
from dpframe.model.data.instance import Array
from dpframe.native import Struct, fresh, kernel, subroutine
from dpframe.native.random import below, seed

TINY = 1e-9
"""The entropy that a child is said to lose if it loses none."""


class CrossParams(NamedTuple):
    """The settings of one call."""

    successors: Array
    """(n, tours): what follows each node in each tour of the population."""
    entropy: Array
    """What an edge adds to the population's entropy, by the number of tours that have it."""
    children: int
    """The best of so many takes the place of A."""
    broods: int
    """How often that happens, at most."""
    seed: int
    rounding: float
    """Gains up to this are none."""


class Assembly(Struct):
    def __init__(self, candidates: Array, directed: bool) -> None:
        size = len(candidates)
        self.tour = Tour(candidates, directed)
        """A."""
        self.unused = np.zeros((2, size, 2), np.int32)
        """For A and B, each node's predecessor and successor, or NONE once the edge is in a cycle or in both tours."""
        self.step = np.full((2, size), NONE, np.int32)
        """When the walk under way left each node by an edge of A, and by one of B."""
        self.walk, self.cycles, self.starts, self.shuffled = np.zeros((4, 2 * size + 2), np.int32)
        """Cycle c has the nodes from ``starts[c]`` to ``starts[c + 1]`` in ``cycles``, and begins with A's edge."""
        self.mate, self.far = np.zeros((2, 2 * size), np.int32)
        """For each port, that at the other end of its edge. At a cut, also that at the other end of its piece of A."""
        self.cuts = np.zeros(size, np.int32)
        """The odd ports of the edges that the child has taken out of A, in rising order."""
        self.stamps = np.zeros(size, np.int64)
        self.tally = record({"work": int, "cuts": int, "stamp": int})


def _differences(assembly: Assembly, other: Array) -> None:
    order, unused, size = assembly.tour.order, assembly.unused, len(other)
    for place in range(size):
        before = place - 1 if place else size - 1
        unused[0, order[place], 0], unused[0, order[before], 1] = order[before], order[place]
        unused[1, other[place], 0], unused[1, other[before], 1] = other[before], other[place]
    for node in range(size):
        for side in range(2):
            if unused[0, node, side] == unused[1, node, side]:
                unused[0, node, side] = unused[1, node, side] = NONE
            elif not assembly.tour.directed and unused[0, node, side] == unused[1, node, 1 - side]:
                unused[0, node, side] = unused[1, node, 1 - side] = NONE


def _follow(unused: Array, node: int, side: int, directed: bool) -> int:
    """Use up an edge of one tour: that on this side if it is directed, and else any. Returns its other end."""
    if not directed:
        side = below(2)
        side ^= int(unused[node, side] == NONE)
    other = int(unused[node, side])
    if other != NONE:
        unused[node, side] = unused[other, 1 - side] = NONE
    return other


@subroutine
def _find_cycles(assembly: Assembly, other: Array) -> int:
    """Walk forwards along A and backwards along B in turn, and split off each cycle that closes. Returns how many."""
    _differences(assembly, other)
    assembly.tally.work += len(other)
    walk, step, starts, count = assembly.walk, assembly.step, assembly.starts, 0
    for start in assembly.tour.order:
        if assembly.unused[0, start, 0] == NONE and assembly.unused[0, start, 1] == NONE:
            continue
        node, depth = int(start), 0
        while node != NONE:
            first = step[depth & 1, node]
            if first != NONE:
                for index in range(first, depth):
                    step[index & 1, walk[index]] = NONE
                    assembly.cycles[starts[count] + (index - first + (first & 1)) % (depth - first)] = walk[index]
                place = below(count + 1)
                assembly.shuffled[count] = assembly.shuffled[place]
                assembly.shuffled[place] = count
                starts[count + 1], count, depth = starts[count] + depth - first, count + 1, first
            walk[depth], step[depth & 1, node] = node, depth
            node, depth = _follow(assembly.unused[depth & 1], node, 1 - (depth & 1), assembly.tour.directed), depth + 1
        step[0, start] = NONE
    return count


def _mate_in_a(assembly: Assembly, port: int) -> int:
    mate = port + 1 if port & 1 else port - 1
    return len(assembly.mate) - 1 if mate < 0 else 0 if mate == len(assembly.mate) else mate


def _node(assembly: Assembly, port: int) -> int:
    return int(assembly.tour.order[port >> 1])


def _edge_cost(tables: Any, assembly: Assembly, port: int, other: int) -> float:
    leaves, enters = (port, other) if port & 1 else (other, port)
    return arc_cost(tables, assembly.tour, _node(assembly, leaves), _node(assembly, enters))


def _join(assembly: Assembly, port: int, other: int) -> None:
    assembly.mate[port], assembly.mate[other] = other, port


@subroutine
def _cut(assembly: Assembly, port: int) -> None:
    """Note that the child lacks A's edge at this port."""
    cuts, count = assembly.cuts, assembly.tally.cuts
    port, place = port if port & 1 else _mate_in_a(assembly, port), count
    while place and cuts[place - 1] > port:
        place -= 1
    if not place or cuts[place - 1] != port:
        for index in range(count, place, -1):
            cuts[index] = cuts[index - 1]
        cuts[place], assembly.tally.cuts = port, count + 1


def _restore(assembly: Assembly) -> None:
    for port in assembly.cuts[: assembly.tally.cuts]:
        _join(assembly, port, _mate_in_a(assembly, port))
    assembly.tally.cuts = 0


def _port_towards(assembly: Assembly, node: int, other: int) -> int:
    """The port of ``node`` at which A has the edge to ``other``, or NONE."""
    port = 2 * assembly.tour.place[node] + 1
    if _node(assembly, _mate_in_a(assembly, port)) == other:
        return int(port)
    return port - 1 if not assembly.tour.directed and _node(assembly, _mate_in_a(assembly, port - 1)) == other else NONE


def _smallest_subtour(assembly: Assembly) -> tuple[int, int]:
    """One of its ports at a cut, and its size."""
    cuts, far, stamps = assembly.cuts[: assembly.tally.cuts], assembly.far, assembly.stamps
    for index in range(len(cuts)):
        first = _mate_in_a(assembly, cuts[index - 1 if index else len(cuts) - 1])
        far[first], far[cuts[index]] = cuts[index], first
    assembly.tally.stamp += 1
    assembly.tally.work += len(cuts)
    stamp, smallest, least = assembly.tally.stamp, NONE, len(stamps) + 1
    for start in cuts:
        port, size = start, 0
        while stamps[max(port, far[port]) >> 1] != stamp:
            stamps[max(port, far[port]) >> 1] = stamp
            span = port - far[port] if port & 1 else far[port] - port
            size, port = size + (span + 1) // 2 + (len(stamps) if span < 0 else 0), assembly.mate[far[port]]
        if 0 < size < least:
            smallest, least = start, size
    return smallest, least


@subroutine
def _join_subtour(tables: Any, assembly: Assembly, start: int, size: int) -> bool:
    """Exchange an edge of the subtour and one near it outside, as cheaply as can be. Returns whether there is any."""
    tour, mate, stamps, ports = assembly.tour, assembly.mate, assembly.stamps, assembly.walk[:size]
    assembly.tally.stamp += 1
    stamp, work = assembly.tally.stamp, size
    for index in range(size):
        ports[index], stamps[start >> 1], start = start, stamp, mate[start] ^ 1
    least, best = math.inf, (NONE, NONE)
    for leaving in ports:
        for candidate in tour.candidates[_node(assembly, leaving)]:
            if candidate.node == NONE or stamps[tour.place[candidate.node]] == stamp:
                continue
            entering, work = 2 * tour.place[candidate.node], work + 4
            for sides in range(1 if assembly.tour.directed else 4):
                inner, outer = leaving ^ (sides & 1), entering ^ (sides >> 1)
                extra = candidate.cost + _edge_cost(tables, assembly, mate[inner], mate[outer])
                extra -= _edge_cost(tables, assembly, inner, mate[inner])
                extra -= _edge_cost(tables, assembly, outer, mate[outer])
                if extra < least:
                    least, best = extra, (inner, outer)
    assembly.tally.work += work
    if least < math.inf:
        for port in best:
            _cut(assembly, port)
        _join(assembly, mate[best[0]], mate[best[1]])
        _join(assembly, best[0], best[1])
    return least < math.inf


@subroutine
def _make_child(tables: Any, assembly: Assembly, cycle: int) -> bool:
    """Returns whether there is one. An earlier child may have taken an edge of the cycle out of A."""
    _restore(assembly)
    nodes = assembly.cycles[assembly.starts[cycle] : assembly.starts[cycle + 1]]
    loose = _port_towards(assembly, nodes[len(nodes) - 2], nodes[len(nodes) - 1])
    for index in range(0, len(nodes), 2):
        port = _port_towards(assembly, nodes[index], nodes[index + 1])
        if port == NONE or loose == NONE:
            return False
        _cut(assembly, port)
        _cut(assembly, loose)
        _join(assembly, _mate_in_a(assembly, loose), port)
        loose = port
    start, size = _smallest_subtour(assembly)
    while size < len(assembly.stamps) and _join_subtour(tables, assembly, start, size):
        start, size = _smallest_subtour(assembly)
    return size == len(assembly.stamps)


def _gain(tables: Any, assembly: Assembly) -> float:
    gain = 0.0
    for cut in assembly.cuts[: assembly.tally.cuts]:
        gain += _edge_cost(tables, assembly, cut, _mate_in_a(assembly, cut))
        for port in (int(cut), _mate_in_a(assembly, cut)):
            if port < assembly.mate[port]:
                gain -= _edge_cost(tables, assembly, port, assembly.mate[port])
    return gain


def _frequency(assembly: Assembly, port: int, other: int, params: CrossParams) -> int:
    count = 0
    for leaves, enters in ((port, other), (other, port)):
        if leaves & 1 or not assembly.tour.directed:
            node = _node(assembly, enters)
            for successor in params.successors[_node(assembly, leaves)]:
                count += successor == node
    return count


def _entropy_loss(assembly: Assembly, params: CrossParams) -> float:
    """Twice what the population would lose, since each edge is met at both ends."""
    loss, entropy = 0.0, params.entropy
    for cut in assembly.cuts[: assembly.tally.cuts]:
        for port in (int(cut), _mate_in_a(assembly, cut)):
            if assembly.mate[port] != _mate_in_a(assembly, port):
                old = max(1, _frequency(assembly, port, _mate_in_a(assembly, port), params))
                new = _frequency(assembly, port, assembly.mate[port], params)
                loss += entropy[old] - entropy[old - 1] + entropy[new] - entropy[new + 1]
    return loss


def _begin(assembly: Assembly, order: Array) -> None:
    load(assembly.tour, order)
    for port in range(len(assembly.mate)):
        assembly.mate[port] = _mate_in_a(assembly, port)
    assembly.tally.cuts = 0
    assembly.tally.work += len(order) // 4


def _best_child(tables: Any, assembly: Assembly, cycles: Array, params: CrossParams) -> int:
    """The cycle whose child gains most for the variety that it takes from the population, or NONE if none gains."""
    best, most = NONE, 0.0
    for cycle in cycles:
        if _make_child(tables, assembly, cycle):
            gain = _gain(tables, assembly)
            worth = gain / max(TINY, _entropy_loss(assembly, params)) if gain > params.rounding else 0.0
            if worth > most:
                best, most = cycle, worth
    return best


@kernel
def cross(tables: Any, assembly: Assembly, orders: Array, others: Array, params: CrossParams, stop: Array) -> int:
    """Replace each of ``orders`` by its offspring with that row of ``others``. Returns the work."""
    seed(params.seed)
    assembly.tally.work = 0
    for row in range(len(orders)):
        order = orders[row]
        _begin(assembly, order)
        count = min(_find_cycles(assembly, others[row]), params.broods * params.children)
        for first in range(0, count, params.children):
            if fresh(stop, 0):
                break
            best = _best_child(tables, assembly, assembly.shuffled[first : min(count, first + params.children)], params)
            if best != NONE:
                _make_child(tables, assembly, best)
                port = 1
                for place in range(len(order)):
                    order[place], port = _node(assembly, port), assembly.mate[port] ^ 1
                _begin(assembly, order)
    return int(assembly.tally.work)
