"""Results as text for a terminal."""

import collections
import itertools
import math
import shutil
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from rich.cells import cell_len

from dpframe.cli.display.output import printable
from dpframe.io.solutions.records import Record, titled
from dpframe.model.data.instance import Label
from dpframe.model.moves import USUAL_KINDS
from dpframe.model.result import gap_between, spell_gap


def number(value: float | None) -> str:
    return "-" if value is None else str(value) if isinstance(value, int) else f"{value:.10g}"


def certified(cost: float | None, bound: float | None) -> str:
    """Nothing without a bound."""
    gap = "" if (share := gap_between(cost, bound)) is None else f", certified gap {spell_gap(share)}"
    return "" if bound is None else f"bound {number(bound)}{gap}"


def describer(paths: Sequence[str]) -> Callable[[Record], str | None]:
    """A table of routes for one instance, and a table of instances for more."""
    if len(paths) == 1:
        return lambda record: None if record["status"] == "error" else describe(record)
    width = max(map(cell_len, ["file", *paths]))
    header = _batch_line(width, "file", "status", "cost", "gap", "routes", "seconds", "rounding", "certified", "")
    headers = iter([header + "\n"])
    return lambda record: next(headers, "") + _batch_row(record, width)


def describe(record: Record) -> str:
    """Everything about one instance, with a table of its routes."""
    status = record["status"] + (" (interrupted)" if record.get("interrupted") else "")
    lines = [f"{record['name'] or record['file']} ({record['plugin']}): {status}"]
    if record["cost"] is not None:
        is_length = math.isclose(record["cost"], math.fsum(filter(None, record.get("lengths", ()))))
        unit = record.get("unit", "") if is_length else ""
        lines[0] += f", cost {number(record['cost'])} {unit}".rstrip()
    lines[0] += _rounding(record)
    if "message" in record:
        lines.append(record["message"])
    if record["status"] != "optimal" and record.get("bound") is not None:
        lines.append(certified(record["cost"], record["bound"]))
    if "gap" in record:
        reference = record["reference"]
        lines.append(f"gap {record['gap']:z.2%} to the cost {number(reference['cost'])} of {reference['file']}")
    if record["cost"] is not None or "partial" in record:
        lines += ["", *_plan(record)]
    lines += _set_aside(record)
    if record["cost"] is not None or record.keys() & {"partial", "set_aside"}:
        lines.append("")
    settings = {key: record[key] for key in ("engine", "policy", "heatmap", "beam_size", "rounds", "seed")}
    used = [f"{key.replace('_', ' ')} {value}" for key, value in settings.items() if value not in (None, "")]
    lines.append(", ".join([f"{record['seconds']:.2f} s", f"{record['states']:,} states", *used]))
    if record.get("reused"):
        lines.append("taken from an earlier run with the same settings")
    return printable("\n".join(lines))


def describe_valid(record: Record) -> str:
    """The verdict of ``verify``, with the plan below it where a list of stops would not say everything."""
    lines = [f"{record['solution']}: valid, cost {number(record['cost'])}{_rounding(record)}"]
    if record.keys() & {"kinds", "unserved", "sequencing"}:
        lines += ["", *_plan(record)]
    return printable("\n".join([*lines, *_set_aside(record)]))


def _width() -> int:
    return shutil.get_terminal_size((120, 0)).columns


def _rounding(record: Record) -> str:
    return "" if record.get("sequencing") else f", rounding {record['rounding']}"


def _plan(record: Record) -> Iterator[str]:
    """The routes of a solution or of a partial plan, and the stops that they leave out."""
    if "partial" in record:
        yield "NO SOLUTION. This is only the best partial plan, which leaves out required stops:"
    if record["routes"] or "partial" in record:
        yield from _route_table(record)
    else:
        yield "no routes"
    if record.get("unserved"):
        yield from ("", *_left_out(record))


def _set_aside(record: Record) -> Iterator[str]:
    """What the plan does not cover, with one entry for all that share a reason."""
    groups = collections.defaultdict(list)
    for each in record.get("set_aside", ()):
        groups[each["kind"], each["reason"]].append(str(Label(id=each["id"], name=each["name"])))
    if groups:
        yield from ("", "set aside")
    for (kind, reason), names in groups.items():
        entry = f"{len(names):,} {kind}{'s' if len(names) > 1 else ''} ({reason}): {', '.join(names)}"
        margins = {"initial_indent": " " * 5, "subsequent_indent": " " * 7}
        yield from textwrap.wrap(entry, max(_width(), 40), break_long_words=False, break_on_hyphens=False, **margins)  # type: ignore[arg-type]


def _batch_row(record: Record, width: int) -> str:
    remarks = [key for key in ("interrupted", "reused") if record.get(key)]
    if record["status"] != "error" and "message" in record:
        remarks.append(record["message"])
    if record["cost"] is not None and record.get("unserved"):
        remarks.append(f"{len(record['unserved']):,} left out")
    if aside := sum(each["kind"] in ("stop", "vehicle") for each in record.get("set_aside", ())):
        remarks.append(f"{aside:,} set aside")
    return _batch_line(
        width,
        record["file"],
        record["status"],
        number(record["cost"]),
        f"{record['gap']:z.2%}" if "gap" in record else "-",
        "-" if record["cost"] is None else str(len(record["routes"])),
        "-" if record["seconds"] is None else f"{record['seconds']:.2f}",
        record["rounding"] or "-",
        "-" if record.get("certified_gap") is None else spell_gap(record["certified_gap"]),
        "; ".join(remarks),
    )


