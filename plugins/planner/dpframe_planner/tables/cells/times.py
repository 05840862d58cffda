"""The windows, shifts and lengths of time in the tables, in minutes wherever the file names a unit."""

import datetime
import math
import re
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from dpframe.io import LARGEST, Array
from dpframe_planner.tables.cells.clock import Clock, day_numbers, read_clock, read_duration, split_range
from dpframe_planner.tables.cells.column import Column, each, is_numeric, rivalry, unit_doubt
from dpframe_planner.tables.cells.rows import Notation
from dpframe_planner.tables.headers.units import MINUTE, UNITS, Unit, scale
from dpframe_planner.tables.headers.words import key, vocabulary

_ANY_TIME = vocabulary("any anytime allday always flexible 24h 24/7 ganztägig ganztags")
_CLOCK, _STOPWATCH, _MILITARY = UNITS["hh:mm"], UNITS["mm:ss"], UNITS["hhmm"]
_DOTTED = re.compile(r"([01]?\d|2[0-4])[.,]([0-5]\d)", re.ASCII)
_AND = re.compile(r" ?[,;/|&+] ?| (?:and|or|und|et|ou|y|e|en|i) ")
_LONGEST_SERVICE = 300
"""A service of this many minutes is more likely written in another unit."""
DAY, LONGEST_NIGHT = 24 * 60, 14 * 60
"""A window that would pass midnight and last longer than the latter more likely has its ends swapped."""
ALWAYS = (0, math.inf)
_DAILY = ("shift", "break", "depot")
"""The groups whose times need no date, and are then on the first."""


@attrs.define(eq=False)
class Timed:
    """One column of times."""

    group: str
    """Columns that belong together, such as those of a shift."""
    part: str
    """The ``earliest`` or the ``latest`` of a span, or a ``length`` of time."""
    column: Column
    notation: Notation
    minutes: list[float] = attrs.field(factory=list)
    clocks: dict[int, Clock] = attrs.field(factory=dict)
    units: set[Unit] = attrs.field(factory=set)
    bare: dict[int, float] = attrs.field(factory=dict)
    """By row, the numbers other than 0 whose unit nothing states."""

    def read(self) -> None:
        """Fill the fields above."""
        column, stated = self.column, _time_unit(self.column.heading.unit)
        clock_of, lengths, free = {}, {}, set()
        for line, cell in column.first_of_each({cell for cell in column.values if not is_numeric(cell)}):
            if clock := read_clock(cell):
                clock_of[cell] = _as_length(column, line, cell, clock) if self.part == "length" else clock
                lengths[cell] = clock_of[cell].minutes
            elif (span := read_duration(cell)) is not None:
                lengths[cell] = span
            elif split_range(cell):
                advice = f"if column {column} holds the time windows, give {column.option('window')}"
                raise column.error(f"expected one time, got the range {cell[:40]!r}; {advice}", line)
            elif self.part != "length" and key(cell) in _ANY_TIME:
                free.add(cell)
        self.clocks = {row: clock_of[cell] for row, cell in enumerate(column.texts) if cell in clock_of}
        self.units = {_CLOCK} if clock_of else {MINUTE} if lengths else set()
        plain = column.rewritten(lambda cell: "" if cell in lengths or cell in free else cell)
        values, written = plain.amounts(self.notation, math.inf if self.part == "latest" else 0)
        for row, (line, cell) in enumerate(column.cells):
            unit = _time_unit(written[row]) or stated
            if cell in lengths:
                values[row] = float(lengths[cell])
            elif values[row] in (0, math.inf):
                continue
            elif unit is None:
                self.bare[row] = values[row]
            elif unit.kind == "time" and unit.size:
                minutes = scale(values[row], unit.size)
                # A spreadsheet keeps times as fractions of a day, and writes too few digits to give the exact second.
                values[row] = round(60 * minutes) / 60 if unit == UNITS["days"] else minutes
                self.units.add(unit)
            else:
                cause = f"expected a time in s, min or h, or on a clock, got {cell[:40]!r} in {unit.name}"
                raise unit_doubt([column], cause, "min", line=line)
        finite = [value < LARGEST or self.part == "latest" for value in values]
        column.require(finite, f"expected less than {LARGEST:g} minutes")
        self.minutes = values


