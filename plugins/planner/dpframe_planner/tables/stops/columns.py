"""Gives each column of a table of stops its meaning, from the header and the cells."""

import re
from collections.abc import Mapping, Sequence

import attrs

from dpframe_planner.tables.cells.clock import is_date, mentions_time, read_clock, split_range
from dpframe_planner.tables.cells.column import Column, Doubts, flag, is_numeric, options, rivalry
from dpframe_planner.tables.cells.coordinates import PAIRS, are_points
from dpframe_planner.tables.cells.grid import Grid
from dpframe_planner.tables.cells.status import are_statuses, gives_status
from dpframe_planner.tables.headers.phrases import Pattern, phrase
from dpframe_planner.tables.headers.units import lookup
from dpframe_planner.tables.headers.vocabulary import POINTS, Vocabulary
from dpframe_planner.tables.headers.words import CERTAIN, LIKELY, SHORT_BOUNDS, key, vocabulary, words
from dpframe_planner.tables.stops.orders import PRIORITIES, are_kinds, marks_pickups

Columns = dict[str, Column]
"""The column of each meaning. Further loads and capacities are numbered, as ``all_of`` knows."""

FURTHER = ("pickup", "earliest2", "latest2", "window2", "skills", "priority", "rank", "destination", "shipment")
"""The meanings that only the general problem honours."""
TIES = ("vehicle", "excluded", "territory", "start")
"""Those that tie a stop to some of the vehicles."""
DEPOT_AXES = ("depot latitude", "depot longitude")
TIMES = ("earliest", "latest", "window", "service")
PLACED = "place coordinate gps latitude x"
"""A header with one of these may stand over both coordinates."""
_LOADS = ("demand", "pickup", "capacity", "unit")
_APART = (*TIES, "date", "remark", *DEPOT_AXES)
"""Meanings that others look for among the columns that are left over."""
_ALTERNATIVES = ("priority", "rank", "destination", "shipment")
_OF_TIME = "time window early late open close arrival"
_NET = vocabulary("net netto neto")
_FIRM = vocabulary("demand quantity qty load weight volume")
_PROVINCES = vocabulary("state estado stato")
_OF_STOP = "stop order customer place delivery destination"
_DEGREES = "gps coordinate angle_unit x y"
_AT = f"{_OF_STOP} address until {_DEGREES}"
_LOAD = "demand|mass|volume|mass_unit|volume_unit|count_unit"
_AMOUNT = f"{_LOAD} total gross average count need place first second third stop order customer"
_WHEN = "time window time_unit clock_unit arrival available need date stop place order customer delivery first"
_LASTING = "service duration time time_unit clock_unit average place stop order customer delivery"


def _spans(number: str, mark: str) -> list[Pattern]:
    return [
        Pattern(f"earliest{number}", f"not before {mark}", _WHEN),
        Pattern(f"latest{number}", f"not after {mark}", _WHEN),
        Pattern(f"latest{number}", f"late {mark}", f"{_WHEN} from until service"),
        Pattern(f"earliest{number}", f"early {mark}", f"{_WHEN} from service"),
        Pattern(f"latest{number}", f"until|close {mark}", f"{_WHEN} open service"),
        Pattern(f"earliest{number}", f"from|open {mark}", f"{_WHEN} service"),
        Pattern(f"window{number}", f"window {mark}", f"{_WHEN} open service"),
    ]


