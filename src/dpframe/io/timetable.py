"""A route's times for people: with a departure that avoids needless waiting, and on the clock that the file used."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping, Sequence

import numpy as np

from dpframe.model.instance import Instance

Columns = Mapping[str, Sequence[float]]
MOMENTS = ("arrival", "start", "departure")
_SECONDS = {"min": 60, "s": 1}


def moments_of(instance: Instance, route: Sequence[int], details: Columns) -> dict[str, list[float | None]]:
    """The columns of one route that are points in time. A break's start is None where there is no break."""
    columns: dict[str, list[float | None]] = {name: list(details[name]) for name in MOMENTS if name in details}
    if "departure" not in details and (instance.clock or instance.table("travel_time") is not None):
        columns |= _timetable(instance, route, details.get("start"))  # type: ignore[arg-type]
    for name in details:
        if name.startswith("break") and (starts := details.get(f"{name} start")):
            columns[f"{name} start"] = [
                at if length else None for at, length in zip(starts, details[name], strict=True)
            ]
    return columns


def _timetable(instance: Instance, route: Sequence[int], stated: Sequence[float] | None) -> dict[str, list[float]]:
    """From the windows and the service times; nothing if the problem's own starts show that other rules have a say."""
    table = instance.table("distance") if instance.table("travel_time") is None else instance.table("travel_time")
    drives = table[list(route[:-1]), list(route[1:])].astype(float).tolist()
    stays = [0.0 if instance.service is None else float(instance.service[node]) for node in route]
    windows = [(0, math.inf) if instance.windows is None else instance.windows[node].tolist() for node in route]
    stays[-1] = 0

    def leaving_at(time: float) -> tuple[list[float], list[float]]:
        arrivals, starts = [time], [time]
        for stay, drive, (opens, _) in zip(stays, drives, windows[1:], strict=False):
            arrivals.append(starts[-1] + stay + drive)
            starts.append(max(arrivals[-1], opens))
        return arrivals, starts

    earliest = leaving_at(windows[0][0])[1]
    if not (instance.windows is None if stated is None else np.allclose(stated, earliest)):
        return {}
    latest = earliest[-1]
    for stay, drive, (_, closes) in reversed(list(zip(stays, drives, windows, strict=False))):
        latest = min(latest - drive - stay, closes)
    arrivals, starts = leaving_at(max(latest, earliest[0]))
    return {"arrival": arrivals, "start": starts, "departure": np.add(starts, stays).tolist()}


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
