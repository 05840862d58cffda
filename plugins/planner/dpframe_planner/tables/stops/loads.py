"""Deliveries and pickups in one unit or several, each matched with the capacity that limits it."""

import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from dpframe.io import LARGEST
from dpframe_planner.tables.cells.column import Column, each, is_blank, options, rivalry, unit_doubt
from dpframe_planner.tables.cells.rows import GROUPED, Notation
from dpframe_planner.tables.fleet.vehicles import Fleet
from dpframe_planner.tables.headers.units import UNITS, Unit, lookup, ratio, scale
from dpframe_planner.tables.stops.columns import Columns, all_of
from dpframe_planner.tables.stops.table import StopTable


@attrs.frozen(eq=False)
class Amounts:
    column: Column
    values: list[float]
    unit: Unit | None

    @property
    def kind(self) -> str | None:
        return self.unit.kind if self.unit else self.column.heading.measures

    @property
    def measure(self) -> str | None:
        """Mass, volume, or the thing that is counted."""
        if self.unit and self.unit.kind in ("count", "unknown"):
            return None if self.unit == UNITS["units"] else self.unit.name
        return self.kind

    def __str__(self) -> str:
        return f"column {self.column} is {f'in {self.unit.name}' if self.unit else f'a {self.kind}'}"


def _amounts(column: Column, notation: Notation, beside: Column | None = None, blank: float = 0) -> Amounts:
    """The column in the unit of its header, or else of its cells. ``beside`` has a unit for each row."""
    values, units = column.amounts(notation, blank)
    if beside is not None:
        listed = list(map(lookup, beside.texts))
        beside.require([bool(lookup(cell)) for _, cell in beside.filled], "expected a unit such as kg", beside.filled)
        agree = [not (one and other) or one == other for one, other in zip(units, listed, strict=True)]
        column.require(agree, f"expected the unit that column {beside} gives")
        units = [one or other for one, other in zip(units, listed, strict=True)]
    written = [unit for unit, value in zip(units, values, strict=True) if unit and value]
    if (target := column.heading.unit) is None and not written:
        return Amounts(column, values, None)
    if target is None:
        base = {"mass": UNITS["kg"], "volume": UNITS["l"]}.get(written[0].kind, written[0])
        target = written[0] if len(set(written)) == 1 else base
    if target.kind in ("time", "clock", "angle"):
        cause = f"expected a unit of mass, volume or count for the {column.meaning} in column {column}"
        advice = f"give {column.option('ignore')}, or a unit as in {options([column], unit='kg')}"
        raise column.error(f"{cause}, got {target.name}; {advice}")
    values = column.converted(values, [unit or column.heading.unit for unit in units], target)
    fits = [value < LARGEST or value == blank for value in values]
    column.require(fits, f"expected less than {LARGEST:g} {target.name}")
    return Amounts(column, values, target)


def load_columns(columns: Columns) -> list[Column]:
    return [*all_of(columns, "demand"), *(column for column in all_of(columns, "pickup") if column.filled)]


