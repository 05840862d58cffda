"""Recorded scalar code, in a form that can still be rewritten."""

import functools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from dpframe.model.data.instance import Array

NAME = re.compile(r"\bv\d+")
ARGUMENT = re.compile(r"tables\[(\d+)\]")
CHOICES = BRANCH, SELECT = "{1} if {0} else {2}", "choose({0}, {1}, {2})"
"""The templates of ``where``, for single values and for the entries of a vector."""

COPY, PRODUCT = "{0}", "{0} * {1}"
SUMS = ADD, SUBTRACT, _ = "{0} + {1}", "{0} - {1}", "{1} - {0}"
_CAST = re.compile(r"(np\.\w+|uint64)\((.*)\)")
_LOOK_UP = re.compile(r"tables\[(\d+)\]\[.*\]")


class Line(NamedTuple):
    name: str
    template: str
    operands: tuple[str, ...]
    """Each is a name, an argument, a literal, or a cast of one."""
    cast: str = ""
    """The type that the value is given, if any."""
    size: int | None = None
    """If the line checks an index, the length of the dimension."""
    work: int = 1
    """For a loop, how many lines of scalar code take about as long."""

    @property
    def expression(self) -> str:
        code = self.template.format(*self.operands)
        return f"{self.cast}({code})" if self.cast else code

    def __str__(self) -> str:
        return f"{self.name} = {self.expression}"


class Body(NamedTuple):
    lines: list[Line]
    results: list[str]


def function(signature: str, *lines: str) -> str:
    return "\n".join([f"\ndef {signature}:", *(f"    {line}" for line in lines)]) + "\n"


def tuple_of(items: Sequence[str]) -> str:
    return "(" + "".join(f"{item}, " for item in items) + ")"


@functools.lru_cache(4096)
def split_cast(operand: str) -> tuple[str, str]:
    """The outermost cast, which may be empty, and what it is applied to."""
    match = _CAST.fullmatch(operand)
    return (match[1], match[2]) if match else ("", operand)


def table_read_by(code: str, arguments: Sequence[Any]) -> Array | None:
    """The table, if a template or an operand is an entry of one."""
    match = _LOOK_UP.fullmatch(code)
    return arguments[int(match[1])] if match else None


def number_in(operand: str, arguments: Sequence[Any]) -> Any:
    """The value of an argument that is a number, or None."""
    match = ARGUMENT.fullmatch(operand)
    return arguments[int(match[1])] if match else None


def needed(lines: Sequence[Line], results: Sequence[str], *, checks: bool = False) -> list[Line]:
    """The lines that ``results`` are computed from, and with ``checks`` those that any range check is."""
    names, kept = set(NAME.findall(" ".join(results))), []
    for line in reversed(lines):
        if line.name in names or (checks and line.size is not None):
            names.update(NAME.findall(" ".join(line.operands)))
            kept.append(line)
    return kept[::-1]
