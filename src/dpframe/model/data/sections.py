"""What a problem declares so that its own data comes from a file's section, a column, a key or a record alike."""

import collections
import math
import numbers
import re
import types
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from dpframe.errors import InputError, PluginError
from dpframe.model.data.text import LARGEST, NUMBER

SUFFIX = "_SECTION"
PER = ("instance", "node", "vehicle", "arc", "line")
HOLDS = (float, int, bool, str, "node", object)
TRUTHS = {"0": False, "1": True, "false": False, "true": True, "no": False, "yes": True}
_CODE = (property, types.FunctionType)


def _as_keyword(given: str) -> str:
    return str(given).upper().removesuffix(SUFFIX)


@attrs.frozen
class Section:
    """Data of a problem's own, whose value goes to ``Instance.extras[name]`` and so to the field ``name``."""

    name: str
    per: str = attrs.field(default="instance", kw_only=True)
    """What has a row of values: the instance, each node, vehicle or arc, or each line of a free list."""
    holds: type | str = attrs.field(default=float, kw_only=True)
    """``float``, ``int``, ``bool``, ``str`` for a word, or ``"node"``: an id in the file, and a number from 0 here.
    ``object`` is whatever a reader makes, for which VRPLIB has no place."""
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
    default: Any = attrs.field(default=None, kw_only=True, hash=False)
    """The row of a node or a vehicle that gives none while others do. See ``blank``."""
    title: str = attrs.field(kw_only=True, eq=False)
    """What a message calls it when a problem cannot honour it."""

    @title.default
    def _usual_spelling(self) -> str:
        return self.keyword if self.per == "instance" else self.keyword + SUFFIX

    def __attrs_post_init__(self) -> None:
        if fault := self._fault():
            raise PluginError(f"section {self.name}: expected {fault}")
        try:
            self.convert(self.default)
        except InputError as error:
            raise PluginError(f"section {self.name}, default: {error}") from None

    def _fault(self) -> str:
        if not re.fullmatch(r"(?!(INF|INFINITY|NAN|EOF|COMMENT)$)[A-Z][A-Z0-9_]*", self.keyword):
            return f"a keyword of letters, digits and _, got {self.keyword!r}"
        if self.per not in PER:
            return f"per to be one of {', '.join(PER)}, got {self.per!r}"
        if self.holds not in HOLDS:
            return f"holds to be float, int, bool, str, 'node' or object, got {self.holds!r}"
        if self.width is not None and not (isinstance(self.width, int) and self.width > 0):
            return f"a width of at least 1, or None, got {self.width!r}"
        if self.per == "arc" and self.width != 1:
            return "a width of 1 for arcs"
        if self.per in ("arc", "line") and self.holds is str:
            return f"no words per {self.per}, as they would pass for keywords"
        return ""

    @property
    def spellings(self) -> tuple[str, ...]:
        """In a VRPLIB file, the usual one first. A key gives every node or vehicle the same row."""
        if self.per in ("node", "vehicle"):
            return (self._usual_spelling(), self.keyword)
        return (self._usual_spelling(),)

    @property
    def expected(self) -> str:
        """One value, in words."""
        if self.holds in (int, float):
            bound = f" of {self.least:g} or more" if self.least > -math.inf else ""
            return f"a whole number{bound}" if self.holds is int else f"a number{bound}"
        return {bool: "0 or 1", str: "a word", "node": "the id of a node"}.get(self.holds, "a value")

    @property
    def blank(self) -> Any:
        """The row that a blank means: the ``default``, else infinity if ``unbounded``, else zero, false or empty.
        It is None, and a blank is refused, where the section allows none of these."""
        if self.default is not None:
            return self.convert(self.default)
        if self.width is not None and (self.holds == "node" or (self.least > 0 and not self._may_be_infinite)):
            return None
        return self._plainest

    @property
    def _may_be_infinite(self) -> bool:
        return self.unbounded and self.holds is float

    @property
    def _plainest(self) -> Any:
        value: Any = math.inf if self._may_be_infinite else max(self.least, 0)
        value = {str: "", bool: False, "node": 0}.get(self.holds, math.ceil(value) if self.holds is int else value)
        return value if self.width == 1 else (value,) * (self.width or 0)

    def convert(self, value: Any, node_of: Mapping[Any, int] | None = None) -> Any:
        """One row, from a cell's text or from plain values: a value, a tuple if the width is not 1, or None for a
        blank. ``node_of`` has the number of each node's id. Raises an ``InputError`` that says what was expected."""
        if self.holds is object:
            return value
        if value is None or (isinstance(value, str) and not value.strip()):
            return None
        if isinstance(value, str) and self.width != 1:
            values = re.findall(r"[^\s,;]+", value)
        else:
            values = list(value) if isinstance(value, list | tuple) else [value]
        row = tuple(self._value(each, node_of) for each in values)
        if None in row or self.width not in (None, len(row)):
            several = f"{self.width or 'any number of'} values, each {self.expected},"
            expected = self.expected if self.width == 1 else several
            raise InputError(f"expected {expected} for {self.name}, got {value!r:.80}")
        return row[0] if self.width == 1 else row

    def _value(self, value: Any, node_of: Mapping[Any, int] | None) -> Any:
        """None if it does not fit."""
        if not isinstance(value, str | numbers.Real):
            return None
        word = str(value).strip()
        if self.holds is bool:
            return TRUTHS.get(word.lower().removesuffix(".0"))
        if self.holds is str:
            return word
        if self.holds == "node" and node_of is not None:
            return node_of.get(value, node_of.get(word))
        if not NUMBER.fullmatch(word):
            return None
        number = float(word)
        if number >= LARGEST and self._may_be_infinite:
            return math.inf
        if abs(number) >= LARGEST or number < (0 if self.holds == "node" else self.least):
            return None
        return number if self.holds is float else int(number) if number.is_integer() else None

    def filled(self, value: Any, node_of: Mapping[Any, int] | None = None) -> Any:
        """As ``convert``, but a blank gives the row that it means, or is refused."""
        if (row := self.convert(value, node_of)) is None and (row := self.blank) is None:
            raise InputError(f"expected {self.expected} for {self.name}, got nothing")
        return row

    def column(self, rows: Sequence[Any]) -> Any:
        """The value for ``Instance.extras``, from the converted rows. That of a depot may be None."""
        blank = self._plainest if self.blank is None else self.blank
        filled = [blank if row is None else row for row in rows]
        dtype = np.dtype(np.int64 if self.holds in (int, "node") else self.holds)
        if self.per == "instance":
            return filled[0] if self.width == 1 else np.array(filled[0], dtype)
        return tuple(np.array(row, dtype) for row in filled) if self.width is None else np.array(filled, dtype)


