"""The timetable of one route, worked out from the records in plain Python. The checks of all rules on time read it."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator

from dpframe import Infeasible, InvalidSolution, Route
from dpframe_vrp.choices import Choice, Rest, is_measured
from dpframe_vrp.day import Day, exceeds, loosened, shortest_to, tidy
from dpframe_vrp.openings import opening_of
from dpframe_vrp.pauses import latest_start, with_breaks
from dpframe_vrp.values import Span
from dpframe_vrp.visits import ALWAYS, Visit


def schedule(day: Day, route: Route) -> list[Visit]:
    """Each node after the first. The vehicle leaves as late as it can without ending later, where no cost, travel time
    or listed departure depends on that. Whether it keeps to its windows is for the rules to say."""
    if day.takes_breaks:
        return with_breaks(day, route)
    timing = _Timing(day, route)
    while (visits := timing.run()) is None:
        pass
    # Choosing the windows again would hide that a release makes the route miss one that its kinds have chosen.
    if day.traffic or day.charges_lateness or any(visit.start > loosened(visit.closes) for visit in visits):
        return visits
    timing.holds[0] = max(timing.holds.get(0, 0), timing.latest_departure(visits))
    timing.free_windows()
    return timing.run() or visits


def kinds_with_windows(day: Day, route: Route) -> list[int]:
    """The route's kinds, with a later window for each stop that a release further on makes too late for its own."""
    kinds = list(route.kinds)
    if not any(choice.window for choice in day.choices):
        return kinds
    with contextlib.suppress(InvalidSolution):
        while True:
            visits = schedule(day, Route(route, kinds, route.stops, route.vehicle_type))
            late = next((visit for visit in visits if exceeds(visit.start, visit.closes)), None)
            if late is None or late.closes >= (windows := day.stops[late.node].windows)[-1][1]:
                break
            place, missed = route.stops.index(late.node), sum(closes <= late.closes for _, closes in windows)
            if missed <= (choice := day.choices[kinds[place]]).window:
                break
            kinds[place] = day.choices.index(choice._replace(window=missed))
    return kinds


def columns_of(day: Day, route: Route) -> dict[str, list[float]]:
    """The timetable as details. Work begins with the arrival at the first node, whose service is the loading. A break
    stands at the node that follows it, or else at the last."""
    vehicle, visits = day.vehicles[route.vehicle_type], schedule(day, route)
    opening = opening_of(vehicle, day.choices[route.kinds[0]])
    begin = opening.begin(visits[0].left)
    columns = {
        "arrival": [begin, *(visit.arrival for visit in visits)],
        "start": [visits[0].left - vehicle.loading, *(visit.start for visit in visits)],
        "departure": [*(visit.left for visit in visits), visits[-1].end],
    }
    rests = [(visit.rest, *visit.breaks, *visit.final_breaks) for visit in visits]
    taken = [(at, start) for at, each in enumerate(rests, 1) for start in each if start is not None]
    if opening.rest_by < math.inf:
        taken = [(0, begin)]
    for number in range(max(len(each.breaks) or bool(each.rest) for each in day.vehicles)):
        name = f"break {number + 1}" if number else "break"
        lengths, starts = columns[name], columns[f"{name} start"] = [0.0] * len(route), [0.0] * len(route)
        for at, start in taken[number : number + 1]:
            lengths[at], starts[at] = (vehicle.rest or vehicle.breaks[number]).duration, start
    return {name: list(map(tidy, times)) for name, times in columns.items()}


def require_reach(day: Day) -> None:
    """Raise ``Infeasible`` if a required stop closes before any vehicle can be there."""
    fastest = max([1, *(factor for _, factor in day.traffic)])
    ways = {(id(day.times(vehicle)), vehicle.start): vehicle for vehicle in day.vehicles if day.required}
    outward = {key: shortest_to(day.times(vehicle).T, vehicle.start) for key, vehicle in ways.items()}
    for node, stop in day.required.items():
        earliest = min(v.ready + outward[id(day.times(v)), v.start][node] / (v.speed * fastest) for v in day.vehicles)
        if stop.windows and stop.late_cost is None and exceeds(earliest, closes := stop.windows[-1][1]):
            raise Infeasible(f"stop {{}} closes at {closes:.15g}, but cannot be reached before {earliest:.15g}", node)


