"""The kit draws the data that a problem declares, so a rule is tested without a strategy of its own."""

import attrs
import pytest
import torch
from hypothesis import strategies as st

import dpframe
from dpframe import Section, testing
from dpframe_cvrp import Cvrp
from dpframe_vrp import Depot, Stop, Vehicle, Vrp


@attrs.frozen
class Chilled(dpframe.RouteRule):
    """A vehicle has room for so many chilled crates."""

    crates: torch.Tensor
    room: torch.Tensor
    excess: int
    compared: bool

    def state_variables(self):
        return {"crates": torch.int64}

    def drive(self, state, leg):
        crates = state.crates + self.crates[leg.to]
        return dpframe.Step(feasible=crates <= self.room[leg.vehicle_type] + self.excess, crates=crates)

    def dominance_rule(self):
        return dpframe.Pareto(lower="crates" if self.compared else ())

    def check(self, routes):
        if any(self.crates[list(route.stops)].sum() > self.room[route.vehicle_type] for route in routes):
            raise dpframe.InvalidSolution("too many crates")


@attrs.frozen(eq=False, repr=False)
class Day(Vrp):
    crates: torch.Tensor | None = attrs.field(default=None, kw_only=True)
    room: torch.Tensor = attrs.field(kw_only=True)
    sections = (Section("crates", per="node", holds=int, least=0), Section("room", per="vehicle", holds=int, least=1))
    excess, compared = 0, True

    def rules(self):
        return [*super().rules(), Chilled(self.crates, self.by_vehicle_type("room"), self.excess, self.compared)]


@attrs.frozen(eq=False, repr=False)
class Round(Cvrp):
    crates: torch.Tensor = attrs.field(kw_only=True)
    room: int = attrs.field(kw_only=True)
    sections = (Section("crates", per="node", holds=int, least=0), Section("room", holds=int, least=1))
    excess, compared = 0, True

    def rules(self):
        return [*super().rules(), Chilled(self.crates, self.crates.new_tensor([self.room]), self.excess, self.compared)]


@pytest.mark.long
@pytest.mark.parametrize("problem", [Day, Round])
def test_a_right_rule_passes(problem):
    report = testing.check_solutions(problem, examples=30) + testing.check_dominance(problem, examples=10)
    assert "crates always had its default" not in report


@pytest.mark.long
@pytest.mark.parametrize("problem", [Day, Round])
@pytest.mark.parametrize(
    ("check", "fault", "message"),
    [
        (testing.check_solutions, {"excess": 1}, "check says: too many crates"),
        (testing.check_dominance, {"compared": False}, "can end better"),
    ],
)
def test_a_wrong_rule_is_caught(problem, check, fault, message):
    with pytest.raises(testing.Counterexample, match=message):
        check(type("Wrong", (problem,), fault))


@pytest.mark.long
def test_a_limit_in_the_data_of_a_record_is_tightened():
    class Recorded(Day):
        excess = 1

        @classmethod
        def testing_strategy(cls):
            def day(places):
                stops = [Stop((place, 1), data={"crates": 1}) for place in places]
                return cls([Depot((0, 0)), *stops], [Vehicle(count=2, data={"room": 99})])

            return st.lists(st.integers(0, 9), min_size=3, max_size=3).map(day)

    with pytest.raises(testing.Counterexample, match=r"Tightened after the draw: .*vehicles\.data\.room"):
        testing.check_solutions(Recorded)


def test_data_whose_structure_is_not_declared_needs_a_strategy():
    @attrs.frozen(eq=False, repr=False)
    class Paired(Vrp):
        partner: torch.Tensor = attrs.field(kw_only=True)
        battery: torch.Tensor = attrs.field(kw_only=True)
        sections = (Section("partner", per="node", holds="node"), Section("battery", per="vehicle"))

    with pytest.raises(dpframe.InputError, match="cannot draw partner for Paired"):
        testing.check(Paired)
