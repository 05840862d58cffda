"""One route's columns of ``Result.details``, as the outputs read them."""

import itertools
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


def columns_of(result: Result, route: int) -> Columns:
    if result.untimed:
        raise PluginError(result.untimed)
    return {name: column[route] for name, column in result.details.items()}


def distances_along(instance: Instance, route: Sequence[int], columns: Columns) -> Sequence[float]:
    """A problem states them where its vehicles have roads of their own."""
    if "odometer" in columns:
        return columns["odometer"]
    legs = instance.table("distance")[list(route[:-1]), list(route[1:])].astype(float).tolist()
    return list(itertools.accumulate(legs, initial=0.0))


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
