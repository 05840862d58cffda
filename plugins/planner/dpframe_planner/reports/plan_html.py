"""A solution as one web page, which loads nothing. It is drawn here, and its script only follows the selection."""

from __future__ import annotations

import base64
import hashlib
import importlib.resources
import math
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from dpframe.io.timetable import spell_length, spell_time
from dpframe.model.instance import Array, Instance
from dpframe_planner.reports.itinerary import Call, Cell, Itinerary, Place, Time, Trip

SIDE, MARGIN = 1000, 40
"""Of the map, in its own units."""
_COLOURS = ("#1f6fb2", "#d9730d", "#2b8a4b", "#8a4fb5", "#0e8f99", "#b5447f", "#7c6a1f", "#4b5bd6", "#6b7280")
_MINUTES = (1, 5, 10, 15, 30, 60, 120, 180, 360, 720)


class _Html(str):
    """Markup. Any other string is text, and is escaped."""


def _tag(name: str, *children: str | Iterable[str], **attributes: object) -> _Html:
    """``class_`` and ``data_route`` stand for ``class`` and ``data-route``."""
    given = {key.strip("_").replace("_", "-"): value for key, value in attributes.items() if value is not None}
    opening = "".join(f' {key}="{escape(str(value))}"' for key, value in given.items())
    parts = (part for child in children for part in ([child] if isinstance(child, str) else child))
    inside = "".join(part if isinstance(part, _Html) else escape(part) for part in parts)
    return _Html(f"<{name}{opening}>{inside}</{name}>")


def format_html(plan: Itinerary) -> bytes:
    style, script = (
        importlib.resources.files(__package__).joinpath(f"report.{end}").read_text("utf-8") for end in ("css", "js")
    )
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-{digest}'"
    head = _Html(
        f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
    )
    title = plan.instance.name or "Plan"
    body = [
        _tag("header", _tag("h1", title), _totals(plan)),
        _tag("main", _map(plan), _tag("div", _timeline(plan), _left_out(plan), _set_aside(plan), class_="side")),
        *(_route(plan, trip, number) for number, trip in enumerate(plan.trips)),
        _tag("script", _Html(script)),
    ]
    page = _tag(
        "html", _tag("head", head, _tag("title", title), _tag("style", _Html(style))), _tag("body", body), lang="en"
    )
    return f"<!doctype html>\n{page}\n".encode(errors="replace")


def _number(value: float) -> str:
    return f"{value:,.{1 if abs(value) >= 100 else 2}f}".rstrip("0").rstrip(".")


def _length(instance: Instance, distance: float) -> str:
    return f"{_number(distance / 1000)} km" if instance.unit == "m" else f"{_number(distance)} {instance.unit}".strip()


def _of_route(number: int) -> dict[str, object]:
    return {"data_route": number, "style": f"--colour:{_COLOURS[number % len(_COLOURS)]}"}


def _totals(plan: Itinerary) -> _Html:
    distance = sum(trip.distance for trip in plan.trips)
    totals = {"Routes": f"{len(plan.trips):,}", "Stops served": f"{sum(trip.stops for trip in plan.trips):,}"}
    totals |= {"Left out": f"{len(plan.left_out):,}"} if plan.left_out else {}
    if aside := sum(each.kind == "stop" for each in plan.instance.set_aside):
        totals["Set aside"] = f"{aside:,}"
    totals |= {"Distance": _length(plan.instance, distance)} if distance else {}
    totals |= {} if math.isclose(plan.cost, distance) else {"Cost": _number(plan.cost)}
    return _tag("dl", (_tag("div", _tag("dt", name), _tag("dd", value)) for name, value in totals.items()))


