"""The order and the numbering of nodes, which differ between files and ``Instance``."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from dpframe.model.data.formula import Formula
from dpframe.model.data.instance import Instance


def depot_first(ids: Sequence[int], depot: int) -> list[int]:
    """Positions in ``ids``: ``depot``, then the rest by id, so that the order of a file's lines does not matter."""
    return sorted(range(len(ids)), key=lambda position: (position != depot, ids[position]))


def by_id(instance: Instance) -> list[int]:
    """The nodes in ascending order of id. A ``.sol`` file calls each node by its place in this list."""
    return sorted(range(instance.size), key=file_ids(instance, first=0).__getitem__)


def file_ids(instance: Instance, *, first: int) -> Sequence[int]:
    """The ids, counted from ``first`` for an instance that came from no file."""
    return range(first, first + instance.size) if instance.ids is None else instance.ids


def reorder(instance: Instance, order: list[int]) -> Instance:
    """The same instance, with node ``order[i]`` as node ``i``."""
    if order == list(range(instance.size)):
        return instance
    changes: dict[str, Any] = {}
    for name in attrs.fields_dict(Instance):
        if (value := instance.table(name)) is None:
            continue
        if isinstance(value, Formula):
            changes[name] = value.reordered(order)
        elif name in ("distance", "precedence", "travel_time"):
            changes[name] = value[np.ix_(order, order)]
        elif name in ("coordinates", "demand", "service", "windows"):
            changes[name] = value[order]
        elif name in ("ids", "names", "order_ids"):
            changes[name] = tuple(value[node] for node in order)
        elif name == "fixed_edges":
            changes[name] = np.argsort(order)[value]
    return instance.evolve(**changes)
