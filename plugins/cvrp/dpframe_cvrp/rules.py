"""The rules of a fleet of like vehicles that are based at node 0."""

import functools
import itertools
import math
from collections.abc import Sequence
from fractions import Fraction

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe import (
    Infeasible,
    InvalidSolution,
    Leg,
    MaxRoutes,
    Move,
    Pareto,
    Relaxed,
    Route,
    Rule,
    State,
    Step,
    as_array,
    leeway,
)
from dpframe.timing import Measure

DEPOT = 0
ROUNDING = 5e-16
"""The share by which an operation or two change a float."""


@functools.lru_cache(4096)
def exact(value: float) -> Fraction:
    """The decimal that was typed or the fraction that was worked out, so that 0.1 + 0.2 fits in 0.3, and 5 / 30 and
    25 / 30 in 1."""
    if isinstance(value, int) or value.is_integer():
        return Fraction(value)
    if math.isclose(float(short := f"{value:.12g}"), value, rel_tol=ROUNDING):
        return Fraction(short)
    simple = Fraction(value).limit_denominator(10**5)
    return simple if math.isclose(simple, value, rel_tol=ROUNDING) else Fraction(str(value))


@attrs.frozen(eq=False)
class Capacity(Rule):
    """A route's demands fit in its vehicle. The hooks count in ``whole_loads``, and the check in the given units."""

    demand: Tensor
    capacity: float | None
    whole_loads: tuple[Tensor, int]
    vehicles: int | None

    symmetric = True
    known_to_clock = True

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"load": torch.int64}

    def feasible_actions(self, state: State, move: Move) -> Step:
        demand, capacity = self.whole_loads
        load = torch.where(move.via_depot, 0, state.load) + demand[move.to]
        return Step(feasible=load <= capacity, load=load)

    def dominance_rule(self) -> Pareto:
        return Pareto(lower="load")

    def relaxed_form(self) -> Relaxed:
        demand, capacity = self.whole_loads
        return Relaxed(demand=demand, capacity=capacity)

    def check(self, routes: Sequence[Route]) -> None:
        demand = self.demand.tolist()
        for number, route in enumerate(routes, 1):
            load = sum(exact(demand[node]) for node in route)
            if self.capacity is not None and load > exact(self.capacity):
                raise InvalidSolution(f"route {number} carries {float(load):.15g}, but the capacity is {self.capacity}")

    def precheck(self) -> None:
        if self.capacity is None:
            return
        for node, demand in enumerate(self.demand.tolist()):
            if exact(demand) > exact(self.capacity):
                raise Infeasible(f"customer {{}} demands {demand:.15g}, but the capacity is {self.capacity:.15g}", node)
        total = sum(map(exact, self.demand.tolist()))
        if self.vehicles is not None and total > (room := self.vehicles * exact(self.capacity)):
            raise Infeasible(
                f"the total demand of {float(total):.15g} exceeds the {float(room):.15g} that {self.vehicles} "
                f"vehicle{'s' * (self.vehicles != 1)} can carry by {float(total - room):.15g}"
            )

    def leg_measures(self) -> dict[str, Measure]:
        """Demands count as collected."""
        return {"load": Measure(self._collected, lambda route: self.details(route)["load"][:-1])}

    def _collected(self, state: State, leg: Leg) -> Tensor:
        whole, given = int(self.whole_loads[0].sum()), sum(map(exact, self.demand.tolist()))
        unit = Fraction(given) / (whole or 1)
        return torch.where(leg.begins, 0, state.load).double() * float(unit.numerator) / float(unit.denominator)

    def details(self, route: Route) -> dict[str, list[float]]:
        loads = itertools.accumulate(map(exact, self.demand.numpy(force=True)[route].tolist()))
        return {"load": [int(load) if load.denominator == 1 else float(load) for load in loads]}


