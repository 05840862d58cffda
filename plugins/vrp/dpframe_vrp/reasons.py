"""Why a plan leaves a stop out, where one rule is to blame. The rules' own checks are asked."""

from __future__ import annotations

import collections
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

from dpframe import InvalidSolution, Route, Rule
from dpframe_vrp.day import Day
from dpframe_vrp.rules.breaks import Breaks
from dpframe_vrp.rules.driving import Driving
from dpframe_vrp.rules.duration import Duration
from dpframe_vrp.rules.limits import MaxDistance, MaxDriving, MaxStops
from dpframe_vrp.rules.loads import Loads
from dpframe_vrp.rules.skills import Skills
from dpframe_vrp.rules.timetable import Timetable

_HOURS = "no vehicle can serve it within its window and the working hours", "no route has time for it"
_WORDS: dict[type[Rule], tuple[str, str]] = {
    Driving: ("no road leads there and back", "no road joins it to a route"),
    Skills: ("no vehicle may serve it", ""),
    Loads: ("its load fits no vehicle that may serve it", "the vehicles that could serve it are full"),
    MaxStops: ("no vehicle may make that many stops", "the vehicles that could serve it have all the stops they may"),
    MaxDistance: ("it is beyond the limit on distance", "it would take a route past its limit on distance"),
    MaxDriving: ("it is beyond the limit on driving time", "it would take a route past its limit on driving time"),
    Timetable: _HOURS,
    Breaks: _HOURS,
    Duration: ("it does not fit within the longest shift", "it would make a shift too long"),
}
"""If a rule forbids the stop even on a route of its own, and if it forbids it in every route of the plan."""
MOST_LEGS = 100_000
"""How much is checked of the places in the plan's routes, for all stops together."""


def reasons(day: Day, rules: Sequence[Rule], routes: Sequence[Route]) -> dict[int, str]:
    inquiry, served, found = _Inquiry(day, rules, routes), set[int]().union(*routes), dict[int, str]()
    deliveries = {stop.deliver_at for stop in day.stops.values()}
    for node, stop in day.stops.items():
        if node not in served and node not in deliveries:
            group = [node] if stop.deliver_at is None else [node, stop.deliver_at]
            if reason := inquiry.reason(group):
                found |= dict.fromkeys(group, reason)
    return found


def _words(rule: Rule) -> tuple[str, str]:
    name = type(rule).__name__
    return _WORDS.get(type(rule), (f"the rule {name} forbids it", f"the rule {name} forbids it in every route"))


class _Inquiry:
    def __init__(self, day: Day, rules: Sequence[Rule], routes: Sequence[Route]) -> None:
        order = list(_WORDS)
        self._rules = sorted(rules, key=lambda rule: order.index(type(rule)) if type(rule) in order else len(order))
        self._day, self._routes, self._legs = day, routes, 0
        used = collections.Counter(route.vehicle_type for route in routes)
        self._idle = {number for number, each in enumerate(day.types) if len(each.ids) > used[number]}

    def reason(self, group: list[int]) -> str:
        """For a stop, or for a pickup with its delivery."""
        day = self._day
        skills = frozenset().union(*(day.stops[node].skills for node in group))
        if not any(skills <= vehicle.skills for vehicle in day.vehicles):
            return f"no vehicle has the skill{'s' * (len(skills) > 1)} {' and '.join(sorted(map(str, skills)))}"
        alone = [day.route(number, group) for number in range(len(day.types))]
        # Each rule in turn takes the types of vehicle that it forbids out of the running.
        for rule in self._rules:
            if not (alone := [route for route in alone if _allows(rule, route)]):
                return _words(rule)[0]
        able = {route.vehicle_type for route in alone}
        if able & self._idle:
            prized = any(day.stops[node].prize is not None for node in group)
            return "it costs more to serve than its prize" * prized
        return self._crowded_out(group, [route for route in self._routes if route.vehicle_type in able])

    def _crowded_out(self, group: list[int], routes: list[Route]) -> str:
        """The rule that stands in the way in each of ``routes``, if there is one."""
        if any(any(route.kinds[1:]) for route in routes) or any(v.reloads for v in self._day.vehicles):
            return ""
        for rule in self._rules:
            if not self._may_allow(rule, itertools.chain(*(self._with(group, route) for route in routes))):
                return _words(rule)[1]
        return ""

    def _may_allow(self, rule: Rule, routes: Iterable[Route]) -> bool:
        for route in routes:
            self._legs += len(route)
            if self._legs > MOST_LEGS or _allows(rule, route):
                return True
        return False

    def _with(self, group: list[int], route: Route) -> Iterator[Route]:
        """Each way to add the stops."""
        for places in itertools.combinations_with_replacement(range(len(route.stops) + 1), len(group)):
            stops = list(route.stops)
            for place, node in reversed(list(zip(places, group, strict=True))):
                stops.insert(place, node)
            yield self._day.route(route.vehicle_type, stops)


def _allows(rule: Rule, route: Route) -> bool:
    try:
        return (rule.check([route]) or 0) < math.inf
    except InvalidSolution:
        return False
