"""The linear programme over the routes that have been found: serve each stop once, keep to the fleet and the cuts.

It only proposes duals, and no bound rests on their accuracy. So Hildreth's coordinate descent serves, with a quadratic
term that holds the duals near a centre. That also keeps them from swinging about, as a simplex method's do.
"""

import math
from typing import NamedTuple

import numpy as np

from dpframe.bounds.network import Network
from dpframe.bounds.ng_routes.columns import Columns
from dpframe.bounds.ng_routes.cuts import Cuts, entered
from dpframe.model.data.instance import Array
from dpframe.native import Struct, kernel, lowest_bit

FLEET = 0
"""Its row counts the routes. Those of the stops follow, and then those of the cuts."""
TERM = np.dtype([("row", np.int32), ("count", np.float32)])
COLUMN = np.dtype([("cost", float), ("inverse", float), ("reduced", float), ("start", int), ("end", int)])
OVERSHOOT = 1.5
FULL_EVERY = 10
"""The other sweeps pass over the columns that have no share and are far from getting one."""
SWEEPS = 100


class Rows(Struct):
    def __init__(self, network: Network, cuts: Cuts) -> None:
        self.wanted = np.concatenate([[network.fewest], np.ones(network.size - 1), cuts.need])
        """The columns' counts come to this, and the slack."""
        self.lowest, self.highest, self.penalties = np.zeros((3, len(self.wanted)))
        """Of the slack. The penalties are for each unit that it is below 0."""
        optional = np.flatnonzero(np.isfinite(network.penalties[1:])) + 1
        self.lowest[optional], self.penalties[optional] = -math.inf, network.penalties[optional]
        self.highest[FLEET], self.highest[network.size :] = network.most - network.fewest, math.inf
        self.stiffness = np.append(4.0, np.ones(len(self.wanted) - 1))
        """How far a row's dual moves for each unit that it lacks, as a share of the step."""


class Matrix(NamedTuple):
    columns: Array
    terms: Array


def allowed(network: Network, duals: Array) -> Array:
    """The nearest duals, of the fleet, the stops and the cuts, from which a bound follows."""
    size = network.size
    return np.concatenate([duals[:1], np.minimum(duals[1:size], network.penalties[1:]), np.maximum(duals[size:], 0)])


def _add(matrix: Matrix, rows: Rows, number: int, amount: float, duals: Array) -> None:
    for index in range(matrix.columns[number].start, matrix.columns[number].end):
        term = matrix.terms[index]
        duals[term.row] -= amount * term.count * rows.stiffness[term.row]


def _settle_slacks(rows: Rows, step: float, slacks: Array, duals: Array) -> None:
    for row in range(len(duals)):
        give = step * rows.stiffness[row]
        slack = min(max(slacks[row] - (duals[row] - rows.penalties[row]) / give, rows.lowest[row]), rows.highest[row])
        duals[row], slacks[row] = duals[row] + give * (slack - slacks[row]), slack


@kernel
def descend(matrix: Matrix, rows: Rows, shares: Array, step: float, sweeps: int, slacks: Array, duals: Array) -> int:
    """``duals`` come in as the centre, and ``slacks`` as zeros. Returns the number of terms that were read."""
    read = 0
    for row in range(len(duals)):
        duals[row] += step * rows.stiffness[row] * rows.wanted[row]
    for number in range(len(shares)):
        column, norm = matrix.columns[number], 0.0
        for index in range(column.start, column.end):
            norm += rows.stiffness[matrix.terms[index].row] * matrix.terms[index].count * matrix.terms[index].count
        column.inverse = OVERSHOOT / (norm * step)
        _add(matrix, rows, number, step * shares[number], duals)
    for sweep in range(sweeps):
        _settle_slacks(rows, step, slacks, duals)
        full = sweep % FULL_EVERY == 0
        for number in range(len(shares)):
            column = matrix.columns[number]
            if full or shares[number] or column.reduced < 0.05 * step:
                reduced = column.cost
                for index in range(column.start, column.end):
                    reduced -= matrix.terms[index].count * duals[matrix.terms[index].row]
                change = max(-reduced * column.inverse, -shares[number])
                column.reduced, read = reduced, read + (column.end - column.start + 4) * (1 + (change != 0))
                if change:
                    shares[number] += change
                    _add(matrix, rows, number, step * change, duals)
    _settle_slacks(rows, step, slacks, duals)
    return read + sweeps * (len(duals) + len(shares))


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
        network, rows, duals = self._network, Rows(self._network, self._cuts), centre.copy()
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
