"""The data that a subclass of ``Vrp`` declares for nodes and for vehicles, on its way from records to fields.

A field for vehicles has the row of vehicle i at i - 1, as a VRPLIB file gives it. If it is too short for that, it has
a row for each record, or one for all.
"""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from dpframe import InputError, Section, as_field, sections_of
from dpframe_vrp.dialect import SECTIONS
from dpframe_vrp.fleet import MOST_ROWS, numbered
from dpframe_vrp.records import Depot, Stop, Vehicle, as_nodes, as_vehicles
from dpframe_vrp.values import as_lists

Nodes = Sequence[Depot | Stop]


def sections_with_fields(problem: type[Any]) -> list[Section]:
    """Those of a subclass that records can fill."""
    fields = attrs.fields_dict(problem)
    sections = [section for section in sections_of(problem) if section.name in fields and fields[section.name].init]
    return [*own_sections(sections, "node").values(), *own_sections(sections, "vehicle").values()]


def own_sections(sections: Iterable[Section], per: str) -> dict[str, Section]:
    return {section.name: section for section in sections if section.per == per and section not in SECTIONS}


def refuse_undeclared(sections: Sequence[Section], nodes: Nodes, vehicles: Sequence[Vehicle]) -> None:
    for per, records in (("node", nodes), ("vehicle", vehicles)):
        declared = own_sections(sections, per)
        for place, record in enumerate(records):
            if unknown := sorted(record.data.keys() - declared.keys()):
                advice = f'a subclass of Vrp needs that field, and dpframe.Section({unknown[0]!r}, per="{per}")'
                raise InputError(f"{per}s[{place}] has data that the problem does not honour, {unknown[0]}; {advice}")


def columns_of(sections: Sequence[Section], nodes: Nodes, vehicles: Sequence[Vehicle]) -> dict[str, Any]:
    """The value of each section that a record gives, as ``Instance.extras`` has it."""
    refuse_undeclared(sections, nodes, vehicles)
    columns, depots = {}, {node for node, record in enumerate(nodes) if isinstance(record, Depot)}
    for per, records in (("node", nodes), ("vehicle", vehicles)):
        for name, section in own_sections(sections, per).items():
            if any(record.data.get(name) is not None for record in records):
                rows = [_row(section, record, place, len(nodes)) for place, record in enumerate(records)]
                by_row = [rows[place] for place in record_of_each_row(nodes, vehicles)] if per == "vehicle" else rows
                columns[name] = section.column(by_row, depots)
    return columns


def _row(section: Section, record: Depot | Stop | Vehicle, place: int, size: int) -> Any:
    culprit = f"{section.per}s[{place}]"
    try:
        row = section.convert(record.data.get(section.name))
    except InputError as error:
        raise InputError(f"{culprit}: {error}") from None
    if row is None and section.blank is None and not isinstance(record, Depot):
        raise InputError(f"{culprit}: expected {section.expected} for {section.name}, got nothing")
    if row is not None and section.holds == "node" and np.any(np.greater_equal(row, size)):
        raise InputError(f"{culprit}: {section.name} names node {row}, but nodes run from 0 to {size - 1}")
    return row


def _numbered(nodes: Nodes, vehicles: Sequence[Vehicle]) -> tuple[dict[int, int], int]:
    """Also the rows that the ids need. That of a vehicle 0 is the last, where -1 leads."""
    places = numbered(vehicles, sum(isinstance(node, Stop) for node in nodes), in_full=True)
    return places, max(places, default=0) + (0 in places)


def record_of_each_row(nodes: Nodes, vehicles: Sequence[Vehicle]) -> list[int]:
    """The first record stands in where no vehicle has the id."""
    places, length = _numbered(nodes, vehicles)
    if length > MOST_ROWS:
        return list(range(len(vehicles)))
    rows = [0] * length
    for id_, place in places.items():
        rows[id_ - 1] = place
    return rows


def by_id(name: str, field: Any, nodes: Nodes, vehicles: Sequence[Vehicle]) -> dict[int, Any]:
    """Each vehicle's row of a field."""
    rows, (places, length) = as_lists(field), _numbered(nodes, vehicles)
    if not isinstance(rows, list):
        return dict.fromkeys(places, rows)
    if len(rows) >= length:
        return {id_: rows[id_ - 1] for id_ in places}
    if len(rows) == len(vehicles):
        return {id_: rows[place] for id_, place in places.items()}
    if rows and rows.count(rows[0]) == len(rows):
        return dict.fromkeys(places, rows[0])
    raise InputError(f"expected {name} to have a row for each of the {len(places)} vehicles, got {len(rows)}")


def filling_fields(init: Callable[..., None]) -> Callable[..., None]:
    """The records' data becomes arguments, so that it meets its fields' converters and they need have no default."""

    @functools.wraps(init)
    def filled(problem: Any, *listed: Any, **named: Any) -> None:
        if sections := sections_with_fields(type(problem)):
            given = dict(zip(("nodes", "vehicles"), listed, strict=False))
            given |= {name: named.pop(name) for name in ("nodes", "vehicles") if name in named}
            nodes, vehicles = as_nodes(given.get("nodes")), as_vehicles(given.get("vehicles"))
            listed, named = (nodes, vehicles, *listed[2:]), _with_columns(named, columns_of(sections, nodes, vehicles))
        init(problem, *listed, **named)

    return filled


def _with_columns(arguments: Mapping[str, Any], columns: Mapping[str, Any]) -> dict[str, Any]:
    """``attrs.evolve`` gives both the records and the field, which must then agree."""
    filled = dict(arguments)
    for name, column in columns.items():
        if filled.get(name) is None:
            filled[name] = as_field(column)
        elif as_lists(filled[name]) != as_lists(column):
            raise InputError(f"the records' data and the argument {name} differ; to use the records, give {name}=None")
    return filled
