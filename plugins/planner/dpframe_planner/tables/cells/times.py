"""The windows, shifts and lengths of time in the tables, in minutes wherever the file names a unit."""

import datetime
import math
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction

import attrs
import numpy as np

from dpframe.io import LARGEST, Array
from dpframe_planner.tables.cells.clock import Clock, day_numbers, read_clock, read_duration, split_range
from dpframe_planner.tables.cells.column import Column, each, is_numeric, options
from dpframe_planner.tables.cells.rows import Notation
from dpframe_planner.tables.headers.units import MINUTE, UNITS, Unit, scale
from dpframe_planner.tables.headers.words import key, vocabulary

_ANY_TIME = vocabulary("any anytime allday always flexible 24h 24/7 ganztägig ganztags")
_CLOCK, _STOPWATCH, _MILITARY = UNITS["hh:mm"], UNITS["mm:ss"], UNITS["hhmm"]
_DOTTED = re.compile(r"([01]?\d|2[0-4])[.,]([0-5]\d)", re.ASCII)
_AND = re.compile(r" ?[,;/|&+] ?| (?:and|or|und|et|ou|y|e|en|i) ")
_PAST_MIDNIGHT = "a span of time that ends before it begins is taken to pass midnight"
_LONGEST_SERVICE = 300
"""A service of this many minutes is more likely written in another unit."""


DAY, LONGEST_NIGHT = 24 * 60, 14 * 60
"""A window that would pass midnight and last longer than the latter more likely has its ends swapped."""
ALWAYS = (0, math.inf)
_DAILY = ("shift", "break", "depot")


@attrs.frozen
class Group:
    """Columns that belong together, from ``split_window``: the ends of a span, and a length of time as "service"."""

    columns: Mapping[str, Column]
    notation: Notation


@attrs.frozen
class Times:
    spans: dict[str, Array]
    """(rows, 2) for each group that has any."""
    lengths: dict[str, Array]
    units: frozenset[Unit]
    """Those that the file uses. If there are any, the times are in minutes."""
    on_a_clock: bool
    first_day: datetime.date | None
    """Where there are several dates."""
    wraps: bool
    """Whether a span passes midnight."""
    notices: tuple[str, ...]


@attrs.frozen
class _Reading:
    """One column of times."""

    column: Column
    minutes: list[float]
    clocks: dict[int, Clock]
    units: frozenset[Unit]
    bare: list[int]
    """The rows with a number other than 0 whose unit nothing states."""


def is_limit(meaning: str | None) -> bool:
    """Whether such a length of time bounds a vehicle's day, and so is hours long."""
    return str(meaning).startswith("max ")


def split_window(columns: Mapping[str, Column]) -> dict[str, Column]:
    """The columns of times, with ranges taken apart, and clock times in the form that ``read_clock`` knows."""
    found = {name: columns[name] for name in ("earliest", "latest", "service") if name in columns}
    if window := columns.get("window"):
        ranges = {cell: ("", "") if key(cell) in _ANY_TIME else split_range(cell) for cell in window.values}
        ends = [ranges.get(cell, ("", "")) for _, cell in window.cells]
        if odd := window.first_of_each({cell for cell, pair in ranges.items() if not pair}):
            example = window.respelling(odd[0][1], "9:00-12:00")
            advice = f"state its times, as in {example}, or give {window.option('ignore')}"
            raise window.refusal("expected one range of times, such as 9:00-12:00", odd, advice)
        pairs = [(line, _undotted(pair, window)) for (line, _), pair in zip(window.cells, ends, strict=True) if pair]
        for side, name in enumerate(("earliest", "latest")):
            found[name] = attrs.evolve(window, cells=[(line, pair[side]) for line, pair in pairs])
    return {name: with_colons(column) for name, column in found.items()}


def has_dotted_clocks(column: Column) -> bool:
    """Whether it may hold times of day such as ``8.30``, which say nothing of the decimal mark."""
    bound = str(column.meaning).endswith(("earliest", "latest", "start", "end")) and column.heading.unit is None
    return bound and bool(column.values) and all("." in cell and _DOTTED.fullmatch(cell) for cell in column.values)


