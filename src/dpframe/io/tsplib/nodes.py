"""The sections of a TSPLIB file that have one line for each node."""

import json
import re
from typing import Self

import attrs
import numpy as np

from dpframe.io.tsplib.keywords import Document, words
from dpframe.io.tsplib.matrix import TRAVEL_TIMES, WEIGHTS
from dpframe.model.data.instance import Array
from dpframe.model.data.text import Line

COORDINATES = "NODE_COORD_SECTION"
COLUMNS = {
    "DEMAND_SECTION": ("demand",),
    "TIME_WINDOW_SECTION": ("earliest", "latest"),
    "SERVICE_TIME_SECTION": ("service time",),
}
NODE_SECTIONS = (COORDINATES, "DISPLAY_DATA_SECTION", *COLUMNS, "NODE_NAME_SECTION")

_LIKE_A_NUMBER = re.compile(r"[+-]?(\.?\d|(inf|infinity|nan)$)", re.IGNORECASE)


@attrs.frozen
class Nodes:
    """Those sections, all in ascending order of id."""

    document: Document
    ids: list[int]
    lines: dict[str, list[Line]]
    listed: list[int]
    """The ids in the order in which the coordinates are given."""
    labels: list[str]
    """The names that follow the coordinates, if any do."""

    @classmethod
    def of(cls, document: Document) -> Self:
        text = document.text
        tables = document.sections.keys() & {WEIGHTS, TRAVEL_TIMES, "VISIT_BEFORE_SECTION"}
        size = text.node_count(document.keys["DIMENSION"], located=COORDINATES in document.sections and not tables)
        ids, listed, ordered = list(range(1, size + 1)), list[int](), dict[str, list[Line]]()
        for name in filter(document.sections.__contains__, NODE_SECTIONS):
            line_of = document.rows_by_id(name, size)
            if ordered:
                expected = f"expected a node of {next(iter(ordered))} in {name}"
                text.require(np.isin(list(line_of), ids), list(line_of.values()), expected)
            ids = sorted(line_of)
            ordered[name] = [line_of[node] for node in ids]
            if name == COORDINATES:
                listed = list(line_of)
        labels: list[str] = []
        if listed:
            in_3d = "3D" in document.word("EDGE_WEIGHT_TYPE") or document.word("NODE_COORD_TYPE") == "THREED_COORDS"
            ordered[COORDINATES], labels = _without_labels(ordered[COORDINATES], 3 if in_3d else 2)
        return cls(document, ids, ordered, listed or ids, labels)

    def table(self, name: str, *columns: str, unbounded: bool = False) -> Array:
        return self.document.text.table(self.lines[name], ("id", *columns), unbounded=unbounded)[:, 1:].copy()

    def positions(self, ids: list[Line]) -> Array:
        """Where the nodes in ``ids``, one in each, stand in ``self.ids``."""
        values = self.document.text.numbers(ids)
        self.document.text.require(np.isin(values, self.ids), ids, "expected the id of a node")
        return np.searchsorted(self.ids, values)

    def pairs(self, name: str) -> Array | None:
        if name not in self.document.sections or not (lines := self.document.list_section(name)):
            return None
        ends = self.document.text.table(lines, ("one node", "another"))
        self.document.text.require(ends[:, 0] != ends[:, 1], lines, "expected two different nodes")
        return self.positions(words(lines)).reshape(-1, 2)

    def names(self) -> tuple[str, ...] | None:
        names = []
        for number, line in self.lines.get("NODE_NAME_SECTION", ()):
            quoted = re.fullmatch(r'\S+\s+(".*")', line)
            try:
                names.append(json.loads(quoted[1] if quoted else ""))
            except ValueError:
                cause = f"expected a node and a quoted name, got {line[:60]!r}"
                raise self.document.text.error(cause, number) from None
        return tuple(names) if any(names) else tuple(self.labels) or None


def has_timed_demands(document: Document) -> bool:
    """Whether each demand is followed by a window and a service time, as OptaPlanner writes them."""
    lines = document.sections.get("DEMAND_SECTION")
    return document.word("TYPE").endswith("TW") and bool(lines and len(lines[0][1].split()) == 5)


def _without_labels(lines: list[Line], axes: int) -> tuple[list[Line], list[str]]:
    """The lines up to their last coordinate, and the names that follow. A node without a name is called by its id."""
    parts = [line.split(None, 1 + axes) for _, line in lines]
    # A further column of numbers may be a height or a demand, and must not pass for names.
    if all(_LIKE_A_NUMBER.match(part[-1]) for part in parts if len(part) > 1 + axes):
        return lines, []
    labels = [" ".join(part[-1].strip('"').split()) if len(part) > 1 + axes else part[0] for part in parts]
    return [(number, " ".join(part[: 1 + axes])) for (number, _), part in zip(lines, parts, strict=True)], labels
