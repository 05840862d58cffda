"""Between records and an ``Instance``: a reader of tables or of requests makes one of them, and ``Vrp`` takes it."""

from collections.abc import Collection, Sequence
from typing import Any

import attrs
import numpy as np

from dpframe import InputError, Instance, Section
from dpframe.io import Origin
from dpframe_vrp.dialect import RECORDS, SECTIONS
from dpframe_vrp.fleet import MATRICES, Nodes, numbered
from dpframe_vrp.own_data import IN_FIELD, columns_of, record_of_each_row, sections_with_fields
from dpframe_vrp.reading import Reading
from dpframe_vrp.records import Depot, Stop, Vehicle
from dpframe_vrp.values import ALWAYS, as_lists


def with_records(base: Instance, nodes: Nodes, vehicles: Sequence[Vehicle], **arguments: Any) -> Instance:
    """An instance that ``Vrp`` and its subclasses take, and any other problem refuses.

    ``base`` has the distances, the ids and the names, and the ``sections`` that the records' ``data`` may use. Its
    ``origin`` may have lines for "nodes", "vehicles" and "planned". The ``arguments`` are further ones of ``Vrp``.
    """
    columns = columns_of(base.sections, nodes, vehicles)
    records = (list(map(_without_data, nodes)), list(map(_without_data, vehicles)), arguments)
    extras = {**base.extras, **columns, RECORDS.name: records}
    sections = (RECORDS, *(section for section in base.sections if section.name in extras and section != RECORDS))
    blank, points = [""] * len(nodes), as_lists(base.coordinates) or [None] * len(nodes)
    labels = list(zip(base.order_ids or blank, base.names or blank, points, strict=True))
    traits = [_traits(vehicle, labels, sections) for vehicle in vehicles]
    return base.evolve(
        kind="RICHVRP",
        extras=extras,
        sections=sections,
        origin=base.origin and _with_own_lines(base.origin, sections, nodes, vehicles),
        node_traits=_NodeTraits(nodes, labels, sections),
        vehicle_traits={id_: traits[place] for id_, place in numbered(nodes, vehicles).items()},
        **_times(base, nodes),
    )


def _without_data(record: Depot | Stop | Vehicle) -> Depot | Stop | Vehicle:
    """It moves to the extras, where a VRPLIB file has it too."""
    return attrs.evolve(record, data=dict.fromkeys(record.data, IN_FIELD)) if record.data else record


def _times(instance: Instance, nodes: Nodes) -> dict[str, Any]:
    """The stops' first windows and service times, for whoever looks at the instance. Depots keep their hours."""
    windows = np.array([ALWAYS] * len(nodes) if instance.windows is None else instance.windows, float)
    service = np.zeros(len(nodes))
    for node, stop in enumerate(nodes):
        if isinstance(stop, Stop):
            windows[node], service[node] = stop.windows[0] if stop.windows else ALWAYS, stop.service
    return {"windows": None if instance.windows is None and (windows == ALWAYS).all() else windows, "service": service}


@attrs.frozen
class _NodeTraits(Sequence[object]):
    """Worked out when they are asked for, as only namesakes need them."""

    nodes: Nodes
    labels: Sequence[object]
    sections: Sequence[Section]

    def __len__(self) -> int:
        return len(self.nodes)

    def __getitem__(self, node: Any) -> Any:
        return _traits(self.nodes[node], self.labels, self.sections)


def _traits(record: Depot | Stop | Vehicle, labels: Sequence[object], sections: Sequence[Section]) -> list[Any]:
    """What a record says, in a form that outlasts the order of its table. Other nodes go by their ``labels``."""
    traits = []
    for name, value in attrs.asdict(record, recurse=False).items():
        if name in ("count", "id", "name", "at", "place", *MATRICES) or value is None:
            continue
        if name in ("deliver_at", "start", "end", "reloads", "allowed"):
            value = sorted(repr(labels[node]) for node in np.ravel(value))
        if name == "data":
            # The numbers of the nodes that it names would change with that order.
            value = {each.name: value[each.name] for each in sections if each.name in value and each.holds != "node"}
        traits.append(sorted(map(repr, value)) if isinstance(value, frozenset) else value)
    return traits


def _with_own_lines(origin: Origin, sections: Sequence[Section], nodes: Nodes, vehicles: Sequence[Vehicle]) -> Origin:
    """A row of own data stood on the line of its record."""
    lines, files = dict(origin.lines), dict(origin.files)
    for section in sections:
        if section.name not in lines and (own := lines.get(table := f"{section.per}s")):
            if section.per == "vehicle":
                own = [own[min(place, len(own) - 1)] for place in record_of_each_row(nodes, vehicles)]
            lines[section.name], files[section.name] = own, files.get(table, origin.file)
    return origin._replace(lines=lines, files=files)


def with_arguments(instance: Instance, problem: type[Any]) -> Instance:
    """The instance with the arguments of ``Vrp`` as its extras, beside those for the fields of a subclass."""
    own = sections_with_fields(problem)
    theirs = {section.name for section in instance.sections if section in own or section not in SECTIONS}
    others = instance.extras.keys() - ({section.name for section in SECTIONS} - theirs)
    if RECORDS in instance.sections and RECORDS.name in instance.extras:
        arguments = _arguments_of_records(instance, others)
    elif unknown := others - {*attrs.fields_dict(problem), *theirs}:
        raise InputError(f"the plugin {problem.name} has no field for the instance's {', '.join(sorted(unknown))}")
    else:
        arguments = Reading(instance, others).arguments()
    # Where vehicles differ, a smaller limit than the fleet leaves the choice among them to the search.
    stops = sum(isinstance(node, Stop) for node in arguments["nodes"])
    fleet = sum(stops if vehicle.count is None else vehicle.count for vehicle in arguments["vehicles"])
    if instance.vehicles is not None and instance.vehicles < min(fleet, stops):
        arguments["max_routes"] = instance.vehicles
    extras = {name: instance.extras[name] for name in others} | arguments
    sections = tuple(section for section in instance.sections if section.name in others)
    return instance.evolve(extras=extras, sections=sections, service=None)


def _arguments_of_records(instance: Instance, others: Collection[str]) -> dict[str, Any]:
    """After the options that hold for every format."""
    nodes, vehicles, arguments = instance.extras[RECORDS.name]
    stated: dict[str, Any] = {"demand": None, "max_length": None, **_times(instance, nodes)}
    unused = [name for name, value in stated.items() if not np.array_equal(instance.table(name), value)]
    unused += sorted(instance.extras.keys() - {*others, RECORDS.name, "objectives"})
    if unused:
        raise instance.error(f"the instance is made of records, so its {unused[0]} cannot be set apart from them")
    if instance.capacity is not None:
        vehicles = [attrs.evolve(vehicle, capacity=(instance.capacity,)) for vehicle in vehicles]
    if instance.vehicles is not None and len(vehicles) == 1 and vehicles[0].count is None:
        vehicles = [attrs.evolve(vehicles[0], count=instance.vehicles)]
    if "objectives" in instance.extras:
        arguments = {**arguments, "objectives": instance.extras["objectives"]}
    return {**arguments, "nodes": nodes, "vehicles": vehicles}
