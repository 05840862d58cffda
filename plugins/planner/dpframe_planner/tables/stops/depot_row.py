"""Finds the depot among the rows of a table of stops."""

import collections
import math
import re

import numpy as np

from dpframe.io import Array
from dpframe_planner.tables.cells.column import Column, flag, is_blank
from dpframe_planner.tables.cells.coordinates import PAIRS
from dpframe_planner.tables.cells.times import Times
from dpframe_planner.tables.headers.words import AROUND_DEPOTS, BASES, CATEGORIES, DEPOTS, WAREHOUSES, fold, key, words
from dpframe_planner.tables.stops.table import StopTable

Marks = dict[int, Column]
"""Rows, each with a column that points to it."""

_STORES = DEPOTS | WAREHOUSES
_ANY_STORE = re.compile("|".join([*sorted(_STORES), "distribution"]))
_SHOP_CHAINS = ("homedepot", "officedepot", "restaurantdepot", "bricodepot")
ELSEWHERE = "--depot gives one as coordinates or as a table, and so does a sheet named Depots"
_MARK_IT = "add a column 'depot' with yes in the depot's row"


class Rows:
    """The stops in the file's order, with what tells a depot from a customer."""

    def __init__(self, table: StopTable, points: Array, demand: Array | None, times: Times) -> None:
        self.table, self.points, self.unused, self.lines = table, points, table.unused, table.lines
        self.loaded, self.demand = demand is not None, np.zeros(len(points)) if demand is None else demand
        self.windows, self.service = times.spans.get("window"), times.lengths.get("window", np.zeros(len(points)))
        self._labels = [table.columns[name] for name in ("id", "name") if name in table.columns]

    def depot(self) -> tuple[int, list[str]]:
        """The depot's row, and notices. A column for the purpose outranks a name, and a name outranks the order."""
        named = self._named(DEPOTS, self._labels + self.unused)
        if marks := self._marked():
            row = self._only(marks, "keep one")
            if row in named or not named:
                return row, []
            notice = f"the depot is on line {self.lines[row]}, as column {marks[row]} says"
            return row, [f"{notice}, not {self.lines[min(named)]}; {marks[row].option('ignore')} goes by the names"]
        # A warehouse may be a customer, which shows in its demand.
        if not named:
            kinds = [column for column in self.unused if CATEGORIES.intersection(words(column.header[1]))]
            warehouses = self._named(WAREHOUSES, self._labels + kinds).items()
            named = {row: by for row, by in warehouses if not self.demand[row] or self.demand[0]}
            if named and 0 not in named and (0 in self._hints() or all(map(self._outlasts, named))):
                return self._in_doubt(*next(iter(named.items())))
        if not named:
            return self._hinted()
        # A sheet may list the depot again, as the end of the trip.
        first = min(named)
        apart = {row: named[row] for row in named if row == first or (self.points[row] != self.points[first]).any()}
        row = self._only(apart)
        again = [f"line {self.lines[other]} repeats the depot, and is visited like a stop" for other in named]
        return row, self._announced(row, named[row]) + again[1:2]

    def marked_depots(self) -> list[int]:
        """Every row that is plainly one. Vehicles may start and end at several."""
        rows = self._marked() or self._named(DEPOTS, self._labels)
        return [row for row in rows if not self.demand[row]]

    def _marked(self) -> Marks:
        marks: Marks = {}
        if flags := self.table.columns.get("depot"):
            marks |= {row: flags for row, yes in enumerate(flags.flags()) if yes}
        if types := self.table.columns.get("type"):
            kinds = [key(cell) for _, cell in types.cells]
            stores = self._named(_STORES, [types])
            # Beside C for customer, D is no delivery.
            lone = set(kinds) == {"c", "d"} and kinds.count("d") == 1
            beginnings = ("start", "origin", "base", "d") if lone else ("start", "origin", "base")
            starts = {row: types for row, kind in enumerate(kinds) if kind in beginnings}
            marks |= stores or ({} if marks or len(starts) > 1 else starts)
        if flags and not marks:
            raise flags.error(f"the depot column marks no row as the depot; mark one, or give {flags.option('ignore')}")
        return marks

    def _named(self, names: frozenset[str], columns: list[Column]) -> Marks:
        """The rows with a cell such as ``Depot``, ``Main depot 2`` or ``Leeds (depot)``."""
        marks: Marks = {}
        for column in columns:
            rows = [row for row, cell in enumerate(column.texts) if _is_called(cell, names)]
            # In a column such as "Ships from", the word on many rows says who serves them.
            if column not in self.unused or len(rows) <= min(max(2, len(column.cells) // 4), len(column.cells) - 1):
                marks = dict.fromkeys(rows, column) | marks
        return dict(sorted(marks.items()))

    def _only(self, marks: Marks, advice: str = f"if the others are customers, {_MARK_IT}") -> int:
        first, *others = sorted(marks)
        if others:
            column = marks[others[0]]
            cause = f"several depots need a table of vehicles with a start for each; line {self.lines[first]}"
            # Ignoring the names would also lose the mark of the true depot.
            ignore = f"if column {column} does not mark depots, give {column.option('ignore')}"
            ignore = "--column HEADER=depot names such a column" if column in self._labels else ignore
            raise column.error(f"{cause} is one too; {advice}; {ignore}", self.lines[others[0]])
        return first

    def _announced(self, row: int, column: Column) -> list[str]:
        cell = f"{column.cells[row][1]!r} in column {column}"
        notice = f"the depot is on line {self.lines[row]}, which has {cell}; a column 'depot' can say otherwise"
        return [f"{notice}, and --column can ignore this one"] if row else []

    def _hinted(self) -> tuple[int, list[str]]:
        """With no plain mark it is the first row, unless another both sounds and looks like a depot."""
        hints = self._hints()
        # A title has two words, as "Depot Leeds" has.
        titles = {row: {*said} for row, column in hints.items() if len(said := words(column.cells[row][1])) == 2}
        titled, stores = ({row: hints[row] for row in titles if titles[row] & names} for names in (DEPOTS, _STORES))
        # A tour may well lead from warehouse to warehouse, but a delivery does not go to one that demands nothing.
        if certain := stores if self.loaded else titled:
            self._only(certain)
        if not hints:
            self.require_unlike_a_stop(0, "no row is marked as the depot")
        if not hints or (0 in hints and not titled.keys() - {0}):
            return 0, []
        row, column = next(iter((titled or hints).items()))
        if 0 not in hints and (titled or (len(hints) == 1 and self.demand[0])) and not self._outlasts(row):
            return row, self._announced(row, column)
        return self._in_doubt(row, column)

    def require_unlike_a_stop(self, row: int, occasion: str) -> None:
        """Taken for the depot, an order would not be served, and every route would begin at its door."""
        if not self.table.grid.headless and self._may_be_the_depot(row):
            return
        cause = f"{occasion}, and this row looks like any other stop; {ELSEWHERE}"
        raise self.table.text.error(f"{cause}; if this row is the depot, {_MARK_IT}", self.lines[row])

    def _may_be_the_depot(self, row: int) -> bool:
        if self.loaded:
            # A demand of 0 sets it apart, unless it has an order's number like the next. Any other is refused later.
            if self.demand[row] or not (ids := self.table.columns.get("id")) or not ids.says.has("order"):
                return True
            own, other = (ids.cells[each % len(ids.cells)][1] for each in (row, row + 1))
            return not re.search("[1-9]", own) or re.sub(r"\d+", "0", own) != re.sub(r"\d+", "0", other)
        if not self.table.fleet_given and self.windows is None:
            # A plain tour costs the same from anywhere.
            return True
        ordered = [self.table.columns[name] for name in ("priority", "rank", "skills") if name in self.table.columns]
        served = self.service[row] and self.service[row] in np.delete(self.service, row)
        asks = served or any(flag(column.cells[row][1]) is not False for column in ordered)
        return not asks and (not self.table.fleet_given or not self._labels or self._stands_out(row))

    def _stands_out(self, row: int) -> bool:
        """Whether it has the widest hours, sounds like a depot, or lacks what most other rows have."""
        if self.windows is not None:
            own, others = self.windows[row], np.delete(self.windows, row, axis=0)
            if ((others[:, 0] >= own[0]) & (others[:, 1] <= own[1]) & (others != own).any(axis=1)).all():
                return True
        columns = [c for c in (*self.table.columns.values(), *self.unused) if c.meaning not in PAIRS[0] + PAIRS[1]]
        lacks = ([is_blank(cell) or cell in ("0", "0.0", "0,0") for cell in column.texts] for column in columns)
        return row in self._hints() or any(lacking[row] and sum(lacking) == 1 for lacking in lacks)

    def _outlasts(self, row: int) -> bool:
        """Whether the first row has the hours of a depot, which span all others, and ``row`` has shorter ones."""
        if self.windows is None or self.demand[0]:
            return False
        opens, closes = self.windows.T
        return bool(opens[0] <= opens.min() and closes.max() <= closes[0] < math.inf and closes[row] < closes[0])

    def _in_doubt(self, row: int, column: Column) -> tuple[int, list[str]]:
        """The first row, if the choice cannot change the cost or the windows bear it out."""
        doubt = f"line {self.lines[row]} has {column.cells[row][1]!r} in column {column}"
        if (not self.loaded and self.windows is None) or self._outlasts(row):
            notice = f"the depot is the first stop, although {doubt}"
            return 0, [f"{notice}; a column 'depot', or one that --column makes so, can say otherwise"]
        cause = f"the depot could be the first stop, but {doubt}; {_MARK_IT}"
        raise column.error(f"{cause}, or name such a column with --column HEADER=depot", self.lines[row])

    def _hints(self) -> Marks:
        hints: Marks = {}
        for column in [*self._labels, *self.unused]:
            rows = [row for row, (_, cell) in enumerate(column.cells) if _sounds_like_depot(cell, column)]
            if column not in self.unused or len(rows) == 1:
                hints = dict.fromkeys(rows, column) | hints
        if types := self.table.columns.get("type"):
            kinds = [key(cell) for _, cell in types.cells]
            counts = collections.Counter(kinds)
            if len(counts) == 2 < len(kinds) and "" not in counts:
                hints |= {row: types for row, kind in enumerate(kinds) if counts[kind] == 1}
        # A depot has no demand, and does not close before a customer opens.
        could_be = (self.demand == 0) & (self.windows is None or self.windows[:, 1] >= self.windows[:, 0].max())
        return {row: hints[row] for row in sorted(hints) if could_be[row]}


def _is_called(cell: str, names: frozenset[str]) -> bool:
    """Whether the cell is one of ``names``, or has it as a part of its own, as ``Depot - 5 High Street`` has."""
    if _ANY_STORE.search(fold(cell)):
        for part in re.split(r"[():]| [-\u2013] ", cell):
            said = " ".join(word for word in words(part) if word not in AROUND_DEPOTS)
            if re.sub(r" [a-z0-9]$| ", "", said).strip("0123456789") in names:
                return True
    return False


def _sounds_like_depot(cell: str, column: Column) -> bool:
    parts = words(cell)
    name = "".join(parts)
    if column.meaning == "id" and name in ("0", "d", "d0", "dep", "wh"):
        return True
    if any(chain in name for chain in _SHOP_CHAINS):
        return False
    # Some languages write no spaces.
    joined = not name.isascii() and name.endswith(tuple(store for store in _STORES if not store.isascii()))
    base = not BASES.isdisjoint(parts) and set(parts) <= BASES | AROUND_DEPOTS | {"point", "location"}
    return base or joined or _is_called(cell, _STORES) or not _STORES.isdisjoint(parts)
