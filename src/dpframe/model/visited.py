"""The queries of ``Visited`` in torch."""

from __future__ import annotations

import functools
from collections.abc import Callable

import torch
from torch import Tensor

from dpframe.errors import BadArgument

Table = tuple[Tensor, Tensor]
"""(s, n) booleans for s distinct sets, and (rows,): the set of each row."""
SHARING = 16
"""A product of matrices answers about so many questions in the time that a row takes to answer its own."""


class VisitedTable:
    """Rows share their sets, and the sets are only unpacked if a hook asks about them, which most never do.

    ``forgone`` is (n,): the stops that a partial plan has given up. All queries but ``contains`` pass them over.
    """

    def __init__(
        self,
        sets: Tensor | Callable[[], Tensor],
        rows: Tensor,
        added: tuple[Tensor, ...] = (),
        forgone: Tensor | None = None,
    ) -> None:
        self._sets, self._rows, self._added, self._forgone = sets, rows, added, forgone

    def plus(self, node: Tensor) -> VisitedTable:
        """Each row's set with its ``node`` added."""
        if "_table" in self.__dict__:
            return VisitedTable(*self._table, (node,), self._forgone)
        return VisitedTable(self._sets, self._rows, (*self._added, node), self._forgone)

    @functools.cached_property
    def _table(self) -> Table:
        sets = self._sets if isinstance(self._sets, Tensor) else self._sets()
        if not self._added:
            return sets, self._rows
        own = sets[self._rows].scatter_(1, torch.stack(self._added, dim=1), True)
        return own, torch.arange(len(own), device=own.device)

    @property
    def _settled(self) -> Table:
        sets, rows = self._table
        return sets if self._forgone is None else sets | self._forgone, rows

    def contains(self, node: Tensor | int) -> Tensor:
        sets, rows = self._table
        return sets[rows, node]

    def contains_all(self, sets: Tensor, row: Tensor | int) -> Tensor:
        visited, rows = self._settled
        _require_columns("contains_all", sets, visited)
        if len(visited) * len(sets) <= SHARING * len(rows):
            return ((~visited).float() @ sets.float().T == 0)[rows, row]
        return (sets[row].bool() & (~visited)[rows]).view(torch.uint8).amax(dim=1) == 0

    def first_unvisited(self, order: Tensor) -> Tensor:
        sets, rows = self._settled
        if order.ndim != 1 or order.dtype not in (torch.int32, torch.int64):
            got = f"{order.dtype} of shape {tuple(order.shape)}"
            raise BadArgument(f"first_unvisited: expected a list of nodes, as int64 or int32, got {got}")
        # A last place that always counts as unvisited stands for "none".
        unvisited = torch.cat([~sets[:, order], sets.new_ones(len(sets), 1)], dim=1)
        return torch.cat([order, order.new_zeros(1)]).long()[unvisited.byte().argmax(dim=1)][rows]

    def sum_unvisited(self, weights: Tensor, row: Tensor | int) -> Tensor:
        sets, rows = self._settled
        _require_columns("sum_unvisited", weights, sets)
        dtype = torch.float64 if weights.is_floating_point() else torch.int64
        return torch.where(sets[rows], 0, weights[row].to(dtype)).sum(dim=1)


def _require_columns(query: str, table: Tensor, sets: Tensor) -> None:
    """torch would spread a single column over all nodes, and a kernel would take it for node 0's."""
    if table.ndim < 2 or table.shape[-1] != sets.shape[1]:
        raise BadArgument(f"{query}: expected a table of shape (r, {sets.shape[1]}), got {tuple(table.shape)}")
