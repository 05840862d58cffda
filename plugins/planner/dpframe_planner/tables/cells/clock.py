# ruff: noqa: RUF001
"""Times as people write them: on a clock, after a date, as a length of time, or as a range."""

import contextlib
import datetime
import re
import unicodedata
from collections.abc import Collection
from fractions import Fraction

import attrs

from dpframe_planner.tables.headers.units import lookup

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|(?:\d\d?/\d\d?/|\d\d?\.\d\d?\.|\d\d?-\d\d?-)(?:\d{4}|\d\d)"
    r"|\d{4}年\d\d?月\d\d?日"
    rf"|\d\d?[- ]{_MONTH}[- ](?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}}"
)
_DATED = re.compile(rf"(?P<date>{_DATE})(?:t|,? )(?P<time>.+)")
_ZONE = re.compile(r"(?<=\d) ?(z|utc|gmt|[+-][01]\d(:?[03]0)?)$")
_HALF = r"[ap]\.? ?m\.?"
_HALVES = {"午前": "am", "上午": "am", "오전": "am", "午後": "pm", "下午": "pm", "오후": "pm"}
_CLOCKS = (
    re.compile(rf"(\d\d?):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(?:({_HALF}|[ap])|h|hrs?|uhr|uur)?", re.ASCII),
    re.compile(rf"(\d\d?)(?:\.([0-5]\d))?() ?(?:({_HALF})|uhr|o'clock)", re.ASCII),
    re.compile(r"(\d\d?) ?[hu] ?([0-5]\d)()()", re.ASCII),
    re.compile(r"(\d\d?)[時点點시] ?(?:([0-5]?\d)[分분]?)?() ?([ap]m)?", re.ASCII),
)
_PART = r"(\d{1,9}) ?([^\W\d]+)\.? ?"
_BETWEEN = re.compile(r" ?(?:[-‐‑–—~〜/]|\.\.+|から) ?| (?:to|till|until|and|bis|à|a|tot|do|до) ")
_FROM = re.compile(r"(?:from|after|not before|ab|von|de|van|desde|od|с|после|between|>=?) ?(?=\d)")
_UNTIL = re.compile(r"(?:before|by|until|till|bis|vor|avant|hasta|tot|do|до|<=?) ?(?=\d|noon)")
_MAY_BE_RANGE = re.compile(f"{_BETWEEN.pattern}|^(?:{_FROM.pattern}|{_UNTIL.pattern}|[(\\[])")
_NUMBER = re.compile(r"\d+([.,]\d+)?", re.ASCII)
_MENTION = re.compile(
    rf"(?<![\d:])[0-2]?\d:[0-5]\d(?!\d)|(?<![\w.])[01]?\d(\.[0-5]\d)? ?{_HALF}(?!\w)(?<! am)|\b[01]?\d am(?! \w{{4}})\b"
    r"|\b[0-2]?\d[hu][0-5]\d\b(?! ?\w)|\d ?(uhr|o'clock)\b|\d[時点點시](?!\w\w\w)|\b[0-2]?\d ?h ?[-–] ?\d"
    r"|\b[0-2]?\d\.[0-5][05] ?[-–] ?[0-2]?\d\.[0-5][05]\b|\b[0-2]?\d ?[-–] ?[0-2]?\d ?h\b|\b(before|after|by) noon\b"
    r"|\b(mon?|tue|wed|thu|fri?|sat?|sun|daily|weekdays|[a-z]+day)[.:,]? [0-2]?\d ?[-–] ?[0-2]?\d\b"
    r"|\b1?\d[ap] ?- ?1?\d[ap]\b"
)


@attrs.frozen
class Clock:
    minutes: Fraction
    """After midnight."""
    date: str = ""
    zone: str = ""


