"""Follows how the tensors of a hook would change if one unknown grew from 0, such as a delay or a load.

It works by differentiating each operation as it runs, in tensor operations, so a hook that uses it still compiles.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from dpframe.model.data.arrays import tensors_in

HAIR = 1e-6
"""How far short of a strict limit the unknown stops."""


class Trend(NamedTuple):
    """A value grows by ``slope`` for each unit of the unknown, ``until`` that is so large. Either may be a tensor."""

    slope: Any = 0
    until: Any = math.inf

    def is_straight(self, slope: float | None = None) -> bool:
        """Whether it holds without end, and has this slope in every row if one is given."""
        return _is(self.until, math.inf) and (slope is None or _is(self.slope, slope))


STEADY, UNKNOWN = Trend(), Trend(0, 0)


def _is(value: Any, number: Any) -> bool:
    return not isinstance(value, Tensor) and not isinstance(number, Tensor) and bool(value == number)


def _where(condition: Any, one: Any, other: Any) -> Any:
    if _is(one, other):
        return one
    if not isinstance(condition, Tensor):
        return one if condition else other
    return torch.where(condition, one if isinstance(one, Tensor) else _spread(one, condition), other)


def _spread(value: Any, like: Tensor) -> Tensor:
    spread: Tensor = torch.zeros_like(like, dtype=torch.float64) + value
    return spread


def _least(*values: Any) -> Any:
    """Of plain numbers and tensors."""
    number = min((value for value in values if not isinstance(value, Tensor)), default=math.inf)
    if not (tensors := list(tensors_in(values))):
        return number
    least = functools.reduce(torch.minimum, tensors)
    return least if number == math.inf else least.clamp(max=number)


def _scaled(slope: Any, factor: Any) -> Any:
    return 0 if _is(slope, 0) else slope * (factor.double() if isinstance(factor, Tensor) else factor)


class _Term(NamedTuple):
    value: Any
    slope: Any = 0
    until: Any = math.inf


def _sum(sign: int, a: _Term, b: _Term) -> Trend:
    return Trend(a.slope + sign * b.slope, _least(a.until, b.until))


def _product(a: _Term, b: _Term) -> Trend:
    a, b = (b, a) if Trend(*a[1:]).is_straight(0) else (a, b)
    if Trend(*b[1:]).is_straight(0):
        return Trend(_scaled(a.slope, b.value), _where(b.value == 0, math.inf, a.until))
    if _is(a.slope, 0) or _is(b.slope, 0):
        return Trend(_scaled(a.slope, b.value) + _scaled(b.slope, a.value), _least(a.until, b.until))
    return UNKNOWN


def _quotient(a: _Term, b: _Term) -> Trend:
    divisor = b.value.double() if isinstance(b.value, Tensor) else b.value
    return Trend(a.slope / divisor, _least(a.until, b.until)) if _is(b.slope, 0) else UNKNOWN


def _remainder(a: _Term, b: _Term) -> Trend:
    if not (_is(a.slope, 1) and _is(b.slope, 0)):
        return UNKNOWN
    return Trend(1, _least(a.until, b.until, (b.value - a.value % b.value - HAIR).relu()))


def _at_most(a: _Term, b: _Term, hair: float = 0) -> Trend:
    """Of ``a <= b``, or with a ``hair`` of ``a < b``, and so of the opposite too."""
    if _is(slope := a.slope - b.slope, 0):
        return Trend(0, _least(a.until, b.until))
    holds, room = a.value < b.value if hair else a.value <= b.value, (b.value - a.value) / slope
    rising, falling = _where(slope > 0, room - hair, math.inf), _where(slope < 0, room - (HAIR - hair), math.inf)
    return Trend(0, _least(a.until, b.until, _spread(_where(holds, rising, falling), holds).relu()))


def _choice(condition: _Term, a: _Term, b: _Term) -> Trend:
    slope, until = _where(condition.value, a.slope, b.slope), _where(condition.value, a.until, b.until)
    return Trend(slope, _least(condition.until, until))


def _extreme(a: _Term, b: _Term, *, lower: bool) -> Trend:
    first = _Term(a.value <= b.value, *_at_most(a, b))
    return _choice(first, a, b) if lower else _choice(first, b, a)


def _clamped(a: _Term, min: _Term | None = None, max: _Term | None = None) -> Trend:
    if min is not None and min.value is not None:
        a = _Term(a.value.clamp(min=min.value), *_extreme(a, min, lower=False))
    return Trend(*a[1:]) if max is None or max.value is None else _extreme(a, max, lower=True)


def _connective(decisive: bool, a: _Term, b: _Term) -> Trend:
    """One operand with the ``decisive`` value settles it, for as long as that keeps the value."""
    (first, one), (second, other) = ((each.value == decisive, each.until) for each in (a, b))
    longer = _where(one >= other, one, other)
    return Trend(0, _where(first, _where(second, longer, one), _where(second, other, _least(one, other))))


_BY_NAMES: dict[str, Callable[..., Trend]] = {
    "add radd iadd": functools.partial(_sum, 1),
    "sub isub subtract": functools.partial(_sum, -1),
    "rsub": lambda a, b: _sum(-1, b, a),
    "neg": lambda a: Trend(-a.slope, a.until),
    "mul rmul imul multiply": _product,
    "div truediv idiv itruediv divide": _quotient,
    "mod remainder": _remainder,
    "le gt": _at_most,
    "lt ge": functools.partial(_at_most, hair=HAIR),
    "where": _choice,
    "minimum": functools.partial(_extreme, lower=True),
    "maximum": functools.partial(_extreme, lower=False),
    "clamp clip clamp_min": _clamped,
    "clamp_max": functools.partial(_extreme, lower=True),
    "relu": lambda a: _clamped(a, _Term(0)),
    "and rand iand logical_and": functools.partial(_connective, False),
    "or ror ior logical_or": functools.partial(_connective, True),
    "invert logical_not": lambda a: Trend(*a[1:]),
}
_RULES = {name: rule for names, rule in _BY_NAMES.items() for name in names.split()}
_CASTS = {"clone", "contiguous", "double", "float", "to", "type_as"}
_LINEAR = {"getitem", "sum", "squeeze", "unsqueeze", "view", "reshape", "expand"}


class Trends(TorchFunctionMode):
    """Within it, whatever is made of a marked tensor gets a trend."""

    def __init__(self) -> None:
        super().__init__()
        self._trends: dict[int, tuple[Trend, Tensor]] = {}
        """It holds each tensor, so that no other gets its id."""

    def mark(self, tensor: Tensor, trend: Trend) -> Tensor:
        """Returns a copy with this trend."""
        copy = tensor.clone()
        self._trends[id(copy)] = trend, copy
        return copy

    def of(self, value: Any) -> Trend:
        return self._trends.get(id(value), (STEADY,))[0]

    def moves(self, *values: Any) -> bool:
        return any(id(each) in self._trends and not self.of(each).is_straight(0) for each in tensors_in(values))

    def unchanged_until(self, *values: Any) -> Any:
        """For values with one number a row."""
        trends = map(self.of, values)
        return _least(*(_where(trend.slope == 0, trend.until, 0) for trend in trends))

    def __torch_function__(
        self, func: Any, types: Any, args: Sequence[Any] = (), kwargs: dict[str, Any] | None = None
    ) -> Any:
        if not any(id(each) in self._trends for each in tensors_in([*args, *(kwargs or {}).values()])):
            return func(*args, **kwargs or {})
        name, given, kwargs = func.__name__.strip("_"), list(args), kwargs or {}
        if name.endswith("_like") or name.startswith("new_"):
            given = given[1:]
        elif name in _CASTS or name.endswith("_as"):
            given = given[:1]
        elif func is Tensor.where:
            given[:2] = given[1::-1]
        if not self.moves(given, *kwargs.values()):
            return func(*args, **kwargs)
        # An operation in place would change what the rule needs to see.
        trend = self._by_rule(name, given, kwargs)
        result = func(*args, **kwargs)
        changed = [args[0]] if name == "setitem" else list(tensors_in(result))
        for tensor in changed:
            self._trends[id(tensor)] = trend or self._by_shape(name, func, given, kwargs, tensor), tensor
        if args and changed and changed[0] is args[0] and name not in _CASTS and (base := args[0]._base) is not None:
            self._trends[id(base)] = UNKNOWN, base
        return result

    def _by_rule(self, name: str, given: list[Any], kwargs: dict[str, Any]) -> Trend | None:
        if any(self.of(tensor) is UNKNOWN for tensor in tensors_in([given, *kwargs.values()])):
            return UNKNOWN
        if name not in _RULES or kwargs.keys() - {"min", "max"} or (name == "where" and len(given) < 3):
            return None
        terms = {key: _Term(value, *self.of(value)) for key, value in kwargs.items()}
        return _RULES[name](*(_Term(value, *self.of(value)) for value in given), **terms)

    def _by_shape(self, name: str, func: Any, given: list[Any], kwargs: dict[str, Any], result: Tensor) -> Trend:
        """Any operation keeps its value while its operands do."""
        moving = [tensor for tensor in tensors_in([given, *kwargs.values()]) if self.moves(tensor)]
        if name in _CASTS and result.is_floating_point():
            return self.of(given[0])
        slope: Any = 0
        if name in _LINEAR and len(moving) == 1 and moving[0] is given[0]:
            slope = self.of(given[0]).slope
            if isinstance(slope, Tensor) or (slope and name == "sum"):
                slope = func(_spread(slope, given[0]), *given[1:], **kwargs)
        elif name == "setitem" or not all(_is(self.of(tensor).slope, 0) for tensor in moving):
            return UNKNOWN
        untils = [_spread(self.of(each).until, each) for each in moving if not self.of(each).is_straight()]
        rows = [until.flatten(1).amin(dim=1) if until.ndim > 1 else until for until in untils]
        if name in ("all", "any") and result.ndim == 1 and given[0].ndim == 2:
            decisive = name == "any"
            return Trend(0, _where(result == decisive, untils[0].where(given[0] == decisive, 0).amax(dim=1), rows[0]))
        return Trend(slope, _least(*(until[(..., *[None] * (result.ndim - 1))] for until in rows)))
