"""Toy problems for kinds of move, fleets, optional stops, vectors and sequencing.

Their data switches what they do, so each needs one compiled model. For ``Fleet`` that holds while distances are whole
and it has two kinds of vehicle, each with fewer vehicles than there are stops. ``oracles.generated`` draws one.
"""

import functools
import itertools
import math
from typing import NamedTuple

import attrs
import numpy as np
import torch
from torch import Tensor

import dpframe
from dpframe import Instance, InvalidSolution, Kind, Pareto, Step

DIRECT, RELOAD, VAN, TRUCK = range(4)
"""The kinds of move of a generated ``Fleet``."""


def _distances(rng, size):
    points = rng.integers(0, 100, (size, 2)).astype(float)
    return np.linalg.norm(points[:, None] - points, axis=2).round().astype(np.int64), points


def _penalties(rng, size):
    """About half of the stops are required."""
    return np.where(rng.random(size) < 0.5, np.inf, rng.integers(0, 120, size))


class Vehicle(NamedTuple):
    name: str
    count: int | tuple[int, ...] | None
    capacity: tuple[int, int]
    start: int = 0
    end: int | None = 0
    fixed: int = 0
    rate: int = 1
    """The cost of a unit of distance."""
    reloads: bool = False
    """Whether it may call at node 0 to reload."""


@attrs.frozen(eq=False, repr=False)
class Fleet(dpframe.Problem):
    """Deliveries in two units by a mixed fleet."""

    loads: Tensor = attrs.field(converter=dpframe.as_table)
    """(n, 2), and zero at node 0."""
    fleet: tuple[Vehicle, ...] = attrs.field(converter=tuple)
    penalties: Tensor = attrs.field(converter=dpframe.as_table)

    via_depot = True
    symmetric = False
    distributions = ("reloading", "tight")

    def move_kinds(self):
        vehicles = [Kind(v.name, begins_route=True, start=v.start, end=v.end, vehicles=v.count) for v in self.fleet]
        return [Kind("direct"), Kind("reload", start=0), *vehicles]

    def unserved_penalties(self):
        return self.penalties

    def state_variables(self):
        return {"load": (torch.int64, 2), "vehicle": torch.int64}

    def initial_solution(self):
        return {"load": [0, 0], "vehicle": DIRECT}

    def feasible_actions(self, state, move):
        table, direct, closing = self._by_kind, move.kind == DIRECT, move.to == 0
        vehicle = torch.where(move.via_depot, move.kind, state.vehicle)
        origin = torch.where(direct, state.node, table["start"][move.kind])
        home = self._way_home[state.vehicle, state.node]
        before = torch.where(move.via_depot | closing, home, self.distance[state.node, origin])
        after = torch.where(closing, 0, self.distance[origin, move.to])
        cost = table["rate"][state.vehicle] * before + table["fixed"][move.kind] + table["rate"][vehicle] * after
        load = torch.where(direct[:, None], state.load, 0) + self.loads[move.to]
        feasible = (load <= table["capacity"][vehicle]).all(dim=1) & ((move.kind != RELOAD) | table["reloads"][vehicle])
        return Step(cost=cost, feasible=feasible, load=load, vehicle=vehicle)

    def dominance_rule(self):
        return Pareto(lower=("cost", "load"), equal="vehicle")

    @functools.cached_property
    def _vehicles(self):
        """By kind of move. Before the first route there is no vehicle, and so no way home."""
        return [Vehicle("none", 0, (0, 0), end=None)] * 2 + list(self.fleet)

    @functools.cached_property
    def _by_kind(self):
        return {
            name: torch.tensor([getattr(vehicle, name) for vehicle in self._vehicles], device=self.distance.device)
            for name in ("capacity", "start", "fixed", "rate", "reloads")
        }

    @functools.cached_property
    def _way_home(self):
        """(kinds, n)."""
        nothing = torch.zeros_like(self.distance[0])
        return torch.stack([nothing if each.end is None else self.distance[:, each.end] for each in self._vehicles])

    def check(self, routes):
        total, loads = 0, self.loads.numpy(force=True)
        for route in routes:
            vehicle, load = self.fleet[route.kinds[0] - VAN], 0
            if RELOAD in route.kinds and not vehicle.reloads:
                raise InvalidSolution(f"a {vehicle.name} cannot reload")
            for stop, kind in zip(route.stops, route.kinds, strict=True):
                load = loads[stop] + (0 if kind == RELOAD else load)
                if (load > vehicle.capacity).any():
                    raise InvalidSolution(f"the {vehicle.name} has no room for node {{}}", stop)
            total += vehicle.fixed + vehicle.rate * dpframe.Problem.check(self, [route])
        return total

    @classmethod
    def generate(cls, rng, size, distribution):
        """Vans go from node 0 to node 1. Trucks start at node 1 and stay at their last stop. ``tight`` has no reloads,
        and room for about as much as all stops need."""
        (distance, points), loads = _distances(rng, size), rng.integers(1, 6, (size, 2))
        loads[:2], count, reloads = 0, math.ceil((size - 2) / 7), distribution == "reloading"
        fleet = [
            Vehicle("van", count, (9, 7), start=0, end=1, fixed=10, rate=1, reloads=reloads),
            Vehicle("truck", count, (14, 16), start=1, end=None, fixed=25, rate=2, reloads=reloads),
        ]
        extras = {"loads": loads, "fleet": fleet, "penalties": _penalties(rng, size)}
        return Instance(distance, coordinates=points, extras=extras)


