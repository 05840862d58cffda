"""Runs one property over many small problems, and reports the smallest that breaks it."""

import contextlib
import functools
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import attrs
import hypothesis
from hypothesis import strategies as st

from dpframe.errors import InputError, PluginError, blaming
from dpframe.model.data.instance import Instance
from dpframe.model.problem import Problem
from dpframe.model.scoring import Policy
from dpframe.runtime.solve_thread import sheltered
from dpframe.testing.listing import fields_of, listing
from dpframe.testing.tightening import Tightened, Tightener, Tightening

Strategy = st.SearchStrategy[Instance | Problem]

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


class Source(NamedTuple):
    strategy: Strategy
    share: float = 1.0
    """Of the examples."""
    tightened: float = 0.0
    """The share of its instances whose limits are lowered until they bind. For a limit that nothing draws,
    it is ``MOSTLY``."""
    deep: bool = False
    """Whether its instances have more stops than most checks need."""


class Coverage(NamedTuple):
    instances: int
    tightened: set[str]
    """The names of the limits that were lowered in some."""


@attrs.frozen(kw_only=True)
class Trial:
    """A problem class and the options of its checks."""

    problem: type[Problem]
    sources: list[Source]
    policy: Policy | str | None
    examples: int
    seed: int
    kernels: int
    most_solutions: int
    """An instance with more would-be solutions has a sample of them checked."""
    most_moves: int
    """From one layer of the exhaustive search."""
    given: bool
    """Whether the user chose the instances. There may be few, so hypothesis must remember which it has tried."""

    def run(self, holds: Callable[[Problem], object], *, share: float = 1.0, deep: bool = False) -> Coverage:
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
        return Coverage(search.tried, search.tightened)

    def pursue(self, holds: Callable[[Problem], object], doubtful: Callable[[], set[str]]) -> Coverage:
        """Go on for a while with the instances that have a ``doubtful`` variable, until there is none."""

        def wanted(problem: Problem) -> bool:
            return not doubtful().isdisjoint(_variables(problem) or ())

        search = _Search(self, holds, wanted)
        sources = itertools.cycle(source for source in self.sources if source.share >= 0.5)
        for number, size in enumerate([] if self.given else _batches(PURSUIT * self.examples)):
            if not doubtful() or search.tried >= 2 * self.examples:
                break
            search.explore(next(sources), size, f"{self.seed} {number} pursuit", again=True)
        return Coverage(search.tried, search.tightened)


class _Search:
    def __init__(
        self, trial: Trial, holds: Callable[[Problem], object], wanted: Callable[[Problem], bool] = lambda _: True
    ) -> None:
        self._class, self._given, self._holds, self._wanted = trial.problem, trial.given, holds, wanted
        self._shrinks_left = SHRINKS
        self.tried, self.refusal = 0, "the strategy gave none"
        self.tightened: set[str] = set()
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