class _Timing:
    def __init__(self, day: Day, route: Route) -> None:
        self._day, self._route, self._vehicle = day, route, day.vehicles[route.vehicle_type]
        self._listed, self._legs = day.lists_departures, day.legs(route)
        self._released = self._listed and any(stop.release for stop in day.stops.values())
        self._choices = {stop: day.choices[kind] for stop, kind in zip(route.stops, route.kinds, strict=True)}
        self._due = self._vehicle.rest.window[1] if self._vehicle.rest else -math.inf
        self._decided: list[tuple[bool, Span]] = []
        """For each leg, whether it has the break, and the window at its end. A later hold changes neither."""
        self._any_window = not is_measured(day.vehicles)
        """Where durations count, the route's kinds choose the windows."""
        self._resting: list[bool] = []
        self.holds: dict[int, float] = {}
        """The time before which a trip does not leave, by the index of its depot in the route."""

    def run(self) -> list[Visit] | None:
        """None if a release has just held a trip back, so that the route must be timed again."""
        route, stops, visits = self._route, self._day.stops, list[Visit]()
        opening = opening_of(self._vehicle, self._choices[route[1]])
        time, rested, trip = float(opening.ready), opening.rested, 0
        for index, node in enumerate(route[1:]):
            if route[index] not in stops:
                trip, time = index, max(time, self.holds.get(index, 0))
                if self._listed and (index == 0 or self._released):
                    time = self._listed_departure(index, time, rested)
                left = time
            if node in stops and stops[node].release > left and not self._listed:
                self.holds[trip] = stops[node].release
                return None
            if index == len(self._decided):
                self._decided.append(self._decide(index, time, rested))
            visits.append(self._visit(index, time, rested, *self._decided[index]))
            time, rested = visits[-1].end, visits[-1].rested
        return visits

    def free_windows(self) -> None:
        """Let the next run choose the windows again, with the break where it is."""
        if self._any_window:
            self._resting, self._decided = [resting for resting, _ in self._decided], []

    def _listed_departure(self, index: int, time: float, rested: bool) -> float:
        stop = self._day.stops[self._route[index + 1]]
        time = max(time, self._choices[self._route[index + 1]].leave, stop.release)
        if not (rested and stop.windows):
            return time
        # Just in time for the first window: go back from it through the periods of traffic.
        moment, driving = float(stop.windows[0][0]), self._driving(index)
        for begin, _, factor in reversed(list(self._periods())):
            if begin < moment and driving > 0:
                used = min(moment - begin, driving / factor)
                moment, driving = moment - used, driving - used * factor
        return max(time, moment)

    def _windows(self, node: int) -> list[Span]:
        if (stop := self._day.stops.get(node)) is None or not stop.windows:
            return [ALWAYS]
        *others, (opens, closes) = stop.windows
        return [*others, (opens, closes if stop.late_cost is None else math.inf)]

    def _decide(self, index: int, time: float, rested: bool) -> tuple[bool, Span]:
        route, node = self._route, self._route[index + 1]
        choice, windows = self._choices.get(node, Choice()), self._windows(node)
        asked = choice.rest == Rest.NOW
        if node not in self._day.stops and index + 2 < len(route):
            asked = self._choices[route[index + 2]].rest == Rest.BEFORE
        if asked and rested and not self._resting:
            raise InvalidSolution("no break is due on the way to node {}", node)
        if choice.window >= len(windows):
            raise InvalidSolution(f"stop {{}} has no window {choice.window + 1}", node)

        def first_window(resting: bool) -> Span:
            arrival = self._visit(index, time, rested, resting, ALWAYS).arrival
            return next((span for span in windows[choice.window :] if arrival <= loosened(span[1])), windows[-1])

        if self._resting:
            return self._resting[index], first_window(self._resting[index])
        missed = not rested and self._visit(index, time, rested, False, first_window(False)).end > loosened(self._due)
        return asked or missed, first_window(asked or missed)

    def _visit(self, index: int, time: float, rested: bool, resting: bool, window: Span) -> Visit:
        node, rest, driving = self._route[index + 1], None, self._driving(index)
        arrival = self._drive(time, driving, math.inf)[0]
        if resting and self._vehicle.rest:
            rest = max(time, self._vehicle.rest.window[0])
            arrival = self._drive(rest + self._vehicle.rest.duration, self._drive(time, driving, rest)[1], math.inf)[0]
        start = max(arrival, window[0])
        return Visit(node, time, rest, arrival, start, start + self._service(index), window[1], rested or resting)

    def _service(self, index: int) -> float:
        return self._legs[index][1]

    def _driving(self, index: int) -> float:
        return self._legs[index][0]

    def _periods(self) -> Iterator[tuple[float, float, float]]:
        changes = [(0, 1), *self._day.traffic, (math.inf, 1)]
        return ((begin, end, factor) for (begin, factor), (end, _) in itertools.pairwise(changes))

    def _drive(self, time: float, driving: float, until: float) -> tuple[float, float]:
        """Drive on, but not past ``until``: the time then, and the driving that is left."""
        for _, end, factor in self._periods():
            if time < (end := min(end, until)):
                if time + driving / factor <= end:
                    return time + driving / factor, 0.0
                time, driving = end, driving - (end - time) * factor
        return time, driving

    def latest_departure(self, visits: list[Visit]) -> float:
        latest = visits[-1].end
        for index, visit in reversed(list(enumerate(visits))):
            latest = min(latest, math.inf if visit.rested else self._due) - self._service(index)
            windows = self._windows(visit.node) if self._any_window else [(0, visit.closes)]
            latest = latest_start(windows, latest) - self._driving(index)
            if visit.rest is not None and self._vehicle.rest:
                latest = min(latest - self._vehicle.rest.duration, self._due)
        return latest
