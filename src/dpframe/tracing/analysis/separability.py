"""Finds out whether a move via the depot splits into a part that the parent decides and a part that the target does.

It usually does, since such a move is a way home followed by a fresh start. Parents that share a visited set then
compare the same way for every target, so one probe tells which of them can matter, and the others need not be tried
on every unvisited node. The paper does this by hand for the CVRP (its appendix A.2.2); here it follows from the code.
"""

from __future__ import annotations

import ast
import functools
import operator
from typing import NamedTuple

from dpframe.tracing.lines import Body

PARENT, TARGET, BOTH = 1, 2, 3


class Fact(NamedTuple):
    sources: int = 0
    additive: bool = True
    """Whether the value is a function of the parent plus a function of the target."""
    real: bool = True
    """Whether it may hold fractions."""


def _of_any_function(parts: list[Fact]) -> Fact:
    sources = functools.reduce(operator.or_, (part.sources for part in parts), 0)
    return Fact(sources, sources != BOTH)


def _of_choice(test: Fact, if_true: Fact, if_false: Fact) -> Fact:
    fact = _of_any_function([test, if_true, if_false])
    # A test that neither parent nor target has a say in takes the same branch for all.
    return fact._replace(additive=fact.additive or (not test.sources and if_true.additive and if_false.additive))


def _of_cast(cast: str, fact: Fact) -> Fact:
    lossless = cast == "np.float64" or (cast == "np.int64" and not fact.real)
    return Fact(fact.sources, fact.sources != BOTH or (fact.additive and lossless), "float" in cast)


def _spelling(node: ast.AST) -> str:
    """Of a name, an attribute or a fixed entry; ``ast.unparse`` would take most of the time here."""
    match node:
        case ast.Name(name):
            return name
        case ast.Attribute(ast.Name(owner), name):
            return f"{owner}.{name}"
        case ast.Subscript(ast.Name(name), ast.Constant(place)):
            return f"{name}[{place!r}]"
    return ""


def _fact(node: ast.AST, facts: dict[str, Fact]) -> Fact:
    if name := _spelling(node):
        return facts.get(name, Fact())
    parts = [_fact(child, facts) for child in ast.iter_child_nodes(node)]
    called = _spelling(node.func) if isinstance(node, ast.Call) else ""
    if isinstance(node, ast.IfExp) or called == "choose":
        return _of_choice(*parts[-3:])
    if called.startswith(("np.int", "np.uint", "np.float", "np.bool")):
        return _of_cast(called, parts[1])
    # A range check takes the visited set only to report a fault.
    fact = _of_any_function(parts[2:] if called == "checked" else parts)
    if isinstance(node, ast.BinOp):
        left, _, right = parts
        scaled = isinstance(node.op, ast.Mult) and not (left.sources and right.sources)
        linear = scaled or isinstance(node.op, ast.Add | ast.Sub)
        additive = fact.additive or (left.additive and right.additive and linear)
        return Fact(fact.sources, additive, left.real or right.real or not linear)
    return fact


def _run(body: Body, facts: dict[str, Fact]) -> list[Fact]:
    for line in body.lines:
        facts[line.name] = _fact(ast.parse(line.expression, mode="eval").body, facts)
    return [_fact(ast.parse(result, mode="eval").body, facts) for result in body.results]


def _arrive(move: Body, estimate: Body, before: Fact, after: Fact) -> tuple[list[Fact], list[Fact]]:
    """The facts of the state after a move and of its estimate, given those of the visited set before and after."""
    state = {f"state[{index}]": Fact(PARENT) for index in range(len(move.results) - 1)}
    _, *arrived = _run(move, state | {"node": Fact(PARENT), "to": Fact(TARGET), "seen": before})
    return arrived, _run(estimate, dict(zip(state, arrived, strict=True)) | {"node": Fact(TARGET), "seen": after})


def is_separable(beginning: Body, estimate: Body) -> bool:
    """Whether the state and the rank split, among parents that share a visited set.

    ``beginning`` is specialised for the moves that begin a route. The answer holds for each kind by itself.
    """
    state, term = _arrive(beginning, estimate, Fact(), Fact(TARGET))
    return all(fact.additive for fact in state + term)


def rank_splits(beginning: Body, estimate: Body) -> bool:
    """Whether the rank splits among all parents, so that a target's part holds for a whole pass."""
    (cost, *_), term = _arrive(beginning, estimate, Fact(PARENT), Fact(BOTH, additive=False))
    return all(fact.additive for fact in (cost, *term))
