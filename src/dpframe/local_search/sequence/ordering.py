"""The memory of the kernels, allocated up front so that they allocate nothing."""

import numpy as np

from dpframe.engines.cpu.workspace import record
from dpframe.local_search.context import Context
from dpframe.model.actions import CLOSING, DIRECT, action_to, node_of
from dpframe.model.data.instance import Array
from dpframe.native import Struct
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
    """One sequence, with the state after each of its moves."""

    def __init__(self, context: Context, columns: int, move_time: float) -> None:
        moves, length = context.moves, len(context.moves.stops) + 2
        self.near, self.penalties, self.ways = context.near, moves.penalties, np.array(context.plain_model.ways)
        self.move_time = move_time
        """The nanoseconds of one move through the hooks."""
        self.order, self.kept, self.best, self.scratch = np.zeros((4, length), np.int32)
        """Actions: node 0, the stops that are served, the closing move, and then the stops that are left out."""
        self.position = np.full(moves.size, length, np.int32)
        """Of each node in the order. Node 0 has that of the closing move, and other places lie beyond all."""
        self.states = np.zeros((length + 1, columns), np.int64)
        """After the move at each position. The last row is scratch. Unless the hooks read the cost, it is stale."""
        self.sums = np.zeros((MOMENT + 1, length))
        self.touched = np.zeros(TOUCHED, np.int32)
        """The nodes at the ends of the arcs that have changed since the kick."""
        self.owner, self.control = np.zeros(moves.size, np.int32), np.zeros((2, FAULT + 1), np.int64)
        """Only the first row of ``control`` reports faults. Forecasts make up states, so theirs mean nothing."""
        self.tally, self.stops = record(TALLY), moves.stops

    def arrange(self, tour: Array) -> None:
        left_out = action_to(np.setdiff1d(self.stops, node_of(tour), assume_unique=True), DIRECT)
        self.order[1:] = np.concatenate([tour, [CLOSING], left_out])


def seen_before(ordering: Ordering, position: int, made_up: bool) -> Seen:
    control: Array = ordering.control[int(made_up)]
    return Seen(control.view(np.uint64), ordering.owner, ordering.position, control, 0, 0, 0, position)
