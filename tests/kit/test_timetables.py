"""The kit catches a rule whose timetable is wrong or impossible."""

import attrs
import pytest
from hypothesis import strategies as st

import dpframe
from dpframe import Lag, Step, testing
from dpframe_vrp import Break, Depot, Stop, Vehicle, Vrp


class Nothing(dpframe.RouteRule):
    def drive(self, state, leg):
        return Step()

    def check(self, routes): ...


class Washing(Nothing):
    def drive(self, state, leg):
        return Step(time=state.time + 2) if leg.serves else Step()


class Early(Nothing):
    """Stop 1 is served by time 30, in a form that the search cannot follow."""

    def drive(self, state, leg):
        return Step(feasible=(leg.to != 1) | (state.start**2 <= 900))

    def check(self, routes):
        if any(route.stops == (2, 1) for route in routes):
            raise dpframe.InvalidSolution("node 1 is late")


class Rounding(Nothing):
    def drive(self, state, leg):
        return Step(time=state.time.ceil())


class UnkeptLag(Nothing):
    def lags(self, route):
        return [Lag(1, 2, most=5)] if len(route.stops) > 1 else []


class Backwards(Nothing):
    def details(self, route):
        return {"departure": [0.0] * len(route)}


class Short(Nothing):
    def details(self, route):
        return {"charge": [0.0]}


def having(rule):
    @attrs.frozen(eq=False, repr=False)
    class Extended(Vrp):
        def rules(self):
            return [*super().rules(), rule()]

    return Extended


def check_on(rule, *vehicles):
    cls, nodes = having(rule), [Depot((0, 0)), Stop((10, 0)), Stop((20, 0), windows=(100, 200))]
    return testing.check_solutions(cls, instances=st.sampled_from([cls(nodes, [each]) for each in vehicles]))


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (Early, r"cannot be timed\n.*\n  route 1 has no timetable that suits both rule Early"),
        (UnkeptLag, "must be at most 5"),
        (Backwards, r"time runs backwards(.|\n)* but the departure at node \d is 0"),
        (Short, "expected charge to have a number for each"),
    ],
)
def test_a_wrong_or_impossible_timetable_is_caught(rule, message):
    with pytest.raises(testing.Counterexample, match=message):
        check_on(rule, Vehicle(max_duration=60))


def test_a_day_that_a_rule_cannot_serve_is_skipped_unless_there_is_no_other():
    refused = Vehicle(breaks=Break(1, (0, 9)))
    assert "(1 instances)" in check_on(Rounding, refused, Vehicle())
    with pytest.raises(dpframe.InputError, match=r"from any test instance: .* a rest instead"):
        check_on(Rounding, refused)


def test_a_deadline_passes_with_a_check_that_reads_the_timetable():
    class Curfew(Nothing):
        def drive(self, state, leg):
            return Step(feasible=(leg.to != 1) | (state.time <= 12))

        def check(self, routes):
            if any(visit.node == 1 and visit.end > 12 for route in routes for visit in route.visits):
                raise dpframe.InvalidSolution("node 1 is late")

    assert "(2 instances)" in check_on(Curfew, Vehicle(rest=Break(8, (5, 50))), Vehicle(time_cost=1))


@pytest.mark.long
def test_a_delay_passes_on_drawn_days():
    assert "warning" not in testing.check_solutions(having(Washing), examples=40)
