"""Exhaustive search that shares nothing with the engines: every move from every state, one hook call for each layer."""

from __future__ import annotations

import functools
import math
import zlib
from collections.abc import Callable

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe.errors import InputError
from dpframe.model.actions import CLOSING, action_to, begins, node_of
from dpframe.model.data.instance import Array
from dpframe.model.hooks import Model, Values
from dpframe.model.moves import Moves
from dpframe.model.partials import move_of, routes_of, spell_move, spell_state
from dpframe.model.problem import Problem
from dpframe.model.result import Routes
from dpframe.model.scoring import Score
from dpframe.model.state import State
from dpframe.model.visited import VisitedTable

MOST_STOPS = 8
MOST_MOVES = 200_000
"""The most moves from one layer. Enough for 9 nodes of a tour, or 7 with the paper's moves via the depot."""
SAMPLED_MOVES = 400
"""The same, in a search for just a few solutions."""
LAST_MOVES = 3
"""A search that cannot follow everything follows some states through this many last moves."""


def hooks_of(problem: Problem) -> Model:
    """Without a policy or dominance."""
    return Model(problem, Score(), dominance=False)


def rng_for(problem: Problem) -> np.random.Generator:
    """For what is sampled. It follows from the problem, so that a counterexample fails again."""
    return np.random.default_rng(zlib.crc32(problem.distance.numpy(force=True).tobytes()))


def require_small(moves: Moves) -> None:
    if (excess := len(moves.stops) - MOST_STOPS) > 0:
        raise InputError(
            f"exhaustive search takes at most {moves.size - excess} nodes of this problem, got {moves.size}"
        )


def ways_at(moves: Moves, depth: int) -> Array:
    """The ways open to a move after ``depth`` others. The first begins a route, if any move does."""
    ways = np.array(moves.ways, np.int64)
    return ways[begins(ways)] if moves.beginning and not depth else ways


def served(actions: Array, size: int) -> Array:
    """(rows, n) booleans for (rows, moves) actions."""
    seen = np.zeros((len(actions), size), bool)
    np.put_along_axis(seen, node_of(actions), True, axis=1)
    return seen


def penalties_of(actions: Array, moves: Moves) -> Array:
    """For each row, the penalties of the stops that it leaves out: infinite if one is required."""
    return np.asarray(np.where(served(actions, moves.size), 0, moves.penalties).sum(axis=1))


def extended(actions: Array, moves: Moves) -> tuple[Array, Array]:
    """Each row with each further action, in lexicographic order, and the row that each of these continues."""
    ways = ways_at(moves, actions.shape[1])
    rows, nodes = np.nonzero(moves.is_stop & ~served(actions, moves.size))
    parents = rows.repeat(len(ways))
    return np.column_stack([actions[parents], action_to(nodes[:, None], ways).ravel()]), parents


class Batch:
    """Partial solutions, each with a move to try."""

    def __init__(self, model: Model, actions: Array, values: Values) -> None:
        """``actions`` is (rows, moves so far + 1)."""
        self.model, self.actions, self.values = model, actions, values
        from_start = np.column_stack([np.zeros(len(actions), np.int64), actions])
        tables = node_of(from_start[:, -2]), served(from_start[:, :-1], model.moves.size), from_start[:, -1].copy()
        self.node, seen, action = (torch.from_numpy(table).to(values["cost"].device) for table in tables)
        self.visited, self.move = VisitedTable(seen, torch.arange(len(seen), device=seen.device)), move_of(action)

    def __getitem__(self, rows: Array) -> Batch:
        """A copy of some rows."""
        return Batch(self.model, self.actions[rows], pick(self.values, rows))

    def __str__(self) -> str:
        """For a single row."""
        before, moves = spell_state(self.actions[0, :-1], self.values, self.model.moves), self.model.moves
        return f"  after     {before}\n  {spell_move(int(self.node), int(self.actions[0, -1]), moves)}"

    def advance(self) -> tuple[Tensor, Values]:
        return self.model.advance(self.values, self.node, self.visited, self.move)


