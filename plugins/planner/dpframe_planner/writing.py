"""The planner's outputs from Python. They are the command's, and like it replace no file that holds something else."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import dpframe

if TYPE_CHECKING:
    from dpframe import Instance, Problem, Result

LABELS = "name names order_ids remarks vehicle_names load_names unit clock first_day on_globe"
"""What people are shown, and records do not say. Each is a keyword, and the field of ``Instance`` of that name."""


def _write(
    format: str,
    path: str | os.PathLike[str],
    subject: Instance | Problem,
    result: Result,
    *,
    plugin: str | type[Problem] | None = None,
    **labels: Any,
) -> None:
    if format == "geojson":
        labels.setdefault("on_globe", isinstance(subject, dpframe.Problem) or subject.on_globe)
    if isinstance(subject, dpframe.Problem):
        instance = _labelled(_instance_of(subject, result), labels)
        dpframe.write(path, subject, result, instance=instance, plugin=plugin, format=format)
    else:
        dpframe.write(path, _labelled(subject, labels), result, plugin=plugin, format=format)


def _saving(format: str, doc: str) -> Callable[..., None]:
    write = functools.partial(_write, format)
    write.__doc__ = doc
    return write


write_workbook = _saving("xlsx", "Save a workbook with a summary, a sheet for each driver, and the stops left out.")
write_report = _saving("html", "Save one web page with a map, a timeline and each route's table.")
write_geojson = _saving("geojson", "Save the routes and the places, which must be at (longitude, latitude).")
write_response = _saving("vroom", "Save VROOM's response to a request, or the same form for any other day of ``Vrp``.")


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
    if unknown := labels.keys() - LABELS.split():
        raise TypeError(f"expected keywords among {', '.join(LABELS.split())}, got {min(unknown)!r}")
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
