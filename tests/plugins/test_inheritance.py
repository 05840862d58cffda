"""A subclass keeps a bound, or a verdict of no solution, only while that still holds for it."""

import functools

import attrs
import numpy as np
import pytest
import torch

import dpframe
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from dpframe_tsptw import Tsptw
from dpframe_vrp import Depot, Stop, Vehicle, Vrp

NARROW = {"beam_size": 1, "engine": "tensor", "policy": "cost", "dense": True}
EXACT = NARROW | {"beam_size": 1000}
DISTANCE = np.random.default_rng(0).integers(10, 100, (12, 12))
LOADS = ([0] + [1] * 11, 4)


class Tour(dpframe.Problem):
    def arc(self, origin, to):
        return self.distance[origin, to].double()

    def feasible_actions(self, state, move):
        return dpframe.Step(cost=self.arc(state.node, move.to))

    def dominance_rule(self):
        return dpframe.Pareto()

    def check(self, routes):
        return self.arc(routes[0][:-1], routes[0][1:]).sum().item()

    def relaxed_form(self):
        return dpframe.Relaxed(self.distance)


class Discounted(Tour):
    def arc(self, origin, to):
        return super().arc(origin, to) / 10


class Named(Tour):
    def details(self, route):
        return {"node": list(route)}


class Wrapping(Tour):
    relaxed_form = Tour.relaxed_form

    def arc(self, origin, to):
        return super().arc(origin, to) + 1


class Both(Wrapping, Discounted):
    """It defines nothing, but the method of its first base now leads to that of its second."""


@pytest.mark.parametrize(("cls", "keeps"), [(Named, True), (Wrapping, True), (Discounted, False), (Both, False)])
def test_a_bound_lapses_where_a_method_that_the_hooks_call_is_redefined(cls, keeps):
    assert (dpframe.solve(cls(DISTANCE), **NARROW).bound is not None) == keeps


@attrs.frozen(eq=False, repr=False)
class Tabled(Tour):
    @functools.cached_property
    def costs(self):
        return self.distance.double()

    def arc(self, origin, to):
        return self.costs[origin, to]

    relaxed_form = Tour.relaxed_form


@attrs.frozen(eq=False, repr=False)
class Retabled(Tabled):
    @functools.cached_property
    def costs(self):
        return self.distance / 8


@pytest.mark.parametrize(("cls", "keeps"), [(type("Heir", (Tabled,), {}), True), (Retabled, False)])
def test_a_bound_lapses_where_a_cached_table_is_redefined(cls, keeps):
    assert (dpframe.solve(cls(DISTANCE), **NARROW).bound is not None) == keeps


@pytest.mark.parametrize(
    ("form", "keeps"), [(Cvrp.relaxed_form, True), (lambda self: dpframe.Relaxed(self.distance), False)]
)
def test_other_rules_keep_a_bound_only_if_it_follows_from_them(form, keeps):
    class Limited(type("Bounded", (Cvrp,), {"relaxed_form": form})):
        def rules(self):
            return [*super().rules(), dpframe.MaxRoutes(9)]

    assert (dpframe.solve(Limited(DISTANCE, *LOADS), **NARROW).bound is not None) == keeps


def test_a_precheck_lapses_with_the_rule_that_it_was_written_for():
    class Weighed(Cvrp):
        def precheck(self):
            if self.demand.max() > self.capacity:
                raise dpframe.Infeasible("too heavy")

    class Unloaded(Weighed):
        def rules(self):
            return super().rules()[:1]

    statuses = [dpframe.solve(cls(DISTANCE[:3, :3], [0, 1, 9], 4), **EXACT).status for cls in (Weighed, Unloaded)]
    assert statuses == ["infeasible", "optimal"]


def test_a_tour_with_optional_stops_may_serve_nobody():
    class Prizes(Tsp):
        def unserved_penalties(self):
            return [1, 1, 1]

    assert dpframe.solve(Prizes([[0, 9, 9], [9, 0, 9], [9, 9, 0]]), **EXACT).cost == 2


def test_the_bound_of_rules_lapses_under_other_kinds_of_move():
    class Hired(Cvrp):
        def move_kinds(self):
            return [dpframe.Kind("direct"), dpframe.Kind("hired", begins_route=True, vehicles=9)]

    assert dpframe.solve(Cvrp(DISTANCE, *LOADS), **NARROW).bound is not None
    assert dpframe.solve(Hired(DISTANCE, *LOADS), **NARROW).bound is None


