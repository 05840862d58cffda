"""A solution as people read it, which the workbook, the GeoJSON and the report each lay out in their own way."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from dpframe.io import titled
from dpframe.io.timetable import MOMENTS, Columns, moments_of, spell_time
from dpframe.model.instance import Instance
from dpframe.model.result import Result
from dpframe_planner.plans.labels import shown_ids

_LOADS = {"demands": "deliver", "backhaul": "pick up"}
"""The sections that say what changes hands at a stop."""


class Time(NamedTuple):
    """A cell that is a point in time."""

    value: float


Cell = str | float | Time | None


@attrs.frozen
class Place:
    node: int
    id: int | str
    name: str
    point: tuple[float, float] | None
    facts: dict[str, Cell]
    """What the input says of it: its windows, its loads, and the columns that no rule uses."""


@attrs.frozen
class Call:
    """At a stop, at a depot, or for a break, which has no place."""

    place: Place | None
    number: int | None
    """Stops count from 1."""
    times: dict[str, float]
    """Those of ``MOMENTS`` that are known."""
    distance: float | None = None
    """So far."""
    details: dict[str, float] = attrs.field(factory=dict)

    @property
    def name(self) -> str:
        return self.place.name if self.place else "Break"


@attrs.frozen
class Trip:
    vehicle: str
    cost: float | None
    calls: list[Call]

    @property
    def stops(self) -> int:
        return sum(call.number is not None for call in self.calls)

    @property
    def distance(self) -> float:
        return max(call.distance or 0 for call in self.calls)

    @property
    def hours(self) -> tuple[float, float] | None:
        first, last = self.calls[0].times, self.calls[-1].times
        return (min(first.values()), max(last.values())) if first and last else None


@attrs.frozen
class Itinerary:
    instance: Instance
    cost: float
    trips: list[Trip]
    left_out: list[tuple[Place, str]]
    """Each with the reason, or with nothing."""

    @property
    def set_aside(self) -> list[dict[str, Cell]]:
        return [
            {"what": each.kind, "id": each.id, "name": each.name, "reason": each.reason}
            for each in self.instance.set_aside
        ]

    def table(self, trip: Trip) -> list[dict[str, Cell]]:
        """A row for each call, with the same columns in each and none that is empty throughout."""
        distance = f"distance ({self.instance.unit})" if self.instance.unit else "distance"
        rows: list[dict[str, Cell]] = []
        for call in trip.calls:
            row: dict[str, Cell] = {"stop": call.number, "id": call.place and call.place.id, "name": call.name}  # type: ignore[dict-item]
            row |= {name: Time(call.times[name]) if name in call.times else None for name in MOMENTS}
            row |= {distance: call.distance, **call.details}
            for title, fact in call.place.facts.items() if call.place else ():
                row[f"{title} (given)" if title in row else title] = fact
            rows.append(row)
        titles = dict.fromkeys(itertools.chain(*rows))
        filled = [title for title in titles if any(row.get(title) not in (None, "") for row in rows)]
        return [{title: row.get(title) for title in filled} for row in rows]


def itinerary(
    instance: Instance, result: Result, is_stop: Sequence[bool], costs: Sequence[float], reasons: Mapping[int, str]
) -> Itinerary:
    """``costs`` has one for each route, or none."""
    trips, ids = [], shown_ids(instance)
    for index, route in enumerate(result.routes):
        details = {name: column[index] for name, column in result.details.items()}
        id_ = result.vehicles[index] if result.vehicles else None
        name = instance.vehicle_names.get(id_, str(id_)) if id_ is not None else ""
        vehicle = f"Vehicle {name}" if name.isdigit() else name or f"Route {index + 1}"
        trips.append(
            Trip(vehicle, costs[index] if costs else None, list(_calls(instance, ids, route, is_stop, details)))
        )
    if result.vehicles:
        trips = [trip for _, trip in sorted(zip(result.vehicles, trips, strict=True), key=lambda pair: pair[0])]
    left_out = [(_place(instance, node, ids[node]), reasons.get(node, "")) for node in result.unserved]
    return Itinerary(instance, result.cost or 0, trips, left_out)


def distances_along(instance: Instance, route: Sequence[int], details: Columns) -> Sequence[float]:
    """A problem states them where its vehicles have roads of their own."""
    legs = instance.table("distance")[list(route[:-1]), list(route[1:])].astype(float).tolist()
    return details["odometer"] if "odometer" in details else list(itertools.accumulate(legs, initial=0.0))


def _calls(
    instance: Instance, ids: Sequence[int | str], route: Sequence[int], is_stop: Sequence[bool], details: Columns
) -> Iterator[Call]:
    moments, distances = moments_of(instance, route, details), distances_along(instance, route, details)
    breaks = [name.removesuffix(" start") for name in moments if name not in MOMENTS]
    others = {name: column for name, column in details.items() if name not in (*moments, *breaks, "odometer")}
    others, numbers = titled(others, instance.load_names), itertools.count(1)
    for index, node in enumerate(route):
        times = {name: time for name in MOMENTS if name in moments and (time := moments[name][index]) is not None}
        pauses = [
            Call(None, None, {"start": start, "departure": start + details[name][index]})
            for name in breaks
            if (start := moments[f"{name} start"][index]) is not None
        ]
        before = [pause for pause in pauses if pause.times["departure"] <= times["start"] + 1e-4]
        if len(before) < len(pauses):
            times["departure"] = min(times["departure"], pauses[len(before)].times["start"])
        number = next(numbers) if is_stop[node] else None
        yield from before
        yield Call(
            _place(instance, node, ids[node]), number, times, distances[index], {k: v[index] for k, v in others.items()}
        )
        yield from pauses[len(before) :]


def _place(instance: Instance, node: int, id_: int | str) -> Place:
    facts: dict[str, Cell] = {"window": _windows(instance, node)}
    loads = {title: instance.extras[name][node] for name, title in _LOADS.items() if name in instance.extras}
    for title, amounts in ({"deliver": [instance.demand[node]]} if instance.demand is not None else loads).items():
        for unit, amount in enumerate(amounts := np.atleast_1d(amounts).tolist()):
            name = "".join(instance.load_names[unit : unit + 1]) or (str(unit + 1) if len(amounts) > 1 else "")
            facts[f"{title} ({name})" if name else title] = amount or None
    facts |= {title: cells[node] for title, cells in instance.remarks.items() if title not in facts}
    point = None
    # A start that is no way from anywhere stands for a vehicle that has none.
    if instance.coordinates is not None and (
        instance.table("distance")[node, 0] or instance.table("distance")[node].any() or not instance.distance.any()
    ):
        point = float(instance.coordinates[node, 0]), float(instance.coordinates[node, 1])
    return Place(node, id_, (instance.names and instance.names[node]) or str(id_), point, facts)


def _windows(instance: Instance, node: int) -> str:
    if instance.windows is None:
        return ""
    others = instance.extras.get("other_time_windows")
    ends, spans = [*instance.windows[node].tolist(), *(others[node] if others is not None else ())], []
    for opens, closes in zip(ends[::2], ends[1::2], strict=True):
        if closes < math.inf:
            first = f"{spell_time(instance, opens)}\u2013" if opens else "by "
            spans.append(first + spell_time(instance, closes, dated=not opens))
        elif opens:
            spans.append(f"from {spell_time(instance, opens)}")
    return ", ".join(spans)