def two_windows(column: Column) -> tuple[Column, Column] | None:
    """The first and the second range of each cell, if any has two, as ``9:00-12:00, 14:00-17:00`` has."""
    parts = {cell: _AND.split(cell) for cell in column.values if not split_range(cell)}
    parts = {cell: ranges for cell, ranges in parts.items() if len(ranges) == 2 and all(map(split_range, ranges))}
    if not parts:
        return None
    first = column.rewritten(lambda cell: parts[cell][0] if cell in parts else cell)
    return first, column.rewritten(lambda cell: parts[cell][1] if cell in parts else "")


def _undotted(ends: tuple[str, str], column: Column) -> tuple[str, str]:
    """In ``9.00-12.30`` the points stand for colons, unless the header has a unit."""
    if column.heading.unit is None and all(map(_DOTTED.fullmatch, ends)):
        return _DOTTED.sub(r"\1:\2", ends[0]), _DOTTED.sub(r"\1:\2", ends[1])
    return ends


def with_colons(column: Column) -> Column:
    def rewritten(cell: str) -> str:
        if column.heading.unit == _MILITARY and re.fullmatch(r"\d{1,4}", cell, re.ASCII):
            return f"{int(cell) // 100}:{int(cell) % 100:02}"
        if column.heading.unit == _CLOCK and _DOTTED.fullmatch(cell):
            return _DOTTED.sub(r"\1:\2", cell)
        whole_hour = column.meaning not in ("service", "break") and re.fullmatch(r"[01]?\d|2[0-4]", cell)
        return f"{cell}:00" if column.heading.unit == _CLOCK and whole_hour else cell

    return column.rewritten(rewritten)


def read_times(groups: Mapping[str, Group], *, real_distances: bool) -> Times:
    """All times of a day, so that they share their unit and their first date. ``real_distances`` are in km or miles."""
    groups = _with_evident_clocks(groups)
    readings = dict(zip(groups, each(_read_group, groups.values()), strict=True))
    ends = {
        name: {end: reading for end, reading in group.items() if end != "service" and reading.column.filled}
        for name, group in readings.items()
    }
    bounds = [reading for group in ends.values() for reading in group.values()]
    lengths = {name: group["service"] for name, group in readings.items() if "service" in group}
    units = frozenset(unit for group in readings.values() for reading in group.values() for unit in reading.units)
    notices, first_day = [], None
    limits = [reading for name, reading in lengths.items() if is_limit(name)]
    for limit in limits:
        # A working day is 2 to 24 hours, so it shows when those are counted in minutes.
        if (units or real_distances) and any(not 120 <= limit.minutes[row] <= DAY for row in limit.bare):
            column, choices = limit.column, " or ".join(map(limit.column.unit_option, ("h", "min")))
            raise column.error(f"the numbers in {column} have no unit; state it in the header, or give {choices}")
    if bounds:
        _refuse_clocks_as_hours(bounds)
        _refuse_doubtful_bounds(bounds, real=real_distances or bool(units))
    if bounds or limits:
        notices += _bare_beside_units([*bounds, *lengths.values()], units)
        daily = [reading for name in _DAILY for reading in ends.get(name, {}).values()]
        first_day = _count_days(bounds, daily)
    if first_day:
        notices.append("the windows have several dates, and times count from the first")
    spans = {name: _span(group, notices) for name, group in ends.items() if group}
    on_a_clock = any(reading.clocks or reading.column.heading.unit == UNITS["days"] for reading in bounds)
    minutes = {name: np.array(reading.minutes) for name, reading in lengths.items()}
    return Times(spans, minutes, units, on_a_clock, first_day, _PAST_MIDNIGHT in notices, (*dict.fromkeys(notices),))


