"""A rule is the hooks of a problem for one constraint. ``Composite`` makes a problem of a list of them."""

from __future__ import annotations

import abc
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import torch
from torch import Tensor

from dpframe.model.dominance import Pareto
from dpframe.model.relaxed import Relaxed
from dpframe.model.rules.driven import Driven
from dpframe.model.state import Move, State, Step
from dpframe.model.timing.schedule import Lag


class Measure(NamedTuple):
    """Something that each leg has, such as its length."""

    of_rows: Callable[[State, Leg], Tensor]
    """For the hooks, from the state before the leg."""
    of_route: Callable[[Driven], Sequence[Any]]
    """For the checks, without the hooks."""


class Rule(abc.ABC):
    """One constraint or one part of the cost. Each method is the problem's of the same name, for this rule alone."""

    notes: tuple[str, ...] = ()
    """Names in the ``Step`` of ``drive`` that are no state: later rules read them from ``state`` on the same leg."""
    symmetric: bool = False
    """Whether a route is as good backwards, given that the distances are."""
    simplification: str | None = None

    @property
    def known_to_clock(self) -> bool:
        """Whether the clock was written with this rule in mind, so that its use of time need not be looked into."""
        return False

    def state_variables(self) -> Mapping[str, torch.dtype | tuple[torch.dtype, int]]:
        return {}

    def initial_solution(self) -> Mapping[str, float | Sequence[float] | Tensor]:
        """By default each variable starts at 0."""
        return dict.fromkeys(self.state_variables(), 0)

    @abc.abstractmethod
    def feasible_actions(self, state: State, move: Move) -> Step: ...

    def dominance_rule(self) -> Pareto:
        """The cost is always compared. By default each variable must be equal, which is safe but drops little."""
        return Pareto(equal=tuple(self.state_variables()))

    @abc.abstractmethod
    def check(self, routes: Sequence[Driven]) -> float | None:
        """Raise ``InvalidSolution``, or return this rule's part of the cost if it has one, without using the hooks."""

    def precheck(self) -> None:  # noqa: B027 - optional, so not abstract
        """Raise ``Infeasible`` if the data alone shows that there is no solution."""

    def relaxed_form(self) -> Relaxed | None:
        """This rule's part of the problem's. One that has a cost must give it, if only as ``Relaxed()``, which says
        that the cost is never negative, or else the problem has no bound."""
        return None

    def details(self, route: Driven) -> Mapping[str, list[float]]:
        return {}

    def lags(self, route: Driven) -> Iterable[Lag]:
        """What it demands of a route's timetable. Every check and output keeps to that, and so must its hooks."""
        return ()

    def leg_measures(self) -> Mapping[str, Measure]:
        """What it tells all rules of each leg, by the name of the leg's attribute. A later rule's replace these."""
        return {}


@attrs.frozen(eq=False, kw_only=True)
class Leg:
    """A drive from ``origin`` straight to ``to``. Just one of ``serves``, ``calls`` and ``ends`` is true, and for all
    rows alike, so a hook may branch on them.

    Its ``length``, its ``duration`` on the road, and the ``load`` on board are those of the vehicle that drives it.
    Like any other of the rules' ``leg_measures``, they are worked out only if a hook reads them.
    """

    origin: Tensor
    to: Tensor
    vehicle_type: Tensor
    """Numbered from 0, in the order of the kinds that begin a route."""
    kind: Tensor
    """Of the move that it belongs to; 0 on the way to a route's end."""
    begins: Tensor
    """Whether it is the first of its route."""
    serves: bool = False
    """``to`` is a stop."""
    calls: bool = False
    """``to`` is a place on the way to a stop, as to reload."""
    ends: bool = False
    """``to`` is where the route ends. An open route has no such leg."""
    before: State = attrs.field(repr=False)
    """The variables before any rule's turn on this leg, and the notes so far."""
    measures: Mapping[str, Measure] = attrs.field(repr=False)

    def __getattr__(self, name: str) -> Tensor:
        if name.startswith("_") or name == "measures":
            raise AttributeError(name)
        return measure_named(self.measures, name).of_rows(self.before, self)


def measure_named(measures: Mapping[str, Measure], name: str) -> Measure:
    if name not in measures:
        raise AttributeError(f"a leg has no {name!r}; the rules of this problem measure its {', '.join(measures)}")
    return measures[name]


class RouteRule(Rule):
    """A rule about each route by itself. It follows one vehicle leg by leg, wherever that starts, calls and ends.

    On each leg the rules take their turns in order, and ``state`` holds what the earlier ones have made of it.
    """

    def start_route(self, leg: Leg) -> Mapping[str, float | Sequence[float] | Tensor]:
        """The variables before a route's first leg."""
        return self.initial_solution()

    @abc.abstractmethod
    def drive(self, state: State, leg: Leg) -> Step:
        """What the leg costs, whether it is allowed, and the variables after it, which may be plain numbers."""

    def end_route(self, state: State, vehicle_type: Tensor) -> Step:
        """What is due after a route's last leg."""
        return Step()

    def feasible_actions(self, state: State, move: Move) -> Step:
        return Step()
