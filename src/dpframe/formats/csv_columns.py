"""What the headers in a CSV of stops mean."""

from __future__ import annotations

from dpframe.formats.csv_cells import Row, header_words
from dpframe.formats.text import Text

_SPELLINGS = {
    "id": "id no nr num number index node nodeid stopid stopno stopnumber customerid customerno customernumber "
    "custno locationid",
    "name": "name stop stopname customer customername client label location locationname place city site",
    "x": "x xcoord xcoordinate coordx xpos posx easting",
    "y": "y ycoord ycoordinate coordy ypos posy northing",
    "latitude": "latitude lat stoplat latdeg breite breitengrad latitud",
    "longitude": "longitude lon long lng stoplon londeg lange langengrad longitud",
    "demand": "demand demands quantity qty load weight amount units pallets parcels bedarf menge demande demanda",
    "earliest": "earliest earliesttime earlieststart ready readytime open opens opening opentime start starttime "
    "from timefrom twstart twopen twearly twfrom windowstart windowopen timewindowstart",
    "latest": "latest latesttime lateststart due duedate duetime close closes closing closetime end endtime "
    "to until timeto deadline twend twclose twlate twto windowend windowclose timewindowend",
    "service": "service servicetime serviceduration duration stoptime dwelltime",
    "depot": "depot isdepot",
    "type": "type kind role nodetype stoptype",
    "capacity": "capacity vehiclecapacity",
    "vehicles": "vehicles fleetsize",
}
_MEANING = {spelling: meaning for meaning, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_UNITS = {"kg", "t", "lb", "lbs", "m", "km", "min", "mins", "minutes", "deg", "degrees", "in"}
_CONSTRAINING = {
    *("demand", "quantity", "qty", "load", "weight", "volume", "capacity", "pickup", "backhaul", "vehicle", "vehicles"),
    *("time", "window", "tw", "earliest", "latest", "ready", "due", "deadline", "release", "service", "duration"),
    *("before", "after", "predecessor", "precedence", "priority", "skill", "skills", "max", "limit", "optional"),
}
_LABELS = ("id", "name", "type")


def meaning(header: str) -> str | None:
    if header == "#":
        return "id"
    words = header_words(header)
    return _MEANING.get("".join(words)) or _MEANING.get("".join(word for word in words if word not in _UNITS))


def has_position(headers: list[str]) -> bool:
    found = set(map(meaning, headers))
    return {"x", "y"} <= found or {"latitude", "longitude"} <= found


def assign_columns(text: Text, header: Row) -> tuple[dict[str, int], list[str]]:
    """The column of each meaning, and the headers that are left out. One that may constrain the routes is refused."""
    number, cells = header
    columns: dict[str, int] = {}
    ignored = []
    # Of several columns that could name a stop, the one that says "name" is taken.
    for column, cell in sorted(enumerate(cells), key=lambda item: "name" not in item[1].lower()):
        found = meaning(cell)
        if found is None and _CONSTRAINING.intersection(word.rstrip("0123456789") for word in header_words(cell)):
            raise text.error(
                f"column {cell!r} may constrain the routes but is not supported; "
                "remove it, or rename it to demand, earliest, latest or service",
                number,
            )
        if found in columns and found not in _LABELS:
            raise text.error(f"columns {cells[columns[found]]!r} and {cell!r} both give the {found}; keep one", number)
        if found is not None and found not in columns:
            columns[found] = column
        elif cell:
            ignored.append(cell)
    if {"x", "y", "latitude", "longitude"} <= columns.keys():
        raise text.error("expected x and y, or latitude and longitude, got both; keep one pair", number)
    for pair in (("x", "y"), ("latitude", "longitude")):
        if sum(name in columns for name in pair) == 1:
            ignored += [cells[columns.pop(name)] for name in pair if name in columns]
    return columns, ignored
