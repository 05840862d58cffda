"""One route's columns of ``Result.details``, and its times for people, on the clock that the file used."""

import datetime
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dpframe import Instance, PluginError, Result

Columns = Mapping[str, Sequence[float]]
MOMENTS = ("arrival", "start", "departure")
SECONDS = {"s": 1, "min": 60}
"""In a unit of each clock."""


class Pause(NamedTuple):
    number: int
    """Among the vehicle's breaks, from 0."""
    start: float
    end: float


def columns_of(instance: Instance, result: Result, index: int) -> Columns:
    """With an ``odometer``, which a problem states itself where its vehicles have roads of their own."""
    if result.untimed:
        raise PluginError(result.untimed)
    route = result.routes[index]
    legs = instance.table("distance")[list(route[:-1]), list(route[1:])].astype(float).tolist()
    columns = {name: column[index] for name, column in result.details.items()}
    return {"odometer": list(itertools.accumulate(legs, initial=0.0)), **columns}


def break_names(columns: Columns) -> list[str]:
    return [name for name in columns if name.startswith("break") and f"{name} start" in columns]


def pauses_of(columns: Columns, always: int = 0) -> tuple[dict[int, list[Pause]], dict[int, list[Pause]]]:
    """The breaks before and those after each place in the route. The first ``always`` count even without a length."""
    taken: dict[int, list[Pause]] = {}
    for number, name in enumerate(break_names(columns)):
        lengths, starts = columns[name], columns[f"{name} start"]
        places = [index for index, length in enumerate(lengths) if length]
        if number < always and not places:
            places = [next((index for index, start in enumerate(starts) if start), 1)]
        for index in places:
            taken.setdefault(index, []).append(Pause(number, starts[index], starts[index] + lengths[index]))
    before, after = {}, {}
    for index, pauses in taken.items():
        count = sum(pause.end <= columns["start"][index] + 1e-3 for pause in pauses)
        if always and "breaks after" in columns:
            count = len(pauses) - int(columns["breaks after"][index])
        before[index], after[index] = pauses[:count], pauses[count:]
    return before, after


def moment(instance: Instance, time: float) -> datetime.datetime | None:
    """To the nearest unit of the clock, or None beyond the calendar."""
    try:
        midnight = datetime.datetime.combine(instance.first_day or datetime.date.min, datetime.time())
        return midnight + datetime.timedelta(seconds=math.floor(time + 0.5) * SECONDS[instance.clock])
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


def spell_length(instance: Instance, time: float) -> str:
    """``7:45 h``, or the number where times are on no clock."""
    if not instance.clock:
        return spell_time(instance, time)
    return "{}:{:02} h".format(*divmod(round(time * SECONDS[instance.clock] / 60), 60))


def spelled_moments(instance: Instance, result: Result, route: int) -> dict[str, list[str | None]]:
    """The columns that are times on the instance's clock. A break's start is None where there is no break."""
    if not instance.clock:
        return {}
    details = {name: column[route] for name, column in result.details.items()}
    columns: dict[str, Sequence[float | None]] = {name: details[name] for name in MOMENTS if name in details}
    for name in break_names(details):
        lengths, starts = details[name], details[f"{name} start"]
        columns[f"{name} start"] = [at if length else None for at, length in zip(starts, lengths, strict=True)]
    return {name: [None if at is None else spell_time(instance, at) for at in ats] for name, ats in columns.items()}


def spelled_times(instance: Instance, result: Result) -> dict[str, list[list[str | None]]]:
    routes = [spelled_moments(instance, result, index) for index in range(len(result.routes))]
    return {name: [route[name] for route in routes] for name in (routes[0] if routes else ())}
