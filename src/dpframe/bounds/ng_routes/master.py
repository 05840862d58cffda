"""The linear programme over the routes that have been found: serve each stop once, keep to the fleet and the cuts."""

from __future__ import annotations

import numpy as np

from dpframe.bounds.network import Network
from dpframe.bounds.ng_routes.columns import Columns
from dpframe.bounds.ng_routes.cuts import Cuts, entered
from dpframe.bounds.ng_routes.hildreth import COLUMN, FLEET, TERM, Matrix, Rows, allowed, descend
from dpframe.model.instance import Array
from dpframe.native import kernel
from dpframe.native.intrinsics import lowest_bit

SWEEPS = 100


def _count(counts: Array, touched: Array, row: int, used: int) -> int:
    touched[used] = row
    counts[row] += 1
    return int(used + (counts[row] == 1))


@kernel
def _tabulate(costs: Array, cuts: Cuts, offset: Array, columns: Columns, matrix: Matrix, scratch: Array) -> int:
    """Returns the number of terms, or -1 if they do not fit. Any ``offset`` is taken off each column."""
    terms, counts, touched = 0, scratch[0], scratch[1]
    for number in range(len(matrix.columns)):
        column, origin, used = matrix.columns[number], 0, 0
        column.cost, column.start = 0.0, terms
        for index in range(columns.starts[number], columns.starts[number + 1] + 1):
            target = columns.stops[index] if index < columns.starts[number + 1] else FLEET
            column.cost, used = column.cost + costs[origin, target], _count(counts, touched, target, used)
            for word in range(cuts.inside.shape[1]):
                bits = entered(cuts, origin, target, word)
                while bits:
                    used = _count(counts, touched, len(costs) + 64 * word + lowest_bit(bits), used)
                    bits &= bits - np.uint64(1)
            origin = target
        if terms + len(counts) > len(matrix.terms):
            return -1
        for index in range(len(offset) if len(offset) else used):
            row = index if len(offset) else touched[index]
            count, counts[row] = counts[row] - (offset[row] if len(offset) else 0.0), 0
            matrix.terms[terms].row, matrix.terms[terms].count = row, count
            terms += count != 0
        column.end = terms
    return terms


class Master:
    def __init__(self, network: Network, cuts: Cuts) -> None:
        self._network, self._cuts = network, cuts
        self._terms = np.empty(100 * network.size + 1000, TERM)

    def solve(self, columns: Columns, centre: Array, step: float) -> tuple[Array, int]:
        """Change the columns' shares. Returns the duals, and the operations that it took."""
        network, rows, duals = self._network, Rows.of(self._network, self._cuts), centre.copy()
        # All routes of a single tour are nearly alike, and descend far better as what sets them apart.
        offset = np.append(0, rows.wanted[1:]) if network.is_tour else np.zeros(0)
        rows.wanted[: len(offset)] -= offset
        while True:
            matrix = Matrix(np.empty(len(columns.shares), COLUMN), self._terms)
            scratch = np.zeros((2, len(duals) + 1), int)
            if (terms := _tabulate(network.costs, self._cuts, offset, columns, matrix, scratch)) >= 0:
                break
            self._terms = np.empty(2 * len(self._terms), TERM)
        duals[FLEET] += offset @ duals[: len(offset)]
        read = descend(matrix, rows, columns.shares, float(step), SWEEPS, np.zeros(len(duals)), duals)
        duals[FLEET] -= offset @ duals[: len(offset)]
        return allowed(network, duals), read + 4 * (terms + len(columns.stops)) + len(offset) * len(columns.shares)
