"""The checks on a plugin's own data: strategies, tightening, and what they say they could not test."""

import itertools
import os
import re
from pathlib import Path

import attrs
import numpy as np
import pytest
import torch
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import dpframe
from dpframe import MaxRoutes, Pareto, Step, testing
from dpframe_vrp import Break, Depot, Stop, Vehicle, Vrp
from dpframe_vrp.rules import RULES
from dpframe_vrp.rules.charges import Balance, DrivingCharge, RouteCharge

INSTANCES = os.environ.get("DPFRAME_INSTANCES", Path(__file__).resolve().parents[3] / "shared" / "instances")
PDPTW = Path(INSTANCES).resolve().parent / "cases" / "plugins" / "pdptw.py"
RING = [[0, 1, 2, 1], [1, 0, 1, 2], [2, 1, 0, 1], [1, 2, 1, 0]]


@attrs.frozen(eq=False, repr=False)
class Climbs(dpframe.Problem):
    """A tour that may go uphill only so far. Its generator leaves the limit far too loose."""

    height: torch.Tensor = attrs.field(converter=dpframe.as_table)
    stamina: int

    distributions = ("hills",)
    symmetric = False

    def state_variables(self):
        return {"climbed": torch.int64}

    def initial_solution(self):
        return {"climbed": 0}

    def feasible_actions(self, state, move):
        climbed = state.climbed + (self.height[move.to] - self.height[state.node]).relu()
        return Step(cost=self.distance[state.node, move.to], feasible=self.fits(climbed), climbed=climbed)

    def fits(self, climbed):
        return climbed <= self.stamina

    def dominance_rule(self):
        return Pareto(lower=("cost", "climbed"))

    def scoring_policy(self):
        return "cost"

    def check(self, routes):
        if np.diff(self.height.numpy()[routes[0]]).clip(min=0).sum() > self.stamina:
            raise dpframe.InvalidSolution("too steep")
        return super().check(routes)

    @classmethod
    def generate(cls, rng, size, distribution):
        distance = rng.integers(1, 20, (size, size)) * ~np.eye(size, dtype=bool)
        return dpframe.Instance(distance, extras={"height": rng.integers(0, 20, size), "stamina": 1000})


class Tireless(Climbs):
    def dominance_rule(self):
        return Pareto(lower="cost")


class Drawn(Climbs):
    @classmethod
    def testing_strategy(cls):
        return st.just(cls(RING, [0, 1, 2, 3], 777))


class Battery(dpframe.RouteRule):
    def __init__(self, problem):
        self.distance, self.most, self.side = problem.distance.double(), problem.battery, problem.side

    def state_variables(self):
        return {"drained": torch.float64}

    def drive(self, state, leg):
        drained = state.drained + self.distance[leg.origin, leg.to]
        return Step(feasible=drained <= self.most, drained=drained)

    def dominance_rule(self):
        return Pareto(**{self.side: "drained"})

    def check(self, routes):
        if any(sum(self.distance[leg] for leg in itertools.pairwise(route)) > self.most for route in routes):
            raise dpframe.InvalidSolution("the battery is flat")


def electric(default, side):
    @attrs.frozen(eq=False, repr=False, slots=False)
    class Electric(Vrp):
        battery: float | None = attrs.field(default=default, kw_only=True)

        def rules(self):
            return [*super().rules(), *[Battery(self)] * (self.battery is not None)]

    Electric.side = side
    return Electric


@dpframe.hookimpl
def dpframe_problems():
    return [Drawn]


@pytest.fixture
def unshrunk(monkeypatch):
    monkeypatch.setattr("dpframe.testing.trial.SHRINKS", 0)


def test_a_limit_that_the_generator_leaves_loose_is_tightened(unshrunk):
    with pytest.raises(testing.Counterexample, match="Tightened after the draw: stamina") as caught:
        testing.check_dominance(Tireless)
    assert caught.value.problem.stamina < 100
    report = testing.check_dominance(Climbs, examples=10)
    assert re.fullmatch(r".* \([1-9][\d,]+ dominations in \d+ instances; tightened stamina\)", report)


def test_a_tightened_limit_is_met_exactly(unshrunk):
    class Timid(Climbs):
        def fits(self, climbed):
            return climbed < self.stamina

    with pytest.raises(testing.Counterexample, match="forbids a solution that check accepts"):
        testing.check_solutions(Timid)


