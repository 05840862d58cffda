"""What one header says, by the vocabulary of its table: a meaning and a unit."""

import difflib
import itertools
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence

import attrs

from dpframe import Section
from dpframe_planner.tables.headers.phrases import Pattern, header_phrase, phrase
from dpframe_planner.tables.headers.units import SPELLINGS, UNITS, Unit, in_remark
from dpframe_planner.tables.headers.words import CERTAIN, key, words

POINTS = {"lat-lon": ("latitude", "longitude"), "lon-lat": ("longitude", "latitude"), "x-y": ("x", "y")}
"""Those of a column with both coordinates."""

BRACKETS = re.compile(r"[(\[{【]([^()\[\]{}【】]*)[)\]}】]")
_LINKS = ("of", "the", "in", "is")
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
    section: Section | None = None
    """The problem's own data that the column holds. Its name is then the meaning."""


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
    sections: Sequence[Section] = ()
    """The problems' own data, whose names outrank any guess."""
    overriding: Collection[Section] = ()
    """Those whose names outrank the ``meanings`` and the ``certain`` headers too."""

    def read(self, header: str) -> Heading:
        usual, own = self._read_usual(header), self.sections and read_own(header, self.sections)
        settled = usual.certain or " ".join(words(header)) in self.meanings
        return own if own and (own.section in self.overriding or not settled) else usual

    def _read_usual(self, header: str) -> Heading:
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
        # "Pallet no" is a label, and "Unit weight" may have to be multiplied by a count.
        by_piece = said.has("mass volume") and any("count_unit" in own and "order" not in own for own in said.concepts)
        if pattern is None or (pattern.meaning == "demand" and (by_piece or "id" in said.concepts[-1])):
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
        own = read_own(meaning, self.sections)
        if own and (own.section in self.overriding or key(meaning) not in map(key, self.meanings)):
            return own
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


def read_own(header: str, sections: Sequence[Section]) -> Heading | None:
    """As the first of these that it names."""
    for (said, unit, numbered), section in itertools.product(_readings(header), sections):
        if _forms(said) & _spellings(section) and not (numbered and section.width == 1):
            return Heading(section.name, unit, certain=True, section=section)
    return None


def _readings(header: str) -> Iterator[tuple[list[str], Unit | None, bool]]:
    """The words that may be a declared name, the unit beside them, and whether a number follows, as in ``size 2``."""
    yield words(header), None, False
    said, units = words(BRACKETS.sub(" ", header)), map(in_remark, BRACKETS.findall(header))
    unit = next((unit for unit in units if unit and unit.kind != "unknown"), None)
    yield said, unit, False
    if len(said) > 1 and said[-1] in SPELLINGS:
        said, unit = said[:-1], SPELLINGS[said[-1]]
        yield said, unit, False
    yield " ".join(said).rstrip("0123456789").split(), unit, True


def _forms(said: Sequence[str]) -> set[str]:
    """What stays the same in any joining, and in any order or number."""
    telling = sorted(word.removesuffix("s") for word in said if word not in _LINKS)
    return {"".join(said), " ".join(telling)} - {""}


def _spellings(section: Section) -> set[str]:
    """Its name and its keyword. One for vehicles goes with that word and without."""
    names = [words(section.name), words(section.keyword)]
    if section.per == "vehicle":
        bare = [[word for word in name if word not in ("vehicle", "vehicles")] for name in names]
        names += [*bare, *(["vehicle", *name] for name in bare)]
    return set().union(*map(_forms, names))


def _with_remark(heading: Heading, remark: str) -> Heading:
    unit = in_remark(remark)
    plural = unit == UNITS["s"] and heading.meaning in ("demand", "pickup", "capacity", "vehicles")
    vague = unit is not None and (unit.kind == "unknown" or unit == UNITS["units"])
    if unit is None or plural or (vague and heading.unit) or (unit.kind == "unknown" and key(remark) in CERTAIN):
        return heading
    if heading.unit and heading.unit.size and heading.unit != unit and unit.kind != "clock":
        unit = Unit(f"{heading.unit.name} or {unit.name}", "unknown")
    return attrs.evolve(heading, unit=unit)