def _batch_line(width: int, file: str, *cells: str) -> str:
    padding = " " * (width - cell_len(file))
    return printable("{}{}  {:10}  {:>12}  {:>7}  {:>6}  {:>7}  {:8}  {:>9}  {}".format(file, padding, *cells)).rstrip()


def _route_table(record: Record) -> Iterator[str]:
    routes = record["routes"] or record["partial"]
    sequencing = record.get("sequencing", False)
    # Under the usual kinds, only the ends of a route are no stops.
    kinds = record.get("kinds") or [[None, *[""] * (len(route) - 2), None] for route in routes]
    columns: dict[str, Sequence[Any]] = {"sequence" if sequencing else "route": range(1, len(routes) + 1)}
    if "vehicles" in record:
        columns["vehicle"] = list(map(_cell, record.get("vehicle_names") or record["vehicles"]))
    columns["items" if sequencing else "stops"] = [len(row) - row.count(None) for row in kinds]
    if "costs" in record:
        pairs = itertools.zip_longest(record["costs"], record.get("lengths", ()))
        as_length = all(None not in pair and math.isclose(*pair) for pair in pairs)
        if "unit" in record and not as_length:
            columns[record["unit"]] = list(map(_short, record["lengths"]))
        columns["length" if as_length else "cost"] = list(map(_short, record["costs"]))
    padded = [_padded([title, *map(str, cells)]) for title, cells in columns.items()]
    header, *leads = ("".join(cells)[2:] for cells in zip(*padded, strict=True))
    yield header
    for index, (lead, route) in enumerate(zip(leads, routes, strict=True)):
        ids, names = (record[key][index] if key in record else None for key in ("order_ids", "names"))
        rows = _called("item" if sequencing else "stop", route, ids, names)
        told = ["" if kind in (None, USUAL_KINDS[0].name) else _cell(kind) for kind in kinds[index]]
        if any(told) and "vehicle_names" not in record:
            rows["kind"] = told
        details = titled(record.get("details", {}), record.get("load_names", ()))
        rows |= {key: list(map(_short, column[index])) for key, column in details.items()}
        for key, column in record.get("times", {}).items():
            rows[key] = [cell or "" for cell in column[index]]
            if key.endswith(" start"):
                del rows[key.removesuffix(" start")]
        rows = {title: cells for title, cells in rows.items() if any(cells) or title in ("stop", "item")}
        if sequencing:
            is_item = [kind is not None for kind in kinds[index]]
            rows = {title: list(itertools.compress(cells, is_item)) for title, cells in rows.items()}
        yield from _beside(lead, rows)


def _left_out(record: Record) -> Iterator[str]:
    title, penalties = "item" if record.get("sequencing") else "stop", record.get("penalties")
    rows = _called(title, record["unserved"], record.get("unserved_order_ids"), record.get("unserved_names"))
    ids = rows.get("id") or [""] * len(rows[title])
    stops = list(map(Label, record["unserved"], ids, rows[title]))
    total = record.get("penalty")
    if penalties:
        rows["penalty"] = ["required" if penalty is None else _short(penalty) for penalty in penalties]
        total = None if None in penalties else math.fsum(penalties)
    yield f"{len(stops):,} left out" + ("" if total is None else f", at a penalty of {number(total)}")
    reasons = record.get("reasons", ())
    if penalties or not reasons:
        yield from _beside("   ", rows)
    for stop, reason in zip(stops, reasons, strict=False):
        if reason or not penalties:
            yield f"     {_cell(stop)}" + (f": {_cell(reason)}" if reason else "")


def _called(
    title: str, numbers: list[int], ids: list[str | None] | None, names: list[str] | None
) -> dict[str, list[str]]:
    """A row of names, and one of the orders' own ids unless that would repeat it."""
    blank = [""] * len(numbers)
    own = [_cell(id_ or "") for id_ in ids or blank]
    called = [_cell(name or id_ or number) for name, id_, number in zip(names or blank, own, numbers, strict=True)]
    return {title: called} if not any(own) or own == called else {title: called, "id": own}


def _cell(name: object) -> str:
    return printable(name).replace("\n", " ")


def _beside(lead: str, rows: dict[str, list[str]]) -> Iterator[str]:
    """Titled rows whose cells line up in columns, continued below where they exceed the terminal's width."""
    margin, width = max(map(len, rows)), _width() - cell_len(lead) - 2
    blocks = [titles := [title.ljust(margin) for title in rows]]
    for column in zip(*rows.values(), strict=False):
        cells = _padded(column)
        if blocks[-1] is not titles and cell_len(blocks[-1][0] + cells[0]) > width:
            blocks.append(titles)
        blocks[-1] = [line + cell for line, cell in zip(blocks[-1], cells, strict=True)]
    for index, line in enumerate(itertools.chain(*blocks)):
        yield f"{' ' * cell_len(lead) if index else lead}  {line}".rstrip()


def _padded(cells: Sequence[str]) -> list[str]:
    room = max(map(cell_len, cells)) + 2
    return [" " * (room - cell_len(cell)) + cell for cell in cells]


def _short(value: float | None) -> str:
    if value is None or isinstance(value, int):
        return number(value)
    return f"{round(value, 2):.15g}" if abs(value) >= 10 else f"{value:.4g}"
