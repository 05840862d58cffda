"""Runs one property over many small problems, and reports the smallest that breaks it."""

from __future__ import annotations

import contextlib
import functools
import itertools
import numbers
from collections.abc import Callable
from typing import Any, NamedTuple

import hypothesis
from hypothesis import strategies as st

from dpframe.errors import InputError, PluginError, blaming
from dpframe.model.data.instance import Instance
from dpframe.model.problem import Problem
from dpframe.model.scoring import Policy
from dpframe.registry import installed
from dpframe.runtime.budget import current_budget
from dpframe.runtime.solve_thread import sheltered
from dpframe.testing.listing import fields_of, listing
from dpframe.testing.oracle import MOST_MOVES
from dpframe.testing.strategies import ORDERS, Source, Strategy, sources
from dpframe.testing.tightening import Tightened, Tightener, Tightening

SHRINKS = 400
"""Attempts at a smaller failure. The shrinker would go on for minutes, to little effect."""
BATCH = 9
"""In a longer run, hypothesis spends five examples of six on near copies of the last. A new run draws afresh."""
FEWEST = 10
"""Examples from one source."""
MOSTLY = 0.75
PURSUIT = 6
"""In pursuit, so many times the examples are drawn at most, and twice the examples are tested."""


class Counterexample(AssertionError):
    """A check failed. The text explains how, and ``problem`` is the small problem on which it did."""

    def __init__(self, message: str, problem: Problem | None = None) -> None:
        super().__init__(message)
        self.problem = problem


class Violation(Exception):
    """Raised by a property, with the explanation."""


class _StopShrinking(BaseException):
    """Passes through hypothesis, and so ends its shrinking."""


class _Failure(NamedTuple):
    error: Exception
    tested: Tightened
    fields: dict[str, Any]

    def counterexample(self) -> Counterexample:
        problem, limits = self.tested.problem, self.tested.limits
        remark = f"# Tightened after the draw: {', '.join(limits)}\n" if limits else ""
        failure = Counterexample(f"{self.error}\n\n{remark}{listing(type(problem), self.fields)}", problem)
        failure.__cause__ = self.error.__cause__
        return failure


class Trial:
    """A problem class and the options of its checks."""

    def __init__(
        self,
        problem: type[Problem] | str,
        *,
        instances: Strategy | None = None,
        policy: Policy | str | None = None,
        examples: int = 200,
        seed: int = 0,
        kernels: int = 1,
    ) -> None:
        """``instances`` are tested as they are, in place of drawn ones. ``kernels`` says how many variants of the hooks
        to compile, at several seconds each."""
        cls = installed().problem(problem)
        if not (isinstance(cls, type) and issubclass(cls, Problem)):
            raise InputError(f"expected a subclass of dpframe.Problem or its registered name, got {cls!r:.80}")
        if instances is not None and not isinstance(instances, st.SearchStrategy):
            expected = "instances to be a hypothesis strategy, such as st.just(x)"
            raise InputError(f"expected {expected}, got {instances!r:.80}")
        for name, value, least in (("examples", examples, 1), ("seed", seed, 0), ("kernels", kernels, 0)):
            if not isinstance(value, numbers.Integral) or value < least:
                raise InputError(f"expected {name} to be a whole number of at least {least}, got {value!r}")
        if isinstance(policy, str):
            installed().find("policy", policy)
        self.problem, self.policy, self.examples, self.seed, self.kernels = cls, policy, examples, seed, kernels
        self.sources = sources(cls) if instances is None else [Source(instances)]
        self.given = instances is not None
        """Then there may be few, so hypothesis must remember which it has tried, and each gets a longer look."""
        self.most_solutions, self.most_moves = (70_000, MOST_MOVES) if self.given else (ORDERS, 6_000)
        """Beyond so many would-be solutions, or moves from a layer, only a sample is checked."""

    def run(self, holds: Callable[[Problem], object], *, share: float = 1.0, deep: bool = False) -> _Search:
        """A slow property takes a ``share`` of the examples."""
        search = _Search(self, holds)
        for source in (source for source in self.sources if deep or not source.deep):
            examples = max(round(self.examples * share * source.share), FEWEST)
            batches = [examples] if self.given else _batches(examples)
            for number, size in enumerate(batches):
                search.explore(source, size, f"{self.seed} {number} {source.deep}", again=number > 0)
        if not search.tried:
            raise InputError(
                f"cannot build {self.problem.name} from any test instance: {search.refusal}. Declare fields of your "
                "own as sections, fill them in from_instance or from generate's Instance.extras, return a hypothesis "
                "strategy from the class method testing_strategy, or pass one to dpframe.testing.check as instances="
            )
        return search

    def pursue(self, holds: Callable[[Problem], object], doubtful: Callable[[], set[str]]) -> _Search:
        """Go on for a while with the instances that have a ``doubtful`` variable, until there is none."""

        def wanted(problem: Problem) -> bool:
            return not doubtful().isdisjoint(_variables(problem) or ())

        search = _Search(self, holds, wanted)
        large = itertools.cycle(source for source in self.sources if source.share >= 0.5)
        for number, size in enumerate([] if self.given else _batches(PURSUIT * self.examples)):
            if not doubtful() or search.tried >= 2 * self.examples:
                break
            search.explore(next(large), size, f"{self.seed} {number} pursuit", again=True)
        return search