def _with_evident_clocks(groups: Mapping[str, Group]) -> Mapping[str, Group]:
    """No number of minutes is written ``0830``, nor ``8.30`` beside clock times or decimal commas."""
    ends = [column for group in groups.values() for end, column in group.columns.items() if end != "service"]
    bare = [column for column in ends if column.heading.unit is None and column.holds_numbers]
    cells = [cell for column in bare for cell in column.values]
    padded = any(re.match(r"0[1-9]", cell) for cell in cells)
    if all(map(has_dotted_clocks, bare)):
        commas = any(group.notation.mark == "," for group in groups.values())
        unit = _CLOCK if padded or commas or any(":" in cell for own in ends for cell in own.values[:1]) else None
    else:
        unit = _MILITARY if padded and all(re.fullmatch(r"([01]\d|2[0-4])[0-5]\d", cell) for cell in cells) else None
    if unit is None:
        return groups
    clocked = {column: with_colons(column.in_unit(unit)) for column in bare}
    return {
        name: Group({end: clocked.get(column, column) for end, column in group.columns.items()}, group.notation)
        for name, group in groups.items()
    }


def _span(ends: Mapping[str, _Reading], notices: list[str]) -> Array:
    opens = ends["earliest"].minutes if "earliest" in ends else 0
    closes = ends["latest"].minutes if "latest" in ends else math.inf
    span, last = np.column_stack(np.broadcast_arrays(opens, closes)), list(ends.values())[-1]
    for row in np.flatnonzero(span[:, 1] == 0).tolist():
        if row in last.clocks and "latest" in ends and not last.clocks[row].date and span[row, 0] < 13 * 60:
            span[row, 1] = DAY
    for row in np.flatnonzero(span[:, 0] > span[:, 1]).tolist():
        # After 9:00, 5:00 is more likely in the afternoon. After 22:00 it is not.
        evening = span[row, 0] % DAY >= 13 * 60 or re.search(r"(?i)a\.? ?m", last.column.cells[row][1])
        if row in last.clocks and evening and 0 < span[row, 1] + DAY - span[row, 0] <= LONGEST_NIGHT:
            span[row, 1] += DAY
            notices.append(_PAST_MIDNIGHT)
    advice = "write the afternoon as 17:00 or 5 pm, and the next night as 24:00 or 26:30" if last.clocks else ""
    expected = "expected a window that closes no earlier than it opens"
    last.column.require(span[:, 0] <= span[:, 1], expected, advice=advice)
    return span


def _read_group(group: Group) -> dict[str, _Reading]:
    return dict(each(lambda end: (end, _read(group.columns[end], group.notation, end)), group.columns))


def _read(column: Column, notation: Notation, name: str) -> _Reading:
    stated = _time_unit(column.heading.unit)
    clocks, spans, plain = {}, {}, []
    clock_of = {cell: read_clock(cell) for cell in set(column.texts) if not is_numeric(cell)}
    for row, (line, cell) in enumerate(column.cells):
        if cell in clock_of:
            if clock := clock_of[cell]:
                clocks[row] = _as_service(column, line, cell, clock) if name == "service" else clock
            elif (span := read_duration(cell)) is not None:
                spans[row] = span
            elif split_range(cell):
                advice = f"if column {column} holds the time windows, give {column.option('window')}"
                raise column.error(f"expected one time, got the range {cell[:40]!r}; {advice}", line)
            elif name != "service" and key(cell) in _ANY_TIME:
                cell = ""
        plain.append((line, "0" if row in clocks or row in spans else cell))
    values, written = attrs.evolve(column, cells=plain).amounts(notation, math.inf if name == "latest" else 0)
    units, bare = {_CLOCK} if clocks else {MINUTE} if spans else set(), []
    for row, value in enumerate(values):
        unit = _time_unit(written[row]) or stated
        if row in clocks or row in spans:
            values[row] = float(clocks[row].minutes if row in clocks else spans[row])
        elif value in (0, math.inf):
            continue
        elif unit is None:
            bare.append(row)
        elif unit.kind == "time" and unit.size:
            minutes = scale(value, unit.size)
            # A spreadsheet keeps times as fractions of a day, and writes too few digits to give the exact second.
            values[row] = round(60 * minutes) / 60 if unit == UNITS["days"] else minutes
            units.add(unit)
        else:
            line, cell = column.cells[row]
            advice = f"state the unit of column {column}, as with {column.unit_option('min')}"
            cause = f"expected a time in s, min or h, or on a clock, got {cell[:40]!r} in {unit.name}"
            raise column.error(f"{cause}; {advice}", line)
    column.require([value < LARGEST or name == "latest" for value in values], f"expected less than {LARGEST:g} minutes")
    return _Reading(column, values, clocks, frozenset(units), bare)


