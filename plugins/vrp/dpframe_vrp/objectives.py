"""What counts before the cost: priorities, then the stops served, then the fewest vehicles; and balance beside it.

The search minimises one number, so each of these is a charge that outweighs all that come after it.
"""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np

from dpframe import Rule
from dpframe_vrp import values
from dpframe_vrp.day import Day, is_computed
from dpframe_vrp.records import Stop, Vehicle
from dpframe_vrp.rules.charges import Balance, RouteCharge

FEWEST, BALANCED = OBJECTIVES = ("fewest-vehicles", "balanced")
BALANCE = 4.0
"""More work on a route of typical length is charged so many times what driving for as long costs."""


def named(value: Any) -> tuple[str, ...]:
    given = [value] if isinstance(value, str) else list(value) if np.iterable(value) else [value]
    if not all(isinstance(name, str) and name.lower() in OBJECTIVES for name in given):
        raise values.Unfit(f"{FEWEST}, {BALANCED} or both")
    return tuple(name for name in OBJECTIVES if name in map(str.lower, given))


def _longest(matrix: Any) -> float:
    """No finite entry is greater."""
    if is_computed(matrix):
        return 3 * float(matrix[0].max()) + 1
    matrix = matrix if any(matrix.strides) else matrix[:1]
    return float(matrix.max(where=np.isfinite(matrix), initial=0))


class Ranking:
    def __init__(self, day: Day, objectives: tuple[str, ...], max_routes: int | None) -> None:
        self._day, self._stops = day, list(day.stops.values())
        self._routes = min(sum(len(each.ids) for each in day.types), max_routes or math.inf, len(self._stops))
        self._priorities = [stop.priority for stop in self._stops if stop.priority is not None]
        self._step = math.gcd(*self._priorities) or 1
        self._balanced = BALANCED in objectives
        # With a vehicle for each stop, the evenest plan would use them all.
        self._fewest = FEWEST in objectives or (self._balanced and self._routes == len(self._stops))
        self.applies = bool(objectives or self._priorities)

    @functools.cached_property
    def rules(self) -> list[Rule]:
        charges: list[Rule] = [Balance(self._day, *self._balance)] if self._balanced else []
        return [*charges, RouteCharge(self._day, self._most_cost)] if self._fewest else charges

    def penalty(self, stop: Stop) -> float:
        if stop.priority is None:
            return math.inf if stop.prize is None else stop.prize
        for_a_stop = self._most_cost * (1 + self._routes * self._fewest)
        return float(for_a_stop * (1 + stop.priority // self._step * (len(self._priorities) + 1)))

    @functools.cached_property
    def _most_cost(self) -> int:
        """More than any plan costs, with its prizes and the charge for balance."""
        day = self._day
        longest = {
            id(matrix): _longest(matrix)
            for matrix_of in (day.distances, day.times, day.arc_costs)
            for matrix in day.distinct(matrix_of)
        }
        stays = sum(self._longest_stay(stop) for stop in self._stops)
        reloads = len(self._stops) * any(vehicle.reloads for vehicle in day.vehicles)
        arcs, reloading = len(self._stops) + self._routes + reloads, reloads * max(node.service for node in day.nodes)
        slowest = min([1, *(factor for _, factor in day.traffic)])
        last = max(max([stop.release, *(opens for opens, _ in stop.windows)]) for stop in self._stops)
        last = max([last, *(time for time, _ in day.traffic)])
        costs, works = [], []
        for vehicle in day.vehicles:
            driving = arcs * longest[id(day.times(vehicle))] / vehicle.speed
            works.append(min(driving + stays + reloading, (vehicle.hours[1] - vehicle.hours[0]) / slowest))
            rest = vehicle.rest.duration + vehicle.rest.window[1] if vehicle.rest else 0
            end = min(vehicle.hours[0] + last + rest + driving / slowest + stays + reloading, vehicle.hours[1])
            lateness = end * sum(stop.late_cost or 0 for stop in self._stops)
            for_time = vehicle.time_cost * (end - vehicle.hours[0]) * self._routes + vehicle.service_cost * stays
            length = min(arcs * longest[id(day.distances(vehicle))], self._routes * vehicle.max_distance)
            for_arcs = vehicle.distance_cost * length + arcs * longest[id(day.arc_costs(vehicle))]
            for_driving = vehicle.driving_cost * min(driving, self._routes * works[-1])
            costs.append((vehicle.fixed_cost * self._routes, for_arcs, for_driving, for_time, lateness))
        total = np.max(costs, axis=0).sum() + sum(stop.prize or 0 for stop in self._stops)
        if self._balanced:
            typical, charge = self._balance
            total += self._routes * charge * (max(works) / typical) ** 4
        return math.floor(float(total)) + 1

    @staticmethod
    def _longest_stay(stop: Stop) -> float:
        setups, services = dict(stop.setup_by_category).values(), dict(stop.service_by_category).values()
        return max([stop.setup, *setups]) + max([stop.service, *services])

    @functools.cached_property
    def _balance(self) -> tuple[float, float]:
        """A guess at the work of a route, and the charge for it."""
        day, nodes = self._day, list(self._day.stops)
        vehicle = max(day.types, key=lambda each: len(each.ids)).vehicle
        times = day.times(vehicle) / vehicle.speed
        times = np.where(np.isfinite(times), times, _longest(times))
        # Besides the node itself, the three nearest.
        near = np.sort(times[nodes], axis=1)[:, 1:4].mean(axis=1).sum()
        work = near + sum(sum(stop.times_for(vehicle)) for stop in self._stops)
        routes = min(self._routes, self._needed(vehicle, work)) if self._fewest else self._routes
        typical = float(work / routes + times[vehicle.start, nodes].mean()) or 1.0
        roads = np.isfinite(day.distances(vehicle)) & np.isfinite(day.arc_costs(vehicle))
        cost = vehicle.distance_cost * day.distances(vehicle)[roads].sum() + day.arc_costs(vehicle)[roads].sum()
        rate = float(cost / (times[roads].sum() or 1)) + vehicle.driving_cost + vehicle.time_cost
        return typical, BALANCE * (rate or 1) * typical / 4

    def _needed(self, vehicle: Vehicle, work: float) -> int:
        """About as few routes as the loads and the hours allow."""
        shares = [work / (min(vehicle.max_duration, vehicle.hours[1] - vehicle.hours[0]) or 1)]
        shares.append(len(self._stops) / (vehicle.max_stops or math.inf))
        for unit, room in enumerate(vehicle.capacity):
            shares.append(sum(stop.delivery[unit] for stop in self._stops if any(stop.delivery)) / (room or math.inf))
        return max(1, math.ceil(max(shares)))
