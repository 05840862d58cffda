"""The rule that keeps the variable ``time``, and what it is told of the other rules."""

import abc
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import torch
from torch import Tensor

from dpframe.errors import PluginError
from dpframe.model.result import Route
from dpframe.model.rules.driven import Driven
from dpframe.model.rules.legs import Account, Turn
from dpframe.model.rules.rule import Leg, RouteRule, Rule
from dpframe.model.state import State, Step, variables_of, with_values
from dpframe.model.timing.schedule import Delays, Lag, Schedule
from dpframe.model.timing.trends import Trend, Trends

Hook = Callable[[State, Any], Step]
MOMENTS = ("time", "start")
READINGS = (*MOMENTS, "spent", "deadline")
"""What a clock may show the rules after it: its variable, and its notes."""


@attrs.define(eq=False)
class Use:
    """What a rule that is not ``known_to_clock`` does with the clock."""

    rule: Rule | None
    """None stands for the problem's own ``feasible_actions``, around those of the rules."""
    early: bool = False
    """Whether it is a rule about routes that precedes the clock, so that it delays the drive and not the stay."""
    names: set[str] = attrs.field(factory=set)
    """What it reads from the state."""
    looks: bool = False
    """Whether any of that is the clock's."""
    measures: set[str] = attrs.field(factory=set)
    """What it reads from a leg."""
    delays: set[str] = attrs.field(factory=set)
    """The hooks in which it changes ``time``."""
    varies: bool = False
    """Whether it does more to ``time`` than add what does not depend on the clock."""
    hastens: bool = False
    """Whether it puts ``time`` back, so that no look ahead may rule out what would be late without it."""
    reads: bool = False
    """Whether its cost, its verdict or its variables depend on the clock."""
    opaque: bool = False
    """Whether they do so in a way that ``headroom`` cannot follow."""
    weighs: bool = False
    """Whether on some leg it does more than set a deadline: it charges for the time, or accepts a later one again."""
    turns: list[Turn] = attrs.field(factory=list)
    """Those that it was probed with."""

    @property
    def has_headroom(self) -> bool:
        return self.reads and isinstance(self.rule, RouteRule) and not (self.early or self.opaque or self.varies)

    @property
    def variables(self) -> Mapping[str, torch.dtype | tuple[torch.dtype, int]]:
        return {} if self.rule is None else self.rule.state_variables()

    @property
    def states_lags(self) -> bool:
        lags = getattr(type(self.rule), "lags", None)
        return callable(lags) and lags is not Rule.lags


class Clock(Rule):
    """The rule that keeps ``time``. Other rules may read that, add to it, and state ``lags``."""

    known_to_clock = True

    @abc.abstractmethod
    def schedule(self, route: Route, delays: Delays, lags: Sequence[Lag]) -> Schedule: ...

    @abc.abstractmethod
    def arranged(self, rules: Sequence[Rule], uses: Sequence[Use]) -> Sequence[Rule]:
        """``rules``, with a clock among them, such that every limit counts what ``uses`` do to time."""

    @abc.abstractmethod
    def narrowed(self, windows: Mapping[int, tuple[float, float]]) -> Mapping[str, Any]:
        """The fields of the problem in which these stops have these windows."""

    def preferred(self, route: Route) -> Route | None:
        """The same route by other kinds of move, whose timetable is shown if it is valid and no dearer."""
        return None

    def details(self, route: Driven) -> Mapping[str, list[float]]:
        return route.schedule.columns(route.draft)


def clock_of(rules: Sequence[Rule]) -> Clock | None:
    return next((rule for rule in rules if isinstance(rule, Clock)), None)


def is_running(clock: Clock | None) -> bool:
    """Where nothing depends on the time, a clock may leave the hooks without it."""
    return clock is not None and "time" in clock.state_variables()