def _time_unit(unit: Unit | None) -> Unit | None:
    """Among times, m stands for minutes, and "units" says nothing."""
    return MINUTE if unit == UNITS["m"] else None if unit == UNITS["units"] else unit


def _as_service(column: Column, line: int, cell: str, clock: Clock) -> Clock:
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
        advice = f"give {column.option('service (mm:ss)')} or {column.option('service (hh:mm)')}"
        raise column.error(f"{cell!r} could be minutes and seconds, or hours and minutes; {advice}", line)
    return clock


def _refuse_clocks_as_hours(bounds: list[_Reading]) -> None:
    """Under a header that says hours, ``9.30`` and ``0930`` are more likely half past nine."""
    columns = [bound.column for bound in bounds if bound.column.heading.unit == UNITS["h"] and not bound.column.mapped]
    cells = [cell for column in columns for _, cell in column.filled if cell != "0"]
    for unit, pattern in (("hh:mm", r"[0-2]?\d([.,](00|15|30|45))?"), ("hhmm", r"[0-2]?\d(00|15|30|45)")):
        telling = [cell for cell in cells if re.search(r"[.,](15|30|45)$|^(0\d|[5-9]|[12]\d)\d\d$", cell)]
        if telling and all(re.fullmatch(pattern, cell) for cell in cells):
            choices = f"{options(columns, f'{{}} ({unit})')}, or {options(columns, '{} (h)')}"
            raise columns[0].error(f"{telling[0]!r} could be a clock time or a number of hours; give {choices}")


def _refuse_doubtful_bounds(bounds: list[_Reading], *, real: bool) -> None:
    """Bare numbers count like distances, so refuse those that look like hours, seconds or clock times."""
    timed = any(reading.clocks for reading in bounds)
    for reading in bounds:
        if timed and reading.bare:
            line, cell = reading.column.cells[reading.bare[0]]
            expected = "expected a clock time such as 9:30, as in the other windows"
            advice = f"if bare numbers are hours, give {reading.column.unit_option('h')}"
            raise reading.column.error(f"{expected}, got {cell!r}; {advice}", line)
    cells = [reading.column.cells[row][1] for reading in bounds for row in reading.bare]
    values = [reading.minutes[row] for reading in bounds for row in reading.bare]
    if not values:
        return
    ranged, daytime = bounds[0].column.meaning == "window", min(values) >= 5 and max(values) <= 24
    military = all(re.fullmatch(r"[0-2]?\d[0-5][05]", cell) for cell in cells) and max(values) <= 2400
    if daytime and all(_DOTTED.fullmatch(cell) and cell[-1] in "05" for cell in cells):
        looks, unit = "clock times", "hh:mm"
    elif military and (any(cell[0] == "0" for cell in cells) or ((real or ranged) and max(values) > 1440)):
        looks, unit = "clock times", "hhmm"
    elif _are_days(values, cells, real):
        looks, unit = "a spreadsheet's dates or fractions of a day", "days"
    elif daytime and (real or ranged):
        looks, unit = "hours", "h"
    elif real and min(values) >= 3600 and not all(re.fullmatch("9+|10+", cell) for cell in cells):
        looks, unit = "seconds", "s"
    else:
        return
    columns = [reading.column for reading in bounds if reading.bare]
    advice = f"if so, give {options(columns, f'{{}} ({unit})')}; if they are minutes, {options(columns, '{} (min)')}"
    raise columns[0].error(f"the windows have no unit, and values such as {cells[0]!r} look like {looks}; {advice}")


def _are_days(values: list[float], cells: list[str], real: bool) -> bool:
    """Spreadsheets count days from 1900, so 09:00 is 0.375, or 45356.375 with a date."""
    whole_minutes = all(abs(1440 * value - round(1440 * value)) < 0.02 for value in values)
    dated = min(values) > 36_000 and max(values) < min(values) + 60 < 73_000 and any(value % 1 for value in values)
    undated = min(values) > 0.2 and max(values) <= 1 and (real or any(len(cell) > 6 for cell in cells))
    return whole_minutes and (dated or undated)


