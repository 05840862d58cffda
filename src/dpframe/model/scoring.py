"""The interface of a scoring policy."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
from torch import Tensor

from dpframe.model.arrays import as_numbers
from dpframe.model.instance import Array
from dpframe.model.state import Move, State


@attrs.frozen(eq=False, kw_only=True)
class Score:
    """How to rank the partial solutions of one problem. The beam keeps those with the lowest

        cost * (cost so far) - heat * (heat so far) - potential * (heat potential)
        + (sum of prices over unvisited nodes) + estimate(state)

    ``estimate`` and ``update`` are written like ``feasible_actions``, and compiled with it.
    """

    cost: float = 0.0
    heat: float = 0.0
    potential: float = 0.0
    prices: Array | None = attrs.field(default=None, converter=as_numbers)
    priority: Array | None = attrs.field(default=None, converter=as_numbers)
    """What to add to the prices, in growing multiples, while passes find no solution: high for nodes to serve early."""
    estimate: Callable[[State], Tensor] | None = None
    variables: Mapping[str, float | Sequence[float] | Tensor] = attrs.field(factory=dict)
    """State of the policy's own, as initial values. An ``int`` declares int64, a ``float`` float64, and a
    list or a 1-D tensor a vector."""
    update: Callable[[State, Move], Mapping[str, Tensor]] | None = None
    """The policy's variables after a move, from the state before it."""
    depot_heat: float | None = None
    """If set, a move via the depot earns this multiple of the sum of its two edges' heat, in place of the paper's
    tenth of their product."""
    reheat: Callable[[Array], Array] | None = None
    """Makes the (n, n) heatmap that this policy uses from the provider's, which it may overwrite."""
    inherit: bool = False
    """Whether a partial solution takes over the best score among those that it dominates."""
    depot_potential: bool = True
    """Whether the depot's edges count towards the potential of unvisited nodes. In the paper's code they do not."""
    balance: bool = False
    """Whether heat from a ``calibrated`` provider is first made like that of the paper's class-balanced training."""


Policy = Callable[[Any], Score]
"""A function from a problem to its ``Score``."""

Provider = Callable[[Any], Array]
"""A function from a problem to its (n, n) heatmap. It may have ``automatic = True`` to be tried by default,
``calibrated = True`` if its heat is a probability, and a method ``with_checkpoint(path)`` that returns a provider."""


def policy_name(policy: Policy) -> str:
    return str(getattr(policy, "name", None) or getattr(policy, "__name__", type(policy).__name__))
