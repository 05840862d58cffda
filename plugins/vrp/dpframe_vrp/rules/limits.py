"""Limits on how far and how long a route drives, and on how many stops it serves."""

import math

import torch

from dpframe import InvalidSolution, Leg, State, Step
from dpframe.timing import Driven, exceeds
from dpframe_vrp.clock import Roads
from dpframe_vrp.day import Day, DayRule, loosened
from dpframe_vrp.records import Vehicle


class MaxDistance(DayRule):
    symmetric = True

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

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> None:
        if exceeds(length := math.fsum(route.measured("length")), most := vehicle.max_distance):
            raise InvalidSolution(f"route {number} is {length:.15g} long, but the limit is {most:.15g}")


class MaxDriving(DayRule):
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

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> None:
        if exceeds(driven := math.fsum(driving for driving, _ in self.day.legs(route)), most := vehicle.max_driving):
            raise InvalidSolution(f"route {number} drives for {driven:.15g}, but the limit is {most:.15g}")


class MaxStops(DayRule):
    symmetric = True

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._most = day.by_type(lambda vehicle: len(day.stops) if vehicle.max_stops is None else vehicle.max_stops)
        # Counted like a load, the stops leave a route's slack exact.
        self._counts = day.by_node(lambda _: 1)

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"stops": torch.int64}

    def drive(self, state: State, leg: Leg) -> Step:
        if not leg.serves:
            return Step()
        stops = state.stops + self._counts[leg.to]
        return Step(feasible=stops <= self._most(leg.vehicle_type), stops=stops)

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> None:
        if vehicle.max_stops is not None and len(route.stops) > vehicle.max_stops:
            raise InvalidSolution(f"route {number} has {len(route.stops)} stops, but the limit is {vehicle.max_stops}")
