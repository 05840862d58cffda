"""Counts what the hooks ask of torch, so that passes under a costly policy are paced by what they take."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch.overrides import TorchFunctionMode

from dpframe.model.data.arrays import tensors_in
from dpframe.model.hooks import Model, where_feasible
from dpframe.tracing.operations import TO_PYTHON

ELEMENT, PRODUCT = 0.15, 0.015
"""Nanoseconds for each element of a result, and for each product within a product of matrices."""
ELSEWHERE = 500.0
"""Nanoseconds for each element that is handed to Python or NumPy. What happens to it there is unknown."""


class _Meter(TorchFunctionMode):
    nanoseconds = 0.0

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Sequence[Any] = (), kwargs: dict[str, Any] | None = None
    ) -> Any:
        result, name = func(*args, **kwargs or {}), func.__name__.strip("_")
        made, first = sum(tensor.numel() for tensor in tensors_in(result)), next(tensors_in(args), None)
        self.nanoseconds += ELEMENT * made
        if first is not None and name in ("linear", "matmul", "mm", "bmm"):
            self.nanoseconds += PRODUCT * made * first.shape[-1]
        elif first is not None and name in TO_PYTHON:
            self.nanoseconds += ELSEWHERE * first.numel()
        return result


@torch.no_grad()
def hooks_time(model: Model) -> float:
    """The nanoseconds that the hooks and the policy take for a move: the difference that one more row makes."""

    def metered(rows: int) -> float:
        values, (node, visited), (_, move) = model.start(rows), model.origin(rows), model.example(rows)
        meter = _Meter()
        with meter:
            feasible, after = model.advance(values, node, visited, move)
            node = move.to.where(feasible, node)
            model.estimate(where_feasible(feasible, after, values), node, visited.plus(node))
        return meter.nanoseconds

    return max(metered(3) - metered(2), 0.0)
