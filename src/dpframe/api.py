"""The library's entry points besides ``solve``."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Mapping

from dpframe import formats
from dpframe.errors import InputError
from dpframe.formats import Text
from dpframe.heatmaps import Heatmap, Source
from dpframe.instance import Array, Instance
from dpframe.problem import Problem
from dpframe.registry import installed
from dpframe.runtime.errand import sheltered
from dpframe.verification import as_routes, checked_cost

Plugin = str | type[Problem] | None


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
    problems = [] if plugin is None else [installed().problem(plugin)]
    problems += [cls for cls in installed().named("problem").values() if cls not in problems]
    readers = [cls.read for cls in problems]
    return formats.read_instance(
        text, rounding=rounding, capacity=capacity, vehicles=vehicles, columns=columns, readers=readers
    )


def as_problem(subject: Instance | Problem, plugin: Plugin) -> Problem:
    if isinstance(subject, Instance):
        return installed().build(subject, plugin)
    if not isinstance(subject, Problem):
        raise InputError(f"expected an Instance from dpframe.read or a Problem, got {type(subject).__name__}")
    if plugin not in (None, subject.name, type(subject)):
        raise InputError(f"the plugin {plugin} was asked for, but the problem given is a {subject.name}")
    return subject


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
