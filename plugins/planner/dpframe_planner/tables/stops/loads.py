"""Deliveries and pickups in one unit or several, each matched with the capacity that limits it."""

import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import attrs
import numpy as np

from dpframe.io import LARGEST, Array
from dpframe_planner.tables.cells.column import Column, each, is_blank, rivalry
from dpframe_planner.tables.cells.rows import GROUPED, Notation
from dpframe_planner.tables.headers.units import UNITS, Unit, lookup, ratio, scale
from dpframe_planner.tables.stops.columns import Columns, all_of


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


@attrs.frozen
class Loads:
    delivery: Array
    pickup: Array
    """Both are (rows, units)."""
    capacity: Array
    """(rows of the vehicles, units), or one row for all."""
    names: tuple[str, ...]
    """What each unit is called, where that is known."""
    idle: tuple[Column, ...]
    """The loads that no capacity limits."""
    spare: tuple[Column, ...]
    """The capacities that limit no load."""
    notices: tuple[str, ...]


def load_columns(columns: Columns) -> list[Column]:
    return [*all_of(columns, "demand"), *(column for column in all_of(columns, "pickup") if column.filled)]


def read_loads(
    columns: Columns,
    notation: Notation,
    fleet: tuple[Sequence[Column], Notation] | None,
    capacity: float | None,
    collected: Sequence[bool],
) -> Loads:
    """``fleet`` has the capacities in the table of vehicles, and ``capacity`` is the user's. The demands of
    the ``collected`` rows are pickups."""
    rows, notices = len(collected), list[str]()
    demands = all_of(columns, "demand")
    units = {_measured_by(column, demands): column for column in all_of(columns, "unit") if demands}
    if spare := [column for column in all_of(columns, "unit") if column not in units.values() and demands]:
        raise spare[0].error(f"it is unclear which load column {spare[0]} gives the unit of")
    loads = each(lambda column: amounts_in(column, notation, units.get(column)), load_columns(columns))
    limits = _limits(columns, notation, fleet)
    if capacity is not None and len(limits) > 1:
        raise limits[1].column.error("--capacity is one number, but there are several capacities; leave it out")
    groups = [loads] if len(limits) <= 1 and not _are_unlike(loads) else _matched(loads, limits, notices)
    delivery, pickup, capacities, names = [], [], [], []
    for group, limit in zip(groups, limits or [None], strict=True):  # type: ignore[list-item]
        if not group:
            notices += [f"no column of the stops counts against the capacity {limit.column}"] if limit else []
            continue
        unit = next((load.unit for load in group if load.unit), None)
        sides = [_only(group, meaning, unit) or [0.0] * rows for meaning in ("demand", "pickup")]
        delivery.append(sides[0])
        pickup.append(sides[1])
        names.append(unit.name if unit else limit.unit.name if limit and limit.unit else group[0].kind or "")
        load = Amounts(group[0].column, [*sides[0], *sides[1]], unit)
        if capacity is not None:
            capacities.append([capacity])
            notices += _unit_of_option(capacity, load, limit)
        elif limit:
            capacities.append(capacities_for(load, limit, notices))
            _refuse_lost_thousands(load, limit.column, capacities[-1])
    out, back = (np.array(side, float).reshape(-1, rows).T for side in (delivery, pickup))
    if types := columns.get("type"):
        picked = np.array(collected)[:, None]
        types.require(~(picked & (out > 0) & (back > 0)).any(axis=1), "expected one load for a pickup, not two")
        out, back = out * ~picked, back + out * picked
    unmet = tuple(limit.column for group, limit in zip(groups, limits, strict=False) if not group)
    idle = tuple(load.column for load in loads if not any(load is each for group in groups for each in group))
    return Loads(out, back, np.array(capacities).T, tuple(names), idle, unmet, tuple(dict.fromkeys(notices)))


def _measured_by(units: Column, demands: list[Column]) -> Column:
    """The load that a column of units belongs to: the nearest before it that states none of its own."""
    return min(
        demands, key=lambda load: (bool(load.heading.unit), load.place > units.place, abs(load.place - units.place))
    )


