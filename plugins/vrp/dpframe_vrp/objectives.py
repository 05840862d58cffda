"""What counts before the cost: priorities, then the stops served, then the fewest vehicles; balance beside it; and what
breaks ties after it: the vehicles used, the driving time and the distance.

The search minimises one number, so each of these is a charge that outweighs all that come after it.
"""

import functools
import math
from typing import Any

import numpy as np

from dpframe import Rule
from dpframe_vrp import values
from dpframe_vrp.day import Day
from dpframe_vrp.extents import Extent, Extents, longest
from dpframe_vrp.records import Stop, Vehicle
from dpframe_vrp.rules.charges import Balance, DrivingCharge, RouteCharge
from dpframe_vrp.values import is_computed

FEWEST, BALANCED = OBJECTIVES = ("fewest-vehicles", "balanced")
BALANCE = 4.0
"""More work on a route of typical length is charged so many times what driving for as long costs."""
SAMPLE = 50
FINEST = 1e-9
"""Sums count as equal if they differ by less than this share of the most that they can be."""
MARGIN = 1024
"""Further rules may charge so many times the most that a plan costs without them, and still be outweighed."""
SMALL_DAY = 24
"""The stops up to which passes take part in a ranked search."""
FEW_STOPS = 50
"""With more, nothing is gained by another look at a matrix on each leg: a search that pays for its driving does not
come near enough to the optimum to meet a tie."""


def named(value: Any) -> tuple[str, ...]:
    given = [value] if isinstance(value, str) else list(value) if np.iterable(value) else [value]
    if not all(isinstance(name, str) and name.lower() in OBJECTIVES for name in given):
        raise values.Unfit(f"{FEWEST}, {BALANCED} or both")
    return tuple(name for name in OBJECTIVES if name in map(str.lower, given))


def _above(number: float) -> float:
    """A power of two, since sums of its multiples are exact however large it is."""
    return 2.0 ** math.frexp(number)[1]


def _within_a_step(extent: Extent) -> float:
    return max(extent.step, FINEST * extent.most) / 2


def _drives_free(day: Day, vehicle: Vehicle) -> bool:
    """On most roads: its own costs may be no more than a few tolls."""
    # On a larger day, the search for routes that are paid by the hour leans to short ones by itself.
    if vehicle.distance_cost or vehicle.driving_cost or (vehicle.time_cost and len(day.stops) > SMALL_DAY):
        return False
    costs = day.arc_costs(vehicle)
    return vehicle.arc_cost is None or not (is_computed(costs) or 2 * np.count_nonzero(costs) >= costs.size)


