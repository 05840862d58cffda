"""The data that a subclass of ``Vrp`` declares for nodes and for vehicles, on its way from records to fields.

A field for vehicles has the row of vehicle i at i - 1, as a VRPLIB file gives it. Where the ids are too great for
that, it has a row for each record.
"""

import functools
from collections.abc import Callable, Collection, Sequence
from typing import Any

import attrs

from dpframe import InputError, Section, as_field, sections_of
from dpframe_vrp.dialect import SECTIONS
from dpframe_vrp.fleet import MOST_ROWS, Nodes, numbered
from dpframe_vrp.records import Depot, Stop, Vehicle, as_nodes, as_vehicles
from dpframe_vrp.values import as_lists

IN_FIELD = ...
"""A record has this in place of a value that an instance has moved to its extras."""


def sections_with_fields(problem: type[Any]) -> list[Section]:
    """Those of a subclass that records can fill. One that it declares just as ``Vrp`` does is its own all the same."""
    fields, usual = attrs.fields_dict(problem), set(map(id, SECTIONS))
    sections = (each for each in sections_of(problem) if each.per in ("node", "vehicle") and id(each) not in usual)
    return [section for section in sections if section.name in fields and fields[section.name].init]


def columns_of(sections: Sequence[Section], nodes: Nodes, vehicles: Sequence[Vehicle]) -> dict[str, Any]:
    """The value of each section that a record gives, as ``Instance.extras`` has it. Any other data is refused."""
    columns, node_of = {}, {node: node for node in range(len(nodes))}
    for per, records in (("node", nodes), ("vehicle", vehicles)):
        declared = {section.name: section for section in sections if section.per == per}
        for place, record in enumerate(records):
            if unknown := sorted(record.data.keys() - declared.keys()):
                advice = f'a subclass of Vrp needs that field, and dpframe.Section({unknown[0]!r}, per="{per}")'
                raise InputError(f"{per}s[{place}] has data that the problem does not honour, {unknown[0]}; {advice}")
        for name, section in declared.items():
            if any(record.data.get(name) not in (None, IN_FIELD) for record in records):
                rows = [_row(section, record, place, node_of) for place, record in enumerate(records)]
                by_row = [rows[place] for place in record_of_each_row(nodes, vehicles)] if per == "vehicle" else rows
                columns[name] = section.column(by_row)
    return columns


def _row(section: Section, record: Depot | Stop | Vehicle, place: int, node_of: dict[int, int]) -> Any:
    if record.data.get(section.name) is IN_FIELD:
        raise InputError(f"{section.per}s[{place}] was read from a file, so give all of {section.name} as an argument")
    convert = section.convert if isinstance(record, Depot) else section.filled
    try:
        return convert(record.data.get(section.name), node_of)
    except InputError as error:
        raise InputError(f"{section.per}s[{place}]: {error}") from None


def _rows_needed(ids: Collection[int]) -> int:
    """That of a vehicle 0 is the last, where -1 leads."""
    return max(ids, default=0) + (0 in ids)


def record_of_each_row(nodes: Nodes, vehicles: Sequence[Vehicle]) -> list[int]:
    """The first record stands in where no vehicle has the id."""
    places = numbered(nodes, vehicles)
    if (length := _rows_needed(places)) > MOST_ROWS:
        return list(range(len(vehicles)))
    rows = [0] * length
    for id_, place in places.items():
        rows[id_ - 1] = place
    return rows


def by_id(name: str, field: Any, nodes: Nodes, vehicles: Sequence[Vehicle]) -> dict[int, Any]:
    """Each vehicle's row of a field. An argument may also follow the order of the records, if that is unambiguous."""
    rows, places = as_lists(field), numbered(nodes, vehicles)
    if not isinstance(rows, list):
        return dict.fromkeys(places, rows)
    if rows and rows.count(rows[0]) == len(rows):
        return dict.fromkeys(places, rows[0])
    orders = (
        (len(rows) >= _rows_needed(places), [id_ - 1 for id_ in places]),
        (len(rows) == len(vehicles), places.values()),
        (len(rows) == len(places), range(len(places))),
    )
    readings = [[rows[row] for row in order] for fits, order in orders if fits]
    if not readings:
        raise InputError(f"expected {name} to have a row for each of the {len(places)} vehicles, got {len(rows)}")
    if readings.count(readings[0]) < len(readings) and not any(name in vehicle.data for vehicle in vehicles):
        cause = f"the rows of {name} may go by the vehicles' ids or by their order"
        raise InputError(f"{cause}; give each its own, as Vehicle(data={{{name!r}: ...}})")
    return dict(zip(places, readings[0], strict=True))


def filling_fields(init: Callable[..., None]) -> Callable[..., None]:
    """The records' data becomes arguments, so that it meets its fields' converters and they need have no default."""

    @functools.wraps(init)
    def filled(problem: Any, *listed: Any, **named: Any) -> None:
        if sections := sections_with_fields(type(problem)):
            given = dict(zip(("nodes", "vehicles"), listed, strict=False))
            given |= {name: named.pop(name) for name in ("nodes", "vehicles") if name in named}
            nodes, vehicles = as_nodes(given.get("nodes")), as_vehicles(given.get("vehicles"))
            listed = (nodes, vehicles, *listed[2:])
            for name, column in columns_of(sections, nodes, vehicles).items():
                named[name] = _argument(attrs.fields_dict(type(problem))[name], named.get(name), as_field(column))
        init(problem, *listed, **named)

    return filled


def _argument(field: Any, given: Any, column: Any) -> Any:
    """``attrs.evolve`` gives both the records and the converted field, which must then agree."""
    if given is None:
        return column
    is_plain = field.converter and not isinstance(field.converter, attrs.Converter)
    if as_lists(given) not in (as_lists(column), is_plain and as_lists(field.converter(column))):
        advice = f"to use the records, give {field.name}=None"
        raise InputError(f"the records' data and the argument {field.name} differ; {advice}")
    return given