def is_limit(meaning: str | None) -> bool:
    """Whether such a length of time bounds a vehicle's day, and so is hours long."""
    return str(meaning).startswith("max ")


def timed(columns: Mapping[str, Column], groups: Mapping[str, Mapping[str, str]], notation: Notation) -> list[Timed]:
    """``groups`` has the meaning of each part. The part ``range`` has both ends of the span in one cell."""

    def parts_of(group: str) -> list[Timed]:
        found = {part: columns[meaning] for part, meaning in groups[group].items() if meaning in columns}
        if (ranges := found.pop("range", None)) and ranges.filled:
            if ends := [column for part, column in found.items() if part != "length" and column.filled]:
                raise rivalry(ranges, ends, "same times")
            found["earliest"], found["latest"] = _ends_of(ranges)
        return [Timed(group, part, with_colons(column), notation) for part, column in found.items()]

    return [part for parts in each(parts_of, groups) for part in parts]


def _ends_of(window: Column) -> tuple[Column, Column]:
    ranges = {cell: ("", "") if key(cell) in _ANY_TIME else split_range(cell) for cell in window.values}
    if odd := window.first_of_each({cell for cell, pair in ranges.items() if not pair}):
        example = window.respelling(odd[0][1], "9:00-12:00")
        advice = f"state its times, as in {example}, or give {window.option('ignore')}"
        raise window.refusal("expected one range of times, such as 9:00-12:00", odd, advice)

    def end(cell: str, side: int) -> str:
        pair = ranges.get(cell) or ("", "")
        # In 9.00-12.30 the points stand for colons, unless the header has a unit.
        dotted = window.heading.unit is None and all(map(_DOTTED.fullmatch, pair))
        return _DOTTED.sub(r"\1:\2", pair[side]) if dotted else pair[side]

    return window.rewritten(lambda cell: end(cell, 0)), window.rewritten(lambda cell: end(cell, 1))


def has_dotted_clocks(column: Column) -> bool:
    """Whether it may hold times of day such as ``8.30``, which say nothing of the decimal mark."""
    bound = re.search("(earliest|latest|start|end)2?$", str(column.meaning)) and column.heading.unit is None
    return bool(bound and column.values) and all("." in cell and _DOTTED.fullmatch(cell) for cell in column.values)


def two_windows(column: Column) -> tuple[Column, Column]:
    """The first range of each cell, and the second of those such as ``9:00-12:00, 14:00-17:00``."""
    parts = {cell: _AND.split(cell) for cell in column.values if not split_range(cell)}
    parts = {cell: ranges for cell, ranges in parts.items() if len(ranges) == 2 and all(map(split_range, ranges))}
    first = column.rewritten(lambda cell: parts[cell][0] if cell in parts else cell)
    return first, column.rewritten(lambda cell: parts[cell][1] if cell in parts else "")


def with_colons(column: Column) -> Column:
    """With its clock times in the form that ``read_clock`` knows."""

    def rewritten(cell: str) -> str:
        if column.heading.unit == _MILITARY and re.fullmatch(r"\d{1,4}", cell, re.ASCII):
            return f"{int(cell) // 100}:{int(cell) % 100:02}"
        if column.heading.unit == _CLOCK and _DOTTED.fullmatch(cell):
            return _DOTTED.sub(r"\1:\2", cell)
        whole_hour = column.meaning not in ("service", "break") and re.fullmatch(r"[01]?\d|2[0-4]", cell)
        return f"{cell}:00" if column.heading.unit == _CLOCK and whole_hour else cell

    return column.rewritten(rewritten)


