"""What the cells of the two tables say about each other: which vehicles may serve a stop, and loads that both name."""

import itertools
import re
from collections.abc import Callable, Collection

import attrs

from dpframe_planner.tables.cells.column import Column, Doubts, flag, is_blank, is_numeric
from dpframe_planner.tables.cells.grid import Grid
from dpframe_planner.tables.headers.lexicon import EQUIPMENT
from dpframe_planner.tables.headers.phrases import Phrase, phrase
from dpframe_planner.tables.headers.units import Unit
from dpframe_planner.tables.headers.vocabulary import Heading
from dpframe_planner.tables.headers.words import DEPOTS, fold, key, vocabulary
from dpframe_planner.tables.stops.orders import are_kinds, listed, plain
from dpframe_planner.tables.stops.table import StopTable
from dpframe_planner.tables.stops.unused import topic

Holder = tuple[int, int | None]
"""A vehicle: the line of its row, and which of that row's vehicles it is, from 1. None stands for all of them."""

_ANY = vocabulary("any all anyone every alle beliebig tous toutes todos todas cualquiera tutti qualsiasi wszystkie")
_FREE = _ANY | DEPOTS | vocabulary("unassigned notassigned tbd auto")
_PINNING = "assigned need fixed keeper vehicle vehicles driver route delivery service stop order id name type until"
_AROUND = "need has assigned id name vehicle order stop customer delivery goods"


@attrs.frozen
class Tie:
    """One column's demands on the vehicles. They reach the problem as skills."""

    needs: list[str]
    """For each stop, a skill or nothing."""
    holders: dict[str, set[Holder]]
    barring: bool = False
    """Whether the holders are those that may not serve such a stop."""

    def of(self, vehicle: Holder) -> list[str]:
        """The skills that it has."""
        named = {vehicle, (vehicle[0], None)}
        return [skill for skill, holders in self.holders.items() if named.isdisjoint(holders) == self.barring]


def _stem(said: Phrase) -> frozenset[str]:
    """What ``Needs cooling`` and ``Refrigerated`` have in common."""
    kinds = {*EQUIPMENT.split()[:-1], "zone"}
    own = dict(zip(said.words, said.concepts, strict=True))
    return frozenset(min(own[word] & kinds, default=word[:6].rstrip("s")) for word in said.without(_AROUND))


def with_shared_loads(stops: Grid, fleet: Grid) -> tuple[Grid, Grid]:
    """``Bales`` and ``Max bales`` are a load and its limit, although that word is no known unit."""

    def thing(column: Column) -> str | None:
        rest = column.says.without("demand capacity count max total trip vehicle order delivery pickup")
        unknown = len(rest) == 1 and not column.says.concepts[column.says.words.index(rest[0])]
        return rest[0] if unknown and column.holds_numbers else None

    limits = {thing(column): column for column in fleet.having(None) if column.says.has("capacity max")}
    loads, capacities = {}, {}
    for column in stops.having(None):
        name = thing(column)
        if not name or (limit := limits.get(name)) is None or column.says.has("max capacity"):
            continue
        if limit.says.has("capacity") or all(map(str.isdecimal, column.values)):
            unit, meaning = Unit(name, "unknown"), "pickup" if column.says.has("pickup") else "demand"
            loads[column] = [attrs.evolve(column, heading=Heading(meaning, unit))]
            capacities[limit] = [attrs.evolve(limit, heading=Heading("capacity", unit))]
    return stops.replacing(loads), fleet.replacing(capacities)


