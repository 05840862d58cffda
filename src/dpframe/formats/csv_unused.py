"""Decides whether the columns that have no meaning can be left out without changing the answer."""

from __future__ import annotations

import re

from dpframe.formats import csv_words as known
from dpframe.formats.clock import is_date, mentions_time, read_clock, read_duration, split_range
from dpframe.formats.csv_column import Column, is_numeric, options, split_unit
from dpframe.formats.csv_headers import TIMES, read_header, suggests_constraint
from dpframe.model.text import Line


def refuse_constraints(unused: list[Column], *, timed: bool) -> None:
    """Refuse the columns that may restrict the routes, all in one message. ``timed`` says that there are windows."""
    doubts = [(column, doubt) for column in unused if column.filled and (doubt := _doubt(column, timed))]
    if not doubts:
        return
    columns, ((first, (line, cause)), *others) = [column for column, _ in doubts], doubts
    if others:
        cause += f" (see also {', '.join(str(column) for column, _ in others)})"
    clocks = [column for column in columns if all(read_clock(cell) for _, cell in column.filled)]
    if not timed and len(clocks) == 2:
        opens, closes = sorted(clocks, key=_first_time)
        use = f"if they are a time window, give {opens.option('earliest')} {closes.option('latest')}"
    elif not timed and any(split_range(cell) for _, cell in first.filled):
        use = f"if it is the time window, give {first.option('window')}"
    else:
        use = f"to use it as the demand, earliest, latest or service, give {first.option()}"
    leave = f"to solve without {'them' if others else 'it'}, give {options(columns, 'ignore')}"
    raise first.error(f"column {first} {cause}; {use}; {leave}", line)


def _first_time(column: Column) -> float:
    return min(float(clock.minutes) for _, cell in column.filled if (clock := read_clock(cell)))


def _doubt(column: Column, timed: bool) -> Line | None:
    """Where and why the column may matter."""
    (line, header), cells, unit = column.header, column.filled, column.heading.unit
    times = [cell for cell in cells if mentions_time(cell[1])]
    if not times:
        # Words such as "any" do not outvote the ranges, but other numbers do, as among house numbers.
        spans = [cell for cell in cells if _is_span(cell[1])]
        numbered = sum(bool(re.search(r"\d", cell)) for _, cell in cells)
        times = spans if 2 * len(spans) > numbered else cells if _is_military(cells) else []
    if times:
        return times[0][0], f"holds times, such as {times[0][1][:40]!r}, but its header does not say what they mean"
    parts, numeric = known.words(header), all(is_numeric(cell) for _, cell in cells)
    in_time = unit is not None and unit.kind in ("time", "clock")
    stems = any(stem in known.key(header) for stem in known.CONSTRAINING_STEMS)
    paced = timed and known.PACE.intersection(parts)
    meant = read_header(header).meaning
    if meant == "skills" and suggests_constraint(header):
        return line, "asks for skills, which need a table of vehicles that have them"
    if suggests_constraint(header) or meant == "window" or (numeric and (in_time or stems or paced or meant in TIMES)):
        return line, "may constrain the routes but is not supported"
    if pickups := [cell for cell in cells if known.key(cell[1]) in known.PICKUPS]:
        return pickups[0][0], f"has a {pickups[0][1]!r}, which counts only under {column.option('type')}"
    planned = {"delivery", "visit", "lieferdatum", "liefertermin", "livraison", "entrega"}.intersection(parts)
    dated = all(is_date(cell) for _, cell in cells) or known.DAYS.intersection(parts)
    if dated and (timed or planned) and len({cell for _, cell in cells}) > 1:
        return line, "spreads the stops over several days, which would be planned as one"
    return None


def _is_span(cell: str) -> bool:
    """Whether the cell is a length of time, a part of the day, or a range that could be one of times."""
    if ends := split_range(cell):
        if all(re.fullmatch(r"\d+([.,]\d+)?", end) for end in ends):
            start, end = (float(end.replace(",", ".")) for end in ends)
            # Postal codes and telephone numbers have parts of unlike length, and need not rise.
            return start < end <= 2400 and not (ends[0].startswith("0") and 1 < len(ends[0]) < len(ends[1]))
        return True
    unit = split_unit(cell)[1]
    if unit is not None:
        # Flat 4d and 12 m are no times.
        return unit.kind == "time" and not re.fullmatch(r"\d+d", cell.lower())
    return read_duration(cell) is not None or known.key(cell) in known.PARTS_OF_DAY


def _is_military(cells: list[Line]) -> bool:
    """Whether the cells read like 0900 or 09.30, in quarters of an hour."""
    quarters = all(re.fullmatch(r"(([01]\d|2[0-4])\.?|[5-9]\.)(00|15|30|45)", cell) for _, cell in cells)
    return quarters and any(re.match(r"0[5-9]|\d+\.(15|30|45)", cell) for _, cell in cells)
