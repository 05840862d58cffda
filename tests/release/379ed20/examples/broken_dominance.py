"""A dominance rule that loses the optimum, and the test that catches it."""

import pytest

import dpframe
import dpframe.testing
from dpframe_cvrp import Cvrp


class CostOnly(Cvrp):
    """Right for the TSP, but here the cheaper of two partial solutions may have less room left."""

    name = "cost-only"

    def dominance_rule(self) -> dpframe.Pareto:
        return dpframe.Pareto(lower="cost")


@dpframe.hookimpl
def dpframe_problems() -> list[type[dpframe.Problem]]:
    return [CostOnly]


def test_the_rule_is_caught() -> None:
    with pytest.raises(dpframe.testing.Counterexample, match="discards a partial solution that can end better"):
        dpframe.testing.check_dominance(CostOnly)
