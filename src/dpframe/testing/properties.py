"""What must hold on every small problem, judged by the oracle. Each function raises ``Violation`` or returns."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from dpframe.engines.base import ESTIMATE
from dpframe.engines.cpu import CompiledEngine
from dpframe.engines.tensor import TensorEngine
from dpframe.errors import Infeasible, InvalidSolution, PluginError, blaming
from dpframe.model.actions import DIRECT, action_to, begins, node_of, way_of
from dpframe.model.answers import run_precheck
from dpframe.model.data.instance import Array
from dpframe.model.hooks import Model
from dpframe.model.moves import Moves
from dpframe.model.partials import routes_of, spell_ending, spell_solution
from dpframe.model.problem import Problem
from dpframe.model.result import Result
from dpframe.model.rules.composite import Composite
from dpframe.model.scoring import Policy
from dpframe.model.timing.details import with_details
from dpframe.model.verification import checked_cost
from dpframe.runtime.budget import current_budget
from dpframe.search.preparation import Preparation
from dpframe.search.settings import Settings
from dpframe.testing.candidates import SAMPLE, candidates, orders, replay
from dpframe.testing.oracle import SAMPLED_MOVES, StateSpace, hooks_of, penalties_of, rng_for
from dpframe.testing.trial import Violation

TIMED = 4
"""The solutions of one instance that get a timetable."""


def prepare(problem: Problem, policy: Policy | str | None, *, quick: bool = False) -> tuple[Preparation, Model]:
    """If ``quick``, the cost stands in for dpframe's own default policy, which takes longer to derive than a check."""
    if quick and policy is None and type(problem).scoring_policy is Problem.scoring_policy:
        policy = "cost"
    settings = Settings(policy=policy, heatmap="distance", dense=True, engine="tensor")
    prepared = Preparation(problem, settings, lambda _: None)
    return prepared, Model(prepared.problem, prepared.score, policy=prepared.policy_name)


def mostly(problem: Problem) -> bool:
    """True of seven problems in eight, and the same each time that one is drawn."""
    return bool(rng_for(problem).integers(8))


def close(ours: Array | float, theirs: Array | float) -> Array:
    """As closely as ``solve`` asks the hooks and the checker to agree."""
    return np.asarray(np.isclose(ours, theirs, rtol=1e-6, atol=1e-9))


def verdicts(problem: Problem, solutions: list[Array], moves: Moves) -> tuple[Array, dict[int, str]]:
    """The checker's cost of each solution, or infinity, and by row its reason for each refusal."""
    costs, refusals = np.full(len(solutions), math.inf), {}
    plans = [routes_of(actions, moves) for actions in solutions]
    if isinstance(problem, Composite):
        distinct = {(*route, getattr(route, "kinds", None)): route for routes in plans for route in routes}
        with blaming(f"plugin {problem.name}, check"):
            problem.expect_routes(distinct.values())
    for row, routes in enumerate(plans):
        try:
            costs[row] = checked_cost(problem, routes, moves)
        except InvalidSolution as refusal:
            refusals[row] = str(refusal)
    return costs, refusals


def hooks_match_checker(problem: Problem, most: int) -> bool:
    """Returns whether all solutions were compared, and not just a sample."""
    model, culprit = hooks_of(problem), f"plugin {problem.name}"
    moves, solutions = model.moves, candidates(model, most, rng_for(problem))
    hooks, (costs, refusals) = replay(model, solutions)[0], verdicts(problem, solutions, moves)
    wrong = ~close(hooks, costs)
    if problem.simplification:
        wrong &= hooks < math.inf
    if wrong.any():
        row = int(wrong.argmax())
        solution = f"  solution  {spell_solution(solutions[row], moves)}\n"
        if row in refusals:
            raise Violation(
                f"{culprit}: feasible_actions allows a solution that check refuses\n"
                f"{solution}  check says: {refusals[row]}"
            )
        if hooks[row] != math.inf:
            ours, theirs = np.array([hooks[row], costs[row]]) - penalties_of(solutions[row][None], moves)
            raise Violation(
                f"{culprit}: feasible_actions and check disagree on a cost\n"
                f"{solution}  the moves add up to {ours:.10g}, but check returns {theirs:.10g}"
            )
        raise Violation(
            f"{culprit}: feasible_actions forbids a solution that check accepts at cost {costs[row]:.10g}\n"
            f"{solution}{replay(model, [solutions[row]])[1]} is forbidden\n"
            "  If that is meant, have check refuse it too, or say so in the problem's simplification."
        )
    try:
        run_precheck(problem)
    except Infeasible as reason:
        if costs.min() < math.inf:
            valid = spell_solution(solutions[costs.argmin()], moves)
            raise Violation(f"{culprit}: precheck says that {reason}, but check accepts {valid}") from None
    return orders(moves, len(moves.stops)) <= most


def asymmetry(problem: Problem, most: int) -> str:
    """A solution that is not as good with one of its routes backwards, though ``symmetric`` says so, or nothing."""
    with blaming(f"plugin {problem.name}, symmetric"):
        if not problem.symmetric:
            return ""
    model, rng = hooks_of(problem), rng_for(problem)
    solutions, costs = StateSpace(model, most, rng).solutions()
    pairs = [(row, back) for row in rng.permutation(len(costs))[:SAMPLE] for back in _reversed(solutions[row])]
    if not pairs:
        return ""
    rows, turned = [row for row, _ in pairs], [back for _, back in pairs]
    backwards = verdicts(problem, turned, model.moves)[0] if problem.simplification else replay(model, turned)[0]
    if (same := close(costs[rows], backwards)).all():
        return ""
    pair = same.argmin()
    there = f"{spell_solution(solutions[rows[pair]], model.moves)} {spell_ending(costs[rows[pair]])}"
    return f"{there}, but {spell_solution(turned[pair], model.moves)} {spell_ending(backwards[pair])}"


