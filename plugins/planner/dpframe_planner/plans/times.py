"""A route's times for people, on the clock that the file used."""

import datetime
import math
from collections.abc import Mapping, Sequence

from dpframe import Instance, Result

Columns = Mapping[str, Sequence[float]]
MOMENTS = ("arrival", "start", "departure")
_SECONDS = {"min": 60, "s": 1}


def moments_of(details: Columns) -> dict[str, list[float | None]]:
    """The columns of one route that are points in time. A break's start is None where there is no break."""
    columns: dict[str, list[float | None]] = {name: list(details[name]) for name in MOMENTS if name in details}
    for name in details:
        if name.startswith("break") and (starts := details.get(f"{name} start")):
            columns[f"{name} start"] = [
                at if length else None for at, length in zip(starts, details[name], strict=True)
            ]
    return columns


def elapsed(instance: Instance, time: float) -> datetime.timedelta:
    """Since the first midnight, to the nearest unit of the clock."""
    return datetime.timedelta(seconds=math.floor(time + 0.5) * _SECONDS[instance.clock])


def moment(instance: Instance, time: float) -> datetime.datetime | None:
    """None beyond the calendar."""
    try:
        midnight = datetime.datetime.combine(instance.first_day or datetime.date.min, datetime.time())
        return midnight + elapsed(instance, time)
    except OverflowError:
        return None


def spell_time(instance: Instance, time: float, *, dated: bool = True) -> str:
    """``09:25``, ``01:30+1`` for the next day, with the date where the file has dates, or else the number."""
    if not instance.clock or (at := moment(instance, time)) is None:
        return f"{round(time, 2):.15g}"
    clock, days = at.time().isoformat("seconds" if instance.clock == "s" else "minutes"), at.toordinal() - 1
    if instance.first_day:
        return f"{at.date()} {clock}" if dated else clock
    return f"{clock}+{days}" if days else clock


def spelled_times(instance: Instance, result: Result) -> dict[str, list[list[str | None]]]:
    times: dict[str, list[list[str | None]]] = {}
    for index in range(len(result.routes)):
        details = {name: column[index] for name, column in result.details.items()}
        for name, column in moments_of(details).items():
            times.setdefault(name, []).append([None if at is None else spell_time(instance, at) for at in column])
    return {name: rows for name, rows in times.items() if len(rows) == len(result.routes)}
