"""A route costs so much for each unit of time spent driving or serving, and what its vehicle's own matrix says."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import torch

from dpframe import InvalidSolution, Leg, Relaxed, State, Step
from dpframe.timing import Driven
from dpframe_vrp.clock import Stays
from dpframe_vrp.day import Day, DayRule, has_closed_roads, times_rate
from dpframe_vrp.records import Vehicle


class Tariffs(DayRule):
    def __init__(self, day: Day) -> None:
        super().__init__(day)
        vehicles = day.vehicles
        self._times = day.by_type(day.times) if any(vehicle.driving_cost for vehicle in vehicles) else None
        self._arcs = day.by_type(day.arc_costs) if any(v.arc_cost is not None for v in vehicles) else None
        self._stays = Stays(day) if any(vehicle.service_cost for vehicle in vehicles) else None
        self._driving_rate = day.by_type(lambda vehicle: vehicle.driving_cost / vehicle.speed)
        self._service_rate = day.by_type(lambda vehicle: float(vehicle.service_cost))
        self._closed = any(has_closed_roads(matrix) for matrix in day.distinct(day.times))

    def drive(self, state: State, leg: Leg) -> Step:
        costs, arc = [], (leg.vehicle_type, leg.origin, leg.to)
        if self._times is not None:
            # ``Mileage`` forbids an arc without a road, and infinity times a rate of 0 is no number.
            time = self._times(*arc)
            time = torch.where(time < math.inf, time, 0) if self._closed else time
            costs.append(time * self._driving_rate(leg.vehicle_type))
        if self._arcs is not None:
            costs.append(self._arcs(*arc))
        if self._stays is not None and leg.serves:
            costs.append(self._service_rate(leg.vehicle_type) * self._stays.at(leg))
        return Step(cost=sum(costs[1:], costs[0])) if costs else Step()

    def relaxed_form(self) -> Relaxed:
        day = self.day

        def costs(vehicle: Vehicle) -> Any:
            driving = times_rate(day.times(vehicle), vehicle.driving_cost / vehicle.speed)
            return driving + day.arc_costs(vehicle) + vehicle.service_cost * day.services(vehicle)

        return Relaxed(day.least_arcs(costs, lambda _: 0))

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> Iterator[float]:
        for arc, (driving, stay) in zip(itertools.pairwise(route), self.day.legs(route), strict=True):
            cost = 0 if vehicle.arc_cost is None else float(self.day.arc_costs(vehicle)[arc])
            if cost + driving == math.inf:
                raise InvalidSolution("the arc from {} to {} is forbidden", *arc)
            yield from (cost, vehicle.driving_cost * driving, vehicle.service_cost * stay * (arc[1] in self.day.stops))
