"""What a sample of changes says about a sequence: the scale of its costs, and how far forecasts can be trusted."""

import math
from typing import NamedTuple

import numpy as np

from dpframe.local_search.context import Context
from dpframe.local_search.sequence.loop import Schedule
from dpframe.local_search.sequence.tasks import SequenceKernels
from dpframe.model.data.instance import Array

SAMPLES, NANOSECONDS = 100, 5e6
"""The most for each operator, and for each variable."""
MOST_COLUMNS = 4
SAFE, LEEWAY = 0.95, 0.5
"""A margin covers this share of the errors, less that share of the cost: a dear change may well seem dearer."""
WORTHWHILE = 0.25
"""The share of an operator's changes that forecasts must rule out to pay for themselves."""


class Calibration(NamedTuple):
    schedule: Schedule
    """With the variable to follow, and temperatures."""
    margins: Array
    nanoseconds: float


def calibrate(context: Context, tour: Array, operators: Array, rng: np.random.Generator) -> Calibration:
    """Forecasts follow the single variable, or none, with which they rule out most."""
    variables = enumerate(context.plain_model.dtypes.items())
    columns = [(column, dtype.is_floating_point) for column, (name, dtype) in variables if name.isidentifier()]
    kernels, choices, nanoseconds = context.kernels(SequenceKernels), [], 0.0
    seed = int(rng.integers(2**62))
    for column, real in columns[:MOST_COLUMNS]:
        schedule = Schedule(NANOSECONDS, seed, column, real)
        costs, forecasts, spent = kernels.survey(tour, operators, schedule, SAMPLES)
        small, typical = _scale(costs)
        margins, savings = zip(*(_margin(*pair, small) for pair in zip(costs, forecasts, strict=True)), strict=True)
        choices.append((sum(savings), schedule._replace(temperature=small / 20, hottest=typical), np.array(margins)))
        nanoseconds += spent
    _, schedule, best = max(choices, key=lambda choice: choice[0])
    return Calibration(schedule, best, nanoseconds)


def _scale(costs: Array) -> tuple[float, float]:
    """A small and a typical difference in cost, leaving out rounding errors."""
    sizes = np.abs(costs[np.isfinite(costs)])
    if not sizes.any():
        return 0.0, 0.0
    sizes = np.sort(sizes[sizes > 1e-9 * np.median(sizes[sizes > 0])])
    return float(sizes[len(sizes) // 8]), float(sizes[len(sizes) // 2])


def _margin(costs: Array, forecasts: Array, small: float) -> tuple[float, float]:
    """Of one operator, and the share of its changes that it would rule out."""
    feasible = np.isfinite(costs)
    if not feasible.any():
        return math.inf, 0.0
    costs, forecasts = costs[feasible], np.nan_to_num(forecasts[feasible], nan=-math.inf, posinf=math.inf)
    errors = np.sort(forecasts - costs - LEEWAY * np.abs(costs))
    margin = max(float(errors[int(SAFE * len(errors))]), 0.0)
    saving = float((forecasts > margin + small).mean())
    return (margin, saving) if saving > WORTHWHILE else (math.inf, 0.0)