def _plain(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", cell).lower().split())


def read_clock(cell: str) -> Clock | None:
    """``9:30``, ``9.30 pm``, ``9h30``, ``9 Uhr``, ``9時30分`` or ``2024-03-05 09:30``."""
    time, date, zone = _plain(cell), "", ""
    if dated := _DATED.fullmatch(time):
        date, time = dated["date"], dated["time"]
        # After hours and minutes alone, "-12:00" is more often the end of a range.
        if (found := _ZONE.search(time)) and (found[1][0] != "-" or time[: found.start()].count(":") == 2):
            zone, time = found[1], time[: found.start()]
    if time[:2] in _HALVES:
        time = time[2:].strip() + _HALVES[time[:2]]
    time = "12:00" if time in ("noon", "12 noon", "midday") else time
    for pattern in _CLOCKS:
        if match := pattern.fullmatch(time):
            hours, minutes, seconds, half = match.groups("")
            if half and int(hours) > (12 if half[0] == "a" else 23):
                return None
            hour = int(hours) % 12 + 12 * (half[0] == "p") if half else int(hours)
            return Clock(60 * hour + int(minutes or 0) + Fraction(seconds or 0) / 60, date, zone)
    return None


def read_duration(cell: str) -> Fraction | None:
    """The minutes in whole numbers of units: ``600 s``, ``1 h 30 min`` or ``PT10M``."""
    time = _plain(cell).removeprefix("pt")
    if not re.fullmatch(f"(?:{_PART}){{1,3}}", time):
        return None
    total = Fraction()
    for count, spelling in re.findall(_PART, time):
        unit = lookup("min" if spelling == "m" else spelling)
        if unit is None or unit.kind != "time" or unit.size is None:
            return None
        total += int(count) * unit.size
    return total


def is_date(cell: str) -> bool:
    return bool(re.fullmatch(_DATE, _plain(cell)))


def day_numbers(dates: Collection[str]) -> dict[str, int | None]:
    """None where the order of day and month does not show, as 03/04/2024 is in March or in April. It shows if the
    year comes first, if points divide them, or if only one order makes dates of all."""

    def number(date: str, order: str) -> int | None:
        for form in ("%Y %m %d", f"{order} %Y", f"{order} %y"):
            with contextlib.suppress(ValueError):
                return datetime.datetime.strptime(" ".join(re.findall(r"\d+", date)), form).toordinal()
        return None

    by_day = {date: number(date, "%d %m") for date in dates}
    readings = by_day, {date: by_day[date] if "." in date else number(date, "%m %d") for date in dates}
    if len(whole := [reading for reading in readings if None not in reading.values()]) == 1:
        return whole[0]
    return {date: day if day == readings[1][date] else None for date, day in readings[0].items()}


def split_range(cell: str) -> tuple[str, str] | None:
    """The two ends of ``09:00-12:00``, ``9-11am`` or ``before 12:00``, each readable alone. An open end is empty."""
    time = _plain(cell)
    if len(time) > 80 or not _MAY_BE_RANGE.search(time):
        return None
    if (until := _UNTIL.match(time)) and _is_bound(time[until.end() :]):
        return "", time[until.end() :]
    if since := _FROM.match(time):
        time = time[since.end() :]
        if _is_bound(time):
            return time, ""
    time = re.sub(r"^[\[(]([^,; ]+)(?:[,;] ?| )([^,; ]+)[\])]$", r"\1 - \2", time).strip("[]()")
    for gap in _BETWEEN.finditer(time):
        start, end = time[: gap.start()], time[gap.end() :]
        if _is_bound(start) and _is_bound(end) and (gap[0].strip() != "/" or ":" in start):
            return _completed(start, end)
        if not (start and end) and read_clock(start or end):
            return start, end
    return None


def _is_bound(time: str) -> bool:
    return bool(_NUMBER.fullmatch(time) or read_clock(time)) or read_duration(time) is not None


def _completed(start: str, end: str) -> tuple[str, str]:
    """Give each end what the range says only once: the date, the half of the day or the unit."""
    if dated := _DATED.fullmatch(start):
        if _DATED.fullmatch(end):
            return start, end
        start, end = _completed(dated["time"], end)
        return f"{dated['date']} {start}", f"{dated['date']} {end}"
    closes = read_clock(end)
    if closes and re.search(f"{_HALF}$", end) and re.fullmatch(r"(0?[1-9]|1[0-2])([:.]\d\d)?", start):
        afternoon = read_clock(f"{start} pm")
        return f"{start} {'pm' if afternoon and afternoon.minutes <= closes.minutes else 'am'}", end
    if closes and re.fullmatch(r"\d\d?(\.[0-5]\d)?", start):
        return f"{start} uhr", end
    if _NUMBER.fullmatch(start) and (measured := re.fullmatch(_PART, end)):
        return f"{start} {measured[2]}", end
    return start, end


def mentions_time(cell: str) -> bool:
    """Whether a time of day stands anywhere in the cell."""
    return bool(_MENTION.search(_plain(cell)))
