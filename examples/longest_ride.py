"""Dial-a-ride: nobody rides too long. `python longest_ride.py a2-16.txt` solves one of Cordeau's files."""

import math
import sys

import attrs
import numpy as np
import torch

import dpframe
from dpframe_vrp import Depot, Stop, Vehicle, Vrp


class LongestRide(dpframe.RouteRule):
    """From leaving a pickup to the start of its delivery. Each seat holds where its rider is `bound`, how long they
    `rode` without waiting, and the latest that they can have `boarded` (Gschwind and Irnich, 2015)."""

    def __init__(self, problem):
        self.limit, self.seats = problem.ride, problem.seats
        self.targets = [getattr(node, "deliver_at", None) or 0 for node in problem.nodes]
        self.target = torch.tensor(self.targets, device=problem.distance.device)

    def state_variables(self):
        times = (torch.float64, self.seats)
        return {"bound": (torch.int64, self.seats), "rode": times, "boarded": times}

    def drive(self, state, leg):
        if not leg.serves:
            return dpframe.Step()
        limit = self.limit + 1e-11 + (state.time - state.start)[:, None]  # Up to the end of this stop's service.
        rode, taken, leaves = state.rode + state.spent[:, None], state.bound > 0, state.bound == leg.to[:, None]
        latest = torch.where(leaves, state.boarded + limit, math.inf).amin(dim=1).minimum(state.deadline)
        target, stays = self.target[leg.to], taken & ~leaves
        boards = ~taken & ((~taken).long().cumsum(dim=1) == 1) & (target > 0)[:, None]
        feasible = (state.time <= latest) & (~taken | (rode <= limit)).all(dim=1) & ((target == 0) | boards.any(dim=1))
        boarded = torch.where(stays, state.boarded.minimum(latest[:, None] - rode), 0)
        return dpframe.Step(
            feasible=feasible,
            bound=torch.where(boards, target[:, None], torch.where(stays, state.bound, 0)),
            rode=torch.where(stays, rode, 0),
            boarded=torch.where(boards, latest[:, None], boarded),
        )

    def dominance_rule(self):
        return dpframe.Pareto(equal="bound", lower="rode", higher="boarded")

    def lags(self, route):
        rides = [(at, self.targets[node]) for at, node in enumerate(route) if self.targets[node] in route.stops]
        return [dpframe.Lag(at, route.index(target), most=self.limit) for at, target in rides]

    def check(self, routes):
        """The timetable is checked against the lags."""


@attrs.frozen(eq=False, repr=False)
class DialARide(Vrp):
    ride: float = attrs.field(default=30.0, kw_only=True)

    def __attrs_post_init__(self):
        Vrp.__attrs_post_init__(self)
        stops = [node for node in self.nodes if isinstance(node, Stop)]
        plain = all(len(stop.windows) < 2 and stop.late_cost is None and not stop.release for stop in stops)
        if self.traffic or not plain or any(vehicle.rest or vehicle.breaks for vehicle in self.vehicles):
            raise dpframe.InputError("rides are limited only on days with one hard window a stop, and no breaks")

    @property
    def seats(self):
        """The most pairs that a vehicle can have on board."""
        loads = [(node.pickup or [0])[0] for node in self.nodes if getattr(node, "deliver_at", None)]
        room = max((vehicle.capacity or [math.inf])[0] for vehicle in self.vehicles)
        return max(int((np.cumsum(sorted(loads)) <= room + 1e-9).sum()), 1)

    def rules(self):
        return [*Vrp.rules(self), LongestRide(self)]


def read(path):
    """A line of vehicles, stops, hours, seats and ride; then id, x, y, service, load and window for each node."""
    with open(path) as file:
        (count, _, hours, seats, ride), rows = map(float, file.readline().split()), np.loadtxt(file).tolist()
    pairs, nodes = (len(rows) - 1) // 2, [Depot(rows[0][1:3])]
    for node, (_, x, y, service, load, *window) in enumerate(rows[1 : 2 * pairs + 1], 1):
        sends = {"pickup": load, "deliver_at": node + pairs} if node <= pairs else {}
        nodes.append(Stop((x, y), service=service, windows=tuple(window), **sends))
    return DialARide(nodes, [Vehicle(count=int(count), capacity=seats, hours=(0, hours))], ride=ride)


@dpframe.hookimpl
def dpframe_problems():
    return [DialARide]


if __name__ == "__main__":
    print(dpframe.solve(read(sys.argv[1]), time_limit=10))
