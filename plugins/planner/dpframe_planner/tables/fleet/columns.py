"""Each column that a table of vehicles may have: its headers, its kind of value, and the field that it fills."""

from typing import Literal, NamedTuple

from dpframe_planner.tables.headers.phrases import Pattern
from dpframe_planner.tables.headers.vocabulary import POINTS, Vocabulary
from dpframe_planner.tables.headers.words import by_spelling

Kind = Literal["whole", "money", "length", "duration", "list", "per length", "per time", "speed", "factor", "trips"]
"""How ``Fleet`` reads a column's cells."""
COSTS = ("money", "per length", "per time")


class Meaning(NamedTuple):
    name: str
    """What ``--column`` calls it."""
    patterns: dict[str, str]
    """For each way to word its header, the concepts that it needs and those that it allows. See ``Pattern``."""
    certain: str = ""
    """Whole headers that decide alone."""
    kind: Kind | None = None
    field: str = ""
    """Of ``Vehicle``. A blank cell leaves its default. The columns without one have code of their own."""


_OWN = "vehicle driver route"
_LOAD = "capacity|demand|mass|volume|mass_unit|volume_unit|count_unit"
_PLACE = f"{_OWN} depot place address id name stop assigned"
_WHEN = f"{_OWN} shift service time window available time_unit clock_unit day"
_BREAK = f"{_OWN} time window time_unit clock_unit"
_PRICE = f"{_OWN} average total currency"


def _coordinates(side: str, needs: str, allows: str) -> list[Meaning]:
    plane = f"{_OWN} gps coordinate angle_unit length_unit place depot {allows}"
    return [
        Meaning(f"{side} point", {f"latitude longitude {needs}": f"{plane} x y"}),
        *(Meaning(f"{side} {axis}", {f"{axis} {needs}": f"{plane} x y"}) for axis in ("latitude", "longitude")),
        Meaning(f"{side} point", {f"x y {needs}": plane}),
        *(Meaning(f"{side} {axis}", {f"{axis} {needs}": plane}) for axis in "xy"),
        Meaning(f"{side} point", {f"coordinate|gps {needs}": f"{plane} x y"}),
        *(Meaning(f"{side} {form}", {}) for form in POINTS),
    ]


MEANINGS = (
    *_coordinates("start", "", "from"),
    *_coordinates("end", "until|destination|return|arrival", ""),
    Meaning("id", {"id": f"{_OWN} plate"}, "id no nr vehicleid vehicleno vehiclenumber"),
    Meaning(
        "count",
        {"count vehicles": "available max total type", "count": "vehicle available total"},
        "count vehicles fleetsize",
    ),
    Meaning(
        "name",
        {"name|type|plate|vehicle|driver|route": f"{_OWN} id category", "skill type": ""},
        "name vehicle vehiclename van truck driver drivername plate registration fahrzeug fahrer kennzeichen "
        "véhicule vehículo voertuig naam type vehicletype",
    ),
    Meaning("status", {"status|active|inactive|available": _OWN, "active": "shift available"}),
    Meaning("max stops", {"max stop|order|delivery|customer": f"{_OWN} count id day shift"}, "", "whole", "max_stops"),
    Meaning("capacity", {_LOAD: f"{_OWN} max total count loading place trip first second third"}, "capacity"),
    Meaning("trips", {"trip": f"{_OWN} max count id day"}, kind="trips", field="max_reloads"),
    Meaning("speed factor", {"speed factor": _OWN}, kind="factor", field="speed"),
    Meaning(
        "speed",
        {"speed": f"{_OWN} average variable length_unit time_unit", "length_unit time_unit": ""},
        kind="speed",
        field="speed",
    ),
    Meaning(
        "distance cost",
        {"cost|currency distance|length_unit": f"{_PRICE} count_unit fuel variable distance length_unit"},
        "perkm permile",
        kind="per length",
        field="distance_cost",
    ),
    Meaning("fixed cost", {"cost|currency fixed|day": _PRICE}, "fixed", kind="money", field="fixed_cost"),
    Meaning(
        "hourly cost",
        {"cost|currency hourly|time_unit": f"{_PRICE} shift variable time"},
        "perhour",
        kind="per time",
        field="time_cost",
    ),
    Meaning("distance cost", {"cost variable": _PRICE}),
    Meaning(
        "max distance",
        {
            "range": f"{_OWN} max length_unit",
            "max distance|length_unit": f"{_OWN} total day variable",
            "max route length": "length_unit",
        },
        "range",
        kind="length",
        field="max_distance",
    ),
    Meaning("break end", {"break until|late": f"{_BREAK} from"}),
    Meaning("break start", {"break from|early": _BREAK}),
    Meaning("break window", {"break window": _BREAK}),
    Meaning("break", {"break": f"{_BREAK} duration length"}),
    Meaning(
        "max duration",
        {"max duration|time|time_unit|shift": f"{_WHEN} length total", "shift duration|length": _WHEN},
        kind="duration",
        field="max_duration",
    ),
    Meaning(
        "return", {"return": f"{_OWN} depot until need from"}, "return returns returntodepot returnstodepot roundtrip"
    ),
    Meaning("open", {}, "open openroute openend"),
    Meaning("start", {"from|depot": _PLACE, "place": _OWN}, "startid startat startsat"),
    Meaning("end", {"until|destination|return": _PLACE}, "endid endat endsat destination"),
    Meaning("shift end", {"until|late|return|close": f"{_WHEN} arrival max"}, "horalímite heurelimite"),
    Meaning("shift start", {"from|early|open": _WHEN}),
    Meaning("date", {"date|day": "shift available"}),
    Meaning("shift", {"shift|window|available|time": _WHEN}, "hours"),
    Meaning("skills", {"skill": f"{_OWN} has available"}, kind="list", field="skills"),
    Meaning("territory", {"zone": f"{_OWN} id name assigned delivery service"}),
    Meaning("ignore", {}),
)
"""The first pattern that fits decides, so a meaning may come again with a weaker one."""
_LIKELY = {
    "start x": "x",
    "start y": "y",
    "count": "number quantity qty",
    "name": "unit unitno unitid unitnumber asset assetid",
}
"""Whole headers that need cells to match."""

KINDS = {each.name: each.kind for each in MEANINGS if each.kind}
FIELDS = {each.name: each.field for each in MEANINGS if each.field}
OF_VEHICLES = Vocabulary(
    list(dict.fromkeys(each.name for each in MEANINGS if not each.name.endswith(("point", "date")))),
    by_spelling({each.name: each.certain for each in MEANINGS if each.certain}),
    by_spelling(_LIKELY),
    [Pattern(each.name, *pattern) for each in MEANINGS for pattern in each.patterns.items()],
    prefix="vehicles:",
)
