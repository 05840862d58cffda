"""PyVRP's iterated local search, with its default settings."""

from __future__ import annotations

import pyvrp

from dpframe.model.data.instance import Instance
from dpframe_cvrp.labellers import pyvrp_data
from peers.watch import Watch


class _Relay(pyvrp.IteratedLocalSearchCallbacks):
    """Holds a new best back for a moment: converting each of the many early ones would slow the search."""

    def __init__(self, watch: Watch) -> None:
        self._watch, self._due = watch, 0.0
        self._held: tuple[float, pyvrp.Solution] | None = None

    def on_start(self, search: pyvrp.IteratedLocalSearch) -> None:
        self.on_best(search.initial_solution)

    def on_best(self, best: pyvrp.Solution) -> None:
        if best.is_feasible():
            self._held = self._watch.elapsed, best

    def on_iteration(self, *_: object) -> None:
        if self._held and self._watch.elapsed >= self._due:
            self.on_end()

    def on_end(self, *_: object) -> None:
        if self._held:
            (at, best), self._held, self._due = self._held, None, 1.05 * self._watch.elapsed
            routes = [[0, *(stop.idx + 1 for stop in route if stop.is_client()), 0] for route in best.routes()]
            self._watch.found(routes, at)


def solve(instance: Instance, watch: Watch) -> None:
    params = pyvrp.SolveParams(ils=pyvrp.IteratedLocalSearchParams(callbacks=_Relay(watch)))
    pyvrp.solve(pyvrp_data(instance), lambda _: not watch.remaining, collect_stats=False, params=params)