class Ties:
    def __init__(self, stops: StopTable, fleet: Grid, doubts: Doubts) -> None:
        """Takes the columns that say which vehicles may serve a stop from those that are unused, or give its type.
        ``fleet`` still has the vehicles that are set aside, as a stop may name one of them."""
        self._fleet, self._doubts = fleet, doubts
        self._spare = fleet.having(None, "territory")
        self._named = _by_entry(fleet.having("id", "name"), lambda cell: [])
        for count, label in itertools.product(fleet.having("count"), fleet.having("id", "name")):
            for (line, cell), (_, name) in zip(count.cells, label.cells, strict=True):
                if (copies := min(int(cell), 999) if cell.isdecimal() else 99) > 1:
                    for copy in range(1, copies + 1):
                        self._named.setdefault(_spelling(f"{name} {copy}"), set()).add((line, copy))
        self._skilled = _by_entry(fleet.having("skills"), listed)
        self.found: list[Tie] = []
        self.used: set[int] = set()
        """The places of the fleet's columns that these need."""
        stops.unused = [column for column in stops.spare if not self._take(column)]
        if (types := stops.columns.get("type")) and not types.mapped and not are_kinds(types) and self._take(types):
            del stops.columns["type"]
        if skills := stops.columns.get("skills"):
            self._take_skills(skills)

    def _take(self, column: Column) -> bool:
        """Whether this column of the stops says which vehicles may serve them. If so, it is dealt with."""
        about = topic(column)
        if column.meaning == "date":
            self._require_same_day(column)
        if not column.filled or column.meaning in ("demand", "date", "start"):
            return False
        kept = column.says.has("keeper") and self._share(column, self._named, wholly=True)
        if kept or column.meaning in ("vehicle", "excluded"):
            return self._pin(column)
        if column.is_negated or about not in (None, "address", "goods", "category", "reference", "handling"):
            return False
        twin = self._twin(column, about)
        if column.holds_flags and (twin is None or twin.holds_flags) and column.meaning != "territory":
            # What a site has, it does not need.
            return not column.says.has("has") and self._ask(column)
        if column.holds_numbers and column.meaning != "territory" and about != "address":
            return False
        for own in [twin] if twin else self._fleet.having("territory"):
            if twin or column.meaning == "territory" or self._share(column, _by_entry([own], listed), wholly=False):
                return self._match(column, _by_entry([own], listed), own)
        if about == "address" or any(map(is_numeric, column.values)):
            return False
        # Under one unknown word the cells decide. Beside others, a word that is unknown may well forbid.
        may_pin = column.says.is_only(_PINNING) or (len(column.says.words) < 2 and not any(column.says.concepts))
        if may_pin and self._share(column, self._named, wholly=about is not None):
            return self._pin(column)
        return self._equip(column) or (
            self._share(column, self._skilled, wholly=True) and self._match(column, self._skilled, None)
        )

    def _twin(self, column: Column, about: str | None) -> Column | None:
        """The fleet's column with such a header, unless it is a part of the drivers' own addresses."""
        stem = _stem(column.says)
        alike = (own for own in self._spare if _stem(own.says) == stem)
        twin = next((own for own in alike if stem or key(own.title) == key(column.title)), None)
        if twin is None or about not in ("address", "reference"):
            return twin
        streets = any(re.search(r"[^\W\d]{4}.* \d|^\d+ \w", cell) for cell in twin.values)
        homes = streets or sum(topic(own) == "address" for own in self._spare) > 1
        return None if homes or (about == "reference" and column.is_distinct) else twin

    def _require_same_day(self, column: Column) -> None:
        def parts(date: str) -> list[int]:
            return sorted(int(part) % 100 for part in re.findall(r"\d+", date)[:3])

        for own in self._fleet.having("date"):
            if len(own.values) == len(column.values) == 1 and parts(*own.values) != parts(*column.values):
                self._doubts.column(own, f"has {own.values[0]!r}, but the stops are for {column.values[0]!r}")

    def _take_skills(self, asking: Column) -> None:
        """A vehicle also has each skill that heads a column in which it has a yes. A header such as ``Requirements``
        is not taken for skills that the vehicles never heard of."""
        needed, before = {skill for cell in asking.values for skill in listed(cell)}, len(self.found)
        for column in (each for each in self._spare if each.holds_flags and not each.is_negated):
            if skills := [skill for skill in needed if _stem(phrase(skill)) == _stem(column.says)]:
                self.found.append(Tie([], dict.fromkeys(skills, _ticked(column))))
                self.used.add(column.place)
        unheard = len(self.found) == before and not any(_spelling(skill) in self._skilled for skill in needed)
        if needed and unheard and not asking.heading.certain:
            self._doubts.column(asking, f"asks for {asking.values[0][:40]!r}, which no vehicle has", "skills")

    @staticmethod
    def _share(column: Column, holders: dict[str, set[Holder]], *, wholly: bool) -> bool:
        """Whether the fleet knows the column's values: all of them, or unless ``wholly``, half."""
        known = [bool(_holders(cell, holders)) for cell in column.values if not _is_free(cell, holders)]
        return bool(known) and (all(known) if wholly else 2 * sum(known) >= len(known))

    def _pin(self, column: Column) -> bool:
        names = ", ".join(cell for label in self._fleet.having("id", "name")[:1] for cell in label.values[:8])
        return self._tie(column, self._named, f"a vehicle in column {column}{names and f' (they are {names})'}", set())

    def _match(self, column: Column, holders: dict[str, set[Holder]], twin: Column | None) -> bool:
        rovers = {(line, None) for line, cell in twin.cells if cell == "*" or key(cell) in _ANY} if twin else set()
        self.used |= {twin.place} if twin else set()
        wanted = f"a value in column {column} that a vehicle has{f' in column {twin}' if twin else ''}"
        return self._tie(column, holders, wanted, rovers)

    def _tie(self, column: Column, holders: dict[str, set[Holder]], wanted: str, rovers: Collection[Holder]) -> bool:
        """The ``rovers`` may serve any stop."""
        found = {cell: _holders(cell, holders).union(rovers) for cell in column.values if not _is_free(cell, holders)}
        skill_of = {cell: f"{column.title}: {plain(cell)}".casefold() for cell in found}
        if unknown := column.first_of_each({cell for cell, vehicles in found.items() if not vehicles}):
            advice = f"to solve without the column, give {column.option('ignore')}"
            self._doubts.errors.append(column.refusal(f"expected {wanted}", unknown, advice))
        needs = [skill_of.get(cell, "") for cell in column.texts]
        holding = {skill_of[cell]: vehicles for cell, vehicles in found.items()}
        self.found.append(Tie(needs, holding, barring=column.meaning == "excluded"))
        return True

    def _ask(self, column: Column) -> bool:
        """A column of yes and no is a skill, if the vehicles have such a column or list that skill."""
        if (holders := self._equipped(_stem(column.says))) is None:
            return False
        name = " ".join(column.says.without("need has")) or column.title
        self.found.append(Tie([name if flag(cell) else "" for _, cell in column.cells], {name: holders}))
        return True

    def _equip(self, column: Column) -> bool:
        """Cells such as ``chilled`` and ``ambient`` ask for that equipment, or for none."""
        if not all(said.has(EQUIPMENT) and said.is_only(f"{EQUIPMENT} goods") for said in map(phrase, column.values)):
            if topic(column) == "goods":
                for cell in column.values:
                    kinds = {*phrase(cell).words} - {*phrase(cell).without(EQUIPMENT)}
                    if any(self._equipped(_stem(phrase(word))) for word in kinds):
                        self._doubts.column(column, f"may ask for the vehicles' equipment: it holds {cell[:40]!r}")
                        return True
            return False
        asked = {cell: self._equipped(_stem(phrase(cell))) for cell in column.values if not phrase(cell).has("ambient")}
        holders = {plain(cell): vehicles for cell, vehicles in asked.items() if vehicles is not None}
        if None in asked.values():
            return False
        self.found.append(Tie([plain(cell) if cell in asked else "" for _, cell in column.cells], holders))
        return True

    def _equipped(self, stem: frozenset[str]) -> set[Holder] | None:
        """Those with a yes in such a column, or with such a skill. None if the fleet says nothing of it."""
        twins = [column for column in self._spare if stem and column.holds_flags and _stem(column.says) == stem]
        twins = [column for column in twins if not column.is_negated]
        listing = (skill for column in self._fleet.having("skills") for cell in column.values for skill in listed(cell))
        found = [self._skilled[_spelling(skill)] for skill in listing if stem and _stem(phrase(skill)) == stem]
        self.used |= {column.place for column in twins}
        return set().union(*found, *map(_ticked, twins)) if found or twins else None


