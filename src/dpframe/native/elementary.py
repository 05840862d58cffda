"""Functions of a float without branches or calls of the C library, so that loops over them use vector instructions.

They err by about 1e-14, relative to the greater of 1 and the result.
"""

import math
from typing import Any

import numpy as np

from dpframe.native.intrinsics import as_bits, as_float, choose

LEAST, MOST = -708.0, 709.0
"""Beyond these, ``exp`` gives 0 and infinity."""
LOG_2 = math.log(2)
ROUNDER = 1.5 * 2.0**52
"""Adding this rounds to a whole number, which is then in the lowest bits."""
EXPM1_SERIES = tuple(1 / math.factorial(power) for power in range(12, 0, -1))
ATANH_SERIES = tuple(1 / power for power in range(27, 0, -2))
# Interpolates erfc(z) exp(z^2) for z from 0 to 6, at the Chebyshev points of (2 z - 3) / (z + 3).
SCALED_ERFC = (
    *(-2.526772254403678e-11, 7.610303062061359e-10, 1.070935706433096e-09, -1.4184599926673452e-08),
    *(-3.513284323884505e-08, 2.2732315066317327e-07, 8.120474179972578e-07, -4.5325079745476616e-06),
    *(-1.5153899697626276e-05, 0.0001271641744932146, 7.012533593805818e-05, -0.003956151633366763),
    *(0.023308261230129784, -0.08162684513420146, 0.20143885681933346, -0.3681515648982576, 0.3215854164543168),
)


def _reduced(x: float) -> tuple[float, Any]:
    """A power of two p and a small q, such that exp(x) = p (1 + q)."""
    x = min(max(x, LEAST), MOST)
    rounded = x * (1 / LOG_2) + ROUNDER
    rest = x - (rounded - ROUNDER) * LOG_2
    return as_float(((as_bits(rounded) + 1023) & 2047) << 52), rest * np.polyval(EXPM1_SERIES, rest)


def exp(x: float) -> Any:
    power, rest = _reduced(x)
    return choose(x < LEAST, 0.0, choose(x > MOST, math.inf, power + power * rest))


def expm1(x: float) -> Any:
    power, rest = _reduced(x)
    return choose(x > MOST, math.inf, (power - 1) + power * rest)


def tanh(x: float) -> Any:
    grown = expm1(2 * min(x, 20.0))
    return grown / (grown + 2)


def softplus(x: float) -> Any:
    """It uses that log(1 + y) = 2 atanh(y / (2 + y))."""
    small = exp(-abs(x))
    ratio = small / (2 + small)
    return max(x, 0.0) + 2 * ratio * np.polyval(ATANH_SERIES, ratio * ratio)


def normal_cdf(x: float) -> Any:
    z = min(abs(x) * math.sqrt(0.5), 6.0)
    tail = 0.5 * exp(-0.5 * x * x) * np.polyval(SCALED_ERFC, (2 * z - 3) / (z + 3))
    return choose(x < 0, tail, 1 - tail)
