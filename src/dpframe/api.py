"""The library's entry points besides ``solve``."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import attrs

from dpframe.errors import InputError
from dpframe.guidance.heatmaps import Heatmap, Source
from dpframe.io.files import AnyPath
from dpframe.io.formats import foreign_option, loaded_values
from dpframe.io.replacing import require_replaceable
from dpframe.model.data.arrays import as_array
from dpframe.model.data.instance import Array, Instance
from dpframe.model.data.text import Text
from dpframe.model.problem import Problem
from dpframe.model.result import Result
from dpframe.model.timing.details import accepted, with_details
from dpframe.model.verification import as_routes, moves_of
from dpframe.registry import Plugin, as_problem, installed
from dpframe.runtime.solve_thread import sheltered
from dpframe.runtime.writing import write_atomically


def read(
    path: AnyPath | Text,
    *,
    plugin: Plugin = None,
    rounding: str = "auto",
    capacity: float | None = None,
    vehicles: int | None = None,
    encoding: str | None = None,
    **options: Any,
) -> Instance:
    """Read an instance in any format that dpframe or a plugin knows. ``capacity`` and ``vehicles`` override it.

    ``encoding`` names the code page of files that are not Unicode. ``options`` are those that the readers declare.
    """
    if isinstance(path, Text) and encoding is not None:
        raise InputError("a Text is decoded already; give the encoding to Text.from_bytes", path.name)
    limits: dict[str, Any] = {"rounding": rounding, "capacity": capacity, "vehicles": vehicles}
    return installed().read(path, plugin, encoding=encoding, **limits, **options)


def write(
    path: AnyPath,
    subject: Instance | Problem,
    result: Result,
    *,
    plugin: Plugin = None,
    instance: Instance | None = None,
    format: str | None = None,
    **options: Any,
) -> None:
    """Save the ``result`` of solving ``subject``, in the format of that name or else of the path's ending.

    Beside a problem, ``instance`` gives the nodes their ids and names. ``options`` are those that the writer declares.
    As on the command line, a file that holds anything but a plan is not replaced.
    """
    registry = installed()
    if (writer := registry.writer_for(path) if format is None else registry.find("writer", format)) is None:
        raise InputError(f"expected a file ending in {', '.join(registry.endings)}", path)
    values = loaded_values(registry.options("writer"), options)
    if foreign := foreign_option(values, [writer], registry.writers):
        raise InputError(f"{foreign}, which is not being written; leave it out")
    if result.cost is None:
        raise InputError(f"there is no solution to write: the result is {result.status}", path)
    require_replaceable(Path(path), "solution", registry.recognisers(path, writer))
    if isinstance(subject, Instance):
        instance, plugin = subject, plugin or registry.named("problem").get(result.plugin)
    problem = as_problem(subject, plugin)
    points = None if problem.coordinates is None else problem.coordinates.numpy(force=True)
    instance = instance or Instance(as_array(problem.distance), result.name, coordinates=points)
    case = registry.case(instance, problem)
    routes = case.checked(result.routes).routes
    solution = case.solved(with_details(problem, attrs.evolve(result, routes=routes), instance))
    solution.require_writable(writer, values)
    write_atomically(path, solution.written(writer, values))


def verify(subject: Instance | Problem, routes: Iterable[Iterable[int]], *, plugin: Plugin = None) -> float:
    """The cost of ``routes``, numbered from 0. Raises ``InvalidSolution`` with the reason if they break a rule."""
    problem, given = as_problem(subject, plugin), as_routes(routes)
    _, cost = accepted(problem, moves_of(problem), given)
    return cost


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
