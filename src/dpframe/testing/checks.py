"""The checks: each runs a property over a trial's problems, and returns a line that says what it covered."""

import collections
import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import attrs

from dpframe.model import inheritance
from dpframe.model.answers import check_properties
from dpframe.model.data.instance import Instance
from dpframe.model.hooks import Model
from dpframe.model.problem import Problem
from dpframe.model.scoring import Score
from dpframe.testing import bounds, dominance, properties, purity
from dpframe.testing.oracle import hooks_of
from dpframe.testing.parameters import at_default
from dpframe.testing.trial import Trial, Violation
from dpframe.tracing.lowering import lower
from dpframe.tracing.operations import Unsupported


class Finding(NamedTuple):
    """Of a check that passed."""

    covered: str
    warnings: Sequence[str] = ()

    def __str__(self) -> str:
        return "\n".join([self.covered, *(f"warning: {warning}" for warning in self.warnings)])


CHECKS: dict[str, Callable[[Trial], Finding]] = {}
"""Each relies on those before it, so the first to fail is the one that names the cause."""


def _check(run: Callable[[Trial], Finding]) -> Callable[..., str]:
    """List a check, and give it the form in which users call it."""
    CHECKS[run.__name__.removeprefix("check_")] = run

    def public(problem: type[Problem] | str, **options: Any) -> str:
        return str(run(Trial(problem, **options)))

    public.__name__, public.__qualname__, public.__doc__ = run.__name__, run.__name__, run.__doc__
    return public


@_check
def check_hooks(trial: Trial) -> Finding:
    """The hooks and the policy treat rows independently, keep to dtypes and device, and leave their input alone."""

    def holds(problem: Problem) -> None:
        purity.stay_on_device(problem)
        check_properties(problem)
        purity.are_pure(problem, trial.most_moves, Score())
        prepared, model = properties.prepare(problem, trial.policy, quick=properties.mostly(problem))
        if model.score.estimate is not None or model.score.update is not None:
            purity.are_pure(model.problem, trial.most_moves, model.score, prepared.policy_name)

    tried = trial.run(holds, share=0.2).tried
    return Finding(f"rows are independent, inputs unchanged, dtypes and device kept ({tried} instances)")


@_check
def check_solutions(trial: Trial) -> Finding:
    """The hooks allow exactly the solutions that ``check`` accepts, at its cost, each has a valid timetable,
    ``precheck`` refuses none, and ``symmetric`` is true only where direction does not matter."""
    sampled, simplified, untimed, asymmetries = 0, 0, "", list[str]()
    constant = [field.name for field in attrs.fields(trial.problem) if field.name not in attrs.fields_dict(Instance)]

    def holds(problem: Problem) -> None:
        nonlocal sampled, simplified, untimed, constant
        sampled += not properties.hooks_match_checker(problem, trial.most_solutions)
        untimed = properties.timetables_hold(problem) or untimed
        simplified += bool(problem.simplification)
        constant = [field.name for field in at_default(problem) if field.name in constant]
        if not asymmetries and (asymmetry := properties.asymmetry(problem, trial.most_solutions)):
            # What it only inherits is a guess, and the search does not take that on trust.
            if inheritance.holds(problem, "symmetric"):
                raise Violation(f"plugin {problem.name}: symmetric is true, but direction matters\n  {asymmetry}")
            asymmetries.append(asymmetry)

    tried = trial.run(holds).tried
    warnings = [f"direction matters, so set symmetric = False: {asymmetry}" for asymmetry in asymmetries]
    warnings += [f"{name} always had its default; draw it in testing_strategy" for name in constant]
    if untimed:
        warnings.append(untimed)
    extent = f"{tried} instances"
    if sampled:
        extent += f", {sampled} of them by a sample"
    if simplified:
        extent += f"; in {simplified}, a simplification lets the hooks leave some out"
    return Finding(f"the hooks and the checker agree on every solution ({extent})", warnings)


