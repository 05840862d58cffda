"""What one header in a table of stops says: a meaning and a unit."""

from __future__ import annotations

import re
import unicodedata

import attrs

from dpframe.formats import csv_words as known
from dpframe.formats.csv_words import key, words
from dpframe.formats.units import SPELLINGS, UNITS, Unit, in_remark

FURTHER = ("pickup", "earliest2", "latest2", "window2", "skills", "priority", "destination")
"""The meanings that only the general problem honours."""
MEANINGS = (
    *("id", "name", "x", "y", "latitude", "longitude", "demand", "unit", "capacity", "vehicles"),
    *("earliest", "latest", "window", "service", "depot", "type", *FURTHER, "ignore"),
)
TIMES = ("earliest", "latest", "window", "service")
LOAD_KINDS = ("mass", "volume", "count")

_BRACKETS = re.compile(r"[(\[{【]([^()\[\]{}【】]*)[)\]}】]")
_BEFORE_UNIT = {"in", "en", "em", "im", "в"}


@attrs.frozen
class Heading:
    meaning: str | None = None
    unit: Unit | None = None
    certain: bool = False
    """Whether the header is enough, whatever the cells hold."""
    measures: str | None = None
    """``mass`` or ``volume``, if the header says so with or without a unit."""


def read_header(header: str) -> Heading:
    if header in ("#", "№"):
        return Heading("id", certain=header == "#")
    header = unicodedata.normalize("NFKC", header)
    outside, remarks = words(_BRACKETS.sub(" ", header)), _BRACKETS.findall(header)
    heading, wanted = _read_words(outside), None
    if heading.meaning is None and (further := _further(outside)):
        heading, wanted = further
    for remark in remarks:
        heading = _with_remark(heading, outside, remark)
    if wanted:
        heading = attrs.evolve(heading, meaning=wanted.format(heading.meaning))
    if heading.meaning is None and set(outside) <= known.AROUND_LOADS and heading.unit:
        heading = attrs.evolve(heading, meaning="demand" if heading.unit.kind in LOAD_KINDS else None)
    measures = "mass" if known.MASSES.intersection(outside) else "volume" if known.VOLUMES & {*outside} else None
    return attrs.evolve(heading, measures=measures)


def read_meaning(meaning: str) -> Heading | None:
    """What the user says of a column: one of ``MEANINGS``, perhaps with a unit, as in ``service (s)``."""
    if key(meaning) in MEANINGS:
        return Heading(key(meaning), certain=True)
    first, *rest = re.split(r"[\s_]+|(?=[(\[])", meaning.strip(), maxsplit=1)
    name = key(first) if key(first) in MEANINGS else known.CERTAIN.get(key(first))
    unit = in_remark("".join(rest).strip("()[] "))
    if name is None or (rest and (unit is None or (unit.kind == "unknown" and "(" not in meaning))):
        return None
    return Heading(name, unit, certain=True)


def suggests_constraint(header: str) -> bool:
    return any(word.rstrip("0123456789") in known.CONSTRAINING for word in words(_BRACKETS.sub(" ", header)))


def _further(parts: list[str]) -> tuple[Heading, str] | None:
    """What a header such as ``Pickup weight`` or ``Window 2`` says without that word, and the meaning with it."""
    parts = re.sub(r"(?<=\D)(?=[12]\b)", " ", " ".join(parts)).replace("pick up", "pickup").split()
    rest = [word for word in parts if word not in known.PICKUPS | {"pickups"}]
    if rest != parts:
        heading = _read_words(rest) if rest else Heading("demand", certain=True)
        return (heading, "pickup") if heading.meaning == "demand" else None
    for marks, meaning in ((known.FIRST, "{}"), (known.SECOND, "{}2")):
        rest = [word for word in parts if word not in marks]
        if rest != parts and (heading := _read_words(rest)).meaning in ("earliest", "latest", "window"):
            return heading, meaning
    return None


def _with_remark(heading: Heading, outside: list[str], remark: str) -> Heading:
    named = known.CERTAIN.get(key(remark))
    if named in ("latitude", "longitude") and heading.meaning in ("x", "y", None):
        return attrs.evolve(heading, meaning=named)
    if named in ("earliest", "latest") and heading.meaning in ("window", None):
        return attrs.evolve(heading, meaning=_window_end([*outside, key(remark)]) or heading.meaning)
    unit = in_remark(remark)
    plural = unit == UNITS["s"] and heading.meaning in ("demand", "capacity", "vehicles")
    vague = unit is not None and (unit.kind == "unknown" or unit == UNITS["units"])
    if unit is None or plural or (vague and heading.unit) or (unit.kind == "unknown" and named):
        return heading
    if heading.unit and heading.unit.size and heading.unit != unit and unit.kind != "clock":
        unit = Unit(f"{heading.unit.name} or {unit.name}", "unknown")
    return attrs.evolve(heading, unit=unit)


