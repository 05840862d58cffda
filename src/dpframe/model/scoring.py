"""The interface of a scoring policy."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from torch import Tensor

from dpframe.errors import BadArgument
from dpframe.model.data.arrays import as_numbers
from dpframe.model.data.instance import Array
from dpframe.model.data.precision import on_host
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
    correctable: bool = False
    """Whether a provider's ``Corrections`` apply. They are learned for the problem's own policy."""


def _reals(values: Any) -> Array:
    return np.asarray(on_host(values), np.float64)


def _nodes(values: Any) -> Array:
    """-1 for a number that is not whole."""
    numbers = _reals(values)
    return np.where((numbers == np.rint(numbers)) & (np.abs(numbers) < 2**31), numbers, -1).astype(np.int64)


@attrs.frozen(eq=False, kw_only=True)
class Corrections:
    """What a provider adds to a ``correctable`` score in passes over the whole instance. Repeated arcs add up."""

    prices: Array = attrs.field(converter=_reals)
    """(n,)."""
    origins: Array = attrs.field(converter=_nodes)
    targets: Array = attrs.field(converter=_nodes)
    """(m,): some arcs."""
    heat: Array = attrs.field(converter=_reals)
    """(m,): added to what a move along the arc earns, and not to the potential."""
    potential: Array = attrs.field(converter=_reals)
    """(m,): the logarithm, at most 1, of a factor on the potential lost while just one of its ends is visited."""

    def __attrs_post_init__(self) -> None:
        shapes = [values.shape for values in (self.origins, self.targets, self.heat, self.potential)]
        if self.prices.ndim != 1 or len(set(shapes)) > 1 or self.heat.ndim != 1:
            raise BadArgument(
                f"expected a list of prices and four lists of one length, got {self.prices.shape, *shapes}"
            )
        if not all((np.abs(values) < 1e30).all() for values in (self.prices, self.heat, self.potential)):
            raise BadArgument("expected finite corrections, got NaN or inf")
        if not all(((nodes >= 0) & (nodes < len(self.prices))).all() for nodes in (self.origins, self.targets)):
            raise BadArgument(f"expected the corrections' arcs to join nodes from 0 to {len(self.prices) - 1}")


Policy = Callable[[Any], Score]
"""A function from a problem to its ``Score``."""

Provider = Callable[[Any], Array]
"""A function from a problem to its (n, n) heatmap. It may have ``automatic = True`` to be tried by default,
``calibrated = True`` if its heat is a probability, a method ``with_checkpoint(path)`` that returns a provider, and a
method ``with_corrections(problem)`` that returns the heatmap and its ``Corrections`` or None."""


def policy_name(policy: Policy) -> str:
    return str(getattr(policy, "name", None) or getattr(policy, "__name__", type(policy).__name__))
