"""Which problems get a shipped model."""

import attrs
import numpy as np
import pytest

import dpframe
from dpframe_cvrp import Cvrp, FleetProblem
from dpframe_gcn import Gcn
from dpframe_tsp import Tsp
from dpframe_vrp import Vehicle
from dpframe_vrptw import Vrptw
from strangers import Plain, instance, vrp

DATA = instance()


def variant(parent, **members):
    return type("Variant", (parent,), members)


def own_hook(parent, **members):
    return variant(parent, feasible_actions=lambda *arguments: parent.feasible_actions(*arguments), **members)


def tour(cls):
    return cls(DATA.distance, coordinates=DATA.coordinates)


def limited(cls):
    """A route's length ends it, and never its load."""
    return attrs.evolve(cls.from_instance(DATA), capacity=None, max_length=2.1 * DATA.distance[0].max())


def timed():
    return Vrptw.from_instance(Vrptw.generate(np.random.default_rng(0), 30, "solomon"))


@pytest.mark.parametrize(
    "cls", [variant(Cvrp), own_hook(Cvrp), variant(FleetProblem), variant(Plain, model_name="cvrp")]
)
def test_a_cvrp_by_another_name_gets_the_same_heat(cls):
    np.testing.assert_array_equal(Gcn()(cls.from_instance(DATA)), Gcn()(Cvrp.from_instance(DATA)))


def test_a_subclass_gets_its_parents_model_if_it_keeps_the_hooks_or_names_it():
    for cls in (variant(Tsp), own_hook(Tsp, model_name="tsp")):
        np.testing.assert_array_equal(Gcn()(tour(cls)), Gcn()(tour(Tsp)))
    for cls in (variant(Cvrp), own_hook(Cvrp, model_name="cvrp")):
        np.testing.assert_array_equal(Gcn()(limited(cls)), Gcn()(limited(Cvrp)))


def test_corrections_of_the_score_are_lent_only_where_the_load_is_all_the_state(cvrp_model, tmp_path):
    problem, fleet = Cvrp.from_instance(DATA), [Vehicle(count=None, capacity=DATA.capacity)]
    routes = [[0, stop, 0] for stop in range(1, problem.size)]
    Gcn().train([(problem, routes)], tmp_path / "scored", init=cvrp_model, score=True, epochs=0)
    mixed = [Vehicle(count=1, capacity=2 * DATA.capacity), *fleet]
    problems = problem, Plain.from_instance(DATA), vrp(DATA, fleet), vrp(DATA, mixed)
    lent = [Gcn(tmp_path / "scored").with_corrections(each)[1] is not None for each in problems]
    assert lent == [True, True, True, False]


def test_a_mixed_fleet_counts_as_one_of_its_mean_capacity():
    sizes = [Vehicle(count=1, capacity=2 * DATA.capacity), Vehicle(count=None, capacity=DATA.capacity)]
    loads = dpframe.Loads.of(vrp(DATA, sizes))
    assert 1.2 < (loads.capacity / loads.demand.sum()) / (DATA.capacity / DATA.demand.sum()) < 1.9


@pytest.mark.parametrize(
    "build",
    [
        lambda: tour(own_hook(Tsp)),
        lambda: limited(own_hook(Cvrp)),
        timed,
        lambda: attrs.evolve(timed(), capacity=50),
        lambda: vrp(DATA, [Vehicle(count=None, capacity=DATA.capacity, start=node) for node in (0, 1)], depots=2),
        lambda: variant(Cvrp, model_name="variant").from_instance(DATA),
        lambda: variant(Plain, model_name="tsp").from_instance(DATA),
        lambda: variant(Plain, model_name="cvrp")(DATA.distance, 0 * DATA.demand, 1, coordinates=DATA.coordinates),
    ],
)
def test_others_get_none(build):
    with pytest.raises(dpframe.NoHeatmap):
        Gcn()(build())
