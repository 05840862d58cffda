"""The memory that the kernels of local search work in."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from dpframe.model.instance import Array

CACHE_LINE = 64


def records(fields: Mapping[str, Any], count: int) -> Array:
    """They share no cache line with anything else, which another thread might use."""
    dtype = np.dtype([(name, np.int64 if kind is int else kind) for name, kind in fields.items()])
    margin = math.ceil(2 * CACHE_LINE / dtype.itemsize)
    return np.zeros(count + 2 * margin, dtype)[margin:-margin]
