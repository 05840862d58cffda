"""Reads a table with a vehicle, or several that are alike, in each row."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Collection, Sequence
from typing import Any

import attrs
import numpy as np

from dpframe.io import LARGEST, MAX_TABLE, Array
from dpframe_planner.tables.cells.column import Column, flag, is_blank, options, split_unit
from dpframe_planner.tables.cells.doubts import Doubts, each
from dpframe_planner.tables.cells.grid import Grid
from dpframe_planner.tables.cells.rows import Notation
from dpframe_planner.tables.cells.status import without_inactive
from dpframe_planner.tables.cells.times import Group, Times, has_dotted_clocks, split_window
from dpframe_planner.tables.fleet.table import UNLIMITED, vehicle_labels
from dpframe_planner.tables.headers.units import MINUTE, UNITS, Unit, ratio
from dpframe_planner.tables.headers.words import key, vocabulary
from dpframe_planner.tables.stops.orders import skills_in
from dpframe_planner.tables.stops.sites import Site, Sites

_OPEN = vocabulary("open none anywhere laststop noreturn")
_COSTS = ("fixed cost", "distance cost", "hourly cost")
_NUMBERS = ("count", "max distance", "max stops", "trips", "speed", "speed factor", *_COSTS)
_AXES = tuple(f"{side} {axis}" for side in ("start", "end") for axis in ("latitude", "longitude", "x", "y"))
_SEVERAL = ("capacity", "id", "name", "territory", "date", "remark")
_CURRENCY = re.compile(r"(?i)[$€£¥]|\b(eur|usd|gbp|chf)\b")
MOST_VEHICLES = 10 * MAX_TABLE


class Fleet:
    """The vehicles that are not set aside."""

    def __init__(self, grid: Grid, doubts: Doubts) -> None:
        labels = vehicle_labels(grid)
        numbered = bool(labels) and all(map(_is_number, labels[0].values))
        own = [labels[0] if labels and labels[0].meaning == "id" else None, *labels[numbered:], *labels, None][:2]
        self.grid = grid = without_inactive(grid, "vehicle", own, doubts)
        self.lines = [grid.widths[row][0] for row in grid.rows]
        self._rows, self.notices = len(self.lines), list[str]()
        self._columns: dict[str, list[Column]] = {}
        for column in grid.columns:
            if column.meaning and column.filled:
                self._columns.setdefault(column.meaning, []).append(_in_digits(column))
        self._drop_descriptions()
        for meaning, (first, *others) in self._columns.items():
            if others and meaning not in _SEVERAL:
                cause = f"columns {first} and {others[0]} both give the {meaning}"
                doubts.errors.append(first.error(f"{cause}; to go by {first} alone, give {options(others, 'ignore')}"))
        if not self._columns.keys() & {"count", "shift", "shift start", "shift end"}:
            for column in grid.having("id", "name"):
                if (column.meaning == "id" or column.says.has("plate")) and column.says.is_only("id vehicle plate"):
                    with doubts.noting():
                        _require_distinct(column)
        names = ("capacity", "shift start", "shift end", "max duration", "break", "break start", "break end", *_NUMBERS)
        given = [column for name in (*names, *_AXES) for column in self._columns.get(name, ())]
        angles = [column for column in given if str(column.meaning).endswith("tude")]
        numeric = [column for column in given if column not in angles and not has_dotted_clocks(column)]
        cells = sorted((line, split_unit(cell)[0]) for column in numeric for line, cell in column.cells)
        degrees = [cell for column in angles for cell in column.cells]
        self.notation = Notation.of(grid.text, grid.delimiter, cells, degrees)
        self.capacities = self._columns.get("capacity", [])
        with doubts.noting():
            each(lambda name: self._columns[name][0].amounts(self.notation), self._columns.keys() & _NUMBERS)
        with doubts.noting():
            self._returns()

    def _drop_descriptions(self) -> None:
        """Of a depot's id, its name and its address, one says where a vehicle starts."""
        for side in self._columns.keys() & {"start", "end"}:
            places = self._columns[side]
            places.sort(key=lambda column: (not column.mapped, column.says.has("address"), not column.says.has("id")))
            pairs = [{*zip(places[0].cells, other.cells, strict=True)} for other in places[1:]]
            if all(len({(one[1], other[1]) for one, other in pair}) == len(places[0].values) for pair in pairs):
                del places[1:]

    @property
    def meanings(self) -> Collection[str]:
        return self._columns.keys()

    def _column(self, meaning: str) -> Column | None:
        return self._columns[meaning][0] if meaning in self._columns else None

    @property
    def times(self) -> dict[str, Group]:
        groups = {
            "shift": self._times(window="shift", earliest="shift start", latest="shift end"),
            "break": self._times(window="break window", earliest="break start", latest="break end", service="break"),
            "limit": self._times(service="max duration"),
        }
        for columns in groups.values():
            if "window" in columns and (other := columns.get("earliest") or columns.get("latest")):
                raise other.error(f"columns {columns['window']} and {other} give the same times; remove one")
        split = zip(groups, each(split_window, groups.values()), strict=True)
        return {name: Group(columns, self.notation) for name, columns in split if columns}

    def _times(self, **meanings: str) -> dict[str, Column]:
        """Columns under the names that a table of stops has for such times."""
        return {name: self._columns[meaning][0] for name, meaning in meanings.items() if meaning in self._columns}

    def places(self, sites: Sites) -> tuple[list[int | None], list[list[int] | None]]:
        """For each row, where it starts, and where it ends: in one place or none. None leaves it unsaid."""
        starts, end = self._sites("start", sites), self._column("end")
        returns = self._returns()
        if end:
            opens = [key(cell) in _OPEN and not sites.knows(cell) for _, cell in end.cells]
            returns = [each and not is_open for each, is_open in zip(returns, opens, strict=True)]
            cells = [(line, "" if is_open else cell) for (line, cell), is_open in zip(end.cells, opens, strict=True)]
            self._columns["end"] = [attrs.evolve(end, cells=cells)]
        ends: list[list[int] | None] = []
        for line, place, comes_back in zip(self.lines, self._sites("end", sites), returns, strict=True):
            if place is not None and not comes_back:
                raise self.grid.text.error(
                    "the vehicle has an end, but another column says that it does not return", line
                )
            ends.append([] if not comes_back else None if place is None else [place])
        return starts, ends

    def _sites(self, side: str, sites: Sites) -> list[int | None]:
        """By its coordinates if it has any, or else by its name."""
        axes = {
            name.partition(" ")[2]: self._columns[name][0] for name in _AXES if name in self._columns and side in name
        }
        named, points = self._column(side), sites.points_in(axes, self.notation) or [None] * self._rows

        def row_of(row: int) -> int | None:
            name = "" if named is None or is_blank(named.cells[row][1]) else named.cells[row][1]
            blame = functools.partial(self.grid.text.error, line=self.lines[row])
            if points[row] is not None:
                return sites.add(Site("", name, points[row], blame))
            if axes and not name and any(column.cells[row][1] for column in axes.values()):
                raise blame(f"the vehicle's {side} has coordinates, but the stops have none; name a row of theirs")
            return sites.row(named, row) if named else None

        return [row_of(row) for row in range(self._rows)]

    def starts_by_number(self, starts: Sequence[int]) -> set[int]:
        """Those of the rows' ``starts`` that a bare number names, which a stop may have by chance."""
        cells = self._columns["start"][0].cells if "start" in self._columns else []
        return {start for start, (_, cell) in zip(starts, cells, strict=False) if cell.isdigit()}

    def _returns(self) -> list[bool]:
        returns = [True] * self._rows
        for meaning, wanted in (("return", True), ("open", False)):
            if column := self._column(meaning):
                flags = [wanted if is_blank(cell) else flag(cell) for _, cell in column.cells]
                column.require([each is not None for each in flags], "expected yes or no")
                returns = [before and each == wanted for before, each in zip(returns, flags, strict=True)]
        return returns

    def _numbers(self, meaning: str, blank: float, unit: Unit | None = None) -> list[float] | None:
        """In ``unit``, if the column is a length."""
        if (column := self._column(meaning)) is None:
            return None
        values, written = column.amounts(self.notation, blank)
        stated = [each or (column.heading.unit if unit else None) for each in written]
        factors = [1 if each is None else ratio(each, unit) if unit else None for each in stated]
        column.require(list(map(bool, factors)), f"expected {f'a length in {unit.name}' if unit else 'a bare number'}")
        return [value * float(factor or 1) for value, factor in zip(values, factors, strict=True)]

    def _wholes(self, meaning: str, blank: int, least: int = 0) -> list[int] | None:
        if (values := self._numbers(meaning, blank)) is None:
            return None
        fits = [value % 1 == 0 and value >= least for value in values]
        self._columns[meaning][0].require(fits, f"expected a whole number of at least {least}")
        return list(map(int, values))

    def counts(self, stops: int) -> list[int]:
        """No plan needs more of a kind than there are stops."""
        column = self._column("count")
        counts = [min(count, stops) for count in self._wholes("count", 1) or [1] * self._rows]
        if column and not 0 < sum(counts) <= MOST_VEHICLES:
            raise column.error(f"expected 1 to {MOST_VEHICLES:,} vehicles in all, got {sum(counts):,}")
        return counts

    def identities(self, counts: Sequence[int]) -> tuple[dict[int, str], bool]:
        """The id and the name of each vehicle; and whether they are numbered from 1, as not each row has a number."""
        labels = [[cell for _, cell in column.cells] for column in vehicle_labels(self.grid)]
        ids = labels[0] if labels else []
        numbered = all(map(_is_number, ids)) and bool(ids)
        names = labels[min(numbered, len(labels) - 1)] if labels else [""] * self._rows
        if numbered and max(counts) == 1 and len(set(map(int, ids))) == len(ids):
            return {int(id_): name or id_ for id_, name, count in zip(ids, names, counts, strict=True) if count}, False
        found: dict[int, str] = {}
        for kept, (row, name, count) in enumerate(zip(self.grid.rows, names, counts, strict=True)):
            for copy in range(1, count + 1):
                # A row that is set aside keeps a number.
                id_ = len(found) + 1 + row - kept
                found[id_] = str(id_) if not name else f"{name} {copy}" if count > 1 else name
        return found, True

    def traits(self, unit: Unit | None, speed: float | None, stops: int) -> dict[str, Any]:
        """By the name of its section, a value for each row. ``unit`` is that of the distances, and ``speed`` is the
        one behind the travel times, if any is."""
        length = None if unit is None else unit if unit.kind == "length" else UNITS["km"]
        for meaning in ("max distance", "distance cost") if unit and unit.kind == "time" else ():
            if column := self._column(meaning):
                raise column.error(f"column {column} needs distances beside the durations; give --distances")
        hourly, trips, skills = self._numbers("hourly cost", 0), self._wholes("trips", 1, 1), self._column("skills")
        traits = {
            "max_distance": self._numbers("max distance", math.inf, length),
            "max_stops": self._wholes("max stops", stops),
            "fixed_cost": self._numbers("fixed cost", 0),
            "unit_distance_cost": self._distance_costs(length) or (hourly and [0] * self._rows),
            "unit_duration_cost": hourly and [cost * self._hours_in_a_minute for cost in hourly],
            "speed": self._speeds(length, speed),
            "skills": skills and skills_in(skills),
            "max_reloads": trips and [count - 1 for count in trips],
        }
        if traits["fixed_cost"] and not traits["unit_distance_cost"]:
            step = f"one {unit.name}" if unit else "a unit of distance"
            self.notices.append(
                f"beside the vehicles' fixed costs, {step} costs 1; a column 'cost per km' changes that"
            )
        return {name: values for name, values in traits.items() if values}

    @property
    def _hours_in_a_minute(self) -> float:
        """Or whichever unit of time the cost is for."""
        return float(ratio(MINUTE, self._columns["hourly cost"][0].heading.unit or UNITS["h"]) or 1 / 60)

    def _distance_costs(self, length: Unit | None) -> list[float] | None:
        if (column := self._column("distance cost")) is None:
            return None
        column.require([not is_blank(cell) for _, cell in column.cells], "expected a cost, even if it is 0")
        per = column.heading.unit and length and ratio(length, column.heading.unit)
        return [cost * float(per or 1) for cost in self._numbers("distance cost", 0) or ()]

    def _speeds(self, length: Unit | None, speed: float | None) -> list[float] | None:
        """As factors."""
        factors = self._numbers("speed factor", 1)
        if column := self._column("speed"):
            if speed is None or factors:
                other = "a speed factor" if factors else "durations, which a column 'speed factor' can scale"
                raise column.error(f"column {column} cannot be honoured beside {other}")
            per = float(ratio(column.heading.unit, length) or 0) if column.heading.unit and length else 1
            given = zip(column.amounts(self.notation, 0)[0], column.cells, strict=True)
            factors = [1 if is_blank(cell) else value * per / speed for value, (_, cell) in given]
        if factors:
            fits = [1 / LARGEST < factor < LARGEST for factor in factors]
            (column or self._columns["speed factor"][0]).require(fits, "expected a speed above 0, in km/h or mph")
        return factors

    def hours(self, times: Times, ready: Array) -> dict[str, Any]:
        """The traits that are times. ``ready`` is when each row's depot opens, and how long loading there takes."""
        shifts = times.spans["shift"].copy() if "shift" in times.spans else np.tile([0, math.inf], (self._rows, 1))
        shifts[:, 0] = np.maximum(shifts[:, 0], ready[:, 0])
        if column := self._column("shift") or self._column("shift end"):
            column.require(
                shifts[:, 0] + ready[:, 1] <= shifts[:, 1], "expected a shift that lasts until the depot lets it leave"
            )
        traits: dict[str, Any] = {"time_window": shifts.tolist()}
        if ready[:, 1].any():
            traits["loading_time"] = ready[:, 1].tolist()
        if limit := self._column("max duration"):
            rows = zip(times.lengths["limit"].tolist(), limit.cells, strict=True)
            traits["max_duration"] = [math.inf if is_blank(cell) else value for value, (_, cell) in rows]
        lengths, spans = times.lengths.get("break", np.zeros(self._rows)), times.spans.get("break")
        for meaning in ("break", "break window", "break start", "break end"):
            if column := self._column(meaning):
                due = np.zeros(self._rows, bool) if spans is None else spans[:, 1] < math.inf
                advice = "a break needs a length, and a 'break window' for its start"
                column.require(due == (lengths > 0), "expected a whole break or none", advice=advice)
        if spans is not None:
            traits["break"] = [[length, *span] if length else [] for length, span in zip(lengths, spans, strict=True)]
        return traits


def _require_distinct(column: Column) -> None:
    first = {cell: line for line, cell in reversed(column.filled)}
    expected = "expected each vehicle once, as they have no shifts"
    column.require([first[cell] == line for line, cell in column.filled], expected, column.filled)


def _is_number(cell: str) -> bool:
    return cell.isascii() and cell.isdigit() and len(cell) < 14


def _in_digits(column: Column) -> Column:
    """With a number for a count of ``any``, and without the currency of a cost."""
    if column.meaning == "count":
        cells = [(line, str(MOST_VEHICLES) if key(cell) in UNLIMITED else cell) for line, cell in column.cells]
    elif column.meaning in _COSTS:
        cells = [(line, _CURRENCY.sub("", cell).strip()) for line, cell in column.cells]
    else:
        return column
    return attrs.evolve(column, cells=cells)
