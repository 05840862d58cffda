"""Rewrites recorded lines for one case of move, such as the plain move to a stop.

A hook works out every kind of move and then chooses by ``where``. Within a case those choices are settled, and most
lines fall away. Only truths that follow from the case go into the code, so it is still the same for every instance.
No arithmetic is rearranged: each value stays what torch computes, to the last bit but for the sign of a zero.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dpframe.model.actions import begins, kind_of
from dpframe.model.data.instance import Array
from dpframe.tracing.lines import (
    ADD,
    CHOICES,
    COPY,
    PRODUCT,
    SUMS,
    Body,
    Line,
    needed,
    number_in,
    split_cast,
    table_read_by,
)

BOOL, WHOLE, REAL = "np.bool_", "np.int64", "np.float64"
TRUTHS = FALSE, TRUE = f"{BOOL}(False)", f"{BOOL}(True)"
ZEROS = f"{WHOLE}({FALSE})", f"{REAL}({FALSE})", f"{REAL}({WHOLE}({FALSE}))"
"""Numbers are arguments, but ``False`` goes into the code. So ``where(test, term, False)`` may fall out of a sum."""

COMPARISONS: dict[str, Callable[..., Any]] = {
    "{0} == {1}": operator.eq,
    "{0} != {1}": operator.ne,
    "{0} < {1}": operator.lt,
    "{0} <= {1}": operator.le,
    "{0} > {1}": operator.gt,
    "{0} >= {1}": operator.ge,
}
AND, OR, NOT = "{0} & {1}", "{0} | {1}", "~{0}"
LOGIC: dict[str, Callable[..., Any]] = {AND: operator.and_, OR: operator.or_, NOT: operator.invert}
_ARITHMETIC = (*SUMS, PRODUCT, "min({0}, {1})", "max({0}, {1})")
CLOSED = {BOOL: tuple(LOGIC), WHOLE: _ARITHMETIC, REAL: _ARITHMETIC}
"""What gives a value of the type of its operands in a kernel too."""


class Case(NamedTuple):
    ways: Sequence[int] = ()
    """Those that the move may have. Empty if nothing is known."""
    closing: bool | None = None
    knows_kinds: bool = True
    """Whether what holds for all their kinds may go into the code. With a fleet, that depends on its vehicles."""


def specialised(body: Body, case: Case, types: Mapping[str, str], arguments: Sequence[Any]) -> Body:
    """``types`` are those of the inputs. A case also drops the range checks on values that it does not use."""
    rewriter = _Rewriter(case, types, arguments)
    for line in body.lines:
        rewriter.rewrite(line)
    results = [rewriter.operand(result) for result in body.results]
    return Body(needed(rewriter.lines, results, checks=not case.ways), results)


class _Rewriter:
    def __init__(self, case: Case, types: Mapping[str, str], arguments: Sequence[Any]) -> None:
        self.lines: list[Line] = []
        self._closing, self._types, self._arguments = case.closing, dict(types), arguments
        self._replaced = {"False": FALSE, "True": TRUE}
        self._names: dict[str, str] = {}
        """Of each expression so far."""
        self._by_way: dict[str, Array] = {}
        """What the way alone decides: a value for each of the case's."""
        if case.ways:
            self._settle("via", begins(np.array(case.ways)))
        if case.ways and case.knows_kinds:
            self._by_way["kind"] = kind_of(np.array(case.ways))

    def operand(self, code: str) -> str:
        """Without the casts that change nothing, which would hide that two lines are the same."""
        cast, inner = split_cast(code)
        if not cast:
            return self._replaced.get(code, code)
        inner = self.operand(inner)
        return inner if self._type(inner) == cast else f"{cast}({inner})"

    def rewrite(self, line: Line) -> None:
        line = line._replace(operands=tuple(map(self.operand, line.operands)))
        if (values := self._values(line)) is not None and self._settle(line.name, values):
            return
        if (same := self._operand_that_it_equals(line)) and self._type(same) == line.cast:
            self._replaced[line.name] = same
            return
        self._types[line.name] = line.cast
        if self._needs_no_cast(line):
            line = line._replace(cast="")
        self._replaced[line.name] = self._names.setdefault(line.expression, line.name)
        if self._replaced[line.name] == line.name:
            self.lines.append(line)

    def _settle(self, name: str, values: Array) -> bool:
        """Note the values of a name, and say whether it has become a literal."""
        if values.dtype == bool and values.all() == values.any():
            self._replaced[name] = TRUTHS[bool(values.all())]
            return True
        self._by_way[name] = values
        return False

    def _values(self, line: Line) -> Array | None:
        """The values of a line, if the case and the arguments decide them."""
        names = [_bare(operand) for operand in line.operands]
        if line.template in COMPARISONS and self._closing is not None and line.operands[0] == "to":
            if number_in(line.operands[1], self._arguments) == 0:
                return np.array([COMPARISONS[line.template](int(not self._closing), 0)])
            return None
        if not any(name in self._by_way for name in names) and not all(each in TRUTHS for each in line.operands):
            return None
        values = [self._value(operand) for operand in line.operands]
        if any(value is None for value in values):
            return None
        if (table := table_read_by(line.template, self._arguments)) is not None:
            return np.asarray(table[tuple(values)])
        function = (COMPARISONS | LOGIC | {COPY: np.asarray}).get(line.template)
        return None if function is None else _as(line.cast, function(*values))

    def _value(self, operand: str) -> Any:
        if operand in TRUTHS:
            return np.bool_(operand == TRUE)
        if operand.isdigit():
            return int(operand)
        cast, inner = split_cast(operand)
        if not cast:
            return self._by_way.get(operand, number_in(operand, self._arguments))
        value = self._value(inner)
        return None if value is None else _as(cast, value)

    def _operand_that_it_equals(self, line: Line) -> str | None:
        operands = line.operands
        if line.template in CHOICES and (operands[0] in TRUTHS or operands[1] == operands[2]):
            return operands[1 if operands[0] == TRUE else 2]
        if line.template in (AND, OR) and line.cast == BOOL:
            deciding, neutral = TRUTHS if line.template == AND else TRUTHS[::-1]
            if deciding in operands:
                return deciding
            if neutral in operands:
                return operands[operands[0] == neutral]
        if (
            line.template == ADD
            and line.cast != BOOL
            and (zeros := [each in ZEROS for each in operands]) != [False] * 2
        ):
            return operands[zeros[0]]
        return operands[0] if line.template == COPY else None

    def _needs_no_cast(self, line: Line) -> bool:
        if line.template in COMPARISONS or table_read_by(line.template, self._arguments) is not None:
            return line.cast == (BOOL if line.template in COMPARISONS else self._type(line.template))
        chooses = line.template in CHOICES
        closed = chooses or line.template in CLOSED.get(line.cast, ())
        return closed and all(self._type(operand) == line.cast for operand in line.operands[chooses:])

    def _type(self, code: str) -> str | None:
        if (table := table_read_by(code, self._arguments)) is not None:
            return f"np.{table.dtype}" if table.dtype != bool else BOOL
        if (number := number_in(code, self._arguments)) is not None:
            return REAL if isinstance(number, float) else WHOLE if abs(number) < 2**63 else None
        return split_cast(code)[0] or self._types.get(code)


def _bare(operand: str) -> str:
    cast, inner = split_cast(operand)
    return _bare(inner) if cast else operand


def _as(cast: str, values: Any) -> Array:
    return np.asarray(values).astype(cast.removeprefix("np."))
