"""The library's entry points besides ``solve``."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Mapping

from dpframe import formats
from dpframe.errors import InputError
from dpframe.formats import Text
from dpframe.guidance.heatmaps import Heatmap, Source
from dpframe.model.instance import Array, Instance
from dpframe.model.problem import Problem
from dpframe.model.verification import as_routes, checked_cost
from dpframe.registry import Plugin, as_problem, installed
from dpframe.runtime.errand import sheltered


def read(
    path: str | os.PathLike[str] | Text,
    *,
    plugin: Plugin = None,
    rounding: str = "auto",
    capacity: float | None = None,
    vehicles: int | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read an instance in any format that dpframe or a plugin knows. ``capacity`` and ``vehicles`` override it.

    ``columns`` gives headers in a table of stops a meaning, such as ``{"Crates": "demand", "Created": "ignore"}``.
    ``encoding`` names the code page of a file that is not Unicode.
    """
    if isinstance(path, Text) and encoding is not None:
        raise InputError("a Text is decoded already; give the encoding to Text.from_bytes", path.name)
    text = path if isinstance(path, Text) else formats.load_text(path, encoding)
    return installed().read(text, plugin, rounding=rounding, capacity=capacity, vehicles=vehicles, columns=columns)


def verify(subject: Instance | Problem, routes: Iterable[Iterable[int]], *, plugin: Plugin = None) -> float:
    """The cost of ``routes``, numbered from 0. Raises ``InvalidSolution`` with the reason if they break a rule."""
    return checked_cost(as_problem(subject, plugin), as_routes(routes))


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
