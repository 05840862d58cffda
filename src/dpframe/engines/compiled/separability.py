"""Finds out whether a move via the depot splits into a part that the parent decides and a part that the target does.

It usually does, since such a move is a way home followed by a fresh start. Parents that share a visited set then
compare the same way for every target, so one probe tells which of them can matter, and the others need not be tried
on every unvisited node. The paper does this by hand for the CVRP (its appendix A.2.2); here it follows from the code.
"""

from __future__ import annotations

import ast
import functools
import operator
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

PARENT, TARGET, BOTH = 1, 2, 3
COMPARISONS = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


class Fact(NamedTuple):
    sources: int = 0
    additive: bool = True
    """Whether the value is a function of the parent plus a function of the target."""
    real: bool = True
    """Whether it may hold fractions."""
    value: int | None = None
    """What it is on every move via the depot, if that is a known whole number."""


def _of_any_function(parts: list[Fact]) -> Fact:
    sources = functools.reduce(operator.or_, (part.sources for part in parts), 0)
    return Fact(sources, sources != BOTH)


def _of_choice(test: Fact, if_true: Fact, if_false: Fact) -> Fact:
    if test.value is not None:
        return if_true if test.value else if_false
    fact = _of_any_function([test, if_true, if_false])
    # A test that neither parent nor target has a say in takes the same branch for all.
    return fact._replace(additive=fact.additive or (not test.sources and if_true.additive and if_false.additive))


def _of_cast(cast: str, fact: Fact) -> Fact:
    lossless = cast == "np.float64" or (cast == "np.int64" and not fact.real)
    # Every type holds 0 and 1 as they are.
    value = fact.value if cast == "np.int64" or fact.value in (0, 1) else None
    return Fact(fact.sources, fact.sources != BOTH or (fact.additive and lossless), "float" in cast, value)


def _fact(node: ast.AST, facts: dict[str, Fact]) -> Fact:
    if isinstance(node, ast.Name | ast.Subscript) and ast.unparse(node) in facts:
        return facts[ast.unparse(node)]
    parts = [_fact(child, facts) for child in ast.iter_child_nodes(node)]
    called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
    if isinstance(node, ast.IfExp) or called == "choose":
        return _of_choice(*parts[-3:])
    if called.startswith(("np.int", "np.uint", "np.float", "np.bool")):
        return _of_cast(called, parts[1])
    fact = _of_any_function(parts)
    if isinstance(node, ast.Compare) and parts[0].value is not None and parts[2].value is not None:
        return Fact(value=int(COMPARISONS[type(node.ops[0])](parts[0].value, parts[2].value)))
    if isinstance(node, ast.BinOp):
        left, _, right = parts
        scaled = isinstance(node.op, ast.Mult) and not (left.sources and right.sources)
        linear = scaled or isinstance(node.op, ast.Add | ast.Sub)
        additive = fact.additive or (left.additive and right.additive and linear)
        return Fact(fact.sources, additive, left.real or right.real or not linear)
    return fact


def _run(lines: Iterable[str], results: list[str], facts: dict[str, Fact]) -> list[Fact]:
    for name, expression in (line.split(" = ", 1) for line in lines):
        facts[name] = _fact(ast.parse(expression, mode="eval").body, facts)
    return [_fact(ast.parse(result, mode="eval").body, facts) for result in results]


def is_separable(
    advance: list[str], outputs: list[str], estimate: list[str], term: str | None, arguments: Sequence[Any]
) -> bool:
    """``advance`` and ``estimate`` are recorded lines; ``outputs`` and ``term`` name their results.

    The move via the depot must be kind 1, and the only kind that comes from a place.
    """
    known = {f"tables[{index}]": Fact(value=value) for index, value in enumerate(arguments) if isinstance(value, int)}
    state = {f"state[{index}]": Fact(PARENT) for index in range(len(outputs))}
    move = {"node": Fact(PARENT), "to": Fact(TARGET), "via": Fact(value=1), "kind": Fact(value=1)}
    after = _run(advance, outputs, known | state | move)
    arrived = dict(zip(state, after, strict=True)) | {"node": Fact(TARGET), "seen": Fact(TARGET)}
    return all(fact.additive for fact in after + _run(estimate, [term] if term else [], known | arrived))
