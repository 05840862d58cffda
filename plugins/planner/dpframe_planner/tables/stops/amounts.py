"""A column of loads or capacities in one unit, and a capacity in the unit of its load."""

from __future__ import annotations

import math

import attrs
import numpy as np

from dpframe.io import LARGEST
from dpframe_planner.tables.cells.column import Column
from dpframe_planner.tables.cells.rows import Notation
from dpframe_planner.tables.headers.units import UNITS, Unit, lookup, ratio, scale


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
        advice = f"write it in every cell, or state it for the bare numbers, as with {column.unit_option('kg')}"
        bare = [unit is None and 0 < value < np.inf for unit, value in zip(units, values, strict=True)]
        column.require(np.logical_not(bare), "expected a unit, as in other rows", advice=advice)
        base = {"mass": UNITS["kg"], "volume": UNITS["l"]}.get(written[0].kind, written[0])
        target = written[0] if len(set(written)) == 1 else base
    if target is None:
        return Amounts(column, values, None)
    if target.kind in ("time", "clock", "angle"):
        cause = f"expected a unit of mass, volume or count for the {column.meaning} in column {column}"
        advice = f"give {column.option('ignore')}, or a unit as in {column.unit_option('kg')}"
        raise column.error(f"{cause}, got {target.name}; {advice}")
    factors = [ratio(unit if unit and value else target, target) for unit, value in zip(units, values, strict=True)]
    column.require([factor is not None for factor in factors], f"expected a unit that converts to {target.name}")
    converted = [scale(value, factor) for value, factor in zip(values, factors, strict=True) if factor]
    fits = [value < LARGEST or value == blank for value in converted]
    column.require(fits, f"expected less than {LARGEST:g} {target.name}")
    return Amounts(column, converted, target)


def capacities_for(load: Amounts, limit: Amounts, notices: list[str]) -> list[float]:
    """In the unit of the load. The largest shows whether a missing unit is likely the same."""
    largest = max((value for value in limit.values if value < math.inf), default=None)
    if largest is None:
        return limit.values
    if load.unit and limit.unit:
        if (factor := ratio(limit.unit, load.unit)) is None or (converted := scale(largest, factor)) >= LARGEST:
            raise _irreconcilable(load, limit)
        if factor != 1:
            notice = f"the capacity of {largest:g} {limit.unit.name} is {converted:.15g} {load.unit.name}"
            notices.append(f"{notice}, the unit of the demands; --column can correct a unit")
        return [scale(value, factor) for value in limit.values]
    if load.kind and limit.kind and load.kind != limit.kind:
        raise _irreconcilable(load, limit)
    stated, bare = (load, limit) if load.unit else (limit, load)
    if stated.unit:
        same = bare.column.unit_option(stated.unit.name)
        if stated.unit.size and _out_of_scale(load, largest):
            cause = f"{stated}, but column {bare.column} has no unit, and the sizes suggest another one"
            raise bare.column.error(f"{cause}; state it in brackets, as {same} would if it is the same")
        notices.append(f"column {bare.column} has no unit and is taken in {stated.unit.name}; {same} states its unit")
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
            choices = " or ".join(vague.column.unit_option(name) for name in exact)
            return vague.column.error(f"{cause}, as that word has several sizes; give {choices}")
    other = f"with --capacity in the unit of the demands and {limit.column.option('ignore')}"
    return limit.column.error(f"{cause}; write both in one unit, or solve {other}")
