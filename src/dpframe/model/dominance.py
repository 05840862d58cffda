"""The declaration of a dominance rule."""

from collections.abc import Iterable

import attrs


def _names(value: str | Iterable[str]) -> tuple[str, ...]:
    return (value,) if isinstance(value, str) else tuple(value)


@attrs.frozen(kw_only=True)
class Pareto:
    """Among partial solutions at the same node with the same visited set, one dominates another if it matches it on
    every ``equal`` variable and is at least as good on every ``lower`` and ``higher`` variable.

    With ``same_node=False``, the node does not matter, as in scheduling, where it is only the last operation placed.
    """

    lower: tuple[str, ...] = attrs.field(default=("cost",), converter=_names)
    higher: tuple[str, ...] = attrs.field(default=(), converter=_names)
    equal: tuple[str, ...] = attrs.field(default=(), converter=_names)
    same_node: bool = attrs.field(default=True, converter=bool)
