"""Good solutions that a search meets besides its best, for training."""

import itertools
import math
from collections.abc import Iterator

from dpframe.model.data.instance import Array
from dpframe.model.moves import Moves
from dpframe.model.partials import routes_of
from dpframe.model.result import Routes

POOL = 64
APART = 0.05
"""The share of its arcs in which a solution must differ from each better one. Any closer, it is only a rough copy."""
DEARER = 0.1
"""A solution that costs this share more than the best, as a greedy one does, teaches nothing."""


class Alternatives:
    """The cheapest solutions offered, one for each cost."""

    def __init__(self) -> None:
        self._pool: dict[float, Array] = {}

    def offer(self, cost: float, actions: Array) -> None:
        if cost < math.inf:
            self._pool.setdefault(float(f"{cost:.12g}"), actions)
            if len(self._pool) > POOL:
                del self._pool[max(self._pool)]

    def besides(self, best: Routes, moves: Moves, *, symmetric: bool) -> Iterator[Routes]:
        """Cheapest first, those that differ enough from ``best`` and from each other."""

        def arcs(routes: Routes) -> set[tuple[int, ...]]:
            driven = (arc for route in routes for arc in itertools.pairwise(route))
            return {tuple(sorted(arc)) if symmetric else arc for arc in driven}

        taken, least = [arcs(best)], min(self._pool, default=0)
        for cost, actions in sorted(self._pool.items()):
            if cost - least > DEARER * abs(least):
                return
            own = arcs(routes := routes_of(actions, moves))
            if all(len(own - other) > APART * len(own) for other in taken):
                taken.append(own)
                yield routes
