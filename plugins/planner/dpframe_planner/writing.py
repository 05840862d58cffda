"""The planner's outputs from Python. They are the command's, and like it replace no file that holds something else."""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import dpframe

if TYPE_CHECKING:
    from dpframe import Instance, Problem, Result

    Plugin = str | type[Problem] | None

AnyPath = str | os.PathLike[str]


class Labels(TypedDict, total=False):
    """What people are shown, and records do not say. Each is the field of ``Instance`` that has its name."""

    name: str
    names: Sequence[str]
    order_ids: Sequence[str]
    remarks: Mapping[str, Sequence[str]]
    vehicle_names: Mapping[int, str]
    load_names: Sequence[str]
    unit: str
    clock: str
    first_day: datetime.date
    on_globe: bool


def write_workbook(
    path: AnyPath, subject: Instance | Problem, result: Result, *, plugin: Plugin = None, **labels: Unpack[Labels]
) -> None:
    """Save a workbook with a summary, a sheet for each driver, and the stops left out."""
    _write("xlsx", path, subject, result, plugin, labels)


def write_report(
    path: AnyPath, subject: Instance | Problem, result: Result, *, plugin: Plugin = None, **labels: Unpack[Labels]
) -> None:
    """Save one web page with a map, a timeline and each route's table."""
    _write("html", path, subject, result, plugin, labels)


def write_geojson(
    path: AnyPath, subject: Instance | Problem, result: Result, *, plugin: Plugin = None, **labels: Unpack[Labels]
) -> None:
    """Save a line for each route and a point for each place. A problem's coordinates must be (longitude, latitude)."""
    on_globe = isinstance(subject, dpframe.Problem) or subject.on_globe
    _write("geojson", path, subject, result, plugin, {"on_globe": on_globe, **labels})


def write_response(
    path: AnyPath, subject: Instance | Problem, result: Result, *, plugin: Plugin = None, **labels: Unpack[Labels]
) -> None:
    """Save VROOM's response to a request, or the same form of answer for any other day of ``Vrp``."""
    _write("vroom", path, subject, result, plugin, labels)


def _write(
    format: str, path: AnyPath, subject: Instance | Problem, result: Result, plugin: Plugin, labels: Mapping[str, Any]
) -> None:
    if isinstance(subject, dpframe.Problem):
        instance = _labelled(_instance_of(subject, result), labels)
        dpframe.write(path, subject, result, instance=instance, plugin=plugin, format=format)
    else:
        dpframe.write(path, _labelled(subject, labels), result, plugin=plugin, format=format)


def _instance_of(problem: Problem, result: Result) -> Instance:
    """With the vehicles' names and the nodes' own data, where the problem has records."""
    from dpframe_vrp import Vrp, numbered

    points = None if problem.coordinates is None else dpframe.as_array(problem.coordinates)
    instance = dpframe.Instance(dpframe.as_array(problem.distance), result.name, coordinates=points)
    if not isinstance(problem, Vrp):
        return instance
    records = {id_: problem.vehicles[place] for id_, place in numbered(problem.nodes, problem.vehicles).items()}
    names = {id_: each.name if each.count == 1 else f"{each.name} {id_}" for id_, each in records.items() if each.name}
    titles = dict.fromkeys(title for node in problem.nodes for title, cell in node.data.items() if cell is not ...)
    remarks = {title: [str(node.data.get(title, "")) for node in problem.nodes] for title in titles}
    return instance.evolve(vehicle_names=names, remarks=remarks)


def _labelled(instance: Instance, labels: Mapping[str, Any]) -> Instance:
    if unknown := labels.keys() - Labels.__optional_keys__:
        raise TypeError(f"expected keywords among {', '.join(Labels.__annotations__)}, got {min(unknown)!r}")
    if labels.get("clock", "") not in ("", "min", "s"):
        raise dpframe.InputError(f"expected 'min' or 's' as the clock, got {labels['clock']!r:.40}")
    texts = {key: tuple(map(str, labels[key])) for key in ("names", "order_ids") if key in labels}
    for title, cells in (*texts.items(), *labels.get("remarks", {}).items()):
        if len(cells) != instance.size:
            raise dpframe.InputError(f"expected {title} for each of the {instance.size} nodes, got {len(cells)}")
    points = instance.coordinates
    if labels.get("on_globe") and points is not None and (abs(points[:, :2]) > (180, 90)).any():
        raise dpframe.InputError("expected each node to be at (longitude, latitude), in degrees")
    return instance.evolve(**{**labels, **texts})
