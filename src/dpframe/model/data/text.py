"""A decoded input, and the parsing of its numbers with errors that name the file and the line."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from dpframe.errors import InputError
from dpframe.model.data import documents
from dpframe.model.data.decoding import decode
from dpframe.model.data.formula import MAX_NODES, MAX_TABLE, Array, require_memory

Line = tuple[int, str]
"""A line's number, from 1, and its text."""

LARGEST = 1e14
"""Below this, whole numbers are exact in float64 and their sum over any solution fits in int64."""

NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_PIECE = re.compile(r".{1,1000000}\S*")


@attrs.frozen
class Text:
    """The content of an input file. Readers parse it through these methods to get errors that name the place."""

    content: str = attrs.field(repr=False)
    """Decoded, with ``\\n`` for every line end."""
    name: str = "<text>"
    """Where it came from."""
    notices: tuple[str, ...] = ()
    """What decoding had to assume."""

    @classmethod
    def from_bytes(cls, data: bytes, name: str, encoding: str | None = None) -> Text:
        """Decode UTF-8, UTF-16, UTF-32, or else ``encoding`` or Windows-1252, gzipped or not."""
        content, notices = decode(data, name, encoding)
        return cls(content, name, notices)

    def lines(self) -> Iterator[Line]:
        """(number, stripped text) of each line but blank ones and ``#`` comments. It is lazy, so sniffing is cheap."""
        for number, match in enumerate(re.finditer(r".*\n|.+", self.content), 1):
            line = match[0].strip()
            if line and not line.startswith("#"):
                yield number, line

    def error(self, cause: str, line: int | None = None) -> InputError:
        """An error to raise, which reads ``name, line 41: cause``."""
        return InputError(cause, self.name, line)

    @property
    def is_json(self) -> bool:
        """Whether it begins as a JSON object does."""
        return re.match(r"\s*\{", self.content) is not None

    def json(self) -> Any:
        """The content as JSON, refused if it is malformed, repeats a key, or is too large or too deep."""
        return documents.parse(self.content, self.name)

    def json_error(self, cause: str, path: Sequence[str | int]) -> InputError:
        """An error at the value with these keys and indices, which reads ``name, line 41: jobs[3].id: cause``."""
        place = "".join(f"[{step}]" if isinstance(step, int) else f".{step[:60]}" for step in path).lstrip(".")
        return self.error(f"{place}: {cause}" if path else cause, documents.line_of(self.content, path))

    def node_count(self, line: Line, *, located: bool = False) -> int:
        """The number of nodes that ``line`` states, refused if it is beyond what can be solved. More are allowed if
        they are ``located`` by coordinates, and need no matrix."""
        number, word = line
        size = float(word) if NUMBER.fullmatch(word) else math.nan
        if not size.is_integer() or size < 2:
            raise self.error(f"expected a whole number of nodes, at least 2, got {word[:40]!r}", number)
        if size > (limit := MAX_NODES if located else MAX_TABLE):
            raise self.error(f"the instance has {size:,.0f} nodes, but the limit is {limit:,}", number)
        if not located:
            require_memory(int(size), 16)
        return int(size)

    def numbers(self, lines: Sequence[Line], *, unbounded: bool = False) -> Array:
        """Every number in ``lines``, as flat float64. NaN is refused, and so is ``inf`` unless ``unbounded``."""
        joined = " ".join(line for _, line in lines)
        with contextlib.suppress(ValueError):
            # Piece by piece, as a list of words takes ten times the memory of its text.
            pieces = [np.array(piece[0].split(), np.float64) for piece in _PIECE.finditer(joined)]
            values = np.concatenate([np.empty(0), *pieces])
            in_range = values > -LARGEST if unbounded else np.abs(values) < LARGEST
            if in_range.all() and "_" not in joined and joined.isascii():
                return values
        words = ((number, word) for number, line in lines for word in line.split())
        return np.fromiter((self._number(word, number, unbounded) for number, word in words), np.float64)

    def table(self, lines: Sequence[Line], columns: Sequence[str], *, unbounded: bool = False) -> Array:
        """(len(lines), len(columns)) float64, from lines that each hold one number for each named column."""
        expected = f"expected {len(columns)} numbers ({', '.join(columns)})"
        self.require([len(line.split()) == len(columns) for _, line in lines], lines, expected)
        return self.numbers(lines, unbounded=unbounded).reshape(len(lines), len(columns))

    def node_ids(self, lines: Sequence[Line], thing: str = "node") -> list[int]:
        """The id that begins each line. Ids are whole, not negative, and distinct."""
        ids = self.numbers([(number, line.split(None, 1)[0]) for number, line in lines])
        self.require((ids >= 0) & (ids % 1 == 0), lines, f"expected a whole {thing} id of 0 or more")
        first: dict[int, int] = {}
        for node, (number, _) in zip(map(int, ids), lines, strict=True):
            if node in first:
                raise self.error(f"{thing} {node} is repeated; it is first given on line {first[node]}", number)
            first[node] = number
        return list(first)

    def require(self, holds: Array | Sequence[bool], lines: Sequence[Line], expected: str) -> None:
        """Raise ``expected, got '...'`` at the first line for which ``holds`` is false."""
        if not np.all(holds):
            number, line = lines[int(np.argmin(holds))]
            raise self.error(f"{expected}, got {' '.join(line[:200].split())[:80]!r}", number)

    def _number(self, word: str, line: int, unbounded: bool) -> float:
        if not NUMBER.fullmatch(word):
            hint = "; write decimals with a point, and spaces between numbers" if "," in word else ""
            raise self.error(f"expected a number, got {word[:40]!r}{hint}", line)
        value = float(word)
        if value <= -LARGEST or (value >= LARGEST and not unbounded):
            raise self.error(f"expected a finite number below {LARGEST:g} in size, got {word[:40]!r}", line)
        return value


def spell(value: float) -> str:
    """The shortest text that reads back as ``value``."""
    return repr(float(value)).removesuffix(".0")