class Ranking:
    def __init__(
        self, day: Day, objectives: tuple[str, ...], max_routes: int | None, *, break_ties: bool, knows_costs: bool
    ) -> None:
        """Unless it ``knows_costs``, further rules may charge what they like."""
        self._day, self._stops, self._extents = day, list(day.stops.values()), Extents(day, max_routes)
        self._routes, self._knows_costs = self._extents.routes, knows_costs
        self._priorities = [stop.priority for stop in self._stops if stop.priority is not None]
        self._step = math.gcd(*self._priorities) or 1
        self._balanced = BALANCED in objectives
        # With a vehicle for each stop, the evenest plan would use them all.
        self._fewest = FEWEST in objectives or (self._balanced and self._routes == len(self._stops))
        self._free = any(_drives_free(day, vehicle) for vehicle in day.vehicles)
        # Where driving is free, any detour would be optimal. With prizes, a limit is what keeps routes short.
        aimless = self._free and knows_costs and all(stop.prize is None for stop in self._stops)
        self._breaks_ties = (break_ties or aimless) and not self._balanced
        self.applies = bool(objectives or self._priorities or self._breaks_ties)
        self._charges_driving: bool | None = True if day.keeps_general("driving_cost") else None
        """Whether the hooks have the code of that charge, if that does not follow from its size."""

    def assume(self, *, charges_driving: bool, break_ties: bool) -> None:
        """Have the rules of another day, on which ties are or are not broken by the driving."""
        self._charges_driving = self._charges_driving or charges_driving
        self._breaks_ties = (break_ties or charges_driving) and not self._balanced

    @functools.cached_property
    def rules(self) -> list[Rule]:
        charges: list[Rule] = [Balance(self._day, *self._balance)] if self._balanced else []
        if self._fewest:
            charges.append(RouteCharge(self._day, self._for_a_route))
        return [*charges, *self._tie_breaks()] if self._breaks_ties else charges

    def penalty(self, stop: Stop) -> float:
        if stop.priority is None:
            return math.inf if stop.prize is None else stop.prize
        return self._for_a_stop * self._weight(stop.priority)

    def _weight(self, priority: int) -> int:
        return 1 + priority // self._step * (len(self._priorities) + 1)

    @functools.cached_property
    def _unknown_cost(self) -> float:
        """What further rules may add, as far as the sum of all charges stays exact."""
        charges = (sum(map(self._weight, self._priorities)) + 1) * (self._routes if self._fewest else 1)
        return 0.0 if self._knows_costs else min(MARGIN * max(self._extents.most_cost, 1), values.LARGEST / 8 / charges)

    @functools.cached_property
    def _for_a_stop(self) -> float:
        for_routes = self._for_a_route * self._routes if self._fewest else 0
        return _above(self._extents.most_cost + self._unknown_cost + self._lesser_charges + for_routes)

    @functools.cached_property
    def _for_a_route(self) -> float:
        """More than a plan can save by having more routes."""
        fixed = [vehicle.fixed_cost for vehicle in self._day.vehicles]
        saving = self._extents.variable_cost + self._routes * (max(fixed) - min(fixed)) + self._unknown_cost
        return _above(saving + self._lesser_charges)

    @functools.cached_property
    def _lesser_charges(self) -> float:
        if not self._balanced:
            return self.tie_charges
        typical, charge = self._balance
        return self._routes * charge * (max(map(self._extents.work, self._day.vehicles)) / typical) ** 4

    @functools.cached_property
    def tie_charges(self) -> float:
        """The most that they add up to, which is less than any difference in cost."""
        if not self._breaks_ties:
            return 0.0
        return _within_a_step(self._extents.cost() if self._knows_costs else Extent(self._extents.most_cost or 1, 0))

    def _tie_breaks(self) -> list[Rule]:
        """Each gets the room that one step of the last leaves. Floats have few digits, so those that can decide nothing
        are left out."""
        day, room, few = self._day, self.tie_charges, len(self._stops) <= FEW_STOPS
        charges: list[Rule] = []
        if self._routes > 1 and not self._fewest:
            room /= self._routes + 1
            charges.append(RouteCharge(day, room))
        elif day.stated and not self._fewest:
            charges.append(RouteCharge(day, 0))
        for_time = for_distance = 0.0
        if (few or self._free) and not self._cost_is_driving:
            driving = self._extents.driving()
            for_time = room / (driving.most + _within_a_step(driving) or 1)
            room = for_time * _within_a_step(driving) or room
        if few and not all(self._distance_is_driving(vehicle) for vehicle in day.vehicles):
            for_distance = room / (self._extents.most_distance() or 1)
        wanted = for_time or for_distance if self._charges_driving is None else self._charges_driving
        return [*charges, DrivingCharge(day, for_time, for_distance)] if wanted else charges

    @property
    def _cost_is_driving(self) -> bool:
        """Whether plans of one cost with as many routes also drive for as long."""
        day = self._day
        alike = len({(vehicle.fixed_cost, vehicle.driving_cost) for vehicle in day.vehicles}) == 1
        others = any(v.distance_cost or v.time_cost or v.service_cost or v.arc_cost is not None for v in day.vehicles)
        return alike and not (self._free or others or day.charges_lateness or any(s.prize for s in self._stops))

    def _distance_is_driving(self, vehicle: Vehicle) -> bool:
        distances, times = self._day.distances(vehicle), self._day.times(vehicle)
        same = distances is times or (not is_computed(distances) and np.array_equal(distances, times))
        return same and vehicle.speed == self._day.vehicles[0].speed

    @functools.cached_property
    def _balance(self) -> tuple[float, float]:
        """A guess at the work of a route, and the charge for it."""
        day, nodes = self._day, list(self._day.stops)
        vehicle = max(day.types, key=lambda each: len(each.ids)).vehicle
        # Of a computed matrix, some rows stand for all.
        sample = nodes[:: len(nodes) // SAMPLE or 1] if is_computed(day.times(vehicle)) else nodes
        rows = sorted({*sample, vehicle.start}) if len(sample) < len(nodes) else list(range(len(day.nodes)))
        times, distances, tolls = (of(vehicle)[np.array(rows)] for of in (day.times, day.distances, day.arc_costs))
        times = np.where(np.isfinite(times), times, longest(times)) / vehicle.speed
        # Besides the node itself, the three nearest.
        near = np.sort(times[np.isin(rows, sample)], axis=1)[:, 1:4].mean(axis=1).sum() * (len(nodes) / len(sample))
        work = near + sum(sum(stop.times_for(vehicle)) for stop in self._stops)
        routes = min(self._routes, self._needed(vehicle, work)) if self._fewest else self._routes
        typical = float(work / routes + times[rows.index(vehicle.start), nodes].mean()) or 1.0
        roads = np.isfinite(distances) & np.isfinite(tolls)
        cost = vehicle.distance_cost * distances[roads].sum() + tolls[roads].sum()
        rate = float(cost / (times[roads].sum() or 1)) + vehicle.driving_cost + vehicle.time_cost
        return typical, BALANCE * (rate or 1) * typical / 4

    def _needed(self, vehicle: Vehicle, work: float) -> int:
        """About as few routes as the loads and the hours allow."""
        shares = [work / (min(vehicle.max_duration, vehicle.hours[1] - vehicle.hours[0]) or 1)]
        shares.append(len(self._stops) / (vehicle.max_stops or math.inf))
        for unit, room in enumerate(vehicle.capacity):
            shares.append(sum(stop.delivery[unit] for stop in self._stops if any(stop.delivery)) / (room or math.inf))
        return max(1, math.ceil(max(shares)))