def uses_of(rules: Sequence[Rule]) -> list[Use]:
    """They are blank until they are probed."""
    uses, passed = [], False
    for rule in rules:
        passed |= isinstance(rule, Clock)
        if not rule.known_to_clock:
            uses.append(Use(rule, early=not passed and isinstance(rule, RouteRule)))
    if not passed and (lagging := [type(use.rule).__name__ for use in uses if use.states_lags]):
        raise PluginError(f"rule {lagging[0]} has lags, but no clock is among the rules, such as dpframe_tsptw.Windows")
    return uses


class Aide(RouteRule):
    """A part of a clock's work that takes its turn at another place among the rules. The clock's check covers it."""

    known_to_clock = True

    def __init__(self, **members: Any) -> None:
        vars(self).update(members)

    def drive(self, state: State, leg: Leg) -> Step:
        return Step()

    def check(self, routes: Sequence[Driven]) -> None:
        return None


def setting_out(clock: RouteRule, uses: Sequence[Use], names: Sequence[str] = ("time",)) -> list[Aide]:
    """If rules set ``time`` in ``start_route``: an aide that sets these variables to the latest of all such times."""
    rules = [use.rule for use in uses if "start_route" in use.delays and isinstance(use.rule, RouteRule)]

    def start_route(leg: Leg) -> dict[str, Tensor]:
        zero = torch.zeros_like(leg.to, dtype=torch.float64)
        times = [zero + rule.start_route(leg)["time"] for rule in (clock, *rules)]  # type: ignore[operator]
        return dict.fromkeys(names, functools.reduce(torch.maximum, times))

    return [Aide(start_route=start_route)] if rules else []


def headroom(hook: Hook, state: State, subject: Any) -> Tensor:
    """How much later the clock could be, with the same verdict and cost from the hook."""
    known, trends = variables_of(state), Trends()
    state = with_values(state, **{name: trends.mark(known[name], Trend(1)) for name in MOMENTS if name in known})
    with trends:
        step = hook(state, subject)
    room: Tensor = torch.zeros_like(state.time) + trends.unchanged_until(step.cost, step.feasible)
    return room


class Headroom(Aide):
    """Just before a rule that reads the clock, it notes how late service may start without that rule minding."""

    notes = ("latest_start",)

    def __init__(self, rule: RouteRule) -> None:
        self._rule = rule

    def drive(self, state: State, leg: Leg) -> Step:
        latest = state.start + headroom(self._rule.drive, state, leg)
        return Step(latest_start=latest.minimum(getattr(state, "latest_start", latest)))


class Forecast(Aide):
    """Tells a clock beforehand what the rules will add to ``time``, if that does not depend on the clock. It lets them
    take a turn from time 0, and keeps nothing else of that."""

    notes = ("foreseen_before", "foreseen_after")

    def __init__(self, early: Sequence[Rule], late: Sequence[Rule], stay: Callable[[Leg], Tensor | float]) -> None:
        """The rules before the clock and those after it, and how long service takes at the end of a leg."""
        self._early, self._late = ([rule for rule in side if isinstance(rule, RouteRule)] for side in (early, late))
        self._stay = stay

    def drive(self, state: State, leg: Leg) -> Step:
        before, after = self._delays("drive", state, leg, self._stay(leg))
        return Step(foreseen_before=before, foreseen_after=after)

    def end_route(self, state: State, vehicle_type: Tensor) -> Step:
        return Step(foreseen_after=torch.add(*self._delays("end_route", state, vehicle_type, 0)))

    def _delays(self, hook: str, state: State, subject: Any, stay: Tensor | float) -> tuple[Tensor, Tensor]:
        zero = torch.zeros_like(state.time)
        account = Account(with_values(state, time=zero), variables_of(state).keys() - {"cost"})
        values = account.values
        account.follow(self._early, hook, state.node, subject, values)
        before = values["time"]
        values |= dict.fromkeys(READINGS, zero) | {"start": zero - stay}
        account.follow(self._late, hook, state.node, subject, values)
        return before, values["time"]