class Times:
    """All times of a day, so that they share their unit and their first date."""

    def __init__(self, columns: list[Timed], *, real_distances: bool) -> None:
        """``real_distances`` are in km or miles."""
        _mark_evident_clocks(columns)
        each(Timed.read, columns)
        bounds = [own for own in columns if own.part != "length" and own.column.filled]
        lengths = [own for own in columns if own.part == "length"]
        limits = [own for own in lengths if is_limit(own.group)]
        self.units = {unit for own in columns for unit in own.units}
        """Those that the file uses. If there are any, the times are in minutes."""
        real = real_distances or bool(self.units)
        for limit in limits:
            # A working day is 2 to 24 hours, so it shows when those are counted in minutes.
            if real and any(not 120 <= value <= DAY for value in limit.bare.values()):
                raise unit_doubt([limit.column], f"the numbers in {limit.column} have no unit", "h", "min")
        _refuse_clocks_as_hours([own.column for own in bounds])
        _refuse_doubtful_bounds(bounds, real=real)
        self.notices = _bare_beside_units([*bounds, *lengths]) if self.units and (bounds or limits) else []
        self.first_day = _count_days(bounds)
        """Where there are several dates."""
        if self.first_day:
            self.notices.append("the windows have several dates, and times count from the first")
        self._wraps = False
        groups = dict.fromkeys(own.group for own in bounds)
        self.spans = {name: self._span({own.part: own for own in bounds if own.group == name}) for name in groups}
        """(rows, 2) for each group that has any."""
        if self._wraps:
            self.notices.append("a span of time that ends before it begins is taken to pass midnight")
        self.lengths = {own.group: np.array(own.minutes) for own in lengths}
        self.on_a_clock = any(own.clocks or own.column.heading.unit == UNITS["days"] for own in bounds)

    def _span(self, ends: Mapping[str, Timed]) -> Array:
        opens = ends["earliest"].minutes if "earliest" in ends else 0
        if (last := ends.get("latest")) is None:
            return np.column_stack(np.broadcast_arrays(opens, math.inf))
        span = np.column_stack(np.broadcast_arrays(opens, last.minutes))
        for row in last.clocks.keys() & np.flatnonzero((span[:, 1] == 0) | (span[:, 0] > span[:, 1])).tolist():
            start, end = span[row]
            # After 9:00, 5:00 is more likely in the afternoon. After 22:00 it is not.
            evening = start % DAY >= 13 * 60 or re.search(r"(?i)a\.? ?m", last.column.cells[row][1])
            if end == 0 and not last.clocks[row].date and start < 13 * 60:
                span[row, 1] = DAY
            elif evening and start > end and 0 < end + DAY - start <= LONGEST_NIGHT:
                span[row, 1], self._wraps = end + DAY, True
        advice = "write the afternoon as 17:00 or 5 pm, and the next night as 24:00 or 26:30" if last.clocks else ""
        expected = "expected a window that closes no earlier than it opens"
        last.column.require(span[:, 0] <= span[:, 1], expected, advice=advice)
        return span

    def add_depots(self, size: int, rows: Sequence[int]) -> None:
        """Fill the stops' groups up to ``size``. The times that a table of depots states go to these ``rows``."""
        for tables, blank in ((self.spans, ALWAYS), (self.lengths, 0)):
            of_depots, blanks = tables.pop("depot", None), np.array([blank] * size, float)
            for name in tables.keys() & {"window", "window2"}:
                tables[name] = np.concatenate([tables[name], blanks[len(tables[name]) :]])
            if of_depots is not None:
                whole = tables.setdefault("window", blanks)
                whole[rows] = np.where(of_depots == blank, whole[rows], of_depots)

    def follow_on(self, depots: Sequence[int]) -> None:
        """Move each window that closes before the work begins to the next day, if any span passes midnight."""
        if not self._wraps or self.first_day is not None:
            return
        spans = self.spans
        hours = spans["shift"] if "shift" in spans else spans["window"][depots] if "window" in spans else None
        if hours is not None and (hours[:, 1] < math.inf).all():
            begin = hours[:, 0].min() if hours[:, 1].max() > DAY else 0
        else:
            begin = _after_longest_lull(np.concatenate(list(spans.values())))
        if moving := [span for name, span in spans.items() if name != "shift" and (span[:, 1] < begin).any()]:
            clock = f"{begin // 60:02.0f}:{begin % 60:02.0f}"
            self.notices.append(f"the work passes midnight, so windows that close before {clock} are on the next day")
        for span in moving:
            early = span[:, 1] < begin
            # A blank opening stays open.
            span[early] += DAY * np.column_stack([span[early, 0] > 0, np.ones(early.sum())])


