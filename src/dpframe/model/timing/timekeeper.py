"""Gives routes their legs and their timetables."""

import copy
import functools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import attrs
import torch
from torch import Tensor

from dpframe.errors import InvalidSolution, PluginError, unexpected
from dpframe.model.problem import Problem
from dpframe.model.result import Route
from dpframe.model.rules.driven import Driven
from dpframe.model.rules.legs import Turn
from dpframe.model.rules.rule import Measure, RouteRule, Rule, measure_named
from dpframe.model.state import Step, variables_of, with_values
from dpframe.model.timing.clock import Aide, Headroom, Use, clock_of
from dpframe.model.timing.replay import Replay
from dpframe.model.timing.schedule import Delays, Lag, Schedule, Visit, tidy


def name_of(use: Use, problem: Problem) -> str:
    return f"plugin {problem.name}" if use.rule is None else f"rule {type(use.rule).__name__}"


def _key(route: Route) -> Hashable:
    return tuple(route), route.kinds


@attrs.define(eq=False)
class Known:
    """Of recent routes. A plan is checked, costed and shown, and each of these asks for its timetable."""

    size: int
    """Of the problem, which bounds what is kept."""
    delays: dict[Hashable, Delays] = attrs.field(factory=dict)
    drafts: dict[Hashable, tuple[Schedule, Sequence[Visit]]] = attrs.field(factory=dict)
    visits: int = 0
    """In the drafts."""


