"""Writes an instance as TSPLIB text, with the VRPLIB sections that it needs."""

import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from dpframe.errors import InputError
from dpframe.io.distances import is_rounding, tabulate
from dpframe.io.halves import has_half_of_zeros
from dpframe.io.nodes import by_id, file_ids, reorder
from dpframe.io.tsplib.geometry import PLANAR
from dpframe.io.tsplib.reader import KNOWN
from dpframe.model.data.instance import Array, Instance
from dpframe.model.data.sections import Section
from dpframe.model.data.text import spell


def format_instance(instance: Instance) -> str:
    """A text that reads back as ``instance``. Nodes without ids are numbered from 1."""
    keys, sections = _extras(instance)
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
    # Two formulas that agree in some rows are the same.
    rows: Any = ... if isinstance(table, np.ndarray) else np.ix_(range(min(len(table), 32)), range(len(table)))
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


def _extras(instance: Instance) -> tuple[dict[str, str], dict[str, list[str]]]:
    """The value of each key, and the lines of each section."""
    declared = {section.name: section for section in instance.sections if section.holds is not object}
    if others := [name for name in instance.extras if name not in declared]:
        cause = f"the plugin's instances have data of their own ({', '.join(others)}), for which a file has no place"
        raise InputError(f"{cause}; declare each as a dpframe.Section in the problem's sections")
    ids, order = file_ids(instance, first=1), by_id(instance)
    keys, sections = {}, {}
    for name, value in instance.extras.items():
        section = declared[name]
        rows, heading = _words(section, _listed(value), ids), section.spellings[0]
        if section.per == "node" and len(rows) == instance.size:
            sections[heading] = [" ".join([str(ids[node]), *rows[node]]) for node in order]
        elif section.per == "vehicle" and len(rows) == instance.vehicles:
            sections[heading] = [" ".join([str(number), *row]) for number, row in enumerate(rows, 1)]
        elif section.per == "arc" and [len(row) for row in rows] == [instance.size] * instance.size:
            sections[heading] = [" ".join(rows[origin][target] for target in order) for origin in order]
        elif section.per == "line" and all(rows):
            sections[heading] = [" ".join(row) for row in rows] + (["-1"] if section.holds == "node" else [])
        elif len(rows) == 1 and section.keyword in set(section.spellings) - KNOWN:
            keys[section.keyword] = " ".join(rows[0])
        else:
            wanted = {"vehicle": f"each of the {instance.vehicles} vehicles", "line": "each line, none of them empty"}
            each = wanted.get(section.per, f"each of the {instance.size} nodes")
            raise InputError(f"expected the instance's {name} to have a row for {each}, got {len(rows)} rows")
    return keys, sections


def _listed(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_listed(each) for each in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _words(section: Section, value: Any, ids: Sequence[int]) -> list[list[str]]:
    rows = value if isinstance(value, list) and section.per != "instance" else [value]
    rows = [row if isinstance(row, list) else [row] for row in rows]
    for row in rows:
        if section.width not in (None, len(row)) and section.per != "arc":
            raise InputError(f"expected rows of {section.width} in the instance's {section.name}, got {row!r:.80}")
    return [[_word(section, each, ids) for each in row] for row in rows]


def _word(section: Section, value: Any, ids: Sequence[int]) -> str:
    """Only what would read back the same."""
    is_number = isinstance(value, int | float)
    if section.holds is str and isinstance(value, str) and value.split() == [value]:
        return value
    if section.holds == "node" and is_number and value in range(len(ids)):
        return str(ids[int(value)])
    if section.holds in (bool, int, float) and is_number and value >= section.least:
        fits = value in (0, 1) if section.holds is bool else section.holds is float or value % 1 == 0
        if fits and (np.isfinite(value) or (section.unbounded and value > 0)):
            return spell(value)
    keyword = section.spellings[0]
    raise InputError(f"the instance's {section.name} has the value {value!r:.80}, which {keyword} cannot hold")
