"""Results as text for a terminal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from dpframe.batch.records import Record
from dpframe.cli.output import number, printable


def describe(record: Record, width: int) -> str:
    """Everything about one instance, with a table of its routes."""
    status = record["status"] + (" (interrupted)" if record.get("interrupted") else "")
    lines = [f"{record['name'] or record['file']} ({record['plugin']}): {status}"]
    if record["cost"] is not None:
        lines[0] += f", cost {number(record['cost'])} {record.get('unit', '')}".rstrip()
    lines[0] += f", rounding {record['rounding']}"
    if "message" in record:
        lines.append(record["message"])
    if "gap" in record:
        reference = record["reference"]
        lines.append(f"gap {_percent(record['gap'])} to the cost {number(reference['cost'])} of {reference['file']}")
    if record["routes"]:
        lines += ["", *_route_table(record, width), ""]
    settings = {key: record[key] for key in ("engine", "policy", "heatmap", "beam_size", "rounds", "seed")}
    used = [f"{key.replace('_', ' ')} {value}" for key, value in settings.items() if value not in (None, "")]
    lines.append(", ".join([f"{record['seconds']:.2f} s", f"{record['states']:,} states", *used]))
    if record.get("reused"):
        lines.append("taken from an earlier run with the same settings")
    return printable("\n".join(lines))


def batch_header(width: int) -> str:
    return _batch_line(width, "file", "status", "cost", "gap", "routes", "seconds", "rounding", "")


def batch_row(record: Record, width: int) -> str:
    remarks = [key for key in ("interrupted", "reused") if record.get(key)]
    if record["status"] != "error" and "message" in record:
        remarks.append(record["message"])
    return _batch_line(
        width,
        record["file"],
        record["status"],
        number(record["cost"]),
        _percent(record["gap"]) if "gap" in record else "-",
        str(len(record["routes"]) or "-"),
        "-" if record["seconds"] is None else f"{record['seconds']:.2f}",
        record["rounding"] or "-",
        "; ".join(remarks),
    )


def _batch_line(width: int, file: str, *cells: str) -> str:
    padding = " " * (max(width, len("file")) - cell_len(file))
    return printable("{}{}  {:10}  {:>12}  {:>7}  {:>6}  {:>7}  {:8}  {}".format(file, padding, *cells)).rstrip()


def _percent(share: float) -> str:
    return f"{share:z.2%}"


def _route_table(record: Record, width: int) -> Iterator[str]:
    lengths = [_short(length) for length in record["lengths"]]
    room = max(map(len, ["length", *lengths]))
    header = f"route  stops  {'length':>{room}}"
    yield header
    for index, route in enumerate(record.get("names") or record["routes"]):
        rows = {"stop": [printable(stop).replace("\n", " ") for stop in route]}
        rows |= {key: list(map(_short, column[index])) for key, column in record.get("details", {}).items()}
        lead = f"{index + 1:5}  {len(route) - 2:5}  {lengths[index]:>{room}}"
        for line in _aligned(rows, width - len(header) - 2):
            yield f"{lead:{len(header)}}  {line}"
            lead = ""


def _aligned(rows: dict[str, list[str]], width: int) -> Iterator[str]:
    """Titled rows whose cells line up in columns, continued below where they exceed ``width``."""
    margin = max(map(len, rows))
    titles = [title.ljust(margin) for title in rows]
    lines = titles
    for column in zip(*rows.values(), strict=False):
        cells = _padded(column)
        if lines is not titles and cell_len(lines[0] + cells[0]) > width:
            yield from lines
            lines = titles
        lines = [line + cell for line, cell in zip(lines, cells, strict=True)]
    yield from lines


def _padded(cells: Sequence[str]) -> list[str]:
    room = max(map(cell_len, cells)) + 2
    return [" " * (room - cell_len(cell)) + cell for cell in cells]


def _short(value: float | None) -> str:
    if value is None or isinstance(value, int):
        return number(value)
    return number(round(value, 2)) if abs(value) >= 10 else f"{value:.4g}"
