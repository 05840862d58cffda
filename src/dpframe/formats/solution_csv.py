"""A solution as a table, with a row for each node of each route, and one for each stop that is left out."""

from __future__ import annotations

import csv
import io
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dpframe.formats.csv_cells import find_header, header_words
from dpframe.formats.itinerary import titled
from dpframe.formats.nodes import file_ids
from dpframe.formats.solution_parts import Choice, Listing, Walk, index_of_ids, nodes_in
from dpframe.formats.timetable import moments_of, spell_time
from dpframe.model.instance import Instance
from dpframe.model.moves import Moves
from dpframe.model.result import Routes
from dpframe.model.text import Text

Details = Mapping[str, Sequence[Sequence[float]]]

UNSERVED = "unserved"
"""Stands in the column of routes."""
_FORMULAS = ("=", "+", "-", "@")


def format_csv(
    instance: Instance, routes: Routes, details: Details, moves: Moves, reasons: Mapping[int, str] | None = None
) -> str:
    ids, names, buffer = file_ids(instance, first=0), instance.names, io.StringIO()
    vehicles = moves.vehicles(routes)
    cells = [_cells(instance, route, {k: v[index] for k, v in details.items()}) for index, route in enumerate(routes)]
    optional = {
        "name": names,
        "vehicle": moves.fleet(),
        "vehicle name": instance.vehicle_names,
        "kind": not moves.usual,
    }
    titles = [
        *filter(optional.get, optional),
        *map(_as_text, cells[0] if cells else details),
        *["reason"] * bool(reasons),
    ]
    header, writer = ["route", "stop", "id", *titles], csv.writer(buffer, lineterminator="\n")
    writer.writerow(header)

    def called(node: int) -> list[object]:
        return [ids[node], _as_text(names[node])] if names else [ids[node]]

    for index, route in enumerate(routes):
        whose: list[object] = [*vehicles[index : index + 1]]
        whose += [_as_text(instance.vehicle_names[vehicles[index]])] if instance.vehicle_names else []
        for stop, (node, kind) in enumerate(zip(route, moves.kind_names(route), strict=True)):
            values = [*[_as_text(kind or "")] * (not moves.usual), *(column[stop] for column in cells[index].values())]
            writer.writerow([index + 1, stop, *called(node), *whose, *values, *[""] * bool(reasons)])
    for node in moves.unserved(routes) if moves.optional else ():
        row, reason = [UNSERVED, "", *called(node)], [_as_text(reasons.get(node, ""))] if reasons else []
        writer.writerow(row + [""] * (len(header) - len(row) - len(reason)) + reason)
    content = buffer.getvalue()
    # Excel takes UTF-8 for a code page unless it begins with a byte-order mark.
    return content if content.isascii() else f"\ufeff{content}"


def _cells(instance: Instance, route: Sequence[int], details: Mapping[str, Sequence[float]]) -> dict[str, list[str]]:
    """Times on a clock get columns of their own. Where they only spell the problem's timetable, they replace it."""
    moments = moments_of(instance, route, details) if instance.clock else {}
    kept = {name: column for name, column in details.items() if name not in moments or "departure" not in details}
    numbers = {
        name: [f"{value:.15g}" for value in column] for name, column in titled(kept, instance.load_names).items()
    }
    return numbers | {
        f"{name} time": ["" if time is None else spell_time(instance, time) for time in column]
        for name, column in moments.items()
    }


def _as_text(cell: str) -> str:
    """A leading apostrophe stops a spreadsheet from running a name as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(_FORMULAS) else cell


def _from_text(cell: str) -> str:
    return cell[1:] if cell == _as_text(cell[1:]) else cell


class _Visit(NamedTuple):
    place: list[float]
    """The route, and the position in it if the file has one."""
    node: int
    vehicle: float | None
    line: int


def read_csv(text: Text, instance: Instance, moves: Moves) -> Listing | None:
    def names(cells: list[str]) -> list[str]:
        return ["".join(header_words(cell)) for cell in cells]

    found = find_header(text, lambda cells: {"route", "id"} <= set(names(cells)))
    if found is None:
        return None
    _, (_, header), body = found
    titles, node_of, differ = names(header), index_of_ids(instance, first=0), bool(moves.fleet())
    wanted = [name for name in ("route", "stop", "id") if name in titles]
    visits, choices, rows = [], [], list(body)
    if not rows:
        raise text.error("the file holds no routes, and no stops that are left out")
    for number, cells in rows:
        # Reversed, so that a problem's own column does not displace one of ours that has its title.
        row = dict(reversed(list(zip(titles, cells, strict=False))))
        if row.get("route", "").lower() == UNSERVED:
            continue
        if moves.optional and row.get("route", "")[:1].isalpha():
            raise text.error(f"expected a route's number or {UNSERVED!r}, got {row['route'][:40]!r}", number)
        line = number, " ".join(row[name] for name in wanted if name in row)
        *place, _ = text.table([line], wanted)[0].tolist()
        node = nodes_in(text, (number, line[1].split()[-1]), node_of)[0]
        named = differ and row.get("vehicle")
        vehicle = text.table([(number, row["vehicle"])], ["vehicle"]).item() if named else None
        visits.append(_Visit(place, node, vehicle, number))
        if row.get("kind"):
            choices.append(Choice(node, _from_text(row["kind"]), number))
    # The rows may have been sorted in a spreadsheet.
    visits.sort(key=lambda visit: visit.place)
    walks = [_walk(text, list(group)) for _, group in itertools.groupby(visits, lambda visit: visit.place[0])]
    return Listing(walks, None, choices)


def _walk(text: Text, visits: list[_Visit]) -> Walk:
    first = next((visit.vehicle for visit in visits if visit.vehicle is not None), None)
    for (route, *_), _, vehicle, line in visits:
        if vehicle not in (None, first):
            raise text.error(f"route {route:.15g} has two vehicles, {first:.15g} and {vehicle:.15g}", line)
    return Walk([visit.node for visit in visits], visits[0].line, first)
