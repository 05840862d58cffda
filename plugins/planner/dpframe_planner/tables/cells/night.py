"""Times on a clock that belong to the next day, because the work goes on past midnight."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np

from dpframe.io import Array
from dpframe_planner.tables.cells.times import DAY, Times


def follow_on(times: Times, depots: Sequence[int]) -> Times:
    """Move each window that closes before the work begins to the next day, if any span passes midnight."""
    if not times.wraps or times.first_day is not None:
        return times
    spans = {name: span.copy() for name, span in times.spans.items()}
    hours = spans["shift"] if "shift" in spans else spans["window"][list(depots)] if "window" in spans else None
    if hours is not None and (hours[:, 1] < math.inf).all():
        begin = hours[:, 0].min() if hours[:, 1].max() > DAY else 0
    else:
        begin = _after_longest_lull(np.concatenate(list(spans.values())))
    moved = False
    for name, span in spans.items():
        early = (span[:, 1] < begin) & (name != "shift")
        # A blank opening stays open.
        span[early] += DAY * np.column_stack([span[early, 0] > 0, np.ones(early.sum())])
        moved |= bool(early.any())
    clock = f"{begin // 60:02.0f}:{begin % 60:02.0f}"
    notice = f"the work passes midnight, so windows that close before {clock} are on the next day"
    return attrs.evolve(times, spans=spans, notices=(*times.notices, *[notice] * moved))


def _after_longest_lull(spans: Array) -> float:
    """When the first window opens after the longest time in which none is open."""
    spans = spans[(spans[:, 1] < math.inf) & (spans[:, 0] < DAY)]
    spans = spans[spans[:, 0].argsort()]
    covered = np.maximum.accumulate([spans[:, 1].max() - DAY, *spans[:-1, 1]])
    lulls = spans[:, 0] - covered
    return float(spans[lulls.argmax(), 0]) if lulls.max() > 0 else 0.0
