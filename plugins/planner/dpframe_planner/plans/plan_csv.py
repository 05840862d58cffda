"""A solution as a table, with a row for each node of each route, and one for each stop that is left out."""

import collections
import csv
import io
import itertools
import re

from dpframe import Instance, Result, Text
from dpframe.io import Choice, File, Label, Listing, Moves, Solution, Walk, titled
from dpframe_planner.plans.labels import ids_are_numbers, plain, saved_labels, saved_vehicles, shown_ids
from dpframe_planner.plans.times import spelled_moments
from dpframe_planner.tables.cells.rows import find_header, header_words

UNSERVED = "unserved"
"""Stands in the column of routes."""
LEADING = ("route", "stop", "id")
"""The titles with which every such file begins."""
_TYPED_TITLES = {*LEADING, "name", "vehicle", "vehiclename", "kind"}
_OUR_TITLES = {*_TYPED_TITLES, "reason", "node", "key", "vehiclekey"}
_ORDERS_TITLES = {"x", "y", "lat", "lon", "lng", "latitude", "longitude", "demand", "quantity", "qty"}
_DETAIL = re.compile(r"([-+]?(\d[-+\d.,e]*|inf|nan))?", re.IGNORECASE)
_FORMULAS = ("=", "+", "-", "@")


def format_csv(solution: Solution) -> str:
    instance, routes, moves = solution.instance, solution.routes, solution.moves
    details, reasons = solution.result.details, solution.reasons
    ids, labels, buffer = shown_ids(instance), saved_labels(instance), io.StringIO()
    vehicles, drivers = moves.vehicles(routes), saved_vehicles(instance)
    cells = [_cells(instance, solution.result, index) for index in range(len(routes))]
    before = {
        "name": instance.names,
        "vehicle": moves.fleet(),
        "vehicle name": instance.vehicle_names,
        "kind": not moves.usual,
    }
    after = {
        "reason": reasons,
        "node": not ids_are_numbers(instance),
        "key": any(label.key for label in labels),
        "vehicle key": any(drivers[id_].key for id_ in vehicles if drivers),
    }
    own, first, last = list(cells[0] if cells else details), [*filter(before.get, before)], [*filter(after.get, after)]
    writer = csv.writer(buffer, lineterminator="\n")

    def write(node: int, row: dict[str, object], numbers: list[str]) -> None:
        label = labels[node]
        row |= {"id": ids[node], "name": label.name, "node": label.number, "key": label.key}
        texts = {title: _as_text(cell) if isinstance(cell, str) else cell for title, cell in row.items()}
        writer.writerow([*map(texts.get, [*LEADING, *first]), *numbers, *map(texts.get, last)])

    writer.writerow([*LEADING, *first, *map(_as_text, own), *last])
    for index, route in enumerate(routes):
        whose: dict[str, object] = {"route": index + 1, "vehicle": vehicles[index] if vehicles else None}
        if vehicles and drivers:
            whose |= {"vehicle name": drivers[vehicles[index]].name, "vehicle key": drivers[vehicles[index]].key}
        for stop, (node, kind) in enumerate(zip(route, moves.kind_names(route), strict=True)):
            write(node, whose | {"stop": stop, "kind": kind}, [column[stop] for column in cells[index].values()])
    if moves.optional:
        for node in moves.unserved(routes):
            write(node, {"route": UNSERVED, "reason": reasons.get(node)}, [""] * len(own))
    content = buffer.getvalue()
    # Excel takes UTF-8 for a code page unless it begins with a byte-order mark.
    return content if content.isascii() else f"\ufeff{content}"


def _cells(instance: Instance, result: Result, route: int) -> dict[str, list[str]]:
    """Times on a clock get columns of their own. Where they only spell the problem's timetable, they replace it."""
    details, times = result.details, spelled_moments(instance, result, route)
    kept = {name: column[route] for name, column in details.items() if name not in times or "departure" not in details}
    cells = {name: [f"{value:.15g}" for value in column] for name, column in titled(kept, instance.load_names).items()}
    return cells | {f"{name} time": [time or "" for time in column] for name, column in times.items()}