def _read_words(parts: list[str]) -> Heading:
    joined = "".join(parts)
    if joined in known.CERTAIN or joined in known.LIKELY:
        return attrs.evolve(_named(parts), unit=SPELLINGS.get(joined))
    if len(joined) == 1 and joined.isascii():
        return Heading()
    rest, unit = _without_unit(parts)
    if unit and unit.kind == "count" and (known.MASSES | known.VOLUMES).intersection(rest):
        # "Unit weight" and "Box weight" may have to be multiplied by a count.
        return _named(rest) if unit == UNITS["packages"] else Heading()
    for heading in (attrs.evolve(_named(rest), unit=unit), attrs.evolve(_named(parts), unit=unit)):
        if heading.meaning in TIMES and heading.unit == UNITS["t"]:
            # In t_start, the letter stands for time.
            return attrs.evolve(heading, unit=None)
        if heading.meaning in ("id", "name", "type") and unit and unit.kind in LOAD_KINDS:
            break
        if heading.meaning:
            return heading
    if unit and unit.kind in LOAD_KINDS and set(rest) <= known.AROUND_LOADS:
        # "No. of pallets" is an amount, but "Pallet no" is a label.
        return Heading() if parts[-1] in ("no", "nr", "num", "number") else Heading("demand", unit)
    for cut in range(len(joined) - 1, 1, -1):
        glued, named = SPELLINGS.get(joined[cut:]), _named([joined[:cut].removesuffix("in")])
        if glued and named.meaning in (*TIMES, "demand", "capacity") and not re.fullmatch("[a-z]", joined[cut:]):
            return Heading(named.meaning, glued)
    return Heading(None, unit)


def _without_unit(parts: list[str]) -> tuple[list[str], Unit | None]:
    """The words but for the last unit among them, and that unit."""
    parts = [word for word in parts if word not in _BEFORE_UNIT]
    for end in range(len(parts), 0, -1):
        for start in range(max(end - 2, 0), end):
            spelling = "".join(parts[start:end])
            if spelling in SPELLINGS and (end == len(parts) or len(spelling) > 1 or spelling == "t"):
                return parts[:start] + parts[end:], SPELLINGS[spelling]
    return parts, None


def _named(parts: list[str]) -> Heading:
    joined = "".join(parts)
    if joined in known.CERTAIN:
        return Heading(known.CERTAIN[joined], certain=True)
    if found := known.LIKELY.get(joined) or _window_end(parts):
        return Heading(found)
    core = "".join(word for word in parts if word not in known.AROUND_LOADS)
    if (known.CERTAIN.get(core) or known.LIKELY.get(core)) == "demand":
        return Heading("demand")
    if parts and set(parts) <= known.AROUND_TIMES and {"window", "slot", "hours", "time"}.intersection(parts):
        return Heading("window")
    flag = "".join(word for word in parts if word not in ("is", "ist", "flag"))
    if flag in known.DEPOTS | known.WAREHOUSES or (flag in known.BASES and flag != joined):
        return Heading("depot")
    return Heading()


def _window_end(parts: list[str]) -> str | None:
    """``Delivery From`` and ``Opening hours until`` name an end of a window; ``Lunch from`` does not."""
    core = [word for word in parts if word not in known.AROUND_TIMES]
    if len(core) == 2 and core[0] in ("open", "opening") and core[1] in ("from", "to", "until", "till", "start", "end"):
        core = core[1:]
    if len(core) == 2 and core[0] in ("earliest", "latest") and core[1] in ("start", "service"):
        core = core[:1]
    if core in (["not", "before"], ["not", "after"]):
        return "earliest" if core[1] == "before" else "latest"
    if len(core) != 1:
        return None
    (word,) = core
    found = "earliest" if word in known.OPENING else "latest" if word in known.CLOSING else known.LIKELY.get(word)
    found = found or (known.SHORT_BOUNDS.get(word) if len(parts) > 1 else None)
    return found if found in ("earliest", "latest") else None
