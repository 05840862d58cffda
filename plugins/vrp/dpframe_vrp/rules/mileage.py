"""A route costs its vehicle's fixed cost, and so much for each unit of distance. ``Tariffs`` has the other costs."""

import functools
import itertools
import math

import torch

from dpframe import Leg, Relaxed, State, Step, length_of
from dpframe.timing import Driven, Measure
from dpframe_vrp.day import Day, DayRule, has_closed_roads, is_symmetric, times_rate
from dpframe_vrp.records import Vehicle


class Mileage(DayRule):
    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._distance = day.by_type(day.distances)
        self._rate, self._fixed = day.by_type(lambda v: v.distance_cost), day.by_type(lambda v: v.fixed_cost)
        self._closed = any(has_closed_roads(matrix) for matrix in day.distinct(day.distances))
        self._free = not self._closed and not any(vehicle.distance_cost for vehicle in day.vehicles)

    @functools.cached_property
    def symmetric(self) -> bool:
        closed = all(vehicle.start == vehicle.end for vehicle in self.day.vehicles)
        return closed and all(map(is_symmetric, self.day.distinct(self.day.distances)))

    def drive(self, state: State, leg: Leg) -> Step:
        vehicles = self.day.vehicles
        distance = torch.zeros_like(leg.to) if self._free else self._distance(leg.vehicle_type, leg.origin, leg.to)
        cost = distance
        if not self._free and any(vehicle.distance_cost != 1 for vehicle in vehicles):
            cost = distance * self._rate(leg.vehicle_type)
        if self._closed and not all(vehicle.distance_cost for vehicle in vehicles):
            cost = torch.where(distance < math.inf, cost, math.inf)
        if leg.serves and any(vehicle.fixed_cost for vehicle in vehicles):
            cost = cost + torch.where(leg.begins, self._fixed(leg.vehicle_type), 0)
        return Step(cost=cost)

    def relaxed_form(self) -> Relaxed:
        day = self.day
        return Relaxed(day.least_arcs(lambda v: times_rate(day.distances(v), v.distance_cost), lambda v: v.fixed_cost))

    def leg_measures(self) -> dict[str, Measure]:
        def lengths(route: Driven) -> list[float]:
            distances = self.day.distances(self.day.vehicles[route.vehicle_type])
            return list(map(float, distances[route[:-1], route[1:]]))

        length = Measure(lambda _, leg: self._distance(leg.vehicle_type, leg.origin, leg.to).double(), lengths)
        # ``Loads`` replaces these on a day that has any.
        empty = Measure(lambda _, leg: torch.zeros_like(leg.to).double(), lambda route: [0] * (len(route) - 1))
        return {"length": length, **dict.fromkeys(("load", "collected", "delivery"), empty)}

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> list[float]:
        return [vehicle.fixed_cost, vehicle.distance_cost * length_of(self.day.distances(vehicle), [route])]

    def details(self, route: Driven) -> dict[str, list[float]]:
        if len(self.day.distinct(self.day.distances)) == 1:
            return {}
        return {"odometer": [0, *itertools.accumulate(route.measured("length"))]}
