"""What the rules that keep the clock share. Each day has just one of them."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import attrs

from dpframe import InvalidSolution, Lag, Leg, Route, Rule, State, Step
from dpframe.timing import Clock, Delays, Driven, Measure, Use, exceeds
from dpframe_vrp.choices import Rest, is_measured
from dpframe_vrp.clock import Roads
from dpframe_vrp.day import Day, DayRule
from dpframe_vrp.schedule import BreaksSchedule, DaySchedule

Arranger = Callable[[Day, Sequence[Rule], Sequence[Use]], Sequence[Rule]]


def limits_time(day: Day) -> bool:
    limited = is_measured(day.vehicles) or any(v.hours[1] < math.inf or v.rest for v in day.vehicles)
    return day.uses.clock or limited or any(stop.windows or stop.release for stop in day.stops.values())


class Timing(DayRule, Clock):
    def __init__(self, day: Day, arrange: Arranger) -> None:
        super().__init__(day)
        self._arrange = arrange

    @functools.cached_property
    def _roads(self) -> Roads:
        return Roads(self.day)

    @property
    def simplification(self) -> str | None:
        return "no stop is served so late that a rule would change its answer" if self.day.uses.weighed else None

    def arranged(self, rules: Sequence[Rule], uses: Sequence[Use]) -> Sequence[Rule]:
        return self._arrange(self.day, rules, uses)

    def schedule(self, route: Route, delays: Delays, lags: Sequence[Lag]) -> DaySchedule:
        day = self.day
        return BreaksSchedule(day, route, delays) if day.takes_breaks else DaySchedule(day, route, delays, lags)

    def leg_measures(self) -> dict[str, Measure]:
        def durations(route: Driven) -> list[float]:
            if not self.day.traffic:
                return [driving for driving, _ in self.day.legs(route)]
            return cast("DaySchedule", route.schedule).durations(route.draft)

        return {"duration": Measure(lambda state, leg: self._roads.duration(state, leg), durations)}

    def narrowed(self, windows: Mapping[int, tuple[float, float]]) -> dict[str, Any]:
        stops = {node: attrs.evolve(self.day.stops[node], windows=(window,)) for node, window in windows.items()}
        return {"nodes": [stops.get(node, record) for node, record in enumerate(self.day.nodes)]}

    def preferred(self, route: Route) -> Route | None:
        """A break before the first stop rests nobody, but to the search it is often as good as one in the middle of
        the day."""
        if (first := self.day.choices[route.kinds[0]]).rest == Rest.WHEN_DUE:
            return None
        kinds = [self.day.choices.index(first._replace(rest=Rest.WHEN_DUE)), *route.kinds[1:]]
        return Route(route, kinds, route.stops, route.vehicle_type, vehicle=route.vehicle)

    def check(self, routes: Sequence[Driven]) -> None:
        for number, route in enumerate(routes, 1):
            vehicle, visits = self.day.vehicles[route.vehicle_type], route.draft
            for visit in visits:
                if exceeds(visit.start, visit.closes):
                    cause = f"stop {{}} is reached at {visit.arrival:.15g}, but closes at {visit.closes:.15g}"
                    if visit.closes < self.day.stops[visit.node].windows[-1][1]:
                        cause += ", and the kind of its move names no later window"
                    raise InvalidSolution(cause, visit.node)
                free = max(visit.breaks, default=0) if visit.rested else visit.end
                if vehicle.rest and exceeds(free, due := vehicle.rest.window[1]):
                    raise InvalidSolution(
                        f"route {number} has no time for its break until {free:.15g}, but it is due by {due:.15g}"
                    )
            if exceeds(end := visits[-1].end, latest := vehicle.hours[1]):
                raise InvalidSolution(f"route {number} ends at {end:.15g}, but its hours end at {latest:.15g}")
            route.schedule.check(visits)


class Untimed(Timing):
    """Where nothing depends on the time, the hooks do without it."""

    symmetric = True

    @staticmethod
    def needed(day: Day) -> bool:
        return not day.takes_breaks and not limits_time(day)

    def drive(self, state: State, leg: Leg) -> Step:
        return Step()

    def check(self, routes: Sequence[Driven]) -> None:
        """Any timetable will do."""

    def details(self, route: Driven) -> Mapping[str, list[float]]:
        return {} if self.day.travel_time is None else super().details(route)
