"""Which table is which: the stops, vehicles, depots and matrices, as files or as the sheets of a workbook."""

import shlex
from collections.abc import Collection

from dpframe import Text
from dpframe.io import SetAside
from dpframe_planner.tables.answers import SHEET, Answers
from dpframe_planner.tables.cells.rows import find_header
from dpframe_planner.tables.cells.workbook import Sheet, Workbook
from dpframe_planner.tables.fleet.columns import find_fleet_header
from dpframe_planner.tables.headers.phrases import phrase
from dpframe_planner.tables.headers.units import lookup
from dpframe_planner.tables.headers.words import loose, vocabulary, words
from dpframe_planner.tables.roads.matrix import looks_like_matrix
from dpframe_planner.tables.stops.table import find_stops_header

_TITLES = {
    "distances": vocabulary("distances distance distanzen entfernungen distancias distanze afstanden"),
    "durations": vocabulary("durations duration times time fahrzeiten durées tiempos tempi reistijden"),
    "fleet": vocabulary("fuhrpark flotte flota frota flotta wagenpark pojazdy"),
}
_FILLERS = vocabulary("matrix table list sheet data info travel driving drive road in our")
_TEXTS = vocabulary("readme help legend about guide anleitung hilfe legende aide lisezmoi ayuda leyenda")


class Tables:
    """What is given as an option outranks a sheet."""

    def __init__(self, whole: Text, answers: Answers, sheet: str | None, given: dict[str, Text | str]) -> None:
        """``sheet`` has the stops, and ``given`` has the other options by their role."""
        given = {role: _for_role(each, role) if isinstance(each, Workbook) else each for role, each in given.items()}
        unused = []
        if isinstance(whole, Workbook):
            taken = _sheets_by_role(whole, answers, sheet, given)
            unused = [each.title for each in whole.sheets if each not in taken.values()]
            given |= {role: _plain_rows(each, role) for role, each in taken.items()}
        elif sheet is not None:
            raise whole.error("--sheet is for a workbook, but this file is none; leave it out")
        texts = {role: each for role, each in given.items() if isinstance(each, Text)}
        self.stops, self.fleet, self.depots = texts.get("stops", whole), texts.get("fleet"), texts.get("depot")
        self.depot = depot if isinstance(depot := given.get("depot"), str) else None
        """Coordinates, or the id or the name of a row."""
        self.matrices: dict[str, Text] = {role: texts[role] for role in ("distances", "durations") if role in texts}
        self.set_aside = [SetAside("sheet", "", title, "not used") for title in unused]
        self.notices = [f"the sheet {title!r} is not used" for title in unused]
        self.notices += [notice for text in texts.values() for notice in text.notices]


def _sheets_by_role(book: Workbook, answers: Answers, wanted: str | None, given: Collection[str]) -> dict[str, Sheet]:
    sheets = [sheet for sheet in book.sheets if loose(sheet.title) not in answers.ignored_sheets]
    stops, taken = _stops(book, sheets, wanted, answers), dict[str, Sheet]()
    for sheet in sorted((each for each in sheets if each is not stops), key=lambda each: not _role(each)):
        role = _role(sheet) or ("" if sheet.hidden else _role_by_content(sheet, {*given, *taken}, answers))
        if role in taken:
            cause = f"the sheets {taken[role].title!r} and {sheet.title!r} both seem to hold the {role}"
            raise book.error(f"{cause}; rename one, or give {_ignoring(sheet)}")
        if role and role not in given:
            taken[role] = sheet
    return taken | {"stops": stops}


def _plain_rows(sheet: Sheet, role: str) -> Text:
    """A row that is hidden or struck through may be one that the planner took out of the day, or may not."""
    if sheet.doubtful and role not in ("distances", "durations"):
        line, cause = sheet.doubtful[0]
        more = f", and so are {len(sheet.doubtful) - 1:,} more" if len(sheet.doubtful) > 1 else ""
        advice = "to plan such rows, show them as the others; to leave them out, delete them or give them a status"
        raise sheet.text.error(f"this row is {cause}{more}; {advice}", line)
    return sheet.text


def _role(sheet: Sheet) -> str:
    name = " ".join(word for word in words(sheet.title) if word not in _FILLERS and not lookup(word))
    if role := next((role for role, titles in _TITLES.items() if name.replace(" ", "") in titles), ""):
        return role
    if phrase(name).is_only("vehicle vehicles driver"):
        return "fleet"
    return "depot" if phrase(name).has("depot") and phrase(name).is_only("depot place") else ""


def _role_by_content(sheet: Sheet, filled: Collection[str], answers: Answers) -> str:
    """Nothing for another day's stops, or for mere text. Any other table may hold rules, and is refused."""
    is_text = _TEXTS.intersection(words(sheet.title)) or phrase(sheet.title).is_only("note")
    if is_text or find_stops_header(sheet.text, answers.stops):
        return ""
    if "fleet" not in filled and find_fleet_header(sheet.text, answers.fleet, least=2):
        return "fleet"
    if looks_like_matrix(sheet.text):
        if not {"distances", "durations"}.intersection(filled):
            raise sheet.text.error("this looks like a matrix; name the sheet Distances or Durations, or hide it")
        return ""

    def has_rule(cells: list[str]) -> bool:
        meanings = {*answers.stops.meanings(cells), *answers.fleet.meanings(cells)} - {None, "id", "name", "date"}
        return sum(map(bool, cells)) > 1 and bool(meanings or phrase(sheet.title).has("inactive not"))

    if found := find_header(sheet.text, has_rule):
        sample = ", ".join(filter(None, found.row[1]))[:60]
        cause = f"this sheet may hold rules, such as {sample!r}, but is not understood"
        advice = f"move them to columns of the stops or the vehicles, or give {_ignoring(sheet)}"
        raise sheet.text.error(f"{cause}; {advice}", found.row[0])
    return ""


def _ignoring(sheet: Sheet) -> str:
    return f"--column {shlex.quote(f'{SHEET}{sheet.title}=ignore')}"


def _stops(book: Workbook, sheets: list[Sheet], wanted: str | None, answers: Answers) -> Sheet:
    def listed(some: Collection[Sheet]) -> str:
        return ", ".join(repr(sheet.title) for sheet in some) or "none"

    if wanted is not None:
        for sheet in book.sheets:
            if loose(sheet.title) == loose(wanted):
                return sheet
        raise book.error(f"--sheet names {wanted!r}, but the sheets with any cells are {listed(book.sheets)}")
    if len(sheets) > 1:
        # The stops' own sheet may be named after the depot that serves them.
        sheets = [each for each in sheets if not _role(each)] or [each for each in sheets if _role(each) == "depot"]
    shown = [sheet for sheet in sheets if not sheet.hidden] or sheets
    found = [sheet for sheet in shown if find_stops_header(sheet.text, answers.stops)]
    found = found or [sheet for sheet in shown if find_stops_header(sheet.text, answers.stops, located=False)] or shown
    if not found:
        raise book.error(f"expected a sheet of stops, but the sheets with any cells are {listed(book.sheets)}")
    if len(found) > 1:
        advice = "choose one with --sheet, and name a sheet of depots Depots, or one of vehicles Vehicles"
        raise book.error(f"the sheets {listed(found)} could each hold the stops; {advice}")
    return found[0]


def _for_role(text: Workbook, role: str) -> Text:
    found = [sheet for sheet in text.sheets if _role(sheet) == role] or [s for s in text.sheets if not s.hidden]
    if len(found) != 1:
        raise text.error(f"expected one sheet for --{role}, or one that is named {role.title()}; got {len(found)}")
    return _plain_rows(found[0], role)