@attrs.frozen(eq=False, repr=False)
class Errands(dpframe.Problem):
    """One tour of limited length, which pays for the stops that it leaves out."""

    penalties: Tensor = attrs.field(converter=dpframe.as_table)
    longest: int

    distributions = ("uniform",)

    def unserved_penalties(self):
        return self.penalties

    def feasible_actions(self, state, move):
        leg = self.distance[state.node, move.to]
        return Step(cost=leg, feasible=state.cost + leg <= self.longest)

    def dominance_rule(self):
        return Pareto(lower="cost")

    def check(self, routes):
        length = dpframe.Problem.check(self, routes)
        if length > self.longest:
            raise InvalidSolution(f"the tour has length {length:g}, but the limit is {self.longest}")
        return length

    @classmethod
    def generate(cls, rng, size, distribution):
        distance, points = _distances(rng, size)
        extras = {"penalties": _penalties(rng, size), "longest": round(90 * math.sqrt(size))}
        return Instance(distance, coordinates=points, extras=extras)


@attrs.frozen(eq=False, repr=False)
class FlowShop(dpframe.Sequencing):
    """Jobs pass two machines in the same order. The cost is the sum of the times at which they are done."""

    durations: Tensor = attrs.field(converter=dpframe.as_table)
    """(n, 2), and zero at node 0."""

    distributions = ("uniform",)

    @property
    def size(self):
        return len(self.durations)

    def state_variables(self):
        return {"free": (torch.int64, 2)}

    def initial_solution(self):
        return {"free": 0}

    def feasible_actions(self, state, move):
        first = state.free[:, 0] + self.durations[move.to, 0]
        second = torch.maximum(first, state.free[:, 1]) + self.durations[move.to, 1]
        return Step(cost=torch.where(move.to == 0, 0, second), free=torch.stack([first, second], dim=1))

    def dominance_rule(self):
        return Pareto(lower=("cost", "free"), same_node=False)

    def scoring_policy(self):
        return "cost"

    def check(self, routes):
        first, second = self.durations.numpy(force=True)[routes[0][1:-1]].T
        done = [0]
        for ready, duration in zip(itertools.accumulate(first), second, strict=True):
            done.append(max(done[-1], ready) + duration)
        return sum(done)

    @classmethod
    def generate(cls, rng, size, distribution):
        durations = rng.integers(1, 10, (size, 2)) * (np.arange(size) > 0)[:, None]
        return Instance.without_distances(size, extras={"durations": durations})