def _bare_beside_units(readings: list[_Reading], units: frozenset[Unit]) -> list[str]:
    """Numbers without a unit pass for minutes only if the file has no other unit."""
    bare = [reading for reading in readings if reading.bare]
    if not bare or not units:
        return []
    columns = [reading.column for reading in bare]
    names = " and ".join(dict.fromkeys(map(str, columns)))
    # A limit on the day is in hours in any file, so it only casts doubt on numbers that are small enough for hours.
    small = any(max(reading.minutes[row] for row in reading.bare) < 5 for reading in bare)
    telling = {unit for each in readings if small or not is_limit(each.column.meaning) for unit in each.units}
    others = sorted(unit.name for unit in telling - {MINUTE, _CLOCK})
    long = columns[-1].meaning == "service" and min(bare[-1].minutes[row] for row in bare[-1].bare) >= _LONGEST_SERVICE
    if others or long:
        cause = f"other times are in {others[0]}" if others else "they look like seconds"
        choices = [options(columns, f"{{}} ({unit})") for unit in ((others or ["s"])[0], "min")]
        raise columns[0].error(f"the numbers in {names} have no unit, and {cause}; give {', or '.join(choices)}")
    return [f"the numbers in {names} have no unit and are taken in minutes; --column can state a unit"]


def _count_days(bounds: list[_Reading], daily: list[_Reading]) -> datetime.date | None:
    """Add to each dated time the days since the first date, and return that if there are several. The ``daily`` times
    need no date, and are then on the first."""
    clocks = [(reading, row, clock) for reading in bounds for row, clock in reading.clocks.items()]
    dated = [clock for _, _, clock in clocks if clock.date]
    days = day_numbers({clock.date for clock in dated})
    first = min((day for day in days.values() if day is not None), default=0)
    several = len({day or date for date, day in days.items()}) > 1
    for reading, row, clock in clocks:
        line, cell = reading.column.cells[row]
        if clock.date and clock.zone != dated[0].zone:
            raise reading.column.error(f"expected one time zone for all windows, got {cell!r}", line)
        if several and (clock.date or not any(reading is other for other in daily)):
            if (day := days.get(clock.date)) is None:
                expected = "the windows have several dates, so write each with the year first, as in 2024-03-05 09:30"
                raise reading.column.error(f"{expected}; got {cell!r}", line)
            reading.minutes[row] = float(clock.minutes + Fraction(DAY * (day - first)))
    return datetime.date.fromordinal(first) if several else None


def follow_on(times: Times, depots: Sequence[int]) -> Times:
    """Move each window that closes before the work begins to the next day, if any span passes midnight."""
    if not times.wraps or times.first_day is not None:
        return times
    spans = {name: span.copy() for name, span in times.spans.items()}
    hours = spans["shift"] if "shift" in spans else spans["window"][list(depots)] if "window" in spans else None
    if hours is not None and (hours[:, 1] < math.inf).all():
        begin = hours[:, 0].min() if hours[:, 1].max() > DAY else 0
    else:
        begin = _after_longest_lull(np.concatenate(list(spans.values())))
    moved = False
    for name, span in spans.items():
        early = (span[:, 1] < begin) & (name != "shift")
        # A blank opening stays open.
        span[early] += DAY * np.column_stack([span[early, 0] > 0, np.ones(early.sum())])
        moved |= bool(early.any())
    clock = f"{begin // 60:02.0f}:{begin % 60:02.0f}"
    notice = f"the work passes midnight, so windows that close before {clock} are on the next day"
    return attrs.evolve(times, spans=spans, notices=(*times.notices, notice)) if moved else times


def _after_longest_lull(spans: Array) -> float:
    """When the first window opens after the longest time in which none is open."""
    spans = spans[(spans[:, 1] < math.inf) & (spans[:, 0] < DAY)]
    spans = spans[spans[:, 0].argsort()]
    covered = np.maximum.accumulate([spans[:, 1].max() - DAY, *spans[:-1, 1]])
    lulls = spans[:, 0] - covered
    return float(spans[lulls.argmax(), 0]) if lulls.max() > 0 else 0.0