class Loads:
    def __init__(self, table: StopTable, fleet: Fleet | None, given: float | None, collected: Sequence[bool]) -> None:
        """``given`` is the user's capacity. The demands of the ``collected`` rows are pickups."""
        self.notices: list[str] = []
        units = _units_by_load(table.columns)
        loads = each(lambda column: _amounts(column, table.notation, units.get(column)), load_columns(table.columns))
        limits = _limits(table, fleet)
        if given is not None and len(limits) > 1:
            raise limits[1].column.error("--capacity is one number, but there are several capacities; leave it out")
        groups = [loads] if len(limits) <= 1 and not _are_unlike(loads) else _matched(loads, limits)
        self.idle = [load.column for load in loads if not any(load in group for group in groups)]
        """The loads that no capacity limits."""
        self.spare = [limit.column for group, limit in zip(groups, limits, strict=False) if not group]
        """The capacities that limit no load."""
        self.notices += [f"column {column} limits nothing, as no capacity is in such a unit" for column in self.idle]
        self.notices += [f"no column of the stops counts against the capacity {column}" for column in self.spare]
        self.names: tuple[str, ...] = ()
        """What each unit is called, where that is known."""
        sides, capacities, rows = [], [], len(collected)
        for group, limit in itertools.zip_longest(groups, limits):
            if group:
                unit = next((load.unit for load in group if load.unit), None)
                sides.append([_only(group, meaning, unit) or [0.0] * rows for meaning in ("demand", "pickup")])
                self.names += (unit.name if unit else limit.unit.name if limit and limit.unit else group[0].kind or "",)
                load = Amounts(group[0].column, [*sides[-1][0], *sides[-1][1]], unit)
                if given is not None:
                    capacities.append([self._announced(given, load, limit)])
                elif limit:
                    capacities.append(self._capacities(load, limit))
                    _refuse_lost_thousands(load, limit.column, capacities[-1])
        self.capacity = np.array(capacities).T
        """(rows of the vehicles, units), or one row for all."""
        out, back = np.array(sides, float).reshape(-1, 2, rows).transpose(1, 2, 0)
        picked = np.array(collected)[:, None]
        if types := table.columns.get("type"):
            types.require(~(picked & (out > 0) & (back > 0)).any(axis=1), "expected one load for a pickup, not two")
        self.delivery, self.pickup = out * ~picked, back + out * picked
        """Both are (rows, units)."""

    def _announced(self, capacity: float, load: Amounts, limit: Amounts | None) -> float:
        """With a notice of what ``--capacity`` is taken in."""
        if (source := load if load.unit else limit) and source.unit:
            although = f", although {limit}" if limit and limit.unit not in (None, source.unit) else ""
            taken = f"--capacity {capacity:g} is taken in {source.unit.name}, the unit of column {source.column}"
            self.notices.append(f"{taken}{although}; --column can correct a unit")
        return capacity

    def _capacities(self, load: Amounts, limit: Amounts) -> list[float]:
        """In the unit of the load. The largest shows whether a missing unit is likely the same."""
        if (largest := max((value for value in limit.values if value < math.inf), default=None)) is None:
            return limit.values
        if load.unit and limit.unit:
            if (factor := ratio(limit.unit, load.unit)) is None or (converted := scale(largest, factor)) >= LARGEST:
                raise _irreconcilable(load, limit)
            if factor != 1:
                notice = f"the capacity of {largest:g} {limit.unit.name} is {converted:.15g} {load.unit.name}"
                self.notices.append(f"{notice}, the unit of the demands; --column can correct a unit")
            return [scale(value, factor) for value in limit.values]
        if load.kind and limit.kind and load.kind != limit.kind:
            raise _irreconcilable(load, limit)
        stated, bare = (load, limit.column) if load.unit else (limit, load.column)
        if unit := stated.unit:
            same = options([bare], unit=unit.name)
            if unit.size and _out_of_scale(load, largest):
                cause = f"{stated}, but column {bare} has no unit, and the sizes suggest another one"
                raise bare.error(f"{cause}; state it in brackets, as {same} would if it is the same")
            self.notices.append(f"column {bare} has no unit and is taken in {unit.name}; {same} states its unit")
        return limit.values


def _out_of_scale(demand: Amounts, capacity: float) -> bool:
    """Whether the capacity is too small for one stop, or so large that it looks like kg beside tonnes."""
    largest = max(demand.values)
    if demand.unit is None:
        return capacity < largest or capacity >= max(200 * largest, sum(demand.values))
    large_unit = (demand.unit.size or 0) >= 20
    return capacity < largest or (large_unit and capacity >= max(50 * largest, sum(demand.values)))


