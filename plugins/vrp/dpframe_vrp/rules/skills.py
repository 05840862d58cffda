"""A vehicle serves only the stops that it has the skills for, and that it is allowed."""

from dpframe import Infeasible, InvalidSolution, Leg, State, Step
from dpframe.timing import Driven
from dpframe_vrp.day import Day, DayRule
from dpframe_vrp.records import Vehicle


class Skills(DayRule):
    symmetric = True

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._may_serve = day.by_type(self._row)

    def _row(self, vehicle: Vehicle) -> list[bool]:
        allowed, stops = set(self.day.stops if vehicle.allowed is None else vehicle.allowed), self.day.stops
        return [node in allowed and stops[node].skills <= vehicle.skills for node in range(len(self.day.nodes))]

    def drive(self, state: State, leg: Leg) -> Step:
        return Step(feasible=self._may_serve(leg.vehicle_type, leg.to)) if leg.serves else Step()

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> None:
        for node in route.stops:
            if vehicle.allowed is not None and node not in vehicle.allowed:
                raise InvalidSolution(f"the vehicle of route {number} may not serve stop {{}}", node)
            if lacking := self.day.stops[node].skills - vehicle.skills:
                skills = ", ".join(sorted(map(str, lacking))).replace("{", "{{").replace("}", "}}")
                raise InvalidSolution(f"stop {{}} needs {skills}, which the vehicle of route {number} lacks", node)

    def precheck(self) -> None:
        rows = [self._row(vehicle) for vehicle in self.day.vehicles]
        for node in self.day.required:
            if not any(row[node] for row in rows):
                raise Infeasible("no vehicle has the skills and the permission to serve stop {}", node)
