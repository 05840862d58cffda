"""Gives each column of a table of vehicles its meaning."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from dpframe.errors import InputError
from dpframe.formats import csv_words as known
from dpframe.formats.clock import mentions_time, read_clock, split_range
from dpframe.formats.csv_cells import Row, find_header, refuse_totals
from dpframe.formats.csv_column import Column, is_numeric, options
from dpframe.formats.csv_columns import FLEET_PREFIX, Choices, require_width, split_columns
from dpframe.formats.csv_depot import flag
from dpframe.formats.csv_headers import LOAD_KINDS, Heading, read_header, suggests_constraint
from dpframe.formats.csv_words import key, vocabulary, words
from dpframe.formats.units import SPELLINGS, UNITS, in_remark
from dpframe.model.formula import MAX_TABLE
from dpframe.model.text import Text

_SPELLINGS = {
    "id": "id no nr vehicleid vehicleno vehiclenumber",
    "name": "name vehicle vehiclename van truck driver drivername plate registration fahrzeug fahrer kennzeichen "
    "véhicule vehículo voertuig naam type vehicletype",
    "count": "count number quantity qty vehicles numberofvehicles howmany anzahl nombre cantidad aantal",
    "capacity": "capacity payload maxload load loadcapacity weight maxweight weightcapacity capacityweight volume "
    "maxvolume volumecapacity capacityvolume kapazität nutzlast capacité capacidad capaciteit laadvermogen",
    "start": "start startdepot depot startlocation startplace startsat startat from origin home base startid",
    "end": "end enddepot endlocation endplace endsat endat to destination finish endid",
    "return": "return returns returntodepot returnstodepot roundtrip",
    "open": "open openroute openend",
    "shift": "shift hours workinghours shifthours window timewindow available availability schicht arbeitszeit",
    "shift start": "shiftstart starttime startshift shiftfrom availablefrom earliest earlieststart twstart "
    "earliestdeparture workstart von schichtbeginn",
    "shift end": "shiftend endtime endshift shiftto shiftuntil availableuntil availableto latest latestend twend until "
    "latestreturn workend bis schichtende",
    "max duration": "maxduration maxshift maxhours maxshiftlength shiftlength shiftlimit maxtime maxworkingtime "
    "maxworkinghours maxroutetime maxrouteduration maxshiftduration maxshifthours",
    "max distance": "maxdistance maxkm maxmiles range distancelimit maxroutelength maxlength",
    "max stops": "maxstops maxtasks maxorders maxjobs maxdeliveries stoplimit",
    "trips": "trips maxtrips",
    "fixed cost": "fixedcost fixed fixedcosts costperday dailycost dayrate fixkosten",
    "distance cost": "distancecost costperkm perkm costkm kmcost costpermile permile costperdistance kostenprokm",
    "hourly cost": "hourlycost costperhour perhour costhour hourlyrate costperh kostenprostunde",
    "speed": "speed averagespeed avgspeed speedkmh speedkph speedmph kmh mph geschwindigkeit vitesse velocidad",
    "speed factor": "speedfactor",
    "skills": "skills skill equipment capabilities features qualifications",
    "break": "break breakduration breaklength breaktime lunch lunchbreak pause",
    "break window": "breakwindow breakbetween lunchwindow",
    "break start": "breakstart breakfrom breakearliest earliestbreak lunchfrom",
    "break end": "breakend breakto breakuntil breaklatest latestbreak lunchuntil",
    "ignore": "",
}
MEANINGS = tuple(_SPELLINGS)
_BY_SPELLING = {spelling: meaning for meaning, group in _SPELLINGS.items() for spelling in vocabulary(group)}
_REMARK = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LIMITING = vocabulary("start end from until depot zone area region break shift cost not only")
_UNIT_IN_NAME = {"hours": "h", "km": "km", "miles": "mi", "mile": "mi"}

Columns = dict[str, list[Column]]
"""Only the capacity has more than one."""


def is_for_fleet(header: str) -> bool:
    return header.lower().startswith(FLEET_PREFIX)


def fleet_choices(columns: Mapping[str, str]) -> Choices:
    """Those of the user's ``--column`` that are for this table."""
    headings = {}
    for header, meaning in columns.items():
        if is_for_fleet(header):
            name, remarks = " ".join(words(_REMARK.sub("", meaning))), _REMARK.findall(meaning)
            if name not in MEANINGS:
                raise InputError(f"expected one of {', '.join(MEANINGS)} as the meaning of {header!r}, got {meaning!r}")
            headings[header[len(FLEET_PREFIX) :].strip()] = Heading(name, in_remark(" ".join(remarks)), certain=True)
    return Choices(headings, FLEET_PREFIX)