def _mark_evident_clocks(columns: list[Timed]) -> None:
    """No number of minutes is written ``0830``, nor ``8.30`` beside clock times or decimal commas."""
    ends = [own for own in columns if own.part != "length"]
    bare = [own for own in ends if own.column.heading.unit is None and own.column.holds_numbers]
    cells = [cell for own in bare for cell in own.column.values]
    padded = any(re.match(r"0[1-9]", cell) for cell in cells)
    if all(has_dotted_clocks(own.column) for own in bare):
        colons = any(":" in cell for own in ends for cell in own.column.values[:1])
        unit = _CLOCK if padded or colons or any(own.notation.mark == "," for own in columns) else None
    else:
        unit = _MILITARY if padded and all(re.fullmatch(r"([01]\d|2[0-4])[0-5]\d", cell) for cell in cells) else None
    for own in bare:
        own.column = with_colons(own.column.in_unit(unit))


def _time_unit(unit: Unit | None) -> Unit | None:
    """Among times, m stands for minutes, and "units" says nothing."""
    return MINUTE if unit == UNITS["m"] else None if unit == UNITS["units"] else unit


def _as_length(column: Column, line: int, cell: str, clock: Clock) -> Clock:
    """``0:10`` is ten minutes, but ``10:00`` may be ten minutes, ten hours or a time of day."""
    unit, short = _time_unit(column.heading.unit), re.fullmatch(r"\d+:\d\d", cell)
    if unit == _STOPWATCH and short:
        return Clock(clock.minutes / 60)
    if clock.date or re.search(r"[ap]\.? ?m|uhr", cell.lower()):
        advice = f"if column {column} holds times of day, give {column.option('earliest')} or {column.option('latest')}"
        raise column.error(f"expected a length of time, got {cell[:40]!r}; {advice}", line)
    if is_limit(column.meaning):
        return clock
    small_unit = unit == UNITS["s"] or (unit == MINUTE and clock.minutes >= 60)
    if unit not in (_CLOCK, _MILITARY, UNITS["h"]) and short and (small_unit or clock.minutes >= _LONGEST_SERVICE):
        cause = f"{cell!r} could be minutes and seconds, or hours and minutes"
        raise unit_doubt([column], cause, "mm:ss", "hh:mm", line=line)
    return clock


def _refuse_clocks_as_hours(bounds: list[Column]) -> None:
    """Under a header that says hours, ``9.30`` and ``0930`` are more likely half past nine."""
    columns = [column for column in bounds if column.heading.unit == UNITS["h"] and not column.mapped]
    cells = [cell for column in columns for _, cell in column.filled if cell != "0"]
    for unit, pattern in (("hh:mm", r"[0-2]?\d([.,](00|15|30|45))?"), ("hhmm", r"[0-2]?\d(00|15|30|45)")):
        telling = [cell for cell in cells if re.search(r"[.,](15|30|45)$|^(0\d|[5-9]|[12]\d)\d\d$", cell)]
        if telling and all(re.fullmatch(pattern, cell) for cell in cells):
            raise unit_doubt(columns, f"{telling[0]!r} could be a clock time or a number of hours", unit, "h")


