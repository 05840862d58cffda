"""A pickup and its delivery are on the same trip, in that order, or both are left out."""

from collections.abc import Sequence

import torch
from torch import Tensor

from dpframe import InvalidSolution, Leg, Pareto, Route, State, Step
from dpframe_vrp.day import Day, DayRule


class Pairs(DayRule):
    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._pairs = {node: stop.deliver_at for node, stop in day.stops.items() if stop.deliver_at is not None}
        sources, nodes = {second: first for first, second in self._pairs.items()}, range(len(day.nodes))
        self._source = day.table([sources.get(node, 0) for node in nodes])
        self._change = day.table([(node in self._pairs) - (node in sources) for node in nodes])

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"open_pairs": torch.int64}

    def drive(self, state: State, leg: Leg) -> Step:
        if not leg.serves:
            return Step(feasible=state.open_pairs == 0) if leg.calls else Step()
        picked_up = state.visited.contains(self._source[leg.to])
        return Step(feasible=picked_up, open_pairs=state.open_pairs + self._change[leg.to])

    def end_route(self, state: State, vehicle_type: Tensor) -> Step:
        return Step(feasible=state.open_pairs == 0)

    def dominance_rule(self) -> Pareto:
        # The count follows from the visited set, so it never differs between rivals.
        return Pareto()

    def check(self, routes: Sequence[Route]) -> None:
        place, trip = {}, 0
        for index, node in (each for route in routes for each in enumerate(route)):
            trip += node not in self.day.stops
            place[node] = trip, index
        for first, second in self._pairs.items():
            if (first in place) != (second in place):
                cause = "only one of the pickup at stop {} and its delivery at {} is served"
                raise InvalidSolution(cause, first, second)
            if first in place and (place[first][0] != place[second][0] or place[first] > place[second]):
                raise InvalidSolution("stop {} does not follow its pickup at {} on the same trip", second, first)