def _reversed(actions: Array) -> Iterator[Array]:
    """The solution with one route backwards, for each route that goes plainly from stop to stop."""
    starts = [0, *(np.flatnonzero(begins(actions[1:])) + 1), len(actions)]
    for start, end in itertools.pairwise(starts):
        if end - start > 1 and (way_of(actions[start + 1 : end]) == DIRECT).all():
            route = action_to(node_of(actions[start:end])[::-1], way_of(actions[start:end]))
            yield np.concatenate([actions[:start], route, actions[end:]])


def _unlimited(engine: TensorEngine | CompiledEngine, prepared: Preparation, space: StateSpace) -> float:
    """``space`` is complete, and so no layer of the beam is wider than its own."""
    outcome = engine.run(prepared.layout, prepared.guide, max(map(len, space.layers)) + 1, current_budget())
    return math.inf if outcome.need else outcome.cost


def _found(cost: float) -> str:
    return "no solution" if cost == math.inf else f"cost {cost:.10g}"


def search_is_exact(problem: Problem, most_moves: int, policy: Policy | str | None) -> bool:
    """Returns whether the problem was small enough to tell."""
    prepared, model = prepare(problem, policy, quick=mostly(problem))
    space = StateSpace(model, most_moves)
    if not space.complete:
        return False
    best = space.endings[0][0][0]
    # Under a simplification, the hooks may not offer a dominator the completion that the rule counts on.
    for dominance in (False,) if problem.simplification else (False, True):
        engine = TensorEngine(Model(prepared.problem, model.score, dominance=dominance, policy=prepared.policy_name))
        cost = _unlimited(engine, prepared, space)
        if not close(cost, best):
            optimum = f" with {spell_solution(space.completed(0, 0), model.moves)}" if best < math.inf else ""
            raise Violation(
                f"plugin {problem.name}: an unlimited beam {'with' if dominance else 'without'} dominance finds "
                f"{_found(cost)}, but exhaustive search finds {_found(best)}{optimum}"
            )
    return True


def engines_agree(prepared: Preparation, model: Model, most: int, most_moves: int) -> None:
    tensor, compiled, moves = TensorEngine(model), CompiledEngine(model), model.moves
    culprit = f"plugin {model.problem.name} with policy {prepared.policy_name}: the engines disagree"
    solutions = [actions.astype(model.moves.action_type) for actions in candidates(model, most, rng_for(model.problem))]
    hooks = replay(model, solutions)[0]
    costs = np.array([compiled.replay(actions)[0] + penalties_of(actions[None], moves)[0] for actions in solutions])
    if (wrong := ~close(costs, hooks)).any():
        row = wrong.argmax()
        raise Violation(
            f"{culprit}\n  {spell_solution(solutions[row], moves)} {spell_ending(hooks[row])} on the tensor "
            f"engine, but {spell_ending(costs[row])} on the compiled one"
        )
    if costs.min() < math.inf:
        best = solutions[costs.argmin()]
        eager, lowered = (engine.replay(best)[1][ESTIMATE, :-1] for engine in (tensor, compiled))
        if not np.allclose(eager, lowered, rtol=1e-5, atol=1e-6):
            raise Violation(
                f"{culprit}\n  along {spell_solution(best, moves)} the estimates are {eager.tolist()} on the tensor "
                f"engine, but {lowered.tolist()} on the compiled one"
            )
    if not (space := StateSpace(model, most_moves)).complete:
        return
    ours, theirs = _unlimited(tensor, prepared, space), _unlimited(compiled, prepared, space)
    if not close(ours, theirs):
        raise Violation(
            f"{culprit}\n  an unlimited beam finds {_found(ours)} on the tensor engine, "
            f"but {_found(theirs)} on the compiled one"
        )


def timetables_hold(problem: Problem) -> str:
    """Solutions get the details that ``solve`` returns, with times that can be driven. Returns why one
    is left without a timetable, if one is."""
    model, rng, untimed = hooks_of(problem), rng_for(problem), ""
    culprit = f"plugin {problem.name}"
    solutions = StateSpace(model, SAMPLED_MOVES, rng).solutions()[0]
    for row in rng.permutation(len(solutions))[:TIMED]:
        routes = routes_of(solutions[row], model.moves)
        where = f"\n  solution  {spell_solution(solutions[row], model.moves)}"
        try:
            result = with_details(problem, Result(status="feasible", routes=routes))
        except InvalidSolution as fault:
            raise Violation(f"{culprit}: the hooks allow a solution that cannot be timed{where}\n  {fault}") from None
        except PluginError as fault:
            raise Violation(f"{fault}{where}") from fault.__cause__
        for number, route in enumerate(routes):
            if step := _step_back(route, {name: columns[number] for name, columns in result.details.items()}):
                raise Violation(f"{culprit}, details: time runs backwards{where}\n  {step}")
        untimed = untimed or result.untimed
    return untimed


def _step_back(route: Sequence[int], details: Mapping[str, Sequence[float]]) -> str:
    """The first time that is before the one that it follows, or nothing. A plugin may state these columns itself."""
    if not {"arrival", "departure"} <= details.keys():
        return ""
    names = [name for name in ("arrival", "start", "departure") if name in details]
    events = [(details[name][at], f"{name} at node {node}") for at, node in enumerate(route) for name in names]
    for (before, first), (after, second) in itertools.pairwise(event for event in events if not np.isnan(event[0])):
        if after < before and not close(after, before):
            return f"the {first} is {before:.10g}, but the {second} is {after:.10g}"
    return ""
