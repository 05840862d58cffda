"""The tensor engine: the paper's loop in eager torch, on any device, for any hook.

The host must wait for the device whenever it needs a number, such as how many rows a mask holds. So steps mask rows
rather than drop them, unless dropping spares much work, and a layer waits at most eight times.
"""

from dpframe.engines.tensor.engine import TensorEngine

__all__ = ["TensorEngine"]
