"""A solution as people read it, which the workbook, the GeoJSON and the report each lay out in their own way."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from dpframe.io import Solution, titled
from dpframe_planner.plans.labels import shown_ids
from dpframe_planner.plans.times import MOMENTS, Columns, break_names, columns_of, pauses_of, spell_time
from dpframe_vrp import Stop, Vrp


class Time(NamedTuple):
    """A cell that is a point in time."""

    value: float


Cell = str | float | Time | None


class Place(NamedTuple):
    node: int | None
    id: int | str | None
    name: str
    point: tuple[float, float] | None
    facts: dict[str, Cell]
    """What the input says of it: its windows, its loads, and the columns that no rule uses."""


BREAK = Place(None, None, "Break", None, {})


class Call(NamedTuple):
    """At a stop, at a depot, or for a ``BREAK``."""

    place: Place
    times: dict[str, float]
    """Those of ``MOMENTS`` that are known."""
    number: int | None = None
    """Stops count from 1."""
    distance: float | None = None
    """So far."""
    details: Mapping[str, float] = {}


class Trip:
    def __init__(self, vehicle: str, cost: float | None, calls: list[Call]) -> None:
        self.vehicle, self.cost, self.calls = vehicle, cost, calls
        self.stops = sum(call.number is not None for call in calls)
        self.distance = max(call.distance or 0 for call in calls)
        first, last = calls[0].times, calls[-1].times
        self.hours = (min(first.values()), max(last.values())) if first and last else None
        self.extent = self.hours or (0, self.distance)


class Itinerary:
    def __init__(self, solution: Solution) -> None:
        instance, result, places, trips = solution.instance, solution.result, _Places(solution), {}
        for index, route in enumerate(result.routes):
            id_ = result.vehicles[index] if result.vehicles else index + 1
            name = instance.vehicle_names.get(id_, str(id_) if result.vehicles else "")
            vehicle = f"Vehicle {name}" if name.isdigit() else name or f"Route {index + 1}"
            calls = list(_calls(solution, places, route, columns_of(instance, result, index)))
            trips[id_] = Trip(vehicle, solution.costs[index] if solution.costs else None, calls)
        self.instance, self.cost, self.trips = instance, result.cost or 0, [trips[id_] for id_ in sorted(trips)]
        self.stops = sum(trip.stops for trip in self.trips)
        self.distance = sum(trip.distance for trip in self.trips)
        self.distance_title = f"distance ({instance.unit})" if instance.unit else "distance"
        ends = (call.place for trip in self.trips for call in trip.calls if call.place is not BREAK and not call.number)
        self.depots = list({place.node: place for place in ends}.values())
        self.left_out = [(places.at(node), solution.reasons.get(node, "")) for node in result.unserved]
        """Each with the reason, or with nothing."""
        self.set_aside: list[dict[str, Cell]] = [
            {"what": each.kind, "id": each.id, "name": each.name, "reason": each.reason} for each in instance.set_aside
        ]
        counts = {"Left out": len(self.left_out), "Set aside": sum(each.kind == "stop" for each in instance.set_aside)}
        self.not_served = {title: count for title, count in counts.items() if count}
        """The numbers of stops, where there are any."""

    def table(self, trip: Trip) -> list[dict[str, Cell]]:
        """A row for each call, with the same columns in each and none that is empty throughout."""
        rows: list[dict[str, Cell]] = []
        for call in trip.calls:
            row: dict[str, Cell] = {"stop": call.number, "id": call.place.id, "name": call.place.name}
            row |= {name: Time(call.times[name]) if name in call.times else None for name in MOMENTS}
            row |= {self.distance_title: call.distance, **call.details}
            for title, fact in call.place.facts.items():
                row[f"{title} (given)" if title in row else title] = fact
            rows.append(row)
        titles = dict.fromkeys(itertools.chain(*rows))
        filled = [title for title in titles if any(row.get(title) not in (None, "") for row in rows)]
        return [{title: row.get(title) for title in filled} for row in rows]


def _calls(solution: Solution, places: _Places, route: Sequence[int], columns: Columns) -> Iterator[Call]:
    distances, (before, after) = columns["odometer"], pauses_of(columns)
    breaks = [name + ending for name in break_names(columns) for ending in ("", " start")]
    laid_out = {*MOMENTS, "odometer", "breaks after", *breaks}
    others = titled({k: v for k, v in columns.items() if k not in laid_out}, solution.instance.load_names)
    numbers = itertools.count(1)
    for index, node in enumerate(route):
        times = {name: columns[name][index] for name in MOMENTS if name in columns}
        if after.get(index):
            times["departure"] = min(times["departure"], after[index][0].start)
        number = next(numbers) if solution.moves.is_stop[node] else None
        yield from (Call(BREAK, {"start": each.start, "departure": each.end}) for each in before.get(index, ()))
        yield Call(places.at(node), times, number, distances[index], {k: v[index] for k, v in others.items()})
        yield from (Call(BREAK, {"start": each.start, "departure": each.end}) for each in after.get(index, ()))


class _Places:
    def __init__(self, solution: Solution) -> None:
        self._instance, self._ids = solution.instance, shown_ids(solution.instance)
        records = solution.problem.nodes if isinstance(solution.problem, Vrp) else ()
        self._stops = {node: record for node, record in enumerate(records) if isinstance(record, Stop)}
        self._shipped = {stop.deliver_at: stop.pickup for stop in self._stops.values()}
        loads = (load for stop in self._stops.values() for load in (stop.delivery, stop.pickup))
        self._nothing = (0,) * max(map(len, loads), default=0)
        self._to_depot = self._instance.table("distance")[:, 0].tolist()
        self._known: dict[int, Place] = {}

    def at(self, node: int) -> Place:
        if node not in self._known:
            self._known[node] = self._place(node)
        return self._known[node]

    def _place(self, node: int) -> Place:
        instance, id_ = self._instance, self._ids[node]
        facts: dict[str, Cell] = {"window": ", ".join(self._windows(node))}
        for title, amounts in self._loads(node).items():
            for unit, amount in enumerate(amounts):
                name = "".join(instance.load_names[unit : unit + 1]) or (str(unit + 1) if len(amounts) > 1 else "")
                facts[f"{title} ({name})" if name else title] = amount or None
        facts |= {title: cells[node] for title, cells in instance.remarks.items() if title not in facts}
        return Place(node, id_, (instance.names and instance.names[node]) or str(id_), self._point(node), facts)

    def _loads(self, node: int) -> dict[str, Sequence[float]]:
        """What changes hands. Zeros keep the columns in one order."""
        if stop := self._stops.get(node):
            delivery = stop.delivery if any(stop.delivery) else self._shipped.get(node)
            return {"deliver": delivery or self._nothing, "pick up": stop.pickup or self._nothing}
        if self._instance.demand is None:
            return {"deliver": self._nothing, "pick up": self._nothing}
        return {"deliver": [self._instance.demand[node].item()]}

    def _point(self, node: int) -> tuple[float, float] | None:
        if (points := self._instance.coordinates) is None:
            return None
        # A start that is no way from anywhere stands for a vehicle that has none.
        distance = self._instance.table("distance")
        if node in self._stops or self._to_depot[node] or distance[node].any() or not self._has_lengths:
            return float(points[node, 0]), float(points[node, 1])
        return None

    @functools.cached_property
    def _has_lengths(self) -> bool:
        distance = self._instance.table("distance")
        return any(distance[node].any() for node in range(len(distance)))

    def _windows(self, node: int) -> Iterator[str]:
        instance = self._instance
        first = [] if instance.windows is None else [instance.windows[node].tolist()]
        for opens, closes in self._stops[node].windows if node in self._stops else first:
            if closes < math.inf:
                since = f"{spell_time(instance, opens)}\u2013" if opens else "by "
                yield since + spell_time(instance, closes, dated=not opens)
            elif opens:
                yield f"from {spell_time(instance, opens)}"
