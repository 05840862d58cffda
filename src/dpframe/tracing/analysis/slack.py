"""Reads from the recorded hooks how much room a route has, so that reinsertion need not follow it to its end.

Most variables only rise along a route, as ``max(value + something, something)``, and most rules only put a ceiling on
them. Then the most that a variable may be at one stop follows from the most that it may be at the next. *Cargo* is
simpler still: each stop adds its own amount, and one ceiling holds throughout, so only a route's sum matters.

Whatever has another form is left to the hooks, and so is every plan in the end.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from dpframe.tracing.lines import ADD, COPY, SUBTRACT, Body, Line, function, needed, split_cast, table_read_by, tuple_of
from dpframe.tracing.specialisation import AND, BOOL, OR, REAL, TRUE

GREATER, AT_MOST, AT_LEAST = "max({0}, {1})", "{0} <= {1}", "{0} >= {1}"
CONJUNCTIONS = (AND, "({0} != 0) & ({1} != 0)", "{0} != 0")
_INPUTS = re.compile(r"state\[\d+\]|\bv\d+|\b(?:node|to|seen)\b")
_PLACES = frozenset({"node", "to", "seen"})


class Rise(NamedTuple):
    """A value is at least the variable plus the terms."""

    variable: str
    terms: tuple[str, ...] = ()


class Ceiling(NamedTuple):
    rise: Rise
    limit: str
    unless: tuple[str, ...] = ()

    def __str__(self) -> str:
        """The most that the variable may be."""
        room = " - ".join([f"float({self.limit})", *(f"({term})" for term in self.rise.terms)])
        return f"(np.inf if {' or '.join(self.unless)} else {room})" if self.unless else room


class _Move:
    """One case of move. What does not depend on the variables that change, or on the visited set, is *free*."""

    def __init__(self, body: Body, changing: frozenset[str] = frozenset()) -> None:
        self.lines, (self._feasible, self._cost, *results) = body
        self.results = {f"state[{place}]": result for place, result in enumerate(results, 1)}
        self._lines, self._changing = {line.name: line for line in body.lines}, changing | {"seen", "state[0]"}
        self._sources: dict[str, frozenset[str]] = {}
        for line in body.lines:
            self._sources[line.name] = self.sources(" ".join(line.operands))
        self.unclear: set[str] = set()
        """What the move's cost or its feasibility depends on in some other way."""
        self.ceilings = list(self._ceilings(self._feasible, ()))
        if (rises := self.rises(self._cost, "state[0]")) is None or [each.variable for each in rises] != ["state[0]"]:
            self.unclear |= self.sources(self._cost)

    def sources(self, code: str) -> frozenset[str]:
        return frozenset().union(*(self._sources.get(name, {name}) for name in _INPUTS.findall(code)))

    def is_free(self, code: str) -> bool:
        return not self.sources(code) & self._changing

    def line(self, code: str) -> Line | None:
        """The line that computes a value, looking through casts and copies that lose nothing."""
        cast, inner = split_cast(code)
        line = self._lines.get(inner if cast in (REAL, BOOL) else code)
        if line and line.template == COPY and line.cast == REAL:
            return self.line(line.operands[0]) or line
        return line

    def rises(self, code: str, also: str = "") -> list[Rise] | None:
        """None if the value depends on the variables in another way. The cost counts only if it is ``also``."""
        cast, inner = split_cast(code)
        if self.is_free(code):
            return []
        if (name := inner if cast == REAL else code) in self.results or name == also:
            return [Rise(name)]
        if (line := self.line(code)) is None or line.cast not in ("", REAL):
            return None
        # Operands are shared, so following those of every other line too would take exponential time.
        if line.template not in (COPY, GREATER, ADD, SUBTRACT):
            return None
        parts = [self.rises(operand, also) for operand in line.operands]
        if line.template in (COPY, GREATER) and None not in parts and (not also or line.template == COPY):
            return [rise for part in parts for rise in part or ()]
        for side in range({ADD: 2, SUBTRACT: 1}.get(line.template, 0)):
            if (rises := parts[side]) is not None and self.is_free(term := line.operands[1 - side]):
                return [Rise(name, (*terms, term if line.template == ADD else f"-{term}")) for name, terms in rises]
        return None

    def _ceilings(self, test: str, unless: tuple[str, ...]) -> Iterator[Ceiling]:
        if self.is_free(test):
            return
        line = self.line(test)
        template, operands = (line.template, line.operands) if line else ("", ())
        if template == AT_LEAST or (template == OR and self.is_free(operands[0])):
            template, operands = AT_MOST if template == AT_LEAST else OR, operands[::-1]
        if template in CONJUNCTIONS:
            for operand in operands:
                yield from self._ceilings(operand, unless)
        elif template == OR and self.is_free(operands[1]):
            yield from self._ceilings(operands[0], (*unless, operands[1]))
        elif template == AT_MOST and self.is_free(operands[1]) and (rises := self.rises(operands[0])) is not None:
            yield from (Ceiling(rise, operands[1], unless) for rise in rises)
        else:
            self.unclear |= self.sources(test)

    def amount(self, variable: str) -> str | None:
        """What the move adds to a variable, if that is all that it does and the stop alone decides it."""
        line = self.line(self.results[variable])
        if line is None or line.template != ADD or variable not in line.operands:
            return None
        amount = line.operands[line.operands[0] == variable]
        return amount if self.sources(amount) == {"to"} else None

    def computing(self, codes: Sequence[str]) -> list[str]:
        return [*map(str, needed(self.lines, codes))]