def _as_text(cell: str) -> str:
    """A leading apostrophe stops a spreadsheet from running a name as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(_FORMULAS) else cell


def _from_text(cell: str) -> str:
    return cell[1:] if cell == _as_text(cell[1:]) else cell


def plan_rows(text: Text) -> tuple[list[str], list[tuple[int, dict[str, str]]]] | None:
    """The titles, and each row by title with its line, if a header has a route and an id."""

    def names(cells: list[str]) -> list[str]:
        return ["".join(header_words(cell)) for cell in cells]

    found = find_header(text, lambda cells: {"route", "id"} <= set(names(cells)))
    if found is None:
        return None
    _, (_, header), body = found
    titles = names(header)
    # Reversed, so that a problem's own column does not displace one of ours that has its title.
    return titles, [(line, dict(reversed(list(zip(titles, cells, strict=False))))) for line, cells in body]


def read_csv(text: Text, instance: Instance, moves: Moves) -> Listing | None:
    if (found := plan_rows(text)) is None:
        return None
    titles, rows = found
    if not rows:
        raise text.error("the file holds no routes, and no stops that are left out")
    node_of = {int(id_): node for node, id_ in enumerate(instance.ids or range(instance.size))}
    labels = _labels(titles, [row for _, row in rows], instance) if instance.is_labelled else None
    roster = {label: index for index, label in enumerate(dict.fromkeys(labels or ()))}
    wanted = [name for name in LEADING if name in titles and not (labels and name == "id")]
    visits, choices, differ = [], [], bool(moves.fleet())
    for index, (number, row) in enumerate(rows):
        listed = roster[labels[index]] if labels else None
        if row.get("route", "").lower() == UNSERVED:
            continue
        if moves.optional and row.get("route", "")[:1].isalpha():
            raise text.error(f"expected a route's number or {UNSERVED!r}, got {row['route'][:40]!r}", number)
        cells = " ".join(row[name] for name in wanted if name in row)
        place = text.table([(number, cells)], wanted)[0].tolist()
        if labels and labels[index] == Label():
            raise text.error("expected an id or a name", number)
        if listed is None:
            *place, id_ = place
            if (listed := node_of.get(id_)) is None:
                known = f"{min(node_of)} to {max(node_of)}"
                raise text.error(f"expected a node of the instance ({known}), got {id_:.15g}", number)
        vehicle, driver = _vehicle(text, number, row, instance) if differ else (None, None)
        visits.append((place, Walk([listed], number, vehicle, driver)))
        if row.get("kind"):
            choices.append(Choice(listed, _from_text(row["kind"]), number))
    # The rows may have been sorted in a spreadsheet.
    visits.sort(key=lambda visit: visit[0])
    routes = itertools.groupby(visits, lambda visit: visit[0][0])
    walks = [_joined(text, route, [walk for _, walk in group]) for route, group in routes]
    return Listing(walks, None, choices, list(roster) or None, complete="stop" in titles, editable=True)


def _labels(titles: list[str], rows: list[dict[str, str]], instance: Instance) -> list[Label]:
    """Beside a column ``node``, an id is the order's own. Without one, whole numbers may be rows too."""
    ids, names, keys = ([_from_text(row.get(title, "")) for row in rows] for title in ("id", "name", "key"))
    padded = instance.order_ids and any(re.match("0[0-9]", id_) for id_ in ids)
    if "node" not in titles and not padded and all(_whole(id_) is not None for id_ in ids if id_):
        return list(map(Label, map(_whole, ids), [""] * len(ids), names, keys))
    if not instance.order_ids:
        ids, names = [""] * len(ids), [name or id_ for name, id_ in zip(names, ids, strict=True)]
    return list(map(Label, (_whole(row.get("node", "")) for row in rows), ids, names, keys))


def _whole(cell: str) -> int | None:
    return int(number) if re.fullmatch("[0-9]+", number := plain(cell[:40])) else None


def _vehicle(text: Text, line: int, row: dict[str, str], instance: Instance) -> tuple[float | None, Label | None]:
    """Its number, and its label if it has a name, which may stand in either column."""
    cell, name = row.get("vehicle", ""), _from_text(row.get("vehiclename", ""))
    if instance.vehicle_names and (name or (cell and _whole(cell) is None)):
        return _whole(cell), Label(_whole(cell), name=name or _from_text(cell), key=row.get("vehiclekey", ""))
    return text.table([(line, cell)], ["vehicle"]).item() if cell else None, None


def _joined(text: Text, route: float, visits: list[Walk]) -> Walk:
    """Each of the ``visits`` is one row."""
    driver = next((visit.driver for visit in visits if visit.driver), None)
    first = next((visit.vehicle for visit in visits if visit.vehicle is not None), None)
    for _, line, vehicle, other in visits:
        if driver and other and plain(other.name) != plain(driver.name):
            raise text.error(f"route {route:.15g} has two vehicles, {driver.name} and {other.name}", line)
        if vehicle not in (None, first):
            raise text.error(f"route {route:.15g} has two vehicles, {first:.15g} and {vehicle:.15g}", line)
    return Walk([visit.nodes[0] for visit in visits], visits[0].line, first, driver)


def is_table_of_routes(file: File) -> bool:
    """A table of orders may have the columns ``route``, ``stop`` and ``id`` too."""
    if (found := plan_rows(file.text)) is None:
        return False
    titles, rows = found
    routes = collections.defaultdict(list)
    for _, row in rows:
        routes[row.get("route", "").lower()].append(row)
    routes.pop(UNSERVED, None)
    if _ORDERS_TITLES & set(titles) or not all(map(str.isdigit, routes)):
        return False
    typed = set(titles) - {""} <= _TYPED_TITLES
    if typed and routes and all(1 < _calls_at_start(route) < len(route) for route in routes.values()):
        return True
    details = [title for title in titles if title not in _OUR_TITLES and not title.endswith("time")]
    numeric = all(_DETAIL.fullmatch(row.get(title, "")) for _, row in rows for title in details)
    return tuple(titles[:3]) == LEADING and numeric and all(map(_is_our_route, routes.values()))


def _calls_at_start(rows: list[dict[str, str]]) -> int:
    start = next((row for row in rows if row.get("stop") == "0"), rows[0])
    return [row.get("id") for row in rows].count(start.get("id"))


def _is_our_route(rows: list[dict[str, str]]) -> bool:
    """It begins with stop 0, which no move leads to. Only with kinds of move may it end elsewhere."""
    begins = any(row.get("stop") == "0" and not row.get("kind") for row in rows)
    return begins and (_calls_at_start(rows) > 1 or any(row.get("kind") for row in rows))