def closed(actions: Array) -> Array:
    return np.column_stack([actions, np.full(len(actions), CLOSING)])


def pick(values: Values, rows: Array) -> Values:
    index = torch.tensor(rows, dtype=torch.int64, device=values["cost"].device)
    return {name: value.index_select(0, index) for name, value in values.items()}


def numbered(columns: list[Array]) -> tuple[Array, Array]:
    """The first of each distinct row, in their order, and for each row the place of its like among those."""
    wide = (each.astype(np.float64 if each.dtype.kind == "f" else np.int64) for each in columns)
    table = np.column_stack([each.view(np.int64) for each in wide])
    rows = table.view(np.dtype((np.void, table.itemsize * table.shape[1])))[:, 0]
    _, first, inverse = np.unique(rows, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[inverse]


def dp_states(actions: Array, *, same_node: bool = True) -> Array:
    """For each row, a number that only those with the same visited set, and the same node if asked, share."""
    nodes = node_of(actions)
    places = np.cumsum(np.bincount(nodes.ravel()) > 0)
    sets = (2 ** places[nodes]).sum(axis=1)
    return np.asarray(sets * (nodes.max(initial=0) + 1) + nodes[:, -1] * same_node)


@attrs.frozen(eq=False)
class Layer:
    """The states that the hooks allow after the same number of moves."""

    actions: Array
    """(rows, moves): a way to each."""
    values: Values
    closed: Array
    """The cost of ending here, with the penalties. Infinite where that is not allowed."""
    parents: Array
    taken: Array
    children: Array
    """Each allowed move leads from one of ``parents`` in the layer before, by an action, to one of ``children``."""

    def __len__(self) -> int:
        return len(self.actions)

    @functools.cached_property
    def columns(self) -> dict[str, Array]:
        return {name: value.numpy(force=True) for name, value in self.values.items()}


class StateSpace:
    """All that the hooks allow, without dominance, as far as ``most_moves`` from each layer reach.

    With ``merge``, ways to the very same state share a row. A layer that is too large is cut short, and ``rng`` then
    decides who stays. ``advance`` may take the place of ``Batch.advance``.
    """

    def __init__(
        self,
        model: Model,
        most_moves: int = MOST_MOVES,
        rng: np.random.Generator | None = None,
        *,
        merge: bool = False,
        advance: Callable[[Batch], tuple[Tensor, Values]] = Batch.advance,
    ) -> None:
        self.model, self.moves, self._advance = model, model.moves, advance
        require_small(self.moves)
        nothing, stops = np.zeros(0, np.int64), len(self.moves.stops)
        self.layers = [self._layer(np.zeros((1, 0), np.int64), model.start(), nothing, nothing, nothing)]
        self._followed: list[int] = []
        """How many of each layer's rows, from the first on, have been expanded."""
        for depth in range(stops):
            last = self.layers[-1]
            room = max(most_moves // ((stops - depth) * len(ways_at(self.moves, depth))), 1)
            self._followed.append(min(len(last), room))
            actions, parents = extended(last.actions[:room], self.moves)
            allowed, values = self._allowed(actions, pick(last.values, parents))
            actions, rows, children = actions[allowed], np.arange(len(allowed)), np.arange(len(allowed))
            if merge and len(allowed):
                rows, children = numbered([dp_states(actions), *(each.numpy(force=True) for each in values.values())])
            # Later layers keep their parents' order, so the rows that come first here are followed to the end.
            if rng is not None and len(rows) and (not merge or depth < max(stops - LAST_MOVES, 2)):
                order = _rivals_together(actions[rows], rng) if merge else rng.permutation(len(rows))
                rows, children = rows[order], np.argsort(order)[children]
            self.layers.append(
                self._layer(actions[rows], pick(values, rows), parents[allowed], actions[:, -1], children)
            )
        self._followed.append(len(self.layers[-1]))
        self.complete = self._followed == [len(layer) for layer in self.layers]

    def _allowed(self, actions: Array, values: Values) -> tuple[Array, Values]:
        """The rows whose last action the hooks allow, and their values after it."""
        if not len(actions):
            return np.zeros(0, np.int64), values
        feasible, after = self._advance(Batch(self.model, actions, values))
        allowed = np.flatnonzero(feasible.numpy(force=True))
        return allowed, pick(after, allowed)

    def _layer(self, actions: Array, values: Values, *arcs: Array) -> Layer:
        costs, penalties = np.full(len(actions), math.inf), penalties_of(actions, self.moves)
        if len(ready := np.flatnonzero(penalties < math.inf)):
            allowed, after = self._allowed(closed(actions[ready]), pick(values, ready))
            costs[ready[allowed]] = after["cost"].numpy(force=True) + penalties[ready[allowed]]
        return Layer(actions, values, costs, *arcs)

    def state(self, depth: int, rows: Array) -> State:
        """What the hooks see of some rows."""
        batch = Batch(self.model, closed(self.layers[depth].actions[rows]), pick(self.layers[depth].values, rows))
        return self.model.state(batch.values, batch.node, batch.visited)

    def spell(self, depth: int, row: int) -> str:
        return spell_state(
            self.layers[depth].actions[row], pick(self.layers[depth].values, np.array([row])), self.moves
        )

    def solutions(self) -> tuple[list[Array], Array]:
        """The actions of each solution that was reached, those that serve fewer first, and the cost of each."""
        ends = [layer.closed < math.inf for layer in self.layers]
        actions = [row for layer, end in zip(self.layers, ends, strict=True) for row in layer.actions[end]]
        return actions, np.concatenate([layer.closed[end] for layer, end in zip(self.layers, ends, strict=True)])

    @functools.cached_property
    def endings(self) -> list[tuple[Array, Array]]:
        """By layer and row: the least final cost that was found, and whether all completions were tried."""
        endings = [(self.layers[-1].closed, np.ones(len(self.layers[-1]), bool))]
        for depth in reversed(range(len(self.layers) - 1)):
            layer, following, (later, known) = self.layers[depth], self.layers[depth + 1], endings[0]
            best, certain = layer.closed.copy(), np.arange(len(layer)) < self._followed[depth]
            np.minimum.at(best, following.parents, later[following.children])
            certain[following.parents[~known[following.children]]] = False
            endings.insert(0, (best, certain))
        return endings

    def completed(self, depth: int, row: int) -> Array:
        """The actions of a row, followed by those of its best completion."""
        actions, best = self.layers[depth].actions[row], self.endings[depth][0][row]
        while self.layers[depth].closed[row] != best:
            following = self.layers[depth + 1]
            moves = np.flatnonzero(following.parents == row)
            move = moves[self.endings[depth + 1][0][following.children[moves]].argmin()]
            actions, row, depth = np.append(actions, following.taken[move]), following.children[move], depth + 1
        return np.asarray(actions)


def _rivals_together(actions: Array, rng: np.random.Generator) -> Array:
    """A random order of the rows, in which those with the same visited set are neighbours."""
    sets = np.unique(dp_states(actions, same_node=False), return_inverse=True)[1]
    return np.argsort(rng.permutation(len(sets))[sets] + rng.random(len(sets)))


def whole_space(problem: Problem) -> StateSpace:
    space = StateSpace(hooks_of(problem))
    if not space.complete:
        raise InputError(f"exhaustive search takes at most {MOST_MOVES:,} moves from a layer; {problem!r} has more")
    return space


def solutions(problem: Problem) -> list[tuple[float, Routes]]:
    """(cost, routes) of every solution that the hooks allow, the cheapest first. Each order of routes counts."""
    space = whole_space(problem)
    actions, costs = space.solutions()
    return [(float(costs[row]), routes_of(actions[row], space.moves)) for row in np.argsort(costs, kind="stable")]