def test_dominations_are_counted_and_a_variable_without_effect_is_named():
    # There are two ways to each last stop. On flat ground those to stop 2 end in the same state, which is no test.
    flat = st.just(Climbs(RING, [0, 0, 0, 0], 9))
    covered, warning = testing.check_dominance(Climbs, instances=flat).splitlines()
    assert covered.endswith("(2 dominations in 1 instances)")
    assert warning.startswith("warning: climbed never decided a domination")
    hilly = st.just(Tireless(RING, [0, 5, 1, 9], 99))
    assert "warning: climbed differs between rivals" in testing.check_dominance(Tireless, instances=hilly)
    assert "rule is untested" in testing.check_dominance(Climbs, instances=st.just(Climbs(RING, [0, 5, 1, 9], 0)))


@pytest.mark.parametrize("name", [["drawn"], ["--plugin", "drawn"]])
def test_the_command_finds_the_strategy_and_prints_warnings(cli, name):
    done = cli("check", *name, "--load", __file__, "--examples", 1, "--kernels", 0)
    assert (done.status, done.out.count("ok ")) == (0, 6)
    assert "\nwarning dominance  climbed never decided" in done.out


def test_a_strategy_that_is_none_is_refused():
    with pytest.raises(
        dpframe.PluginError, match=r"testing_strategy: expected a hypothesis strategy or None, got \[\]"
    ):
        testing.check(type("Listed", (Climbs,), {"testing_strategy": classmethod(lambda cls: [])}))


def test_a_false_claim_of_symmetry_fails_and_an_inherited_one_warns():
    class Claimed(Climbs):
        symmetric = True

        def feasible_actions(self, state, move):
            step = super().feasible_actions(state, move)
            return Step(cost=step.cost + (state.node == 0) * move.to, feasible=step.feasible, **step.variables)

        def check(self, routes):
            return super().check(routes) + routes[0][1]

    class Heir(Claimed):
        def feasible_actions(self, state, move):
            return super().feasible_actions(state, move)

    with pytest.raises(testing.Counterexample, match="symmetric is true, but direction matters"):
        testing.check_solutions(Claimed, instances=st.just(Claimed(RING, [0] * 4, 1)))
    assert "set symmetric = False" in testing.check_solutions(Heir, instances=st.just(Heir(RING, [0] * 4, 1)))


def test_a_sample_of_the_solutions_finds_a_forgotten_limit(unshrunk):
    class Heedless(Climbs):
        def fits(self, climbed):
            return climbed <= self.stamina + 1

        @classmethod
        def testing_strategy(cls):
            return st.just(cls(np.ones((9, 9)), range(9), 12))

    with pytest.raises(testing.Counterexample, match="allows a solution that check refuses"):
        testing.check_solutions(Heedless, examples=1)


@pytest.mark.skipif(not PDPTW.exists(), reason="needs the shared cases")
def test_a_plugin_with_its_own_data_that_leaves_out_the_time_fails(cli, unshrunk):
    done = cli("check", "--load", PDPTW, "unsound", "--examples", 20)
    assert (done.status, "FAILED  dominance" in done.out) == (1, True)


def test_the_days_that_are_drawn_have_every_rule():
    seen = set()

    @settings(max_examples=150, phases=[Phase.generate], derandomize=True, deadline=None, database=None)
    @given(Vrp.testing_strategy())
    def collect(problem):
        seen.update(map(type, problem.rules()))

    collect()
    assert seen == {*RULES, MaxRoutes, Balance, DrivingCharge, RouteCharge}


@pytest.mark.long
def test_vrp_passes_with_a_sound_rule_added():
    report = testing.check(electric(300.0, "lower"), examples=10, kernels=0, policy="cost")
    assert re.search("tightened .*battery", report)
    assert not re.search("warning: (drained|battery)", report)


@pytest.mark.parametrize("default", [300.0, None, 0.01])
def test_a_wrong_rule_added_to_vrp_is_caught_whatever_its_default(default, unshrunk):
    cls = electric(default, "higher")
    with pytest.raises(testing.Counterexample, match=r"can end better\n.*drained=") as caught:
        testing.check_dominance(cls)
    names = {"Electric": cls, "Break": Break, "Depot": Depot, "Stop": Stop, "Vehicle": Vehicle}
    exec(str(caught.value).split("\n\n")[1], names)
    assert names["problem"].nodes == caught.value.problem.nodes
    with pytest.raises(testing.Counterexample, match="can end better"):
        testing.check_dominance(cls, instances=st.just(names["problem"]))


def test_a_field_that_vrp_cannot_draw_is_named():
    @attrs.frozen(eq=False, repr=False, slots=False)
    class Tolled(Vrp):
        toll: int = attrs.field(default=0, kw_only=True)

    @attrs.frozen(eq=False, repr=False, slots=False)
    class Charging(Vrp):
        chargers: list[int] = attrs.field(kw_only=True)

    assert "warning: toll always had its default" in testing.check_solutions(Tolled, examples=1)
    with pytest.raises(dpframe.InputError, match="cannot draw chargers for Charging; give it a default"):
        testing.check(Charging)
