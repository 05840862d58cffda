"""Reads TSPLIB instances, with the extensions of CVRPLIB, VRPLIB, LKH-3 and OptaPlanner."""

import re
from collections.abc import Sequence

import attrs
import numpy as np

from dpframe.io.formats import Source
from dpframe.io.nodes import depot_first, reorder
from dpframe.io.tsplib.depot import FLEET, find_depot, has_several_depots, with_depot_as_node
from dpframe.io.tsplib.geometry import UNIT, WEIGHT_TYPES, read_geometry, stated_unit
from dpframe.io.tsplib.keywords import Document, parse_keywords
from dpframe.io.tsplib.matrix import TRAVEL_TIMES
from dpframe.io.tsplib.nodes import COLUMNS, COORDINATES, NODE_SECTIONS, Nodes, has_timed_demands
from dpframe.io.tsplib.sections import choose_problem, keywords_of, read_sections
from dpframe.model.data.instance import Array, Instance
from dpframe.model.data.sections import Origin, Section
from dpframe.model.data.text import Line
from dpframe.model.problem import Sequencing

KNOWN = {
    *NODE_SECTIONS,
    TRAVEL_TIMES,
    *("EDGE_WEIGHT_SECTION", "DEPOT_SECTION", "FIXED_EDGES_SECTION", "VISIT_BEFORE_SECTION", "TOUR_SECTION"),
    *("NAME", "TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "SCALE", "GRID_SIZE", UNIT),
    *("CAPACITY", *FLEET, "DISTANCE", "SERVICE_TIME", "DEPOT", "DEMAND_DIMENSION"),
    # These describe the file and cannot constrain a solution.
    *("NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "AUTHOR", "BEST_KNOWN", "OPTIMUM", "OPTIMAL_VALUE"),
}
_SIGNATURE = re.compile(r"^[^\S\n]*(DIMENSION\s*[:=]|EDGE_WEIGHT_|NODE_COORD_|TOUR_SECTION)", re.I | re.MULTILINE)


def read_tsplib(source: Source) -> Instance | None:
    text, rounding = source.text, source.rounding
    if not _SIGNATURE.search(text.content):
        return None
    declared = {spelling for problem in source.problems for spelling in keywords_of(problem)}
    document = parse_keywords(text, KNOWN | declared)
    wanted = [name for name in document.starts if name in declared and _is_beyond(document, name)]
    if not wanted:
        _check_parts(document)
        return _read(document, rounding)
    problem = choose_problem(document, wanted, source)
    given = {name: keywords_of(problem)[name] for name in wanted}
    # A problem's own sections may stand in for the usual ones. Its keys come first, and say nothing of the file's end.
    whole = "EOF" in document.starts or any(given[name].per == "node" for name in given.keys() & document.sections)
    _check_parts(document, by_type=not whole, sequencing=issubclass(problem, Sequencing))
    kind, plain = document.word("TYPE"), document.word("EDGE_WEIGHT_TYPE") == "EUC_2D" and "SCALE" not in document.keys
    unstated = rounding == "auto" and plain and not document.remark("rounding")
    published = problem.roundings.get(kind, "") if unstated else ""
    notices = [f"the rounding is {published}, as for the published costs of TYPE {kind}"] if published else []
    usual = {name: lines for name, lines in document.sections.items() if name not in given or name == "DEPOT_SECTION"}
    several = "DEPOT_SECTION" in given
    instance = _read(attrs.evolve(document, sections=usual), rounding, published, several_depots=several)
    extras, lines, vehicles = read_sections(document, given, instance.ids or (), instance.vehicles)
    if (service := instance.service) is not None and "SERVICE_TIME" in document.keys and several:
        service[extras[given["DEPOT_SECTION"].name]] = 0
    return instance.evolve(
        vehicles=vehicles,
        extras=extras,
        sections=tuple(given.values()),
        origin=Origin(text.name, _lines(document, instance.ids or ()) | lines),
        notices=(*instance.notices, *notices),
    )


def is_taken(section: Section) -> bool:
    """Whether the keyword has a meaning that no problem can add to."""
    return section.spellings[0] in KNOWN - {"DEPOT_SECTION", "DEMAND_SECTION"}


def _is_beyond(document: Document, name: str) -> bool:
    """Whether only a problem that declares the keyword can take it, since ``Instance`` has no field for it."""
    if name == "DEPOT_SECTION":
        return "DIMENSION" in document.keys and has_several_depots(with_depot_as_node(document))
    if name == "DEMAND_SECTION":
        widths = [len(line.split()) for _, line in document.rows(name)[:2]]
        return not has_timed_demands(document) and min(widths, default=0) > 2
    return name not in KNOWN


def _lines(document: Document, ids: Sequence[int]) -> dict[str, list[int]]:
    """Where the rows of the instance's own fields stand."""
    keys = {"kind": "TYPE", "max_length": "DISTANCE"}
    lines = {field: [document.starts[key]] for field, key in keys.items() if key in document.starts}
    sections = {"demand": "DEMAND_SECTION", "service": "SERVICE_TIME_SECTION", "windows": "TIME_WINDOW_SECTION"}
    for field, name in sections.items():
        if rows := document.rows(name):
            line_of = dict(zip(document.text.node_ids(rows), rows, strict=True))
            lines[field] = [line_of.get(id_, rows[0])[0] for id_ in ids]
    return lines


def _read(document: Document, rounding: str, published: str = "", *, several_depots: bool = False) -> Instance:
    nodes = Nodes.of(_with_times_apart(document if several_depots else with_depot_as_node(document)))
    # To OptaPlanner, whose files show in these three ways, ids are mere labels that do not order the matrix.
    by_lines = UNIT in document.keys or bool(nodes.labels) or has_timed_demands(document)
    if "EDGE_WEIGHT_TYPE" in document.keys:
        instance = read_geometry(nodes, rounding, usual=published, by_lines=by_lines)
    else:
        instance = Instance.without_distances(len(nodes.ids))
    demand = _amounts(nodes, "DEMAND_SECTION")
    depot, notices = find_depot(nodes, demand, several=several_depots)
    vehicles, salesmen = map(document.count, FLEET)
    if vehicles and salesmen and vehicles != salesmen:
        raise document.error(f"VEHICLES is {vehicles}, but SALESMEN is {salesmen}", "SALESMEN")
    if salesmen and salesmen > 1:
        notices.append(f"SALESMEN allows at most {salesmen} routes, whereas LKH by default gives everyone a route")
    if "TOUR_SECTION" in document.sections:
        notices.append("the tour in the instance's TOUR_SECTION is not used")
    instance = instance.evolve(
        name=document.keys.get("NAME", (0, ""))[1],
        kind=document.word("TYPE"),
        ids=tuple(nodes.ids),
        names=nodes.names(),
        unit=stated_unit(document) or instance.unit,
        on_globe=instance.coordinates is not None and document.remark("coordinates") == "longitude latitude",
        demand=demand,
        capacity=document.amount("CAPACITY"),
        vehicles=vehicles or salesmen,
        max_length=document.amount("DISTANCE"),
        service=_service(nodes, depot),
        windows=_windows(nodes),
        precedence=_precedence(nodes, instance.precedence),
        fixed_edges=nodes.pairs("FIXED_EDGES_SECTION"),
        notices=(*instance.notices, *notices),
    )
    return reorder(instance, depot_first(nodes.ids, depot))


def _check_parts(document: Document, *, by_type: bool = True, sequencing: bool = False) -> None:
    """EOF is optional, so a missing part is often the only sign that a file was cut short."""
    text, starts, kind = document.text, document.starts, document.word("TYPE")
    if "TOUR_SECTION" in starts and not (document.sections["TOUR_SECTION"] and "EDGE_WEIGHT_TYPE" in starts):
        raise document.error("expected an instance, got a solution (TOUR_SECTION)", "TOUR_SECTION")
    weights = document.word("EDGE_WEIGHT_TYPE")
    if "EDGE_WEIGHT_TYPE" in starts and weights not in WEIGHT_TYPES:
        cause = f"EDGE_WEIGHT_TYPE {weights!r} is not supported; expected one of {', '.join(WEIGHT_TYPES)}"
        raise document.error(cause, "EDGE_WEIGHT_TYPE")
    if (goods := document.amount("DEMAND_DIMENSION")) not in (None, 1):
        raise document.error(f"DEMAND_DIMENSION {goods:g} is not supported; a node has one demand", "DEMAND_DIMENSION")
    needed = ["DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_SECTION" if weights == "EXPLICIT" else COORDINATES]
    if sequencing and starts.keys().isdisjoint([*needed[1:], "EDGE_WEIGHT_SECTION", TRAVEL_TIMES]):
        del needed[1:]
    kind = kind if by_type else ""
    if "CVRP" in kind and ("CAPACITY" in starts or starts.keys().isdisjoint([*FLEET, "DISTANCE"])):
        needed.append("DEMAND_SECTION")
    if kind.endswith("TW") and not has_timed_demands(document):
        needed.append("TIME_WINDOW_SECTION")
    for name in needed:
        if name not in starts:
            hint = "; is the file truncated?" if name.endswith("_SECTION") else ""
            raise text.error(f"{name} is missing{hint}", text.content.rstrip().count("\n") + 1 if hint else None)
    if weights != "EXPLICIT" and "EDGE_WEIGHT_SECTION" in starts:
        cause = f"EDGE_WEIGHT_SECTION needs EDGE_WEIGHT_TYPE EXPLICIT, got {weights}"
        raise document.error(cause, "EDGE_WEIGHT_SECTION")


def _with_times_apart(document: Document) -> Document:
    """The document with the windows and service times that follow the demands in sections of their own."""
    if not has_timed_demands(document):
        return document
    if twins := document.starts.keys() & {"TIME_WINDOW_SECTION", "SERVICE_TIME_SECTION", "SERVICE_TIME"}:
        cause = f"expected {min(twins)} or windows and service times in DEMAND_SECTION, got both"
        raise document.error(cause, min(twins))
    lines = document.list_section("DEMAND_SECTION")
    document.text.table(lines, ("id", *(column for columns in COLUMNS.values() for column in columns)), unbounded=True)
    sections = document.sections | {name: list[Line]() for name in COLUMNS}
    for number, line in lines:
        node, demand, earliest, latest, service = line.split()
        for name, values in zip(COLUMNS, (demand, f"{earliest} {latest}", service), strict=True):
            sections[name].append((number, f"{node} {values}"))
    return attrs.evolve(document, sections=sections)


def _amounts(nodes: Nodes, name: str) -> Array | None:
    if name not in nodes.lines:
        return None
    (column,) = COLUMNS[name]
    values = nodes.table(name, column)[:, 0]
    nodes.document.text.require(values >= 0, nodes.lines[name], f"expected a node and a {column} of 0 or more")
    return values


def _service(nodes: Nodes, depot: int) -> Array | None:
    document = nodes.document
    if (time := document.amount("SERVICE_TIME")) is None:
        return _amounts(nodes, "SERVICE_TIME_SECTION")
    if "SERVICE_TIME_SECTION" in nodes.lines:
        raise document.error("expected SERVICE_TIME or SERVICE_TIME_SECTION, got both", "SERVICE_TIME")
    return np.where(np.arange(len(nodes.ids)) == depot, 0, time)


def _windows(nodes: Nodes) -> Array | None:
    if "TIME_WINDOW_SECTION" not in nodes.lines:
        return None
    windows = nodes.table("TIME_WINDOW_SECTION", *COLUMNS["TIME_WINDOW_SECTION"], unbounded=True)
    opens, closes = windows.T
    expected = "expected a node and a window with 0 <= earliest <= latest"
    valid = np.isfinite(opens) & (opens >= 0) & (opens <= closes)
    nodes.document.text.require(valid, nodes.lines["TIME_WINDOW_SECTION"], expected)
    return windows


def _precedence(nodes: Nodes, in_matrix: Array | None) -> Array | None:
    if "VISIT_BEFORE_SECTION" not in nodes.document.sections:
        return in_matrix
    precedence = np.zeros((len(nodes.ids),) * 2, bool) if in_matrix is None else in_matrix
    if (pairs := nodes.pairs("VISIT_BEFORE_SECTION")) is not None:
        precedence[pairs[:, 1], pairs[:, 0]] = True
    return precedence
