"""The demands and the fleet in a table of stops, in one unit."""

from __future__ import annotations

from collections.abc import Mapping

import attrs
import numpy as np

from dpframe.io import LARGEST, Array
from dpframe_planner.tables.cells.column import Column, is_blank
from dpframe_planner.tables.cells.rows import Notation
from dpframe_planner.tables.headers.units import UNITS, Unit, lookup, ratio, scale


@attrs.frozen
class Loads:
    demand: Array | None = None
    capacity: float | None = None
    """In the unit of the demands."""
    notices: tuple[str, ...] = ()


@attrs.frozen
class Amounts:
    column: Column
    values: list[float]
    unit: Unit | None

    @property
    def kind(self) -> str | None:
        return self.unit.kind if self.unit else self.column.heading.measures

    def __str__(self) -> str:
        return f"column {self.column} is {f'in {self.unit.name}' if self.unit else f'a {self.kind}'}"


def read_loads(columns: Mapping[str, Column], notation: Notation, capacity: float | None) -> Loads:
    """``capacity`` is the user's, which overrides the file's."""
    demand = amounts_in(columns["demand"], notation, columns.get("unit")) if "demand" in columns else None
    limit = amounts_in(columns["capacity"], notation) if "capacity" in columns else None
    stated = None if limit is None else single(limit.column, limit.values)
    if demand is None:
        return Loads(None, stated)
    notices = []
    if capacity is not None:
        if demand.unit:
            taken = f"--capacity {capacity:g} is taken in {demand.unit.name}, the unit of column {demand.column}"
            unlike = limit and limit.unit and limit.unit != demand.unit
            notices.append(f"{taken}{f', although {limit}' if unlike else ''}; --column can correct a unit")
        elif limit and limit.unit:
            taken = f"--capacity {capacity:g} and the demands are taken in {limit.unit.name}, as {limit}"
            notices.append(f"{taken}; --column can correct a unit")
    elif limit is not None and stated is not None:
        stated, notice = reconciled(demand, limit, stated)
        notices += [notice] if notice else []
    return Loads(np.array(demand.values), stated, tuple(notices))


def read_vehicles(column: Column, notation: Notation) -> int | None:
    values, units = column.amounts(notation)
    column.require([unit is None for unit in units], "expected a number of vehicles")
    if (count := single(column, values)) is None:
        return None
    column.require(
        [count >= 1 and count.is_integer()], "expected a whole number of vehicles, at least 1", column.filled
    )
    return int(count)


def single(column: Column, values: list[float]) -> float | None:
    """A value for the whole instance, given in one row or repeated in many."""
    given = [value for value, (_, cell) in zip(values, column.cells, strict=True) if not is_blank(cell)]
    if not given:
        return None
    cells = column.filled
    expected = f"expected the same {column.meaning} as on line {cells[0][0]}"
    column.require([value == given[0] for value in given], expected, cells)
    return given[0]


def amounts_in(column: Column, notation: Notation, beside: Column | None = None, blank: float = 0) -> Amounts:
    """The column in the unit of its header, or else of its cells. ``beside`` has a unit for each row."""
    values, units = column.amounts(notation, blank)
    if beside is not None:
        listed = [lookup(cell) for _, cell in beside.cells]
        beside.require([bool(lookup(cell)) for _, cell in beside.filled], "expected a unit such as kg", beside.filled)
        agree = [not (one and other) or one == other for one, other in zip(units, listed, strict=True)]
        column.require(agree, f"expected the unit that column {beside} gives")
        units = [one or other for one, other in zip(units, listed, strict=True)]
    written = [unit for unit, value in zip(units, values, strict=True) if unit and value]
    target = column.heading.unit
    if target is None and written:
        advice = f"write it in every cell, or state it for the bare numbers, as with {column.option(_in(column, 'kg'))}"
        bare = [unit is None and 0 < value < np.inf for unit, value in zip(units, values, strict=True)]
        column.require(np.logical_not(bare), "expected a unit, as in other rows", advice=advice)
        base = {"mass": UNITS["kg"], "volume": UNITS["l"]}.get(written[0].kind, written[0])
        target = written[0] if len(set(written)) == 1 else base
    if target is None:
        return Amounts(column, values, None)
    if target.kind in ("time", "clock", "angle"):
        cause = (
            f"expected a unit of mass, volume or count for the {column.meaning} in column {column}, got {target.name}"
        )
        raise column.error(
            f"{cause}; give {column.option('ignore')}, or a unit as in {column.option(_in(column, 'kg'))}"
        )
    factors = [
        ratio(unit, target) if unit and value else ratio(target, target)
        for unit, value in zip(units, values, strict=True)
    ]
    column.require([factor is not None for factor in factors], f"expected a unit that converts to {target.name}")
    converted = [scale(value, factor) for value, factor in zip(values, factors, strict=True) if factor]
    column.require(
        [value < LARGEST or value == blank for value in converted], f"expected less than {LARGEST:g} {target.name}"
    )
    return Amounts(column, converted, target)


def _in(column: Column, unit: str) -> str:
    return f"{column.meaning} ({unit})"


def reconciled(demand: Amounts, limit: Amounts, capacity: float) -> tuple[float, str]:
    """The capacity in the unit of the demands, and a notice or nothing."""
    if demand.unit and limit.unit:
        if (factor := ratio(limit.unit, demand.unit)) is None or scale(capacity, factor) >= LARGEST:
            raise _irreconcilable(demand, limit)
        converted = scale(capacity, factor)
        notice = f"the capacity of {capacity:g} {limit.unit.name} is {converted:.15g} {demand.unit.name}"
        return converted, "" if factor == 1 else f"{notice}, the unit of the demands; --column can correct a unit"
    if demand.kind and limit.kind and demand.kind != limit.kind:
        raise _irreconcilable(demand, limit)
    stated, bare = (demand, limit) if demand.unit else (limit, demand)
    if stated.unit is None:
        return capacity, ""
    same = bare.column.option(_in(bare.column, stated.unit.name))
    if stated.unit.size and _out_of_scale(demand, capacity):
        cause = f"{stated}, but column {bare.column} has no unit, and the sizes suggest another one"
        raise bare.column.error(f"{cause}; state it in brackets, as {same} would if it is the same")
    return capacity, f"column {bare.column} has no unit and is taken in {stated.unit.name}; {same} states its unit"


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
            choices = " or ".join(vague.column.option(_in(vague.column, name)) for name in exact)
            return vague.column.error(f"{cause}, as that word has several sizes; give {choices}")
    other = f"with --capacity in the unit of the demands and {limit.column.option('ignore')}"
    return limit.column.error(f"{cause}; write both in one unit, or solve {other}")