def _refuse_doubtful_bounds(bounds: list[Timed], *, real: bool) -> None:
    """Bare numbers count like distances, so refuse those that look like hours, seconds or clock times."""
    if not (bare := [own for own in bounds if own.bare]):
        return
    columns, values = [own.column for own in bare], [value for own in bare for value in own.bare.values()]
    cells = [own.column.cells[row][1] for own in bare for row in own.bare]
    if any(own.clocks for own in bounds):
        cause = f"expected a clock time such as 9:30, as in the other windows, or a unit, got {cells[0]!r}"
        raise unit_doubt(columns[:1], cause, "h", "min", line=columns[0].cells[min(bare[0].bare)][0])
    ranged, daytime = bounds[0].column.meaning == "window", min(values) >= 5 and max(values) <= 24
    military = all(re.fullmatch(r"[0-2]?\d[0-5][05]", cell) for cell in cells) and max(values) <= 2400
    # Spreadsheets count days from 1900, so 09:00 is 0.375, or 45356.375 with a date.
    dated = min(values) > 36_000 and max(values) < min(values) + 60 < 73_000 and any(value % 1 for value in values)
    undated = min(values) > 0.2 and max(values) <= 1 and (real or any(len(cell) > 6 for cell in cells))
    if daytime and all(_DOTTED.fullmatch(cell) and cell[-1] in "05" for cell in cells):
        looks, unit = "clock times", "hh:mm"
    elif military and (any(cell[0] == "0" for cell in cells) or ((real or ranged) and max(values) > 1440)):
        looks, unit = "clock times", "hhmm"
    elif (dated or undated) and all(abs(DAY * value - round(DAY * value)) < 0.02 for value in values):
        looks, unit = "a spreadsheet's dates or fractions of a day", "days"
    elif daytime and (real or ranged):
        looks, unit = "hours", "h"
    elif real and min(values) >= 3600 and not all(re.fullmatch("9+|10+", cell) for cell in cells):
        looks, unit = "seconds", "s"
    else:
        return
    cause = f"the windows have no unit, and values such as {cells[0]!r} look like {looks}"
    raise unit_doubt(columns, cause, unit, "min")


def _bare_beside_units(timed: list[Timed]) -> list[str]:
    """Numbers without a unit pass for minutes only if the file has no other unit. This gives the notice of that."""
    if not (bare := [own for own in timed if own.bare]):
        return []
    columns = [own.column for own in bare]
    unstated = f"the numbers in {' and '.join(dict.fromkeys(map(str, columns)))} have no unit"
    # A limit on the day is in hours in any file, so it only casts doubt on numbers that are small enough for hours.
    small = any(max(own.bare.values()) < 5 for own in bare)
    telling = {unit for own in timed if small or not is_limit(own.group) for unit in own.units}
    if others := sorted(unit.name for unit in telling - {MINUTE, _CLOCK}):
        raise unit_doubt(columns, f"{unstated}, and other times are in {others[0]}", others[0], "min")
    for own in bare:
        if own.column.meaning == "service" and min(own.bare.values()) >= _LONGEST_SERVICE:
            cause = f"the numbers in {own.column} have no unit, and they look like seconds"
            raise unit_doubt([own.column], cause, "s", "min")
    return [f"{unstated} and are taken in minutes; --column can state a unit"]


def _count_days(bounds: list[Timed]) -> datetime.date | None:
    """Add to each dated time the days since the first date, and return that if there are several."""
    clocks = [(own, row, clock) for own in bounds for row, clock in own.clocks.items()]
    dated = [clock for _, _, clock in clocks if clock.date]
    days = day_numbers({clock.date for clock in dated})
    first = min((day for day in days.values() if day is not None), default=0)
    several = len({day or date for date, day in days.items()}) > 1
    for own, row, clock in clocks:
        line, cell = own.column.cells[row]
        if clock.date and clock.zone != dated[0].zone:
            raise own.column.error(f"expected one time zone for all windows, got {cell!r}", line)
        if several and (clock.date or own.group not in _DAILY):
            if (day := days.get(clock.date)) is None:
                expected = "the windows have several dates, so write each with the year first, as in 2024-03-05 09:30"
                raise own.column.error(f"{expected}; got {cell!r}", line)
            own.minutes[row] = float(clock.minutes + DAY * (day - first))
    return datetime.date.fromordinal(first) if several else None


def _after_longest_lull(spans: Array) -> float:
    """When the first window opens after the longest time in which none is open."""
    spans = spans[(spans[:, 1] < math.inf) & (spans[:, 0] < DAY)]
    spans = spans[spans[:, 0].argsort()]
    covered = np.maximum.accumulate([spans[:, 1].max() - DAY, *spans[:-1, 1]])
    lulls = spans[:, 0] - covered
    return float(spans[lulls.argmax(), 0]) if lulls.max() > 0 else 0.0
