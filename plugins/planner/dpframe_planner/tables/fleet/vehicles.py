"""Reads a table with a vehicle, or several that are alike, in each row."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dpframe import InputError, Instance
from dpframe.io import LARGEST, MAX_TABLE, Origin
from dpframe_planner.tables.cells.column import Column, Doubts, each, flag, is_blank, rivalry, without_currency
from dpframe_planner.tables.cells.grid import Grid
from dpframe_planner.tables.cells.status import without_inactive
from dpframe_planner.tables.cells.times import ALWAYS, Group, Times, split_window
from dpframe_planner.tables.fleet.columns import COSTS, FIELDS, KINDS
from dpframe_planner.tables.fleet.table import UNLIMITED, vehicle_labels
from dpframe_planner.tables.fleet.ties import Tie
from dpframe_planner.tables.headers.units import KM, MINUTE, UNITS, Unit, ratio
from dpframe_planner.tables.headers.words import key, vocabulary
from dpframe_planner.tables.stops.orders import listed
from dpframe_planner.tables.stops.sites import Site, Sites
from dpframe_vrp import Break, Depot, Stop, Vehicle, with_records

_OPEN = vocabulary("open none anywhere laststop noreturn")
_NUMBERS = ("count", *(meaning for meaning, kind in KINDS.items() if kind not in ("duration", "list")))
_AXES = tuple(f"{side} {axis}" for side in ("start", "end") for axis in ("latitude", "longitude", "x", "y"))
_NUMERIC = (*_NUMBERS, *_AXES, "capacity", "shift start", "shift end", "break", "break start", "break end")
_SEVERAL = ("capacity", "id", "name", "territory", "date", "remark")
MOST_VEHICLES = 10 * MAX_TABLE


class Scales(NamedTuple):
    """What the vehicles' numbers are converted to."""

    times: Times
    unit: Unit | None
    """Of the distances."""
    speed: float | None
    """The one behind the travel times, unless these are given."""

    @property
    def length(self) -> Unit | None:
        return self.unit if self.unit is None or self.unit.kind == "length" else KM


