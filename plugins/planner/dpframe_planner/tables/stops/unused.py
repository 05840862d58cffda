"""Decides whether a column that no rule uses evidently only describes. If not, it may be a rule, and is refused."""

import re
from collections.abc import Collection, Sequence

from dpframe.io import Line
from dpframe_planner.tables.cells.clock import is_date, mentions_time, read_clock, read_duration, split_range
from dpframe_planner.tables.cells.column import Column, Doubts, is_numeric, split_unit
from dpframe_planner.tables.cells.coordinates import PAIRS, are_points
from dpframe_planner.tables.cells.status import WARNING, is_inactive
from dpframe_planner.tables.headers.lexicon import EQUIPMENT
from dpframe_planner.tables.headers.phrases import Pattern, Phrase, phrase
from dpframe_planner.tables.headers.vocabulary import Vocabulary
from dpframe_planner.tables.headers.words import PARTS_OF_DAY, key
from dpframe_planner.tables.stops.columns import DEPOT_AXES
from dpframe_planner.tables.stops.orders import Finder, are_kinds, marks_pickups
from dpframe_planner.tables.stops.table import StopTable

_ABOUT = "id name order stop customer place delivery destination until type total first second third row gps"
_TOPICS = (
    Pattern("record", "record", f"{_ABOUT} date time vehicle driver"),
    Pattern("record", "purchase date|time", "date time"),
    Pattern("address", "address", f"{_ABOUT} note status contact unit"),
    Pattern("contact", "contact", f"{_ABOUT} note driver"),
    Pattern("note", "note", f"{_ABOUT} goods vehicle driver address arrival service"),
    Pattern("document", "document", f"{_ABOUT} goods date money"),
    Pattern("money", "money|currency", f"{_ABOUT} goods status demand gross unit note"),
    Pattern("handling", "handling", f"{_ABOUT} need goods contact vehicle category"),
    Pattern("goods", "goods", f"{_ABOUT} count_unit"),
    Pattern("reference", "id", f"{_ABOUT.replace(' type', '')} count_unit"),
    Pattern("category", "customer category|type", "id name"),
    Pattern("goods", "category", "id name order goods"),
    Pattern("money", "total", "purchase"),
    Pattern("distance", "distance", "length_unit depot from until"),
    Pattern("row", "row", "id"),
)
_MAKES = (
    Pattern(
        "make", "make", f"{_ABOUT} vehicle fuel average length_unit mass_unit volume_unit category factor driver date"
    ),
    Pattern("make", "fuel", "type vehicle"),
    Pattern("make", "customer", "name vehicle"),
)
_OPEN_ENDED = ("address", "contact", "note", "document", "money", "reference", "make")
"""Beside these, a word that is not known changes nothing, unless it stands over amounts or over yes and no."""
_EVIDENT = re.compile(
    r"\S+@\S+\.\w+|(https?://|www\.)\S+|(\+|\(?0)\d[\d ()/.-]{7,}|\(?\d{3}\)?[ .-]\d{3}[ .-]\d{4}"
    r"|(?=\S*\d)[\w/#.-]{6,}|.*\w{3}.* \d+ ?\w?(,.*)?|\d+\w?,? \w+ \w.*|(\S+ ){3,}\S+"
)
"""An email address, a link, a telephone number, a reference, a street with a number, or a sentence."""
_PRICE = re.compile(r"[€$£¥] ?[\d.,]+|[\d., ]+[€$£¥]")
_SAMPLE = 2000


def topic(column: Column, patterns: Sequence[Pattern] = _TOPICS) -> str | None:
    """What the header describes, if it does nothing else."""
    said = column.says
    if fit := said.first_fit(patterns):
        return fit.meaning
    understood = Phrase(said.words, tuple(own or frozenset(["filler"]) for own in said.concepts))
    fit = understood.first_fit(patterns)
    amounts = column.holds_flags or (column.holds_numbers and min(map(len, column.values)) < 4)
    if fit and fit.meaning == "reference":
        # A code that is short, or that many share, may be that of a group.
        amounts = min(map(len, column.values), default=0) < 4 or 2 * len(column.values) <= len(column.filled)
    return fit.meaning if fit and fit.meaning in _OPEN_ENDED and (fit.meaning == "money" or not amounts) else None


def refuse_stops_rules(table: StopTable, doubts: Doubts) -> None:
    vocabulary, taken, finder = table.grid.vocabulary, table.columns.keys(), table.finder
    unclear = {column: doubt for column in table.unused if column.filled and (doubt := _doubt(column, taken, finder))}
    timed = {"earliest", "latest", "window"}
    free = {*vocabulary.meanings} - {*taken, *(timed if timed & taken else ())}
    clocks = [column for column in unclear if all(map(read_clock, column.values))]
    clocks.sort(key=lambda column: min(clock.minutes for cell in column.values if (clock := read_clock(cell))))
    ends = dict(zip(clocks, ("earliest", "latest"), strict=True)) if len(clocks) == 2 and not timed & taken else {}
    for column, (line, cause) in unclear.items():
        amount = "service" if column.heading.unit and column.heading.unit.kind == "time" else "demand"
        by_cells = "window" if any(map(split_range, column.values[:50])) else amount if column.holds_numbers else None
        doubts.column(column, cause, ends.get(column) or _guess(column, vocabulary, free, by_cells), line)


