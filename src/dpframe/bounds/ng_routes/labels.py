"""The ng-routes of least reduced cost, by setting labels in the order of one resource.

A route may come back to a stop, but only once it has forgotten it. A label remembers a stop for as long as every node
since has that stop in its *ng-set* (Baldacci, Mingozzi and Roberti, 2011). Labels run from a route's end to its start,
so that they also tell what finishing a route costs from anywhere.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dpframe.bounds.network import Resource
from dpframe.bounds.ng_routes.ng_sets import WIDEST, NgSets
from dpframe.model.data.instance import Array
from dpframe.native import Struct, fresh, kernel, lowest_bit, subroutine

LABEL = np.dtype(
    [
        ("cost", float),
        ("level", float),
        ("node", np.int16),
        ("remembered", np.uint16),  # A bit for each place in the node's ng-set.
        ("stops", np.int32),
        ("parent", np.int32),
        ("link", np.int32),  # The next in its bucket. Once it is set: the best label that ends a route through it.
    ],
    align=True,
)
NODE = np.dtype(
    [
        ("opens", float),
        ("closes", float),
        ("plain", float),  # The least cost of a label that remembers nothing.
        ("cheapest", float),  # That of any label.
        ("first", float),  # The cost of its first label, with the level of that and of the cheapest.
        ("first_level", float),
        ("cheapest_level", float),
        ("slope", float),  # How fast the cost fell between those two, the last time.
        ("ending", float),  # The least cost of a whole route whose labels end here.
        ("share", float),  # The least cost for each stop among the routes through it.
        ("route", int),  # The label that ends that route.
        ("front", int),
        ("banned", int),  # The last label that may not go here.
    ]
)
SLOT = np.dtype([("cost", np.float32), ("label", np.int32)])
SLOTS = 4
AHEAD = 16
"""The buckets for which a label that remembers nothing rules out dearer ones before they are made."""
RIVAL = np.dtype([("cost", float), ("remembered", int)])
TALLY = np.dtype([(name, int) for name in ("made", "queued", "settled", "tried", "pushed", "verdict")])
COMPLETE, ENDLESS, FULL, STOPPED = range(4)
"""Verdicts. Under ``ENDLESS``, a route with more stops than there are was not followed further."""
NONE, FRONT = -1, 64


class Adjacency(NamedTuple):
    """Labels run backwards, so a node's arcs are those into it."""

    arcs: Array
    """(m, k). Each row begins with the arc from node 0."""
    counts: Array
    near: Array
    """So many of a node's first arcs lead where something that it remembers still matters."""


class Labels(Struct):
    def __init__(self, resource: Resource, buckets: int, room: int) -> None:
        size, self.nodes = len(resource.opens), np.zeros(len(resource.opens), NODE)
        # Levels run backwards too.
        self.nodes["opens"], self.nodes["closes"] = -resource.closes, -np.minimum(resource.opens, resource.closes)
        self.pool = np.empty(room, LABEL)
        self.queue = np.empty(room, np.int32)
        """The present bucket's labels: a heap if they are set exactly, and otherwise a stack."""
        self.settled = np.empty(room, np.int32)
        """The labels that nothing dominated, each after its parent."""
        self.shares = np.empty(room)
        """By label: the least share among the routes through it."""
        self.fronts = np.empty((size, FRONT), RIVAL)
        """The settled labels of each node that can still dominate."""
        self.heads = np.empty(buckets, np.int32)
        """The first label that waits in each bucket."""
        self.slots = np.empty((buckets, size, SLOTS), SLOT)
        """The cheapest of those at each node, for a few classes of what they remember."""
        self.cutoffs = np.empty((size, buckets + AHEAD))
        """No label is worth making at this cost, as one in an earlier bucket remembers nothing."""
        self.least = np.empty((buckets, size))
        """The least cost that was settled."""
        self.recalled, self.promising = np.empty(WIDEST + 1, np.int64), np.empty(size, np.int64)
        """The stops that the label in hand remembers, and its arcs that are worth following."""
        self.tally: Any = np.zeros((), TALLY)

    def work(self, *, exact: bool) -> float:
        """Of the last call of ``set_labels``."""
        made = 4 * self.tally["tried"] + 15 * self.tally["pushed"] + 60 * self.tally["made"]
        return float(made + (250 if exact else 100) * self.tally["settled"] + 5 * self.least.size)


def _sooner(pool: Array, one: int, other: int) -> bool:
    ours, theirs = pool[one], pool[other]
    return bool((ours.level < theirs.level) | ((ours.level == theirs.level) & (ours.cost < theirs.cost)))


