"""What one header says, by the vocabulary of its table: a meaning and a unit."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence

import attrs

from dpframe_planner.tables.headers import words as known
from dpframe_planner.tables.headers.phrases import Pattern, Phrase, header_phrase, phrase
from dpframe_planner.tables.headers.units import SPELLINGS, UNITS, Unit, in_remark
from dpframe_planner.tables.headers.words import key

FURTHER = ("pickup", "earliest2", "latest2", "window2", "skills", "priority", "rank", "destination", "shipment")
"""The meanings that only the general problem honours."""
TIES = ("vehicle", "excluded", "territory", "start")
"""Those that tie a stop to some of the vehicles."""
POINTS = {"lat-lon": ("latitude", "longitude"), "lon-lat": ("longitude", "latitude"), "x-y": ("x", "y")}
"""Those of a column with both coordinates."""
DEPOT_AXES = ("depot latitude", "depot longitude")
TIMES = ("earliest", "latest", "window", "service")
LOAD_KINDS = ("mass", "volume", "count")

BRACKETS = re.compile(r"[(\[{【]([^()\[\]{}【】]*)[)\]}】]")
_RESTATED = (None, "x", "y", "window", "point", "id", "name", "type", "demand", "start", "end", "shift", "break start")
"""A remark may change these meanings, as in ``X (longitude)`` or ``Window (start)``."""


@attrs.frozen
class Heading:
    meaning: str | None = None
    unit: Unit | None = None
    certain: bool = False
    """Whether the header is enough, whatever the cells hold."""
    measures: str | None = None
    """``mass`` or ``volume``, if the header says so with or without a unit."""


@attrs.frozen(eq=False)
class Vocabulary:
    """How the headers of one kind of table are read."""

    meanings: Sequence[str]
    """Those that the user may give."""
    certain: Mapping[str, str]
    likely: Mapping[str, str]
    """Like ``certain``, whole headers by their ``key``."""
    patterns: Sequence[Pattern]
    """For all others. The first that fits decides."""
    prefix: str = ""
    """What ``--column`` has before a header of this table."""

    def read(self, header: str) -> Heading:
        if header in ("#", "№"):
            return Heading("id", certain=True)
        header = unicodedata.normalize("NFKC", header)
        if re.search(r"[;|\t]", header):
            return Heading()
        outside, remarks = BRACKETS.sub(" ", header), BRACKETS.findall(header)
        heading = self._read_words(outside)
        if remarks and heading.meaning in _RESTATED:
            whole = self._read_words(header)
            if whole.meaning not in (None, heading.meaning) and (whole.meaning, heading.meaning) != ("service", "name"):
                heading, remarks = whole, [each for each in remarks if not all(phrase(each).concepts)]
        for remark in remarks:
            heading = _with_remark(heading, remark)
        measures = next((kind for kind in ("mass", "volume") if header_phrase(outside).has(kind)), None)
        return attrs.evolve(heading, measures=measures)

    def _read_words(self, header: str) -> Heading:
        joined, said = key(header), header_phrase(header)
        if meaning := self.certain.get(joined) or self.likely.get(joined):
            return Heading(meaning, SPELLINGS.get(joined), joined in self.certain)
        pattern = said.first_fit(self.patterns) if len(joined) > 1 or not joined.isascii() else None
        if pattern is None or (pattern.meaning == "demand" and _counts_no_load(said)):
            return Heading(None, said.unit())
        unit = said.unit(pattern.concepts)
        if unit is None and pattern.meaning in ("demand", "pickup", "capacity") and said.has("second third"):
            unit = Unit(f"unit {said.words[-1]}", "unknown")
        elif unit and unit.kind == "count" and said.has("mass volume"):
            unit = None
        bare = "".join(word for word in said.without("") if SPELLINGS.get(word) != unit or unit is None)
        return Heading(pattern.meaning, unit, self.certain.get(bare) == pattern.meaning and unit is not None)

    def read_meaning(self, meaning: str) -> Heading | None:
        """What the user says of a column: one of the meanings, perhaps with a unit, as in ``service (s)``."""
        names = {key(name): name for name in self.meanings}
        if key(meaning) in names:
            return Heading(names[key(meaning)], certain=True)
        first, *rest = re.split(r"(?=[(\[])" if BRACKETS.search(meaning) else r"[\s_]+", meaning.strip(), maxsplit=1)
        name, unit = names.get(key(first)) or self.certain.get(key(first)), in_remark("".join(rest).strip("()[] "))
        if name is None or (rest and (unit is None or (unit.kind == "unknown" and "(" not in meaning))):
            return None
        return Heading(name, unit, certain=True)

    def guesses(self, header: str) -> list[str]:
        """What a header that is not understood may mean: by some of its words, or as a misspelling."""
        spellings = {**self.likely, **self.certain}
        alike = difflib.get_close_matches(key(BRACKETS.sub(" ", header)), spellings, cutoff=0.8)
        partly = [pattern.meaning for pattern in self.patterns if header_phrase(header).suggests(pattern)]
        return [meaning for meaning in (*partly, *map(spellings.__getitem__, alike)) if meaning in self.meanings]


def _counts_no_load(said: Phrase) -> bool:
    """``Pallet no`` is a label, and ``Unit weight`` may have to be multiplied by a count."""
    counted = [own for own in said.concepts if "count_unit" in own and "order" not in own]
    return bool(counted and said.has("mass volume")) or "id" in said.concepts[-1]


def _with_remark(heading: Heading, remark: str) -> Heading:
    unit = in_remark(remark)
    plural = unit == UNITS["s"] and heading.meaning in ("demand", "pickup", "capacity", "vehicles")
    vague = unit is not None and (unit.kind == "unknown" or unit == UNITS["units"])
    if unit is None or plural or (vague and heading.unit) or (unit.kind == "unknown" and key(remark) in known.CERTAIN):
        return heading
    if heading.unit and heading.unit.size and heading.unit != unit and unit.kind != "clock":
        unit = Unit(f"{heading.unit.name} or {unit.name}", "unknown")
    return attrs.evolve(heading, unit=unit)


_OF_STOP = "stop order customer place delivery destination"
_DEGREES = "gps coordinate angle_unit x y"
_AT = f"{_OF_STOP} address until {_DEGREES}"
_LOAD = "demand|mass|volume|mass_unit|volume_unit|count_unit"
_AMOUNT = f"{_LOAD} total gross average count need place first second third stop order customer"
_WHEN = "time window time_unit clock_unit arrival available need date stop place order customer delivery first"
_LASTING = "service duration time time_unit clock_unit average place stop order customer delivery"


def _spans(number: str, mark: str) -> list[Pattern]:
    return [
        Pattern(f"earliest{number}", f"not before {mark}", _WHEN),
        Pattern(f"latest{number}", f"not after {mark}", _WHEN),
        Pattern(f"latest{number}", f"late {mark}", f"{_WHEN} from until service"),
        Pattern(f"earliest{number}", f"early {mark}", f"{_WHEN} from service"),
        Pattern(f"latest{number}", f"until|close {mark}", f"{_WHEN} open service"),
        Pattern(f"earliest{number}", f"from|open {mark}", f"{_WHEN} service"),
        Pattern(f"window{number}", f"window {mark}", f"{_WHEN} open service"),
    ]


STOPS = Vocabulary(
    (
        *("id", "name", "x", "y", "latitude", "longitude", *POINTS, "demand", "unit", "capacity", "vehicles"),
        *(*TIMES, "depot", "type", "status", *FURTHER, *TIES, "ignore"),
    ),
    known.CERTAIN,
    known.LIKELY,
    [
        Pattern("point", "latitude longitude", _AT),
        Pattern("latitude", "latitude", _AT),
        Pattern("longitude", "longitude", _AT),
        Pattern("depot latitude", "latitude depot", f"{_DEGREES} from place"),
        Pattern("depot longitude", "longitude depot", f"{_DEGREES} from place"),
        Pattern("point", "x y", _AT),
        Pattern("x", "x", f"{_OF_STOP} coordinate gps length_unit angle_unit"),
        Pattern("y", "y", f"{_OF_STOP} coordinate gps length_unit angle_unit"),
        Pattern("point", "coordinate|gps", _AT),
        Pattern("id", "id order|stop|customer|place|delivery", _OF_STOP),
        Pattern("name", "name", f"{_OF_STOP} until first second venue"),
        Pattern("demand", _LOAD, f"{_AMOUNT} delivery"),
        Pattern("pickup", "pickup", f"{_AMOUNT} return until"),
        Pattern("unit", "unit", "mass demand volume"),
        Pattern("capacity", "capacity", f"{_LOAD} max vehicle"),
        Pattern("vehicles", "count vehicles", "available max total"),
        Pattern("service", "duration", _LASTING.replace(" delivery", "")),
        Pattern("service", "service duration|time|time_unit", f"{_LASTING} loading"),
        Pattern("service", "stop|place time|time_unit", "stop place time time_unit average"),
        Pattern("service", "stop|service length", "time_unit"),
        *_spans("", ""),
        *_spans("2", "second"),
        Pattern("date", "date|day", "window stop order delivery arrival service route average need shift"),
        Pattern("window", "time", f"{_WHEN} open"),
        Pattern("window", "time_unit arrival|delivery"),
        Pattern("status", "status|active|inactive", f"{_OF_STOP} average"),
        Pattern("type", "type", "stop order place delivery service action"),
        Pattern("type", "action", "stop order"),
        Pattern("type", "pickup delivery"),
        Pattern("priority", "priority", f"{_OF_STOP} level"),
        Pattern("rank", "priority rank", _OF_STOP),
        Pattern("skills", "skill|need", "skill need vehicle driver order"),
        Pattern("excluded", "not vehicle|vehicles|driver", "assigned id name type"),
        Pattern("vehicle", "vehicle|vehicles|driver|route|plate|assigned", "id name type need fixed until delivery"),
        Pattern("territory", "zone", "id name assigned delivery service customer"),
        Pattern("depot", "depot", "id name from assigned place delivery"),
        Pattern("destination", "destination", "id name stop place"),
        Pattern("id", "id|order", "order id"),
        Pattern("name", "stop|customer|place", "delivery destination"),
        Pattern("demand", "delivery"),
    ],
)

_OF_DEPOT = ("id", "name", "x", "y", "latitude", "longitude", *POINTS, *TIMES, "type", "status", "ignore")
DEPOTS = Vocabulary(
    _OF_DEPOT,
    {spelling: meaning for spelling, meaning in known.CERTAIN.items() if meaning in _OF_DEPOT},
    {spelling: meaning for spelling, meaning in known.LIKELY.items() if meaning in _OF_DEPOT},
    [
        *(
            attrs.evolve(pattern, allows=f"{pattern.allows} depot")
            for pattern in STOPS.patterns
            if pattern.meaning in (*_OF_DEPOT, "point")
        ),
        Pattern("service", "loading duration|time|time_unit", f"{_LASTING} depot"),
        Pattern("name", "depot"),
    ],
    prefix="depots:",
)