def _limits(columns: Columns, notation: Notation, fleet: tuple[Sequence[Column], Notation] | None) -> list[Amounts]:
    own = [amounts_in(column, notation) for column in all_of(columns, "capacity") if column.filled]
    if not fleet or not fleet[0]:
        return [attrs.evolve(limit, values=[limit.column.single(limit.values)]) for limit in own]
    if own:
        raise own[0].column.error(f"the vehicles have capacities too; give {own[0].column.option('ignore')}")
    for column in fleet[0]:
        column.require([not is_blank(cell) for cell in column.texts], "expected a capacity, or inf for no limit")
    theirs = each(lambda column: amounts_in(column, fleet[1], blank=math.inf), fleet[0])
    for one, other in itertools.combinations(theirs, 2):
        if _measure(one) == _measure(other):
            raise rivalry(one.column, [other.column], "capacity in one kind of unit")
    return theirs


def _measure(amounts: Amounts) -> str | None:
    """Mass, volume, or the thing that is counted."""
    if amounts.unit and amounts.unit.kind in ("count", "unknown"):
        return None if amounts.unit == UNITS["units"] else amounts.unit.name
    return amounts.kind


def _are_unlike(loads: list[Amounts]) -> bool:
    meanings = [load.column.meaning for load in loads]
    return len(set(meanings)) < len(meanings) or len(set(map(_measure, loads)) - {None}) > 1


def _matched(loads: list[Amounts], limits: list[Amounts], notices: list[str]) -> list[list[Amounts]]:
    """The loads for each limit."""
    groups = [[load for load in loads if _measure(load) == _measure(limit)] for limit in limits]
    left = [load for load in loads if not any(load is other for group in groups for other in group)]
    spare = [place for place, group in enumerate(groups) if not group]
    if left and len(spare) == 1 and not _are_unlike(left) and None in (_measure(limits[spare[0]]), _measure(left[0])):
        # One capacity is left, and one load.
        groups[spare[0]], left = left, []
    for load in left:
        # Without a unit on one side, it may be just what a capacity limits.
        if not limits or not all(groups) or _measure(load) is None or None in map(_measure, limits):
            others = " or ".join(str(limit.column) for limit in limits) or "--capacity"
            cause = f"it is unclear whether column {load.column} counts against {others}"
            advice = f"state the units, as in 'weight (kg)' and 'capacity (kg)', or give {load.column.option('ignore')}"
            raise load.column.error(f"{cause}; {advice}")
        notices.append(f"column {load.column} limits nothing, as no capacity is in such a unit")
    return groups


def _only(group: list[Amounts], meaning: str, unit: Unit | None) -> list[float] | None:
    if not (found := [load for load in group if load.column.meaning == meaning]):
        return None
    load, *others = found
    if others:
        raise rivalry(load.column, [other.column for other in others], meaning)
    if (factor := ratio(load.unit or unit, unit) if unit else Fraction(1)) is None:
        raise load.column.error(f"{load}, which cannot be converted to {unit and unit.name}")
    return [scale(value, factor) for value in load.values]


def _unit_of_option(capacity: float, load: Amounts, limit: Amounts | None) -> Iterator[str]:
    """The notice of what ``--capacity`` is taken in."""
    taken, advice = f"--capacity {capacity:g}", "--column can correct a unit"
    if load.unit:
        although = f", although {limit}" if limit and limit.unit not in (None, load.unit) else ""
        yield f"{taken} is taken in {load.unit.name}, the unit of column {load.column}{although}; {advice}"
    elif limit and limit.unit:
        yield f"{taken} and the demands are taken in {limit.unit.name}, as {limit}; {advice}"


def _refuse_lost_thousands(load: Amounts, column: Column, capacities: list[float]) -> None:
    least, rows = min(filter(None, load.values), default=0), zip(capacities, column.filled, strict=False)
    if tiny := [cell for value, cell in rows if value < least and GROUPED.fullmatch(cell[1])]:
        raise column.refusal("expected a capacity that fits some stop", tiny, "leave out a mark of thousands")


def vehicles_in(column: Column, notation: Notation) -> int:
    values, units = column.amounts(notation)
    column.require([unit is None for unit in units], "expected a number of vehicles")
    if (count := column.single(values)) < 1 or count % 1:
        raise column.refusal("expected a whole number of vehicles, at least 1", column.filled[:1])
    return int(count)
