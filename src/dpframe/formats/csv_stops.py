"""Reads a spreadsheet with one stop in each row."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping

import numpy as np

from dpframe.errors import InputError
from dpframe.formats.csv_cells import Notation, Row, find_header, refuse_totals
from dpframe.formats.csv_column import Column, is_blank, is_numeric, split_unit
from dpframe.formats.csv_columns import Choices, Columns, assign_columns, split_columns
from dpframe.formats.csv_depot import Rows
from dpframe.formats.csv_headers import TIMES
from dpframe.formats.csv_loads import Loads, read_loads, read_vehicles
from dpframe.formats.csv_places import Places, read_places
from dpframe.formats.csv_times import Times, read_times, split_window
from dpframe.formats.csv_unused import refuse_constraints, refuse_garbled
from dpframe.formats.distances import EARTH_RADIUS, distance_matrix, great_circle_matrix
from dpframe.formats.nodes import depot_first
from dpframe.formats.units import KM, MINUTE, UNITS
from dpframe.model.instance import MAX_NODES, Array, Instance
from dpframe.model.text import Text

_ID = re.compile(r"\d{1,14}(\.0+)?", re.ASCII)


def read_csv_stops(
    text: Text, rounding: str, mapping: Mapping[str, str] | None = None, capacity: float | None = None
) -> Instance | None:
    """``mapping`` and ``capacity`` are the user's ``--column`` and ``--capacity``."""
    choices = Choices.of(mapping or {})
    found = find_header(text, choices.locates_stops)
    if found is None:
        _refuse_choices(text, choices)
        return None
    delimiter, header, below = found
    columns, unused = _table(text, header, list(itertools.islice(below, MAX_NODES + 1)), choices, capacity)
    ids, labels = _identities(columns)
    timed = split_window(columns)
    notation = _notation(text, delimiter, columns, timed)
    places, loads = read_places(columns, notation), read_loads(columns, notation, capacity)
    times = read_times(timed, notation, real_distances=places.unit in (KM, UNITS["mi"]))
    if times.windows is not None and times.units:
        places = places.for_clock()
    if loads.demand is None and (given := loads.capacity if capacity is None else capacity) is not None:
        raise text.error(
            f"a capacity of {given:g} is given, but the file has no demands; {_find_demand(columns, unused)}"
        )
    depot, depot_notices = Rows(columns, unused, places.points, loads.demand, times.windows).depot()
    _check_demands(columns, loads, depot, capacity)
    order = depot_first(ids, depot)

    def ordered(values: Array | None) -> Array | None:
        return None if values is None else values[order]

    rounding, points = "exact" if rounding == "auto" else rounding, places.points[order]
    if places.on_globe:
        distance = great_circle_matrix(np.radians(points), EARTH_RADIUS, rounding)
    else:
        distance = distance_matrix(points, rounding)
    notices = [*_column_notices(columns, unused, loads), *_pace_notices(times, places), *times.notices]
    return Instance(
        distance,
        coordinates=points,
        demand=ordered(loads.demand),
        capacity=loads.capacity,
        vehicles=read_vehicles(columns["vehicles"], notation) if "vehicles" in columns else None,
        service=ordered(times.service),
        windows=ordered(times.windows),
        ids=tuple(ids[row] for row in order),
        names=None if labels is None else tuple(labels[row] for row in order),
        rounding=rounding,
        unit=places.unit.name if places.unit else "",
        notices=(*notices, *places.notices, *loads.notices, *depot_notices),
    )


def _refuse_choices(text: Text, choices: Choices) -> None:
    """If a row has a header that the user named, say what it lacks to be the header of a table of stops."""
    names = [name for name in choices.headings if not name.startswith("#")]

    def is_named(cells: list[str]) -> bool:
        return len(cells) > 1 and any(choices.places(name, cells) for name in names)

    if found := find_header(text, is_named):
        choices.require_known(text, found[1])
        cause = "--column is for a table of stops, which needs columns for x and y, or for latitude and longitude"
        raise text.error(f"{cause}; name both with --column, or leave it out for a distance matrix", found[1][0])


def _table(
    text: Text, header: Row, body: list[Row], choices: Choices, capacity: float | None
) -> tuple[Columns, list[Column]]:
    """The column of each meaning, and those that can safely be left out."""
    number, headers = header
    width = max(place for place, cell in enumerate(headers) if cell or place in choices.at(headers)) + 1
    for line, cells in body:
        if any(cells[width:]):
            advice = "quote any cell that holds the delimiter, or give the column a header, which --column can ignore"
            raise text.error(f"expected {width} cells as in the header, got {len(cells)}; {advice}", line)
    every = split_columns(text, header, body, choices) if body else []
    if not 2 <= (count := len(every[0].cells) if every else 0) <= MAX_NODES:
        got = "more" if count > MAX_NODES else count
        raise text.error(f"expected 2 to {MAX_NODES:,} stops below the header, got {got}", number)
    refuse_garbled(every)
    columns, unused = assign_columns(every, capacity_given=capacity is not None)
    needed = max(column.place for name, column in columns.items() if name not in ("depot", "type")) + 1
    for line, cells in body[-count:]:
        if len(cells) < needed:
            raise text.error(f"expected {width} cells as in the header, got {len(cells)}", line)
    refuse_totals(text, [column.cells[-1] for column in every if column.meaning in ("id", "name", None)])
    timed = any(columns[name].filled for name in ("earliest", "latest", "window") if name in columns)
    refuse_constraints(unused, timed=timed)
    return columns, unused


