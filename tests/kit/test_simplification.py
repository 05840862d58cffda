"""A problem that says that its hooks leave solutions out is blamed for all else, but not for that."""

import attrs
import pytest
import torch

import dpframe
from dpframe import testing
from dpframe_cvrp import Cvrp

QUICK = {"examples": 20, "kernels": 0}


@attrs.frozen(eq=False, repr=False)
class FullLoads(dpframe.Problem):
    demand: torch.Tensor = attrs.field(converter=dpframe.as_table)
    capacity: float

    honours, via_depot = ("demand", "capacity"), True
    simplification = "a vehicle returns only when the next stop does not fit"
    excess = 0

    def state_variables(self):
        return {"load": torch.int64}

    def initial_solution(self):
        return {"load": 0}

    def feasible_actions(self, state, move):
        distance, again = self.distance, move.via_depot & (state.node != 0)
        cost = torch.where(again, distance[state.node, 0] + distance[0, move.to], distance[state.node, move.to])
        load = torch.where(again, 0, state.load) + self.demand[move.to]
        early = again & (state.load + self.demand[move.to] <= self.capacity)
        return dpframe.Step(cost=cost, feasible=(load <= self.capacity + self.excess) & ~early, load=load)

    def dominance_rule(self):
        return dpframe.Pareto(lower=("cost", "load"))

    def check(self, routes):
        return Cvrp(self.distance, self.demand, self.capacity).check(routes)

    @property
    def symmetric(self):
        return torch.equal(self.distance, self.distance.T)


def variant(**members):
    return type("Variant", (FullLoads,), members)


@pytest.mark.long
def test_a_problem_that_states_its_simplification_passes_every_check():
    assert "a simplification lets the hooks leave some out" in testing.check(FullLoads, **QUICK)


@pytest.mark.long
@pytest.mark.parametrize(
    ("check", "message"),
    [(testing.check_solutions, "say so in the problem's simplification"), (testing.check_dominance, "can end better")],
)
def test_the_same_hooks_fail_without_it(check, message):
    with pytest.raises(testing.Counterexample, match=message):
        check(variant(simplification=None), **QUICK)


def test_it_excuses_no_invalid_solution():
    with pytest.raises(testing.Counterexample, match="allows a solution that check refuses"):
        testing.check_solutions(variant(excess=1), **QUICK)


def test_it_excuses_no_wrong_dominance_rule():
    with pytest.raises(testing.Counterexample, match="can end better"):
        testing.check_dominance(variant(dominance_rule=lambda self: dpframe.Pareto(lower="cost")), **QUICK)
