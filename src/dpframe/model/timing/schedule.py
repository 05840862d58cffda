"""The timetable of one route, in plain Python.

A *position* counts the nodes of the route from 0. The start at position 0 is the departure.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

import attrs

from dpframe.errors import InvalidSolution
from dpframe.model.data.precision import leeway

Times = Mapping[int, float]
"""By position."""
ROUNDS = 100
"""Of postponing, beyond the one for each lag that constant travel times need."""

_MOMENT = attrs.validators.in_(("start", "departure"))


def exceeds(value: float, limit: float) -> bool:
    """By more than the rounding of a sum. For checks, which allow a little more than hooks."""
    return value > limit and value > limit + leeway(max(abs(limit), 1), checking=True)


def tidy(time: float) -> float:
    """Without the noise of a sum, but with all its whole digits."""
    return float(f"{time:.12g}") if abs(time) < 1e9 else round(float(time), 3 if abs(time) < 1e11 else 2)


@attrs.frozen
class Lag:
    """Limits on the time from ``route[first]`` to ``route[second]``, which vehicles keep to by waiting."""

    first: int
    second: int
    least: float = attrs.field(default=-math.inf, kw_only=True, converter=float)
    most: float = attrs.field(default=math.inf, kw_only=True, converter=float)
    since: Literal["start", "departure"] = attrs.field(default="departure", kw_only=True, validator=_MOMENT)
    until: Literal["start", "departure"] = attrs.field(default="start", kw_only=True, validator=_MOMENT)


class Delays(NamedTuple):
    """What rules add to the time of each leg."""

    before: Sequence[float]
    """On setting out."""
    after: Sequence[float]
    """At its end, after the service."""
    fixed: bool = False
    """Whether they depend on the clock, and so hold for the earliest timetable alone."""
    ready: float = -math.inf
    """What ``time`` is as the route begins."""
    caps: Times = {}  # noqa: RUF012 - never changed
    """The latest starts that the rules accept, where the limits on time count them."""


@attrs.define
class Visit:
    """A leg, and the stay at its end."""

    node: int
    left: float
    """When the vehicle set out for it."""
    arrival: float
    start: float
    end: float
    closes: float
    """The latest start in the window that is used."""
    breaks: tuple[float, ...] = ()
    final_breaks: tuple[float, ...] = ()
    """When the breaks on the way start, and those after an open route's last stop, which its ``end`` includes."""
    rested: bool = True
    """Whether no break is due after it."""
    served: float = math.inf
    """The ``end`` without the final breaks."""

    def tidied(self) -> "Visit":
        """For a rule's check, which may compare exactly with the times that are shown."""
        times = {"left": self.left, "arrival": self.arrival, "start": self.start, "end": min(self.end, self.served)}
        return attrs.evolve(self, **{name: tidy(time) for name, time in times.items()})  # type: ignore[arg-type]


def starts_of(visits: Sequence[Visit]) -> list[float]:
    """By position."""
    return [visits[0].left, *(visit.start for visit in visits)]


def backwards_at(visits: Sequence[Visit]) -> int | None:
    """The first node on the way to which, or at which, time runs backwards."""
    for visit, following in itertools.zip_longest(visits, visits[1:]):
        times = [visit.left, *visit.breaks, visit.arrival, visit.start, visit.end, (following or visit).end]
        if any(itertools.starmap(exceeds, itertools.pairwise(times))):
            return visit.node
    return None


def _is_late(visits: Sequence[Visit]) -> bool:
    return any(exceeds(visit.start, visit.closes) for visit in visits)


