"""The checks: each runs a property over a trial's problems, and returns a line that says what it covered."""

from __future__ import annotations

import collections
import functools
import numbers
from collections.abc import Callable
from typing import NamedTuple, TypedDict, Unpack

from hypothesis import strategies as st

from dpframe.engines.compiled import Unsupported
from dpframe.engines.compiled.lowering import lower
from dpframe.errors import InputError
from dpframe.model.problem import Problem
from dpframe.model.scoring import Policy, Score
from dpframe.registry import installed
from dpframe.testing import hooks, properties, strategies
from dpframe.testing.trial import Source, Trial


class Options(TypedDict, total=False):
    instances: Source | None
    """Yields instances or problems, in place of the default strategy."""
    policy: Policy | str | None
    """By default the problem's own."""
    examples: int
    seed: int
    kernels: int
    """How many variants of the hooks to compile, at several seconds each."""


def make_trial(
    problem: type[Problem] | str,
    *,
    instances: Source | None = None,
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
    shares: list[tuple[Source, float]] = [*strategies.sources(cls)] if instances is None else [(instances, 1.0)]
    return Trial(problem=cls, sources=shares, policy=policy, examples=examples, seed=seed, kernels=kernels)


def _hooks(trial: Trial) -> str:
    def holds(problem: Problem) -> None:
        hooks.stay_on_device(problem)
        hooks.are_pure(problem, Score())
        prepared, model = properties.prepare(problem, trial.policy)
        if model.score.estimate is not None or model.score.update is not None:
            hooks.are_pure(model.problem, model.score, prepared.policy_name)

    return f"rows are independent, inputs unchanged, dtypes and device kept ({trial.run(holds, share=0.2)} instances)"


def _solutions(trial: Trial) -> str:
    return f"the hooks and the checker agree on every solution ({trial.run(properties.hooks_match_checker)} instances)"


def _dominance(trial: Trial) -> str:
    tried = trial.run(properties.dominance_is_sound, share=2)
    return f"no discarded partial solution can end better ({tried} instances)"


def _search(trial: Trial) -> str:
    tried = trial.run(functools.partial(properties.search_is_exact, policy=trial.policy), share=0.2)
    return f"an unlimited beam is exact, with dominance and without ({tried} instances)"


class _Kernel(NamedTuple):
    columns: int
    source: str
    types: tuple[str, ...]


def _engines(trial: Trial) -> str:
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
            properties.engines_agree(prepared, model)
            compared += 1

    tried = trial.run(holds, share=0.25)
    lacking = ""
    if obstacles:
        some = f" on {len(obstacles)} of {tried} instances" * bool(kernels)
        lacking = f"tensor engine only{some}: the compiled engine lacks {'; '.join(dict.fromkeys(obstacles))}"
    chosen += sorted(kernels, key=lambda kernel: (-kernel.columns, -kernels[kernel]))[: trial.kernels]
    if not chosen:
        return lacking or "gets the compiled engine, which was not run"
    trial.run(holds, share=0.25)
    agreement = f"agrees with the tensor engine ({compared} instances, {len(chosen)} of {len(kernels)} kernels)"
    return f"{lacking}; elsewhere it {agreement}" if lacking else f"gets the compiled engine, which {agreement}"


CHECKS: dict[str, Callable[[Trial], str]] = {
    "hooks": _hooks,
    "solutions": _solutions,
    "dominance": _dominance,
    "search": _search,
    "engines": _engines,
}
"""Each relies on those before it, so the first to fail is the one that names the cause."""


def check(problem: type[Problem] | str, **options: Unpack[Options]) -> str:
    """Run all five checks. Raises ``Counterexample`` at the first failure, or returns a line for each."""
    trial = make_trial(problem, **options)
    return "\n".join(f"{name}: {run(trial)}" for name, run in CHECKS.items())


def check_hooks(problem: type[Problem] | str, **options: Unpack[Options]) -> str:
    """The hooks and the policy treat rows independently, keep to dtypes and device, and leave their input alone."""
    return _hooks(make_trial(problem, **options))


def check_solutions(problem: type[Problem] | str, **options: Unpack[Options]) -> str:
    """The hooks allow exactly the solutions that ``check`` accepts, at its cost, and ``precheck`` refuses none."""
    return _solutions(make_trial(problem, **options))


def check_dominance(problem: type[Problem] | str, **options: Unpack[Options]) -> str:
    """Whatever completes a dominated partial solution also completes its dominator, at no higher cost."""
    return _dominance(make_trial(problem, **options))


def check_search(problem: type[Problem] | str, **options: Unpack[Options]) -> str:
    """An unlimited beam finds the cost that exhaustive search does, with dominance and without."""
    return _search(make_trial(problem, **options))


def check_engines(problem: type[Problem] | str, **options: Unpack[Options]) -> str:
    """Both engines agree. Hooks that cannot be compiled pass, and the returned line names the operation."""
    return _engines(make_trial(problem, **options))
