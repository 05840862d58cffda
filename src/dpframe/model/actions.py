"""The one module that knows how a move is packed into an integer, an *action*.

An action is a node and a *way* to reach it. The way holds the kind of move, and whether it begins a route. Within a
pass, an entry of the part takes the place of the node, and the action is called a *choice*.

Each function takes numbers, arrays or tensors, and kernels may call it too.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

DIRECT, VIA_DEPOT = 0, 1
"""The ways of the first two kinds. With these alone, actions are the paper's 2n, and fit 16 bits."""
CLOSING = 0
"""The action that ends a solution."""
MOST_KINDS, MOST_NODES = 100_000, 1 << 17

_KIND_SHIFT = 18
_NODE_BITS = (1 << _KIND_SHIFT) - 2


def way_for(kind: int, begins_route: bool) -> int:
    """Kind 0 begins no route."""
    return (kind - begins_route) << _KIND_SHIFT | begins_route


def action_type(ways: Iterable[int]) -> Any:
    """The dtype of actions. Up to 8,192 kinds, it is the narrower one."""
    return np.int32 if max(ways) < 2**31 else np.int64


def action_to(node: Any, way: Any) -> Any:
    return node << 1 | way


def node_of(action: Any) -> Any:
    return (action & _NODE_BITS) >> 1


def way_of(action: Any) -> Any:
    return action & ~_NODE_BITS


def begins(action: Any) -> Any:
    """Whether an action, or a way, begins a route."""
    return action & 1 != 0


def kind_of(action: Any) -> Any:
    return (action >> _KIND_SHIFT) + (action & 1)
