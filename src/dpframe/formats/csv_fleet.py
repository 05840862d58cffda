"""Reads a table with a vehicle, or several that are alike, in each row."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dpframe.formats.csv_cells import Notation
from dpframe.formats.csv_column import Column, is_blank, split_unit
from dpframe.formats.csv_depot import flag
from dpframe.formats.csv_fleet_columns import as_times, fleet_choices, read_columns
from dpframe.formats.csv_orders import Finder, skills_in
from dpframe.formats.csv_times import Group, Times, split_window
from dpframe.formats.csv_words import key, vocabulary
from dpframe.formats.units import UNITS, Unit, ratio
from dpframe.model.formula import MAX_TABLE
from dpframe.model.instance import Array
from dpframe.model.text import LARGEST, Text

_OPEN = vocabulary("open none anywhere laststop noreturn")
_UNLIMITED = vocabulary("any unlimited asneeded inf")
_LABELS = ("id", "name", "start", "end", "return", "open", "skills", "shift", "break window")
MOST_VEHICLES = 10 * MAX_TABLE


class Fleet:
    def __init__(self, text: Text, mapping: Mapping[str, str]) -> None:
        self._columns, delimiter, self.notices = read_columns(text, fleet_choices(mapping))
        if not self._columns:
            raise text.error("expected a filled column in the table of vehicles")
        self._rows = len(next(iter(self._columns.values()))[0].cells)
        numeric = [column for name, group in self._columns.items() if name not in _LABELS for column in group]
        cells = sorted((line, split_unit(cell)[0]) for column in numeric for line, cell in column.cells)
        self.notation = Notation.of(text, delimiter, cells)
        self.capacities = self._columns.get("capacity", [])

    def _column(self, meaning: str) -> Column | None:
        return self._columns[meaning][0] if meaning in self._columns else None

    @property
    def times(self) -> dict[str, Group]:
        groups = {
            "shift": as_times(self._columns, window="shift", earliest="shift start", latest="shift end"),
            "break": as_times(
                self._columns, window="break window", earliest="break start", latest="break end", service="break"
            ),
            "limit": as_times(self._columns, service="max duration"),
        }
        for columns in groups.values():
            if "window" in columns and (other := columns.get("earliest") or columns.get("latest")):
                raise other.error(f"columns {columns['window']} and {other} give the same times; remove one")
        return {name: Group(split_window(columns), self.notation) for name, columns in groups.items() if columns}

    def places(self, finder: Finder) -> tuple[list[int | None], list[list[int] | None]]:
        """For each row, where it starts, and where it ends: in one place or none. None leaves it unsaid."""
        start, end = self._column("start"), self._column("end")
        starts = [finder.row(start, row) if start else None for row in range(self._rows)]
        ends: list[list[int] | None] = []
        for row, returns in enumerate(self._returns()):
            place = None
            if end and key(end.cells[row][1]) in _OPEN and not finder.knows(end.cells[row][1]):
                returns = False
            elif end and (place := finder.row(end, row)) is not None and not returns:
                raise end.error(
                    "the vehicle has an end, but another column says that it does not return", end.cells[row][0]
                )
            ends.append([] if not returns else None if place is None else [place])
        return starts, ends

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
        if column := self._column("count"):
            column.cells[:] = [(line, str(stops) if key(cell) in _UNLIMITED else cell) for line, cell in column.cells]
        counts = [min(count, stops) for count in self._wholes("count", 1) or [1] * self._rows]
        if column and not 0 < sum(counts) <= MOST_VEHICLES:
            raise column.error(f"expected 1 to {MOST_VEHICLES:,} vehicles in all, got {sum(counts):,}")
        return counts

    def identities(self, counts: Sequence[int]) -> dict[int, str]:
        """The id and the name of each vehicle. They are numbered from 1 unless each row has one, with a number."""
        named = sorted(self._columns.get("name", []), key=lambda column: -len({cell for _, cell in column.filled}))
        labels = [[cell for _, cell in column.cells] for column in [*self._columns.get("id", []), *named]]
        ids = labels[0] if labels else []
        numbered = all(cell.isascii() and cell.isdigit() and len(cell) < 14 for cell in ids) and bool(ids)
        names = labels[min(numbered, len(labels) - 1)] if labels else [""] * self._rows
        self.by_row = not (numbered and max(counts) == 1 and len(set(map(int, ids))) == len(ids))
        if not self.by_row:
            return {int(id_): name or id_ for id_, name, count in zip(ids, names, counts, strict=True) if count}
        every = [(name, copy, count) for name, count in zip(names, counts, strict=True) for copy in range(count)]
        return {
            id_: str(id_) if not name else f"{name} {copy + 1}" if count > 1 else name
            for id_, (name, copy, count) in enumerate(every, 1)
        }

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
            "unit_duration_cost": hourly and [cost / 60 for cost in hourly],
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