class Fleet:
    """The vehicles that are not set aside."""

    def __init__(self, grid: Grid, doubts: Doubts) -> None:
        labels = vehicle_labels(grid)
        numbered = bool(labels) and all(map(_is_number, labels[0].values))
        own = [labels[0] if labels and labels[0].meaning == "id" else None, *labels[numbered:], *labels, None][:2]
        self.grid = grid = without_inactive(grid, "vehicle", own, doubts)
        self.lines, self.notices = grid.lines, list[str]()
        self._columns: dict[str, list[Column]] = {}
        for column in grid.columns:
            if column.meaning and column.filled:
                self._columns.setdefault(column.meaning, []).append(_in_digits(column))
        self._drop_descriptions()
        for meaning, (first, *others) in self._columns.items():
            if others and meaning not in _SEVERAL:
                doubts.errors.append(rivalry(first, others, meaning))
        if not self._columns.keys() & {"count", "shift", "shift start", "shift end"}:
            for column in grid.having("id", "name"):
                if (column.meaning == "id" or column.says.has("plate")) and column.says.is_only("id vehicle plate"):
                    with doubts.noting():
                        _require_distinct(column)
        numeric = [name for name in self._columns if name in _NUMERIC or KINDS.get(name) == "duration"]
        self.notation = grid.notation([column for name in numeric for column in self._columns[name]])
        self.capacities = self._columns.get("capacity", [])
        with doubts.noting():
            each(lambda name: self._columns[name][0].amounts(self.notation), [n for n in numeric if n in _NUMBERS])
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
            **{meaning: self._times(service=meaning) for meaning, kind in KINDS.items() if kind == "duration"},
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
        starts, end, returns = self._sites("start", sites), self._column("end"), self._returns()
        if end:
            opens = {cell for cell in end.texts if key(cell) in _OPEN and not sites.knows(cell)}
            returns = [each and cell not in opens for each, cell in zip(returns, end.texts, strict=True)]
            self._columns["end"] = [end.rewritten(lambda cell: "" if cell in opens else cell)]
        ends: list[list[int] | None] = []
        for line, place, comes_back in zip(self.lines, self._sites("end", sites), returns, strict=True):
            if place is not None and not comes_back:
                cause = "the vehicle has an end, but another column says that it does not return"
                raise self.grid.text.error(cause, line)
            ends.append([] if not comes_back else None if place is None else [place])
        return starts, ends

    def _sites(self, side: str, sites: Sites) -> list[int | None]:
        """By its coordinates if it has any, or else by its name."""
        axes = {name.split()[1]: column for name in _AXES if side in name and (column := self._column(name))}
        named, points = self._column(side), sites.points_in(axes, self.notation) or [None] * len(self.lines)

        def row_of(row: int) -> int | None:
            name = "" if named is None or is_blank(named.cells[row][1]) else named.cells[row][1]
            blame = self.grid.blame(self.lines[row])
            if points[row] is not None:
                return sites.add(Site("", name, points[row], blame))
            if axes and not name and any(column.cells[row][1] for column in axes.values()):
                raise blame(f"the vehicle's {side} has coordinates, but the stops have none; name a row of theirs")
            return sites.row(named, row) if named else None

        return [row_of(row) for row in range(len(self.lines))]

    def starts_by_number(self, starts: Sequence[int]) -> set[int]:
        """Those of the rows' ``starts`` that a bare number names, which a stop may have by chance."""
        cells = self._columns["start"][0].cells if "start" in self._columns else []
        return {start for start, (_, cell) in zip(starts, cells, strict=False) if cell.isdigit()}

    def _returns(self) -> list[bool]:
        returns = [True] * len(self.lines)
        for meaning, wanted in (("return", True), ("open", False)):
            if column := self._column(meaning):
                flags = [wanted if is_blank(cell) else flag(cell) for _, cell in column.cells]
                column.require([each is not None for each in flags], "expected yes or no")
                returns = [before and each == wanted for before, each in zip(returns, flags, strict=True)]
        return returns

    def _numbers(self, column: Column, blank: float = 1, unit: Unit | None = None) -> list[float]:
        """In ``unit``, if the column is a length."""
        values, written = column.amounts(self.notation, blank)
        stated = [each or (column.heading.unit if unit else None) for each in written]
        factors = [1 if each is None else ratio(each, unit) if unit else None for each in stated]
        column.require(list(map(bool, factors)), f"expected {f'a length in {unit.name}' if unit else 'a bare number'}")
        return [value * float(factor or 1) for value, factor in zip(values, factors, strict=True)]

    def _wholes(self, column: Column, least: int = 0) -> list[int]:
        values = self._numbers(column)
        fits = [value % 1 == 0 and value >= least for value in values]
        column.require(fits, f"expected a whole number of at least {least}")
        return list(map(int, values))

    def counts(self, stops: int) -> list[int]:
        """No plan needs more of a kind than there are stops."""
        if (column := self._column("count")) is None:
            return [1] * len(self.lines)
        counts = [min(count, stops) for count in self._wholes(column)]
        if not 0 < sum(counts) <= MOST_VEHICLES:
            raise column.error(f"expected 1 to {MOST_VEHICLES:,} vehicles in all, got {sum(counts):,}")
        return counts

    def identities(self, counts: Sequence[int]) -> tuple[dict[int, str], bool]:
        """The id and the name of each vehicle; and whether they are numbered from 1, as not each row has a number."""
        labels = [column.texts for column in vehicle_labels(self.grid)]
        ids = labels[0] if labels else []
        numbered = all(map(_is_number, ids)) and bool(ids)
        names = labels[min(numbered, len(labels) - 1)] if labels else [""] * len(self.lines)
        if numbered and max(counts) == 1 and len(set(map(int, ids))) == len(ids):
            return {int(id_): name or id_ for id_, name, count in zip(ids, names, counts, strict=True) if count}, False
        found: dict[int, str] = {}
        for kept, (row, name, count) in enumerate(zip(self.grid.rows, names, counts, strict=True)):
            for copy in range(1, count + 1):
                # A row that is set aside keeps a number.
                id_ = len(found) + 1 + row - kept
                found[id_] = str(id_) if not name else f"{name} {copy}" if count > 1 else name
        return found, True

    def added_to(
        self, instance: Instance, nodes: list[Depot | Stop], traits: list[dict[str, Any]], ties: list[Tie]
    ) -> Instance:
        """With the records. A row makes one, or more where the ``ties`` tell its vehicles apart."""
        counts = self.counts(sum(isinstance(node, Stop) for node in nodes))
        names, by_row = self.identities(counts)
        vehicles, lines, ids = [], [], iter(names)
        for line, count, fields in zip(self.lines, counts, traits, strict=True):
            tied = ([skill for tie in ties for skill in tie.of((line, copy))] for copy in range(1, count + 1))
            for skills, alike in itertools.groupby(tied):
                own = [next(ids) for _ in alike]
                these: dict[str, Any] = {
                    "id": own[0],
                    "count": len(own),
                    "skills": [*fields.get("skills", ()), *skills],
                }
                try:
                    vehicles.append(Vehicle(**fields | these))
                except InputError as error:
                    raise self.grid.text.error(error.cause, line) from None
                lines.append(line)
        assert instance.origin is not None
        file, rows = instance.origin.file, {**instance.origin.lines, "vehicles": lines}
        origin = Origin(file, rows, files={"vehicles": self.grid.text.name})
        instance = instance.evolve(vehicle_names=names, fleet_numbered_by_row=by_row, origin=origin)
        return with_records(instance.evolve(vehicles=instance.vehicles or len(names)), nodes, vehicles)

    def traits(self, scales: Scales, bases: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
        """The fields of ``Vehicle`` for each row. ``bases`` has those that follow from its depots and its loads."""
        rows = [dict(base, distance_cost=0 if "hourly cost" in self._columns else 1) for base in bases]
        for meaning, field in FIELDS.items():
            if column := self._column(meaning):
                for row, value, cell in zip(rows, self._values(column, scales), column.texts, strict=True):
                    row |= {} if is_blank(cell) else {field: value}
        self._add_shifts(rows, scales.times)
        for row, rest in zip(rows, self._breaks(scales.times), strict=True):
            row |= {"rest": rest, "reloads": [row["start"]] if row.get("max_reloads") else []}
        if "fixed cost" in self._columns and not self._columns.keys() & {"distance cost", "hourly cost"}:
            step = f"one {scales.unit.name}" if scales.unit else "a unit of distance"
            notice = f"beside the vehicles' fixed costs, {step} costs 1; a column 'cost per km' changes that"
            self.notices.append(notice)
        return rows

    def _values(self, column: Column, scales: Scales) -> Sequence[Any]:
        kind, unit, length = KINDS[str(column.meaning)], column.heading.unit, scales.length
        if kind in ("length", "per length") and scales.unit and scales.unit.kind == "time":
            raise column.error(f"column {column} needs distances beside the durations; give --distances")
        match kind:
            case "list":
                return list(map(listed, column.texts))
            case "whole":
                return self._wholes(column)
            case "trips":
                return [trips - 1 or None for trips in self._wholes(column, least=1)]
            case "money":
                return self._numbers(column)
            case "length":
                return self._numbers(column, math.inf, length)
            case "duration":
                return list(scales.times.lengths[str(column.meaning)])
            case "per length":
                column.require([not is_blank(cell) for cell in column.texts], "expected a cost, even if it is 0")
                per = unit and length and ratio(length, unit)
                return [cost * float(per or 1) for cost in self._numbers(column)]
            case "per time":
                return [cost * float(ratio(MINUTE, unit or UNITS["h"]) or 1 / 60) for cost in self._numbers(column)]
            case "speed" | "factor":
                factors = self._numbers(column) if kind == "factor" else self._speed_factors(column, scales)
                column.require([1 / LARGEST < f < LARGEST for f in factors], "expected a speed above 0, in km/h or mph")
                return factors

    def _speed_factors(self, column: Column, scales: Scales) -> list[float]:
        if scales.speed is None or "speed factor" in self._columns:
            scalable = "durations, which a column 'speed factor' can scale"
            other = "a speed factor" if "speed factor" in self._columns else scalable
            raise column.error(f"column {column} cannot be honoured beside {other}")
        per = float(ratio(column.heading.unit, scales.length) or 0) if column.heading.unit and scales.length else 1
        return [speed * per / scales.speed for speed in column.amounts(self.notation, scales.speed)[0]]

    def _add_shifts(self, rows: list[dict[str, Any]], times: Times) -> None:
        """Narrow each row's hours, which are those of its depots, to its shift."""
        shifts = times.spans.get("shift", np.tile(ALWAYS, (len(rows), 1)))
        for row, (begins, ends) in zip(rows, shifts.tolist(), strict=True):
            row["hours"] = max(row["hours"][0], begins), min(row["hours"][1], ends)
        if column := self._column("shift") or self._column("shift end"):
            ready = [row["hours"][0] + row["loading"] for row in rows]
            column.require(ready <= shifts[:, 1], "expected a shift that lasts until the depot lets it leave")
        for line, (opens, closes) in zip(self.lines, (row["hours"] for row in rows), strict=True):
            if opens > closes:
                cause = f"the vehicle may leave at {opens:.15g}, but must be back by {closes:.15g}"
                raise self.grid.text.error(cause, line)

    def _breaks(self, times: Times) -> list[Break | None]:
        lengths = times.lengths.get("break", np.zeros(len(self.lines)))
        spans = times.spans.get("break", np.tile(ALWAYS, (len(self.lines), 1)))
        for meaning in ("break", "break window", "break start", "break end"):
            if column := self._column(meaning):
                advice = "a break needs a length, and a 'break window' for its start"
                whole = (spans[:, 1] < math.inf) == (lengths > 0)
                column.require(whole, "expected a whole break or none", advice=advice)
        return [Break(length, span) if length else None for length, span in zip(lengths, spans, strict=True)]


def _require_distinct(column: Column) -> None:
    first = {cell: line for line, cell in reversed(column.filled)}
    expected = "expected each vehicle once, as they have no shifts"
    column.require([first[cell] == line for line, cell in column.filled], expected, column.filled)


def _is_number(cell: str) -> bool:
    return cell.isascii() and cell.isdigit() and len(cell) < 14


def _in_digits(column: Column) -> Column:
    """With a number for a count of ``any``, and without the currency of a cost."""
    if column.meaning == "count":
        return column.rewritten(lambda cell: str(MOST_VEHICLES) if key(cell) in UNLIMITED else cell)
    return column.rewritten(without_currency) if KINDS.get(str(column.meaning)) in COSTS else column
