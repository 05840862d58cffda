"""Random numbers within a kernel, by Steele, Lea and Flood's SplitMix64. Each call of a kernel has its own stream."""

import math
from typing import Any

import numpy as np

from dpframe.native.intrinsics import generator


def seed(value: int) -> None:
    generator().state = value


def _bits() -> Any:
    generator().state += np.uint64(0x9E3779B97F4A7C15)
    mixed = generator().state
    mixed = (mixed ^ mixed >> 30) * np.uint64(0xBF58476D1CE4E5B9)
    return (mixed ^ mixed >> 27) * np.uint64(0x94D049BB133111EB)


def uniform() -> float:
    return int(_bits() >> 11) * 2.0**-53


def below(count: int) -> int:
    return int(uniform() * count)


def exponential() -> float:
    return -math.log(1 - uniform())


def normal() -> float:
    return math.sqrt(2 * exponential()) * math.cos(2 * math.pi * uniform())
