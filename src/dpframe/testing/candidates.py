"""The would-be solutions on which hooks and checker are compared: all of them, or a sample where there are too many."""

import math

import numpy as np

from dpframe.model.actions import CLOSING, action_to, begins, node_of, way_of
from dpframe.model.data.instance import Array
from dpframe.model.hooks import Model
from dpframe.model.moves import Moves
from dpframe.testing.oracle import Batch, StateSpace, extended, penalties_of, pick, require_small, ways_at

SAMPLE = 60
"""The size of a sample. A third of it is allowed by the hooks, and the rest differs from that by a move or two."""
BROAD_MOVES = 1500
"""The most moves from a layer in the search for allowed solutions."""


def orders(moves: Moves, stops: int) -> int:
    """In how many ways that many stops can all be served."""
    return int(math.factorial(stops) * (len(moves.beginning) or len(moves.kinds)) * len(moves.kinds) ** (stops - 1))


def candidates(model: Model, most: int, rng: np.random.Generator) -> list[Array]:
    """Sequences of actions that serve each required stop, allowed or not. Those that serve fewer come first."""
    moves = model.moves
    require_small(moves)
    if orders(moves, len(moves.stops)) > most:
        return _sample(model, rng)
    layers = [np.zeros((1, 0), np.int64)]
    for _ in moves.stops:
        layers.append(extended(layers[-1], moves)[0])
    return [row for layer in layers for row in layer[penalties_of(layer, moves) < math.inf]]


def _sample(model: Model, rng: np.random.Generator) -> list[Array]:
    """A wrong hook errs at the edge of what it allows, where random sequences seldom are."""
    moves, space = model.moves, StateSpace(model, BROAD_MOVES, rng)
    allowed = space.solutions()[0]
    chosen = [allowed[row] for row in rng.permutation(len(allowed))[: SAMPLE // 3]]
    # Where the hooks allow nothing, the sample begins as the partial solutions do that get furthest.
    furthest = next(layer.actions for layer in reversed(space.layers) if len(layer))
    starts = chosen or [_filled(row, moves, rng) for row in furthest[: SAMPLE // 3]]
    sample = {tuple(row.tolist()) for row in starts}
    for row in rng.integers(len(starts), size=SAMPLE - len(sample)):
        changed = _changed(starts[row], moves, rng)
        sample.add(tuple((_changed(changed, moves, rng) if rng.random() < 0.3 else changed).tolist()))
    return [np.array(row, np.int64) for row in sorted(sample, key=lambda row: (len(row), row))]


def _filled(actions: Array, moves: Moves, rng: np.random.Generator) -> Array:
    for stop in rng.permutation(np.setdiff1d(moves.stops, node_of(actions))):
        actions = np.append(actions, action_to(stop, rng.choice(ways_at(moves, len(actions)))))
    return actions


def _changed(actions: Array, moves: Moves, rng: np.random.Generator) -> Array:
    """With one stop moved, swapped, added or left out, or reached by another kind of move."""
    nodes, ways = node_of(actions).tolist(), way_of(actions).tolist()
    one, other = rng.integers(max(len(nodes), 1), size=2)
    change, left_out = rng.integers(4), sorted(set(moves.stops.tolist()) - set(nodes))
    if left_out and (change == 0 or not nodes):
        nodes.insert(one, rng.choice(left_out))
        ways.insert(min(one + 1, len(ways)), ways_at(moves, len(ways))[0])
    elif change == 0 and not moves.required[nodes[one]]:
        del nodes[one], ways[one]
    elif change == 1:
        nodes.insert(other, nodes.pop(one))
    elif change == 2:
        nodes[one], nodes[other] = nodes[other], nodes[one]
    else:
        ways[one] = ways_at(moves, one)[0] if rng.random() < 0.3 else rng.choice(ways_at(moves, one))
    if ways and moves.beginning and not begins(ways[0]):
        ways[0] = rng.choice(ways_at(moves, 0))
    return np.asarray(action_to(np.array(nodes, np.int64), np.array(ways, np.int64)))


def replay(model: Model, solutions: list[Array]) -> tuple[Array, Batch]:
    """The cost of each by the hooks, with the penalties, or infinity; and the last moves that were tried."""
    lengths = np.array([len(solution) for solution in solutions])
    actions = np.full((len(solutions), lengths.max() + 1), CLOSING, np.int64)
    actions[np.arange(actions.shape[1]) < lengths[:, None]] = np.concatenate(solutions)
    costs, rows = np.full(len(solutions), math.inf), np.arange(len(solutions))
    values, depth = pick(model.start(), np.zeros_like(rows)), 0
    while len(rows):
        batch = Batch(model, actions[rows, : depth + 1], values)
        feasible, values = batch.advance()
        passed, closing = feasible.numpy(force=True), lengths[rows] == depth
        costs[rows[passed & closing]] = values["cost"].numpy(force=True)[passed & closing]
        rows, values, depth = rows[passed & ~closing], pick(values, np.flatnonzero(passed & ~closing)), depth + 1
    return costs + penalties_of(actions, model.moves), batch
