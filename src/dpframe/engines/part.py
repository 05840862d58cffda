"""What one pass works on: the whole instance, or the part of a solution that anytime search has freed.

A part consists of *entries*. Each is a chain of nodes that is served in one step, in one direction; a chain that may
be reversed has two entries, which are each other's twin. Entry 0 is the fixed start of the solution, and a fixed end
follows the last step. The whole instance is the part whose entries are the single stops.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dpframe.engines.spanning import NO_TREE
from dpframe.guidance import graph
from dpframe.model.actions import DIRECT, action_to, node_of, way_of
from dpframe.model.data.instance import Array
from dpframe.model.moves import Moves
from dpframe.model.scoring import Score
from dpframe.native import Struct, kernel
from dpframe.native.intrinsics import LANES
from dpframe.tracing.queries import FORGONE, OUT

TERMS = 5
LEAVE, ENTER, PRICE, INSIDE, HOME = range(TERMS)
"""The rows of a guide's terms: see ``Guide``. The last is the finite distance to node 0."""


class Layout(NamedTuple):
    """With m entries and n nodes."""

    path: Array
    """Actions. Entry e takes path[bounds[e]:bounds[e + 1]], and the fixed end comes after entry m - 1."""
    bounds: Array
    first: Array
    """(m,): the first node of each entry; for entry 0, the node that follows the last step."""
    last: Array
    twin: Array
    """(m,): the same chain reversed, or the entry itself."""
    owner: Array
    """(n,): the lower of the entries that hold each node."""
    position: Array
    """(n,): the index of each node in ``path``, within its owner."""
    steps: int


class Omissions(NamedTuple):
    """Which entries a solution may leave out. With empty tables it leaves out none, and closes after the last step.

    A chain's weights are at the lower of its entries.
    """

    penalty: Array
    """(m,): what leaving out an entry adds to the cost."""
    need: Array
    """(m,): how much it matters to serve its required stops. Any need outweighs any cost."""
    most_penalty: float
    most_need: float
    """A state that leaves out more than these is not closed."""


NO_OMISSIONS = Omissions(np.zeros(0), np.zeros(0), 0.0, 0.0)


class Weights(Struct):
    def __init__(self, score: Score, via_depot: bool) -> None:
        self.cost, self.heat, self.potential = float(score.cost), float(score.heat), float(score.potential)
        self.via_product, self.via_sum = (0.1, 0.0) if score.depot_heat is None else (0.0, float(score.depot_heat))
        self.depot_potential = bool(via_depot and score.depot_potential)


class Guide(Struct):
    """The sparse graph and the tabulated terms of the score, by entry."""

    def __init__(self, twin: Array, adjacent: Array, heat: Array, terms: Array, weights: Weights) -> None:
        """``terms`` is (TERMS, m)."""
        size, chains = len(twin), twin >= np.arange(len(twin))
        self.adjacent = adjacent
        """(m, words): bit b of row a allows a direct move from a to b."""
        self.heat = heat
        """(m, m) float32."""
        self.leave, self.enter = terms[LEAVE], terms[ENTER]
        """(m,): the heat of the edges to and from the depot."""
        self.price = terms[PRICE]
        """(m,): the price of an entry's first node."""
        self.inside = terms[INSIDE]
        """(m,): what the rest of its chain is expected to add to the score, which is refunded."""
        self.pairs = np.zeros((size if weights.potential else 0, size + -size % LANES), np.int32)
        """The potential that two entries hold while both are unvisited. Integers add up the same in any order, which
        lets a thread update its sums from whichever visited set it saw last."""
        self.loss = np.zeros(size, np.int32)
        """The potential lost by visiting each entry first."""
        self.start = float((self.price + self.inside)[1:] @ chains[1:])
        self.cost_weight, self.heat_weight, self.loss_weight = weights.cost, weights.heat, 0.0
        self.via_product, self.via_sum = weights.via_product, weights.via_sum
        self.hottest_entry = float(self.enter[1:].max(initial=0))
        self.omissions = NO_OMISSIONS
        self.tree = NO_TREE
        """If it is not empty, the term of a parent's visited set replaces all that has added up on its path."""
        self.ceiling = math.inf
        """No state that ranks above it is kept. If it is finite, it comes down to the rank of any state that is cut."""
        if weights.potential:
            unit = _tabulate_potential(self, twin, terms[HOME], weights.depot_potential, np.zeros((4, size)))
            self.loss_weight = weights.potential * unit
            # Each pair's potential is in the loss of both its entries.
            self.start -= self.loss_weight * float(self.loss.sum(where=chains)) / 2


def whole_layout(moves: Moves) -> Layout:
    nodes = np.append(0, moves.stops).astype(np.int32)
    entries, owner = np.arange(len(nodes), dtype=np.int32), np.full(moves.size, OUT, np.int32)
    owner[nodes] = entries
    bounds = np.concatenate([[0], entries, [len(moves.stops)]]).astype(np.int32)
    path = action_to(nodes[1:], DIRECT).astype(moves.action_type)
    return Layout(path, bounds, nodes, nodes, entries, owner, owner - 1, len(moves.stops))