class Origin(NamedTuple):
    """Where an instance's data stood."""

    file: str
    lines: Mapping[str, Sequence[Any]]
    """The line of each row, by the name of a field or an extra."""
    files: Mapping[str, str] = {}
    """The file of those that stood in another."""
    find: Callable[[Any], int | None] = int
    """Where a line is costly to find, ``lines`` has what this finds it by, once an error needs it."""

    def error(self, cause: str, name: str, row: int) -> InputError:
        line = self.find(lines[min(row, len(lines) - 1)]) if (lines := self.lines.get(name)) else None
        return InputError(cause, self.files.get(name, self.file), line)


def sections_of(problem: type[Any]) -> tuple[Section, ...]:
    """Those that the class and its bases declare. A subclass replaces one by declaring its name again."""
    named: dict[str, Section] = {}
    for cls in reversed(problem.__mro__):
        declared = vars(cls).get("sections", ())
        listed = declared if isinstance(declared, list | tuple) else [declared]
        if not all(isinstance(section, Section) for section in listed):
            raise PluginError(f"plugin {problem.name}, sections: expected dpframe.Section, got {declared!r:.80}")
        named |= {section.name: section for section in listed}
    keywords = collections.Counter(section.keyword for section in named.values())
    shared = ((name, vars(cls)[name]) for cls in problem.__mro__ for name in vars(cls).keys() & named.keys())
    methods = {name for name, value in shared if isinstance(value, _CODE)}
    for section in named.values():
        if keywords[section.keyword] > 1:
            raise PluginError(f"the problem {problem.name} has two sections with the keyword {section.keyword}")
        if section.per != "instance" and section.name in methods:
            advice = f"give the section another name, and keyword={section.keyword!r}"
            raise PluginError(f"the problem {problem.name} has a method or a property {section.name}; {advice}")
    return tuple(named.values())
