"""Removing dominated candidates.

Rows that may dominate each other form a *segment*. Segments are numbered from 1, and a row that is out of the running
is put in segment 0, which costs less than dropping it.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe.engines.tensor.rows import Rows, fetch, numbered, repeated, take, where
from dpframe.model.dominance import Pareto
from dpframe.model.hooks import Model, Values

PAIRS = 1 << 22
"""How many pairs of rivals are compared at a time."""


def segment_min(values: Tensor, segment: Tensor, count: int) -> Tensor:
    """(count,): the least value of each segment. Empty segments get any value."""
    most = torch.inf if values.is_floating_point() else torch.iinfo(values.dtype).max
    return values.new_full((count,), most).scatter_reduce_(0, segment, values, "amin")


def _ascending(value: Tensor, *, flip: bool) -> Tensor:
    """A column whose least value is the best. NaN, which would spoil a whole segment's minimum, is the worst."""
    wide = value.double() if value.is_floating_point() else value.long()
    wide = -wide if flip else wide
    return wide.nan_to_num(torch.inf, torch.inf, -torch.inf) if wide.is_floating_point() else wide


def _criteria(values: Values, rule: Pareto) -> list[Tensor]:
    sides = ((rule.lower, False), (rule.higher, True))
    return [_ascending(values[name], flip=flip) for names, flip in sides for name in names]


def contenders(
    values: Values, cell: Tensor, cells: int, feasible: Tensor, within_cut: Tensor, rule: Pareto | None
) -> tuple[Tensor, Tensor, int]:
    """The rows within the cut-off, and the feasible ones that may dominate one: their indices, their segments, and a
    bound on those. ``cell`` numbers the DP states, below ``cells``."""
    if rule is None:
        index = where(within_cut)
        return index, index, 0
    # Entry 0 is no move's target, so its cell collects the rows beyond the cut-off.
    count, cell_if_within = len(cell) + 1, cell * within_cut
    segment = take(cell.new_zeros(cells).scatter_(0, cell_if_within, numbered(cell, 1)), cell)
    its_segment, matters = segment * within_cut, feasible & segment.bool()
    for column in _criteria(values, rule):
        matters &= column <= take(segment_min(-column, its_segment, count).neg_(), segment)
    index = where(matters)
    return index, take(segment, index), count


def _split_by(segment: Tensor, columns: Sequence[Tensor]) -> Tensor:
    """Segments whose rows also agree in ``columns``. There are no more of them than rows."""
    order, keys = numbered(segment), [*(_ascending(column, flip=False) for column in columns), segment]
    for key in keys:
        order = take(order, take(key, order).argsort(stable=True))
    opens = order == order[:1]
    for key in keys:
        ordered = take(key, order)
        opens[1:] |= ordered[1:] != ordered[:-1]
    return torch.empty_like(segment).scatter_(0, order, opens.cumsum(0))


def _firsts(keys: Sequence[Tensor], segment: Tensor, count: int) -> Tensor:
    """(count,): the first row of each segment, in lexicographic order."""
    for key in keys:
        segment = segment * (key == take(segment_min(key, segment, count), segment))
    return segment.new_zeros(count).scatter_(0, segment, numbered(segment))


def first_of(keys: Sequence[Tensor]) -> Tensor:
    """(1,): the first of all rows, in lexicographic order."""
    return _firsts(keys, torch.ones_like(keys[0], dtype=torch.int64), 2)[1:]


class _Pairs(NamedTuple):
    row: Tensor
    rival: Tensor
    no_worse: Tensor
    """Whether the rival is no worse than the row in any criterion."""
    better: Tensor
    """Whether it is better in one."""


