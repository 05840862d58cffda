"""Solomon's format: a name, a VEHICLE block with the fleet, and a CUSTOMER block with one line for each node."""

import itertools
import re

import numpy as np

from dpframe import Instance, distance_matrix
from dpframe.io import Source

COLUMNS = ("id", "x", "y", "demand", "ready time", "due date", "service time")

_HEADING = re.compile(r"vehicle|number\s+capacity|customer|cust\s+no\b.*", re.IGNORECASE)


def read_solomon(source: Source) -> Instance | None:
    """None if the file is in another format."""
    text, rounding = source.text, source.rounding
    head = [" ".join(line[:80].upper().split()) for _, line in itertools.islice(text.lines(), 10)]
    if ("VEHICLE", "NUMBER CAPACITY") not in itertools.pairwise(head):
        return None
    lines, start = list(text.lines()), head.index("VEHICLE")
    data = [line for line in lines[start:] if not _HEADING.fullmatch(line[1]) and line[1].upper() != "EOF"]
    fleet, nodes = data[:1], data[1:]
    if len(nodes) < 2:
        raise text.error("expected a fleet, a depot and at least one customer; is the file truncated?", lines[-1][0])
    ((vehicles, capacity),) = text.table(fleet, ("vehicles", "capacity"))
    valid = vehicles >= 1 and vehicles % 1 == 0 and capacity >= 0
    text.require([valid], fleet, "expected a whole number of vehicles, at least 1, and a capacity of 0 or more")
    text.node_count((nodes[-1][0], str(len(nodes))), located=True)

    ids = text.node_ids(nodes)
    nodes = [nodes[position] for position in np.argsort(ids)]
    table = text.table(nodes, COLUMNS)
    points, demand, windows, service = table[:, 1:3], table[:, 3], table[:, 4:6], table[:, 6]
    text.require(demand >= 0, nodes, "expected a demand of 0 or more")
    text.require(demand[:1] == 0, nodes, "expected no demand at the depot, which is the node with the lowest id")
    text.require(service >= 0, nodes, "expected a service time of 0 or more")
    in_order = (windows[:, 0] >= 0) & (windows[:, 0] <= windows[:, 1])
    text.require(in_order, nodes, "expected 0 <= ready time <= due date")
    # Published optima truncate each distance to one decimal.
    rounding = "trunc1" if rounding == "auto" else rounding
    return Instance(
        distance_matrix(points, rounding, computed=True),
        name=lines[0][1] if start else "",
        kind="VRPTW",
        coordinates=points.copy(),
        demand=demand.copy(),
        capacity=float(capacity),
        vehicles=int(vehicles),
        service=service.copy(),
        windows=windows.copy(),
        ids=tuple(sorted(ids)),
        rounding=rounding,
    )