OF_STOPS = Vocabulary(
    (
        *("id", "name", "x", "y", "latitude", "longitude", *POINTS, "demand", "unit", "capacity", "vehicles"),
        *(*TIMES, "depot", "type", "status", *FURTHER, *TIES, "ignore"),
    ),
    CERTAIN,
    LIKELY,
    [
        Pattern("point", "latitude longitude", _AT),
        Pattern("latitude", "latitude", _AT),
        Pattern("longitude", "longitude", _AT),
        Pattern("depot latitude", "latitude depot", f"{_DEGREES} from place"),
        Pattern("depot longitude", "longitude depot", f"{_DEGREES} from place"),
        Pattern("point", "x y", _AT),
        Pattern("x", "x", f"{_OF_STOP} coordinate gps length_unit angle_unit"),
        Pattern("y", "y", f"{_OF_STOP} coordinate gps length_unit angle_unit"),
        Pattern("point", "coordinate|gps", _AT),
        Pattern("id", "id order|stop|customer|place|delivery", _OF_STOP),
        Pattern("name", "name", f"{_OF_STOP} until first second venue"),
        Pattern("demand", _LOAD, f"{_AMOUNT} delivery"),
        Pattern("pickup", "pickup", f"{_AMOUNT} return until"),
        Pattern("unit", "unit", "mass demand volume"),
        Pattern("capacity", "capacity", f"{_LOAD} max vehicle"),
        Pattern("vehicles", "count vehicles", "available max total"),
        Pattern("service", "duration", _LASTING.replace(" delivery", "")),
        Pattern("service", "service duration|time|time_unit", f"{_LASTING} loading"),
        Pattern("service", "stop|place time|time_unit", "stop place time time_unit average"),
        Pattern("service", "stop|service length", "time_unit"),
        *_spans("", ""),
        *_spans("2", "second"),
        Pattern("date", "date|day", "window stop order delivery arrival service route average need shift"),
        Pattern("window", "time", f"{_WHEN} open"),
        Pattern("window", "time_unit arrival|delivery"),
        Pattern("status", "status|active|inactive", f"{_OF_STOP} average"),
        Pattern("type", "type", "stop order place delivery service action"),
        Pattern("type", "action", "stop order"),
        Pattern("type", "pickup delivery"),
        Pattern("priority", "priority", f"{_OF_STOP} level"),
        Pattern("rank", "priority rank", _OF_STOP),
        Pattern("skills", "skill|need", "skill need vehicle driver order"),
        Pattern("excluded", "not vehicle|vehicles|driver", "assigned id name type"),
        Pattern("vehicle", "vehicle|vehicles|driver|route|plate|assigned", "id name type need fixed until delivery"),
        Pattern("territory", "zone", "id name assigned delivery service customer"),
        Pattern("depot", "depot", "id name from assigned place delivery"),
        Pattern("destination", "destination", "id name stop place"),
        Pattern("id", "id|order", "order id"),
        Pattern("name", "stop|customer|place", "delivery destination"),
        Pattern("demand", "delivery"),
    ],
)

_OF_DEPOT = ("id", "name", "x", "y", "latitude", "longitude", *POINTS, *TIMES, "type", "status", "ignore")
OF_DEPOTS = Vocabulary(
    _OF_DEPOT,
    {spelling: meaning for spelling, meaning in CERTAIN.items() if meaning in _OF_DEPOT},
    {spelling: meaning for spelling, meaning in LIKELY.items() if meaning in _OF_DEPOT},
    [
        *(
            attrs.evolve(pattern, allows=f"{pattern.allows} depot")
            for pattern in OF_STOPS.patterns
            if pattern.meaning in (*_OF_DEPOT, "point")
        ),
        Pattern("service", "loading duration|time|time_unit", f"{_LASTING} depot"),
        Pattern("name", "depot"),
    ],
    prefix="depots:",
)


def all_of(columns: Mapping[str, Column], meaning: str) -> list[Column]:
    return [column for name, column in columns.items() if name.partition(" ")[0] == meaning]