@subroutine
def _enqueue(labels: Labels, label: int, ordered: bool) -> None:
    queue, place = labels.queue, labels.tally.queued
    labels.tally.queued += 1
    while ordered and place and _sooner(labels.pool, label, queue[(place - 1) >> 1]):
        queue[place], place = queue[(place - 1) >> 1], (place - 1) >> 1
    queue[place] = label


def _dequeue(labels: Labels, ordered: bool) -> int:
    labels.tally.queued -= 1
    queue, count, place = labels.queue, labels.tally.queued, 0
    first, last = queue[0], queue[count]
    if not ordered:
        return int(last)
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += _sooner(labels.pool, queue[child + 1], queue[child])
        if not _sooner(labels.pool, queue[child], last):
            break
        queue[place], place = queue[child], child
    queue[place] = last
    return int(first)


def _is_dominated(labels: Labels, node: int, cost: float, remembered: int) -> bool:
    """By a settled label, whose level is no higher than any that is still to come."""
    beaten = False
    for index in range(labels.nodes[node].front):
        rival = labels.fronts[node, index]
        beaten |= (rival.cost <= cost) & (rival.remembered & ~remembered == 0)
    return beaten


def _join_front(labels: Labels, node: int, cost: float, remembered: int) -> None:
    front, kept = labels.fronts[node], 0
    for index in range(labels.nodes[node].front):
        front[kept] = front[index]
        kept += (front[kept].cost < cost) | (remembered & ~front[kept].remembered != 0)
    front[kept].cost, front[kept].remembered = cost, remembered
    labels.nodes[node].front = min(kept + 1, FRONT - 1)
    if not remembered:
        labels.nodes[node].plain = cost


def _slot_of(remembered: int) -> int:
    """Labels that remember nothing have one to themselves."""
    return 1 + ((remembered * 40503 & 0xFFFF) * (SLOTS - 1) >> 16) if remembered else 0


def _extend(
    labels: Labels, adjacency: Adjacency, ng_sets: NgSets, parent: int, bucket: int, scale: float, exact: bool
) -> None:
    pool, nodes, tally, recalled = labels.pool, labels.nodes, labels.tally, labels.recalled
    origin, paid, reached = pool[parent].node, pool[parent].cost, pool[parent].level
    recalled[0], count, bits = origin, 1, pool[parent].remembered
    while bits:
        recalled[count] = ng_sets.stops[origin, lowest_bit(bits)]
        nodes[recalled[count]].banned, count, bits = parent, count + 1, bits & (bits - 1)
    # Beyond the near arcs all is forgotten, so a cheaper label has already done better there.
    end, low = adjacency.counts[origin] if paid < nodes[origin].cheapest else adjacency.near[origin], nodes[0].opens
    tally.tried += end
    if nodes[origin].cheapest == math.inf:
        nodes[origin].first, nodes[origin].first_level = paid, reached
    if paid < nodes[origin].cheapest:
        nodes[origin].cheapest, nodes[origin].cheapest_level = paid, reached
    promising, promising_count = labels.promising, 0
    for index in range(1, end):
        arc = adjacency.arcs[origin, index]
        node = nodes[arc.onward]
        level = max(reached + arc.use, node.opens)
        cutoff = min(labels.cutoffs[arc.onward, int((min(level, node.closes) - low) * scale)], node.plain)
        promising[promising_count] = index
        promising_count += (paid + arc.cost < cutoff) & (level <= node.closes) & (node.banned != parent)
    tally.pushed += promising_count
    for index in promising[:promising_count]:
        arc = adjacency.arcs[origin, index]
        cost, level = paid + arc.cost, max(reached + arc.use, nodes[arc.onward].opens)
        later, remembered = int((level - low) * scale), 0
        for stop in recalled[:count]:
            remembered |= ng_sets.bits[stop, arc.onward]
        merit = cost if exact or later + 1 == len(labels.heads) else cost + nodes[arc.onward].slope * (level - low)
        slot = labels.slots[later, arc.onward, _slot_of(remembered)]
        label = slot.label if later > bucket else NONE
        if not exact and merit >= slot.cost:
            continue
        if exact and label != NONE:
            rival = pool[label]
            if (rival.cost <= cost) & (rival.remembered & ~remembered == 0) & (rival.level <= level):
                continue
            wins = (cost <= rival.cost) & (remembered & ~rival.remembered == 0) & (level <= rival.level)
            label = label if wins else NONE
        is_new = label == NONE
        if is_new:
            label, tally.made = tally.made, tally.made + 1
        new = pool[label]
        new.cost, new.level, new.node, new.remembered = cost, level, arc.onward, remembered
        new.parent, new.stops = parent, pool[parent].stops + 1
        if later == bucket:
            _enqueue(labels, label, exact)
        elif is_new:
            new.link, labels.heads[later] = labels.heads[later], label
        if merit < slot.cost:
            slot.cost, slot.label = merit, label
        if not remembered:
            cutoffs = labels.cutoffs[arc.onward, later + 1 :]
            for ahead in range(AHEAD):
                cutoffs[ahead] = min(cutoffs[ahead], cost)


