"""How large a plan's sums can be, and by how little two of them can differ. The charges that rank plans follow."""

import functools
import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from dpframe_vrp.day import Day
from dpframe_vrp.matrices import is_whole
from dpframe_vrp.records import Stop, Vehicle
from dpframe_vrp.values import is_computed


class Extent(NamedTuple):
    most: float
    """No plan has more."""
    step: float
    """Two plans differ by a multiple of it, or it is 0."""


def longest(matrix: Any) -> float:
    """No finite entry is greater."""
    if is_computed(matrix):
        return 3 * float(matrix[0].max()) + 1
    matrix = matrix if any(matrix.strides) else matrix[:1]
    return float(matrix.max(where=np.isfinite(matrix), initial=0))


def _common_step(terms: Iterable[tuple[float, bool]]) -> float:
    """Of sums of rates, each times a number that is whole or not."""
    step = Fraction()
    for rate, whole in set(terms):
        exact = Fraction(rate).limit_denominator(10**7)
        if rate and not (whole and math.isclose(exact, rate, rel_tol=1e-14)):
            return 0.0
        step = Fraction(math.gcd(step.numerator, exact.numerator), math.lcm(step.denominator, exact.denominator))
    return float(step or 1)


def _stays(stop: Stop) -> tuple[list[float], list[float]]:
    """All its times of set-up, and of service."""
    setups, services = dict(stop.setup_by_category).values(), dict(stop.service_by_category).values()
    return [stop.setup, *setups], [stop.service, *services]


class Extents:
    def __init__(self, day: Day, max_routes: int | None) -> None:
        self._day, self._stops = day, list(day.stops.values())
        self.routes = int(min(sum(len(each.ids) for each in day.types), max_routes or math.inf, len(self._stops)))
        self._reloads = len(self._stops) * any(vehicle.reloads for vehicle in day.vehicles)
        self._arcs = len(self._stops) + self.routes + self._reloads
        factors = [1, *(factor for _, factor in day.traffic)]
        self._slowest, self._fastest = min(factors), max(factors)
        # A sum is bounded by the arcs or by each route's limit, and in a mixed fleet a plan may come near both.
        self._both = min(len(day.types), 2)
        self._lengths: dict[int, float] = {}
        self._whole: dict[int, bool] = {}

    def _length(self, matrix: Any) -> float:
        if id(matrix) not in self._lengths:
            self._lengths[id(matrix)] = self._arcs * longest(matrix)
        return self._lengths[id(matrix)]

    def _is_whole(self, matrix: Any) -> bool:
        if id(matrix) not in self._whole:
            self._whole[id(matrix)] = is_whole(matrix)
        return self._whole[id(matrix)]

    @functools.cached_property
    def _serving(self) -> float:
        return sum(max(setups) + max(services) for setups, services in map(_stays, self._stops))

    @functools.cached_property
    def _reloading(self) -> float:
        return self._reloads * max(node.service for node in self._day.nodes)

    def _driving(self, vehicle: Vehicle) -> float:
        """Of all routes, as without traffic."""
        limit = self.routes * self._hours(vehicle)
        return self._both * min(self._length(self._day.times(vehicle)) / vehicle.speed, limit)

    def _hours(self, vehicle: Vehicle) -> float:
        return (vehicle.hours[1] - vehicle.hours[0]) * self._fastest

    def _distance(self, vehicle: Vehicle) -> float:
        return self._both * min(self._length(self._day.distances(vehicle)), self.routes * vehicle.max_distance)

    def work(self, vehicle: Vehicle) -> float:
        """Of one route."""
        busy = self._driving(vehicle) / self._both + self._serving + self._reloading + vehicle.loading
        return min(busy, self._hours(vehicle))

    @functools.cached_property
    def _events(self) -> tuple[float, float]:
        """When the first window closes, and when the last thing opens or changes."""
        closings = [stop.windows[0][1] for stop in self._stops if stop.windows]
        openings = [max([stop.release, *(opens for opens, _ in stop.windows)]) for stop in self._stops]
        return min(closings, default=math.inf), max([*openings, *(time for time, _ in self._day.traffic)])

    def _times(self, vehicle: Vehicle) -> tuple[float, float]:
        """The latest end of a route, and its longest duration. It waits only if a window made it leave early, so
        neither depends on where the clock starts."""
        (first, last), busy = self._events, self.work(vehicle) / self._slowest
        if vehicle.rest:
            opens, closes = vehicle.rest.window
            first, last = min(first, closes), max(last, closes if closes < math.inf else opens)
            busy += vehicle.rest.duration
        end = min(max(vehicle.hours[0], last) + busy, vehicle.hours[1])
        waiting = math.inf if self._day.lists_departures else max(last - first, 0)
        return end, min(end - vehicle.hours[0], waiting + busy, vehicle.max_duration)

    @functools.cached_property
    def variable_cost(self) -> float:
        """No plan costs more besides its fixed costs, with the prizes that it misses."""
        soft = np.array([(stop.windows[-1][1], stop.late_cost) for stop in self._stops if stop.late_cost])
        due, rates = soft.reshape(-1, 2).T
        costs = []
        for vehicle in self._day.vehicles:
            end, duration = self._times(vehicle)
            costs.append(
                (
                    vehicle.distance_cost * self._distance(vehicle),
                    self._length(self._day.arc_costs(vehicle)),
                    vehicle.driving_cost * self._driving(vehicle),
                    vehicle.time_cost * duration * self.routes,
                    vehicle.service_cost * self._serving,
                    (end - due).clip(min=0) @ rates,
                )
            )
        return float(np.max(costs, axis=0).sum()) + sum(stop.prize or 0 for stop in self._stops)

    @functools.cached_property
    def most_cost(self) -> float:
        return self.variable_cost + self.routes * max(vehicle.fixed_cost for vehicle in self._day.vehicles)

    def cost(self) -> Extent:
        day, stays = self._day, [time for stop in self._stops for times in _stays(stop) for time in times]
        terms = [(stop.prize or 0, True) for stop in self._stops]
        terms += [(stop.late_cost, day.whole_times) for stop in self._stops if stop.late_cost]
        whole_stays = is_whole(np.array(stays, float))
        for vehicle in day.vehicles:
            terms += [(vehicle.fixed_cost, True), (vehicle.service_cost, whole_stays)]
            if vehicle.time_cost:
                terms.append((vehicle.time_cost, day.whole_times))
            for rate, matrix in (
                (vehicle.distance_cost, day.distances(vehicle)),
                (vehicle.driving_cost / vehicle.speed, day.times(vehicle)),
                (int(vehicle.arc_cost is not None), day.arc_costs(vehicle)),
            ):
                if rate:
                    terms.append((rate, self._is_whole(matrix)))
        return Extent(self.most_cost, _common_step(terms))

    def driving(self) -> Extent:
        vehicles = self._day.vehicles
        step = _common_step((1 / vehicle.speed, self._is_whole(self._day.times(vehicle))) for vehicle in vehicles)
        return Extent(max(map(self._driving, vehicles)), step)

    def most_distance(self) -> float:
        return max(map(self._distance, self._day.vehicles))
