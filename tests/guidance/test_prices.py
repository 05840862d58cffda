"""What `priced` makes of the hooks."""

import math

import attrs
import numpy as np
import pytest
import torch

import dpframe
from dpframe.guidance.prices.assignment import price_assignment
from dpframe.guidance.prices.derivation import derive
from dpframe.guidance.prices.pricing import score_of
from dpframe.policies import priced
from dpframe_cvrp import Cvrp
from dpframe_vrp import Vehicle
from dpframe_vrptw import Vrptw
from strangers import CountingDown, Plain, instance, vrp


def solve(problem, **options):
    return dpframe.solve(problem, **{"beam_size": 20, "engine": "tensor", "threads": 1} | options)


def assignment(problem):
    return score_of(problem, price_assignment(problem), [])


@pytest.mark.parametrize("build", [Plain.from_instance, CountingDown.from_instance, vrp])
@pytest.mark.parametrize("seed", [1, 3])
def test_a_strangers_cvrp_gets_our_prices_and_our_heat(build, seed):
    data = instance(seed=seed)
    ours, theirs = Cvrp.from_instance(data), build(data)
    np.testing.assert_allclose(priced(theirs).prices, priced(ours).prices, rtol=1e-9)
    np.testing.assert_allclose(dpframe.heatmap(theirs), dpframe.heatmap(ours), atol=1e-6)


def test_and_so_our_solution():
    data = instance()
    assert solve(Plain.from_instance(data)).routes == solve(vrp(data)).routes == solve(Cvrp.from_instance(data)).routes


def test_the_resource_is_the_one_that_ends_routes():
    data = instance()

    def resource(**fields):
        return derive(attrs.evolve(Cvrp.from_instance(data), **fields)).pricing.resource.name

    assert resource(max_length=100 * data.distance.max()) == "load"
    assert resource(max_length=2.1 * data.distance[0].max(), capacity=int(data.demand.sum())) == "length"
    timed = Vrptw.from_instance(Vrptw.generate(np.random.default_rng(0), 40, "solomon"))
    assert derive(timed).pricing.resource.name == "time"
    assert derive(attrs.evolve(timed, windows=[[0, 1e5]] * 40, capacity=60)).pricing.resource.name == "load"


def test_no_price_exceeds_its_penalty():
    prizes = np.random.default_rng(0).integers(1, 500, 40)
    score = priced(vrp(instance(), stop=lambda node, demand: {"delivery": demand, "prize": int(prizes[node])}))
    share = (score.prices / score.cost / prizes)[1:]
    assert share.max() == pytest.approx(1)
    assert share.min() < 0.8


def variants(data):
    room, routes = data.capacity, math.ceil(data.demand.sum() / data.capacity)
    sizes = [Vehicle(count=routes // 2 + 1, capacity=k * room, fixed_cost=300 * k, distance_cost=k) for k in (1, 2)]
    return {
        "mixed fleet": lambda: vrp(data, sizes),
        "depots": lambda: vrp(data, [Vehicle(count=routes, capacity=room, start=node) for node in (0, 1)], depots=2),
        "open routes": lambda: vrp(data, [Vehicle(count=None, capacity=room, end=None)]),
        "reloads": lambda: vrp(data, [Vehicle(count=2, capacity=room, reloads=[0])]),
        "backhauls": lambda: vrp(
            data, stop=lambda node, demand: {"delivery" if node % 3 else "pickup": demand}, backhauls="after_deliveries"
        ),
    }


@pytest.mark.long
@pytest.mark.parametrize("name", variants(instance()))
def test_routes_are_better_priced_by_their_load_than_by_the_assignment(name):
    problems = [variants(instance(30, seed))[name]() for seed in (1, 3, 6)]
    assert {derive(problem).pricing.resource.name for problem in problems} == {"load"}
    theirs = sum(solve(each, policy=assignment, heatmap="distance").cost for each in problems)
    assert sum(solve(each).cost for each in problems) < theirs


class Tabled(Plain):
    """Its hook looks the load up in a table, and so fails on any load that cannot occur."""

    def feasible_actions(self, state, move):
        step = super().feasible_actions(state, move)
        free = torch.zeros(int(self.capacity) + 1, dtype=torch.int64)[state.load.long()]
        return dpframe.Step(cost=step.cost + free, feasible=step.feasible, **step.variables)


class Unranked(Plain):
    def dominance_rule(self):
        return dpframe.Pareto(equal="load")


@pytest.mark.parametrize("cls", [Tabled, Unranked])
def test_hooks_that_show_no_resource_get_the_assignment(cls):
    problem = cls.from_instance(instance())
    np.testing.assert_array_equal(priced(problem).prices, assignment(problem).prices)
    assert dpframe.Loads.of(problem) is None
    assert solve(problem).status == "feasible"


def test_a_policy_that_starts_from_it_may_replace_its_variables():
    def own(problem):
        return attrs.evolve(priced(problem), variables={"n": 0}, update=lambda state, move: {"n": state.n + 1})

    assert solve(Plain.from_instance(instance(12)), policy=own).routes


@pytest.mark.parametrize(("demand", "capacity", "cause"), [([0, 0.5], 1, "whole demands"), ([0, 1], 0, "got 0")])
def test_loads_are_whole(demand, capacity, cause):
    with pytest.raises(dpframe.InputError, match=cause):
        dpframe.Loads(demand, capacity)