class _Search:
    def __init__(
        self, trial: Trial, holds: Callable[[Problem], object], wanted: Callable[[Problem], bool] = lambda _: True
    ) -> None:
        self._class, self._given, self._holds, self._wanted = trial.problem, trial.given, holds, wanted
        self._shrinks_left = SHRINKS
        self.tried, self.refusal = 0, "the strategy gave none"
        self.tightened: set[str] = set()
        """The names of the limits that were lowered in some instance."""
        self._tightener = Tightener()
        self._failure: _Failure | None = None
        self._shrunk: dict[str, _Failure | None] = {}
        """Many attempts to shrink change only draws that the problem does not use."""

    def explore(self, source: Source, examples: int, seed: str, *, again: bool) -> None:
        calls = itertools.count()

        @hypothesis.seed(seed)
        @hypothesis.settings(
            max_examples=examples,
            database=None,
            deadline=None,
            derandomize=False,
            phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
            report_multiple_bugs=False,
            suppress_health_check=list(hypothesis.HealthCheck),
            verbosity=hypothesis.Verbosity.quiet,
        )
        @hypothesis.given(source.strategy, st.none() if self._given else _tightenings(source.tightened))
        def attempt(subject: Instance | Problem, tightening: Tightening | None) -> None:
            # Each run begins with the simplest example.
            if next(calls) or not again:
                self._attempt(subject, tightening)

        # A hook that answers at random is flaky, and has failed all the same.
        with contextlib.suppress(
            Violation, _StopShrinking, hypothesis.errors.FlakyFailure, hypothesis.errors.Unsatisfiable
        ):
            try:
                attempt()
            except PluginError as crash:
                raise Counterexample(str(crash)) from crash.__cause__
        if self._failure is not None:
            raise self._failure.counterexample()

    def _attempt(self, subject: Instance | Problem, tightening: Tightening | None) -> None:
        current_budget().check_cancelled()
        if self._failure is not None:
            self._shrinks_left -= 1
        if self._shrinks_left < 0:
            raise _StopShrinking
        if (problem := self._build(subject)) is None:
            return
        test = functools.partial(self._test, subject, problem, tightening)
        if self._failure is None:
            failure = sheltered(test)
        elif (key := repr((fields_of(problem), tightening))) in self._shrunk:
            failure = self._shrunk[key]
        else:
            failure = self._shrunk[key] = sheltered(test)
        if failure is not None:
            self._failure = failure
            raise Violation

    def _test(self, subject: Instance | Problem, problem: Problem, tightening: Tightening | None) -> _Failure | None:
        if self._failure is None and not self._wanted(problem):
            return None
        outcome = Tightened(problem) if tightening is None else self._tightener(subject, problem, tightening)
        fields = fields_of(outcome.problem)
        try:
            self._holds(outcome.problem)
        except (Violation, PluginError) as error:
            return _Failure(error, outcome, fields)
        except InputError as error:
            if _variables(outcome.problem) is not None:
                raise
            self.refusal = str(error)
            return None
        self.tried += 1
        self.tightened.update(outcome.limits)
        # While it shrinks, the same draws must give the same problem.
        if self._failure is None:
            self._tightener.learn(problem, outcome)
        return None

    def _build(self, subject: object) -> Problem | None:
        """None if the problem refuses this instance, as one that needs coordinates may."""
        if isinstance(subject, self._class):
            return subject
        if not isinstance(subject, Instance):
            raise InputError(
                f"expected instances to yield an Instance or a {self._class.__name__}, got {subject!r:.80}"
            )
        try:
            with blaming(f"plugin {self._class.name}, from_instance"):
                return self._class.from_instance(subject)
        except InputError as error:
            self.refusal = str(error)
            return None


def _variables(problem: Problem) -> set[str] | None:
    """None if the problem refuses its data only now that its rules meet, as some do beside some breaks or loads."""
    try:
        with blaming(f"plugin {problem.name}, hook state_variables"):
            return set(problem.state_variables())
    except InputError:
        return None


def _batches(examples: int) -> list[int]:
    """Each but the first wastes one on the simplest example."""
    return [min(examples - start, BATCH - 1) + 1 for start in range(1, examples, BATCH - 1)]


def _tightenings(share: float) -> st.SearchStrategy[Tightening | None]:
    """It shrinks to None, which leaves the instance as it was drawn."""

    def tightening(raw: bytes) -> Tightening | None:
        rank = 1 - raw[0] / 256
        return Tightening(int.from_bytes(raw), everything=rank <= share) if rank <= MOSTLY else None

    # Hypothesis favours small integers, but spreads bytes evenly.
    return st.binary(min_size=3, max_size=3).map(tightening)
