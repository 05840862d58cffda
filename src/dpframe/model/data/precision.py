"""What floats stand for: the numbers behind narrow ones, and the room that a sum needs for its rounding."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dpframe.model.data.instance import Array

SAMPLE, CHUNK = 1024, 1 << 16
DENOMINATORS = 100_000
"""The largest that is tried. A few values would fit one by chance much sooner."""

Reading = Callable[[Array], Array]


def add_exactly(total: tuple[Any, Any], term: Any) -> tuple[Any, Any]:
    """``total`` is a sum and its rounding error, so that a huge term can come and go without loss."""
    rounded = total[0] + term
    taken = rounded - total[0]
    return rounded, total[1] + ((total[0] - (rounded - taken)) + (term - taken))


def leeway(limit: float, *, checking: bool = False) -> float:
    """By how much a sum may pass ``limit`` through rounding alone: in the hooks, or a little more in a check.

    It is always less than 1, so that whole numbers compare exactly."""
    size = abs(limit)
    if checking:
        return min(1e-10 * size, 4e-6 + 16e-15 * size, 0.5)
    return min(1e-12 * size, 1e-6 + 4e-15 * size, 0.125)


def on_host(values: Any) -> Array:
    """As a NumPy array, with the same values. NumPy has no bfloat16, which float32 holds. Readers use this too, so it
    must not import torch."""
    narrow = str(getattr(values, "dtype", "")).endswith("bfloat16")
    if hasattr(values, "detach"):
        values = (values.float() if narrow else values).numpy(force=True)
    return np.asarray(values, np.float32 if narrow else None)


def restore(values: Array, epsilon: float) -> bool:
    """Turn float64 copies of narrow floats, in place, into the short decimals or the fractions with one denominator
    that they were rounded from. Returns whether they are such, or whole. ``epsilon`` is that of the narrow type."""
    flat = values.reshape(-1)
    sample = flat if len(flat) <= 16 * SAMPLE else flat[np.random.default_rng(0).integers(len(flat), size=16 * SAMPLE)]
    sample = np.unique(sample[np.isfinite(sample) & (sample != np.rint(sample))])
    if not len(sample):
        return True
    sample = sample[:: 1 + len(sample) // SAMPLE]
    reading = _as_decimals(sample, epsilon) or _as_fractions(sample, epsilon)
    if reading is None:
        return False
    for start in range(0, len(flat), CHUNK):
        chunk = flat[start : start + CHUNK]
        broken = np.flatnonzero(np.isfinite(chunk) & (chunk != np.rint(chunk)))
        given, meant = chunk[broken], reading(chunk[broken])
        chunk[broken] = np.where(np.abs(meant - given) <= _error(given, epsilon), meant, given)
    return True


def _error(values: Array, epsilon: float) -> Array:
    """One rounding. Float32 has the digits to allow for one more, as in a product with 0.02."""
    spacing = np.ldexp(epsilon, np.frexp(values)[1] - 1)
    return np.asarray(spacing * (1.5 if epsilon < 1e-6 else 0.5))


def _as_decimals(sample: Array, epsilon: float) -> Reading | None:
    digits = math.floor(-math.log10(epsilon))

    def reading(values: Array) -> Array:
        scale = 10.0 ** (digits - 1 - np.floor(np.log10(np.abs(values)))).clip(0, 22)
        return np.asarray(np.rint(values * scale) / scale)

    return reading if (np.abs(reading(sample) - sample) <= _error(sample, epsilon)).all() else None


def _as_fractions(sample: Array, epsilon: float) -> Reading | None:
    errors = _error(sample, epsilon)
    # Beyond this, the fractions lie so close together that any value is near one.
    most = min(0.5 / errors.max(), DENOMINATORS if len(sample) > 3 else DENOMINATORS // 25)
    denominators = np.arange(2, int(most) + 1)
    for value, error in zip(sample, errors, strict=True):
        denominators = denominators[np.abs(np.rint(value * denominators) / denominators - value) <= error]
        if not len(denominators):
            return None
    return lambda values: np.rint(values * denominators[0]) / denominators[0]