def refuse_vehicles_rules(unused: list[Column], vocabulary: Vocabulary, taken: Collection[str], doubts: Doubts) -> None:
    for column in (each for each in unused if each.filled):
        about = None if column.says.is_only("count") else topic(column, (*_TOPICS, *_MAKES))
        # Equipment that no stop asks for restricts nothing.
        unmeasured = column.holds_flags or not column.holds_numbers
        spare = column.says.has(EQUIPMENT) and not column.is_negated and unmeasured
        one_day = column.meaning == "date" and len({cell for _, cell in column.cells}) == 1
        if about == "make" or spare or one_day or column.meaning == "remark":
            continue
        if doubt := _by_content(column, about, "may restrict the vehicles", nameless=False, fleet=True):
            amounts = column.holds_numbers and not are_points(column.values)
            by_cells = "capacity" if amounts else "shift" if _times_in(column) else "skills"
            free = {*vocabulary.meanings} - {*taken}
            loads = by_cells == "capacity" and by_cells in free and not column.says.has("time duration cost distance")
            doubts.column(column, doubt[1], by_cells if loads else _guess(column, vocabulary, free, by_cells), doubt[0])


def _guess(column: Column, vocabulary: Vocabulary, free: set[str], by_cells: str | None) -> str | None:
    worded = not any(is_numeric(cell) or read_clock(cell) or split_range(cell) for cell in column.values[:50])
    if worded:
        free = free & {"type", "status", "skills", "vehicle", "excluded", "territory", "start", "priority", "name"}
    spans = {"window", "window2", "shift", "break window"}
    free = free & spans if any(map(split_range, column.values[:50])) else free - spans
    if column.holds_answers:
        free, by_cells = free & {"status", "return", "priority"}, None
    if column.is_negated:
        free = free & {"excluded"}
    guesses = [column.meaning, *vocabulary.guesses(column.header[1]), by_cells]
    return next((guess for guess in guesses if guess in free - {"id", "name", "unit"}), None)


def _doubt(column: Column, taken: Collection[str], finder: Finder) -> Line | None:
    """Where and why a column of the stops may matter."""
    line, meaning, about = column.header[0], column.meaning, topic(column)
    about = about or ("reference" if meaning == "id" and column.says.has("delivery") else None)
    if column.says.has("inactive") or (column.says.has("former") and column.says.has("delivery")):
        return column.filled[0][0], f"may say that an order is done or cancelled: it holds {column.values[0][:40]!r}"
    if meaning in ("remark", "name", "unit", "start", *PAIRS[0], *PAIRS[1], *DEPOT_AXES) or about == "record":
        return None
    if (meaning == "territory" and len(column.values) == 1) or (meaning == "demand" and column.holds_numbers):
        # All stops lie in one territory, or no capacity limits this load.
        return None
    if meaning in ("skills", "vehicle", "excluded", "territory"):
        wanted = "skills" if meaning == "skills" else "vehicles or territories"
        return line, f"asks for {wanted}, such as {column.values[0][:40]!r}, which no table of vehicles has"
    days = {cell.removesuffix("00:00:00").rstrip(" T") for cell in column.values}
    if (meaning == "date" and not _times_in(column)) or ((meaning == "date" or not about) and all(map(is_date, days))):
        cause = f"spreads the stops over several days, {' and '.join(map(repr, column.values[:2]))} among them"
        return (line, f"{cause}, but a plan is for one") if len(days) > 1 else None
    sample, sparse = column.texts[:_SAMPLE], len(column.filled) < len(column.cells) - 1
    may_link = about in (None, "reference") and meaning != "id" and (sparse or not column.holds_numbers)
    if may_link and len(finder.links(sample)) == sum(map(bool, sample)):
        return line, f"names other stops, such as {column.values[0][:40]!r}, but its header does not say what for"
    if (meaning == "type" or column.says.has("category type")) and are_kinds(column) and not marks_pickups(column):
        return None
    return _by_content(column, about, "may constrain the routes", nameless="name" not in taken)


