"""Lowers the limits of a drawn instance until they bind, whatever the plugin calls them.

A few solutions that the hooks allow are hidden in the instance. A number is a *limit* if the problem's checker accepts
them at the same cost when it is much larger, and refuses one when it is small enough. It is then set to the least value
at which all still pass. Demands, indices and prices do not behave so, and are left alone.
"""

import collections
import contextlib
import enum
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from dpframe.errors import Error, InvalidSolution
from dpframe.model.actions import begins
from dpframe.model.data.instance import Array, Instance
from dpframe.model.partials import routes_of
from dpframe.model.problem import Problem
from dpframe.model.verification import checked_cost, moves_of
from dpframe.testing.candidates import replay
from dpframe.testing.oracle import SAMPLED_MOVES, StateSpace, hooks_of
from dpframe.testing.parameters import Draft, Parameter, at_default, defaults_of, draft_of, parameters_of, replaced

PROBES = 12
"""No further number is looked at once the checker has been asked about this many variants."""
PATIENCE = 12
"""A field is given up after so many looks at its numbers, and as many again for each that found a limit."""
FAR = 2**12
"""Stands for no limit, in multiples of the longest arc."""
FINEST = 2.0**-10
"""Multiples of this add up without rounding."""


class Tightening(NamedTuple):
    seed: int
    everything: bool
    """Or only the fields that nothing draws."""


class Tightened(NamedTuple):
    problem: Problem
    limits: Sequence[str] = ()
    """The names of the numbers that were set."""
    tried: Sequence[str] = ()
    """Those of all that were looked at."""


_Verdict = enum.Enum("_Verdict", ["SAME", "REFUSED", "OTHER"])
"""The checker gives the hidden solutions the same costs as before, or refuses one, or something else happens."""


class Tightener:
    """Learns which fields are drawn and which hold no limits, and then spends its probes on the others."""

    def __init__(self) -> None:
        self._credit: dict[str, int] = collections.defaultdict(lambda: PATIENCE)
        self._drawn: set[str | None] = set()

    def learn(self, drawn: Problem, outcome: Tightened) -> None:
        constant = at_default(drawn)
        self._drawn |= {field.alias for field in attrs.fields(type(drawn)) if field not in constant}
        for name in outcome.tried:
            self._credit[name] += PATIENCE - 1 if name in outcome.limits else -1

    def __call__(self, subject: Instance | Problem, problem: Problem, tightening: Tightening) -> Tightened:
        """``problem`` is built from ``subject``."""
        draft, rng = draft_of(subject, problem), np.random.default_rng(tightening.seed)
        undrawn = (number for number in defaults_of(draft, problem) if number.name not in self._drawn)
        if not tightening.everything and not any(self._credit[number.name] > 0 for number in undrawn):
            return Tightened(problem)
        numbers = list(parameters_of(draft, problem))
        exact = not any(number.value % FINEST > 0 for number in numbers)
        numbers = [number._replace(undrawn=number.undrawn and number.name not in self._drawn) for number in numbers]
        hopeful = [each for each in numbers if (tightening.everything or each.undrawn) and self._credit[each.name] > 0]
        # A fault in the plugin is left to the checks, which explain it.
        with contextlib.suppress(Error):
            return _LimitSearch(problem, draft, exact).run(list(_in_turn(hopeful, rng)), rng)
        return Tightened(problem)


def _in_turn(numbers: list[Parameter], rng: np.random.Generator) -> Iterator[Parameter]:
    """One of each name, then another of each, so that a large table does not crowd out a single number."""
    by_name = collections.defaultdict(list)
    for place in rng.permutation(len(numbers)):
        by_name[numbers[place].name].append(numbers[place])
    groups = [by_name[name] for name in rng.permutation(sorted(by_name))]
    # What is still at its default has not been drawn at all, so it needs this most.
    groups.sort(key=lambda group: not group[0].undrawn)
    return (number for turn in itertools.zip_longest(*groups) for number in turn if number)


def _hidden(problem: Problem, rng: np.random.Generator) -> list[Array]:
    """One or two solutions. Those that serve most stops with few routes leave the most to choose."""
    allowed = StateSpace(hooks_of(problem), SAMPLED_MOVES, rng).solutions()[0]
    fullest = [actions for actions in allowed if len(actions) == len(allowed[-1]) and len(actions)]
    drawn = [fullest[row] for row in rng.permutation(len(fullest))[: rng.choice([2, 4, 16])]]
    return sorted(drawn, key=lambda actions: begins(actions).sum())[: rng.integers(1, 3)]


