"""Limits on how far and how long a route drives, and on how many stops it serves."""

import math
from collections.abc import Sequence

import torch

from dpframe import InvalidSolution, Leg, State, Step
from dpframe.timing import Driven, exceeds
from dpframe_vrp.clock import Roads
from dpframe_vrp.day import Day, DayRule, loosened


class MaxDistance(DayRule):
    symmetric = True

    @staticmethod
    def needed(day: Day) -> bool:
        return any(vehicle.max_distance < math.inf for vehicle in day.vehicles)

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._most = day.by_type(lambda v: loosened(v.max_distance))
        self._way_home = day.way_home(day.distances, lambda _: 1)

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"length": torch.float64}

    def drive(self, state: State, leg: Leg) -> Step:
        length = state.length + leg.length
        least = length + self._way_home(leg.vehicle_type, leg.to) if leg.serves else length
        return Step(feasible=least <= self._most(leg.vehicle_type), length=length)

    def check(self, routes: Sequence[Driven]) -> None:
        for number, route in enumerate(routes, 1):
            most = self.day.vehicles[route.vehicle_type].max_distance
            if exceeds(length := math.fsum(route.measured("length")), most):
                raise InvalidSolution(f"route {number} is {length:.15g} long, but the limit is {most:.15g}")


class MaxDriving(DayRule):
    @staticmethod
    def needed(day: Day) -> bool:
        return any(vehicle.max_driving < math.inf for vehicle in day.vehicles)

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._roads, self._most = Roads(day), day.by_type(lambda vehicle: loosened(vehicle.max_driving))
        self._way_home = day.way_home(day.times, lambda vehicle: 1 / vehicle.speed)

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"driven": torch.float64}

    def drive(self, state: State, leg: Leg) -> Step:
        driven = state.driven + self._roads.driving(leg)
        least = driven + self._way_home(leg.vehicle_type, leg.to) if leg.serves else driven
        return Step(feasible=least <= self._most(leg.vehicle_type), driven=driven)

    def check(self, routes: Sequence[Driven]) -> None:
        for number, route in enumerate(routes, 1):
            most = self.day.vehicles[route.vehicle_type].max_driving
            if exceeds(driven := math.fsum(driving for driving, _ in self.day.legs(route)), most):
                raise InvalidSolution(f"route {number} drives for {driven:.15g}, but the limit is {most:.15g}")


class MaxStops(DayRule):
    symmetric = True

    @staticmethod
    def needed(day: Day) -> bool:
        return any(vehicle.max_stops is not None for vehicle in day.vehicles)

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._most = day.by_type(lambda vehicle: len(day.stops) if vehicle.max_stops is None else vehicle.max_stops)

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"stops": torch.int64}

    def drive(self, state: State, leg: Leg) -> Step:
        return (
            Step(feasible=state.stops < self._most(leg.vehicle_type), stops=state.stops + 1) if leg.serves else Step()
        )

    def check(self, routes: Sequence[Driven]) -> None:
        for number, route in enumerate(routes, 1):
            most = self.day.vehicles[route.vehicle_type].max_stops
            if most is not None and len(route.stops) > most:
                raise InvalidSolution(f"route {number} has {len(route.stops)} stops, but the limit is {most}")
