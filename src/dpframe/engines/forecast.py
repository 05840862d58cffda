"""A forecast of the score at which the next layer's beam will be full.

Candidates beyond the forecast are never stored. A layer that comes out too small is expanded again with a looser
cut-off, so the forecast decides the time that a pass takes and never its result.
"""

import math

from dpframe.model.data.instance import Array

SIZE = 5
LAST, DRIFT, ERROR, DOUBLING, KNOWN = range(SIZE)


def observe(forecast: Array, full: bool, worst: float, mean: float) -> float:
    """Take note of a layer's worst and mean score, and return the cut-off for the next."""
    if not full:
        forecast[KNOWN] = 0
        return math.inf
    # Candidates grow about exponentially with the score, so this much more score doubles their number.
    forecast[DOUBLING] = 0.7 * (worst - mean)
    if forecast[KNOWN]:
        surprise = worst - forecast[LAST] - forecast[DRIFT]
        forecast[DRIFT] += max(0.4, 1 / forecast[KNOWN]) * surprise
        forecast[ERROR] += 0.25 * (abs(surprise) - forecast[ERROR])
    else:
        forecast[DRIFT], forecast[ERROR] = 0.0, forecast[DOUBLING]
    forecast[LAST] = worst
    forecast[KNOWN] += 1
    return float(worst + forecast[DRIFT] + 1.5 * forecast[ERROR] + 0.1 * forecast[DOUBLING])


def loosen(forecast: Array, cut: float, found: int, wanted: int, attempt: int) -> float:
    """The cut-off to try after ``cut`` let only ``found`` candidates through."""
    if attempt >= 2:
        return math.inf
    shortfall = math.log2(wanted / max(found, 1)) + 0.7
    return float(cut + (1 + 2 * attempt) * (shortfall * forecast[DOUBLING] + 0.5 * forecast[ERROR]))
