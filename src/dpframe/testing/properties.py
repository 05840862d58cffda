"""What must hold on every small problem, judged by the oracle. Each function raises ``Violation`` or returns."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from dpframe.engines.base import ESTIMATE
from dpframe.engines.compiled import CompiledEngine
from dpframe.engines.model import Model
from dpframe.engines.tensor import TensorEngine
from dpframe.errors import Infeasible, InvalidSolution, blaming
from dpframe.model.actions import CLOSING, node_of
from dpframe.model.instance import Array
from dpframe.model.partials import (
    dominates,
    path_of,
    routes_of,
    spell_ending,
    spell_move,
    spell_path,
    spell_solution,
    spell_values,
)
from dpframe.model.problem import Problem
from dpframe.model.scoring import Policy, Score
from dpframe.model.verification import checked_cost
from dpframe.runtime.budget import current_budget
from dpframe.search.preparation import Preparation
from dpframe.search.settings import Settings
from dpframe.testing.oracle import Layer, Tree, pick
from dpframe.testing.trial import Violation


def prepare(problem: Problem, policy: Policy | str | None) -> tuple[Preparation, Model]:
    settings = Settings(policy=policy, heatmap="distance", dense=True, engine="tensor")
    prepared = Preparation(problem, settings, lambda _: None)
    return prepared, Model(prepared.problem, prepared.score, policy=prepared.policy_name)


def _close(ours: Array | float, theirs: Array | float) -> Array:
    """As closely as ``solve`` asks the hooks and the checker to agree."""
    return np.asarray(np.isclose(ours, theirs, rtol=1e-6, atol=1e-9))


def _whole(tree: Tree, row: int | np.integer) -> str:
    return spell_solution(tree.solutions[row], tree.moves)


def hooks_match_checker(problem: Problem) -> None:
    tree, culprit = Tree(Model(problem, Score(), dominance=False)), f"plugin {problem.name}"
    costs, refusals = np.full(len(tree.costs), math.inf), {}
    for row, actions in enumerate(tree.solutions):
        try:
            with blaming(f"{culprit}, check{' of a solution without routes' * (not len(actions))}"):
                costs[row] = checked_cost(problem, routes_of(actions, tree.moves), tree.moves)
        except InvalidSolution as refusal:
            refusals[row] = str(refusal)
    for row in np.flatnonzero(~_close(tree.costs, costs))[:1]:
        solution = f"  solution  {_whole(tree, row)}\n"
        if row in refusals:
            raise Violation(
                f"{culprit}: feasible_actions allows a solution that check refuses\n"
                f"{solution}  check says: {refusals[row]}"
            )
        if tree.costs[row] != math.inf:
            ours, theirs = tree.costs[row] - tree.penalties[row], costs[row] - tree.penalties[row]
            raise Violation(
                f"{culprit}: feasible_actions and check disagree on a cost\n"
                f"{solution}  the moves add up to {ours:.10g}, but check returns {theirs:.10g}"
            )
        allowed, values = tree.last_allowed(tree.solutions[row])
        path, action = path_of(allowed, tree.moves), int(np.append(tree.solutions[row], CLOSING)[len(allowed)])
        hint = "\n  The problem has no check method of its own to state its constraints."
        raise Violation(
            f"{culprit}: feasible_actions forbids a solution that check accepts at cost {costs[row]:.10g}\n"
            f"{solution}  after     {spell_path(path)}  ({spell_values(values)})\n"
            f"  {spell_move(path[-1], action, tree.moves)} is forbidden{hint * (type(problem).check is Problem.check)}"
        )
    try:
        with blaming(f"{culprit}, precheck"):
            problem.precheck()
    except Infeasible as reason:
        if costs.min() < math.inf:
            valid = _whole(tree, costs.argmin())
            raise Violation(f"{culprit}: precheck says that {reason}, but check accepts {valid}") from None


def dominance_is_sound(problem: Problem) -> None:
    model = Model(problem, Score())
    tree, rule = Tree(model), model.rule
    assert rule is not None
    for depth, layer in enumerate(tree.layers[1:], 1):
        endings = tree.endings(depth)[layer.alive]
        columns = {name: value.numpy(force=True) for name, value in layer.values.items()}
        for kept, discarded in _rivals(layer, rule.same_node):
            wins = dominates(rule, *({name: columns[name][rows] for name in columns} for rows in (kept, discarded)))
            kept, discarded = kept[wins], discarded[wins]
            ours, theirs = endings[kept], endings[discarded]
            for pair, ending in np.argwhere((ours > theirs) & ~_close(ours, theirs))[:1]:
                raise Violation(_unsound(problem, tree, depth, kept[pair], discarded[pair], ending))


def _rivals(layer: Layer, same_node: bool) -> Iterator[tuple[Array, Array]]:
    """All pairs of living rows with the same visited set, and the same node if that matters, a block at a time."""
    nodes = node_of(layer.actions[layer.alive])
    dp_states = np.column_stack([np.sort(nodes, axis=1), nodes[:, -1] * same_node])
    numbers = np.unique(dp_states, axis=0, return_inverse=True)[1].ravel()
    for start in range(0, len(numbers), 256):
        ours, theirs = np.nonzero(numbers[start : start + 256, None] == numbers)
        yield ours + start, theirs


def _unsound(problem: Problem, tree: Tree, depth: int, kept: int, discarded: int, ending: int) -> str:
    layer, moves = tree.layers[depth], tree.moves
    rows = layer.alive[[kept, discarded]]
    paths = [path_of(actions, moves) for actions in layer.actions[rows]]
    lines = [f"plugin {problem.name}, hook dominance_rule: it discards a partial solution that can end better"]
    for label, path, row in zip(("kept     ", "discarded"), paths, (kept, discarded), strict=True):
        lines.append(f"  {label}  {spell_path(path)}  ({spell_values(pick(layer.values, np.array([row])))})")
    actions = tree.completed(depth, rows[1], ending)
    rest = path_of(actions, moves, closed=True).since(len(paths[1]) - 1)
    completion = f"The completion {spell_path(rest)}" if len(rest) > 1 else "The closing move"
    ours, theirs = tree.endings(depth)[rows, ending]
    lines.append(
        f"  {completion} {spell_ending(theirs)} after the discarded one, but {spell_ending(ours)} after the kept one."
    )
    if paths[0][-1] != paths[1][-1]:
        lines.append("  They stand at different nodes, and are rivals because the rule has same_node=False.")
    return "\n".join(lines)


def _unlimited(engine: TensorEngine | CompiledEngine, prepared: Preparation, tree: Tree) -> float:
    outcome = engine.run(prepared.layout, prepared.guide, len(tree.layers[-1].actions) + 1, current_budget())
    return math.inf if outcome.need else outcome.cost


def _found(cost: float) -> str:
    return "no solution" if cost == math.inf else f"cost {cost:.10g}"


def search_is_exact(problem: Problem, policy: Policy | str | None) -> None:
    prepared, model = prepare(problem, policy)
    tree = Tree(model)
    best = int(tree.costs.argmin())
    for dominance in (False, True):
        engine = TensorEngine(Model(prepared.problem, model.score, dominance=dominance, policy=prepared.policy_name))
        cost = _unlimited(engine, prepared, tree)
        if not _close(cost, tree.costs[best]):
            optimum = f" with {_whole(tree, best)}" * bool(tree.costs[best] < math.inf)
            raise Violation(
                f"plugin {problem.name}: an unlimited beam {'with' if dominance else 'without'} dominance finds "
                f"{_found(cost)}, but exhaustive search finds {_found(tree.costs[best])}{optimum}"
            )


def engines_agree(prepared: Preparation, model: Model) -> None:
    tree, tensor, compiled = Tree(model), TensorEngine(model), CompiledEngine(model)
    culprit = f"plugin {model.problem.name} with policy {prepared.policy_name}: the engines disagree"
    costs = np.array([compiled.replay(actions)[0] for actions in tree.solutions]) + tree.penalties
    for row in np.flatnonzero(~_close(costs, tree.costs))[:1]:
        raise Violation(
            f"{culprit}\n  {_whole(tree, row)} {spell_ending(tree.costs[row])} on the tensor engine, "
            f"but {spell_ending(costs[row])} on the compiled one"
        )
    if costs.min() < math.inf:
        best = costs.argmin()
        eager, lowered = (engine.replay(tree.solutions[best])[1][ESTIMATE, :-1] for engine in (tensor, compiled))
        if not np.allclose(eager, lowered, rtol=1e-5, atol=1e-6):
            raise Violation(
                f"{culprit}\n  along {_whole(tree, best)} the estimates are {eager.tolist()} on the tensor engine, "
                f"but {lowered.tolist()} on the compiled one"
            )
    ours, theirs = _unlimited(tensor, prepared, tree), _unlimited(compiled, prepared, tree)
    if not _close(ours, theirs):
        raise Violation(
            f"{culprit}\n  an unlimited beam finds {_found(ours)} on the tensor engine, "
            f"but {_found(theirs)} on the compiled one"
        )
