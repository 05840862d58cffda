"""Which table is which: the stops, the vehicles and the matrices, as files or as the sheets of a workbook."""

from __future__ import annotations

from collections.abc import Mapping

import attrs

from dpframe.formats.csv_cells import find_header
from dpframe.formats.csv_columns import Choices
from dpframe.formats.csv_fleet_columns import find_fleet_header, is_for_fleet
from dpframe.formats.csv_matrix import looks_like_matrix
from dpframe.formats.csv_words import vocabulary, words
from dpframe.formats.units import lookup
from dpframe.formats.workbook import Sheet, Workbook
from dpframe.model.text import Text

ROLES = ("fleet", "distances", "durations")
_TITLES = {
    "fleet": vocabulary(
        "vehicles vehicle fleet trucks vans drivers fahrzeuge fuhrpark flotte véhicules vehículos flota veículos "
        "veicoli voertuigen pojazdy"
    ),
    "distances": vocabulary("distances distance distanzen entfernungen distancias distanze afstanden"),
    "durations": vocabulary("durations duration times time fahrzeiten durées tiempos tempi reistijden"),
}
_FILLERS = vocabulary("matrix table list sheet travel driving drive road in our")


@attrs.frozen(kw_only=True)
class Tables:
    """What the user gave beside a table of stops."""

    fleet: Text | None = None
    distances: Text | None = None
    durations: Text | None = None
    sheet: str | None = None
    """The one that has the stops."""

    @property
    def given(self) -> list[str]:
        """The options' names."""
        return [name for name in (*ROLES, "sheet") if getattr(self, name) is not None]

    @property
    def has_matrix(self) -> bool:
        return bool(self.distances or self.durations)

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(notice for role in ROLES if (text := getattr(self, role)) for notice in text.notices)


def unfold(text: Text, tables: Tables, columns: Mapping[str, str]) -> tuple[Text, Tables]:
    """The same with a sheet in the place of each workbook. A file given as an option outranks a sheet."""
    texts = {role: _for_role(given, role) for role in ROLES if (given := getattr(tables, role))}
    if not isinstance(text, Workbook):
        if tables.sheet is not None:
            raise text.error("--sheet is for a workbook, but this file is none; leave it out")
        return text, Tables(**texts)  # type: ignore[arg-type]
    others = [sheet for sheet in text.sheets if len(text.sheets) == 1 or not _role(sheet)]
    stops = _stops(text, others, tables.sheet, Choices.of({k: v for k, v in columns.items() if not is_for_fleet(k)}))
    notices, taken = list(stops.text.notices), dict[str, Sheet]()
    for sheet in sorted((each for each in text.sheets if each is not stops), key=lambda each: not _role(each)):
        role = _role(sheet) or ("" if sheet.hidden else _role_by_content(sheet, texts.keys() | taken.keys()))
        if role in taken:
            cause = f"the sheets {taken[role].title!r} and {sheet.title!r} both seem to hold the {role}"
            raise text.error(f"{cause}; rename one")
        if role and role not in texts:
            taken[role] = sheet
        else:
            notices.append(f"the sheet {sheet.title!r} is not used")
    sheets = {role: sheet.text for role, sheet in taken.items()}
    return attrs.evolve(stops.text, notices=tuple(notices)), Tables(**texts, **sheets)  # type: ignore[arg-type]


def _role(sheet: Sheet) -> str:
    name = "".join(word for word in words(sheet.title) if word not in _FILLERS and not lookup(word))
    return next((role for role, titles in _TITLES.items() if name in titles), "")


def _role_by_content(sheet: Sheet, filled: set[str]) -> str:
    if _has_stops(sheet, Choices({})):
        return ""
    if find_fleet_header(sheet.text, {}, least=2):
        return "fleet"
    if looks_like_matrix(sheet.text) and not filled & {"distances", "durations"}:
        raise sheet.text.error("this looks like a matrix; name the sheet Distances or Durations, or hide it")
    return ""


def _has_stops(sheet: Sheet, choices: Choices) -> bool:
    return find_header(sheet.text, choices.locates_stops) is not None


def _stops(book: Workbook, sheets: list[Sheet], wanted: str | None, choices: Choices) -> Sheet:
    def listed(some: list[Sheet]) -> str:
        return ", ".join(repr(sheet.title) for sheet in some) or "none"

    if wanted is not None:
        for sheet in book.sheets:
            if sheet.title.strip().casefold() == wanted.strip().casefold():
                return sheet
        raise book.error(f"--sheet names {wanted!r}, but the sheets with any cells are {listed(list(book.sheets))}")
    shown = [sheet for sheet in sheets if not sheet.hidden] or sheets
    found = [sheet for sheet in shown if _has_stops(sheet, choices)]
    found = found or [sheet for sheet in shown if find_header(sheet.text, choices.names_stops)] or shown
    if not found:
        raise book.error(f"expected a sheet of stops, but the sheets with any cells are {listed(list(book.sheets))}")
    if len(found) > 1:
        advice = "choose one with --sheet, or put the depots and all stops on one sheet"
        raise book.error(f"the sheets {listed(found)} could each hold the stops; {advice}")
    return found[0]


def _for_role(text: Text, role: str) -> Text:
    if not isinstance(text, Workbook):
        return text
    found = [sheet for sheet in text.sheets if _role(sheet) == role] or [s for s in text.sheets if not s.hidden]
    if len(found) != 1:
        raise text.error(f"expected one sheet for --{role}, or one that is named {role.title()}; got {len(found)}")
    return found[0].text
