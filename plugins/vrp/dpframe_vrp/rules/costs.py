"""What a route costs by the rates of its vehicle."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
import torch
from torch import Tensor

from dpframe import InvalidSolution, Leg, Relaxed, State, Step, length_of
from dpframe.timing import Driven, Measure
from dpframe_vrp.clock import Stays
from dpframe_vrp.day import Day, DayRule
from dpframe_vrp.matrices import has_closed_roads, is_symmetric
from dpframe_vrp.records import Vehicle


def _priced(amount: Tensor, rate: Tensor, *, guarded: bool) -> Tensor:
    """If ``guarded``, a closed road stays so at a rate of 0, where the product is no number."""
    return torch.where(amount < math.inf, amount * rate, amount) if guarded else amount * rate


class Mileage(DayRule):
    """The fixed cost, and so much for each unit of distance."""

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        stated, vehicles = day.stated, day.vehicles
        # Whole costs count in int64. Where fields are stated, those of the next day may not be whole.
        number: Callable[[float], float] = float if stated else lambda value: value
        self._distance = day.by_matrix(day.distances)
        self._rate = day.by_type(lambda vehicle: number(vehicle.distance_cost))
        self._fixed = day.by_type(lambda vehicle: number(vehicle.fixed_cost))
        closed = any(has_closed_roads(matrix) for matrix in day.distinct(day.distances))
        self._share_a_matrix = len(day.distinct(day.distances)) == 1
        self._reads = "distance_cost" in stated or any(vehicle.distance_cost for vehicle in vehicles)
        # ``Tariffs`` forbids a closed road too, where it reads the times.
        self._reads |= closed and "driving_cost" not in stated
        self._scales = "distance_cost" in stated or any(vehicle.distance_cost != 1 for vehicle in vehicles)
        self._guards = "distance_cost" in stated or (closed and not all(v.distance_cost for v in vehicles))
        self._charges = bool(stated) or any(vehicle.fixed_cost for vehicle in vehicles)

    @property
    def symmetric(self) -> bool:  # type: ignore[override]
        closed = all(vehicle.start == vehicle.end for vehicle in self.day.vehicles)
        return closed and all(map(is_symmetric, self.day.distinct(self.day.distances)))

    def drive(self, state: State, leg: Leg) -> Step:
        cost = None
        if self._reads:
            cost = self._distance(leg.vehicle_type, leg.origin, leg.to)
            cost = _priced(cost, self._rate(leg.vehicle_type), guarded=self._guards) if self._scales else cost
        if leg.serves and self._charges:
            fixed = torch.where(leg.begins, self._fixed(leg.vehicle_type), False)
            cost = fixed if cost is None else cost + fixed
        return Step() if cost is None else Step(cost=cost)

    def relaxed_form(self) -> Relaxed:
        return Relaxed(self.day.least_arcs(self.day.distances, lambda v: v.distance_cost, lambda v: v.fixed_cost))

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
        if self._share_a_matrix:
            return {}
        return {"odometer": [0, *itertools.accumulate(route.measured("length"))]}


class Tariffs(DayRule):
    """So much for each unit of time spent driving or serving, and what the vehicle's own matrix says."""

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        rates = ("driving_cost", "service_cost")
        paid = day.stated | {name for name in rates if any(getattr(vehicle, name) for vehicle in day.vehicles)}
        has_arcs = "arc_cost" in paid or any(vehicle.arc_cost is not None for vehicle in day.vehicles)
        self._times = day.by_matrix(day.times) if "driving_cost" in paid else None
        self._arcs = day.by_matrix(day.arc_costs) if has_arcs else None
        self._stays = Stays(day) if "service_cost" in paid else None
        self._driving_rate = day.by_type(lambda vehicle: vehicle.driving_cost / vehicle.speed)
        self._service_rate = day.by_type(lambda vehicle: float(vehicle.service_cost))
        self._guards = bool(day.stated) or any(has_closed_roads(matrix) for matrix in day.distinct(day.times))

    def drive(self, state: State, leg: Leg) -> Step:
        costs, arc = [], (leg.vehicle_type, leg.origin, leg.to)
        if self._times is not None:
            costs.append(_priced(self._times(*arc), self._driving_rate(leg.vehicle_type), guarded=self._guards))
        if self._arcs is not None:
            costs.append(self._arcs(*arc))
        if self._stays is not None and leg.serves:
            costs.append(self._service_rate(leg.vehicle_type) * self._stays.at(leg))
        return Step(cost=sum(costs[1:], costs[0])) if costs else Step()

    def relaxed_form(self) -> Relaxed:
        day = self.day
        services = {category: day.services(vehicle) for category, vehicle in day.categories.items()}
        serving = np.min([vehicle.service_cost * services[vehicle.category] for vehicle in day.vehicles], axis=0)
        driving = day.least_arcs(day.times, lambda vehicle: vehicle.driving_cost / vehicle.speed)
        return Relaxed(driving + day.least_arcs(day.arc_costs, lambda _: 1) + serving)

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> Iterator[float]:
        for arc, (driving, stay) in zip(itertools.pairwise(route), self.day.legs(route), strict=True):
            cost = 0 if vehicle.arc_cost is None else float(self.day.arc_costs(vehicle)[arc])
            if cost + driving == math.inf:
                raise InvalidSolution("the arc from {} to {} is forbidden", *arc)
            yield from (cost, vehicle.driving_cost * driving, vehicle.service_cost * stay * (arc[1] in self.day.stops))
