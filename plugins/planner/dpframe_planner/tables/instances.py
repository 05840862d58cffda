"""Makes an instance of a day: a plain one where its fields say it all, and otherwise one of records."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from dpframe import Instance
from dpframe.io import Origin, SetAside, Source
from dpframe_planner.tables.cells.times import ALWAYS
from dpframe_planner.tables.day import Day
from dpframe_planner.tables.fleet.columns import FIELDS
from dpframe_planner.tables.headers.units import Unit
from dpframe_planner.tables.roads.travel import USUAL_SPEED, read_travel
from dpframe_planner.tables.stops.columns import all_of
from dpframe_planner.tables.stops.orders import listed
from dpframe_vrp import Depot, Stop, Vehicle, with_records

T = TypeVar("T")
Windows = tuple[tuple[float, float], ...]

_PLAIN_FLEET = {"id", "name", "count", "capacity", "start", "date", "remark"}
"""What an instance can say of its vehicles without records, if they are all alike."""
_FIELDS = {"demand": "delivery", "skills": "skills"} | dict.fromkeys(("pickup", "type"), "pickup")
_FIELDS |= dict.fromkeys(("shipment", "destination"), "deliver_at")
_FIELDS |= {f"{part}{number}": "windows" for part in ("earliest", "latest", "window") for number in ("", "2")}
"""By the meaning of a column of the stops, the field that it fills."""


def instance_of(day: Day, source: Source, speed: float | None) -> Instance:
    table, fleet, times, tables = day.table, day.fleet, day.times, day.tables
    sites, (_, own_ids, names) = day.sites, day.sites.identities
    roads, unit = read_travel(sites, tables.matrices, times, day.order, source.rounding.replace("auto", "exact"), speed)
    day.own.require_alike_units(unit, day.loads.names)
    # Ids that are not whole numbers serve as names.
    named = table.cells("name") if "name" in table.columns or day.numbers else day.own_ids or table.cells("name")
    count = table.columns.get("vehicles")
    remarks = [*table.spare, *all_of(table.columns, "shipment"), *table.grid.own]
    service, windows = times.lengths.get("window"), times.spans.get("window")
    lines = _by_node(day, table.lines, table.lines[0])
    instance = roads.evolve(
        vehicles=count.single(count.wholes(table.notation, least=1)) if count and count.filled else None,
        service=None if service is None else service[day.order],
        windows=None if windows is None else windows[day.order],
        clock="min" if times.on_a_clock else "",
        first_day=times.first_day,
        ids=_by_node(day, day.ids, 0),
        names=_by_node(day, [*named, *names], "") if sites.added or any(named) else None,
        order_ids=_by_node(day, [*day.own_ids, *own_ids], "") if day.own_ids else None,
        numbered_by_row=day.numbers is None,
        remarks={each.title: list(_by_node(day, each.texts, "")) for each in remarks if each is not table.id_column},
        set_aside=tuple(_set_aside(day)),
        extras=day.own.extras,
        sections=day.own.sections,
        origin=Origin(table.text.name, dict.fromkeys(["nodes", *day.own.of("node", 0)], lines)),
    )
    speed = None if "durations" in tables.matrices else speed or USUAL_SPEED
    instance = _with_loads(day, instance, source) if _is_plain(day) else _with_records(day, instance, unit, speed)
    others = (notice for each in (roads, day.loads, day.depots, fleet, day.own) if each for notice in each.notices)
    return instance.evolve(notices=(*day.notices(), *others))


def _by_node(day: Day, values: Sequence[T], blank: T) -> tuple[T, ...]:
    """From values by row. The depots that were added may lack theirs."""
    return tuple(values[row] if row < len(values) else blank for row in day.order)


def _set_aside(day: Day) -> Iterator[SetAside]:
    for table in (day.table, day.fleet, day.depot_table):
        yield from table.grid.set_aside if table else ()
    idle = [column for column in day.table.unused if column.meaning == "demand" and column.filled]
    for column in (*idle, *day.loads.idle):
        yield SetAside("column", "", column.label, "no capacity limits it")
    yield from day.tables.set_aside


def _is_plain(day: Day) -> bool:
    """A table of vehicles is for ``Vrp``, unless another problem is chosen."""
    if day.asks_for_more or day.fleet is None:
        return not day.asks_for_more
    alike = len(np.unique(day.loads.capacity)) < 2 and len(day.depots.rows) == 1 and not day.ties
    return day.declared.wants_plain_instance and alike and {*day.fleet.columns} <= _PLAIN_FLEET


def _with_loads(day: Day, instance: Instance, source: Source) -> Instance:
    loads, rows = day.loads, [0]
    if day.fleet:
        counts = day.fleet.counts(instance.size - 1)
        rows = [row for row, count in enumerate(counts) for _ in range(count)]
        most = source.vehicles or instance.vehicles or len(rows)
        if len(rows) < min(most, instance.size - 1):
            cause = f"expected at least the {most} vehicles that are asked for, got {len(rows)}"
            raise day.fleet.grid.text.error(cause)
        names = dict(enumerate(day.fleet.identities(counts)[0].values(), 1))
        instance = instance.evolve(vehicles=most, vehicle_names=names, fleet_numbered_by_row=True)
    return instance.evolve(
        demand=np.array(_by_node(day, loads.delivery[:, 0].tolist(), 0)) if loads.names else None,
        capacity=loads.capacity.flat[0] if loads.capacity.size else None,
        extras={**instance.extras, **day.own.columns("node", day.order), **day.own.columns("vehicle", rows)},
    )


def _with_records(day: Day, instance: Instance, unit: Unit | None, speed: float | None) -> Instance:
    spans = [day.times.spans[name].tolist() for name in ("window", "window2") if name in day.times.spans]
    given = [tuple(tuple(span[row]) for span in spans) for row in range(instance.size)]
    # A blank window is none, so the second takes the place of a blank first.
    windows = [tuple(span for span in own if span != ALWAYS) or own[:1] for own in given]
    service = day.times.lengths.get("window", np.zeros(instance.size)).tolist()
    nodes, bases = list(_nodes(day, instance, windows, service)), list(_bases(day, windows, service))
    instance = instance.evolve(load_names=day.loads.names)
    if day.fleet is None:
        return with_records(instance, nodes, [Vehicle(count=None, **bases[0])], stated=_stated(day))
    traits = day.fleet.traits(bases, day.times, unit, speed)
    return day.fleet.added_to(instance, nodes, traits, day.ties, _stated(day))


def _stated(day: Day) -> set[str]:
    """The fields of the records that the tables have columns for. See ``Vrp.stated``."""
    fields = {"start", *(field for meaning, field in _FIELDS.items() if meaning in day.table.columns)}
    fields |= {"skills"} if day.ties else set()
    if day.fleet:
        meanings = {str(column.meaning) for column in day.fleet.grid.columns}
        fields |= {"id", *(FIELDS[meaning] for meaning in meanings & FIELDS.keys())}
        fields |= {"hours"} if any(meaning.startswith("shift") for meaning in meanings) else set()
    return fields


def _nodes(day: Day, instance: Instance, windows: list[Windows], service: list[float]) -> Iterator[Depot | Stop]:
    """Each stop has a priority, so a day that cannot be done in full still gets a plan."""
    points = [None] * instance.size if instance.coordinates is None else instance.coordinates.tolist()
    skills = [listed(cell) for cell in day.table.cells("skills")] + [[] for _ in day.sites.added]
    deliveries, pickups, targets = day.loads.delivery.tolist(), day.loads.pickup.tolist(), dict(day.pairs)
    for row, at in zip(day.order, points, strict=True):
        if row not in day.depots.rows:
            yield Stop(
                at,
                delivery=deliveries[row] if any(deliveries[row]) else (),
                pickup=pickups[row] if any(pickups[row]) else (),
                deliver_at=day.node_of[targets[row]] if row in targets else None,
                service=service[row],
                windows=windows[row],
                skills=frozenset([*skills[row], *(tie.needs[row] for tie in day.ties if tie.needs and tie.needs[row])]),
                priority=day.priorities[row],
                data=day.own.of("node", row),
            )
        elif service[row] and day.fleet is None:
            raise day.sites.blames[row]("a service time at the depot needs a table of vehicles; write 0")
        elif len(windows[row]) > 1:
            raise day.sites.blames[row]("this is a depot, so expected no second window there")
        elif skills[row] and skills.count(skills[row]) < len(skills):
            # Skills that are filled down the whole column mean the stops.
            raise day.sites.blames[row]("this is a depot, so expected no skills there")
        else:
            yield Depot(at, service=service[row], data=day.own.of("node", row))


def _bases(day: Day, windows: list[Windows], service: list[float]) -> Iterator[dict[str, Any]]:
    """For each row of the vehicles, the fields that follow from its depots, the loads and its own data."""
    capacities, hours = day.loads.capacity, {row: (windows[row] or [ALWAYS])[0] for row in day.depots.rows}
    for row, (start, end) in enumerate(zip(day.depots.starts, day.depots.ends, strict=True)):
        yield {
            "start": day.node_of[start],
            "end": None if end is None else day.node_of[end],
            # An open route keeps to no depot's closing time, as it never gets there.
            "hours": (hours[start][0], math.inf if end is None else hours[end][1]),
            "loading": service[start],
            "capacity": capacities[row % len(capacities)] if capacities.size else (),
            "data": day.own.of("vehicle", row),
        }
