"""Reads TSPLIB instances and their CVRPLIB and VRPLIB extensions."""

from __future__ import annotations

import json
import re

import attrs
import numpy as np

from dpframe.formats.distances import RULES, tabulate
from dpframe.formats.keywords import Document, parse_keywords
from dpframe.formats.nodes import depot_first, reorder
from dpframe.formats.text import Line, Text
from dpframe.formats.tsplib_weights import PLANAR, WEIGHT_TYPES, explicit_matrix, geo_degrees, geo_matrix
from dpframe.instance import Array, Instance

_NODE_SECTIONS = (
    "NODE_COORD_SECTION",
    "DISPLAY_DATA_SECTION",
    "DEMAND_SECTION",
    "TIME_WINDOW_SECTION",
    "SERVICE_TIME_SECTION",
    "NODE_NAME_SECTION",
)
_KNOWN = {
    *_NODE_SECTIONS,
    *("EDGE_WEIGHT_SECTION", "DEPOT_SECTION", "FIXED_EDGES_SECTION", "VISIT_BEFORE_SECTION"),
    *("NAME", "TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"),
    *("CAPACITY", "VEHICLES", "DISTANCE", "SERVICE_TIME"),
    # These describe the file and cannot constrain a solution.
    *("NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "AUTHOR", "BEST_KNOWN", "OPTIMUM", "OPTIMAL_VALUE"),
}
_SIGNATURE = re.compile(r"^[^\S\n]*(DIMENSION\s*[:=]|EDGE_WEIGHT_|NODE_COORD_|TOUR_SECTION)", re.I | re.MULTILINE)


def read_tsplib(text: Text, rounding: str) -> Instance | None:
    if not _SIGNATURE.search(text.content):
        return None
    document = parse_keywords(text, {*_KNOWN, "TOUR_SECTION"})
    _check_parts(document)
    nodes = _Nodes.of(document)
    instance = _geometry(nodes, rounding)
    depot = _depot(nodes)
    instance = attrs.evolve(
        instance,
        name=document.keys.get("NAME", (0, ""))[1],
        kind=document.word("TYPE"),
        ids=tuple(nodes.ids),
        names=_names(nodes),
        unit=_remark(document, "unit") or instance.unit,
        demand=_demand(nodes, depot),
        capacity=_scalar(document, "CAPACITY"),
        vehicles=_vehicles(document),
        max_length=_scalar(document, "DISTANCE"),
        service=_service(nodes, depot),
        windows=_windows(nodes),
        precedence=_precedence(nodes, instance.precedence),
        fixed_edges=nodes.pairs("FIXED_EDGES_SECTION"),
    )
    return reorder(instance, depot_first(nodes.ids, depot))


def _check_parts(document: Document) -> None:
    """EOF is optional, so a missing part is often the only sign that a file was cut short."""
    text, starts, kind = document.text, document.starts, document.word("TYPE")
    if "TOUR_SECTION" in starts:
        raise text.error("expected an instance, got a solution (TOUR_SECTION)", starts["TOUR_SECTION"])
    weights = document.word("EDGE_WEIGHT_TYPE")
    if "EDGE_WEIGHT_TYPE" in starts and weights not in WEIGHT_TYPES:
        cause = f"EDGE_WEIGHT_TYPE {weights!r} is not supported; expected one of {', '.join(WEIGHT_TYPES)}"
        raise text.error(cause, starts["EDGE_WEIGHT_TYPE"])
    needed = ["DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_SECTION" if weights == "EXPLICIT" else "NODE_COORD_SECTION"]
    needed += ["DEMAND_SECTION"] * ("CVRP" in kind) + ["TIME_WINDOW_SECTION"] * kind.endswith("TW")
    for name in needed:
        if name not in starts:
            hint = "; is the file truncated?" if name.endswith("_SECTION") else ""
            raise text.error(f"{name} is missing{hint}", text.content.rstrip().count("\n") + 1 if hint else None)
    if weights != "EXPLICIT" and "EDGE_WEIGHT_SECTION" in starts:
        cause = f"EDGE_WEIGHT_SECTION needs EDGE_WEIGHT_TYPE EXPLICIT, got {weights}"
        raise text.error(cause, starts["EDGE_WEIGHT_SECTION"])


@attrs.frozen
class _Nodes:
    """The sections that have one line for each node, all in ascending order of id."""

    document: Document
    ids: list[int]
    lines: dict[str, list[Line]]

    @classmethod
    def of(cls, document: Document) -> _Nodes:
        text = document.text
        size = text.node_count(document.keys["DIMENSION"])
        ids, ordered = list(range(1, size + 1)), dict[str, list[Line]]()
        for name in filter(document.sections.__contains__, _NODE_SECTIONS):
            lines = [line for line in document.sections[name] if line[1] != "-1"]
            if len(lines) != size:
                hint = "; is the file truncated?" if len(lines) < size else ""
                cause = f"DIMENSION is {size}, but {name} has {len(lines)} nodes{hint}"
                raise text.error(cause, lines[-1][0] if lines else document.starts[name])
            line_of = dict(zip(text.node_ids(lines), lines, strict=True))
            if ordered:
                expected = f"expected a node of {next(iter(ordered))} in {name}"
                text.require(np.isin(list(line_of), ids), lines, expected)
            ids = sorted(line_of)
            ordered[name] = [line_of[node] for node in ids]
        return cls(document, ids, ordered)

    def table(self, name: str, *columns: str, unbounded: bool = False) -> Array:
        return self.document.text.table(self.lines[name], ("id", *columns), unbounded=unbounded)[:, 1:].copy()

    def amounts(self, name: str, column: str) -> Array:
        values = self.table(name, column)[:, 0]
        self.document.text.require(values >= 0, self.lines[name], f"expected a node and a {column} of 0 or more")
        return values

    def positions(self, words: list[Line]) -> Array:
        """Where the ids in ``words``, one in each, stand in ``ids``."""
        ids = self.document.text.numbers(words)
        self.document.text.require(np.isin(ids, self.ids), words, "expected the id of a node")
        return np.searchsorted(self.ids, ids)

    def pairs(self, name: str) -> Array | None:
        if name not in self.document.sections or not (lines := self.document.list_section(name)):
            return None
        ends = self.document.text.table(lines, ("one node", "another"))
        self.document.text.require(ends[:, 0] != ends[:, 1], lines, "expected two different nodes")
        return self.positions(_words(lines)).reshape(-1, 2)


def _words(lines: list[Line]) -> list[Line]:
    return [(number, word) for number, line in lines for word in line.split()]


def _remark(document: Document, subject: str) -> str:
    """The value in ``COMMENT : dpframe SUBJECT VALUE``. Other tools stop at unknown keys, but skip comments."""
    remarks = (re.fullmatch(rf"dpframe\s+{subject}\s+(.+)", line, re.IGNORECASE) for _, line in document.comments)
    return next((match[1].lower() for match in remarks if match), "")


def _geometry(nodes: _Nodes, rounding: str) -> Instance:
    """The distances and coordinates, with an SOP's precedence, which is written into its matrix."""
    document = nodes.document
    weights, stated = document.word("EDGE_WEIGHT_TYPE"), _remark(document, "rounding")
    if stated and stated not in RULES:
        raise document.text.error(f"expected one of {', '.join(RULES)} as the rounding in COMMENT, got {stated!r}")
    if weights == "EXPLICIT":
        matrix = explicit_matrix(document, len(nodes.ids))
        before = matrix == -1
        matrix[before] = 0
        precedence = before if document.word("TYPE") == "SOP" else None
        return Instance(matrix, coordinates=_display(nodes), precedence=precedence, rounding=stated or "explicit")
    points = nodes.table("NODE_COORD_SECTION", *("xyz" if weights.endswith("3D") else "xy"))
    chosen = stated if rounding == "auto" else rounding
    if weights == "GEO":
        degrees = geo_degrees(points)
        return Instance(geo_matrix(degrees, chosen or "geo"), coordinates=degrees, rounding=chosen or "geo", unit="km")
    (metric, specified), notices = PLANAR[weights], []
    if not chosen and (points % 1).any() and np.ptp(points, axis=0).max() < 10:
        chosen = "exact"
        notices.append("the coordinates are fractional and span under 10 units, so distances are not rounded")
    chosen = chosen or specified
    return Instance(tabulate(metric, points, chosen), coordinates=points, rounding=chosen, notices=tuple(notices))


def _display(nodes: _Nodes) -> Array | None:
    for name in ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"):
        if name in nodes.lines:
            return nodes.table(name, *("xyz" if len(nodes.lines[name][0][1].split()) == 4 else "xy"))
    return None


def _depot(nodes: _Nodes) -> int:
    document = nodes.document
    if "DEPOT_SECTION" not in document.sections:
        return 0
    words = _words(document.list_section("DEPOT_SECTION"))
    if not words:
        raise document.text.error("DEPOT_SECTION names no depot", document.starts["DEPOT_SECTION"])
    if len(words) > 1:
        listed = ", ".join(word for _, word in words[:10])
        raise document.text.error(f"several depots are not supported, got {listed}", words[1][0])
    return int(nodes.positions(words)[0])


def _scalar(document: Document, key: str) -> float | None:
    if key not in document.keys:
        return None
    lines = [document.keys[key]]
    values = document.text.numbers(lines)
    document.text.require([len(values) == 1 and values[0] >= 0], lines, f"expected one number of 0 or more for {key}")
    return float(values[0])


def _vehicles(document: Document) -> int | None:
    if (count := _scalar(document, "VEHICLES")) is None:
        return None
    expected = "expected a whole number of VEHICLES, at least 1"
    document.text.require([count >= 1 and count.is_integer()], [document.keys["VEHICLES"]], expected)
    return int(count)


def _demand(nodes: _Nodes, depot: int) -> Array | None:
    if "DEMAND_SECTION" not in nodes.lines:
        return None
    demand = nodes.amounts("DEMAND_SECTION", "demand")
    if demand[depot]:
        cause = f"node {nodes.ids[depot]} is the depot but demands {demand[depot]:g}; name the depot in DEPOT_SECTION"
        raise nodes.document.text.error(cause, nodes.lines["DEMAND_SECTION"][depot][0])
    return demand


def _service(nodes: _Nodes, depot: int) -> Array | None:
    document = nodes.document
    time = _scalar(document, "SERVICE_TIME")
    if "SERVICE_TIME_SECTION" not in nodes.lines:
        return None if time is None else np.where(np.arange(len(nodes.ids)) == depot, 0, time)
    if time is not None:
        cause = "expected SERVICE_TIME or SERVICE_TIME_SECTION, got both"
        raise document.text.error(cause, document.starts["SERVICE_TIME"])
    return nodes.amounts("SERVICE_TIME_SECTION", "service time")


def _windows(nodes: _Nodes) -> Array | None:
    if "TIME_WINDOW_SECTION" not in nodes.lines:
        return None
    windows = nodes.table("TIME_WINDOW_SECTION", "earliest", "latest", unbounded=True)
    opens, closes = windows.T
    expected = "expected a node and a window with 0 <= earliest <= latest"
    valid = np.isfinite(opens) & (opens >= 0) & (opens <= closes)
    nodes.document.text.require(valid, nodes.lines["TIME_WINDOW_SECTION"], expected)
    return windows


def _precedence(nodes: _Nodes, in_matrix: Array | None) -> Array | None:
    if "VISIT_BEFORE_SECTION" not in nodes.document.sections:
        return in_matrix
    precedence = np.zeros((len(nodes.ids),) * 2, bool) if in_matrix is None else in_matrix
    if (pairs := nodes.pairs("VISIT_BEFORE_SECTION")) is not None:
        precedence[pairs[:, 1], pairs[:, 0]] = True
    return precedence


def _names(nodes: _Nodes) -> tuple[str, ...] | None:
    names = []
    for number, line in nodes.lines.get("NODE_NAME_SECTION", ()):
        quoted = re.fullmatch(r'\S+\s+(".*")', line)
        try:
            names.append(json.loads(quoted[1] if quoted else ""))
        except ValueError:
            raise nodes.document.text.error(f"expected a node and a quoted name, got {line[:60]!r}", number) from None
    return tuple(names) if any(names) else None
