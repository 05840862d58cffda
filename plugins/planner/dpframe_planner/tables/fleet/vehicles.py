"""Reads a table with a vehicle, or several that are alike, in each row."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from dpframe import InputError, Instance
from dpframe.io import LARGEST, MAX_TABLE, Origin
from dpframe_planner.tables.cells.column import Column, Doubts, each, is_blank, rivalry, without_currency
from dpframe_planner.tables.cells.grid import Grid
from dpframe_planner.tables.cells.rows import WHOLE
from dpframe_planner.tables.cells.status import without_inactive
from dpframe_planner.tables.cells.times import ALWAYS, Timed, Times, timed
from dpframe_planner.tables.fleet.columns import COSTS, FIELDS, KINDS, UNLIMITED, vehicle_labels
from dpframe_planner.tables.fleet.ties import Tie
from dpframe_planner.tables.headers.units import MINUTE, UNITS, Unit, ratio
from dpframe_planner.tables.headers.words import key
from dpframe_planner.tables.stops.orders import listed
from dpframe_vrp import Break, Depot, Stop, Vehicle, with_records

_TIMES = {
    "shift": {"earliest": "shift start", "latest": "shift end", "range": "shift"},
    "break": {"earliest": "break start", "latest": "break end", "range": "break window", "length": "break"},
    **{meaning: {"length": meaning} for meaning, kind in KINDS.items() if kind == "duration"},
}
_NUMBERS = ("count", *(meaning for meaning, kind in KINDS.items() if kind not in ("duration", "list")))
_AXES = (f"{side} {axis}" for side in ("start", "end") for axis in ("latitude", "longitude", "x", "y"))
_NUMERIC = {*_NUMBERS, *_AXES, "capacity", *(each[part] for each in _TIMES.values() for part in {*each} - {"range"})}
_SEVERAL = ("capacity", "id", "name", "territory", "date", "remark")
MOST_VEHICLES = 10 * MAX_TABLE


class Fleet:
    """The vehicles that are not set aside."""

    def __init__(self, grid: Grid, doubts: Doubts) -> None:
        labels = vehicle_labels(grid)
        ids = labels[0] if labels and labels[0].meaning == "id" else None
        names = labels[1] if labels[1:] and all(map(WHOLE.fullmatch, labels[0].values)) else next(iter(labels), None)
        self.grid = grid = without_inactive(grid, "vehicle", (ids, names), doubts)
        self.lines, self.notices = grid.lines, list[str]()
        filled = [_in_digits(column) for column in grid.columns if column.meaning and column.filled]
        for row, line in enumerate(self.lines if labels else ()):
            if all(is_blank(without_currency(column.cells[row][1])) for column in (*grid.columns, *grid.own)):
                doubts.errors.append(grid.text.error("this row says nothing of a vehicle; name it or remove it", line))
        self.capacities = [column for column in filled if column.meaning == "capacity"]
        self.columns: dict[str, Column] = {}
        """The first of each meaning."""
        for meaning in dict.fromkeys(str(column.meaning) for column in filled):
            rivals = [column for column in filled if column.meaning == meaning]
            self.columns[meaning], *others = _one_place(rivals) if meaning in ("start", "end") else rivals
            if others and meaning not in _SEVERAL:
                doubts.errors.append(rivalry(self.columns[meaning], others, meaning))
        if not self.columns.keys() & {"count", "shift", "shift start", "shift end"}:
            for column in grid.having("id", "name"):
                if (column.meaning == "id" or column.says.has("plate")) and column.says.is_only("id vehicle plate"):
                    with doubts.noting():
                        column.require_distinct(column.filled, ", and the vehicles have no shifts")
        self.notation = grid.notation([column for column in filled if column.meaning in _NUMERIC])
        with doubts.noting():
            each(lambda name: self.columns[name].amounts(self.notation), [n for n in self.columns if n in _NUMBERS])
        self.returns = [True] * len(self.lines)
        with doubts.noting():
            for meaning, wanted in (("return", True), ("open", False)):
                if flags := self.columns.get(meaning):
                    said = zip(self.returns, flags.flags(), flags.texts, strict=True)
                    self.returns = [back and (is_blank(cell) or yes == wanted) for back, yes, cell in said]

    @property
    def times(self) -> list[Timed]:
        return timed(self.columns, _TIMES, self.notation)

    def counts(self, stops: int) -> list[int]:
        """No plan needs more of a kind than there are stops."""
        if (column := self.columns.get("count")) is None:
            return [1] * len(self.lines)
        counts = [min(count, stops) for count in column.wholes(self.notation)]
        if not 0 < sum(counts) <= MOST_VEHICLES:
            raise column.error(f"expected 1 to {MOST_VEHICLES:,} vehicles in all, got {sum(counts):,}")
        return counts

    def identities(self, counts: Sequence[int]) -> tuple[dict[int, str], bool]:
        """The id and the name of each vehicle; and whether they are numbered from 1, as not each row has a number."""
        labels = [column.texts for column in vehicle_labels(self.grid)]
        ids = labels[0] if labels else []
        numbered = all(map(WHOLE.fullmatch, ids)) and bool(ids)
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
        self,
        instance: Instance,
        nodes: list[Depot | Stop],
        traits: list[dict[str, Any]],
        ties: list[Tie],
        stated: set[str],
    ) -> Instance:
        """With the records. A row makes one, or more where the ``ties`` tell its vehicles apart."""
        counts = self.counts(sum(isinstance(node, Stop) for node in nodes))
        names, by_row = self.identities(counts)
        vehicles, lines, ids = [], [], iter(names)
        for line, count, fields in zip(self.lines, counts, traits, strict=True):
            tied = ([skill for tie in ties for skill in tie.of((line, copy))] for copy in range(1, count + 1))
            for skills, alike in itertools.groupby(tied):
                own = [next(ids) for _ in alike]
                these: dict[str, Any] = {"id": own[0], "count": len(own), "skills": [*fields["skills"], *skills]}
                try:
                    vehicles.append(Vehicle(**fields | these))
                except InputError as error:
                    raise self.grid.text.error(error.cause, line) from None
                lines.append(line)
        assert instance.origin is not None
        file, rows = instance.origin.file, {**instance.origin.lines, "vehicles": lines}
        origin = Origin(file, rows, files={"vehicles": self.grid.text.name})
        instance = instance.evolve(vehicle_names=names, fleet_numbered_by_row=by_row, origin=origin)
        return with_records(instance.evolve(vehicles=instance.vehicles or len(names)), nodes, vehicles, stated=stated)

    def traits(
        self, bases: Sequence[Mapping[str, Any]], times: Times, unit: Unit | None, speed: float | None
    ) -> list[dict[str, Any]]:
        """The fields of ``Vehicle`` for each row. ``bases`` has those that follow from its depots and its loads.
        ``unit`` is that of the distances, and ``speed`` is behind the travel times, unless these are given."""
        rows = [dict(base, skills=(), distance_cost=0 if "hourly cost" in self.columns else 1) for base in bases]
        for meaning, field in FIELDS.items():
            if column := self.columns.get(meaning):
                for row, value, cell in zip(rows, self._values(column, times, unit, speed), column.texts, strict=True):
                    row |= {} if is_blank(cell) else {field: value}
        for index, row in enumerate(rows):
            self._add_hours(row, index, times)
            row["reloads"] = [row["start"]] if row.get("max_reloads") else []
        if "fixed cost" in self.columns and not self.columns.keys() & {"distance cost", "hourly cost"}:
            step = f"one {unit.name}" if unit else "a unit of distance"
            notice = f"beside the vehicles' fixed costs, {step} costs 1; a column 'cost per km' changes that"
            self.notices.append(notice)
        return rows

    def _values(self, column: Column, times: Times, length: Unit | None, speed: float | None) -> Sequence[Any]:
        kind, unit = KINDS[str(column.meaning)], column.heading.unit
        if length and length.kind == "time" and kind in ("length", "per length"):
            raise column.error(f"column {column} needs distances beside the durations; give --distances")
        match kind:
            case "list":
                return list(map(listed, column.texts))
            case "whole":
                return column.wholes(self.notation)
            case "trips":
                return [trips - 1 or None for trips in column.wholes(self.notation, least=1)]
            case "money":
                return column.bare(self.notation)
            case "length":
                if length is None:
                    return column.bare(self.notation, math.inf)
                values, units = column.amounts(self.notation, math.inf)
                return column.converted(values, [each or unit or length for each in units], length)
            case "duration":
                return list(times.lengths[str(column.meaning)])
            case "per length":
                column.require([not is_blank(cell) for cell in column.texts], "expected a cost, even if it is 0")
                per = unit and length and ratio(length, unit)
                return [cost * float(per or 1) for cost in column.bare(self.notation)]
            case "per time":
                per = ratio(MINUTE, unit or UNITS["h"])
                return [cost * float(per or 1 / 60) for cost in column.bare(self.notation)]
            case "factor":
                factors = column.bare(self.notation, 1)
            case "speed":
                if speed is None or "speed factor" in self.columns:
                    other = "durations, which a column 'speed factor' can scale" if speed is None else "a speed factor"
                    raise column.error(f"column {column} cannot be honoured beside {other}")
                pace = float(ratio(unit, length) or 0) if unit and length else 1
                factors = [own * pace / speed for own in column.amounts(self.notation, speed)[0]]
        column.require([1 / LARGEST < each < LARGEST for each in factors], "expected a speed above 0, in km/h or mph")
        return factors

    def _add_hours(self, row: dict[str, Any], index: int, times: Times) -> None:
        """Narrow its hours, which are those of its depots, to its shift, and add its break."""
        spans = {name: span[index].tolist() for name, span in times.spans.items() if name in _TIMES}
        shift, window = spans.get("shift", ALWAYS), spans.get("break", ALWAYS)
        row["hours"] = opens, closes = max(row["hours"][0], shift[0]), min(row["hours"][1], shift[1])
        if opens + row["loading"] > shift[1] or opens > closes:
            cause = f"the vehicle may leave at {opens + row['loading']:.15g}, but must be back by {closes:.15g}"
            raise self.grid.text.error(f"{cause}; expected a shift within the depot's hours", self.lines[index])
        length = times.lengths["break"][index] if "break" in times.lengths else 0
        if (window[1] < math.inf) != (length > 0):
            cause = "expected a whole break or none; a break needs a length, and a 'break window' for its start"
            raise self.grid.text.error(cause, self.lines[index])
        row["rest"] = Break(length, window) if length else None


def _one_place(columns: list[Column]) -> list[Column]:
    """Of a depot's id, its name and its address, one says where a vehicle starts, if they agree."""
    first, *others = sorted(columns, key=lambda c: (not c.mapped, c.says.has("address"), not c.says.has("id")))
    agree = all(len({*zip(first.texts, other.texts, strict=True)}) == len(first.values) for other in others)
    return [first] if agree else [first, *others]


def _in_digits(column: Column) -> Column:
    """With a number for a count of ``any``, and without the currency of a cost."""
    if column.meaning == "count":
        return column.rewritten(lambda cell: str(MOST_VEHICLES) if key(cell) in UNLIMITED else cell)
    return column.rewritten(without_currency) if KINDS.get(str(column.meaning)) in COSTS else column
