"""What the readers of solution files share."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import NamedTuple

from dpframe.formats.nodes import file_ids
from dpframe.model.instance import Instance
from dpframe.model.result import Routes
from dpframe.model.text import Line, Text


class SolutionFile(NamedTuple):
    """What a file says. Nothing is checked but that its nodes exist."""

    routes: Routes
    """Nodes numbered from 0, with the depot at both ends of each route."""
    cost: float | None
    """The cost that the file states."""


def index_of_ids(instance: Instance, first: int) -> dict[int, int]:
    return {file_id: node for node, file_id in enumerate(file_ids(instance, first=first))}


def nodes_in(text: Text, line: Line, node_of: Mapping[int, int]) -> list[int]:
    values = text.numbers([line])
    for value in values:
        if value not in node_of:
            cause = f"expected a node of the instance ({min(node_of)} to {max(node_of)}), got {value:.15g}"
            raise text.error(cause, line[0])
    return [node_of[value] for value in values]


def routes_of(walks: list[list[int]]) -> Routes:
    """Each stretch between visits to the depot is a route, whether or not the file writes the depot at the ends."""
    stretches = (group for walk in walks for away, group in itertools.groupby(walk, bool) if away)
    return [[0, *stretch, 0] for stretch in stretches]


def stated_cost(text: Text, line: Line) -> float:
    cost = float(text.table([line], ["cost"], unbounded=True)[0, 0])
    return int(cost) if cost.is_integer() else cost