def _identities(columns: Columns) -> tuple[list[int], list[str] | None]:
    """The id and the name of each row. Ids that are not whole numbers serve as names."""
    ids = list(range(len(next(iter(columns.values())).cells)))
    names = [cell for _, cell in columns["name"].cells] if "name" in columns else []
    given = names if any(names) else None
    if (column := columns.get("id")) is None:
        return ids, given
    if all(_ID.fullmatch(cell) for _, cell in column.cells):
        try:
            return column.text.node_ids(column.cells), given
        except InputError as error:
            raise column.error(error.cause, error.line) from None
    first: dict[str, int] = {}
    for number, cell in column.cells:
        if cell and first.setdefault(cell, number) != number:
            raise column.error(f"id {cell!r} is repeated; it is first given on line {first[cell]}", number)
    return ids, given or [cell for _, cell in column.cells]


def _notation(text: Text, delimiter: str, columns: Columns, timed: Columns) -> Notation:
    degrees = [columns[name] for name in ("latitude", "longitude") if name in columns]
    others = [columns[name] for name in ("x", "y", "demand", "capacity", "vehicles") if name in columns]
    numeric = [*degrees, *others, *timed.values()]
    cells = sorted((line, split_unit(cell)[0]) for column in numeric for line, cell in column.cells)
    return Notation.of(text, delimiter, cells, [cell for column in degrees for cell in column.cells])


def _find_demand(columns: Columns, unused: list[Column]) -> str:
    numeric = [column for column in unused if column.filled and all(is_numeric(cell) for _, cell in column.filled)]
    drop = f"give {columns['capacity'].option('ignore')}" if "capacity" in columns else "leave out --capacity"
    choices = " or ".join(column.option("demand") for column in numeric) or "--column HEADER=demand"
    return f"if a column holds them, give {choices}; otherwise {drop}"


def _check_demands(columns: Columns, loads: Loads, depot: int, capacity: float | None) -> None:
    if loads.demand is None:
        return
    column = columns["demand"]
    column.require(
        [row == depot or not is_blank(cell) for row, (_, cell) in enumerate(column.cells)], "expected a demand"
    )
    if loads.demand[depot]:
        advice = "write 0 if that row is the depot; if not, add a column 'depot' with yes in the depot's row"
        raise column.error(f"the depot demands {loads.demand[depot]:g}; {advice}", column.cells[depot][0])
    if capacity is None and loads.capacity is None:
        advice = f"give one with --capacity, or {column.option('ignore')} for one route without loads"
        raise column.text.error(f"the file has demands but no capacity; {advice}")


def _column_notices(columns: Columns, unused: list[Column], loads: Loads) -> Iterator[str]:
    constraining = [columns[name] for name in ("demand", "capacity", "vehicles", *TIMES) if name in columns]
    if judged := [f"{column} as {column.meaning}" for column in constraining if not column.heading.certain]:
        yield f"columns are read by their headers and cells, which --column can change: {', '.join(judged)}"
    if unused:
        names = ", ".join(column.header[1] or column.label for column in unused)
        yield f"these columns are not used: {names}; --column HEADER=MEANING uses one, and HEADER=ignore hides this"
    amounts = [column for column in unused if column.meaning == "demand"]
    if amounts and loads.demand is None:
        yield f"column {amounts[0]} would be the demand under --capacity; {amounts[0].option('ignore')} hides this"


def _pace_notices(times: Times, places: Places) -> Iterator[str]:
    if times.windows is None:
        return
    step = "a unit of distance" if places.unit is None else f"one {places.unit.name}".replace("one km", "a km")
    others = " and ".join(sorted(unit.name for unit in times.units if unit.kind == "time" and unit != MINUTE))
    converted = f"times in {others} are converted to minutes, " if others else ""
    if any(unit.kind == "clock" for unit in times.units):
        yield f"clock times are read as minutes after midnight, {converted}and {step} takes a minute"
    elif times.units:
        yield f"{converted or 'times are in minutes, '}and {step} takes a minute"
    elif places.unit:
        yield f"{step} takes one unit of the file's time; --column can state that unit, as in 'latest (min)'"