def _read_header(header: str) -> Heading:
    if header.strip() == "#":
        return Heading("id", certain=True)
    parts = ["max" if word == "maximum" else word for word in words(_REMARK.sub(" ", header))]
    unit, load = in_remark(" ".join(_REMARK.findall(header))), read_header(header)
    meaning = _BY_SPELLING.get("".join(parts))
    if meaning in ("max duration", "max distance", "distance cost") and (unit is None or unit.kind == "unknown"):
        unit = next((UNITS[name] for word, name in _UNIT_IN_NAME.items() if key(" ".join(parts)).endswith(word)), unit)
    if meaning is None and len(parts) > 1 and parts[-1] in SPELLINGS:
        rest = "".join(word for word in parts[:-1] if word != "in")
        unit, meaning = SPELLINGS[parts[-1]], "capacity" if rest == "max" else _BY_SPELLING.get(rest)
    if meaning is None and (load.meaning == "capacity" or (load.meaning == "demand" and load.unit)):
        meaning, unit = "capacity", load.unit
    if meaning is None and parts[-1:] == ["capacity"] and key(" ".join(parts[:-1])) in SPELLINGS:
        meaning, unit = "capacity", SPELLINGS[key(" ".join(parts[:-1]))]
    if meaning == "capacity" and unit and unit.kind not in (*LOAD_KINDS, "unknown"):
        meaning = None
    if meaning == "speed":
        unit = UNITS["mi"] if "mph" in words(header) else UNITS["km"] if re.search("(?i)km|kph", header) else unit
    every = set(words(header))
    measures = "mass" if known.MASSES & every else "volume" if known.VOLUMES & every else None
    return Heading(meaning, unit, meaning is not None, measures)


def _judged(column: Column) -> str | None:
    """``Start`` may stand over places or over times, and ``Available`` over hours or over yes and no."""
    meaning, cells = column.meaning, [cell for _, cell in column.filled]
    if meaning in ("start", "end") and cells and (column.heading.unit or all(map(read_clock, cells))):
        return f"shift {meaning}"
    if meaning in ("shift", "break") and cells and not any(map(split_range, cells)):
        return "break" if meaning == "break" and not all(flag(cell) is not None for cell in cells) else None
    return meaning


def find_fleet_header(text: Text, chosen: Mapping[str, Heading], least: int) -> tuple[str, Row, Iterator[Row]] | None:
    """The first row that has ``least`` meanings, one of them more than a label."""

    def is_header(cells: list[str]) -> bool:
        named = Choices(dict(chosen)).at(cells)
        found = {(named.get(place) or _read_header(cell)).meaning for place, cell in enumerate(cells)} - {None}
        return len(found) >= least and (least == 1 or bool(found - {"id", "name", "count"}))

    return find_header(text, is_header)


def read_columns(text: Text, choices: Choices) -> tuple[Columns, str, list[str]]:
    """The columns, the delimiter, and notices."""
    found = find_fleet_header(text, choices.headings, 2) or find_fleet_header(text, choices.headings, 1)
    if found is None:
        raise text.error("expected a table of vehicles, with headers such as vehicle, count, capacity and shift")
    delimiter, header, below = found
    body = [row for _, row in zip(range(MAX_TABLE + 1), below, strict=False)]
    require_width(text, header, body, choices)
    every = split_columns(text, header, body, choices, _read_header, _judged) if body else []
    if not 1 <= (count := len(every[0].cells) if every else 0) <= MAX_TABLE:
        raise text.error(f"expected 1 to {MAX_TABLE:,} rows of vehicles below the header, got {count:,}", header[0])
    refuse_totals(text, [column.cells[-1] for column in every if column.meaning in ("id", "name", None)])
    columns: Columns = {}
    for column in every:
        if column.meaning and column.filled:
            columns.setdefault(column.meaning, []).append(column)
    for meaning, (first, *others) in columns.items():
        if others and meaning not in ("capacity", "name"):
            cause = f"columns {first} and {others[0]} both give the {meaning}"
            raise first.error(f"{cause}; to go by {first} alone, give {options(others, 'ignore')}")
    unused = [column for column in every if not column.meaning and column.filled]
    for column in filter(_may_restrict, unused):
        advice = f"give it a meaning with {column.option()}, or solve without it with {column.option('ignore')}"
        raise column.error(f"column {column} may restrict the vehicles, but is not understood; {advice}")
    names = ", ".join(map(str, unused))
    return columns, delimiter, [f"these columns of the vehicles are not used: {names}"] * bool(unused)


def _may_restrict(column: Column) -> bool:
    cells, header = [cell for _, cell in column.filled], column.header[1]
    telephone = any("phone" in word or word in ("tel", "mobile") for word in words(header))
    counted = all(is_numeric(cell) or flag(cell) is not None for cell in cells) and not telephone
    return (
        counted or any(map(mentions_time, cells)) or suggests_constraint(header) or bool(_LIMITING & {*words(header)})
    )


def as_times(columns: Columns, **meanings: str) -> dict[str, Column]:
    """Columns under the names that a table of stops has for such times."""
    return {name: columns[meaning][0] for name, meaning in meanings.items() if meaning in columns}