@pytest.mark.parametrize(
    ("base", "data", "limits"),
    [
        (Cvrp, ([0, 1, 9], 4), {}),
        (Cvrp, ([0, 3, 4], 4), {"vehicles": 1}),
        (Tsptw, ([(0, 99), (0, 10), (0, 20)],), {}),
    ],
)
def test_optional_stops_inherit_neither_a_precheck_nor_a_look_ahead_that_counts_on_all(base, data, limits):
    class Prizes(base):
        def unserved_penalties(self):
            return torch.full((self.size,), 500.0)

    distance = dpframe.distance_matrix([(0, 0), (10, 0), (-20, 0)], "nint")
    assert dpframe.solve(base(distance, *data, **limits), **EXACT).status == "infeasible"
    result = dpframe.solve(Prizes(distance, *data, **limits), **EXACT)
    assert (result.status, result.cost, result.unserved) == ("optimal", 20 + 500, [2])


@pytest.mark.parametrize("priority", [None, 0])
def test_a_fee_that_a_subclass_adds_is_reported_with_and_without_ranks(priority):
    class Fee(Vrp):
        def feasible_actions(self, state, move):
            step = super().feasible_actions(state, move)
            return dpframe.Step(cost=step.cost + 7 * move.via_depot, feasible=step.feasible, **step.variables)

        def check(self, routes):
            return super().check(routes) + 7 * len(routes)

    assert dpframe.solve(Fee([Depot((0, 0)), Stop((10, 0), priority=priority)], [Vehicle()]), **EXACT).cost == 27


@pytest.mark.parametrize(("objectives", "priority"), [((), 0), ("fewest-vehicles", None)])
def test_a_toll_of_a_subclass_outweighs_neither_a_stop_nor_a_vehicle(objectives, priority):
    class Toll(dpframe.RouteRule):
        """For each route that serves both stops."""

        def drive(self, state, leg):
            return dpframe.Step(cost=5000 * (leg.origin * leg.to > 0))

        def check(self, routes):
            return 5000 * sum(len(route.stops) - 1 for route in routes)

    class Tolled(Vrp):
        def rules(self):
            return [*super().rules(), Toll()]

    nodes = [Depot((0, 0)), Stop((1, 0), priority=priority), Stop((2, 0), priority=priority)]
    result = dpframe.solve(Tolled(nodes, [Vehicle(count=2 if objectives else 1)], objectives=objectives), **EXACT)
    assert (result.cost, len(result.routes), result.unserved) == (5004, 1, [])


def test_a_subclass_that_lifts_a_limit_is_not_refused_by_the_precheck_of_its_base():
    class Overloading(Cvrp):
        def feasible_actions(self, state, move):
            step = super().feasible_actions(state, move)
            return dpframe.Step(cost=step.cost, **step.variables)

        def check(self, routes):
            return dpframe.Problem.check(self, routes)

    assert dpframe.solve(Overloading(DISTANCE[:3, :3], [0, 1, 9], 4), **EXACT).status == "optimal"


def test_a_subclass_keeps_the_moves_of_its_base_until_it_changes_them():
    @attrs.frozen(eq=False, repr=False)
    class Labelled(Vrp):
        label: str = attrs.field(default="", kw_only=True)

    class Ruled(Labelled):
        def rules(self):
            return super().rules()[:-1]

    instance = Vrp.generate(np.random.default_rng(0), 5, "fleet")
    assert [dpframe.keeps_moves(cls.from_instance(instance), Vrp) for cls in (Labelled, Ruled)] == [True, False]


def test_a_field_takes_what_an_instance_documents_and_nothing_that_its_readers_keep():
    @attrs.frozen(eq=False, repr=False)
    class Tagged(Tour):
        unit: str = ""
        labels: tuple = ()
        source: int = 0

    problem = Tagged.from_instance(dpframe.Instance(DISTANCE, unit="km", source=object()))
    assert (problem.unit, problem.labels, problem.source) == ("km", (), 0)


def test_a_problem_states_five_hooks():
    hooks = {"state_variables", "initial_solution", "feasible_actions", "dominance_rule", "scoring_policy"}
    assert {name for name in vars(dpframe.Problem) if not name.startswith("_")} == {*hooks, "name"}
