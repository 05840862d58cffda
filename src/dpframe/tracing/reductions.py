"""Operations along a dimension of a row's values, unrolled."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from dpframe.tracing import loops
from dpframe.tracing.operations import REDUCTIONS, Unsupported
from dpframe.tracing.transcript import Cell, Cells, Transcript, cells_of


def reduce(transcript: Transcript, name: str, source: Tensor, dim: Any, result: Any) -> Any:
    """Record one of ``REDUCTIONS``. ``result`` is torch's: the values, their places, or both."""
    values, places = result if isinstance(result, tuple) else (None, result) if "arg" in name else (result, None)
    dtype = source.dtype if values is None else values.dtype
    if dim is None or not source.numel():
        raise Unsupported("across rows" if dim is None else "on no values")
    axes = np.atleast_1d(dim).tolist()
    along_floats = axes in ([-1], [source.ndim - 1]) and source.is_floating_point() and dtype.is_floating_point
    if name in ("sum", "amax") and along_floats and loops.is_looped(transcript, source):
        return transcript.write(result, loops.reduced(transcript, name, source, dtype).reshape(result.shape))
    cells = np.moveaxis(transcript.read(source, dtype), axes, range(len(axes)))
    entries = list(cells.reshape(-1, 1, *cells.shape[len(axes) :]))
    if name in ("all", "any"):
        entries[0] = transcript.each("{0} != 0", dtype, entries[0])
    running = list(itertools.accumulate(entries, lambda *pair: transcript.each(REDUCTIONS[name], dtype, *pair)))

    def write(tensor: Tensor, stages: list[Cells]) -> None:
        whole = np.moveaxis(np.concatenate(stages), 0, axes[0]) if name.startswith("cum") else stages[-1]
        transcript.write(tensor, whole.reshape(tensor.shape))

    if values is not None:
        write(values, running)
    if places is not None:
        # Among equals, torch names the first, but the last in a running maximum.
        beats = (">" if "max" in name else "<") + ("=" if name.startswith("cum") else "")
        best = [np.broadcast_to(cells_of([Cell("np.int64(0)")], ()), entries[0].shape)]
        for place, (entry, so_far) in enumerate(zip(entries[1:], running, strict=False), 1):
            template = f"choose({{0}} {beats} {{1}}, np.int64({place}), {{2}})"
            best.append(transcript.each(template, torch.int64, entry, so_far, best[-1]))
        write(places, best)
    return result


def _mean(values: Tensor, dim: Any = None, keepdim: bool = False) -> Tensor:
    total = values.sum(dim, keepdim)
    return total / (values.numel() // total.numel())


def _variance(
    values: Tensor, dim: Any = None, unbiased: bool = True, keepdim: bool = False, correction: float | None = None
) -> Tensor:
    total = (values - values.mean(dim, keepdim=True)).square().sum(dim, keepdim)
    return total / (values.numel() // total.numel() - (unbiased if correction is None else correction))


def _logsumexp(values: Tensor, dim: Any, keepdim: bool = False) -> Tensor:
    top = values.amax(dim, keepdim=True)
    top = top.masked_fill(top.isinf(), 0)
    total = (values - top).exp().sum(dim, keepdim=True).log() + top
    return total if keepdim else total.squeeze(dim)


def _matmul(left: Tensor, right: Tensor) -> Tensor:
    if right.ndim > 2:
        raise Unsupported("on batches of matrices")
    products, dim = (left * right, -1) if right.ndim == 1 else (left[..., None] * right, -2)
    return products.sum(dim, dtype=left.dtype)


def _one_hot(index: Tensor, num_classes: int = -1) -> Tensor:
    if num_classes < 0:
        raise Unsupported("without num_classes")
    return index.new_zeros(*index.shape, num_classes).scatter(-1, index[..., None], 1)


def _diff(values: Tensor, *, dim: int = -1) -> Tensor:
    length = values.shape[dim] - 1
    if values.dtype == torch.bool:
        return values.narrow(dim, 1, length) ^ values.narrow(dim, 0, length)
    return values.narrow(dim, 1, length) - values.narrow(dim, 0, length)


def _linear(input: Tensor, weight: Tensor, bias: Tensor | None = None) -> Tensor:
    products = input @ weight if weight.ndim == 1 else (input[..., None, :] * weight).sum(-1)
    return products if bias is None else products + bias


def _softmax(input: Tensor, dim: int, dtype: torch.dtype | None = None, _stacklevel: int = 3) -> Tensor:
    powers = _below_top(input, dim, dtype).exp()
    return powers / powers.sum(dim, keepdim=True)


def _log_softmax(input: Tensor, dim: int, dtype: torch.dtype | None = None, _stacklevel: int = 3) -> Tensor:
    lowered = _below_top(input, dim, dtype)
    return lowered - lowered.exp().sum(dim, keepdim=True).log()


def _below_top(values: Tensor, dim: int, dtype: torch.dtype | None) -> Tensor:
    values = values.to(dtype or values.dtype)
    return values - values.amax(dim, keepdim=True)


def _scaled(values: Tensor, weight: Tensor | None, bias: Tensor | None) -> Tensor:
    values = values if weight is None else values * weight
    return values if bias is None else values + bias


def _rms_norm(input: Tensor, normalized_shape: Any, weight: Tensor | None = None, eps: float | None = None) -> Tensor:
    variance = input.square().mean(tuple(range(-len(normalized_shape), 0)), keepdim=True)
    return _scaled(input * (variance + (torch.finfo(input.dtype).eps if eps is None else eps)).rsqrt(), weight, None)


def _layer_norm(
    input: Tensor, normalized_shape: Any, weight: Tensor | None = None, bias: Tensor | None = None, eps: float = 1e-5
) -> Tensor:
    centred = input - input.mean(tuple(range(-len(normalized_shape), 0)), keepdim=True)
    return _scaled(_rms_norm(centred, normalized_shape, eps=eps), weight, bias)


def _batch_norm(
    input: Tensor,
    mean: Tensor,
    variance: Tensor,
    *,
    weight: Any,
    bias: Any,
    training: bool,
    momentum: float,
    eps: float,
) -> Tensor:
    if training or input.ndim != 2:
        raise Unsupported("in training mode" if training else "on more than a vector for each row")
    return _scaled((input - mean) * (variance + eps).rsqrt(), weight, bias)


def _prelu(input: Tensor, weight: Tensor) -> Tensor:
    return input.where(input > 0, input * weight.view(-1, *[1] * (input.ndim - 2)))


COMPOSITES: dict[str, Callable[..., Tensor]] = {
    "mean": _mean,
    "logsumexp": _logsumexp,
    "count_nonzero": lambda values, dim=None: (values != 0).sum(dim),
    "matmul": _matmul,
    "one_hot": _one_hot,
    "diff": _diff,
    "mm": lambda left, right: left @ right,
    "mv": lambda left, right: left @ right,
    "addmm": lambda bias, left, right: left @ right + bias,
    "var": _variance,
    "std": lambda *args, **kwargs: torch.var(*args, **kwargs).sqrt(),
    "glu": lambda values, dim=-1: values.chunk(2, dim)[0] * values.chunk(2, dim)[1].sigmoid(),
    "linear": _linear,
    "softmax": _softmax,
    "log_softmax": _log_softmax,
    "rms_norm": _rms_norm,
    "layer_norm": _layer_norm,
    "batch_norm": _batch_norm,
    "prelu": _prelu,
}
"""Operations that are recorded as simpler ones."""
