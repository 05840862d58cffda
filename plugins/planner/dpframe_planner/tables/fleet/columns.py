"""The vocabulary of a table of vehicles."""

from __future__ import annotations

from dpframe_planner.tables.headers.phrases import Pattern
from dpframe_planner.tables.headers.vocabulary import Vocabulary
from dpframe_planner.tables.headers.words import by_spelling

_CERTAIN = {
    "id": "id no nr vehicleid vehicleno vehiclenumber",
    "name": "name vehicle vehiclename van truck driver drivername plate registration fahrzeug fahrer kennzeichen "
    "véhicule vehículo voertuig naam type vehicletype",
    "count": "count vehicles fleetsize",
    "capacity": "capacity",
    "start": "startid startat startsat",
    "end": "endid endat endsat destination",
    "return": "return returns returntodepot returnstodepot roundtrip",
    "open": "open openroute openend",
    "shift": "hours",
    "shift end": "horalímite heurelimite",
    "max distance": "range",
    "fixed cost": "fixed",
    "distance cost": "perkm permile",
    "hourly cost": "perhour",
}
_OWN = "vehicle driver route"
_LOAD = "capacity|demand|mass|volume|mass_unit|volume_unit|count_unit"
_DEGREES = f"{_OWN} gps coordinate angle_unit length_unit place depot x y"
_PLACE = f"{_OWN} depot place address id name stop assigned"
_WHEN = f"{_OWN} shift service time window available time_unit clock_unit day"
_BREAK = f"{_OWN} time window time_unit clock_unit"
_PRICE = f"{_OWN} average total currency"


def _coordinates(side: str, needs: str, allows: str) -> list[Pattern]:
    plane = _DEGREES.removesuffix(" x y")
    return [
        Pattern(f"{side} point", f"latitude longitude {needs}", f"{_DEGREES} {allows}"),
        Pattern(f"{side} latitude", f"latitude {needs}", f"{_DEGREES} {allows}"),
        Pattern(f"{side} longitude", f"longitude {needs}", f"{_DEGREES} {allows}"),
        Pattern(f"{side} point", f"x y {needs}", f"{_DEGREES} {allows}"),
        Pattern(f"{side} x", f"x {needs}", f"{plane} {allows}"),
        Pattern(f"{side} y", f"y {needs}", f"{plane} {allows}"),
        Pattern(f"{side} point", f"coordinate|gps {needs}", f"{_DEGREES} {allows}"),
    ]


FLEET = Vocabulary(
    (
        *("id", "name", "count", "status", "capacity", "start", "end", "return", "open"),
        *(f"{side} {axis}" for side in ("start", "end") for axis in ("latitude", "longitude", "x", "y")),
        *(f"{side} {axes}" for side in ("start", "end") for axes in ("lat-lon", "lon-lat", "x-y")),
        *("shift", "shift start", "shift end", "max duration", "max distance", "max stops", "trips"),
        *("fixed cost", "distance cost", "hourly cost", "speed", "speed factor", "skills", "territory"),
        *("break", "break window", "break start", "break end", "ignore"),
    ),
    by_spelling(_CERTAIN),
    by_spelling(
        {
            "start x": "x",
            "start y": "y",
            "count": "number quantity qty",
            "name": "unit unitno unitid unitnumber asset assetid",
        }
    ),
    [
        *_coordinates("start", "", "from"),
        *_coordinates("end", "until|destination|return|arrival", ""),
        Pattern("count", "count vehicles", "available max total type"),
        Pattern("id", "id", f"{_OWN} plate"),
        Pattern("count", "count", "vehicle available total"),
        Pattern("name", "name|type|plate|vehicle|driver|route", f"{_OWN} id category"),
        Pattern("name", "skill type"),
        Pattern("status", "status|active|inactive|available", _OWN),
        Pattern("status", "active", "shift available"),
        Pattern("max stops", "max stop|order|delivery|customer", f"{_OWN} count id day shift"),
        Pattern("capacity", _LOAD, f"{_OWN} max total count loading place trip first second third"),
        Pattern("trips", "trip", f"{_OWN} max count id day"),
        Pattern("speed factor", "speed factor", _OWN),
        Pattern("speed", "speed", f"{_OWN} average variable length_unit time_unit"),
        Pattern("speed", "length_unit time_unit"),
        Pattern(
            "distance cost",
            "cost|currency distance|length_unit",
            f"{_PRICE} count_unit fuel variable distance length_unit",
        ),
        Pattern("fixed cost", "cost|currency fixed|day", f"{_PRICE} fixed day"),
        Pattern("hourly cost", "cost|currency hourly|time_unit", f"{_PRICE} shift variable time"),
        Pattern("distance cost", "cost variable", _PRICE),
        Pattern("max distance", "range", f"{_OWN} max length_unit"),
        Pattern("max distance", "max distance|length_unit", f"{_OWN} total day variable distance length_unit"),
        Pattern("max distance", "max route length", "length_unit"),
        Pattern("break end", "break until|late", f"{_BREAK} late from"),
        Pattern("break start", "break from|early", f"{_BREAK} from early"),
        Pattern("break window", "break window", _BREAK),
        Pattern("break", "break", f"{_BREAK} duration length"),
        Pattern("max duration", "max duration|time|time_unit|shift", f"{_WHEN} duration length total"),
        Pattern("max duration", "shift duration|length", _WHEN),
        Pattern("return", "return", f"{_OWN} depot until need from"),
        Pattern("start", "from|depot", _PLACE),
        Pattern("start", "place", _OWN),
        Pattern("end", "until|destination|return", _PLACE),
        Pattern("shift end", "until|late|return|close", f"{_WHEN} until late return arrival max"),
        Pattern("shift start", "from|early|open", f"{_WHEN} from early"),
        Pattern("date", "date|day", "shift available"),
        Pattern("shift", "shift|window|available|time", _WHEN),
        Pattern("skills", "skill", f"{_OWN} has available"),
        Pattern("territory", "zone", f"{_OWN} id name assigned delivery service"),
    ],
    prefix="vehicles:",
)
