"""Deliveries and pickups in one unit or several, each matched with the capacity that limits it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from dpframe.io import Array
from dpframe_planner.tables.cells.column import Column, is_blank
from dpframe_planner.tables.cells.doubts import each
from dpframe_planner.tables.cells.rows import GROUPED, Notation
from dpframe_planner.tables.headers.units import UNITS, Unit, ratio, scale
from dpframe_planner.tables.stops.amounts import Amounts, amounts_in, reconciled, single
from dpframe_planner.tables.stops.columns import all_of


@attrs.frozen
class Cargo:
    delivery: Array
    pickup: Array
    """Both are (rows, units)."""
    capacity: list[list[float]] | None
    """For each row of the vehicles, or one for all. None leaves it to ``--capacity``."""
    names: tuple[str, ...]
    """What each unit is called, where that is known."""
    idle: tuple[Column, ...]
    """The loads that no capacity limits."""
    spare: tuple[Column, ...]
    """The capacities that limit no load."""
    notices: tuple[str, ...]


def read_cargo(
    columns: Mapping[str, Column],
    notation: Notation,
    fleet: tuple[Sequence[Column], Notation] | None,
    capacity: float | None,
    collected: Sequence[bool],
) -> Cargo:
    """``fleet`` has the capacities in the table of vehicles, and ``capacity`` is the user's. The demands of
    the ``collected`` rows are pickups."""
    rows, notices = len(collected), list[str]()
    demands = all_of(columns, "demand")
    units = {_measured_by(column, demands): column for column in all_of(columns, "unit") if demands}
    if spare := [column for column in all_of(columns, "unit") if column not in units.values() and demands]:
        raise spare[0].error(f"it is unclear which load column {spare[0]} gives the unit of")
    given = [*demands, *all_of(columns, "pickup")]
    loads = each(lambda column: amounts_in(column, notation, units.get(column)), given)
    limits = _limits(columns, notation, fleet)
    if loads and not limits and capacity is None:
        advice = f"give the vehicles a column 'capacity', or give --capacity or {loads[0].column.option('ignore')}"
        raise loads[0].column.text.error(f"the file has demands but no capacity; {advice}")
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
        if limit and capacity is None:
            capacities.append(_converted(Amounts(group[0].column, [*sides[0], *sides[1]], unit), limit, notices))
    out, back = (np.array(side, float).reshape(-1, rows).T for side in (delivery, pickup))
    if types := columns.get("type"):
        picked = np.array(collected)[:, None]
        types.require(~(picked & (out > 0) & (back > 0)).any(axis=1), "expected one load for a pickup, not two")
        out, back = out * ~picked, back + out * picked
    unmet = tuple(limit.column for group, limit in zip(groups, limits, strict=False) if not group)
    idle = tuple(load.column for load in loads if not any(load is each for group in groups for each in group))
    return Cargo(
        out, back, np.array(capacities).T.tolist() or None, tuple(names), idle, unmet, tuple(dict.fromkeys(notices))
    )


def _measured_by(units: Column, demands: list[Column]) -> Column:
    """The load that a column of units belongs to: the nearest before it that states none of its own."""
    return min(
        demands, key=lambda load: (bool(load.heading.unit), load.place > units.place, abs(load.place - units.place))
    )


def _limits(
    columns: Mapping[str, Column], notation: Notation, fleet: tuple[Sequence[Column], Notation] | None
) -> list[Amounts]:
    own = [amounts_in(column, notation) for column in all_of(columns, "capacity") if column.filled]
    if fleet and fleet[0] and own:
        raise own[0].column.error(f"the vehicles have capacities too; give {own[0].column.option('ignore')}")
    for column in fleet[0] if fleet else ():
        column.require([not is_blank(cell) for _, cell in column.cells], "expected a capacity, or inf for no limit")
    theirs = each(lambda column: amounts_in(column, fleet[1], blank=math.inf), fleet[0]) if fleet else []
    for one, other in itertools.combinations(theirs, 2):
        if _measure(one) == _measure(other):
            cause = f"columns {one.column} and {other.column} both give the capacity in one kind of unit"
            raise other.column.error(f"{cause}; to go by {one.column} alone, give {other.column.option('ignore')}")
    return theirs or [attrs.evolve(limit, values=[single(limit.column, limit.values) or 0]) for limit in own]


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
    found = [load for load in group if load.column.meaning == meaning]
    if len(found) > 1:
        cause = f"columns {found[0].column} and {found[1].column} both give the {meaning}"
        raise found[1].column.error(f"{cause}; give {found[1].column.option('ignore')}")
    for load in found:
        if (factor := ratio(load.unit or unit, unit) if unit else 1) is None:
            raise load.column.error(f"{load}, which cannot be converted to {unit and unit.name}")
        return [scale(value, factor) for value in load.values]  # type: ignore[arg-type]
    return None


def _converted(load: Amounts, limit: Amounts, notices: list[str]) -> list[float]:
    """The capacities in the unit of the load. The largest shows whether a missing unit is likely the same."""
    finite = [value for value in limit.values if value < math.inf]
    notices += filter(None, [reconciled(load, limit, max(finite))[1]] if finite else [])
    factor = ratio(limit.unit, load.unit) if limit.unit and load.unit else None
    converted = [scale(value, factor) if factor else value for value in limit.values]
    least = min(filter(None, load.values), default=0)
    rows = zip(converted, limit.column.cells, strict=False)
    if tiny := [cell for value, cell in rows if value < least and GROUPED.fullmatch(cell[1])]:
        raise limit.column.refusal("expected a capacity that fits some stop", tiny, "leave out a mark of thousands")
    return converted
