"""An instance in whole numbers, which LKH and OR-Tools need and didppy is fastest with."""

from __future__ import annotations

import attrs
import numpy as np

from dpframe.model.data.instance import Array, Instance

LONGEST_ARC = 2_000_000
"""LKH multiplies arcs by 100, and didppy sums them, in 32 bits."""


@attrs.frozen(eq=False)
class Integers:
    distance: Array
    travel: Array | None = None
    """With service. Times are rounded against the solver, so that its solutions hold for the true data."""
    opens: Array | None = None
    closes: Array | None = None


def integers(instance: Instance) -> Integers:
    distance, scale = instance.distance, 1
    if distance.dtype.kind == "f":
        closed = np.isinf(distance)
        distance = np.where(closed, 0, distance)
        while 0 < 10 * scale * distance.max() <= LONGEST_ARC and ((distance * scale).round(6) % 1).any():
            scale *= 10
        distance = np.where(closed, LONGEST_ARC, distance * scale).round().astype(np.int64)
    if instance.windows is None:
        return Integers(distance)
    travel = instance.distance + (0 if instance.service is None else instance.service[:, None])
    travel, opens, closes = ((times * scale).round(6) for times in (travel, *instance.windows.T))
    return Integers(
        distance, *(times.astype(np.int64) for times in (np.ceil(travel), np.ceil(opens), np.floor(closes)))
    )