@attrs.frozen(eq=False)
class TightFleet(MaxRoutes):
    """Also looks ahead: the demand that is left must fit in the room that is left."""

    loads: Capacity

    known_to_clock = True

    def relaxed_form(self) -> Relaxed:
        """The look ahead forbids no solution."""
        return Relaxed(routes=self.most)

    def state_variables(self) -> dict[str, torch.dtype]:
        # "unserved" follows from the visited set, so it never differs between rivals.
        return super().state_variables() | {"unserved": torch.int64}

    def initial_solution(self) -> dict[str, float]:
        return {"routes": 0, "unserved": int(self.loads.whole_loads[0].sum())}

    def feasible_actions(self, state: State, move: Move) -> Step:
        demand, capacity = self.loads.whole_loads
        routes, unserved = state.routes + move.via_depot, state.unserved - demand[move.to]
        load = self.loads.feasible_actions(state, move).variables["load"]
        room = (self.most - routes + 1) * capacity - load
        return Step(feasible=(routes <= self.most) & (unserved <= room), routes=routes, unserved=unserved)


@attrs.frozen(eq=False, slots=False)
class MaxLength(Rule):
    """A route's distance plus its service times is at most ``limit``."""

    distance: Tensor
    service: Tensor
    limit: float

    symmetric = True
    known_to_clock = True

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"length": torch.float64}

    def feasible_actions(self, state: State, move: Move) -> Step:
        direct = self.distance[state.node, move.to]
        back, out = self.distance[state.node, DEPOT], self.distance[DEPOT, move.to]
        length = torch.where(move.via_depot, out, state.length + direct) + self.service[move.to]
        gets_home = ~move.via_depot | (state.length + back <= self._loose)
        return Step(feasible=gets_home & (length + self._way_home[move.to] <= self._loose), length=length)

    def dominance_rule(self) -> Pareto:
        return Pareto(lower="length")

    def relaxed_form(self) -> Relaxed:
        travel = as_array(self.distance) + as_array(self.service)
        if travel.min() < 0:
            return Relaxed()
        return Relaxed(travel=travel, windows=np.tile([0, self.limit], (len(travel), 1)))

    def check(self, routes: Sequence[Route]) -> None:
        distance, service = as_array(self.distance), self.service.tolist()
        for number, route in enumerate(routes, 1):
            length = math.fsum(distance[route[:-1], route[1:]]) + math.fsum(service[node] for node in route)
            if length > self.limit + leeway(self.limit, checking=True):
                raise InvalidSolution(f"route {number} is {length:.15g} long, but the limit is {self.limit}")

    def precheck(self) -> None:
        least = self._least_lengths(outward=True) + self.service + self._way_home
        if too_far := (least > self._loose).nonzero()[:, 0].tolist():
            node, limit = too_far[0], f"but the limit is {self.limit:.15g}"
            raise Infeasible(f"any route to customer {{}} is at least {least[node]:.15g} long, {limit}", node)

    @property
    def _loose(self) -> float:
        """The limit, with room for the rounding error of a sum."""
        return self.limit + leeway(self.limit)

    @functools.cached_property
    def _way_home(self) -> Tensor:
        return self._least_lengths(outward=False)

    def _least_lengths(self, *, outward: bool) -> Tensor:
        """To or from each node. A detour can beat the direct arc, so these are shortest paths, or else a bound."""
        if not isinstance(as_array(self.distance), np.ndarray):
            return self.service.new_zeros(len(self.service), dtype=torch.float64)
        distance = self.distance.T if outward else self.distance
        home = distance[:, DEPOT].double()
        if distance.min() < 0:
            return torch.where(torch.arange(len(home), device=home.device) == DEPOT, 0.0, -torch.inf).double()
        while True:
            onward = home + self.service
            shorter = torch.cat([(rows + onward).amin(dim=1) for rows in distance.split(256)]).minimum(home)
            if torch.equal(shorter, home):
                return home
            home = shorter