def _ticked(column: Column) -> set[Holder]:
    return {(line, None) for line, cell in column.cells if flag(cell)}


def _is_free(cell: str, holders: Collection[str]) -> bool:
    return is_blank(cell) or cell == "*" or key(cell) in _ANY or (key(cell) in _FREE and _spelling(cell) not in holders)


def _spelling(name: str) -> str:
    """Without spacing, punctuation and leading zeros, but so that ``1,2`` is not ``12``."""
    parts = re.findall(r"\d+|[^\W\d_]+", fold(plain(name)))
    return "".join(f"{int(part)}." if part.isdecimal() else part for part in parts)


def _by_entry(columns: list[Column], entries: Callable[[str], list[str]]) -> dict[str, set[Holder]]:
    """A range such as ``1-3`` has each of its numbers too."""
    found: dict[str, set[Holder]] = {}
    for line, cell in (cell for column in columns for cell in column.filled):
        ranges = filter(None, (re.fullmatch(r"(\d{1,5}) ?- ?(\d{1,5})", entry) for entry in entries(cell)))
        numbers = (str(number) for ends in ranges for number in range(int(ends[1]), int(ends[2]) + 1))
        for entry in {cell, *entries(cell), *numbers}:
            found.setdefault(_spelling(entry), set()).add((line, None))
    return found


def _holders(cell: str, holders: dict[str, set[Holder]]) -> set[Holder]:
    """Those that have the cell's value, or any of several that it lists. None, if one of those is unknown."""
    each = [holders.get(_spelling(entry), set()) for entry in listed(cell)]
    return set().union(*each) if each and all(each) else holders.get(_spelling(cell), set())