@attrs.define(eq=False, slots=False)
class Schedule:
    """For travel times that do not change, and one window at each node. A subclass may go its own way."""

    route: Sequence[int]
    ready: float
    """The earliest departure, which follows the ``loading``."""
    loading: float
    legs: Sequence[tuple[float, float]]
    """The time spent driving, and that spent at the leg's end."""
    windows: Sequence[Sequence[float]]
    """At the end of each leg."""
    delays: Delays
    lags: Sequence[Lag] = ()
    is_movable: bool = True
    """Whether, delays aside, service may start later than it could, at no cost and with the same times for all else."""

    def earliest(self, holds: Times) -> list[Visit]:
        """Each node after the first, with no start before its hold. Whether it is in time is for the rules to say."""
        time, visits = max(self.ready, holds.get(0, -math.inf)), []
        for index, ((driving, stay), (opens, closes)) in enumerate(zip(self.legs, self.windows, strict=True)):
            arrival = time + self.delays.before[index] + driving
            start = max(arrival, opens, holds.get(index + 1, -math.inf))
            end = start + stay + self.delays.after[index]
            visits.append(Visit(self.route[index + 1], time, arrival, start, end, closes))
            time = end
        return visits

    def postponed(self, holds: Times) -> list[Visit]:
        """Like ``earliest``, but with the choices that its last call made."""
        return self.earliest(holds)

    def latest(self, visits: Sequence[Visit], caps: Times) -> list[float]:
        """By position, the last start that misses no window or cap, and ends no later than ``visits``."""
        time, starts = visits[-1].end, []
        for index, (driving, stay) in reversed(list(enumerate(self.legs))):
            time -= stay + self.delays.after[index]
            starts.append(min(time, visits[index].closes, caps.get(index + 1, math.inf)))
            time = starts[-1] - driving - self.delays.before[index]
        return [min(time, caps.get(0, math.inf)), *reversed(starts)]

    def soonest(self) -> list[Visit]:
        """The earliest timetable that keeps to the lags, if there is one."""
        return self._keeping_lags(self.earliest, {})

    def leaving_late(self, caps: Times) -> list[Visit]:
        """The vehicle leaves as late as it can without ending later."""
        soonest = self.soonest()
        if self.delays.fixed or not self.is_movable or _is_late(soonest):
            return soonest
        departure = self.latest(soonest, caps or self.delays.caps)[0]
        visits = self._keeping_lags(self.postponed, {0: departure})
        if not self.lags:
            return visits
        # ``latest`` knows no lags. What they make the route late by, it must leave sooner.
        excess = max(visits[-1].end - soonest[-1].end, *(visit.start - visit.closes for visit in visits))
        if exceeds(departure + excess, departure):
            visits = self._keeping_lags(self.postponed, {0: departure - excess})
        spoilt = _is_late(visits) or self._postponements(visits) or exceeds(visits[-1].end, soonest[-1].end)
        return soonest if spoilt else visits

    def just_in_time(self) -> list[Visit]:
        """The vehicle leaves so that it does not wait for its first stop. That may change the traffic that it meets."""
        first, *_ = soonest = self.soonest()
        holds = {0: first.left + first.start - first.arrival}
        return soonest if self.delays.fixed else self._keeping_lags(self.postponed, holds)

    def serving_late(self, caps: Times) -> list[Visit]:
        """Each service starts as late as it can without the route ending later."""
        soonest = self.soonest()
        if self.delays.fixed or not self.is_movable:
            return soonest
        return self._keeping_lags(self.postponed, dict(enumerate(self.latest(soonest, caps))))

    def _keeping_lags(self, timed: Callable[[Times], list[Visit]], holds: Times) -> list[Visit]:
        """Bellman and Ford's method for difference constraints. If it fails, the timetable without regard to lags."""
        unlagged = visits = timed(holds)
        for _ in range(len(self.lags) + ROUNDS):
            if not (further := self._postponements(visits)):
                return visits
            if self.delays.fixed or _is_late(visits := timed(holds := {**holds, **further})):
                break
        return unlagged

    def _spans(self, visits: Sequence[Visit]) -> list[tuple[Lag, float, float]]:
        if not self.lags:
            return []
        moments = {"start": starts_of(visits), "departure": [visits[0].left, *(visit.end for visit in visits)]}
        return [(lag, moments[lag.since][lag.first], moments[lag.until][lag.second]) for lag in self.lags]

    def _postponements(self, visits: Sequence[Visit]) -> Times:
        """The later starts that the broken lags ask for."""
        waits: dict[int, float] = {}
        for lag, since, until in self._spans(visits):
            if exceeds(until, since + lag.most):
                waits[lag.first] = max(waits.get(lag.first, 0), until - since - lag.most)
            if exceeds(since + lag.least, until):
                waits[lag.second] = max(waits.get(lag.second, 0), since + lag.least - until)
        return {at: (visits[at - 1].start if at else visits[0].left) + wait for at, wait in waits.items()}

    def check(self, visits: Sequence[Visit]) -> None:
        """That the lags are kept."""
        for lag, since, until in self._spans(visits):
            if (long := exceeds(until, since + lag.most)) or exceeds(since + lag.least, until):
                limit = f"at most {lag.most:.15g}" if long else f"at least {lag.least:.15g}"
                cause = f"the time from node {{}} to node {{}} is {tidy(until - since):.15g}, but must be {limit}"
                nodes = self.route[lag.first], self.route[lag.second]
                raise InvalidSolution(f"{cause}, and waiting cannot mend that and all else", *nodes)

    def columns(self, visits: Sequence[Visit]) -> dict[str, list[float]]:
        """As details. Work begins with the arrival at the first node, whose service is the loading."""
        begin = visits[0].left - self.loading
        columns = {
            "arrival": [begin, *(visit.arrival for visit in visits)],
            "start": [begin, *(visit.start for visit in visits)],
            "departure": [*(visit.left for visit in visits), visits[-1].end],
        }
        return {name: list(map(tidy, times)) for name, times in columns.items()}
