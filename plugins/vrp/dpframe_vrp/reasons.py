"""Why a plan leaves a stop out, where one rule is to blame. Nothing is said that the rules' checks have not shown."""

import collections
import contextlib
import itertools
import math
from collections.abc import Hashable, Iterable, Iterator, Sequence

from dpframe import Composite, InvalidSolution, Route, Rule
from dpframe_vrp.day import Day
from dpframe_vrp.rules.break_loads import BreakLoads
from dpframe_vrp.rules.breaks import Breaks
from dpframe_vrp.rules.costs import Mileage
from dpframe_vrp.rules.duration import Duration
from dpframe_vrp.rules.limits import MaxDistance, MaxDriving, MaxStops
from dpframe_vrp.rules.loads import Loads
from dpframe_vrp.rules.skills import Skills
from dpframe_vrp.rules.timetable import Timetable

_HOURS = "no vehicle can serve it within its window and the working hours", "no route has time for it"
_WORDS: dict[type[Rule], tuple[str, str]] = {
    Skills: ("no vehicle may serve it", ""),
    Loads: ("its load fits no vehicle that may serve it", "the vehicles that could serve it are full"),
    MaxStops: ("no vehicle may make that many stops", "the vehicles that could serve it have all the stops they may"),
    Mileage: ("no road leads there and back", "no road joins it to a route"),
    MaxDistance: ("it is beyond the limit on distance", "it would take a route past its limit on distance"),
    MaxDriving: ("it is beyond the limit on driving time", "it would take a route past its limit on driving time"),
    Timetable: _HOURS,
    Breaks: _HOURS,
    BreakLoads: (
        "no vehicle can serve it within its window, the working hours and the max_load of its breaks",
        "no route has time for it, with so little on board during its breaks",
    ),
    Duration: ("it does not fit within the longest shift", "it would make a shift too long"),
}
"""If a rule forbids the stop even on a route of its own, and if it forbids it in every route of the plan."""
_FINAL = (Skills, Loads, MaxStops)
"""What these forbid on a route of its own, they forbid on any. Others may relent, as where a detour is a short cut."""
MOST_LEGS, MOST_LEGS_FOR_SHORT_CUTS = 100_000, 10_000
"""How much is checked of the places in the plan's routes, for all stops together."""
FEW_TYPES, MOST_LEGS_ON_OTHERS = 8, 30_000
"""So many types of vehicle are tried on every stop. All further tries share a budget."""
REPLAY = 50
"""A leg takes so many times as long to check if the hooks must be asked for its times."""


def _words(rule: Rule) -> tuple[str, str]:
    name = type(rule).__name__
    return _WORDS.get(type(rule), (f"the rule {name} forbids it", f"the rule {name} forbids it in every route"))


class _OverBudget(Exception):
    """More legs would have to be checked than are left."""


class _Budget:
    def __init__(self, legs: int) -> None:
        self.legs = legs

    def spent_on(self, routes: Iterable[Route]) -> Iterator[Route]:
        for route in routes:
            self.legs -= len(route)
            if self.legs < 0:
                raise _OverBudget
            yield route