class _LimitSearch:
    def __init__(self, problem: Problem, draft: Draft, exact: bool) -> None:
        arcs = problem.distance.numpy(force=True)
        arcs = arcs[np.isfinite(arcs)]
        self._problem, self._original, self._probes = problem, draft, 0
        self._far = FAR * max(math.ceil(arcs.max()), 1)
        # Hooks and checker may round differently, so a limit is met exactly only where sums are exact.
        self._margin = 0 if exact and not (arcs % FINEST).any() else FINEST

    def run(self, numbers: list[Parameter], rng: np.random.Generator) -> Tightened:
        if not numbers or not (found := self._solvable(numbers, rng)):
            return Tightened(self._problem)
        draft, numbers, hidden = found
        start = self._build(draft)
        self._solutions = [routes_of(actions, moves_of(start)) for actions in hidden]
        self._costs = self._checked(lambda: start)
        if isinstance(self._costs, _Verdict):
            return Tightened(start)
        lowered, tried = [], []
        for number in itertools.takewhile(lambda each: each.undrawn or self._probes < PROBES, numbers):
            tried.append(number.name)
            if (value := self._least(draft, number)) is not None:
                draft = replaced(draft, number.path, value)
                lowered.append(number)
        problem, tried = self._build(draft), list(dict.fromkeys(tried))
        # Where parts no longer fit together, as when a window closes before it opens, the hooks are not to blame.
        delicate = not all(number.alone for number in lowered)
        if delicate and replay(hooks_of(problem), hidden)[0].max() == math.inf:
            return Tightened(self._problem, (), tried)
        return Tightened(problem, list(dict.fromkeys(number.name for number in lowered)), tried)

    def _solvable(
        self, numbers: list[Parameter], rng: np.random.Generator
    ) -> tuple[Draft, list[Parameter], list[Array]] | None:
        """With solutions to hide. A default that was meant for other units may have to be raised for that."""
        if hidden := _hidden(self._problem, rng):
            return self._original, numbers, hidden
        for number in (number for number in numbers if number.undrawn and number.value < self._far):
            draft = replaced(self._original, number.path, self._far if number.whole else float(self._far))
            # The plugin never promised to take this value.
            with contextlib.suppress(Exception):
                if hidden := _hidden(self._build(draft), rng):
                    return draft, [number._replace(value=self._far)], hidden
        return None

    def _build(self, draft: Draft) -> Problem:
        subject, before = draft.subject, self._original.defaults
        problem = type(self._problem).from_instance(subject) if isinstance(subject, Instance) else subject
        changed = {name: value for name, value in draft.defaults.items() if value is not before[name]}
        return attrs.evolve(problem, **changed) if changed else problem

    def _checked(self, build: Callable[[], Problem]) -> list[float] | _Verdict:
        try:
            problem = build()
            moves = moves_of(problem)
            return [checked_cost(problem, routes, moves) for routes in self._solutions]
        except InvalidSolution:
            return _Verdict.REFUSED
        except Exception:  # The plugin never promised to take this value.
            return _Verdict.OTHER

    def _verdict(self, draft: Draft, number: Parameter, value: float) -> _Verdict:
        self._probes += 1
        costs = self._checked(lambda: self._build(replaced(draft, number.path, value)))
        return costs if isinstance(costs, _Verdict) else _Verdict.SAME if costs == self._costs else _Verdict.OTHER

    def _least(self, draft: Draft, number: Parameter) -> float | None:
        """The value at which a limit binds, or None if it is no limit or binds already."""
        top = self._far if math.isinf(number.value) else number.value
        step = 1 if number.whole else min(2.0 ** math.floor(math.log2(top / 16)), 1.0)
        low, high = math.ceil(number.least / step), math.ceil(top / step)
        below = self._verdict(draft, number, low * step)
        if below is _Verdict.SAME:
            return None
        if self._verdict(draft, number, (2 * high + math.ceil(self._problem.size / step)) * step) is not _Verdict.SAME:
            return None
        while high - low > 1:
            middle = max(math.isqrt((low + 1) * high), low + 1) if high > 8 * (low + 1) else (low + high) // 2
            verdict = self._verdict(draft, number, middle * step)
            low, high, below = (low, middle, below) if verdict is _Verdict.SAME else (middle, high, verdict)
        value = high * step if number.whole else (high + self._margin) * step
        return value if below is _Verdict.REFUSED and value < top else None
