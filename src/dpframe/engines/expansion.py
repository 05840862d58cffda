"""Generating and scoring moves, for the tensor engine."""

from __future__ import annotations

import math
from typing import NamedTuple

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe.engines.base import MIXER, WORST
from dpframe.engines.collapse import collapse
from dpframe.engines.model import Model, Values
from dpframe.engines.part import FORGONE, Guide, Layout
from dpframe.engines.rows import Beam, Rows, take, where
from dpframe.model.actions import CLOSING, action_to, begins, node_of, way_of
from dpframe.model.instance import Array
from dpframe.model.partials import move_of
from dpframe.model.visited import VisitedTable


def _subset(values: Values, index: Tensor) -> Values:
    return {name: take(value, index) for name, value in values.items()}


class Closing(NamedTuple):
    """A state that has closed. The least is the best."""

    need: float
    cost: float
    rank: float
    """Where stops may be left out, many solutions cost the same, and the policy chooses among them."""
    tie: float
    row: int


class Expander:
    """One part and its guide on the model's device. Below, p counts parents, g their groups and m the entries."""

    def __init__(self, model: Model, layout: Layout, guide: Guide) -> None:
        self._model, self._guide, self._device = model, guide, model.problem.distance.device
        self.entries = len(layout.twin)
        self._path, self._bounds, self._first, self._last, self._twin, self._owner = (
            self._tensor(table).long() for table in layout[:6]
        )
        self._heat, self._leave, self._enter, self._price, self._inside = map(self._tensor, guide[1:6])
        self._pairs = self._tensor(guide.pairs)[:, : len(guide.loss)].double()
        self._loss = self._tensor(guide.loss).double()
        self._bytes = (torch.arange(256, device=self._device)[:, None] >> torch.arange(8, device=self._device)) % 2 == 1
        self._adjacent = self._unpack(self._tensor(guide.adjacent.view(np.int64)))
        self._starts_at_depot = model.problem.via_depot and layout.last[0] == 0
        self._penalty, self._need = self._tensor(guide.gaps.penalty), self._tensor(guide.gaps.need)
        self._forgone = self._owner == FORGONE if (layout.owner == FORGONE).any() else None
        self._has_chains = layout.bounds[self.entries] - layout.bounds[1] > self.entries - 1

    def _tensor(self, table: Array) -> Tensor:
        return torch.from_numpy(table).to(self._device)

    def _unpack(self, sets: Tensor) -> Tensor:
        """(g, words) -> (g, m) booleans."""
        octets = sets.contiguous().view(torch.uint8)[:, : (self.entries + 7) // 8]
        return take(self._bytes, octets.flatten().long()).view(len(sets), 8 * octets.shape[1])[:, : self.entries]

    def _visited(self, sets: Tensor, rows: Tensor) -> VisitedTable:
        owner = self._owner
        return VisitedTable(lambda: self._unpack(sets)[:, owner.clamp(min=0)] & (owner >= 0), rows, (), self._forgone)

    def begin(self) -> Beam:
        """The one state at the end of the fixed start."""
        zero = torch.zeros(1, dtype=torch.int64, device=self._device)
        nothing = VisitedTable(torch.arange(len(self._owner), device=self._device)[None] == 0, zero, (), self._forgone)
        feasible, values, _ = self._walk(self._model.start(), zero, nothing, 0, skip=0)
        base = torch.full((1,), self._guide.start, dtype=torch.float64, device=self._device)
        sets = zero.new_zeros(1, (self.entries + 63) // 64).index_fill_(1, zero, 1)
        return Beam(Rows(base, zero, base, zero, zero, values)[where(feasible)], zero[where(feasible)], sets)

    def _walk(
        self, values: Values, node: Tensor, visited: VisitedTable, entry: int, *, skip: int
    ) -> tuple[Tensor, Values, VisitedTable]:
        """Follow one entry's path, or the fixed end. Rows that turn infeasible keep their last values."""
        feasible = torch.ones_like(node, dtype=torch.bool)
        for action in self._path[self._bounds[entry] + skip : self._bounds[entry + 1]]:
            move = move_of(action.expand_as(node))
            allowed, after = self._model.advance(values, node, visited, move)
            feasible &= allowed
            values = {name: torch.where(feasible, after[name], value) for name, value in values.items()}
            node, visited = move.to, visited.plus(move.to)
        return feasible, values, visited

    def expand(self, beam: Beam, parents: slice, step: int, cut: float) -> tuple[Rows, Tensor]:
        """All feasible moves to the DP states that some move reaches within the cut-off, and each one's DP state."""
        guide, rows = self._guide, beam.rows[parents]
        lowest = int(beam.group[parents.start])
        group = beam.group[parents] - lowest
        sets = beam.sets[lowest : lowest + int(group[-1]) + 1]
        visited, origin = self._unpack(sets), node_of(rows.choice)

        # (g, m): how the potential and the prices change with each entry.
        loss = self._loss - visited.double() @ self._pairs if len(self._pairs) else self._loss.expand_as(visited)
        change = guide.loss_weight * loss - self._price
        free, heats, moves = ~take(visited, group), [], []
        local_ways, free_ways = self._model.ways_by_reach(first=self._starts_at_depot and step == 0)
        if local_ways:
            direct = free & take(self._adjacent, origin)
            stranded = direct.view(torch.uint8).amax(dim=1, keepdim=True) == 0
            parent, entry = (direct | (free & stranded)).nonzero().T.contiguous()
            moves += [(parent, action_to(entry, way)) for way in local_ways]
            heats += [take(self._heat.flatten(), take(origin, parent) * self.entries + entry).double()] * len(
                local_ways
            )
        if free_ways:
            leave = take(self._leave, origin)
            slope, offset = leave * guide.via_product + guide.via_sum, leave * guide.via_sum
            if guide.cost_weight == 0 and self._model.score.estimate is None:
                free = free & take(self._in_reach(rows.base, group, change, slope, offset, moves, heats, cut), group)
            parent, entry = free.nonzero().T.contiguous()
            moves += [(parent, action_to(entry, way)) for way in free_ways]
            heats += [take(self._enter, entry) * take(slope, parent) + take(offset, parent)] * len(free_ways)
        parent, choice = map(torch.cat, zip(*moves, strict=True))
        entry, its_group = node_of(choice), take(group, parent)
        cell = its_group * self.entries + entry
        base = take(rows.base, parent) + (take(change.flatten(), cell) - guide.heat_weight * torch.cat(heats))
        if not len(parent):
            return rows[:0], parent

        seen, to = self._visited(sets, its_group), take(self._first, entry)
        node = take(take(self._last, origin), parent)
        feasible, values = self._model.advance(
            _subset(rows.values, parent), node, seen, move_of(action_to(to, way_of(choice)))
        )
        index = where(feasible)
        parent, choice, cell, base, to, its_group = (
            take(column, index) for column in (parent, choice, cell, base, to, its_group)
        )
        values = _subset(values, index)
        rank = self._rank(values, to, self._visited(sets, its_group).plus(to), base)

        reached = torch.zeros(change.numel(), dtype=torch.bool, device=self._device)
        reached.index_fill_(0, take(cell, where(rank <= cut)), True)
        index = where(take(reached, cell))
        parent, choice = take(parent, index), take(choice, index)
        tie = (take(rows.tie, parent) + choice + 1) * MIXER
        candidates = Rows(
            take(rank, index),
            tie ^ (tie >> 29),
            take(base, index),
            parent + parents.start,
            choice,
            _subset(values, index),
        )
        dp_state = take(reached.cumsum(0), take(cell, index)) - 1
        if self._has_chains:
            index = where(self._finish_chains(candidates, beam))
            return candidates[index], take(dp_state, index)
        return candidates, dp_state

    def _in_reach(
        self,
        base: Tensor,
        group: Tensor,
        change: Tensor,
        slope: Tensor,
        offset: Tensor,
        direct: list[tuple[Tensor, Tensor]],
        heats: list[Tensor],
        cut: float,
    ) -> Tensor:
        """(g, m): the DP states that a move might reach within the cut-off. Where the score needs nothing from the
        hooks, this spares them most of the moves via the depot."""
        weight, count = self._guide.heat_weight, len(change)
        limit = cut + 1e-9 * (1 + abs(cut))

        def least(values: Tensor) -> Tensor:
            return values.new_empty(count).scatter_reduce_(0, group, values, "amin", include_self=False)[:, None]

        reach = torch.addcmul(change, least(-weight * slope), self._enter) <= limit - least(base - weight * offset)
        for (parent, choice), heat in zip(direct, heats, strict=True):
            cell = take(group, parent) * self.entries + node_of(choice)
            rank = take(base, parent) + take(change.flatten(), cell) - weight * heat
            reach.view(-1).index_fill_(0, take(cell, where(rank <= limit)), True)
        return reach

    def _rank(self, values: Values, node: Tensor, visited: VisitedTable, base: Tensor) -> Tensor:
        rank = base + self._guide.cost_weight * values["cost"].double()
        term = self._model.estimate(values, node, visited) if len(node) else None
        return rank if term is None else rank + term.nan_to_num(WORST).clamp(-WORST, WORST)

    def _finish_chains(self, rows: Rows, beam: Beam) -> Tensor:
        """Take the rows, in place, from the first node of their entry to its last. Returns which are feasible."""
        entries, feasible = node_of(rows.choice), torch.ones_like(rows.choice, dtype=torch.bool)
        for entry in entries[self._first[entries] != self._last[entries]].unique().tolist():
            index = where(entries == entry)
            node = self._first[entry].expand_as(index)
            visited = self._visited(beam.sets, beam.group[rows.parent[index]]).plus(node)
            feasible[index], values, visited = self._walk(_subset(rows.values, index), node, visited, entry, skip=1)
            for name, value in values.items():
                rows.values[name][index] = value
            rows.base[index] -= self._inside[entry]
            # A chain ranks no better than its first node, which is all that the cut-off has been tested on.
            rank = self._rank(values, self._last[entry].expand_as(index), visited, rows.base[index])
            rows.rank[index] = rank.maximum(rows.rank[index])
        return feasible

    def regroup(self, beam: Beam, rows: Rows) -> Beam:
        """The next beam: ``rows`` sorted by visited set."""
        sets, entry = take(beam.sets, take(beam.group, rows.parent)), node_of(rows.choice)
        for visited in (entry, take(self._twin, entry)):
            word = (visited >> 6)[:, None]
            sets.scatter_(1, word, sets.gather(1, word) | (1 << (visited & 63))[:, None])
        order = torch.arange(len(rows), device=self._device)
        for word in sets.T:
            order = take(order, take(word, order).argsort(stable=True))
        sets = take(sets, order)
        opens = torch.cat([sets.new_ones(1, dtype=torch.bool), (sets[1:] != sets[:-1]).any(dim=1)])
        return Beam(rows[order], opens.cumsum(0) - 1, take(sets, where(opens)))

    def thin(self, beam: Beam) -> Beam:
        """Where the node does not matter, all states of a group are rivals."""
        rows = beam.rows
        numbered = attrs.evolve(rows, parent=torch.arange(len(rows), device=self._device))
        kept = collapse(numbered, beam.group, self._model, math.inf).parent.sort().values
        return Beam(rows[kept], take(beam.group, kept), beam.sets)

    def close(self, beam: Beam) -> Closing | None:
        """Take each state that leaves out no more than it may through the fixed end and back to node 0: the best."""
        gaps, rows = self._guide.gaps, beam.rows
        need = penalty = torch.zeros_like(rows.rank)
        if len(gaps.penalty):
            left = (~self._unpack(beam.sets)).double()
            need, penalty = (take(left @ weights, beam.group) for weights in (self._need, self._penalty))
        index = where((need <= gaps.most_need) & (penalty <= gaps.most_penalty))
        node = take(self._last, node_of(take(rows.choice, index)))
        end = self._path[self._bounds[-2] : self._bounds[-1]]
        if not len(index) or (len(end) and self._model.moves.beginning and not node[0] and not begins(end[0])):
            return None
        visited = self._visited(beam.sets, take(beam.group, index))
        feasible, values, visited = self._walk(_subset(rows.values, index), node, visited, self.entries, skip=0)
        node = node_of(end[-1]).expand_as(node) if len(end) else node
        allowed, values = self._model.advance(values, node, visited, move_of(torch.full_like(node, CLOSING)))
        order = rows.rank if len(gaps.penalty) else torch.zeros_like(rows.rank)
        keys = (
            take(need, index),
            values["cost"].double() + take(penalty, index),
            take(order, index),
            take(rows.tie, index),
        )
        best = where(feasible & allowed)
        if not len(best):
            return None
        for key in keys:
            best = take(best, where(take(key, best) == take(key, best).min()))
        least_need, cost, rank, tie = (key[best[0]].item() for key in keys)
        return Closing(least_need, cost, rank, int(tie), int(index[best[0]]))
