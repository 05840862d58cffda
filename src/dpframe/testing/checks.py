"""The checks: each runs a property over a trial's problems, and returns a line that says what it covered."""

from __future__ import annotations

import collections
import functools
import numbers
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypedDict, Unpack

import attrs
from hypothesis import strategies as st

from dpframe.errors import InputError
from dpframe.model.instance import Instance
from dpframe.model.problem import Problem
from dpframe.model.scoring import Policy, Score
from dpframe.registry import installed
from dpframe.testing import bounding, hooks, properties, soundness, strategies
from dpframe.testing.drafts import unvaried
from dpframe.testing.oracle import MOST_MOVES
from dpframe.testing.trial import Source, Strategy, Trial, Violation
from dpframe.tracing.lowering import lower
from dpframe.tracing.operations import Unsupported

DRAWN: dict[str, Any] = {"most_solutions": strategies.ORDERS, "most_moves": 6_000, "given": False}
"""The effort for one drawn instance. Many instances find more than a long look at a few."""
GIVEN: dict[str, Any] = {"most_solutions": 70_000, "most_moves": MOST_MOVES, "given": True}
"""The same for ``instances=``, which may be a single one."""


class Options(TypedDict, total=False):
    instances: Strategy | None
    """Yields instances or problems, which are tested as they are, in place of the drawn ones."""
    policy: Policy | str | None
    """By default the problem's own."""
    examples: int
    seed: int
    kernels: int
    """How many variants of the hooks to compile, at several seconds each."""


def make_trial(
    problem: type[Problem] | str,
    *,
    instances: Strategy | None = None,
    policy: Policy | str | None = None,
    examples: int = 200,
    seed: int = 0,
    kernels: int = 1,
) -> Trial:
    cls = installed().problem(problem)
    if not (isinstance(cls, type) and issubclass(cls, Problem)):
        raise InputError(f"expected a subclass of dpframe.Problem or its registered name, got {cls!r:.80}")
    if instances is not None and not isinstance(instances, st.SearchStrategy):
        raise InputError(f"expected instances to be a hypothesis strategy, such as st.just(x), got {instances!r:.80}")
    for name, value, least in (("examples", examples, 1), ("seed", seed, 0), ("kernels", kernels, 0)):
        if not isinstance(value, numbers.Integral) or value < least:
            raise InputError(f"expected {name} to be a whole number of at least {least}, got {value!r}")
    if isinstance(policy, str):
        installed().policy(policy)
    sources = strategies.sources(cls) if instances is None else [Source(instances)]
    effort = DRAWN if instances is None else GIVEN
    return Trial(problem=cls, sources=sources, policy=policy, examples=examples, seed=seed, kernels=kernels, **effort)


class Finding(NamedTuple):
    """Of a check that passed."""

    covered: str
    warnings: Sequence[str] = ()

    def __str__(self) -> str:
        return "\n".join([self.covered, *(f"warning: {warning}" for warning in self.warnings)])


def _hooks(trial: Trial) -> Finding:
    def holds(problem: Problem) -> None:
        hooks.stay_on_device(problem)
        hooks.are_pure(problem, trial.most_moves, Score())
        prepared, model = properties.prepare(problem, trial.policy)
        if model.score.estimate is not None or model.score.update is not None:
            hooks.are_pure(model.problem, trial.most_moves, model.score, prepared.policy_name)

    tried = trial.run(holds, share=0.2).instances
    return Finding(f"rows are independent, inputs unchanged, dtypes and device kept ({tried} instances)")


def _claims_symmetry(cls: type[Problem]) -> bool:
    """What it inherits from above its own hook is only a guess, and the search does not take that on trust."""
    nearest = next(base for base in cls.__mro__ if vars(base).keys() & {"symmetric", "feasible_actions"})
    return "symmetric" in vars(nearest)


def _solutions(trial: Trial) -> Finding:
    sampled, asymmetries = 0, list[str]()
    constant = [field.name for field in attrs.fields(trial.problem) if field.name not in attrs.fields_dict(Instance)]

    def holds(problem: Problem) -> None:
        nonlocal sampled, constant
        sampled += not properties.hooks_match_checker(problem, trial.most_solutions)
        constant = [field.name for field in unvaried(problem) if field.name in constant]
        if not asymmetries and (asymmetry := properties.asymmetry(problem, trial.most_solutions)):
            if _claims_symmetry(type(problem)):
                raise Violation(f"plugin {problem.name}: symmetric is true, but direction matters\n  {asymmetry}")
            asymmetries.append(asymmetry)

    tried = trial.run(holds).instances
    warnings = [f"direction matters, so set symmetric = False: {asymmetry}" for asymmetry in asymmetries]
    warnings += [f"{name} always had its default; draw it in testing_strategy" for name in constant]
    extent = f"{tried} instances" + f", {sampled} of them by a sample" * bool(sampled)
    return Finding(f"the hooks and the checker agree on every solution ({extent})", warnings)


