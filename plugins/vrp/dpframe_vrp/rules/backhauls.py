"""On each trip, deliveries from the depot come before pickups for it."""

import torch

from dpframe import InvalidSolution, Leg, Pareto, State, Step
from dpframe.timing import Driven
from dpframe_vrp.day import Day, DayRule
from dpframe_vrp.records import Stop, Vehicle


def is_backhaul(stop: Stop) -> bool:
    return any(stop.pickup) and stop.deliver_at is None


class Backhauls(DayRule):
    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._delivers, self._collects = day.by_node(lambda s: any(s.delivery), False), day.by_node(is_backhaul, False)
        self._never_alone = day.backhauls == "after_deliveries"

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"collecting": torch.bool} | ({"delivered": torch.bool} if self._never_alone else {})

    def drive(self, state: State, leg: Leg) -> Step:
        if not leg.serves:
            return Step(**self.initial_solution()) if leg.calls else Step()  # type: ignore[arg-type]
        delivers, collects = self._delivers[leg.to], self._collects[leg.to]
        feasible, after = ~(state.collecting & delivers), {"collecting": state.collecting | collects}
        if self._never_alone:
            after["delivered"] = state.delivered | delivers
            feasible &= after["delivered"] | ~collects
        return Step(feasible=feasible, **after)

    def dominance_rule(self) -> Pareto:
        return Pareto(lower="collecting", higher="delivered" if self._never_alone else ())

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> None:
        delivered, backhaul = False, None
        for node in route:
            if (stop := self.day.stops.get(node)) is None:
                delivered, backhaul = False, None
                continue
            if any(stop.delivery) and backhaul:
                raise InvalidSolution("the delivery to stop {} comes after the pickup at stop {}", node, backhaul)
            delivered |= any(stop.delivery)
            backhaul = backhaul or (node if is_backhaul(stop) else None)
            if backhaul and not delivered and self._never_alone:
                raise InvalidSolution("no delivery comes before the pickup at stop {}", node)
