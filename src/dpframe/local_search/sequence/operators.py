"""Draws changes to a sequence. In each, two blocks trade places, and either may be empty or reversed."""

from typing import Any, NamedTuple

from dpframe.local_search.sequence.ordering import Ordering
from dpframe.model.actions import node_of
from dpframe.native.random import below, uniform

SHIFT, SWAP, REVERSE, EXCHANGE, REPLACE, CHANGE_WAY = range(6)
"""Move a short block; swap two; reverse a block; swap two adjacent blocks of any length; drop, add or replace a stop or
a marker; reach a stop by another kind of move."""
NEIGHBOURS = 20
FLIPS = 0.3


class Change(NamedTuple):
    """The block from ``start`` up to ``middle`` and that from ``second`` up to ``rest`` trade places."""

    start: int
    middle: int
    second: int
    rest: int
    flips_first: bool
    flips_second: bool


def is_valid(change: Change, end: int) -> bool:
    """The closing move, at ``end``, is in neither block."""
    ordered = 0 < change.start <= change.middle <= change.second <= change.rest
    return ordered and (change.rest <= end or change.middle <= end < change.second)


def pieces_of(change: Change, end: int) -> Any:
    """What follows ``start`` after the change, up to the closing move: four times (first position, count, sign)."""
    start, middle, second, rest, flips_first, flips_second = change
    served = second <= end
    return (
        (rest - 1 if flips_second else second, rest - second, -1 if flips_second else 1),
        (middle, min(second, end + 1) - middle, 1),
        (middle - 1 if flips_first else start, middle - start if served else 0, -1 if flips_first else 1),
        (rest, end + 1 - rest if served else 0, 1),
    )


def _nothing() -> Change:
    return Change(0, 0, 0, 0, False, False)


def _swap(one: int, count: int, other: int, other_count: int) -> Change:
    if one < other:
        return Change(one, one + count, other, other + other_count, False, False)
    return Change(other, other + other_count, one, one + count, False, False)


def _shift(first: int, count: int, to: int, flips: bool) -> Change:
    """Move a block to before the position ``to``."""
    if to < first:
        return Change(to, first, first, first + count, False, flips)
    return Change(first, first + count, first + count, to, flips, False) if to > first + count else _nothing()


def _block_length() -> int:
    """Mostly 1, and at most 10."""
    return 1 + int(1 / (0.1 + uniform()) - 0.5) * below(2)


def partner(ordering: Ordering, origin: int, near: bool, reach: float) -> int:
    """The position of a node to follow the one at ``origin``: of a neighbour, or else any up to ``reach`` away."""
    if near:
        rank = int(min(NEIGHBOURS, ordering.near.shape[1]) * uniform() * uniform())
        return int(ordering.position[ordering.near[node_of(ordering.order[origin]), rank]])
    distance = 1 + int(reach * uniform())
    return origin + 1 + distance if below(2) else origin - distance


def any_reach(ordering: Ordering) -> float:
    """Short changes are cheap and often gain, so they come far more often than long ones."""
    share = uniform()
    return float(2 + ordering.tally.end * share * share * share)


def draw(ordering: Ordering, operator: int, near: bool, origin: int, reach: float) -> Change:
    """A change that gives the node at ``origin`` another successor. It may not be valid."""
    end, target = ordering.tally.end, partner(ordering, origin, near, reach)
    if operator == CHANGE_WAY:
        return _swap(origin, 1, origin, 0)
    if operator == REPLACE:
        length = len(ordering.order)
        target = target if near and end < target < length else end + 1 + below(length - end)
        adds = target < length and uniform() < 0.7
        return _swap(origin + 1, below(2) if adds else 1, target, int(adds))
    if not 0 < target <= end or target == origin + 1:
        return _nothing()
    if operator == REVERSE:
        side = below(2)
        low, high = min(origin, target) + side, max(origin, target) + side
        return Change(low, high, high, high, True, False)
    if operator == EXCHANGE:
        third = min(partner(ordering, target - 1, near, reach), end)
        low, high = min(origin + 1, target, third), max(origin + 1, target, third)
        middle = origin + 1 + target + third - low - high
        return _swap(low, middle - low, middle, high - middle) if low < middle < high else _nothing()
    # Either the target's block comes to the origin, or the origin's goes to the target.
    count, comes, flips = _block_length(), below(2), uniform() < FLIPS
    if operator == SWAP:
        other = _block_length()
        first, second = (origin + 1, target) if comes else (origin + 1 - count, target - other)
        return _swap(first, count, second, other) if max(first + count, second + other) <= end else _nothing()
    if comes:
        first, to = target + 1 - count if flips else target, origin + 1
    else:
        first, to = origin if flips else origin + 1 - count, target
    return _shift(first, count, to, flips)
