"""Li and Lim's format: the fleet on one line, and then a line for each node. PyVRP's section has the same columns."""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpframe import InputError, Instance, distance_matrix
from dpframe.io import Source
from dpframe_vrp.dialect import SECTIONS

COLUMNS = ("id", "x", "y", "demand", "earliest", "latest", "service", "pickup", "delivery")


def read_li_lim(source: Source) -> Instance | None:
    """None if the file is in another format."""
    text, rounding = source.text, source.rounding
    head = [line[:400] for _, line in itertools.islice(text.lines(), 2)]
    if [len(line.split()) for line in head] != [3, len(COLUMNS)] or not re.fullmatch(r"[-+.,\deE\s]+", " ".join(head)):
        return None
    fleet, *nodes = (line for line in text.lines() if line[1].upper() != "EOF")
    # The published files give a speed of 0 or 1, and mean 1 by both.
    ((vehicles, capacity, speed),) = text.table([fleet], ("vehicles", "capacity", "speed"))
    valid = vehicles >= 1 and vehicles % 1 == 0 and capacity >= 0 and speed >= 0
    text.require([valid], [fleet], "expected a whole number of vehicles, at least 1, a capacity and a speed")
    # Some copies close with a line whose id is -1.
    nodes = nodes[:-1] if nodes[-1][1].split()[0] == "-1" else nodes
    text.node_count((nodes[-1][0] if nodes else fleet[0], str(len(nodes))), located=True)
    ids = sorted(line_of := dict(zip(text.node_ids(nodes), nodes, strict=True)))
    nodes = [line_of[id_] for id_ in ids]
    table = text.table(nodes, COLUMNS)
    pairs = pairs_of(table[:, 3:], ids, [0], lambda cause, node: text.error(cause, nodes[node][0]))
    text.require(table[:1, 6] == 0, nodes, "expected no service time at the depot")
    extras = {"pairs": pairs, "backhaul": np.maximum(table[:, 3:4], 0)}
    rounding = "exact" if rounding == "auto" else rounding
    return Instance(
        distance_matrix(table[:, 1:3], rounding, computed=True),
        kind="PDPTW",
        coordinates=table[:, 1:3].copy(),
        capacity=float(capacity),
        vehicles=int(vehicles),
        windows=table[:, 4:6].copy(),
        service=table[:, 6].copy(),
        extras=extras | ({} if speed in (0, 1) else {"vehicles_speed": np.array([speed])}),
        sections=SECTIONS,
        ids=tuple(ids),
        rounding=rounding,
    )


def pairs_of(
    table: NDArray[Any], ids: Sequence[int], depots: Sequence[int], error: Callable[[str, int], InputError]
) -> NDArray[np.int64]:
    """(k, 2) pickups and their deliveries, from the columns that follow the coordinates. An id of 0 means none."""
    node_of, pairs = {id_: node for node, id_ in enumerate(ids)}, []
    for node, (demand, earliest, latest, service, pickup, delivery) in enumerate(table.tolist()):
        if not 0 <= earliest <= latest or service < 0:
            got = f"{earliest:.12g}, {latest:.12g} and {service:.12g}"
            raise error(f"expected 0 <= earliest <= latest and a service time of 0 or more, got {got}", node)
        if node in depots:
            if demand or pickup or delivery:
                raise error(f"node {ids[node]} is a depot, so expected 0 for its demand, pickup and delivery", node)
            continue
        if bool(pickup) == bool(delivery):
            got = f"{pickup:.12g} and {delivery:.12g}"
            raise error(f"expected node {ids[node]} to name either its pickup or its delivery, got {got}", node)
        if (other := node_of.get(pickup or delivery)) is None:
            cause = f"node {ids[node]} is paired with node {pickup or delivery:.12g}, which the file lacks"
            raise error(f"{cause}; is it truncated?", node)
        if table[other, 4 if delivery else 5] != ids[node]:
            raise error(f"node {ids[node]} is paired with node {ids[other]}, which does not name it in turn", node)
        if delivery and (demand < 0 or table[other, 0] != -demand):
            cause = f"expected the pickup at node {ids[node]} to load what its delivery at node {ids[other]} unloads"
            raise error(f"{cause}, got demands of {demand:.12g} and {table[other, 0]:.12g}", node)
        if delivery:
            pairs.append((node, other))
    return np.array(pairs, np.int64).reshape(-1, 2)
