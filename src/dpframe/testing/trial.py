"""Runs one property over many small problems, and reports the smallest that breaks it."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable
from typing import Any

import attrs
import hypothesis
import numpy as np
from hypothesis import strategies as st
from torch import Tensor

from dpframe.errors import InputError, PluginError, blaming
from dpframe.model.instance import Instance
from dpframe.model.problem import Problem
from dpframe.model.scoring import Policy
from dpframe.runtime.errand import sheltered

Source = st.SearchStrategy[Instance | Problem]

SHRINKS = 400
"""Attempts at a smaller failure. The shrinker would go on for minutes, to little effect."""


class Counterexample(AssertionError):
    """A check failed. The text explains how, and ``problem`` is the small problem on which it did."""

    def __init__(self, message: str, problem: Problem | None = None) -> None:
        super().__init__(message)
        self.problem = problem


class Violation(Exception):
    """Raised by a property, with the explanation."""


class _Enough(BaseException):
    """Passes through hypothesis, and so ends its shrinking."""


@attrs.frozen(kw_only=True)
class Trial:
    """A problem class and the options of its checks."""

    problem: type[Problem]
    sources: list[tuple[Source, float]]
    """Each with its share of the examples."""
    policy: Policy | str | None
    examples: int
    seed: int
    kernels: int

    def run(self, holds: Callable[[Problem], object], *, share: float = 1.0) -> int:
        """Returns the number of problems tried. A slow property takes a ``share`` of the examples."""
        search = _Search(self.problem, holds)
        for source, weight in self.sources:
            search.explore(source, max(round(self.examples * share * weight), 10), self.seed)
        if not search.tried:
            raise InputError(
                f"cannot build {self.problem.name} from any test instance: {search.refusal}. Fill fields of your own "
                "in from_instance or from generate's Instance.extras, "
                "or call dpframe.testing.check with instances=, a hypothesis strategy for problems"
            )
        return search.tried


class _Search:
    def __init__(self, problem: type[Problem], holds: Callable[[Problem], object]) -> None:
        self._class, self._holds = problem, holds
        self.tried, self.refusal = 0, "the strategy gave none"
        self._failure: Counterexample | None = None
        self._shrinks = 0

    def explore(self, source: Source, examples: int, seed: int) -> None:
        @hypothesis.seed(seed)
        @hypothesis.settings(
            max_examples=examples,
            deadline=None,
            database=None,
            derandomize=False,
            phases=(hypothesis.Phase.generate, hypothesis.Phase.shrink),
            report_multiple_bugs=False,
            suppress_health_check=list(hypothesis.HealthCheck),
            verbosity=hypothesis.Verbosity.quiet,
        )
        @hypothesis.given(source)
        def attempt(subject: Instance | Problem) -> None:
            self._attempt(subject)

        # A hook that answers at random is flaky, and has failed all the same.
        with contextlib.suppress(Violation, _Enough, hypothesis.errors.FlakyFailure, hypothesis.errors.Unsatisfiable):
            try:
                attempt()
            except PluginError as error:
                self._failure = self._failure or Counterexample(str(error))
        if self._failure is not None:
            raise self._failure

    def _attempt(self, subject: Instance | Problem) -> None:
        self._shrinks += self._failure is not None
        if self._shrinks > SHRINKS:
            raise _Enough
        problem = self._build(subject)
        if problem is None:
            return
        self.tried += 1
        # A faulty hook may change the data, so it is written down first.
        fields = {
            field.alias: _code(getattr(problem, field.name)) for field in attrs.fields(type(problem)) if field.init
        }
        try:
            sheltered(lambda: self._holds(problem))
        except (Violation, PluginError) as error:
            lines = [f"    {name}={value}," for name, value in fields.items() if value != "None"]
            text = "\n".join([str(error), "", f"problem = {type(problem).__name__}(", *lines, ")"])
            self._failure = Counterexample(text, problem)
            self._failure.__cause__ = error.__cause__
        else:
            return
        raise Violation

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


def _code(value: Any) -> str:
    """An expression for the value."""
    if isinstance(value, Tensor | np.ndarray | np.generic):
        value = value.tolist()
    return re.sub(r"(?<![\w'\"])(inf|nan)(?![\w'\"=])", r'float("\1")', repr(value))
