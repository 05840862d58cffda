"""A provider's corrections, applied to the guide of a whole instance."""

import numpy as np

from dpframe.engines.part import Guide, Layout
from dpframe.model.data.instance import Array
from dpframe.model.scoring import Corrections


def between_entries(corrections: Corrections, layout: Layout) -> tuple[Array, Array, Array]:
    """The numbers of the arcs that join two entries, and the entries at their ends."""
    origins, targets = layout.owner[corrections.origins], layout.owner[corrections.targets]
    arcs = np.flatnonzero((origins >= 0) & (targets >= 0) & (origins != targets))
    return arcs, origins[arcs].astype(np.int64), targets[arcs].astype(np.int64)


def corrected(guide: Guide, layout: Layout, corrections: Corrections) -> Guide:
    arcs, origins, targets = between_entries(corrections, layout)
    heat, price = guide.heat.copy(), guide.price + corrections.prices[layout.first]
    np.add.at(heat, (origins, targets), corrections.heat[arcs].astype(np.float32))
    leave, enter = heat[:, 0].astype(np.float64), heat[0].astype(np.float64)
    start, hottest = guide.start + float((price - guide.price)[1:].sum()), float(np.abs(enter).max())
    guide = guide.replace(heat=heat, leave=leave, enter=enter, price=price, start=start, hottest_entry=hottest)
    return _rescaled(guide, origins, targets, corrections.potential[arcs]) if len(guide.pairs) else guide


def _rescaled(guide: Guide, origins: Array, targets: Array, logarithms: Array) -> Guide:
    """Half of a pair's change goes into each entry's loss, so it counts just while one of the two is visited.

    The tables have room for four times their sums, and the greatest factor is below three.
    """
    size, stops = len(guide.loss), (origins != 0) & (targets != 0)
    keys = np.minimum(origins, targets) * size + np.maximum(origins, targets)
    keys, pair = np.unique(keys[stops], return_inverse=True)
    low, high = np.divmod(keys, size)
    factors = np.expm1(np.minimum(np.bincount(pair, logarithms[stops], len(keys)), 1.0))
    halves = (guide.pairs[low, high] * factors / 2).astype(np.int32)
    pairs, loss = guide.pairs.copy(), guide.loss.copy()
    for one, other in ((low, high), (high, low)):
        pairs[one, other] += 2 * halves
        np.add.at(loss, one, halves)
    return guide.replace(pairs=pairs, loss=loss)
