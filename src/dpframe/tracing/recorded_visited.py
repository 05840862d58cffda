"""The queries of ``Visited`` under the recorder."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from dpframe.model.data.computed import tabulated
from dpframe.model.data.instance import Array
from dpframe.model.state import Visited
from dpframe.tracing.indexing import table_index
from dpframe.tracing.operations import Unsupported
from dpframe.tracing.transcript import ROWS, Cell, Cells, Transcript, cells_of

SEEN = cells_of([Cell("seen", row) for row in range(ROWS)], [ROWS])


def _widened(weights: Array) -> Array:
    return weights.astype(np.float64 if weights.dtype.kind == "f" else np.int64)


class RecordedVisited:
    """Answers from a real visited set, and records the query. Sparse tables are passed on as lists of nonzeros."""

    def __init__(self, transcript: Transcript, real: Visited, first_cursor: int | None) -> None:
        self._transcript, self._real, self._first_cursor = transcript, real, first_cursor
        self.cursors: list[str] = []
        self.sums: list[str] = []
        """For an estimate: the code of each sum that is the same for all moves from one set, but for their target."""
        self.queried = False

    def _answer(self, query: str, arguments: list[Any], lower: Callable[[], tuple[str, Cells]]) -> Tensor:
        """``lower`` gives a template, and the operand that follows the visited set in it."""
        self.queried = True
        self._transcript.next_operation()
        with torch._C.DisableTorchFunction(), torch._C._DisableTorchDispatch():
            answer: Tensor = getattr(self._real, query)(*arguments).clone()
            if answer.shape != (ROWS,):
                raise Unsupported("a query of the visited set with several answers for each row")
            template, operand = lower()
            return self._transcript.write(answer, self._transcript.each(template, answer.dtype, SEEN, operand))

    def _constant(self, table: Tensor, dimensions: int) -> Array:
        if self._transcript.is_traced(table) or table.ndim != dimensions:
            raise Unsupported(f"a query of the visited set whose table is not fixed and {dimensions}-dimensional")
        return table.numpy(force=True)

    def _sparse(self, query: str, table: Tensor, row: Tensor | int, *, values: bool) -> tuple[str, Cells]:
        matrix, add = self._constant(table, 2), self._transcript.arguments.add
        rows, nodes = np.nonzero(matrix)
        lists = [np.searchsorted(rows, np.arange(len(matrix) + 1)), np.ascontiguousarray(nodes)]
        if values:
            lists.append(_widened(matrix[rows, nodes]))
        names = [add(array) for array in lists]
        index = table_index(self._transcript, row, len(matrix), f"len({names[0]}) - 1")
        return f"{query}({{0}}, {', '.join(names)}, {{1}})", index

    def contains(self, node: Tensor | int) -> Tensor:
        def lower() -> tuple[str, Cells]:
            index = table_index(self._transcript, node, self._transcript.size, "len(seen.owner)")
            return "contains({0}, np.int64({1}))", index

        return self._answer("contains", [node], lower)

    def contains_all(self, sets: Tensor, row: Tensor | int) -> Tensor:
        sets = tabulated(sets)
        return self._answer("contains_all", [sets, row], lambda: self._sparse("contains_all", sets, row, values=False))

    def sum_unvisited(self, weights: Tensor, row: Tensor | int) -> Tensor:
        def lower() -> tuple[str, Cells]:
            if self._first_cursor is not None or self._transcript.is_traced(row) or torch.as_tensor(row).ndim:
                return self._sparse("sum_unvisited", weights, row, values=True)
            own, add = _widened(self._constant(weights, 2)[int(row)]), self._transcript.arguments.add
            lists, place = f"{add(np.flatnonzero(own))}, {add(own)}", len(self.sums)
            self.sums.append(f"exact_sum(seen, {lists})")
            return f"sum_left({{0}}, {{1}}.sums[{place}:{place + 1}], {lists})", SEEN

        weights = tabulated(weights)
        return self._answer("sum_unvisited", [weights, row], lower)

    def first_unvisited(self, order: Tensor) -> Tensor:
        def lower() -> tuple[str, Cells]:
            nodes = np.append(self._constant(order, 1).astype(np.int64) % self._transcript.size, 0)
            table = self._transcript.arguments.add(nodes)
            start = "0" if self._first_cursor is None else f"state[{self._first_cursor + len(self.cursors)}]"
            cursor = self._transcript.each(f"first_unvisited({{0}}, {table}, {start})", None, SEEN)
            self.cursors.append(cursor[0].code)
            return f"{table}[uint64({{1}})]", cursor

        return self._answer("first_unvisited", [order], lower)