def judged(column: Column) -> str | None:
    """The header's meaning if the cells bear it out, or another that they show."""
    meaning, cells, said = column.meaning, column.values, column.says
    if meaning in (None, "name", "point") and said.has(PLACED) and are_points(cells):
        return "point"
    if meaning == "point":
        return meaning if said.has("latitude x") and cells else None
    if meaning in (None, "vehicle") and (bound := SHORT_BOUNDS.get(key(column.header[1]))):
        return bound if cells and all(map(read_clock, cells)) else meaning
    if meaning in (None, "window") and (bound := _extreme_time(column)):
        return bound
    if meaning is None:
        numbers = said.has("id") and said.is_only("id document") and column.is_distinct
        return "id" if numbers else "status" if gives_status(column) else None
    if meaning.rstrip("2") in ("earliest", "latest", "window", "service"):
        return _judged_times(column, meaning)
    if _only_describes(column):
        return "remark"
    if meaning == "date":
        return "window" if any(map(split_range, cells)) and not any(map(is_date, cells)) else meaning
    if meaning == "pickup":
        # Under a bare "Pickup", 1 may say that the row's demand is collected.
        if column.holds_flags and any(map(flag, cells)) and not _is_measured(column) and column.heading.unit is None:
            return None if column.holds_numbers and said.words[0] != "is" else "type"
        return meaning if not cells or any(map(is_numeric, cells)) else None
    kinds = (unit.kind if not cell[0].isdigit() and (unit := lookup(cell)) else None for cell in cells)
    if meaning in ("unit", "demand") and cells and all(kind in ("mass", "volume", "count") for kind in kinds):
        return "unit"
    if meaning in ("id", "name", "type") and _is_no_label(column):
        return None
    if meaning == "name" and not column.heading.certain and said.is_only("stop") and all(map(str.isdigit, cells)):
        return "id"
    if meaning == "depot":
        return _judged_depot(column)
    if meaning == "vehicles" and cells and not any(map(is_numeric, cells)):
        return "vehicle"
    if meaning == "priority":
        return _judged_priority(column.header[1])
    if meaning in ("demand", "capacity", "vehicles", "unit") and not column.heading.certain:
        numbered = said.is_only("delivery") and any(len(cell) > 5 and cell.isdigit() for cell in cells)
        return "id" if numbered else meaning if meaning != "unit" and any(map(is_numeric, cells)) else None
    return meaning


def _is_no_label(column: Column) -> bool:
    """Whether it holds times; or, as an id or a name, yes and no, types of stop, or lengths of time."""
    sample, unit = column.values[:99], column.heading.unit
    if 2 * sum(mentions_time(cell) and _is_time(cell) for cell in sample) > len(sample):
        return True
    typed = not column.heading.certain and marks_pickups(column) and are_kinds(column)
    lasting = bool(unit and unit.kind == "time" and column.holds_numbers)
    return column.meaning != "type" and (column.holds_answers or typed or lasting)


def _extreme_time(column: Column) -> str | None:
    """Over clock times, ``Min time`` and ``Delivery time max`` are the ends of a window."""
    rest = column.says.without("time window delivery arrival")
    if len(rest) != 1 or rest[0][:3] not in ("min", "max") or not column.says.has("time window arrival"):
        return None
    in_daytime = all(clock and clock.minutes >= 240 for clock in map(read_clock, column.values))
    return {"min": "earliest", "max": "latest"}[rest[0][:3]] if in_daytime else None


def _only_describes(column: Column) -> bool:
    """Whether a header that may be a rule is here a province, an Italian postal code, a price or an order's date."""
    header, cells = key(column.header[1]), column.values
    if header in _PROVINCES:
        codes = all(len(cell) < 4 and cell.isupper() for cell in cells) and not are_statuses(cells)
        return codes or all(cell.istitle() and not are_statuses([cell]) for cell in cells)
    return (
        (header == "cap" and all(len(cell) == 5 for cell in cells))
        or ("amount" in column.says.words and phrase(column.header[1]).has("currency"))
        or (column.meaning == "date" and column.says.has("purchase") and column.says.is_only("purchase date"))
    )