class _Canvas:
    """Places on the globe are drawn as on a plane that touches it in their middle."""

    def __init__(self, places: Sequence[Place], on_globe: bool) -> None:
        points = np.array([place.point for place in places], float)
        easts = np.sort(points[:, 0] % 360)
        # The globe is cut open in the widest gap between the places, wherever that lies.
        self._west = easts[np.diff(easts, prepend=easts[-1] - 360).argmax()] if on_globe else None
        self._stretch = np.array([math.cos(math.radians(points[:, 1].mean())) if on_globe else 1, -1])
        flat = np.array([self._flat(place) for place in places])
        self._scale = (SIDE - 2 * MARGIN) / (np.ptp(flat, axis=0).max() or 1)
        self.size = np.maximum(np.ptp(flat, axis=0) * self._scale + 2 * MARGIN, 0.6 * SIDE)
        self._centre = (flat.min(axis=0) + flat.max(axis=0)) / 2

    def _flat(self, place: Place) -> Array:
        east, north = place.point or (0, 0)
        return np.asarray(self._stretch * (east if self._west is None else (east % 360 - self._west) % 360, north))

    def at(self, place: Place) -> str:
        return "{:.1f},{:.1f}".format(*((self._flat(place) - self._centre) * self._scale + self.size / 2))

    def mark(self, place: Place, title: str, *shapes: str, kind: str) -> _Html:
        return _tag("g", _tag("title", title), *shapes, transform=f"translate({self.at(place)})", class_=kind)


def _map(plan: Itinerary) -> str:
    drawn = [[(call, call.place) for call in trip.calls if call.place and call.place.point] for trip in plan.trips]
    left_out = [(place, reason) for place, reason in plan.left_out if place.point]
    if not (places := [place for calls in drawn for _, place in calls] + [place for place, _ in left_out]):
        return ""
    canvas, radius = _Canvas(places, plan.instance.on_globe), round(min(14, max(2.5, 110 / len(places) ** 0.5)), 1)
    routes, depots = [], {place.node: place for calls in drawn for call, place in calls if not call.number}
    for number, calls in enumerate(drawn):
        points = " ".join(canvas.at(place) for _, place in calls)
        lines = [_tag("polyline", points=points, class_=kind) for kind in ("reach", "line")]
        stops = [
            canvas.mark(
                place,
                _about(plan.instance, call),
                _tag("circle", r=radius),
                _tag("text", str(call.number)),
                kind="stop",
            )
            for call, place in calls
            if call.number
        ]
        routes.append(_tag("g", _tag("title", plan.trips[number].vehicle), lines, stops, **_of_route(number)))
    square = _tag("rect", x=-12, y=-12, width=24, height=24, rx=3)
    cross = _tag("path", d="M-9-9 9 9M-9 9 9-9")
    marks = [canvas.mark(place, place.name, square, kind="depot") for place in depots.values()]
    marks += [
        canvas.mark(place, f"{place.name}: {why or 'left out'}", cross, kind="left-out") for place, why in left_out
    ]
    box = "0 0 {:.0f} {:.0f}".format(*canvas.size)
    picture = _tag(
        "svg",
        routes,
        marks,
        viewBox=box,
        role="img",
        aria_label="Map of the routes",
        font_size=1.2 * radius,
        class_="numbered" if radius > 8 else None,
    )
    legend = "Squares are depots" + ", and crosses are stops left out" * bool(left_out) + ". Lines are not roads."
    return _tag("section", picture, _tag("p", legend), id="map")


def _about(instance: Instance, call: Call) -> str:
    when = [
        spell_time(instance, call.times[name], dated=False) for name in ("start", "departure") if name in call.times
    ]
    return ", ".join(filter(None, [call.name, "\u2013".join(when)]))


