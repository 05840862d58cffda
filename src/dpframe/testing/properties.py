"""What must hold on every small problem, judged by the oracle. Each function raises ``Violation`` or returns."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

import numpy as np

from dpframe.engines.base import ESTIMATE
from dpframe.engines.compiled import CompiledEngine
from dpframe.engines.model import Model
from dpframe.engines.tensor import TensorEngine
from dpframe.errors import Infeasible, InvalidSolution, blaming
from dpframe.model.actions import node_of
from dpframe.model.instance import Array
from dpframe.model.partials import dominates, path_of, spell_ending, spell_move, spell_path, spell_values
from dpframe.model.problem import Problem
from dpframe.model.result import Routes
from dpframe.model.scoring import Policy, Score
from dpframe.model.verification import checked_cost
from dpframe.runtime.budget import current_budget
from dpframe.search.preparation import Preparation
from dpframe.search.record import routes_of
from dpframe.search.settings import Settings
from dpframe.testing.oracle import Layer, Tree, pick, sequences
from dpframe.testing.trial import Violation


def prepare(problem: Problem, policy: Policy | str | None) -> tuple[Preparation, Model]:
    settings = Settings(policy=policy, heatmap="distance", dense=True, engine="tensor")
    prepared = Preparation(problem, settings, lambda _: None)
    return prepared, Model(prepared.problem, prepared.score, policy=prepared.policy_name)


def _close(ours: Array | float, theirs: Array | float) -> Array:
    """As closely as ``solve`` asks the hooks and the checker to agree."""
    return np.asarray(np.isclose(ours, theirs, rtol=1e-6, atol=1e-9))


def _whole(actions: Array) -> str:
    return spell_path([*path_of(actions), 0])


def hooks_match_checker(problem: Problem) -> None:
    tree, culprit = Tree(Model(problem, Score(), dominance=False)), f"plugin {problem.name}"
    costs, refusals = np.full(len(tree.costs), math.inf), {}
    with blaming(f"{culprit}, check"):
        for row, routes in enumerate(_all_routes(problem.size, bool(problem.via_depot))):
            try:
                costs[row] = checked_cost(problem, [list(route) for route in routes])
            except InvalidSolution as refusal:
                refusals[row] = str(refusal)
    for row in np.flatnonzero(~_close(tree.costs, costs))[:1]:
        solution = f"  solution  {_whole(tree.complete[row])}\n"
        if row in refusals:
            raise Violation(
                f"{culprit}: feasible_actions allows a solution that check refuses\n"
                f"{solution}  check says: {refusals[row]}"
            )
        if tree.costs[row] != math.inf:
            raise Violation(
                f"{culprit}: feasible_actions and check disagree on a cost\n"
                f"{solution}  the moves add up to {tree.costs[row]:.10g}, but check returns {costs[row]:.10g}"
            )
        allowed, values = tree.last_allowed(row)
        path, action = path_of(allowed), int(np.append(tree.complete[row], 0)[len(allowed)])
        hint = "\n  The problem has no check method of its own to state its constraints."
        raise Violation(
            f"{culprit}: feasible_actions forbids a solution that check accepts at cost {costs[row]:.10g}\n"
            f"{solution}  after     {spell_path(path)}  ({spell_values(values)})\n"
            f"  {spell_move(path[-1], action)} is forbidden{hint * (type(problem).check is Problem.check)}"
        )
    try:
        with blaming(f"{culprit}, precheck"):
            problem.precheck()
    except Infeasible as reason:
        if costs.min() < math.inf:
            valid = _whole(tree.complete[costs.argmin()])
            raise Violation(f"{culprit}: precheck says that {reason}, but check accepts {valid}") from None


@functools.cache
def _all_routes(size: int, via_depot: bool) -> list[Routes]:
    return [routes_of(actions) for actions in sequences(size, via_depot)[-2]]


def dominance_is_sound(problem: Problem) -> None:
    model = Model(problem, Score())
    tree, rule = Tree(model), model.rule
    assert rule is not None
    for layer in tree.layers[2:-1]:
        # (alive, completions): the final cost of each way to go on.
        endings = tree.costs.reshape(len(layer.actions), -1)[layer.alive]
        columns = {name: value.numpy(force=True) for name, value in layer.values.items()}
        for kept, discarded in _rivals(layer, problem.size):
            wins = dominates(rule, *({name: columns[name][rows] for name in columns} for rows in (kept, discarded)))
            kept, discarded = kept[wins], discarded[wins]
            ours, theirs = endings[kept], endings[discarded]
            for pair, ending in np.argwhere((ours > theirs) & ~_close(ours, theirs))[:1]:
                raise Violation(_unsound(problem, tree, layer, kept[pair], discarded[pair], ending))


def _rivals(layer: Layer, size: int) -> Iterator[tuple[Array, Array]]:
    """All pairs of living rows with the same visited set and node, a block at a time."""
    nodes = node_of(layer.actions[layer.alive])
    dp_state = (1 << nodes).sum(axis=1) * size + nodes[:, -1]
    for start in range(0, len(dp_state), 256):
        ours, theirs = np.nonzero(dp_state[start : start + 256, None] == dp_state)
        yield ours + start, theirs


def _unsound(problem: Problem, tree: Tree, layer: Layer, kept: int, discarded: int, ending: int) -> str:
    lines, block = [], len(tree.costs) // len(layer.actions)
    for label, row in (("kept     ", kept), ("discarded", discarded)):
        values = pick(layer.values, np.array([row]))
        lines.append(f"  {label}  {spell_path(path_of(layer.actions[layer.alive[row]]))}  ({spell_values(values)})")
    ours, theirs = layer.alive[[kept, discarded]] * block + ending
    rest = [*path_of(tree.complete[theirs]), 0][len(path_of(layer.actions[layer.alive[discarded]])) - 1 :]
    return "\n".join(
        [
            f"plugin {problem.name}, hook dominance_rule: it discards a partial solution that can end better",
            *lines,
            f"  The completion {spell_path(rest)} {spell_ending(tree.costs[theirs])} after the discarded one, "
            f"but {spell_ending(tree.costs[ours])} after the kept one.",
        ]
    )


def _unlimited(engine: TensorEngine | CompiledEngine, prepared: Preparation, tree: Tree) -> float:
    return engine.run(prepared.layout, prepared.guide, len(tree.costs) + 1, current_budget()).cost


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
            optimum = f" with {_whole(tree.complete[best])}" * bool(tree.costs[best] < math.inf)
            raise Violation(
                f"plugin {problem.name}: an unlimited beam {'with' if dominance else 'without'} dominance finds "
                f"{_found(cost)}, but exhaustive search finds {_found(tree.costs[best])}{optimum}"
            )


def engines_agree(prepared: Preparation, model: Model) -> None:
    tree, tensor, compiled = Tree(model), TensorEngine(model), CompiledEngine(model)
    culprit = f"plugin {model.problem.name} with policy {prepared.policy_name}: the engines disagree"
    costs = np.array([compiled.replay(actions)[0] for actions in tree.complete])
    for row in np.flatnonzero(~_close(costs, tree.costs))[:1]:
        raise Violation(
            f"{culprit}\n  {_whole(tree.complete[row])} {spell_ending(tree.costs[row])} on the tensor engine, "
            f"but {spell_ending(costs[row])} on the compiled one"
        )
    if costs.min() < math.inf:
        best = tree.complete[costs.argmin()]
        eager, lowered = (engine.replay(best)[1][ESTIMATE, :-1] for engine in (tensor, compiled))
        if not np.allclose(eager, lowered, rtol=1e-5, atol=1e-6):
            raise Violation(
                f"{culprit}\n  along {_whole(best)} the estimates are {eager.tolist()} on the tensor engine, "
                f"but {lowered.tolist()} on the compiled one"
            )
    ours, theirs = _unlimited(tensor, prepared, tree), _unlimited(compiled, prepared, tree)
    if not _close(ours, theirs):
        raise Violation(
            f"{culprit}\n  an unlimited beam finds {_found(ours)} on the tensor engine, "
            f"but {_found(theirs)} on the compiled one"
        )
