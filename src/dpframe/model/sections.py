"""What a problem declares so that its own data goes through VRPLIB files."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from dpframe.errors import PluginError

SUFFIX = "_SECTION"
PER = ("instance", "node", "vehicle", "arc", "line")
HOLDS = (float, int, bool, str, "node")


def _as_keyword(given: str) -> str:
    return str(given).upper().removesuffix(SUFFIX)


@attrs.frozen
class Section:
    """A key or a section of a file, whose value goes to ``Instance.extras[name]`` and so to the field ``name``."""

    name: str
    per: str = attrs.field(default="instance", kw_only=True)
    """What has a row of values: the instance, each node, vehicle or arc, or each line of a free list."""
    holds: type | str = attrs.field(default=float, kw_only=True)
    """``float``, ``int``, ``bool``, ``str`` for a word, or ``"node"``: an id in the file, and a number from 0 here."""
    width: int | None = attrs.field(default=1, kw_only=True)
    """The values in a row, or None for any number."""
    least: float = attrs.field(default=-math.inf, kw_only=True)
    unbounded: bool = attrs.field(default=False, kw_only=True)
    """Whether a ``float`` may be ``inf``."""
    keyword: str = attrs.field(
        default=attrs.Factory(lambda self: self.name, takes_self=True),
        kw_only=True,
        converter=_as_keyword,
    )

    def __attrs_post_init__(self) -> None:
        faults = {
            f"a keyword of letters, digits and _, got {self.keyword!r}": not re.fullmatch(
                r"(?!(INF|INFINITY|NAN|EOF|COMMENT)$)[A-Z][A-Z0-9_]*", self.keyword
            ),
            f"per to be one of {', '.join(PER)}, got {self.per!r}": self.per not in PER,
            f"holds to be float, int, bool, str or 'node', got {self.holds!r}": self.holds not in HOLDS,
            f"a width of at least 1, or None, got {self.width!r}": self.width is not None
            and not (isinstance(self.width, int) and self.width > 0),
            "a width of 1 for arcs": self.per == "arc" and self.width != 1,
            f"no words per {self.per}, as they would pass for keywords": self.per in ("arc", "line")
            and self.holds is str,
        }
        for fault in filter(faults.get, faults):
            raise PluginError(f"section {self.name}: expected {fault}")

    @property
    def spellings(self) -> tuple[str, ...]:
        """The usual one first. A key gives every node or vehicle the same row."""
        if self.per == "instance":
            return (self.keyword,)
        return (self.keyword + SUFFIX, *[self.keyword] * (self.per in ("node", "vehicle")))


class Origin(NamedTuple):
    """Where an instance's data stood."""

    file: str
    lines: Mapping[str, Sequence[int]]
    """The line of each row, by the name of a field or an extra."""


def sections_of(problem: type[Any]) -> tuple[Section, ...]:
    """Those that the class and its bases declare. A subclass replaces one by declaring its name again."""
    named: dict[str, Section] = {}
    for cls in reversed(problem.__mro__):
        declared = vars(cls).get("sections", ())
        # Before it had this meaning, a plugin was free to use the name.
        listed = declared if isinstance(declared, list | tuple) else [declared]
        named |= {section.name: section for section in listed if isinstance(section, Section)}
    keywords = [section.keyword for section in named.values()]
    for keyword in keywords:
        if keywords.count(keyword) > 1:
            raise PluginError(f"the problem {problem.name} has two sections with the keyword {keyword}")
    return tuple(named.values())
