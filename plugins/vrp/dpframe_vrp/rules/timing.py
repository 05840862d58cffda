"""What the rules that keep the clock share. Each day has just one of them."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import attrs
import numpy as np

from dpframe import Infeasible, InvalidSolution, Lag, Leg, Route, Rule, State, Step
from dpframe.timing import Clock, Delays, Driven, Measure, Use, exceeds
from dpframe_vrp.choices import Rest
from dpframe_vrp.clock import Roads
from dpframe_vrp.day import Day, DayRule, hard_windows
from dpframe_vrp.matrices import shortest_to
from dpframe_vrp.pauses import BreaksSchedule
from dpframe_vrp.records import Vehicle
from dpframe_vrp.schedule import DaySchedule

Arranger = Callable[[Day, Sequence[Rule], Sequence[Use]], Sequence[Rule]]


def _shortest_between(matrix: Any, starts: list[int], targets: Any) -> dict[int, Any]:
    """From each start to all targets, with a search from whichever are fewer."""
    if len(starts) <= len(targets):
        return {start: shortest_to(matrix.T, start)[targets] for start in starts}
    return dict(zip(starts, np.transpose([shortest_to(matrix, target)[starts] for target in targets]), strict=True))


class Timing(DayRule, Clock):
    def __init__(self, day: Day, arrange: Arranger) -> None:
        super().__init__(day)
        self._arrange = arrange
        if day.uses.weighed:
            self.simplification = "no stop is served so late that a rule would change its answer"

    @functools.cached_property
    def _roads(self) -> Roads:
        return Roads(self.day)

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

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> None:
        for visit in route.draft:
            if exceeds(visit.start, visit.closes):
                cause = f"stop {{}} is reached at {visit.arrival:.15g}, but closes at {visit.closes:.15g}"
                if visit.closes < self.day.stops[visit.node].windows[-1][1]:
                    cause += ", and the kind of its move names no later window"
                raise InvalidSolution(cause, visit.node)
            free = max(visit.breaks, default=0) if visit.rested else visit.end
            if vehicle.rest and exceeds(free, due := vehicle.rest.window[1]):
                cause = f"has no time for its break until {free:.15g}, but it is due by {due:.15g}"
                raise InvalidSolution(f"route {number} {cause}")
        if exceeds(end := route.draft[-1].end, latest := vehicle.hours[1]):
            raise InvalidSolution(f"route {number} ends at {end:.15g}, but its hours end at {latest:.15g}")
        route.schedule.check(route.draft)

    def precheck(self) -> None:
        """That no required stop closes before any vehicle can be there."""
        day, fastest = self.day, self.day.top_pace
        closing = {node: hard_windows(stop)[-1][1] for node, stop in day.required.items()}
        nodes, latest = np.array(list(closing), int), np.array(list(closing.values()), float)
        # Most are reached in time by some direct way, which spares the search for shorter ones.
        for vehicle in sorted(day.vehicles, key=lambda vehicle: vehicle.ready):
            if len(nodes):
                late = vehicle.ready + day.times(vehicle)[vehicle.start, nodes] / (vehicle.speed * fastest) > latest
                nodes, latest = nodes[late], latest[late]
        if not len(nodes):
            return
        soonest = np.full(len(nodes), math.inf)
        for matrix, vehicles in day.sharing(day.times):
            outward = _shortest_between(matrix, sorted({vehicle.start for vehicle in vehicles}), nodes)
            for vehicle in vehicles:
                soonest = np.minimum(soonest, vehicle.ready + outward[vehicle.start] / (vehicle.speed * fastest))
        for node, first in zip(nodes.tolist(), soonest.tolist(), strict=True):
            if exceeds(first, closes := closing[node]):
                raise Infeasible(f"stop {{}} closes at {closes:.15g}, but cannot be reached before {first:.15g}", node)


class Untimed(Timing):
    """Where nothing depends on the time, the hooks do without it."""

    symmetric = True

    def drive(self, state: State, leg: Leg) -> Step:
        return Step()

    def check(self, routes: Sequence[Driven]) -> None:
        """Any timetable will do. With this, the ``precheck`` lapses too."""

    def details(self, route: Driven) -> Mapping[str, list[float]]:
        return {} if self.day.travel_time is None else super().details(route)