def _settle(labels: Labels, adjacency: Adjacency, number: int, bucket: int, fleet_dual: float) -> None:
    label, tally = labels.pool[number], labels.tally
    _join_front(labels, label.node, label.cost, label.remembered)
    labels.least[bucket, label.node] = min(labels.least[bucket, label.node], label.cost)
    labels.settled[tally.settled], tally.settled = number, tally.settled + 1
    home, node = adjacency.arcs[label.node, 0], labels.nodes[label.node]
    total = label.cost + home.cost if label.level + home.use <= labels.nodes[0].closes else math.inf
    node.ending, label.link = min(node.ending, total), number
    labels.shares[number] = (total - fleet_dual) / label.stops


def _share_out(labels: Labels) -> None:
    for index in range(labels.tally.settled - 1, -1, -1):
        number = labels.settled[index]
        label, share = labels.pool[number], labels.shares[number]
        if share < labels.shares[label.parent]:
            labels.shares[label.parent], labels.pool[label.parent].link = share, label.link
        if share < labels.nodes[label.node].share:
            labels.nodes[label.node].share, labels.nodes[label.node].route = share, label.link


def _begin(labels: Labels) -> None:
    tally, first = labels.tally, labels.pool[0]
    tally.made, tally.queued, tally.settled, tally.tried, tally.pushed, tally.verdict = 1, 0, 0, 0, 0, COMPLETE
    labels.heads[:], labels.least[:], labels.cutoffs[:] = NONE, math.inf, math.inf
    for bucket in range(len(labels.slots)):
        for index in range(len(labels.nodes)):
            for place in range(SLOTS):
                slot = labels.slots[bucket, index, place]
                slot.cost, slot.label = math.inf, NONE
    for index in range(len(labels.nodes)):
        node = labels.nodes[index]
        span = node.cheapest_level - node.first_level
        node.slope = (node.first - node.cheapest) / span if span > 0 and node.cheapest < math.inf else 0.0
        node.plain = node.cheapest = node.ending = node.share = math.inf
        node.front, node.banned, node.route = 0, NONE, NONE
    first.cost, first.level, first.node, first.remembered, first.stops = 0.0, labels.nodes[0].opens, 0, 0, 0
    labels.shares[0] = math.inf
    _enqueue(labels, 0, False)


@kernel
def set_labels(
    labels: Labels, adjacency: Adjacency, ng_sets: NgSets, scale: float, fleet_dual: float, exact: bool, stop: Array
) -> int:
    """Returns the verdict.

    ``scale`` turns a level above the first into its bucket. Unless ``exact``, levels in a bucket count as equal when
    labels are compared, which loses some routes. ``fleet_dual`` is taken off a route's cost before it is shared out.
    """
    _begin(labels)
    pool, tally, size = labels.pool, labels.tally, len(labels.nodes)
    for bucket in range(len(labels.heads)):
        number = labels.heads[bucket]
        while number != NONE:
            if not _is_dominated(labels, pool[number].node, pool[number].cost, pool[number].remembered):
                _enqueue(labels, number, exact)
            number = pool[number].link
        while tally.queued and tally.verdict < FULL:
            number = _dequeue(labels, exact)
            if _is_dominated(labels, pool[number].node, pool[number].cost, pool[number].remembered):
                continue
            if number:
                _settle(labels, adjacency, number, bucket, fleet_dual)
            if fresh(stop, 0):
                tally.verdict = STOPPED
            elif tally.made + size > len(pool):
                tally.verdict = FULL
            elif pool[number].stops > 3 * size:
                tally.verdict = ENDLESS
            else:
                _extend(labels, adjacency, ng_sets, number, bucket, scale, exact)
    _share_out(labels)
    return int(tally.verdict)


@kernel
def write_routes(labels: Labels, ends: Array, stops: Array) -> None:
    """The stops of the routes that these labels end, one after another, as they are driven."""
    count = 0
    for end in ends:
        label = end
        while label:
            stops[count], count, label = labels.pool[label].node, count + 1, labels.pool[label].parent
