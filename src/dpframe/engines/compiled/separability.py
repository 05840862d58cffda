"""Finds out whether a move via the depot splits into a part that the parent decides and a part that the target does.

It usually does, since such a move is a way home followed by a fresh start. Parents that share a visited set then
compare the same way for every target, so one probe tells which of them can matter, and the others need not be tried
on every unvisited node. The paper does this by hand for the CVRP (its appendix A.2.2); here it follows from the code.
"""

from __future__ import annotations

import ast
from collections.abc import Iterable
from typing import NamedTuple

PARENT, TARGET, BOTH = 1, 2, 3


class Fact(NamedTuple):
    sources: int = 0
    additive: bool = True
    """Whether the value is a function of the parent plus a function of the target."""
    real: bool = True
    """Whether it may hold fractions."""
    true: bool = False


def _fact(node: ast.AST, facts: dict[str, Fact]) -> Fact:
    if isinstance(node, ast.Name | ast.Subscript) and ast.unparse(node) in facts:
        return facts[ast.unparse(node)]
    if isinstance(node, ast.IfExp) and _fact(node.test, facts).true:
        return _fact(node.body, facts)
    parts = [_fact(child, facts) for child in ast.iter_child_nodes(node)]
    sources = 0
    for part in parts:
        sources |= part.sources
    additive = all(part.additive for part in parts)
    if isinstance(node, ast.Call) and ast.unparse(node.func).startswith(("np.int", "np.uint", "np.float", "np.bool")):
        cast, value = ast.unparse(node.func), parts[1]
        lossless = cast == "np.float64" or (cast == "np.int64" and not value.real)
        return Fact(sources, sources != BOTH or (additive and lossless), "float" in cast, value.true)
    if isinstance(node, ast.BinOp):
        left, _, right = parts
        scaled = isinstance(node.op, ast.Mult) and not (left.sources and right.sources)
        linear = scaled or isinstance(node.op, ast.Add | ast.Sub)
        return Fact(sources, sources != BOTH or (additive and linear), left.real or right.real or not linear)
    return Fact(sources, sources != BOTH)


def _run(lines: Iterable[str], facts: dict[str, Fact]) -> dict[str, Fact]:
    for line in lines:
        name, expression = line.split(" = ", 1)
        facts[name] = _fact(ast.parse(expression, mode="eval").body, facts)
    return facts


def is_separable(advance: list[str], outputs: list[str], estimate: list[str], term: str | None) -> bool:
    """``advance`` and ``estimate`` are recorded lines; ``outputs`` and ``term`` name their results."""
    state = {f"state[{index}]": Fact(PARENT) for index in range(len(outputs))}
    facts = _run(advance, {**state, "node": Fact(PARENT), "to": Fact(TARGET), "via": Fact(true=True)})
    after = {name: facts[output] for name, output in zip(state, outputs, strict=True)}
    ranked = _run(estimate, {**after, "node": Fact(TARGET), "seen": Fact(TARGET)})
    return all(fact.additive for fact in after.values()) and (term is None or ranked[term].additive)
