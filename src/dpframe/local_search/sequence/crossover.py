"""Takes the better parts of two sequences, so that a gain in one place need not make up for a loss in another."""

import numpy as np

from dpframe.engines.base import COST
from dpframe.local_search.context import Context
from dpframe.model.actions import node_of
from dpframe.model.data.instance import Array


def crossed(context: Context, one: Array, other: Array) -> Array:
    """Where both have served the same stops and stand at the same one, either may go on as the other does. This takes
    the cheaper between each two such cuts, unless the hooks find one of the two no dearer as it is."""
    tours = [one, other]
    if len(one) == len(other):
        steps, place = np.arange(len(one)), np.full(context.moves.size, len(one))
        place[node_of(one)] = steps
        cuts = np.flatnonzero((np.maximum.accumulate(place[node_of(other)]) == steps) & (one == other))
        ours, theirs = (context.plain_engine.replay(tour)[1][COST] for tour in tours)
        extra = np.diff((ours - theirs)[np.append(cuts, len(one))], prepend=0)
        tours.append(np.where(extra[np.searchsorted(cuts, steps)] <= 0, one, other))
    return min(tours, key=context.evaluate)
