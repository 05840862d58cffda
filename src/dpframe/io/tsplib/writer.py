"""Writes an instance as TSPLIB text, with the VRPLIB sections that it needs."""

import json
from collections.abc import Iterable, Iterator

import numpy as np

from dpframe.io.distances import is_rounding, tabulate
from dpframe.io.halves import has_half_of_zeros
from dpframe.io.nodes import by_id, file_ids, reorder
from dpframe.io.tsplib.geometry import PLANAR
from dpframe.io.tsplib.sections_writer import format_extras
from dpframe.model.data.instance import Array, Instance
from dpframe.model.data.text import spell


def format_instance(instance: Instance) -> str:
    """A text that reads back as ``instance``. Nodes without ids are numbered from 1."""
    keys, sections = format_extras(instance)
    order = by_id(instance)
    instance = reorder(instance, order)
    weights = _weight_type(instance)
    lines = [*_keys(instance, weights), *(f"{key} : {value}".rstrip() for key, value in keys.items())]
    lines += _sections(instance, weights)
    depot = order.index(0)
    if depot or instance.demand is not None or "DEPOT_SECTION" in sections:
        own = sections.pop("DEPOT_SECTION", ["-1"])
        # The first is node 0.
        sections["DEPOT_SECTION"] = list(dict.fromkeys([str(file_ids(instance, first=1)[depot]), *own]))
    return "\n".join([*lines, *(line for name, rows in sections.items() for line in (name, *rows)), "EOF", ""])


def _weight_type(instance: Instance) -> str:
    """A formula that reproduces the matrix exactly, or else EXPLICIT. Empty without distances."""
    points, rounding = instance.coordinates, instance.rounding
    if rounding == "none" and instance.extras and points is None and instance.travel_time is None:
        return ""
    if points is None or not is_rounding(rounding) or instance.kind == "SOP":
        return "EXPLICIT"
    rule = rounding.partition("/")[0]
    weights = "EUC_3D" if points.shape[1] == 3 else {"ceil": "CEIL_2D", "att": "ATT"}.get(rule, "EUC_2D")
    formula = tabulate(PLANAR[weights][0], points.astype(np.float64), rounding)
    # Unrounded distances may differ in the last bit with the way they were computed, as by hypot.
    table = instance.table("distance")
    rows = slice(None if isinstance(table, np.ndarray) else 32)  # Two formulas that agree in these are the same.
    return weights if np.allclose(formula[rows], table[rows], rtol=1e-15, atol=0) else "EXPLICIT"


def _keys(instance: Instance, weights: str) -> Iterator[str]:
    one_way = weights == "EXPLICIT" and instance.kind != "SOP" and has_half_of_zeros(instance.distance)
    one_way |= instance.travel_time is not None and has_half_of_zeros(instance.travel_time)
    keys = [
        ("NAME", " ".join(instance.name.split())),
        ("COMMENT", f"dpframe rounding {instance.rounding}" if is_rounding(instance.rounding) else ""),
        ("COMMENT", f"dpframe unit {instance.unit}" if instance.unit else ""),
        ("COMMENT", "dpframe coordinates longitude latitude" if instance.on_globe else ""),
        ("COMMENT", "dpframe matrix asymmetric" if one_way else ""),
        ("TYPE", instance.kind),
        ("DIMENSION", str(instance.size)),
        ("EDGE_WEIGHT_TYPE", weights),
        ("EDGE_WEIGHT_FORMAT", "FULL_MATRIX" if weights == "EXPLICIT" else ""),
    ]
    limits = {"CAPACITY": instance.capacity, "VEHICLES": instance.vehicles, "DISTANCE": instance.max_length}
    keys += [(key, spell(limit)) for key, limit in limits.items() if limit is not None]
    return (f"{key} : {value}" for key, value in keys if value)


def _sections(instance: Instance, weights: str) -> Iterator[str]:
    ids = np.array(file_ids(instance, first=1))
    matrix, precedence = instance.distance if weights == "EXPLICIT" else np.zeros(0), instance.precedence
    if weights == "EXPLICIT":
        yield "EDGE_WEIGHT_SECTION"
        if instance.kind == "SOP":
            yield str(instance.size)
            # The SOP format writes -1 over the distance, so it serves only where that distance is 0.
            if precedence is not None and not matrix[precedence].any():
                matrix, precedence = np.where(precedence, -1, matrix), None
        yield from _rows(matrix)
    if instance.travel_time is not None:
        yield from ("TRAVEL_TIME_SECTION", *_rows(instance.travel_time))
    tables = {
        "NODE_COORD_SECTION": instance.coordinates,
        "DEMAND_SECTION": instance.demand,
        "TIME_WINDOW_SECTION": instance.windows,
        "SERVICE_TIME_SECTION": instance.service,
    }
    for name, table in tables.items():
        if table is not None:
            yield from (name, *_rows(np.column_stack([ids, table])))
    # A bare matrix is numbered from 1, so other ids need a section that lists them.
    unlisted = all(table is None for table in tables.values()) and ids.tolist() != list(range(1, len(ids) + 1))
    if instance.names is not None or unlisted:
        names = instance.names or [""] * len(ids)
        yield "NODE_NAME_SECTION"
        yield from (f"{node} {json.dumps(name)}" for node, name in zip(ids, names, strict=True))
    if instance.fixed_edges is not None:
        yield from ("FIXED_EDGES_SECTION", *_rows(ids[instance.fixed_edges]), "-1")
    if precedence is not None:
        yield from ("VISIT_BEFORE_SECTION", *_rows(ids[np.argwhere(precedence.T)]), "-1")


def _rows(table: Array) -> Iterable[str]:
    return (" ".join(map(spell, row.tolist())) for row in table)