class Diagnosis:
    def __init__(self, day: Day, problem: Composite, rules: Sequence[Rule], plan: Sequence[Sequence[int]]) -> None:
        order = list(_WORDS)
        self._rules = sorted(rules, key=lambda rule: order.index(type(rule)) if type(rule) in order else len(order))
        self._day, self._driven, self._routes = day, problem.driven, problem.driven(plan)
        effort = REPLAY if any(use.delays or use.reads for use in problem.clock_uses) else 1
        self._places, self._short_cuts = _Budget(MOST_LEGS // effort), _Budget(MOST_LEGS_FOR_SHORT_CUTS // effort)
        self._other_types, self._skills = _Budget(MOST_LEGS_ON_OTHERS // effort), {v.skills for v in day.vehicles}
        firsts: dict[Hashable, int] = {}
        fits = ((v.skills, v.allowed, v.capacity, v.max_stops) for v in day.vehicles)
        self._first_alike = [firsts.setdefault(each, number) for number, each in enumerate(fits)]
        """For each type, the first that the final rules treat in the same way."""
        used = collections.Counter(route.vehicle_type for route in self._routes)
        self._idle = {number for number, each in enumerate(day.types) if len(each.ids) > used[number]}
        self._beginning, self._onward = (collections.defaultdict[int | None, list[int]](list) for _ in range(2))
        """The kinds of move, by the type of vehicle whose route they begin, or else by the depot of their reload."""
        for kind, choice in enumerate(day.choices):
            begins = choice.vehicle_type is not None
            (self._beginning[choice.vehicle_type] if begins else self._onward[choice.reload]).append(kind)

    def reasons(self) -> dict[int, str]:
        stops, found = self._day.stops, dict[int, str]()
        served, deliveries = set[int]().union(*self._routes), {stop.deliver_at for stop in stops.values()}
        for node, stop in stops.items():
            group = [node] if stop.deliver_at is None else [node, stop.deliver_at]
            if node not in served and node not in deliveries and (reason := self._reason(group)):
                found |= dict.fromkeys(group, reason)
        return found

    def _reason(self, group: list[int]) -> str:
        """For a stop, or for a pickup with its delivery."""
        stops = [self._day.stops[node] for node in group]
        skills = frozenset().union(*(stop.skills for stop in stops))
        if not any(skills <= held for held in self._skills):
            noun = "skills" if len(skills) > 1 else "skill"
            return f"no vehicle has the {noun} {' and '.join(sorted(map(str, skills)))}"
        prize = sum(math.inf if stop.prize is None else stop.prize for stop in stops)
        obstacles, tries = list[Rule | None](), itertools.count()
        for number, first in enumerate(self._first_alike):
            if first < number and isinstance(obstacles[first], _FINAL):
                obstacles.append(obstacles[first])
                continue
            alone = self._alone(group, number)
            try:
                obstacles.append(
                    self._obstacle(alone if next(tries) < FEW_TYPES else self._other_types.spent_on(alone))
                )
            except _OverBudget:
                return ""
            if obstacles[-1] is None and prize == math.inf and (number in self._idle or self._places.legs < 0):
                return ""
        able = {number for number, rule in enumerate(obstacles) if rule is None}
        suited = [route for route in self._routes if not isinstance(obstacles[route.vehicle_type], _FINAL)]
        if not able:
            return self._beyond_reach(group, max(filter(None, obstacles), key=self._rules.index), suited)
        if not able & self._idle and (reason := self._crowded_out(group, suited, able)):
            return reason
        return self._too_dear(group, prize, suited, able & self._idle) if prize < math.inf else ""

    def _obstacle(self, alone: Iterable[Route]) -> Rule | None:
        """None if a vehicle can drive one of these. Otherwise the rules take their turns until no way is left."""
        met = []
        for route in alone:
            rule = next((rule for rule in self._rules if self._cost([rule], route) == math.inf), None)
            if rule is None or isinstance(rule, _FINAL):
                return rule
            met.append(rule)
        return max(met, key=self._rules.index)

    def _beyond_reach(self, group: list[int], rule: Rule, routes: Sequence[Route]) -> str:
        """``rule`` forbids the stops on a route of their own."""
        try:
            return "" if self._fits(self._rules, group, routes, self._short_cuts) else _words(rule)[0]
        except _OverBudget:
            return f"on a route of its own, {_words(rule)[0]}"

    def _crowded_out(self, group: list[int], routes: Sequence[Route], able: set[int]) -> str:
        """The rule that stands in the way in each route whose vehicle is ``able``, if there is one."""
        if any(vehicle.reloads for vehicle in self._day.vehicles):
            return ""
        own, others = ([route for route in routes if (route.vehicle_type in able) == side] for side in (True, False))
        with contextlib.suppress(_OverBudget):
            for rule in self._rules:
                if not self._fits([rule], group, own, self._places):
                    return "" if self._fits(self._rules, group, others, self._places) else _words(rule)[1]
        return ""

    def _too_dear(self, group: list[int], prize: float, routes: Sequence[Route], idle: set[int]) -> str:
        alone = (route for number in idle for route in self._alone(group, number))
        least = min((self._cost(self._rules, route) for route in alone), default=math.inf)
        if least < prize:
            return ""
        try:
            for route in routes:
                costs = (self._cost(self._rules, longer) for longer in self._places.spent_on(self._with(group, route)))
                least = min(least, min(costs) - self._cost(self._rules, route))
        except _OverBudget:
            return "a route of its own would cost at least its prize" if idle and least >= prize else ""
        if not prize <= least < math.inf:
            return ""
        return "it costs more to serve than its prize" if least > prize else "it costs as much to serve as its prize"

    def _fits(self, rules: Sequence[Rule], group: list[int], routes: Sequence[Route], budget: _Budget) -> bool:
        longer = itertools.chain.from_iterable(self._with(group, route) for route in routes)
        return any(self._cost(rules, route) < math.inf for route in budget.spent_on(longer))

    def _alone(self, group: list[int], vehicle_type: int) -> Iterator[Route]:
        return self._with(group, Route([], [], [], vehicle_type))

    def _with(self, group: list[int], route: Route) -> Iterator[Route]:
        """Each way to add the stops, by each kind of move. The others keep theirs, but for one that no longer leads."""
        day, vehicle = self._day, self._day.vehicles[route.vehicle_type]
        later = self._onward[None]
        onward = sorted(itertools.chain(later, *(self._onward[depot] for depot in set(vehicle.reloads))))
        for places in itertools.combinations_with_replacement(range(len(route.stops) + 1), len(group)):
            ways = [onward if places[0] else self._beginning[route.vehicle_type], later][: len(group)]
            for kinds in itertools.product(*ways):
                moves = list(zip(route.stops, route.kinds, strict=True))
                if moves and not places[0]:
                    moves[0] = route.stops[0], 0
                for place, node, kind in reversed(list(zip(places, group, kinds, strict=True))):
                    moves.insert(place, (node, kind))
                calls = (node for stop, kind in moves for node in (day.choices[kind].reload, stop))
                nodes = [node for node in (vehicle.start, *calls, vehicle.end) if node is not None]
                yield Route(nodes, [kind for _, kind in moves], [stop for stop, _ in moves], route.vehicle_type)

    def _cost(self, rules: Sequence[Rule], route: Route) -> float:
        """Infinite if one of them forbids it."""
        driven = self._driven([route])
        try:
            return math.fsum(rule.check(driven) or 0 for rule in rules)
        except InvalidSolution:
            return math.inf
