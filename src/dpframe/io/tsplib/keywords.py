"""The syntax that TSPLIB instances and tours share: ``KEY : value`` lines, and sections of data."""

import re
from collections.abc import Collection

import attrs

from dpframe.errors import InputError
from dpframe.model.data.text import Line, Text

_KEYWORD = re.compile(r"(?!(?:inf|infinity|nan)\b)([a-z]\w*)\s*[:=]?\s*(.*)", re.IGNORECASE)


@attrs.frozen
class Document:
    """Keys and sections by their upper-case names."""

    text: Text
    keys: dict[str, Line] = attrs.field(factory=dict)
    sections: dict[str, list[Line]] = attrs.field(factory=dict)
    starts: dict[str, int] = attrs.field(factory=dict)
    """The line on which each key or section begins."""
    comments: list[Line] = attrs.field(factory=list)

    def error(self, cause: str, name: str, *, at_end: bool = False) -> InputError:
        """An error to raise, at the line where this key or section begins, or else at its last."""
        lines = self.sections[name] if at_end else []
        return self.text.error(cause, lines[-1][0] if lines else self.starts[name])

    def word(self, key: str) -> str:
        """The first word of the key's value in upper case, or empty."""
        match = re.search(r"[\w-]+", self.keys.get(key, (0, ""))[1])
        return match[0].upper() if match else ""

    def remark(self, subject: str) -> str:
        """The value in ``COMMENT : dpframe SUBJECT VALUE``. Other tools stop at unknown keys, but skip comments."""
        remarks = (re.fullmatch(rf"dpframe\s+{subject}\s+(.+)", line, re.IGNORECASE) for _, line in self.comments)
        return next((match[1].lower() for match in remarks if match), "")

    def amount(self, key: str) -> float | None:
        """The key's value, which is a number of 0 or more."""
        if key not in self.keys:
            return None
        lines = [self.keys[key]]
        values = self.text.numbers(lines)
        self.text.require([len(values) == 1 and values[0] >= 0], lines, f"expected one number of 0 or more for {key}")
        return float(values[0])

    def count(self, key: str) -> int | None:
        """The key's value, which is a whole number of 1 or more."""
        if (value := self.amount(key)) is None:
            return None
        expected = f"expected a whole number for {key}, at least 1"
        self.text.require([value >= 1 and value.is_integer()], [self.keys[key]], expected)
        return int(value)

    def list_section(self, name: str) -> list[Line]:
        """The lines of a section that may close with -1, without that -1."""
        lines = list(self.sections[name])
        if lines and lines[-1][1].split()[-1] == "-1":
            number, line = lines.pop()
            if rest := line.removesuffix("-1").strip():
                lines.append((number, rest))
        return lines

    def rows(self, name: str) -> list[Line]:
        """The lines of a section that has one for each node or vehicle, if it is there."""
        return [line for line in self.sections.get(name, ()) if line[1] != "-1"]

    def rows_by_id(self, name: str, count: int, thing: str = "node") -> dict[int, Line]:
        """There must be ``count`` of them."""
        if len(rows := self.rows(name)) != count:
            stated = f"DIMENSION is {count}" if thing == "node" else f"there are {count} {thing}s"
            hint = "; is the file truncated?" if len(rows) < count else ""
            cause = f"{stated}, but {name} has {len(rows)} lines{hint}"
            raise self.text.error(cause, rows[-1][0] if rows else self.starts[name])
        return dict(zip(self.text.node_ids(rows, thing), rows, strict=True))


def words(lines: list[Line]) -> list[Line]:
    """Each word, with the number of its line."""
    return [(number, word) for number, line in lines for word in line.split()]


def parse_keywords(text: Text, known: Collection[str]) -> Document:
    """Split ``text`` up. A keyword outside ``known`` is refused, since it may constrain the solution."""
    document = Document(text)
    section: list[Line] | None = None
    for number, line in text.lines():
        match = _KEYWORD.match(line)
        if match is None:
            if section is None:
                raise text.error(f"expected a keyword, got {line[:60]!r} outside any section", number)
            section.append((number, line))
            continue
        name, value, section = match[1].upper(), match[2], None
        # Reading goes on after EOF, so that a key or a second instance below it is not lost in silence.
        if name == "EOF" and not value:
            document.starts[name] = number
            continue
        if name == "COMMENT":
            document.comments.append((number, value))
            continue
        if name not in known:
            raise text.error(f"{name[:60]} is not supported, and ignoring it could change the problem", number)
        if name in document.starts:
            raise text.error(f"{name} is repeated; it is first given on line {document.starts[name]}", number)
        document.starts[name] = number
        if name.endswith("_SECTION"):
            section = document.sections[name] = [(number, value)] if value else []
        else:
            document.keys[name] = number, value
            if name == "DIMENSION":
                text.node_count((number, value), located=True)
    return document
