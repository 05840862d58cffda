"""Removing dominated candidates, for the tensor engine."""

from __future__ import annotations

import attrs
import torch
from torch import Tensor

from dpframe.engines.model import Model
from dpframe.engines.rows import Rows, take, where

try:
    import torch_scatter
except ImportError:
    torch_scatter = None


def segment_min(values: Tensor, segment: Tensor, count: int) -> Tensor:
    """(count,): the least value of each segment. Empty segments get any value."""
    if torch_scatter is not None:
        least: Tensor = torch_scatter.scatter_min(values, segment, dim_size=count)[0]
        return least
    return values.new_empty(count).scatter_reduce_(0, segment, values, "amin", include_self=False)


def _ascending(value: Tensor, *, flip: bool) -> Tensor:
    """A column whose least value is the best."""
    wide = value.double() if value.is_floating_point() else value.long()
    return -wide if flip else wide


def collapse(rows: Rows, dp_state: Tensor, model: Model, cut: float) -> Rows:
    """The undominated rows within the cut-off. ``dp_state`` numbers the (visited set, node) pairs from 0.

    In each DP state, the first row in lexicographic order is undominated; it removes those that it dominates, and so
    on. That takes as many rounds as the largest Pareto front has members, on ever fewer rows.
    """
    rule = model.rule
    if rule is None or not len(rows):
        return rows[where(rows.rank <= cut)]
    criteria = [_ascending(rows.values[name], flip=False) for name in rule.lower]
    criteria += [_ascending(rows.values[name], flip=True) for name in rule.higher]
    count = int(dp_state.max()) + 1
    if rule.equal:
        for name in rule.equal:
            kinds = rows.values[name].unique(return_inverse=True)[1]
            dp_state = (kinds * count + dp_state).unique(return_inverse=True)[1]
            count = int(dp_state.max()) + 1

    alive, winners, ranks = torch.arange(len(rows), device=dp_state.device), [], []
    while len(alive):
        segment = take(dp_state, alive)
        first, its_segment = alive, segment
        for column in (*criteria, rows.rank, rows.tie):
            keys = take(column, first)
            level = where(keys == take(segment_min(keys, its_segment, count), its_segment))
            first, its_segment = take(first, level), take(its_segment, level)
        champion = take(segment_min(first, its_segment, count), segment)
        beaten = torch.ones_like(alive, dtype=torch.bool)
        for column in criteria:
            beaten &= take(column, champion) <= take(column, alive)
        first, rank = where(champion == alive), take(rows.rank, alive)
        winners.append(take(alive, first))
        if model.score.inherit:
            best = segment_min(torch.where(beaten, rank, torch.inf), segment, count)
            ranks.append(take(best, take(segment, first)))
        # A DP state is finished once nothing within the cut-off is left in it.
        hopeful = torch.zeros(count, dtype=torch.bool, device=alive.device)
        hopeful.index_fill_(0, take(segment, where(~beaten & (rank <= cut))), True)
        alive = take(alive, where(~beaten & take(hopeful, segment)))

    kept = rows[torch.cat(winners)]
    if ranks:
        inherited = torch.cat(ranks)
        kept = attrs.evolve(kept, rank=inherited, base=kept.base + (inherited - kept.rank))
    return kept[where(kept.rank <= cut)]
