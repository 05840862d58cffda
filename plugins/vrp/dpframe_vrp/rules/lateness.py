"""Service may start after a soft window has closed, at a cost for each unit of time."""

from dpframe import Leg, Relaxed, State, Step
from dpframe.timing import Driven
from dpframe_vrp.choices import is_soft
from dpframe_vrp.day import Day, DayRule
from dpframe_vrp.records import Vehicle


class Lateness(DayRule):
    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._due = day.by_node(lambda stop: float(stop.windows[-1][1] if is_soft(stop) else 0), 0.0)
        self._rate = day.by_node(lambda stop: float(stop.late_cost or 0) * is_soft(stop), 0.0)

    def drive(self, state: State, leg: Leg) -> Step:
        return Step(cost=self._rate[leg.to] * (state.start - self._due[leg.to]).relu()) if leg.serves else Step()

    def _late(self, route: Driven) -> list[tuple[float, float]]:
        """For each node after the first: how late it is, and at what rate."""
        served = [(visit.start, self.day.stops.get(visit.node)) for visit in route.draft]
        return [
            (max(start - stop.windows[-1][1], 0), stop.late_cost) if stop and stop.late_cost is not None else (0, 0)
            for start, stop in served
        ]

    def relaxed_form(self) -> Relaxed:
        return Relaxed()

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> list[float]:
        return [late * rate for late, rate in self._late(route)]

    def details(self, route: Driven) -> dict[str, list[float]]:
        return {"late": [0, *(round(late, 9) for late, _ in self._late(route))]}