def _irreconcilable(demand: Amounts, limit: Amounts) -> Exception:
    cause = f"{demand} and {limit}, which cannot be converted"
    for vague in (demand, limit):
        if demand.kind == limit.kind and vague.unit and vague.unit.name in ("tons", "gal"):
            exact = ("t", "short tons") if vague.unit.kind == "mass" else ("US gal", "imp gal")
            return unit_doubt([vague.column], f"{cause}, as that word has several sizes", *exact)
    other = f"with --capacity in the unit of the demands and {limit.column.option('ignore')}"
    return limit.column.error(f"{cause}; write both in one unit, or solve {other}")


def _units_by_load(columns: Columns) -> dict[Column, Column]:
    """A column of units belongs to the nearest load before it that states none of its own."""
    found: dict[Column, Column] = {}
    if loads := all_of(columns, "demand"):
        for units in all_of(columns, "unit"):
            ranks = [
                (bool(load.heading.unit), load.place > units.place, abs(load.place - units.place)) for load in loads
            ]
            if (other := found.setdefault(loads[ranks.index(min(ranks))], units)) is not units:
                raise other.error(f"it is unclear which load column {other} gives the unit of")
    return found


def _limits(table: StopTable, fleet: Fleet | None) -> list[Amounts]:
    own = [_amounts(column, table.notation) for column in all_of(table.columns, "capacity") if column.filled]
    if not fleet or not fleet.capacities:
        return [attrs.evolve(limit, values=[limit.column.single(limit.values)]) for limit in own]
    if own:
        raise own[0].column.error(f"the vehicles have capacities too; give {own[0].column.option('ignore')}")
    for column in fleet.capacities:
        column.require([not is_blank(cell) for cell in column.texts], "expected a capacity, or inf for no limit")
    theirs = each(lambda column: _amounts(column, fleet.notation, blank=math.inf), fleet.capacities)
    for one, other in itertools.combinations(theirs, 2):
        if one.measure == other.measure:
            raise rivalry(one.column, [other.column], "capacity in one kind of unit")
    return theirs


def _are_unlike(loads: list[Amounts]) -> bool:
    meanings = [load.column.meaning for load in loads]
    return len(set(meanings)) < len(meanings) or len({load.measure for load in loads} - {None}) > 1


def _matched(loads: list[Amounts], limits: list[Amounts]) -> list[list[Amounts]]:
    """The loads for each limit."""
    measures = [limit.measure for limit in limits]
    groups = [[load for load in loads if load.measure == measure] for measure in measures]
    left = [load for load in loads if load.measure not in measures]
    spare = [measure for measure, group in zip(measures, groups, strict=True) if not group]
    if left and len(spare) == 1 and not _are_unlike(left) and None in (spare[0], left[0].measure):
        # One capacity is left, and one load.
        return [group or left for group in groups]
    for load in left:
        # Without a unit on one side, it may be just what a capacity limits.
        if not limits or not all(groups) or None in (load.measure, *measures):
            others = " or ".join(str(limit.column) for limit in limits) or "--capacity"
            cause = f"it is unclear whether column {load.column} counts against {others}"
            advice = f"state the units, as in 'weight (kg)' and 'capacity (kg)', or give {load.column.option('ignore')}"
            raise load.column.error(f"{cause}; {advice}")
    return groups


def _only(group: list[Amounts], meaning: str, unit: Unit | None) -> list[float]:
    """Those of its one column with this meaning, if it has any."""
    if not (found := [load for load in group if load.column.meaning == meaning]):
        return []
    load, *others = found
    if others:
        raise rivalry(load.column, [other.column for other in others], meaning)
    return load.column.converted(load.values, [load.unit or unit] * len(load.values), unit) if unit else load.values


def _refuse_lost_thousands(load: Amounts, column: Column, capacities: list[float]) -> None:
    least, rows = min(filter(None, load.values), default=0), zip(capacities, column.filled, strict=False)
    if tiny := [cell for value, cell in rows if value < least and GROUPED.fullmatch(cell[1])]:
        raise column.refusal("expected a capacity that fits some stop", tiny, "leave out a mark of thousands")
