"""The timetable of one route, worked out from the records in plain Python. The checks of all rules on time read it."""

import itertools
import math
from collections.abc import Sequence

from dpframe import InvalidSolution, Lag, Route
from dpframe.timing import Delays, Schedule, Times, Visit, tidy
from dpframe_vrp.choices import Choice, Rest, opening_of
from dpframe_vrp.day import ALWAYS, Day, hard_windows, loosened
from dpframe_vrp.values import Span


def latest_start(windows: Sequence[Span], time: float) -> float:
    """The last start up to ``time``."""
    return min(time, next((closes for opens, closes in reversed(windows) if opens <= loosened(time)), time))


class DaySchedule(Schedule):
    """With traffic, several windows, a rest and releases."""

    def __init__(self, day: Day, route: Route, delays: Delays, lags: Sequence[Lag]) -> None:
        self._day, self._vehicle = day, day.vehicles[route.vehicle_type]
        self._choices = {stop: day.choices[kind] for stop, kind in zip(route.stops, route.kinds, strict=True)}
        self._opening = opening_of(self._vehicle, self._choices[route[1]])
        ready = max(float(self._opening.ready), delays.ready)
        self._windows = [hard_windows(day.stops.get(node)) for node in route[1:]]
        super().__init__(route, ready, self._vehicle.loading, day.legs(route), (), delays, lags)
        self.is_movable = not (day.traffic or day.charges_lateness or day.uses.erratic)
        changes = [(-math.inf, 1), *day.traffic, (math.inf, 1)]
        self._periods = [(begin, end, factor) for (begin, factor), (end, _) in itertools.pairwise(changes)]
        self._due = self._vehicle.rest.window[1] if self._vehicle.rest else -math.inf
        self._decisions: list[tuple[bool, Span]] = []
        """For each leg, whether it has the break, and the window at its end. A later release changes neither."""
        self._any_window = not day.is_measured
        """Where durations count, the route's kinds choose the windows."""
        self._resting: list[bool] = []
        self._holds: Times = {}
        self._releases: dict[int, float] = {}
        """The time before which a trip does not leave, by the position of its depot."""

    def earliest(self, holds: Times) -> list[Visit]:
        self._decisions, self._resting, self._releases = [], [], {}
        return self._timed(holds)

    def postponed(self, holds: Times) -> list[Visit]:
        """The break stays where it is."""
        if self._any_window:
            self._resting, self._decisions = [resting for resting, _ in self._decisions], []
        return self._timed(holds)

    def _timed(self, holds: Times) -> list[Visit]:
        self._holds, route, stops, visits = holds, self.route, self._day.stops, list[Visit]()
        ready, listed = max(self.ready, holds.get(0, 0)), self._day.lists_departures
        while (index := len(visits)) < len(self.legs):
            time, rested = (visits[-1].end, visits[-1].rested) if visits else (ready, self._opening.rested)
            if route[index] not in stops:
                trip, time = index, max(time, self._releases.get(index, 0))
                if listed and (index == 0 or self._day.has_releases):
                    time = self._listed_departure(index, time, rested)
                left = time
            if (stop := stops.get(route[index + 1])) and stop.release > left and not listed:
                # The release holds the whole trip back, so that is timed again.
                self._releases[trip] = stop.release
                del visits[trip:]
                continue
            if index == len(self._decisions):
                self._decisions.append(self._decide(index, time, rested))
            visits.append(self._visit(index, time, rested, *self._decisions[index]))
        return visits

    def _listed_departure(self, index: int, time: float, rested: bool) -> float:
        stop = self._day.stops[self.route[index + 1]]
        time = max(time, self._choices[self.route[index + 1]].leave, stop.release)
        if not (rested and stop.windows):
            return time
        # Just in time for the first window: go back from it through the periods of traffic.
        moment, driving = float(stop.windows[0][0]), self.legs[index][0]
        for begin, _, factor in reversed(self._periods):
            if begin < moment and driving > 0:
                used = min(moment - begin, driving / factor)
                moment, driving = moment - used, driving - used * factor
        return max(time, moment - (0 if self._day.uses.erratic else self.delays.before[index]))

    def _decide(self, index: int, time: float, rested: bool) -> tuple[bool, Span]:
        route, node = self.route, self.route[index + 1]
        choice, windows = self._choices.get(node, Choice()), self._windows[index]
        asked = choice.rest == Rest.NOW
        if node not in self._day.stops and index + 2 < len(route):
            asked = self._choices[route[index + 2]].rest == Rest.BEFORE
        if asked and rested and not self._resting:
            raise InvalidSolution("no break is due on the way to node {}", node)
        if choice.window >= len(windows):
            raise InvalidSolution(f"stop {{}} has no window {choice.window + 1}", node)

        def first_window(resting: bool) -> Span:
            if len(windows) == 1:
                return windows[0]
            arrival = self._visit(index, time, rested, resting, ALWAYS).arrival
            return next((span for span in windows[choice.window :] if arrival <= loosened(span[1])), windows[-1])

        if self._resting:
            return self._resting[index], first_window(self._resting[index])
        # The hooks do not foresee an erratic delay, and the break must lie where it did when that was found.
        due = loosened(self._due) + (self.delays.after[index] if self._day.uses.erratic else 0)
        missed = not rested and self._visit(index, time, rested, False, first_window(False)).end > due
        return asked or missed, first_window(asked or missed)

    def _visit(self, index: int, left: float, rested: bool, resting: bool, window: Span) -> Visit:
        time, (driving, stay), breaks = left + self.delays.before[index], self.legs[index], tuple[float, ...]()
        arrival = self._drive(time, driving, math.inf)[0]
        if resting and self._vehicle.rest:
            rest = max(time, self._vehicle.rest.window[0])
            arrival = self._drive(rest + self._vehicle.rest.duration, self._drive(time, driving, rest)[1], math.inf)[0]
            breaks = (rest,)
        start = max(arrival, window[0], self._holds.get(index + 1, 0))
        end = start + (stay + self.delays.after[index])
        return Visit(self.route[index + 1], left, arrival, start, end, window[1], breaks, rested=rested or resting)

    def _drive(self, time: float, driving: float, until: float) -> tuple[float, float]:
        """Drive on, but not past ``until``: the time then, and the driving that is left."""
        for _, end, factor in self._periods:
            if time < (end := min(end, until)):
                if time + driving / factor <= end:
                    return time + driving / factor, 0.0
                time, driving = end, driving - (end - time) * factor
        return time, driving

    def durations(self, visits: Sequence[Visit]) -> list[float]:
        """Of each drive, with the traffic that it meets if it goes on without a break."""
        return [self._drive(v.left, self.legs[index][0], math.inf)[0] - v.left for index, v in enumerate(visits)]

    def latest(self, visits: Sequence[Visit], caps: Times) -> list[float]:
        time, starts = visits[-1].end, []
        for index, (visit, (driving, stay)) in reversed(list(enumerate(zip(visits, self.legs, strict=True)))):
            time = min(time, math.inf if visit.rested else self._due) - (stay + self.delays.after[index])
            windows = self._windows[index] if self._any_window else [(0, visit.closes)]
            starts.append(latest_start(windows, min(time, caps.get(index + 1, math.inf))))
            time = starts[-1] - driving
            if visit.breaks and self._vehicle.rest:
                time = min(time - self._vehicle.rest.duration, self._due)
            time -= self.delays.before[index]
        return [min(time, caps.get(0, math.inf)), *reversed(starts)]

    def columns(self, visits: Sequence[Visit]) -> dict[str, list[float]]:
        """A break stands at the node that follows it, or else at the last."""
        columns, size = super().columns(visits), len(self.route)
        begin = columns["arrival"][0] = tidy(self._opening.begin(visits[0].left))
        taken = [(at, start) for at, visit in enumerate(visits, 1) for start in visit.breaks + visit.final_breaks]
        if self._opening.rest_by < math.inf:
            taken = [(0, begin)]
        for number in range(self._day.most_breaks):
            name = f"break {number + 1}" if number else "break"
            lengths, starts = columns[name], columns[f"{name} start"] = [0.0] * size, [0.0] * size
            if number < len(taken):
                (at, start), pause = taken[number], self._vehicle.rest or self._vehicle.breaks[number]
                lengths[at], starts[at] = float(pause.duration), tidy(start)
        if self._day.breaks_may_come_last:
            columns["breaks after"] = [0, *(len(visit.final_breaks) for visit in visits)]
        return columns
