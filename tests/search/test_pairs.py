"""Ruin and recreate with pairs of stops, priorities and the fewest vehicles."""

import json
import math

import attrs
import numpy as np
import pytest
import torch

import dpframe
from dpframe.io.solutions.case import Case
from dpframe.registry import installed
from dpframe.search.preparation import Preparation
from dpframe_planner.vroom.response import format_response
from dpframe_vrp import Depot, Stop, Vehicle, Vrp

NARROW = {"beam_size": 1, "policy": "cost"}
EXHAUSTIVE = {"beam_size": 10**6, "dense": True, "policy": "cost"}


@pytest.fixture(autouse=True)
def without_passes(monkeypatch):
    monkeypatch.setattr(Preparation, "unguided", True)


def shipments(seed, pairs):
    rng = np.random.default_rng(seed)
    places, opens = rng.uniform(0, 50, (2, pairs, 2)), np.sort(rng.uniform(0, 250, (2, pairs)), axis=0)
    windows = [[(start, start + rng.choice([80, 500])) for start in each] for each in opens]
    pickups = [
        Stop(tuple(place), service=5, windows=window, pickup=int(rng.integers(2, 7)), deliver_at=second)
        for second, (place, window) in enumerate(zip(places[0], windows[0], strict=True), pairs + 1)
    ]
    deliveries = [Stop(tuple(place), windows=window) for place, window in zip(places[1], windows[1], strict=True)]
    return [Depot((25, 25)), *pickups, *deliveries]


@attrs.frozen
class Stack(dpframe.RouteRule):
    """What was loaded last comes off first, so a delivery is feasible nowhere without its pickup."""

    pairs: int

    def state_variables(self):
        return {"stack": torch.int64}

    def drive(self, state, leg):
        if not leg.serves:
            return dpframe.Step()
        loads = leg.to <= self.pairs
        stack = torch.where(loads, 8 * state.stack + leg.to, state.stack // 8)
        return dpframe.Step(feasible=loads | (state.stack % 8 == leg.to - self.pairs), stack=stack)

    def dominance_rule(self):
        return dpframe.Pareto(equal="stack")

    def check(self, routes):
        for route in routes:
            stack = []
            for node in route[1:-1]:
                if node <= self.pairs:
                    stack.append(node)
                elif stack.pop() != node - self.pairs:
                    raise dpframe.InvalidSolution("the load for {} is not on top", node)


class Stacked(Vrp):
    def rules(self):
        return [*Vrp.rules(self), Stack(self.size // 2)]


@pytest.mark.long
@pytest.mark.parametrize("cls", [Vrp, Stacked])
def test_reinsertion_of_pairs_reaches_the_proved_optimum(cls):
    for seed in range(5):
        problem = cls(shipments(seed, 7), [Vehicle(count=4, capacity=10, hours=(0, 600))])
        proved = dpframe.solve(problem, **EXHAUSTIVE)
        assert proved.status == "optimal"
        assert dpframe.solve(problem, rounds=60, **NARROW).cost == pytest.approx(proved.cost)


@pytest.mark.long
def test_served_pairs_give_way_to_those_of_a_higher_priority():
    for seed in range(5):
        nodes, priorities = shipments(seed, 7), np.random.default_rng(seed).integers(1, 100, 7).tolist()
        nodes[1:] = [attrs.evolve(node, priority=each) for node, each in zip(nodes[1:], 2 * priorities, strict=True)]
        problem = Vrp(nodes, [Vehicle(capacity=7, hours=(0, 300))])
        proved = dpframe.solve(problem, **EXHAUSTIVE)
        assert proved.unserved
        assert dpframe.solve(problem, rounds=60, **NARROW).unserved == proved.unserved


@pytest.mark.long
def test_routes_are_dropped_until_the_shifts_are_full():
    """Each of 12 villages has work for one shift, less 3%. Only a plan that keeps to them needs no more vehicles."""
    rng, nodes = np.random.default_rng(0), [Depot((0, 0))]
    for angle in np.linspace(0, 2 * np.pi, 12, endpoint=False):
        for _ in range(5):
            first, second = 100 * np.array([np.cos(angle), np.sin(angle)]) + rng.uniform(-1, 1, (2, 2))
            nodes += [
                Stop(tuple(first), service=50, pickup=1, deliver_at=len(nodes) + 1),
                Stop(tuple(second), service=50),
            ]
    problem = Vrp(nodes, [Vehicle(count=60, capacity=3, hours=(0, 720))], objectives=["fewest-vehicles"])
    assert len(dpframe.solve(problem, rounds=100).routes) == 12


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "priority", "cost"), [("priority", 700, math.inf), ("reloads-as-shipments", 0, 22_901)]
)
def test_a_request_does_as_well_as_vroom(instances, name, priority, cost):
    path = instances.parent / "cases" / "requests" / f"{name}.json"
    instance = dpframe.read(path)
    problem = installed().build(instance)
    response = json.loads(format_response(Case(instance, problem).solved(dpframe.solve(problem, rounds=200))))
    assert response["summary"]["priority"] == priority
    assert response["summary"]["cost"] <= cost
