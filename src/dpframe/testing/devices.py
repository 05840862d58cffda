"""Finds, on a machine without a GPU, the tensors that would stay behind on the CPU."""

from collections.abc import Callable, Sequence
from typing import Any

from torch import Tensor, dtype
from torch.overrides import TorchFunctionMode

from dpframe.errors import PluginError
from dpframe.model.data.arrays import tensors_in

MOVES = ("to", "type_as", "cuda")


class DeviceWatch(TorchFunctionMode):
    """A tensor made without ``device=`` is a stray, and so is what is computed from strays alone. It may be moved, or
    serve as an index or a single number, but may not meet the problem's tensors in any other way."""

    def __init__(self, plugin: str, placed: Sequence[object]) -> None:
        super().__init__()
        self._plugin = plugin
        # Holding a tensor keeps its id from being reused.
        self._placed = {id(tensor): tensor for tensor in tensors_in(placed)}
        self._strays: dict[int, tuple[Tensor, str]] = {}

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Sequence[Any] = (), kwargs: dict[str, Any] | None = None
    ) -> Any:
        kwargs = kwargs or {}
        result, inputs = func(*args, **kwargs), list(tensors_in([*args, *kwargs.values()]))
        strays = [self._strays[id(tensor)] for tensor in inputs if id(tensor) in self._strays]
        placed = any(id(tensor) in self._placed for tensor in inputs)
        moved = func.__name__ in MOVES and not any(isinstance(value, dtype) for value in (*args, *kwargs.values()))
        moved |= kwargs.get("device") is not None
        indexed = func.__name__ in ("__getitem__", "__setitem__") and id(args[0]) in self._placed
        makers = [maker for stray, maker in strays if stray.ndim]
        if makers and placed and not moved and not indexed:
            raise PluginError(
                f"plugin {self._plugin}: expected tensors on the problem's device, got one from torch.{makers[0]} "
                f"without device= in {func.__name__.strip('_')}, which fails on a GPU; pass device=self.distance.device"
            )
        for tensor in tensors_in(result):
            if placed or moved:
                self._placed[id(tensor)] = tensor
                self._strays.pop(id(tensor), None)
            elif strays or not inputs:
                self._strays[id(tensor)] = tensor, strays[0][1] if strays else func.__name__
        return result
