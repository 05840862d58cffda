"""Tries a timetable on the rules whose demands of it are not known, and looks for another if they refuse it.

Such a rule's hooks see the earliest times. Their consent may mean that those suit it, or only that some do, as with a
limit on rides. So they are asked twice more: with the clock set to the timetable, and as the rule of a problem whose
windows allow no other.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence

import attrs
import torch
from torch import Tensor

from dpframe.errors import InvalidSolution, blaming
from dpframe.model.rules.driven import Driven
from dpframe.model.rules.legs import Turn
from dpframe.model.rules.rule import RouteRule, Rule
from dpframe.model.state import Step
from dpframe.model.timing.clock import Use, headroom, is_running
from dpframe.model.timing.replay import Replay
from dpframe.model.timing.schedule import Schedule, Times, Visit, backwards_at, exceeds, starts_of, tidy
from dpframe.model.timing.timekeeper import Timekeeper, name_of

WIDTH = 1e-6
"""Of a narrowed window."""

Verdict = tuple[float, float]
"""Of one rule on one route: how often it refuses, and what it charges."""
Attempt = Callable[[int], Driven | None]
"""It gives the route with a number a timetable that the rules known to the clock accept, if it can."""


def _may_keep_own_clock(use: Use) -> bool:
    """Or, if it reads ours, to stretch what it reads."""
    if use.states_lags or not use.variables:
        return False
    dtypes = (form[0] if isinstance(form, tuple | list) else form for form in use.variables.values())
    return use.reads or (not use.delays and any(dtype.is_floating_point for dtype in dtypes))


def settled(keeper: Timekeeper, routes: Sequence[Driven]) -> list[Driven]:
    """The routes with the timetables to show, or all with the cause of having none. Raises ``InvalidSolution`` if the
    rules that read the clock and the limits on time have no timetable in common."""
    chosen, cause = list(routes), ""
    if is_running(keeper.clock):
        chosen, cause = _Vetting(keeper, routes).choose()
        for route in chosen:
            if (node := backwards_at(route.draft)) is not None:
                culprit = " or ".join(name_of(use, keeper.problem) for use in keeper.delaying) or "the clock"
                cause = f"no times are given, since {culprit} takes back more time at node {node} than is spent there"
    for route in chosen:
        route.untimed = cause
    return chosen


class _Vetting:
    def __init__(self, keeper: Timekeeper, routes: Sequence[Driven]) -> None:
        self._keeper, self._routes = keeper, list(routes)
        self._readers = [use for use in keeper.uses if use.reads]
        self._own_clocks = [use for use in keeper.uses if _may_keep_own_clock(use)]

    def choose(self) -> tuple[list[Driven], str]:
        chosen, faults = list(self._routes), dict.fromkeys(range(len(self._routes)), "")
        unrefused = set[int]()
        for attempt in self._attempts():
            if not (tried := {number: other for number in faults if (other := attempt(number)) is not None}):
                continue
            candidates = [tried.get(number, route) for number, route in enumerate(chosen)]
            refusals = self._objections(candidates, self._readers, {})
            objections = self._objections(candidates, self._own_clocks, self._narrowed(candidates)) | refusals
            unrefused |= tried.keys() - refusals.keys()
            for number, route in tried.items():
                if number in objections:
                    faults[number] = objections[number]
                else:
                    chosen[number] = route
                    del faults[number]
        if not faults:
            return chosen, ""
        number = min(faults, key=unrefused.__contains__)
        if number not in unrefused:
            raise InvalidSolution(
                f"route {number + 1} has no timetable that suits both {faults[number]} and the limits"
            )
        cause = f"no times are given, since {faults[number]} accepts none of the timetables that were tried"
        return chosen, f"{cause}; give it a method lags that returns its demands, or [] if it has none"

    def _attempts(self) -> list[Attempt]:
        """Those that the readers' own checks pass come first."""
        attempts: list[Attempt] = [
            self._preferred,
            self._routes.__getitem__,
            lambda number: self._retimed(number, lambda schedule: schedule.leaving_late(self._caps[number])),
            lambda number: self._retimed(number, lambda schedule: schedule.serving_late(self._caps[number])),
            lambda number: self._retimed(number, lambda schedule: schedule.just_in_time()),
        ]
        # A rule that is shown only the time before a move cannot see that the vehicle leaves late.
        rules = [self._keeper.clock, *(use.rule for use in self._readers if use.rule)]
        is_blind = len(rules) > 1 and not all(isinstance(rule, RouteRule) for rule in rules)
        attempts.insert(0 if is_blind else len(attempts), lambda number: self._retimed(number, Schedule.soonest))
        return [*(functools.partial(self._if_passed, attempt) for attempt in attempts), *attempts]

    def _if_passed(self, attempt: Attempt, number: int) -> Driven | None:
        if (route := attempt(number)) is None or not self._readers:
            return route
        trial = Driven(route, self._keeper)
        trial.draft, trial.visits = route.draft, [visit.tidied() for visit in route.draft]
        try:
            for use in self._readers:
                if isinstance(use.rule, RouteRule):
                    use.rule.check([trial])
        except InvalidSolution:
            return None
        return route

    def _preferred(self, number: int) -> Driven | None:
        """Only for a route that is valid as it is."""
        if number not in self._others or (
            self._readers and any(each[number][0] for each in self._as_searched.values())
        ):
            return None
        return self._unless_worse(self._others[number], number)

    @functools.cached_property
    def _others(self) -> dict[int, Driven]:
        assert self._keeper.clock is not None
        others = {number: self._keeper.clock.preferred(route) for number, route in enumerate(self._routes)}
        if not any(others.values()):
            return {}
        plan = [other or self._routes[number] for number, other in others.items()]
        driven = attrs.evolve(self._keeper).driven(plan)
        return {number: route for number, route in enumerate(driven) if others[number]}

    def _retimed(self, number: int, timed: Callable[[Schedule], Sequence[Visit]]) -> Driven | None:
        route = Driven(self._routes[number], self._keeper)
        route.draft = timed(route.schedule)
        return self._unless_worse(route, number)

    def _unless_worse(self, other: Driven, number: int) -> Driven | None:
        known = [rule for rule in self._keeper.rules if rule.known_to_clock]
        try:
            costs = [math.fsum(rule.check([each]) or 0 for rule in known) for each in (other, self._routes[number])]
        except InvalidSolution:
            return None
        return None if exceeds(*costs) else other

    def _narrowed(self, routes: Sequence[Driven]) -> dict[int, Rule]:
        """By the id of each rule, its twin in the problem whose windows allow only these timetables."""
        if not self._own_clocks or self._keeper.clock is None:
            return {}
        served = {stop for route in routes for stop in route.stops}
        starts = {visit.node: _shown(visit.start) for route in routes for visit in route.draft if visit.node in served}
        fields = self._keeper.clock.narrowed({stop: (start, start + WIDTH) for stop, start in starts.items()})
        with blaming(f"plugin {self._keeper.problem.name}, with narrower windows"):
            twins = list(attrs.evolve(self._keeper.problem, **fields).rules())  # type: ignore[attr-defined]
        found = {}
        for rule in (use.rule for use in self._keeper.uses):
            if (place := next((at for at, twin in enumerate(twins) if type(twin) is type(rule)), None)) is not None:
                found[id(rule)] = twins.pop(place)
        return found

    def _objections(self, routes: Sequence[Driven], uses: Sequence[Use], twins: Mapping[int, Rule]) -> dict[int, str]:
        """By route, a rule that likes its timetable less than the search's times. A twin may charge anything."""
        verdicts, found = self._verdicts(routes, uses, twins, timed=True) if uses else {}, {}
        for use in uses:
            for number, (now, then) in enumerate(zip(verdicts[use], self._as_searched[use], strict=True)):
                if now[0] > then[0] or not (twins or math.isclose(now[1], then[1], rel_tol=1e-7, abs_tol=1e-7)):
                    found[number] = name_of(use, self._keeper.problem)
        return found

    @functools.cached_property
    def _as_searched(self) -> dict[Use, list[Verdict]]:
        return self._verdicts(self._routes, [*self._readers, *self._own_clocks], {}, timed=False)

    def _verdicts(
        self, routes: Sequence[Driven], uses: Sequence[Use], twins: Mapping[int, Rule], *, timed: bool
    ) -> dict[Use, list[Verdict]]:
        replay = self._keeper.replay(routes)
        tallies = {id(use.rule): (replay.table(), replay.table()) for use in uses}
        starts = _starts(replay, [route.draft for route in routes]) if timed else None

        def tally(rule: Rule | None, step: Step, places: Tensor, where: Tensor | None = None) -> None:
            if id(rule) in tallies:
                refused, cost = tallies[id(rule)]
                counts = torch.ones_like(places, dtype=torch.bool) if where is None else where
                refused.index_add_(0, places, (counts & ~(counts & step.feasible & (step.cost < math.inf))).double())
                cost.index_add_(0, places, torch.where(counts, step.cost, torch.zeros_like(places).double()))

        def watch(turn: Turn, places: Tensor) -> Step:
            step = turn._replace(rule=twins.get(id(turn.rule), turn.rule)).step()
            tally(turn.rule, step, places, turn.where)
            return step if starts is None or turn.rule is not self._keeper.clock else _set_to(step, starts[places])

        replay.run(watch, lambda step, _, places: tally(None, step, places))
        sums = {use: [map(math.fsum, replay.split(table)) for table in tallies[id(use.rule)]] for use in uses}
        return {use: list(zip(*columns, strict=True)) for use, columns in sums.items()}

    @functools.cached_property
    def _caps(self) -> list[Times]:
        """For each route, the latest start at each position that the rules accept, taken by itself."""
        replay, soonest = self._keeper.replay(self._routes), [route.schedule.soonest() for route in self._routes]
        starts, readers = _starts(replay, soonest), {id(use.rule): use for use in self._readers}
        caps = replay.table() + math.inf

        def watch(turn: Turn, places: Tensor) -> Step:
            step, use = turn.step(), readers.get(id(turn.rule))
            if use and turn.hook != "start_route" and (turn.where is None or turn.where.any()):
                # A rule before the clock, and one about whole moves, see the time at the place before.
                places = places - int(turn.hook == "feasible_actions" or (use.early and turn.hook == "drive"))
                places = places.clamp(min=0)
                latest = starts[places] + headroom(getattr(turn.rule, turn.hook), turn.state, turn.subject)
                latest = latest if turn.where is None else torch.where(turn.where, latest, math.inf)
                caps.scatter_reduce_(0, places, latest, "amin")
            return _set_to(step, starts[places]) if turn.rule is self._keeper.clock else step

        replay.run(watch, lambda *_: None)
        return [dict(enumerate(column)) for column in replay.split(caps)]


def _shown(time: float) -> float:
    """A rule that compares exactly would refuse a start that only the noise of a sum puts past its limit."""
    return min(time, tidy(time))


def _starts(replay: Replay, timetables: Sequence[Sequence[Visit]]) -> Tensor:
    return replay.table([list(map(_shown, starts_of(visits))) for visits in timetables])


def _set_to(step: Step, start: Tensor) -> Step:
    """A clock's step, with the service at another time."""
    if (time := step.variables.get("time")) is None:
        return step
    if "start" not in step.variables:
        return Step(**step.variables | {"time": start})
    return Step(**step.variables | {"start": start, "time": start + (time - step.variables["start"])})
