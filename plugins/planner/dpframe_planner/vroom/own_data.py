"""The values of the keys that plugins declare as sections."""

from typing import Any

from dpframe import InputError, Section
from dpframe_planner.vroom import schema
from dpframe_planner.vroom.keys import Declared
from dpframe_planner.vroom.request import Request
from dpframe_planner.vroom.schema import Path, Refusal


class OwnData:
    def __init__(self, request: Request, declared: Declared) -> None:
        self._request, self._declared = request, declared
        self._nodes = [location.path if location else () for location in request.locations]
        self._node_of = request.nodes | {id_: node for node, id_ in request.order_ids.items()}
        self.paths = {"nodes": self._nodes, "vehicles": [driver.path for driver in request.drivers.values()]}
        """Where the records stand, and the ``extras``."""
        self.extras = {each.name: self._whole(each) for each in declared if each.per not in ("node", "vehicle")}
        """Of the sections that belong to no record."""
        of_nodes = (section for section in declared if section.per == "node")
        self.remarks = {each.name: [str(self._given(each, holder)[0]) for holder in self._nodes] for each in of_nodes}
        """The tasks' values as the request has them, for the drivers' sheets."""

    def _given(self, section: Section, holder: Path) -> tuple[Any, Path]:
        """The value and its path. An end of a shipment has the shipment's, unless it gives its own."""
        for path in (holder, holder[:2]):
            if found := self._declared[section].get(path):
                return found[1], (*path, found[0])
        return "", holder

    def row(self, per: str, holder: Path) -> dict[str, Any]:
        """Of a task or a vehicle."""
        given = {section: self._given(section, holder) for section in self._declared if section.per == per}
        return {section.name: self._value(section, value, *path) for section, (value, path) in given.items()}

    def _whole(self, section: Section) -> Any:
        (path, (key, value)), *others = self._declared[section].items()
        if others:
            raise Refusal(f"expected one matrix of {section.name} for all profiles, got a second", *others[0][0])
        path += (key,)
        self.paths[section.name] = [path]
        if section.per == "instance":
            return section.column([self._value(section, value, *path)])
        rows = schema.checked(value, list[Any], *path)
        if section.per == "line":
            return section.column([self._value(section, row, *path, at) for at, row in enumerate(rows)])
        schema.require_square(rows, *path)
        arcs = [self._value(section, arc, *path, i, j) for i, row in enumerate(rows) for j, arc in enumerate(row)]
        matrix = self._request.by_node(section.column(arcs).reshape(len(rows), len(rows)), section.name)
        return self._request.without_nowhere(matrix, section.column([None])[0])

    def _value(self, section: Section, value: Any, *path: str | int) -> Any:
        try:
            return section.filled(value, self._node_of)
        except InputError as error:
            raise Refusal(error.cause, *path) from None
