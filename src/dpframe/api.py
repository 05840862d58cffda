"""The library's entry points besides ``solve``."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dpframe import io
from dpframe.errors import InputError
from dpframe.guidance.heatmaps import Heatmap, Source
from dpframe.io import Text
from dpframe.model.arrays import as_table
from dpframe.model.instance import Array, Instance
from dpframe.model.problem import Problem
from dpframe.model.verification import as_meant, as_routes, checked_cost, moves_of, reported_cost
from dpframe.registry import Plugin, as_problem, installed
from dpframe.runtime.solve_thread import sheltered
from dpframe_planner.tables.roles import Tables

File = str | os.PathLike[str] | Text


def read(
    path: File,
    *,
    plugin: Plugin = None,
    rounding: str = "auto",
    capacity: float | None = None,
    vehicles: int | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    fleet: File | None = None,
    depot: File | tuple[float, float] | None = None,
    answers: File | None = None,
    distances: File | None = None,
    durations: File | None = None,
    speed: float | None = None,
    objectives: Sequence[str] | str = (),
) -> Instance:
    """Read an instance in any format that dpframe or a plugin knows. ``capacity`` and ``vehicles`` override it.

    ``columns`` gives headers in a table of stops a meaning, such as ``{"Crates": "demand", "Created": "ignore"}``.
    ``encoding`` names the code page of a file that is not Unicode. ``sheet`` names the one with the stops in a
    workbook. ``fleet``, ``distances`` and ``durations`` are tables beside the stops, and ``speed`` is in km/h.
    ``depot`` is a table of depots, a latitude and a longitude, or the id of a stop. ``answers`` is a file with a line
    ``HEADER=MEANING`` for each column.
    ``objectives`` are what counts before the cost: "fewest-vehicles", "balanced" or both.
    """
    if isinstance(path, Text) and encoding is not None:
        raise InputError("a Text is decoded already; give the encoding to Text.from_bytes", path.name)

    def loaded(file: File) -> Text:
        return file if isinstance(file, Text) else io.load_text(file, encoding)

    text, files = loaded(path), {"fleet": fleet, "answers": answers, "distances": distances, "durations": durations}
    tables: dict[str, Any] = {role: loaded(file) for role, file in files.items() if file is not None}
    if isinstance(depot, tuple | list):
        tables["depot"] = "; ".join(f"{float(number):.12f}" for number in depot)
    elif depot is not None:
        tables["depot"] = depot if isinstance(depot, str) and not os.path.isfile(depot) else loaded(depot)
    return installed().read(
        text,
        plugin,
        rounding=rounding,
        capacity=_as_decimal(capacity),
        vehicles=vehicles,
        columns=columns,
        tables=Tables(sheet=sheet, **tables),
        speed=_as_decimal(speed),
        objectives=[objectives] if isinstance(objectives, str) else objectives,
    )


def _as_decimal(number: Any) -> Any:
    """A float32 scalar as the decimal that it was rounded from."""
    return as_table(number).item() if hasattr(number, "dtype") else number


def verify(subject: Instance | Problem, routes: Iterable[Iterable[int]], *, plugin: Plugin = None) -> float:
    """The cost of ``routes``, numbered from 0. Raises ``InvalidSolution`` with the reason if they break a rule."""
    problem, given = as_problem(subject, plugin), as_routes(routes)
    moves = moves_of(problem)
    meant = as_meant(problem, moves, given)
    return reported_cost(problem, meant, checked_cost(problem, meant, moves))


def heatmap(
    subject: Instance | Problem,
    *,
    plugin: Plugin = None,
    heatmap: Source = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Array:
    """The (n, n) float32 heatmap that ``solve`` would give to its policy with the same arguments."""
    source = Heatmap(heatmap, checkpoint, installed())
    return sheltered(lambda: source.compute(as_problem(subject, plugin), logging.getLogger("dpframe").info))