class _Dominance:
    """One row *beats* another if it is no worse in any criterion, and comes first by criteria, rank and tie.

    First drop what the best row by the last criterion beats, which is most. Then compare the survivors in pairs.
    """

    def __init__(self, rows: Rows, segment: Tensor, count: int, rule: Pareto) -> None:
        if rule.equal:
            segment, count = _split_by(segment, [rows.values[name] for name in rule.equal]), len(rows) + 1
        self._rows, self._segment, self._count, self._criteria = rows, segment, count, _criteria(rows.values, rule)
        self._pivot = take(_firsts([*reversed(self._criteria), rows.rank, rows.tie], segment, count), segment)
        survives = self._pivot == numbered(segment)
        if len(self._criteria) > 1:
            for column in self._criteria:
                survives |= column < take(column, self._pivot)
        self._survives = survives

    def _pairs(self, asked: Tensor) -> Callable[[], Iterator[_Pairs]]:
        """Lists each row that is ``asked`` about with each survivor of its segment, in batches that split no row."""
        sources = self._segment * self._survives
        order = sources.int().argsort(stable=True)
        sizes = sources.new_zeros(self._count).index_add_(0, sources, torch.ones_like(sources))
        counts = take(sizes, self._segment) * asked
        ends = counts.cumsum(0)
        shift = take(sizes.cumsum(0) - sizes, self._segment) - (ends - counts)
        before = np.append(0, fetch(ends)[0])
        cuts = np.unique([*np.searchsorted(before, np.arange(0, before[-1], PAIRS)), len(counts)]).tolist()

        @functools.lru_cache(1)
        def batch(start: int, stop: int) -> _Pairs:
            row = repeated(counts[start:stop], int(before[stop] - before[start])).add_(start)
            rival = take(order, take(shift, row).add_(numbered(row, int(before[start]))))
            both = [(take(column, rival), take(column, row)) for column in self._criteria]
            no_worse = functools.reduce(torch.logical_and, (theirs <= ours for theirs, ours in both))
            better = functools.reduce(torch.logical_or, (theirs < ours for theirs, ours in both))
            return _Pairs(row, rival, no_worse, better)

        return lambda: itertools.starmap(batch, itertools.pairwise(cuts))

    def _undefeated(self, batches: Iterator[_Pairs]) -> Tensor:
        rank, tie, defeats = self._rows.rank, self._rows.tie, torch.zeros_like(self._segment)
        for row, rival, no_worse, better in batches:
            theirs, ours = take(rank, rival), take(rank, row)
            first = better | (theirs < ours) | ((theirs == ours) & (take(tie, rival) < take(tie, row)))
            defeats.index_add_(0, row, (no_worse & first).long())
        return defeats == 0

    def unbeaten(self, among: Tensor) -> Tensor:
        among = among & self._survives
        return among if len(self._criteria) < 2 else among & self._undefeated(self._pairs(among)())

    def heirs(self, among: Tensor) -> Tensor:
        """For each row that ``among`` marks, the first of those that beat it, or else the row itself."""
        if len(self._criteria) < 2:
            return self._pivot
        batches, heirs = self._pairs(among | self._survives), self._pivot.clone()
        unbeaten = self._undefeated(batches())
        for row, rival, no_worse, _ in batches():
            # Two unbeaten rows never differ in the last criterion alone.
            keys, segment = [take(column, rival) for column in self._criteria[:-1]], row + 1
            firsts = _firsts(keys, segment * (no_worse & take(unbeaten, rival)), len(heirs) + 1)
            heirs.scatter_(0, row, take(rival, take(firsts, segment)))
        return heirs


def undominated(rows: Rows, segment: Tensor, count: int, rule: Pareto) -> Tensor:
    return _Dominance(rows, segment, count, rule).unbeaten(torch.ones_like(segment, dtype=torch.bool))


def collapse(rows: Rows, segment: Tensor, count: int, model: Model, cut: float) -> Rows:
    """The undominated ones of the ``contenders`` that are within the cut-off, by their own rank or an inherited one."""
    if model.rule is None or not len(rows):
        return rows
    dominance, within_cut = _Dominance(rows, segment, count, model.rule), rows.rank <= cut
    if not model.score.inherit:
        return rows[where(dominance.unbeaten(within_cut))]
    heirs = (dominance.heirs(within_cut) + 1) * within_cut
    index = where(within_cut.new_zeros(len(rows) + 1).index_fill_(0, heirs, True)[1:])
    kept, inherited = rows[index], take(segment_min(rows.rank, heirs, len(rows) + 1)[1:], index)
    return attrs.evolve(kept, rank=inherited, base=kept.base + (inherited - kept.rank))