def absent_owners(moves: Moves) -> Array:
    """(n,): the owner of each node if a solution does not serve it."""
    owners = np.where(moves.required, FORGONE, OUT).astype(np.int32)
    owners[0] = 0
    return owners


def omissions_in(layout: Layout, moves: Moves, need: Array, most_penalty: float, most_need: float) -> Omissions:
    """``need`` is (n,), and 0 for all but required stops."""
    inside = layout.owner > 0
    owners, penalties = layout.owner[inside], np.where(moves.required, 0, moves.penalties)
    penalty, need = (np.bincount(owners, weights[inside], len(layout.twin)) for weights in (penalties, need))
    return Omissions(penalty, need, float(most_penalty), float(most_need))


def _fill_shares(heat: Array, twin: Array, depot_distance: Array, total: Array, hottest: Array, shares: Array) -> None:
    """The factor w / (total incoming heat) of the paper's equations 7 and 8, for each entry."""
    size, farthest = len(twin), 0.0
    for origin in range(size):
        farthest = max(farthest, depot_distance[origin])
        for target in range(size):
            total[target] += heat[origin, target]
            hottest[target] = max(hottest[target], heat[origin, target])
    for entry in range(size):
        other = twin[entry]
        incoming = total[entry] + (total[other] if other != entry else 0.0)
        if incoming > 0:
            relative = depot_distance[min(entry, other)] / farthest if farthest > 0 else 0.0
            shares[entry] = max(hottest[entry], hottest[other]) * (1 - 0.1 * (relative - 0.5)) / incoming


def _unit_of(heat: Array, shares: Array, sums: Array) -> Any:
    """The power of two in which no entry's potential overflows an int32."""
    for origin in range(len(sums)):
        supplied = 0.0
        for target in range(len(sums)):
            value = heat[origin, target] * shares[target]
            sums[target] += value
            supplied += value
        sums[origin] += supplied
    largest = 1e-30
    for value in sums:
        largest = max(largest, value)
    return 2.0 ** (np.ceil(np.log2(largest)) - 29)


@kernel
def _tabulate_potential(guide: Guide, twin: Array, depot_distance: Array, from_depot: bool, scratch: Array) -> float:
    """Fill in the paper's potential, as a quadratic function of the unvisited set, and return its unit.

    Node 0 keeps its potential to the end. It supplies heat to others only with ``from_depot``. ``scratch`` is (4, m)
    zeros.
    """
    heat, pairs, loss, shares = guide.heat, guide.pairs, guide.loss, scratch[0]
    _fill_shares(heat, twin, depot_distance, scratch[1], scratch[2], shares)
    unit = _unit_of(heat, shares, scratch[3])
    for origin in range(0 if from_depot else 1, len(twin)):
        source = min(origin, twin[origin])
        for target in range(len(twin)):
            if heat[origin, target] == 0 or min(target, twin[target]) == source:
                continue
            sink, units = min(target, twin[target]), int(heat[origin, target] * shares[target] / unit + 0.5)
            for row, column in ((source, sink), (sink, source)):
                loss[column] += units
                loss[twin[column]] = loss[column]
                if row:
                    pairs[row, column] += units
                    pairs[row, twin[column]] = pairs[row, column]
    return float(unit)


def prices_of(score: Score, moves: Moves) -> Array:
    """(n,). Nobody would pay more to serve a stop than to leave it out."""
    prices = np.zeros(moves.size) if score.prices is None else score.prices.copy()
    return np.minimum(prices, score.cost * moves.penalties) if moves.optional and score.cost > 0 else prices


def whole_guide(adjacent: Array, heat: Array, distance: Array, score: Score, moves: Moves) -> Guide:
    """``adjacent`` and ``heat`` are by node."""
    nodes = np.append(0, moves.stops)
    if len(nodes) < moves.size:
        adjacent, heat = graph.among(adjacent, nodes), heat[np.ix_(nodes, nodes)]
    home = np.where(np.isfinite(distance[nodes, 0]), distance[nodes, 0], 0)
    terms = np.array([heat[:, 0], heat[0], prices_of(score, moves)[nodes], np.zeros(len(nodes)), home], np.float64)
    weights = Weights(score, bool(moves.beginning))
    guide = Guide(np.arange(len(nodes), dtype=np.int32), adjacent, np.ascontiguousarray(heat), terms, weights)
    if moves.optional:
        guide.omissions = omissions_in(whole_layout(moves), moves, moves.required, np.inf, 0)
    return guide


def expand_choices(layout: Layout, choices: Array) -> Array:
    """The actions of a whole solution, from a part's choices."""
    entries = np.concatenate([[0], node_of(choices), [len(layout.twin)]])
    starts, ends = layout.bounds[entries], layout.bounds[entries + 1]
    # Where each entry ends among the actions.
    places = np.cumsum(ends - starts)
    actions: Array = layout.path[np.arange(places[-1]) + np.repeat(ends - places, ends - starts)]
    actions[places[:-2]] |= way_of(choices)
    return actions