def _by_content(column: Column, about: str | None, danger: str, *, nameless: bool, fleet: bool = False) -> Line | None:
    """Where and why the column may matter, given what it is ``about``. In a ``nameless`` table it may hold names."""
    priced = all(_PRICE.fullmatch(cell) for cell in column.values) and not column.says.has("restriction max")
    # An order's worth and its distance restrict nothing, but a vehicle's may be its cost and its range.
    harmless = not fleet and (priced or about in ("money", "distance"))
    if harmless or about in ("record", "address", "contact", "document", "handling"):
        return None
    if times := _times_in(column):
        return times[0], f"holds times, such as {times[1][:40]!r}, but its header does not say what they mean"
    values = column.values
    telling = next((cell for cell in values if _is_telling(cell)), None)
    distinct, numbers = column.is_distinct, column.holds_numbers
    if about == "row" or not column.header[1]:
        counter = distinct and all(map(str.isdecimal, values)) and (about == "row" or min(map(int, values)) < 2)
        describes = counter or (not numbers and _are_evident(column))
    elif about == "reference":
        # Rows may share an "order no", but a "no. of orders" is an amount.
        owned = column.says.has("customer place") or (column.says.has("order") and "id" in column.says.concepts[-1])
        describes = distinct or not numbers or min(map(len, values)) > 3 or owned
    elif about in ("money", "distance"):
        describes = False
    elif about:
        describes = about == "category" or not (numbers or column.holds_flags) or column.says.has("id")
    else:
        worded = not (column.holds_flags or any(map(is_numeric, values)))
        names = nameless and worded and len(values) == len(column.cells)
        # A word that is known may suggest more than a label.
        rules = any(own and own.isdisjoint(["filler", *_ABOUT.split()]) for own in column.says.concepts)
        describes = not rules and (_are_evident(column) or _are_names(column) or names)
    if describes and telling is None:
        return None
    return column.header[0], f"{danger}, but is not understood: it holds {(telling or values[0])[:40]!r}"


def _is_telling(cell: str) -> bool:
    """Whether the whole cell is a word such as ``pickup``, ``cancelled`` or ``frozen``, or has such a warning."""
    is_word = len(cell) < 20 and (phrase(cell).is_only(f"pickup {EQUIPMENT}") or is_inactive(cell))
    return is_word or bool(WARNING.search(cell))


def _are_evident(column: Column) -> bool:
    """Categories repeat themselves, and amounts have few digits."""
    values = column.values[:_SAMPLE]
    amounts = any(is_numeric(cell) and not re.fullmatch(r"[+0(].*\d{3}.*|\d{7,}", cell) for cell in values)
    evident = sum(bool(_EVIDENT.fullmatch(cell[:200])) for cell in values)
    return not amounts and 3 * evident >= 2 * len(values) and 3 * len(column.values) > 2 * len(column.filled)


def _are_names(column: Column) -> bool:
    """Of people, firms or towns: hardly any is repeated, and there are too many, or too long ones, for categories."""
    values = column.values[:_SAMPLE]
    worded = all(re.search(r"[^\W\d]{3}", cell) for cell in values)
    many = len(values) > 3 or all(re.fullmatch(r"[^\W\da-z]\S+( \S+)* [^\W\da-z]\S*", cell) for cell in values)
    return worded and many and 4 * len(column.values) >= 3 * len(column.filled)


def _times_in(column: Column) -> Line | None:
    """The first cell that has a time."""
    values = column.values
    times = [cell for cell in values if mentions_time(cell)]
    if not times:
        # Words such as "any" do not outvote the ranges, but other numbers do, as among house numbers.
        spans = [cell for cell in values[:_SAMPLE] if _is_span(cell)]
        numbered = sum(bool(re.search(r"\d", cell)) for cell in values[:_SAMPLE])
        times = spans if 2 * len(spans) > numbered else values if _is_military(values) else []
    return next((cell for cell in column.filled if cell[1] == times[0]), None) if times else None


def _is_span(cell: str) -> bool:
    """Whether the cell is a length of time, a part of the day, or a range that could be one of times."""
    if ends := split_range(cell):
        if all(re.fullmatch(r"\d+([.,]\d+)?", end) for end in ends):
            start, end = (float(end.replace(",", ".")) for end in ends)
            # Postal codes and telephone numbers have parts of unlike length, and need not rise.
            return start < end <= 2400 and not (ends[0].startswith("0") and 1 < len(ends[0]) < len(ends[1]))
        return True
    unit = split_unit(cell)[1]
    if unit is not None:
        # Flat 4d and 12 m are no times.
        return unit.kind == "time" and not re.fullmatch(r"\d+d", cell.lower())
    return read_duration(cell) is not None or key(cell) in PARTS_OF_DAY


def _is_military(cells: list[str]) -> bool:
    """Whether the cells read like 0900 or 09.30, in quarters of an hour."""
    quarters = all(re.fullmatch(r"(([01]\d|2[0-4])\.?|[5-9]\.)(00|15|30|45)", cell) for cell in cells)
    return quarters and any(re.match(r"0[5-9]|\d+\.(15|30|45)", cell) for cell in cells)