def _judged_times(column: Column, meaning: str) -> str | None:
    cells, said = column.values, column.says
    if meaning == "earliest" and said.words[0] in ("is", "ist") and column.holds_flags:
        return "depot"
    if meaning in ("earliest", "latest", "window") and cells and all(map(is_date, cells)):
        return "date"
    if any(map(split_range, cells)):
        plain = said.has("open window stop") and not said.has("from until") and not meaning.endswith("2")
        return "window" if plain else meaning
    timed = any(is_numeric(cell) or _is_time(cell) for cell in cells)
    if said.words == ("ship", "to") and all(map(str.isdigit, cells)):
        return "id"
    if cells and not timed and meaning in ("earliest", "latest") and said.has("delivery") and not said.has("time"):
        return "start" if meaning == "earliest" else "destination"
    if meaning == "window":
        return meaning if said.has("window") and not timed else None
    return meaning if timed or not cells or column.heading.certain else None


def _judged_depot(column: Column) -> str | None:
    """Yes and no mark the depot's row. Anything else says which depot serves the stop."""
    if not column.holds_flags:
        return "start" if column.values else "depot" if column.heading.certain else None
    marks = [flag(cell) for _, cell in column.filled]
    if all(marks) and len(marks) > max(2, len(column.cells) // 2):
        return "start"
    return "depot" if column.heading.certain or (any(marks) and not column.says.has("id name")) else "start"


def _judged_priority(header: str) -> str | None:
    """A header may say what 1 means, as in ``Priority (1 = high)`` or ``Priority (1 low, 5 high)``."""
    if (scale := re.search(r"\b1 ?[=:-]? ?([^\W\d][^\d]*)", header)) is None:
        return "priority"
    worths = [worth for word in words(scale[1]) if (worth := PRIORITIES.get(word)) is not None]
    return None if not worths or worths[0] == "1" else "priority" if worths[0] == "0" else "rank"


def _is_time(cell: str) -> bool:
    return bool(read_clock(cell) or split_range(cell))


def ranked_ids(columns: Sequence[Column]) -> list[Column]:
    """The columns that could hold each stop's own id, the likeliest first: an order's number before a customer's."""

    def rank(column: Column) -> tuple[int, ...]:
        of_order = column.says.has("order") and (column.says.has("id") or not column.holds_numbers)
        return column.mapped, column.is_distinct, of_order, column.heading.certain, len(column.filled)

    ids = (column for column in columns if column.meaning == "id" and column.filled)
    return sorted((column for column in ids if column.heading.certain or column.is_distinct), key=rank, reverse=True)


def ranked_names(columns: Sequence[Column]) -> list[Column]:
    """Of several columns that could name a stop, the one that says "name" comes first."""

    def rank(column: Column) -> tuple[bool, ...]:
        header, certain = column.header[1], column.heading.certain
        return column.mapped, certain, certain or key(header) in LIKELY, "name" in header.lower()

    return sorted((column for column in columns if column.meaning == "name" and column.filled), key=rank, reverse=True)


def assign_columns(
    grid: Grid, doubts: Doubts, *, capacity_given: bool, fleet_given: bool
) -> tuple[Columns, list[Column]]:
    """The column of each meaning, and the columns that are left over."""
    # An empty column must not stand in for a filled one that says the same in another way.
    columns = [column for column in grid.columns if column.filled or column.meaning not in _ALTERNATIVES]
    meanings = dict.fromkeys(column.meaning for column in columns if column.meaning not in _APART)
    rivals = {meaning: [each for each in columns if each.meaning == meaning] for meaning in meanings if meaning}
    rivals["id"], rivals["name"] = ranked_ids(columns)[:1], ranked_names(columns)[:1]
    rivals["type"] = _types(columns, loaded="demand" in rivals)[:1]
    capacities = rivals.get("capacity", [])
    several = fleet_given or (len(capacities) > 1 and len(rivals.get("demand", ())) > 1)
    if not fleet_given:
        rivals.pop("skills", None)
    if any(column.says.has("gross") for column in rivals.get("demand", ())):
        rivals["demand"] = [each for each in rivals["demand"] if _NET.isdisjoint(each.says.words) or each.mapped]
    if "demand" in rivals and not several:
        rivals["demand"] = _demands(rivals["demand"], capacities, capacity_given or "pickup" in rivals)
    for end, other in (("earliest", "latest"), ("latest", "earliest")):
        if end in rivals and other not in rivals:
            rivals[end] = [column for column in rivals[end] if _stands_alone(column)]
    if not rivals.get("demand"):
        rivals["unit"] = []
    rivals |= {axis: [] for axis in _worse_pair(rivals)}
    if several:
        for meaning in _LOADS:
            loads = [column for column in rivals.pop(meaning, ()) if column.filled]
            rivals |= {f"{meaning} {number}".removesuffix(" 1"): [column] for number, column in enumerate(loads, 1)}
    if "priority" in rivals and "rank" in rivals:
        rivals["priority"] += rivals.pop("rank")
    groups = {meaning: _contenders(meaning, group) for meaning, group in rivals.items() if group}
    for meaning, (first, *others) in groups.items():
        if others:
            against = " against one capacity" if meaning == "demand" else ""
            doubts.errors.append(rivalry(first, others, f"{meaning}, but only one can be honoured{against}"))
    unused = [column for column in columns if not any(column in group for group in groups.values())]
    for column in unused:
        if column.mapped and column.filled and column.meaning not in _APART:
            raise column.error(f"--column makes {column} the {column.meaning}, but no column goes with it")
    return {meaning: group[0] for meaning, group in groups.items()}, unused


def _types(columns: list[Column], *, loaded: bool) -> list[Column]:
    """Beside loads, any column of nothing but deliveries and pickups gives the type."""
    unknown = [column for column in columns if loaded and column.meaning is None and marks_pickups(column)]
    found = [column for column in columns if column.meaning == "type" or (column in unknown and are_kinds(column))]
    return sorted(found, key=lambda column: (not column.mapped, not marks_pickups(column), not column.heading.certain))


def _stands_alone(end: Column) -> bool:
    """A word such as "Tot" or "Late" over bare numbers ends a window only if another column holds the other end."""
    timed = end.heading.unit or any(map(_is_time, end.values))
    return bool(end.heading.certain or timed or (len(end.says.words) > 1 and end.says.has(_OF_TIME)))


def _demands(columns: list[Column], capacities: list[Column], capacity_given: bool) -> list[Column]:
    """A column such as ``Boxes`` is the demand only if there is a capacity, and no column with a better claim."""
    firm = [column for column in columns if column.heading.certain or not _FIRM.isdisjoint(column.says.words)]
    if not (capacities or capacity_given) or any(column.mapped for column in firm):
        return firm
    if any("demand" in key(column.header[1]) for column in firm) and not any(map(_is_measured, capacities)):
        return firm
    # Beside a weight, a count of boxes is a remark; beside a count, a weight may be what the capacity limits.
    measured = any(map(_is_measured, firm))
    return [column for column in columns if column in firm or _is_measured(column) or not measured]


def _is_measured(column: Column) -> bool:
    unit = column.heading.unit
    return bool(column.heading.measures or (unit and unit.kind in ("mass", "volume")))


def _worse_pair(rivals: dict[str, list[Column]]) -> tuple[str, str]:
    def rank(pair: tuple[str, str]) -> tuple[bool, bool, bool]:
        columns = [column for name in pair for column in rivals.get(name, ())]
        whole = all(name in rivals for name in pair)
        return whole, any(column.mapped for column in columns), all(column.heading.certain for column in columns)

    worse, better = sorted(PAIRS, key=rank)
    if rank(worse) == rank(better) and rank(better)[0]:
        plane = rivals["x"] + rivals["y"]
        cause = "expected x and y, or latitude and longitude, got both; drop one pair"
        raise plane[0].error(f"{cause}, as with {options(plane, 'ignore')}")
    return worse


def _contenders(meaning: str, group: list[Column]) -> list[Column]:
    """Those with a claim to the meaning, the best first."""
    if meaning in (*PAIRS[0], *PAIRS[1], "depot"):
        group = [column for column in group if column.mapped] or [c for c in group if c.heading.certain] or group
    filled = [column for column in group if column.filled or column.mapped]
    return sorted(filled, key=lambda column: not column.mapped) or group[:1]
