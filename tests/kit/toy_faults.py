"""The toy problems with one planted fault each. This file is also a plugin for ``--load``."""

import attrs
import numpy as np
import torch

import dpframe
from dpframe import Kind, Pareto, Step
from dpframe_tsptw import Tsptw
from toy_problems import RELOAD, Errands, Fleet, FlowShop


class NoLoads(Fleet):
    def dominance_rule(self):
        return Pareto(lower="cost", equal="vehicle")


class NoVehicle(Fleet):
    def dominance_rule(self):
        return Pareto(lower=("cost", "load"))


class Anywhere(Errands):
    def dominance_rule(self):
        return Pareto(lower="cost", same_node=False)


class NoMachines(FlowShop):
    def dominance_rule(self):
        return Pareto(lower="cost", same_node=False)


class AlwaysHome(Fleet):
    """Every vehicle that has set out pays for the way to node 0."""

    @property
    def _way_home(self):
        return self.distance[:, 0].expand(len(self._vehicles), -1)


class OneUnit(Fleet):
    def feasible_actions(self, state, move):
        step = super().feasible_actions(state, move)
        room = self._by_kind["capacity"][step.variables["vehicle"], 0]
        may = (move.kind != RELOAD) | self._by_kind["reloads"][step.variables["vehicle"]]
        return Step(cost=step.cost, feasible=may & (step.variables["load"][:, 0] <= room), **step.variables)


class NoReload(Fleet):
    def feasible_actions(self, state, move):
        step = super().feasible_actions(state, move)
        return Step(cost=step.cost, feasible=step.feasible & (move.kind != RELOAD), **step.variables)


class PaysTwice(Errands):
    def check(self, routes):
        left = set(range(1, self.size)).difference(*routes)
        return super().check(routes) + sum(float(self.penalties[node]) for node in left)


class NeedsARoute(Errands):
    def check(self, routes):
        return super().check([routes[0]])


class MustServeAll(Errands):
    """A look-ahead that forgets that stops may be left out."""

    def feasible_actions(self, state, move):
        step, everyone = super().feasible_actions(state, move), torch.ones_like(self.distance, dtype=torch.bool)
        return Step(cost=step.cost, feasible=step.feasible & ((move.to > 0) | state.visited.contains_all(everyone, 0)))


class Shortcut(Errands):
    """A look-ahead that assumes the triangle inequality, which its own generator never breaks by much."""

    def feasible_actions(self, state, move):
        step = super().feasible_actions(state, move)
        in_reach = state.cost + step.cost + self.distance[move.to, 0] <= self.longest + self.size
        return Step(cost=step.cost, feasible=step.feasible & in_reach)

    @classmethod
    def generate(cls, rng, size, distribution):
        instance = super().generate(rng, size, distribution)
        return attrs.evolve(instance, extras={**instance.extras, "longest": 120})


class InPlace(FlowShop):
    def feasible_actions(self, state, move):
        step = super().feasible_actions(state, move)
        return Step(cost=step.cost, free=state.free.copy_(step.variables["free"]))


class StrayTable(Fleet):
    def feasible_actions(self, state, move):
        step = super().feasible_actions(state, move)
        fits = (step.variables["load"] <= torch.tensor([99, 99])).all(dim=1)
        return Step(cost=step.cost, feasible=step.feasible & fits, **step.variables)


class TimeIsDistance(Tsptw):
    honours = Tsptw.honours

    def feasible_actions(self, state, move):
        return Tsptw.feasible_actions(Tsptw(self.distance, self.windows, service=self.service), state, move)


@attrs.frozen(eq=False, repr=False)
class Yard(dpframe.Problem):
    """No fault and no generator: routes from node 0 to node 2, with a limit on their load."""

    demand: torch.Tensor = attrs.field(converter=dpframe.as_table)
    capacity: int

    honours = ("demand", "capacity")
    via_depot = True

    def move_kinds(self):
        return [Kind("direct"), Kind("lorry", begins_route=True, end=2, vehicles=2)]

    def state_variables(self):
        return {"load": torch.int64}

    def initial_solution(self):
        return {"load": 0}

    def feasible_actions(self, state, move):
        home = torch.where(state.node == 0, 0, self.distance[state.node, 2])
        cost = torch.where(move.via_depot, home + self.distance[0, move.to], self.distance[state.node, move.to])
        load = torch.where(move.via_depot, 0, state.load) + self.demand[move.to]
        return Step(cost=torch.where(move.to == 0, home, cost), feasible=load <= self.capacity, load=load)

    def dominance_rule(self):
        return Pareto(lower=("cost", "load"))

    def check(self, routes):
        if any(np.sum(self.demand.numpy()[list(route.stops)]) > self.capacity for route in routes):
            raise dpframe.InvalidSolution("a lorry is overloaded")
        return super().check(routes)


class YardNoLoad(Yard):
    def dominance_rule(self):
        return Pareto(lower="cost")


@dpframe.hookimpl
def dpframe_problems():
    return [Errands, AlwaysHome]
