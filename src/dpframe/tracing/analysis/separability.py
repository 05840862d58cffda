"""Finds out whether a move via the depot splits into a part that the parent decides and a part that the target does.

It usually does, since such a move is a way home followed by a fresh start. Parents that share a visited set then
compare the same way for every target, so one probe tells which of them can matter, and the others need not be tried
on every unvisited node. The paper does this by hand for the CVRP (its appendix A.2.2); here it follows from the code.
"""

import functools
import operator
from typing import NamedTuple

from dpframe.tracing.lines import CHOICES, COPY, PRODUCT, SUMS, Body, Line, split_cast

PARENT, TARGET, BOTH = 1, 2, 3


class Fact(NamedTuple):
    sources: int = 0
    additive: bool = True
    """Whether the value is a function of the parent plus a function of the target."""
    real: bool = True
    """Whether it may hold fractions."""


def _of_cast(cast: str, fact: Fact) -> Fact:
    lossless = cast == "np.float64" or (cast == "np.int64" and not fact.real)
    return Fact(fact.sources, fact.sources != BOTH or (fact.additive and lossless), "float" in cast)


def _of_operand(code: str, facts: dict[str, Fact]) -> Fact:
    cast, inner = split_cast(code)
    return _of_cast(cast, _of_operand(inner, facts)) if cast else facts.get(code, Fact())


def _of_line(line: Line, facts: dict[str, Fact]) -> Fact:
    parts = [_of_operand(operand, facts) for operand in line.operands]
    if line.template == COPY:
        return parts[0]
    # A query of the visited set names its cursor in the template.
    queries = "state[" in line.template
    sources = functools.reduce(operator.or_, [part.sources for part in parts], PARENT if queries else 0)
    fact = Fact(sources, sources != BOTH)
    if line.template in CHOICES:
        # A test that neither parent nor target has a say in takes the same branch for all.
        test, if_true, if_false = parts
        return fact._replace(additive=fact.additive or (not test.sources and if_true.additive and if_false.additive))
    if line.template in SUMS or (line.template == PRODUCT and not (parts[0].sources and parts[1].sources)):
        left, right = parts
        return Fact(fact.sources, fact.additive or (left.additive and right.additive), left.real or right.real)
    return fact


def _run(body: Body, facts: dict[str, Fact]) -> list[Fact]:
    for line in body.lines:
        fact = _of_line(line, facts)
        facts[line.name] = _of_cast(line.cast, fact) if line.cast else fact
    return [_of_operand(result, facts) for result in body.results]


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