def _timeline(plan: Itinerary) -> _Html:
    """Without times, it shows the stops along each route's distance."""
    hours = [trip.hours or (0, trip.distance) for trip in plan.trips]
    timed = any(trip.hours for trip in plan.trips)
    first, last = min((start for start, _ in hours), default=0), max((end for _, end in hours), default=0)
    step = _step(plan.instance, last - first, on_clock=timed and bool(plan.instance.clock))
    first, last = step * math.floor(first / step), step * max(math.ceil(last / step), math.floor(first / step) + 1)

    def bar(start: float, end: float, kind: str, title: str | None = None, text: str = "") -> _Html:
        place = f"left:{100 * (start - first) / (last - first):.3f}%;width:{100 * (end - start) / (last - first):.3f}%"
        return _tag("span", text, class_=kind, style=place, title=title)

    def label(tick: float) -> str:
        text = spell_time(plan.instance, tick, dated=False) if timed else _number(tick)
        return text.replace(":00+", "+").removesuffix(":00") if text.count(":") == 2 else text

    ticks = [bar(tick, tick, "tick", text=label(tick)) for tick in np.arange(first, last + step / 2, step)]
    rows = [_tag("div", _tag("span"), _tag("span", ticks, class_="track"), class_="axis")]
    for number, (trip, (start, end)) in enumerate(zip(plan.trips, hours, strict=True)):
        bars = [bar(start, end, "drive")]
        for call in trip.calls:
            begins = call.times.get("start", call.times.get("arrival", call.distance or 0))
            if begins > call.times.get("arrival", begins):
                bars.append(bar(call.times["arrival"], begins, "wait", f"Waiting at {call.name}"))
            if call.number or call.times.get("departure", begins) > begins:
                kind = "serve" if call.place else "break"
                bars.append(bar(begins, call.times.get("departure", begins), kind, _about(plan.instance, call)))
        name = _tag("span", _tag("b", trip.vehicle), _tag("small", _facts(plan.instance, trip)))
        rows.append(_tag("button", name, _tag("span", bars, class_="track"), aria_pressed="false", **_of_route(number)))
    keys = {"drive": "driving", "serve": "at a stop"} | ({"wait": "waiting", "break": "break"} if timed else {})
    legend = _tag(
        "p",
        (_tag("span", _tag("i", class_=kind), text) for kind, text in keys.items()),
        "Select a vehicle to see its route.",
    )
    return _tag("section", _tag("h2", "Timeline" if timed else "Stops by distance"), rows, legend, id="timeline")


def _step(instance: Instance, span: float, *, on_clock: bool) -> float:
    """Between the ticks of an axis that has at most nine."""
    unit = 60 if on_clock and instance.clock == "s" else 1
    steps = [unit * minutes for minutes in _MINUTES] if on_clock else []
    power = 10.0 ** math.floor(math.log10(span / 8)) if span > 0 else 1
    return next(step for step in [*steps, *(power * times for times in (1, 2, 5, 10, 20))] if 8 * step >= span)


def _facts(instance: Instance, trip: Trip) -> str:
    facts = [f"{trip.stops} stop{'s' * (trip.stops != 1)}", *[_length(instance, trip.distance)] * bool(trip.distance)]
    return " \u00b7 ".join([*facts, spell_length(instance, trip.hours[1] - trip.hours[0])] if trip.hours else facts)


def _table(instance: Instance, rows: Sequence[dict[str, Cell]]) -> _Html:
    def spelled(title: str, value: Cell) -> str:
        if isinstance(value, Time):
            return spell_time(instance, value.value)
        return "" if value is None else str(value) if isinstance(value, str) or title == "id" else _number(value)

    kinds = {title: "text" if any(isinstance(row[title], str) for row in rows) else None for title in rows[0]}
    head = _tag("tr", (_tag("th", title, class_=kind) for title, kind in kinds.items()))
    body = (_tag("tr", (_tag("td", spelled(k, row[k]), class_=kind) for k, kind in kinds.items())) for row in rows)
    return _tag("div", _tag("table", _tag("thead", head), _tag("tbody", body)), class_="scroll")


def _left_out(plan: Itinerary) -> str:
    rows: list[dict[str, Cell]] = [
        {"id": place.id, "name": place.name, "why": reason or "no single rule is known to be the cause"}
        for place, reason in plan.left_out
    ]
    return _tag("section", _tag("h2", "Left out"), _table(plan.instance, rows), id="left-out") if rows else ""


def _set_aside(plan: Itinerary) -> str:
    rows = plan.set_aside
    return _tag("section", _tag("h2", "Set aside"), _table(plan.instance, rows), id="set-aside") if rows else ""


def _route(plan: Itinerary, trip: Trip, number: int) -> _Html:
    heading = _tag("h2", trip.vehicle, _tag("small", _facts(plan.instance, trip)))
    return _tag("section", heading, _table(plan.instance, plan.table(trip)), class_="route", **_of_route(number))
