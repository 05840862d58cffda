import numpy as np
import pytest

import dpframe
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from kit import faults

PLAIN = {"policy": "cost", "engine": "tensor"}
# The cheapest first move leads to the dearest tour.
TRAP = Tsp([[0, 1, 3], [1, 0, 9], [9, 1, 0]])
LINE = np.abs(np.arange(5)[:, None] - np.arange(5))


def test_a_solution_that_survives_is_kept():
    story = dpframe.explain(TRAP, [[0, 2, 1, 0]], beam_size=2, dense=True, **PLAIN)
    assert (story.reason, story.step, story.cost) == ("kept", None, 5)


def test_an_outranked_solution_has_its_margin():
    story = dpframe.explain(TRAP, [[0, 2, 1, 0]], beam_size=1, dense=True, **PLAIN)
    assert (story.reason, story.step, story.path, story.margin, story.cost) == ("outranked", 1, [0, 2], 2, 19)
    assert str(story).startswith("lost at step 1: 0 -> 2 (cost=3) scores 3 and misses the beam by 2")


def test_a_missing_edge_is_named():
    story = dpframe.explain(Tsp(LINE), [[0, 1, 4, 3, 2, 0]], beam_size=100, knn=1, **PLAIN)
    assert (story.reason, story.step) == ("no_edge", 2)
    assert "the move from 1 to 4" in story.message


def test_a_move_that_the_hook_wrongly_forbids_is_named():
    problem = faults.Triangle(
        [[0, 1, 9, 9], [9, 0, 1, 9], [9, 9, 0, 1], [1, 9, 9, 0]], [[0, 9], [0, 9], [0, 9], [0, 3]]
    )
    story = dpframe.explain(problem, [[0, 1, 2, 3, 0]], beam_size=100, dense=True, **PLAIN)
    assert (story.reason, story.step, story.cost) == ("forbidden", 1, None)


def test_an_unsound_rule_is_exposed_with_the_rival():
    problem = faults.NoLoad([[0, 1, 1, 9], [1, 0, 1, 9], [9, 9, 0, 1], [1, 9, 9, 0]], [0, 2, 1, 1], 3)
    story = dpframe.explain(problem, [[0, 1, 0], [0, 2, 3, 0]], beam_size=100, dense=True, **PLAIN)
    assert (story.reason, story.step, story.path, story.rival) == ("dominated", 2, [0, 1, 0, 2], [0, 1, 2])
    assert story.message.endswith("is forbidden after that rival, so the rule is unsound")


def test_a_rival_that_can_end_as_well_is_followed():
    story = dpframe.explain(Tsp(LINE), [[0, 2, 1, 3, 4, 0]], beam_size=100, dense=True, **PLAIN)
    assert (story.reason, story.cost) == ("kept", 8)
    assert story.replacements[0] == ([0, 2, 1, 3], [0, 1, 2, 3])


@pytest.mark.parametrize("policy", ["heat-potential", "priced"])
def test_the_story_fits_the_pass(policy):
    problem = Cvrp.from_instance(Cvrp.generate(np.random.default_rng(1), 10, "nazari"))
    options = {"policy": policy, "heatmap": "distance", "engine": "tensor", "beam_size": 4}
    found = dpframe.solve(problem, **options)
    own = dpframe.explain(problem, found.routes, **options)
    assert (own.reason, own.replacements, own.cost) == ("kept", (), pytest.approx(found.cost))
    poor = dpframe.explain(problem, [[0, node, 0] for node in range(1, 10)], **options)
    assert poor.reason == "outranked"
    assert poor.margin > 0


def test_an_invalid_solution_is_refused():
    with pytest.raises(dpframe.InvalidSolution, match="node 2 is never visited"):
        dpframe.explain(TRAP, [[0, 1, 0]], beam_size=1, **PLAIN)
