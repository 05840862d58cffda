"""The one module that knows how a move is packed into an integer, an *action*.

An action is a node and a *way* to reach it. The way holds the kind of move, and whether it begins a route. Within a
pass, an entry of the part takes the place of the node, and the action is called a *choice*.

Each function takes numbers, arrays or tensors, and kernels may call it too.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

DIRECT, VIA_DEPOT = 0, 1
"""The ways of the first two kinds. With these alone, actions are the paper's 2n, and fit 16 bits."""
CLOSING = 0
"""The action that ends a solution."""
MOST_KINDS = 256

_KIND_SHIFT = 23
_NODE_BITS = (1 << _KIND_SHIFT) - 2


def _also_in_kernels(function: Function) -> Function:
    return cast(Function, register_jitable(forceinline=True, _nrt=False)(function))


def way_for(kind: int, begins_route: bool) -> int:
    """Kind 0 begins no route."""
    return (kind - begins_route) << _KIND_SHIFT | begins_route


@_also_in_kernels
def action_to(node: Any, way: Any) -> Any:
    return node << 1 | way


@_also_in_kernels
def node_of(action: Any) -> Any:
    return (action & _NODE_BITS) >> 1


@_also_in_kernels
def way_of(action: Any) -> Any:
    return action & ~_NODE_BITS


@_also_in_kernels
def begins(action: Any) -> Any:
    """Whether an action, or a way, begins a route."""
    return action & 1 != 0


@_also_in_kernels
def kind_of(action: Any) -> Any:
    return (action >> _KIND_SHIFT) + (action & 1)
