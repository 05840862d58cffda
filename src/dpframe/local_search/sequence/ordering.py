"""The memory of the kernels, allocated up front so that they allocate nothing."""

from typing import Any

import numpy as np

from dpframe.engines.cpu.workspace import record
from dpframe.local_search.context import Context
from dpframe.model.actions import CLOSING, DIRECT, action_to, begins, kind_of, node_of, way_for, way_of
from dpframe.model.data.instance import Array
from dpframe.model.moves import Moves
from dpframe.native import Struct
from dpframe.tracing.lowered import ROUTES, advance
from dpframe.tracing.queries import FAULT, Seen

TALLY = {
    "nanoseconds": float,  # Estimated from counts.
    "charged": float,  # How many of them operators have been charged for.
    "end": int,  # The position of the closing move.
    "column": int,  # Of the variable that forecasts follow, or 0 for none.
    "real": int,  # Whether it is a float.
    "low": float,  # The range of its values.
    "high": float,
    "cost": float,  # With penalties, and less that of the first order, like the next two.
    "kept_cost": float,
    "best_cost": float,
    "start": int,  # The range of positions in which the order may differ from the one that is kept.
    "rest": int,
    "touched": int,  # How many nodes have been noted since the kick.
    "temperature": float,
    "trials": int,  # Since the temperature was last set, like the next.
    "excess": float,  # The costs that were accepted, in temperatures.
}
SPENT, LEVEL, SLOPE, MOMENT = range(4)
"""The rows of ``Ordering.sums``: the cost so far, and see forecast.py."""
TOUCHED = 64


class Ordering(Struct):
    """One sequence, with the state after each of its moves.

    Each vehicle, or machine, is a *marker* in the sequence, with a number beyond those of the nodes. The stop after it
    begins a route, by the marker's way. So any change keeps to the limits on vehicles.
    """

    def __init__(self, context: Context, near: Array, columns: int, move_time: float) -> None:
        moves, markers = context.moves, markers_of(context.moves)
        length = len(moves.stops) + markers + 2
        self.near = np.concatenate([near, near[:1].repeat(markers, axis=0)]) if markers else near
        self.penalties = np.append(moves.penalties, np.zeros(markers))
        self.ways = np.array([way for way in context.plain_model.ways if not begins(way)])
        self.move_time = move_time
        """The nanoseconds of one move through the hooks."""
        self.order, self.kept, self.best, self.scratch = np.zeros((4, length), moves.action_type)
        """Actions: node 0, what is used, the closing move, and then the stops and markers that are left out."""
        self.position = np.full(moves.size + markers, length, np.int32)
        """Of each node in the order. Node 0 has that of the closing move, and other places lie beyond all."""
        self.states = np.zeros((length + 1, columns), np.int64)
        """After the move at each position. The last row is scratch. Unless the hooks read the cost, it is stale."""
        self.sums = np.zeros((MOMENT + 1, length))
        self.touched = np.zeros(TOUCHED, np.int32)
        """The nodes at the ends of the arcs that have changed since the kick."""
        self.owner, self.control = np.zeros(moves.size, np.int32), np.zeros((2, FAULT + 1), np.int64)
        """Only the first row of ``control`` reports faults. Forecasts make up states, so theirs mean nothing."""
        self.tally = record(TALLY)


def markers_of(moves: Moves) -> int:
    return int(moves.limits[: len(moves.types)].sum())


def order_of(tour: Array, moves: Moves) -> Array:
    """A plan's actions as ``Ordering.order`` holds them."""
    firsts = np.flatnonzero(begins(tour))
    used = np.bincount(np.take(moves.type_of, kind_of(tour[firsts])), minlength=len(moves.types))
    idle = np.repeat(
        np.array([way_for(kind, True) for kind in moves.types], np.int64), moves.limits[: len(used)] - used
    )
    ways = np.append(way_of(tour[firsts]), idle)
    markers = action_to(moves.size + np.arange(len(ways)), ways)
    served = np.insert(np.where(begins(tour), action_to(node_of(tour), DIRECT), tour), firsts, markers[: len(firsts)])
    left_out = action_to(np.setdiff1d(moves.stops, node_of(tour), assume_unique=True), DIRECT)
    return np.concatenate([[CLOSING], served, [CLOSING], left_out, markers[len(firsts) :]])


def tour_of(order: Array, moves: Moves) -> Array:
    """The other way round."""
    end = 1 + order[1:].argmin()
    actions, earlier = order[1:end], order[: end - 1]
    actions = np.where(begins(earlier), action_to(node_of(actions), way_of(earlier)), actions)
    return np.asarray(actions[node_of(actions) < moves.size])


def is_marker(action: int) -> bool:
    return bool(ROUTES and begins(action))


def node_at(ordering: Ordering, position: int) -> Any:
    """The last one up to that position."""
    while is_marker(ordering.order[position]):
        position -= 1
    return node_of(ordering.order[position])


def step(tables: Any, seen: Seen, state: Any, node: int, earlier: int, action: int) -> tuple[bool, Any, int]:
    """Take the ``action`` that follows the ``earlier`` one: (feasible, state, node)."""
    if is_marker(action):
        return True, state, node
    to = node_of(action)
    way = way_of(earlier if is_marker(earlier) and to else action)
    if ROUTES and to and not (node or begins(way)):
        return False, state, to
    feasible, state = advance(tables, seen, state, node, to, way)
    return feasible, state, to


def seen_before(ordering: Ordering, position: int, made_up: bool) -> Seen:
    control: Array = ordering.control[int(made_up)]
    return Seen(control.view(np.uint64), ordering.owner, ordering.position, control, 0, 0, 0, position)
