"""The public instances, their best-known costs, and even samples of them."""

from __future__ import annotations

import csv
import itertools
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import attrs

Item = TypeVar("Item")

SUFFIXES = ("", ".tsp", ".atsp", ".vrp", ".sop", ".txt")


@attrs.frozen
class Case:
    name: str
    path: Path
    nodes: int
    best_known: float
    decimals: int = 6
    """How finely the best-known cost is published."""

    def gap(self, cost: float | None) -> float | None:
        """Percent above the best-known cost."""
        return None if cost is None else 100 * (round(cost, self.decimals) - self.best_known) / self.best_known


def listed(folder: Path) -> list[dict[str, str]]:
    """The rows of the folder's best-known.csv."""
    listing = folder / "best-known.csv"
    if not listing.is_file():
        raise SystemExit(f"{listing} is missing; pass --instances or set DPFRAME_INSTANCES")
    return list(csv.DictReader(listing.read_text().splitlines()))


def load(folder: Path) -> list[Case]:
    """What the folder lists, by size and then by name."""
    cases = []
    for row in listed(folder):
        paths = [path for suffix in SUFFIXES if (path := folder / (row["name"] + suffix)).is_file()]
        if not paths:
            raise SystemExit(f"{folder} lists {row['name']}, but there is no such file")
        decimals = 2 if "2 decimals" in row["rounding"] else 6
        cases.append(Case(row["name"], paths[0], int(row["nodes"]), float(row["cost"]), decimals))
    return sorted(cases, key=lambda case: (case.nodes, case.name))


def spread(items: Sequence[Item], every: int = 1) -> list[Item]:
    """One item in ``every``, ordered so that any prefix is an even sample: the middle, the quartiles, and so on.

    A thinner sample is a prefix of a thicker one, so its runs are never wasted.
    """
    indices: dict[int, None] = {}
    for step in itertools.count(1):
        if len(indices) >= math.ceil(len(items) / every):
            break
        # The van der Corput sequence: the step's binary digits, mirrored at the point.
        indices[int(f"{step:b}"[::-1], 2) * len(items) >> step.bit_length()] = None
    return [items[index] for index in indices]


def interleave(groups: Iterable[Sequence[Item]]) -> list[Item]:
    """All the items, ordered so that any prefix holds about the same share of each group."""
    placed = [(index / len(group), item) for group in groups for index, item in enumerate(group)]
    return [item for _, item in sorted(placed, key=lambda pair: pair[0])]
