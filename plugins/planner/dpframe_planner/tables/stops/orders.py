"""What a table of stops asks for besides loads and times: pickups, skills, priorities, and pairs of stops."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from dpframe_planner.tables.cells.column import Column, flag, is_blank, is_numeric
from dpframe_planner.tables.cells.rows import Notation
from dpframe_planner.tables.headers.lexicon import EQUIPMENT
from dpframe_planner.tables.headers.phrases import phrase
from dpframe_planner.tables.headers.words import AROUND_DEPOTS, by_spelling, key, label_key

PRIORITIES = by_spelling(
    {
        "0": "low economy niedrigste laagste mínima lowest verylow niedrig gering basse faible baja bajo baixa bassa "
        "laag niski no false l",
        "1": "normal medium med standard regular mittel normale moyenne media média medio normaal gemiddeld normalny "
        "średni yes true m n",
        "10": "high express important hoch haute élevée alta alto hoog wysoki h",
        "100": "urgent critical top first höchste hoogste máxima highest veryhigh emergency dringend kritisch eilig "
        "urgente critique crítica critica spoed pilny u c",
    }
)
MOST_PRIORITY = 100
_INITIALS = (("d", "p"), ("d", "c"), ("l", "a"), ("l", "b"), ("e", "r"), ("del", "col"))
"""Of a delivery and a pickup, in several languages."""
_PLAIN = "delivery customer stop place order depot from service venue"
_UNSUPPORTED = f"until break not inactive need {EQUIPMENT}"


class Finder:
    """The row of the stop that a cell names. ``labels`` have a cell for each row, and the first to know it decides."""

    def __init__(self, labels: Iterable[Sequence[str]]) -> None:
        self._labels = list(labels)
        self._rows: list[dict[str, list[int]]] = []

    def rows(self, cell: str) -> list[int]:
        for cells in self._labels[len(self._rows) :]:
            self._rows.append({})
            for row, label in enumerate(cells):
                self._rows[-1].setdefault(plain(label), []).append(row)
        wanted = plain(cell)
        return next((rows[wanted] for rows in self._rows if wanted in rows), [])

    def links(self, cells: Sequence[str]) -> list[list[int]]:
        """Each row whose cell names another, with that one."""
        named = ((row, self.rows(cell)) for row, cell in enumerate(cells) if cell)
        return [[row, rows[0]] for row, rows in named if rows and row not in rows]

    def row(self, column: Column, index: int, advice: str = "") -> int | None:
        """None if the cell is blank."""
        line, cell = column.cells[index]
        if is_blank(cell):
            return None
        if len(rows := self.rows(cell)) != 1:
            cause = f"expected the id or the name of one row in the table of stops, but {len(rows) or 'none'} of them"
            raise column.error(f"{cause} {'are' if rows else 'is'} called {cell[:60]!r}{advice}", line)
        return rows[0]


def plain(cell: str) -> str:
    """Case, width, spacing and a full stop do not matter."""
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    return label_key(" ".join(re.sub(r"^(\d+)\.0+$", r"\1", cell).split())).rstrip(".")


def listed(cell: str) -> list[str]:
    """The entries of a list. Case, width, brackets and a full stop do not matter, and one may be several words."""
    parts = re.split(r"[,;|+/]", "" if is_blank(cell) else unicodedata.normalize("NFKC", cell))
    return sorted({plain(part.strip("[]'\". ")) for part in parts} - {""})


def priorities_in(column: Column, notation: Notation) -> list[int]:
    """Under the meaning ``rank``, and in classes such as A to C or P1 to P3, the first counts for most."""
    if column.holds_flags and not column.holds_numbers:
        return list(map(int, column.flags()))
    keys = {cell: key(cell) for cell in column.values}
    classes = set(keys.values())
    if (classes <= set("abcde") and classes != {"c"}) or all(re.fullmatch(r"p\d", each) for each in classes):
        return _by_rank([keys.get(cell) for cell in column.texts])
    column.require([classes != {"c"} or cell not in keys for cell in column.texts], "expected low, high or urgent")
    # A number before the word, as in "1 - High", only repeats it.
    numeric = column.rewritten(lambda cell: PRIORITIES.get(keys.get(cell, "").lstrip("0123456789"), cell))
    if odd := column.first_of_each({cell for cell in numeric.values if not is_numeric(cell)}):
        advice = f"say what each is worth, as in {column.respelling(odd[0][1], 'high')}"
        raise column.refusal("expected a priority such as 10, low, normal, high or urgent", odd, advice)
    values = numeric.amounts(notation)[0]
    expected = f"expected a whole priority from 0 to {MOST_PRIORITY}, or low, normal, high or urgent"
    column.require([value % 1 == 0 and value <= MOST_PRIORITY for value in values], expected)
    if column.meaning == "rank" and column.holds_numbers:
        return _by_rank([value if cell in keys else None for value, cell in zip(values, column.texts, strict=True)])
    return list(map(int, values))


def _by_rank(ranks: Sequence[str | None] | Sequence[float | None]) -> list[int]:
    """Up to three ranks count as the words do, each ten times the next. More are spread evenly."""
    order = sorted({rank for rank in ranks if rank is not None}, reverse=True)
    worth = {rank: 10**place if len(order) <= 3 else place + 1 for place, rank in enumerate(order)}
    return [0 if rank is None else worth[rank] for rank in ranks]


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


def shipments_in(column: Column, collected: Sequence[bool], paired: set[int]) -> list[tuple[int, int]]:
    """The rows of each pickup and of the delivery that has the same cell, but for those that are ``paired`` already."""
    groups = ([row for row in rows if row not in paired] for rows in column.rows_by_value())
    mixed = [rows for rows in groups if len({collected[row] for row in rows}) > 1]
    expected = "expected one pickup and one delivery for each shipment"
    column.require([len(rows) == 2 for rows in mixed], expected, [column.cells[rows[-1]] for rows in mixed])
    return [(one, other) if collected[one] else (other, one) for one, other in mixed]


def _collects(cell: str) -> bool | None:
    said = phrase(cell)
    if said.has("pickup") and said.is_only("pickup stop place order service"):
        return True
    rest = {word for word in said.without(_PLAIN) if not word.isdigit()} - AROUND_DEPOTS
    return False if is_blank(cell) or (said.has(_PLAIN) and not rest) else None


def _verdicts(column: Column, laden: Sequence[bool] = ()) -> dict[str, bool | None]:
    """For each different cell, whether it marks a pickup, or None if that is not known."""
    said = column.says
    if said.has("pickup") and not said.has("delivery") and column.holds_flags and column.meaning == "type":
        return {cell: flag(cell) for _, cell in column.cells}
    verdicts = {cell: _collects(cell) for cell in {cell for _, cell in column.cells}}
    if said.has("delivery") and not said.has("pickup") and not column.mapped:
        # As a way of delivery, a pickup is one that the customer makes.
        return {cell: None if verdict else verdict for cell, verdict in verdicts.items()}
    if any(phrase(cell).is_only("service delivery") for cell in verdicts):
        # Beside "unloading", and not on its own, where it may be a German shop.
        verdicts |= {cell: True for cell in verdicts if phrase(cell).is_only("loading")}
    codes = {key(cell) for cell, verdict in verdicts.items() if verdict is None}
    meanings = next((dict(zip(pair, (False, True), strict=True)) for pair in _INITIALS if codes <= {*pair}), {})
    if codes <= {"c", "d"} and not said.has("pickup"):
        # C is a collection beside deliveries, but a customer beside one depot.
        marked = [row for row, (_, cell) in enumerate(column.cells) if key(cell) == "d"]
        if len(marked) < 2 and not any(laden[row] for row in marked if laden):
            meanings = {"c": False, "d": False}
    elif codes in ({"a"}, {"b"}, {"r"}, {"l"}, {"e"}):
        meanings = {}
    return {cell: meanings.get(key(cell)) if verdict is None else verdict for cell, verdict in verdicts.items()}


def are_kinds(column: Column) -> bool:
    return len(column.values) < 50 and None not in _verdicts(column).values()


def marks_pickups(column: Column) -> bool:
    return len(column.values) < 50 and any(_verdicts(column).values())


def pickups_in(column: Column, laden: Sequence[bool]) -> list[bool]:
    """For each row. Where none is ``laden``, a type that is not known does no harm, unless it asks for more."""
    verdicts, loaded = _verdicts(column, laden), any(laden)
    unknown = [cell for cell, verdict in verdicts.items() if verdict is None]
    harmful = {cell for cell in unknown if loaded or phrase(cell).has(_UNSUPPORTED) or key(cell) == "optional"}
    if cells := column.first_of_each(harmful):
        choices = " or ".join(column.respelling(cells[0][1], word) for word in ("delivery", "pickup"))
        expected = "expected a depot, a delivery or a pickup as the type of a stop"
        raise column.refusal(expected, cells, f"give {choices}, or {column.option('ignore')} if all are deliveries")
    return [bool(verdicts[cell]) for _, cell in column.cells]