@attrs.define(eq=False, slots=False)
class Timekeeper:
    problem: Problem
    rules: Sequence[Rule]
    measures: Mapping[str, Measure]
    uses: Sequence[Use]
    known: Known
    """It outlasts this object, which the problem cannot keep without a cycle."""
    settle: Callable[["Timekeeper", Sequence[Driven]], Sequence[Driven]]
    """Finds the timetables that the rules accept."""
    _plan: Sequence[Route] = ()

    def __attrs_post_init__(self) -> None:
        self.clock, self.delaying = clock_of(self.rules), [use for use in self.uses if use.delays]
        self._asks_hooks = bool(self.delaying) or any(isinstance(rule, Headroom) for rule in self.rules)

    @functools.cached_property
    def _spans_routes(self) -> bool:
        """Whether a rule's use of the clock may depend on other routes."""
        # What a rule measures of a leg belongs to the route alone.
        wide = [rule for rule in self.rules if not (isinstance(rule, RouteRule) or rule.leg_measures())]
        names = {"visited", "cost", *(name for rule in wide for name in rule.state_variables())}
        return any(use.rule is None or use.names & names for use in self.uses if use.delays or use.reads)

    def replay(self, routes: Sequence[Route]) -> Replay:
        return Replay(self.problem, routes, in_turn=self._spans_routes)

    def driven(self, routes: Sequence[Route]) -> list[Driven]:
        self._plan = routes
        if self._asks_hooks and routes and self._spans_routes:
            self.known = Known(self.known.size)  # What holds within this plan alone is kept from the problem.
            self._find_delays(routes)
        elif self._asks_hooks and len(routes) > 1 and not all(_key(route) in self.known.delays for route in routes):
            self._find_delays(routes)  # One replay of all takes little longer than that of each.
        return [Driven(route, self) for route in routes]

    def expect(self, routes: Sequence[Route]) -> None:
        if routes and self._asks_hooks and not self._spans_routes:
            self._find_delays(routes)

    def measure(self, route: Driven, name: str) -> Sequence[Any]:
        return measure_named(self.measures, name).of_route(route)

    def schedule(self, route: Driven) -> Schedule:
        if self.clock is None:
            raise PluginError(f"plugin {self.problem.name} has no timetable, since none of its rules is a clock")
        if known := self.known.drafts.get(_key(route)):
            return copy.copy(known[0])  # A schedule keeps the choices of its last timetable.
        none = [0.0] * (len(route) - 1)
        delays = Delays(none, none)
        if self._asks_hooks:
            delays = self.known.delays.get(_key(route)) or self._find_delays([route])[0]
            for node, before, after in zip(route[1:], delays.before, delays.after, strict=True):
                if not math.isfinite(before + after):
                    raise InvalidSolution("the delay on the leg to node {} has no end", node)
        schedule = self.clock.schedule(route.plain(), delays, ())
        if not any(use.states_lags for use in self.uses):
            return schedule
        # ``lags`` may ask for the route's times, which are then those without any.
        unlagged = Driven(route, self)
        unlagged.schedule = schedule
        unlagged.visits = unlagged.draft = schedule.leaving_late({})
        return self.clock.schedule(route.plain(), delays, self._lags(unlagged))

    def draft(self, route: Driven) -> Sequence[Visit]:
        known, key = self.known, _key(route)
        if found := known.drafts.get(key):
            return found[1]
        draft = route.schedule.leaving_late({})
        if known.visits > 2 * known.size + 10_000:
            known.drafts, known.visits = {}, 0
        known.drafts[key], known.visits = (copy.copy(route.schedule), draft), known.visits + len(draft)
        return draft

    def visits(self, route: Driven) -> Sequence[Visit]:
        is_asked = any(use.reads for use in self.uses) and math.isfinite(route.draft[-1].end)
        return [visit.tidied() for visit in (self._settled[_key(route)] if is_asked else route.draft)]

    @functools.cached_property
    def _settled(self) -> dict[Hashable, Sequence[Visit]]:
        routes = self.settle(self, [Driven(route, self) for route in self._plan])
        return {_key(route): other.draft for route, other in zip(self._plan, routes, strict=True)}

    def delay_columns(self, route: Driven, columns: dict[str, list[float]]) -> dict[str, list[float]]:
        """``columns``, and what the rules add to the time on the way to each node, and at it."""
        for use in (use for use in self.delaying if use.delays - {"start_route"}):
            early = use.early and "drive" in use.delays
            delays = route.schedule.delays.before if early else route.schedule.delays.after
            columns.setdefault("delay before" if early else "delay", [0, *map(tidy, delays)])
        return columns

    def _lags(self, route: Driven) -> list[Lag]:
        lags = [(use, lag) for use in self.uses if use.rule and use.states_lags for lag in use.rule.lags(route)]
        positions = range(len(route))
        for use, lag in lags:
            if not (isinstance(lag, Lag) and lag.first in positions and lag.second in positions):
                expected = f"each to be a dpframe.Lag between positions from 0 to {len(route) - 1}"
                raise unexpected(f"{name_of(use, self.problem)}, lags", expected, lag)
        return [lag for _, lag in lags]

    def _find_delays(self, routes: Sequence[Route]) -> list[Delays]:
        """A rule states its delays nowhere but in its hooks, so those are asked."""
        replay, uses = self.replay(routes), {id(use.rule): use for use in self.delaying}
        before, after, ready, caps = (replay.table() + blank for blank in (0, 0, -math.inf, math.inf))

        def watch(turn: Turn, places: Tensor) -> Step:
            step = turn.step()
            if turn.hook == "start_route":
                if isinstance(turn.rule, Aide) and "time" in step.variables:
                    time = step.variables["time"].where(turn.subject.begins, -math.inf)
                    ready.scatter_reduce_(0, places, time, "amax")
            elif isinstance(turn.rule, Headroom) and turn.hook == "drive":
                caps.scatter_reduce_(0, places, step.variables["latest_start"].where(turn.where, math.inf), "amin")
            elif "time" in step.variables and (use := uses.get(id(turn.rule))):
                delay = step.variables["time"] - turn.values["time"] if use.varies else _steady_delay(turn)
                where = turn.subject.to != 0 if turn.where is None else turn.where
                table = before if use.early and turn.hook == "drive" else after
                table.index_add_(0, places, torch.where(where, delay, 0))
            return step

        def around(step: Step, added: Tensor, places: Tensor) -> None:
            if id(None) in uses:
                after.index_add_(0, places, added)

        replay.run(watch, around)
        fixed = any(use.varies for use in self.delaying)
        found = [
            Delays(a[1:], b[1:], fixed, first[0], {at: cap for at, cap in enumerate(latest) if cap < math.inf})
            for a, b, first, latest in zip(*map(replay.split, (before, after, ready, caps)), strict=True)
        ]
        if len(self.known.delays) > 10 * self.known.size + 10_000:
            self.known.delays.clear()
        self.known.delays.update(zip(map(_key, routes), found, strict=True))
        return found


def _steady_delay(turn: Turn) -> Tensor:
    """From time 0, so that it owes nothing to the clock's hooks, not even a rounding."""
    known = variables_of(turn.state)
    times = {"start": known["start"] - known["time"]} if "start" in known else {}
    state = with_values(turn.state, time=torch.zeros_like(known["time"]), **times)
    delay: Tensor = turn._replace(state=state).step().variables["time"]
    return delay