@_check
def check_dominance(trial: Trial) -> Finding:
    """The best completion of a dominator is no dearer than that of the partial solution that it discards."""
    tally = dominance.Tally()
    holds = functools.partial(dominance.dominance_is_sound, most_moves=trial.most_moves, tally=tally)
    first, then = trial.run(holds, share=2, deep=True), trial.pursue(holds, tally.doubtful)
    extent = f"{tally.tested:,} dominations in {first.tried + then.tried} instances"
    if limits := sorted(first.tightened | then.tightened):
        extent += f"; tightened {', '.join(limits)}"
    return Finding(f"no discarded partial solution can end better ({extent})", tally.warnings())


@_check
def check_search(trial: Trial) -> Finding:
    """An unlimited beam finds the cost that exhaustive search does, with dominance and without."""
    told: list[bool] = []
    trial.run(lambda each: told.append(properties.search_is_exact(each, trial.most_moves, trial.policy)), share=0.2)
    warnings = [] if any(told) else ["every instance had too many solutions to list; draw fewer stops"]
    return Finding(f"an unlimited beam is exact, with dominance and without ({sum(told)} instances)", warnings)


@_check
def check_bounds(trial: Trial) -> Finding:
    """``remaining_cost_bound`` never exceeds what finishing costs, and every solution keeps to ``relaxed_form``."""
    counts: collections.Counter[str] = collections.Counter()

    def holds(problem: Problem) -> None:
        counts.update(bounds.bounds_hold(problem, trial.most_moves, recorded="relaxed_form" in counts))

    trial.run(holds, share=0.5)
    if not counts:
        return Finding("this class states none, so only an exhaustive pass gives a bound")
    held = ", ".join(f"{name} on {count} instances" for name, count in counts.items())
    return Finding(f"no solution costs less than is claimed ({held})")


class _Kernel(NamedTuple):
    variables: int
    source: str
    types: tuple[str, ...]


def _variables(problem: Problem) -> int:
    return len(hooks_of(problem).dtypes)


def _kernel_of(model: Model) -> _Kernel:
    lowered = lower(model)
    types = tuple(str(getattr(table, "dtype", type(table))) for table in lowered.tables)
    return _Kernel(_variables(model.problem), lowered.source, types)


@_check
def check_engines(trial: Trial) -> Finding:
    """Both engines agree. Hooks that cannot be compiled pass, and the returned line names the operation."""
    kernels: collections.Counter[_Kernel] = collections.Counter()
    obstacles: list[str] = []
    compared = 0

    def survey(problem: Problem) -> None:
        variables = _variables(problem)
        outranked = sum(kernel.variables > variables for kernel in kernels) >= trial.kernels
        try:
            kernels[_kernel_of(properties.prepare(problem, trial.policy, quick=outranked)[1])] += 1
        except Unsupported as operation:
            obstacles.append(str(operation))

    def holds(problem: Problem) -> None:
        nonlocal compared
        if _variables(problem) in {kernel.variables for kernel in chosen}:
            prepared, model = properties.prepare(problem, trial.policy)
            with contextlib.suppress(Unsupported):
                if _kernel_of(model) in chosen:
                    properties.engines_agree(prepared, model, trial.most_solutions, trial.most_moves)
                    compared += 1

    tried = trial.run(survey, share=0.25).tried
    lacking = ""
    if obstacles:
        some = f" on {len(obstacles)} of {tried} instances" if kernels else ""
        lacking = f"tensor engine only{some}: the compiled engine lacks {'; '.join(dict.fromkeys(obstacles))}"
    # Hooks that branch on the instance need a kernel for each branch. Those with most variables go first.
    chosen = sorted(kernels, key=lambda kernel: (-kernel.variables, -kernels[kernel]))[: trial.kernels]
    if not chosen:
        return Finding(lacking or "gets the compiled engine, which was not run")
    trial.run(holds, share=0.25)
    agreement = f"agrees with the tensor engine ({compared} instances, {len(chosen)} of {len(kernels)} kernels)"
    return Finding(
        f"{lacking}; elsewhere it {agreement}" if lacking else f"gets the compiled engine, which {agreement}"
    )


def check(problem: type[Problem] | str, **options: Any) -> str:
    """Run all six checks. Raises ``Counterexample`` at the first failure, or returns a line for each, and
    one for each warning."""
    trial = Trial(problem, **options)
    return "\n".join(f"{name}: {run(trial)}" for name, run in CHECKS.items())
