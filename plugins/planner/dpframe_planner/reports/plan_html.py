"""A solution as one web page, which loads nothing. ``report.html`` lays out what is measured here, and its script only
follows the selection."""

import base64
import functools
import hashlib
import importlib.resources
import math
from collections.abc import Callable, Iterator, Sequence

import jinja2
import numpy as np

from dpframe import Instance
from dpframe.io import Array, File, Solution
from dpframe_planner.plans.times import spell_length, spell_time
from dpframe_planner.reports.itinerary import BREAK, Call, Cell, Itinerary, Place, Time, Trip

SIDE, MARGIN = 1000, 40
"""Of the map, in its own units."""
_COLOURS = ("#1f6fb2", "#d9730d", "#2b8a4b", "#8a4fb5", "#0e8f99", "#b5447f", "#7c6a1f", "#4b5bd6", "#6b7280")
_MINUTES = (1, 5, 10, 15, 30, 60, 120, 180, 360, 720)


def is_report(file: File) -> bool:
    return file.text.content.startswith("<!doctype html>") and '<section id="timeline">' in file.text.content


def format_html(solution: Solution) -> str:
    plan, folder = Itinerary(solution), importlib.resources.files(__package__)
    page, style, script = (folder.joinpath(f"report.{end}").read_text("utf-8") for end in ("html", "css", "js"))
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    spellings: dict[str, Callable[..., str]] = {"about": _about, "cell": _cell, "facts": _facts}
    environment.filters |= {name: functools.partial(spell, plan.instance) for name, spell in spellings.items()}
    unknown = "no single rule is known to be the cause"
    content = environment.from_string(page).render(
        plan=plan,
        totals=_totals(plan),
        map=_Map(plan) if plan.instance.coordinates is not None else None,
        timeline=_Timeline(plan),
        left_out=[{"id": place.id, "name": place.name, "why": reason or unknown} for place, reason in plan.left_out],
        columns_of=_columns,
        colours=_COLOURS,
        style=style,
        script=script,
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return f"{content.lstrip()}\n"


def _number(value: float) -> str:
    return f"{value:,.{1 if abs(value) >= 100 else 2}f}".rstrip("0").rstrip(".")


def _length(instance: Instance, distance: float) -> str:
    return f"{_number(distance / 1000)} km" if instance.unit == "m" else f"{_number(distance)} {instance.unit}".strip()


def _cell(instance: Instance, value: Cell, title: str) -> str:
    if isinstance(value, Time):
        return spell_time(instance, value.value)
    if value is None:
        return ""
    return str(value) if isinstance(value, str) or title == "id" else _number(value)


def _columns(rows: Sequence[dict[str, Cell]]) -> list[tuple[str, bool]]:
    """Each title, and whether there is text below it."""
    return [(title, any(isinstance(row[title], str) for row in rows)) for title in rows[0]]


def _about(instance: Instance, call: Call) -> str:
    times = [call.times[name] for name in ("start", "departure") if name in call.times]
    when = "\u2013".join(spell_time(instance, time, dated=False) for time in times)
    return f"{call.place.name}, {when}" if when else call.place.name


def _facts(instance: Instance, trip: Trip) -> str:
    facts = ["1 stop" if trip.stops == 1 else f"{trip.stops} stops"]
    if trip.distance:
        facts.append(_length(instance, trip.distance))
    if trip.hours:
        facts.append(spell_length(instance, trip.hours[1] - trip.hours[0]))
    return " \u00b7 ".join(facts)


def _totals(plan: Itinerary) -> dict[str, str]:
    totals = {"Routes": f"{len(plan.trips):,}", "Stops served": f"{plan.stops:,}"}
    totals |= {title: f"{count:,}" for title, count in plan.not_served.items()}
    if plan.distance:
        totals["Distance"] = _length(plan.instance, plan.distance)
    if not math.isclose(plan.cost, plan.distance):
        totals["Cost"] = _number(plan.cost)
    return totals


class _Map:
    """What is drawn, each thing with its position."""

    def __init__(self, plan: Itinerary) -> None:
        drawn = [[call for call in trip.calls if call.place.point] for trip in plan.trips]
        left_out = [(place, reason) for place, reason in plan.left_out if place.point]
        places = [call.place for calls in drawn for call in calls] + [place for place, _ in left_out]
        points = _flat(places, plan.instance.on_globe)
        points *= (SIDE - 2 * MARGIN) / (np.ptp(points, axis=0).max() or 1)
        size = np.maximum(np.ptp(points, axis=0) + 2 * MARGIN, 0.6 * SIDE)
        points += (size - points.min(axis=0) - points.max(axis=0)) / 2
        at = {place.node: f"{x:.1f},{y:.1f}" for place, (x, y) in zip(places, points.tolist(), strict=True)}
        self.size = [round(side) for side in size]
        self.radius = round(min(14, max(2.5, 110 / len(places) ** 0.5)), 1)
        self.routes = [[(call, at[call.place.node]) for call in calls] for calls in drawn]
        self.depots = [(place, at[place.node]) for place in plan.depots if place.point]
        self.left_out = [(place, reason, at[place.node]) for place, reason in left_out]


def _flat(places: Sequence[Place], on_globe: bool) -> Array:
    """(n, 2), with y downwards. The globe is drawn as a plane that touches it in the middle of the places."""
    east, north = np.array([place.point for place in places], float).T
    if on_globe:
        # It is cut open in the widest gap between the places, wherever that lies.
        easts = np.sort(east % 360)
        west = easts[np.diff(easts, prepend=easts[-1] - 360).argmax()]
        east = (east % 360 - west) % 360 * math.cos(math.radians(north.mean()))
    return np.column_stack([east, -north])


class _Timeline:
    """Without times, it shows the stops along each route's distance."""

    def __init__(self, plan: Itinerary) -> None:
        self._instance, self.timed = plan.instance, any(trip.hours for trip in plan.trips)
        ends = [end for trip in plan.trips for end in trip.extent] or [0]
        self._step = self._step_for(max(ends) - min(ends))
        self._first = self._step * math.floor(min(ends) / self._step)
        self._last = max(self._step * math.ceil(max(ends) / self._step), self._first + self._step)

    def _step_for(self, span: float) -> float:
        """Between the ticks of an axis that has at most nine."""
        minute = 60 if self._instance.clock == "s" else 1
        steps = [minute * count for count in _MINUTES] if self.timed and self._instance.clock else []
        power = 10.0 ** math.floor(math.log10(span / 8)) if span > 0 else 1
        return next(step for step in [*steps, *(power * times for times in (1, 2, 5, 10, 20))] if 8 * step >= span)

    def _style(self, start: float, end: float) -> str:
        span = self._last - self._first
        return f"left:{100 * (start - self._first) / span:.3f}%;width:{100 * (end - start) / span:.3f}%"

    def ticks(self) -> Iterator[tuple[str, str]]:
        for tick in np.arange(self._first, self._last + self._step / 2, self._step):
            label = spell_time(self._instance, tick, dated=False) if self.timed else _number(tick)
            if label.count(":") == 2:
                label = label.replace(":00+", "+").removesuffix(":00")
            yield self._style(tick, tick), label

    def bars(self, trip: Trip) -> Iterator[tuple[str, str, str]]:
        """The kind of each, its style and its hint."""
        yield "drive", self._style(*trip.extent), ""
        for call in trip.calls:
            start = call.times.get("start", call.times.get("arrival", call.distance or 0))
            arrival, departure = call.times.get("arrival", start), call.times.get("departure", start)
            if start > arrival:
                yield "wait", self._style(arrival, start), f"Waiting at {call.place.name}"
            if call.number or departure > start:
                kind = "break" if call.place is BREAK else "serve"
                yield kind, self._style(start, departure), _about(self._instance, call)