def _dominance(trial: Trial) -> Finding:
    tally = soundness.Tally()
    holds = functools.partial(soundness.dominance_is_sound, most_moves=trial.most_moves, tally=tally)
    first, then = trial.run(holds, share=2, deep=True), trial.pursue(holds, tally.doubtful)
    extent = f"{tally.tested:,} dominations in {first.instances + then.instances} instances"
    if limits := sorted(first.tightened | then.tightened):
        extent += f"; tightened {', '.join(limits)}"
    return Finding(f"no discarded partial solution can end better ({extent})", tally.warnings())


def _search(trial: Trial) -> Finding:
    told: list[bool] = []
    trial.run(lambda each: told.append(properties.search_is_exact(each, trial.most_moves, trial.policy)), share=0.2)
    warnings = [] if any(told) else ["every instance had too many solutions to list; draw fewer stops"]
    return Finding(f"an unlimited beam is exact, with dominance and without ({sum(told)} instances)", warnings)


def _bounds(trial: Trial) -> Finding:
    tested: list[list[str]] = []
    trial.run(lambda problem: tested.append(bounding.bounds_hold(problem, trial.most_moves)), share=0.5)
    counts = collections.Counter(name for names in tested for name in names)
    if not counts:
        return Finding("this class states none, so only an exhaustive pass gives a bound")
    held = ", ".join(f"{name} on {count} instances" for name, count in counts.items())
    return Finding(f"no solution costs less than is claimed ({held})")


class _Kernel(NamedTuple):
    columns: int
    source: str
    types: tuple[str, ...]


def _engines(trial: Trial) -> Finding:
    """Hooks that branch on the instance need a kernel for each branch. Those with most variables go first."""
    kernels: collections.Counter[_Kernel] = collections.Counter()
    obstacles: list[str] = []
    chosen: list[_Kernel] = []
    compared = 0

    def holds(problem: Problem) -> None:
        nonlocal compared
        prepared, model = properties.prepare(problem, trial.policy)
        try:
            lowered = lower(model)
        except Unsupported as operation:
            obstacles.append(str(operation))
            return
        types = tuple(str(getattr(table, "dtype", type(table))) for table in lowered.tables)
        kernel = _Kernel(lowered.columns, lowered.source, types)
        kernels[kernel] += 1
        if kernel in chosen:
            properties.engines_agree(prepared, model, trial.most_solutions, trial.most_moves)
            compared += 1

    tried = trial.run(holds, share=0.25).instances
    lacking = ""
    if obstacles:
        some = f" on {len(obstacles)} of {tried} instances" * bool(kernels)
        lacking = f"tensor engine only{some}: the compiled engine lacks {'; '.join(dict.fromkeys(obstacles))}"
    chosen += sorted(kernels, key=lambda kernel: (-kernel.columns, -kernels[kernel]))[: trial.kernels]
    if not chosen:
        return Finding(lacking or "gets the compiled engine, which was not run")
    trial.run(holds, share=0.25)
    agreement = f"agrees with the tensor engine ({compared} instances, {len(chosen)} of {len(kernels)} kernels)"
    return Finding(
        f"{lacking}; elsewhere it {agreement}" if lacking else f"gets the compiled engine, which {agreement}"
    )


CHECKS: dict[str, Callable[[Trial], Finding]] = {
    "hooks": _hooks,
    "solutions": _solutions,
    "dominance": _dominance,
    "search": _search,
    "bounds": _bounds,
    "engines": _engines,
}
"""Each relies on those before it, so the first to fail is the one that names the cause."""


def check(problem: type[Problem] | str, **options: Unpack[Options]) -> str:
    """Run all six checks. Raises ``Counterexample`` at the first failure, or returns a line for each, and
    one for each warning."""
    trial = make_trial(problem, **options)
    return "\n".join(f"{name}: {run(trial)}" for name, run in CHECKS.items())


def check_hooks(problem: type[Problem] | str, **options: Unpack[Options]) -> str:
    """The hooks and the policy treat rows independently, keep to dtypes and device, and leave their input alone."""
    return str(_hooks(make_trial(problem, **options)))


def check_solutions(problem: type[Problem] | str, **options: Unpack[Options]) -> str:
    """The hooks allow exactly the solutions that ``check`` accepts, at its cost, ``precheck`` refuses none, and
    ``symmetric`` is true only where direction does not matter."""
    return str(_solutions(make_trial(problem, **options)))


def check_dominance(problem: type[Problem] | str, **options: Unpack[Options]) -> str:
    """The best completion of a dominator is no dearer than that of the partial solution that it discards."""
    return str(_dominance(make_trial(problem, **options)))


def check_search(problem: type[Problem] | str, **options: Unpack[Options]) -> str:
    """An unlimited beam finds the cost that exhaustive search does, with dominance and without."""
    return str(_search(make_trial(problem, **options)))


def check_bounds(problem: type[Problem] | str, **options: Unpack[Options]) -> str:
    """``remaining_cost_bound`` never exceeds what finishing costs, and every solution keeps to ``relaxed_form``."""
    return str(_bounds(make_trial(problem, **options)))


def check_engines(problem: type[Problem] | str, **options: Unpack[Options]) -> str:
    """Both engines agree. Hooks that cannot be compiled pass, and the returned line names the operation."""
    return str(_engines(make_trial(problem, **options)))
