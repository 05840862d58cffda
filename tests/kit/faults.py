"""Shipped plugins with one planted fault each. This file is also a plugin for ``--load``."""

import attrs
import torch

import dpframe
from dpframe import Pareto, Step
from dpframe_cvrp import Cvrp
from dpframe_cvrp.rules import MaxLength
from dpframe_tsp import Tsp
from dpframe_tsptw import Tsptw
from dpframe_vrptw import Vrptw


def without(rule, name):
    return attrs.evolve(rule, lower=[other for other in rule.lower if other != name])


class NoLoad(Cvrp):
    def dominance_rule(self):
        return without(super().dominance_rule(), "load")


class LoadReversed(Cvrp):
    def dominance_rule(self):
        return attrs.evolve(without(super().dominance_rule(), "load"), higher="load")


class NoFleet(Cvrp):
    def dominance_rule(self):
        return without(super().dominance_rule(), "routes")


class NoLength(Cvrp):
    def dominance_rule(self):
        return without(super().dominance_rule(), "length")


class NoTime(Tsptw):
    def dominance_rule(self):
        return Pareto(lower="cost")


class TimedNoFleet(Vrptw):
    def dominance_rule(self):
        return without(super().dominance_rule(), "routes")


class Triangle(Tsptw):
    def feasible_actions(self, state, move):
        step, urgent = super().feasible_actions(state, move), state.visited.first_unvisited(self.closes.argsort())
        in_reach = step.variables["time"] + self.travel[move.to, urgent] <= self.closes[urgent]
        return Step(cost=step.cost, feasible=step.feasible & in_reach, **step.variables)


class StraightHome(MaxLength):
    @property
    def _way_home(self):
        return self.distance[:, 0].double()


class TriangleHome(Cvrp):
    def rules(self):
        return [
            StraightHome(rule.distance, rule.service, rule.limit) if isinstance(rule, MaxLength) else rule
            for rule in super().rules()
        ]


class MixedRows(Cvrp):
    def feasible_actions(self, state, move):
        step = super().feasible_actions(state, move)
        feasible = step.feasible & (step.variables["load"].max() <= self.whole_loads[1])
        return Step(cost=step.cost, feasible=feasible, **step.variables)


class Gathering(Tsp):
    """No fault, but an operation that cannot be compiled."""

    def feasible_actions(self, state, move):
        step = super().feasible_actions(state, move)
        cost = torch.take(self.distance, state.node * self.size + move.to)
        return Step(cost=cost, feasible=step.feasible, **step.variables)


@dpframe.hookimpl
def dpframe_problems():
    return [NoLoad, LoadReversed, NoFleet, NoLength, NoTime, TimedNoFleet, Triangle, TriangleHome, MixedRows, Gathering]
