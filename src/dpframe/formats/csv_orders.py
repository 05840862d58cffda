"""What a table of stops asks for besides loads and times: skills, priorities, and stops that belong together."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence

import attrs

from dpframe.formats.csv_cells import Notation
from dpframe.formats.csv_column import Column, is_blank
from dpframe.formats.csv_triangle import label_key
from dpframe.formats.csv_words import key, vocabulary

_PRIORITIES = {
    **dict.fromkeys(vocabulary("low niedrig basse baja laag no"), "0"),
    **dict.fromkeys(vocabulary("normal medium standard mittel normale media normaal yes"), "1"),
    **dict.fromkeys(vocabulary("high hoch haute alta hoog"), "10"),
    **dict.fromkeys(vocabulary("urgent critical dringend urgente"), "100"),
}
MOST_PRIORITY = 100


class Finder:
    """The row of the stop that a cell names, by its id or else by its name."""

    def __init__(self, columns: Mapping[str, Column]) -> None:
        self._rows: dict[str, list[int]] = {}
        for column in (columns[name] for name in ("name", "id") if name in columns):
            rows: dict[str, list[int]] = {}
            for row, (_, cell) in enumerate(column.cells):
                rows.setdefault(_plain(cell), []).append(row)
            self._rows |= rows

    def knows(self, cell: str) -> bool:
        return _plain(cell) in self._rows

    def row(self, column: Column, index: int) -> int | None:
        """None if the cell is blank."""
        line, cell = column.cells[index]
        if is_blank(cell):
            return None
        if len(rows := self._rows.get(_plain(cell), [])) != 1:
            cause = f"expected the id or the name of one row in the table of stops, but {len(rows) or 'none'} of them"
            raise column.error(f"{cause} {'are' if rows else 'is'} called {cell[:60]!r}", line)
        return rows[0]


def _plain(cell: str) -> str:
    return label_key(" ".join(re.sub(r"^(\d+)\.0+$", r"\1", cell).split()))


def skills_in(column: Column) -> list[list[str]]:
    """Case, width and a full stop do not matter, and a skill may be several words."""
    parts = (
        re.split(r"[,;|+/]", "" if is_blank(cell) else unicodedata.normalize("NFKC", cell)) for _, cell in column.cells
    )
    return [sorted({_plain(skill).rstrip(". ") for skill in skills} - {""}) for skills in parts]


def priorities_in(column: Column, notation: Notation) -> list[int]:
    cells = [(line, _PRIORITIES.get(key(cell), cell)) for line, cell in column.cells]
    values = attrs.evolve(column, cells=cells).amounts(notation)[0]
    expected = f"expected a whole priority from 0 to {MOST_PRIORITY}, or low, normal, high or urgent"
    column.require([value % 1 == 0 and value <= MOST_PRIORITY for value in values], expected)
    return list(map(int, values))


def pairs_in(column: Column, finder: Finder, depots: Sequence[int]) -> list[tuple[int, int]]:
    """The rows of each pickup and of the stop that gets it. A depot as the destination makes no pair."""
    pairs, taken = [], set(depots)
    for row in range(len(column.cells)):
        if (target := finder.row(column, row)) is not None and target not in depots:
            if row == target or {row, target} & taken:
                cause = "expected two stops that are in no other pair; give each pickup and each delivery its own row"
                raise column.error(cause, column.cells[row][0])
            pairs.append((row, target))
            taken |= {row, target}
    return pairs