def slack_of(
    plain: Body, closing: Body, beginning: Body | None, arguments: Sequence[Any], regular: bool
) -> tuple[list[str], dict[str, Any]]:
    """Functions and constants. If ``regular``, moves within a route are direct, and each vehicle begins in one way."""
    changing = frozenset(name for name, result in _Move(plain).results.items() if result != name)
    moves = _Move(plain, changing), _Move(closing, changing)
    first = _Move(beginning or plain)
    cargo = {name: found for name in sorted(changing) if regular and (found := _cargo(name, *moves, first, arguments))}
    limited = _limited(moves, set(cargo)) if regular else []
    reads = {name for move in moves for code in (*move.results.values(), *move.unclear) for name in move.sources(code)}
    exact = (
        regular
        and not any(move.unclear for move in moves)
        and all(moves[0].rises(moves[0].results[name]) is not None for name in limited)
        and not any("to" in first.sources(code) for name, code in first.results.items() if name not in changing)
    )
    amounts, limits = ([each[side] for each in cargo.values()] for side in range(2))
    unloaded = [f"{name} - {cargo[name][0]}" if name in cargo else name for name in ("state[0]", *moves[0].results)]
    within = [f"({name} <= latest[{place}])" for place, name in enumerate(limited)]
    rooms = [f"{limit} - {name}" for name, limit in zip(cargo, limits, strict=True)]
    answered = _answered(moves, limited)
    equal = [f"({name} == {name.replace('state', 'other')})" for name in moves[0].results if name not in answered]
    known = "via, kind = False, 0"
    functions = [
        function("cargo(tables, seen, to)", known, *moves[0].computing(amounts), f"return {tuple_of(amounts)}"),
        function("capacity(tables, seen, state)", known, *moves[0].computing(limits), f"return {tuple_of(rooms)}"),
        function(
            "unloaded(tables, seen, state, to)", known, *moves[0].computing(amounts), f"return {tuple_of(unloaded)}"
        ),
        function(
            "latest_before(tables, seen, state, latest, node, to)",
            known,
            "if to:",
            *(f"    {line}" for line in _latest_before(moves[0], limited, onward=True)),
            *_latest_before(moves[1], limited, onward=False),
        ),
        function("within(state, latest)", f"return {' & '.join([TRUE, *within])}"),
        function("limited(state)", f"return {tuple_of([f'float({name})' for name in limited])}"),
        function("settled(state, other)", f"return {' & '.join([TRUE, *equal])}"),
    ]
    local = not reads & {"seen", "state[0]"}
    return functions, {"CARGOES": len(cargo), "LIMITS": len(limited), "EXACT": exact and local, "LOCAL": local}


def _cargo(name: str, plain: _Move, closing: _Move, first: _Move, arguments: Sequence[Any]) -> tuple[str, str] | None:
    """The code of a stop's amount and of the ceiling, if the variable is cargo."""
    amount, moves = plain.amount(name), (plain, closing)
    ceilings = {each for move in moves for each in move.ceilings if each.rise.variable == name}
    others = [code for move in moves for other, code in move.results.items() if other != name]
    read = any(name in move.unclear or name in move.sources(" ".join(others)) for move in moves)
    if amount is None or read or len(ceilings) != 1 or not ceilings <= set(plain.ceilings):
        return None
    (_, terms), limit, unless = ceilings.pop()
    begun, lookup = first.line(first.results[name]), plain.line(amount)
    if terms != (amount,) or unless or plain.sources(limit) & _PLACES or lookup is None or begun is None:
        return None
    if begun.template != ADD or amount not in begun.operands:
        return None
    if "to" in first.sources(begun.operands[begun.operands[0] == amount]):
        return None
    table = table_read_by(lookup.template, arguments)
    # The sums are kept as floats.
    return (amount, limit) if table is not None and table.min() >= 0 and table.sum(dtype=np.float64) < 2**53 else None


def _limited(moves: Sequence[_Move], cargo: set[str]) -> list[str]:
    """The variables that have a ceiling, or that lead to one which has."""
    limited = {ceiling.rise.variable for move in moves for ceiling in move.ceilings} - cargo
    waiting = sorted(limited)
    while waiting:
        found = {rise.variable for rise in moves[0].rises(moves[0].results[waiting.pop()]) or ()}
        waiting += sorted(found - limited)
        limited |= found
    return sorted(limited)


def _answered(moves: Sequence[_Move], limited: Sequence[str]) -> set[str]:
    """The limited variables that bear on nothing but the ceilings."""
    names = {name for name in limited if moves[0].rises(moves[0].results[name]) is not None}
    names -= {name for move in moves for name in move.unclear}
    while read := names & moves[0].sources(" ".join(v for name, v in moves[0].results.items() if name not in names)):
        names -= read
    return names


def _latest_before(move: _Move, limited: Sequence[str], *, onward: bool) -> list[str]:
    ceilings = list(move.ceilings)
    if onward:
        for place, name in enumerate(limited):
            ceilings += [Ceiling(rise, f"latest[{place}]") for rise in move.rises(move.results[name]) or ()]
    own = [[str(ceiling) for ceiling in ceilings if ceiling.rise.variable == name] for name in limited]
    latest = [f"min({', '.join(['np.inf', *rooms])})" for rooms in own]
    return [*move.computing(latest), f"return {tuple_of(latest)}"]
