"""A provider's corrections of the score, and the rehearsals that teach them."""

import itertools

import attrs
import numpy as np
import pytest

import dpframe
from dpframe.engines.correction import corrected
from dpframe.learning.traces import Layers, ScoreGradient
from dpframe.model.actions import begins, node_of
from dpframe.runtime.budget import current_budget
from dpframe.search.preparation import Preparation
from dpframe.search.settings import Settings
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from oracles import generated
from toy_problems import Errands, Fleet


def corrections(size, scale=1.0, seed=0):
    rng, (origins, targets) = np.random.default_rng(seed), np.divmod(np.arange(size * size), size)
    heat, potential = scale * rng.uniform(-0.5, 0.5, (2, size * size))
    prices = scale * rng.normal(size=size)
    return dpframe.Corrections(prices=prices, origins=origins, targets=targets, heat=heat, potential=potential)


def warm(problem):
    """Every arc is in the graph."""
    return dpframe.heatmap(problem, heatmap="distance") + 1e-4


class Provider:
    def __init__(self, given):
        self.given = given

    def __call__(self, problem):
        return warm(problem)

    def with_corrections(self, problem):
        return self(problem), self.given


def without_heirs(problem):
    return attrs.evolve(dpframe.policies.priced(problem), inherit=False)


def prepare(problem, given, engine="compiled"):
    return Preparation(problem, Settings(heatmap=Provider(given), policy=without_heirs, engine=engine), print)


def scores(prepared, guide=None):
    """The trace of a pass that drops nothing, and the place of each path in it."""
    outcome = prepared.engine.run(prepared.layout, guide or prepared.guide, 2000, current_budget(), traced=True)
    assert outcome.exhaustive
    trace = outcome.trace
    places = [(step, state) for step, width in enumerate(trace.widths) for state in range(width)]
    return trace, {tuple(trace.backtrack(state, step + 1).tolist()): (step, state) for step, state in places}


@pytest.mark.parametrize("engine", ["compiled", "tensor"])
def test_corrections_change_each_states_score_as_documented(engine):
    problem, given = generated(Cvrp, 7), corrections(7)
    plain = prepare(problem, None, engine)
    (before, old), (after, new) = scores(plain), scores(prepare(problem, given, engine))
    heat, logarithms = given.heat.reshape(7, 7), given.potential.reshape(7, 7)
    potential = plain.guide.pairs * plain.guide.loss_weight
    shared = old.keys() & new.keys()
    assert len(shared) > 200
    for path in shared:
        nodes = [0, *map(node_of, path)]
        left = set(range(7)) - set(nodes)
        change = sum(given.prices[node] for node in left)
        for (i, j), action in zip(itertools.pairwise(nodes), path, strict=True):
            change -= plain.score.depot_heat * ((i > 0) * heat[i, 0] + heat[0, j]) if begins(action) else heat[i, j]
        for i, j in itertools.product(nodes[1:], left):
            change += potential[i, j] * np.expm1(logarithms[i, j] + logarithms[j, i]) / 2
        assert after.scores[new[path]] - before.scores[old[path]] == pytest.approx(change, abs=1e-5)


@pytest.mark.parametrize("cls", [Cvrp, Tsp])
def test_the_slopes_predict_how_a_weighted_sum_of_scores_changes(cls):
    prepared, small = prepare(generated(cls, 7), None), corrections(7, 0.01)
    guide = corrected(prepared.guide, prepared.layout, small)
    (before, old), (after, new) = scores(prepared), scores(prepared, guide)
    weights, rng, change = np.zeros(before.scores.shape), np.random.default_rng(0), 0.0
    for path in sorted(old.keys() & new.keys()):
        weights[old[path]] = rng.normal()
        change += weights[old[path]] * (after.scores[new[path]] - before.scores[old[path]] - small.prices[1:].sum())
    gradient = ScoreGradient(prepared.guide)
    gradient.add(Layers(before, np.array(prepared.plain_model.ways_by_reach()[1])), weights)
    pairs = (guide.pairs - prepared.guide.pairs)[:, :7] * guide.loss_weight
    linear = gradient.price @ small.prices + (gradient.heat * (guide.heat - prepared.guide.heat)).sum()
    assert linear + (gradient.cut * pairs).sum() == pytest.approx(change, rel=1e-3)


@pytest.mark.parametrize("cls", [Cvrp, Tsp, Fleet, Errands])
def test_wild_corrections_leave_an_exhaustive_pass_exact_and_the_engines_agreed(cls):
    problem = generated(cls, 9)
    wild = Provider(corrections(9, 50))
    result = dpframe.solve(problem, heatmap=wild, beam_size=10**5)
    assert (result.status, result.cost) == ("optimal", pytest.approx(dpframe.solve(problem, beam_size=10**5).cost))
    narrow = [dpframe.solve(problem, heatmap=wild, beam_size=3, engine=engine) for engine in ("compiled", "tensor")]
    assert narrow[0].routes == narrow[1].routes


def test_only_a_correctable_score_is_corrected():
    problem, costs = generated(Cvrp, 30), {}
    for policy, given in itertools.product(("priced", "heat-potential"), (None, corrections(30, 5))):
        result = dpframe.solve(problem, heatmap=Provider(given), policy=policy, beam_size=20)
        costs.setdefault(policy, set()).add(result.cost)
    assert {policy: len(found) for policy, found in costs.items()} == {"priced": 2, "heat-potential": 1}


@pytest.mark.long
@pytest.mark.parametrize(("cls", "size"), [(Cvrp, 40), (Tsp, 60), (Fleet, 25), (Errands, 30)])
def test_following_the_gradient_lets_a_narrow_beam_keep_the_solution(cls, size):
    problem = generated(cls, size, seed=1)
    best = dpframe.solve(problem, rounds=100, heatmap="distance")
    rehearsal = dpframe.Rehearsal(problem, warm(problem), [best.routes])
    given, losses = corrections(size, 0), []
    first = dpframe.solve(problem, heatmap=Provider(given), beam_size=20).cost
    for _ in range(30):
        loss, slope = rehearsal.loss(given, 20)
        rate = 0.2 / max(np.linalg.norm(slope.heat), 1e-9)
        steps = {name: getattr(given, name) - rate * getattr(slope, name) for name in ("prices", "heat", "potential")}
        given, losses = attrs.evolve(given, **steps), [*losses, loss]
    assert np.mean(losses[-10:]) < min(losses[0] - 1, np.log(20) + 1)
    assert dpframe.solve(problem, heatmap=Provider(given), beam_size=20).cost < first


def test_a_rehearsal_needs_valid_solutions_and_a_correctable_policy():
    problem = generated(Tsp, 5)
    heat, tour = np.ones((5, 5)), [[0, 1, 2, 3, 4, 0]]
    with pytest.raises(dpframe.InvalidSolution, match="never visited"):
        dpframe.Rehearsal(problem, heat, [[[0, 1, 0]]])
    with pytest.raises(dpframe.InputError, match="at least one solution"):
        dpframe.Rehearsal(problem, heat, [])
    plain = type("Plain", (Tsp,), {"scoring_policy": lambda self: "cost"})(problem.distance)
    with pytest.raises(dpframe.InputError, match="policy cost of plain takes no corrections"):
        dpframe.Rehearsal(plain, heat, [tour])
    with pytest.raises(dpframe.InputError, match="for 5 nodes and a beam above 1, got 4 and 9"):
        dpframe.Rehearsal(problem, heat, [tour]).loss(corrections(4), 9)
    # The beam holds every state, so there is nothing to learn.
    loss, slope = dpframe.Rehearsal(problem, heat, [tour]).loss(corrections(5), 100)
    assert (loss, slope.prices.any(), slope.heat.any()) == (pytest.approx(np.log(100) - 1), False, False)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"heat": [1.0]}, "four lists of one length"),
        ({"prices": [0, np.nan, 0]}, "finite corrections"),
        ({"origins": [3] * 9}, "nodes from 0 to 2"),
        ({"targets": [0.5] * 9}, "nodes from 0 to 2"),
    ],
)
def test_faulty_corrections_are_refused(change, cause):
    with pytest.raises(dpframe.InputError, match=cause):
        attrs.evolve(corrections(3), **change)


@pytest.mark.parametrize("given", [corrections(3), "none"])
def test_corrections_for_another_instance_are_blamed_on_their_provider(given):
    with pytest.raises(dpframe.Error, match=r"heatmap Provider.*Corrections for 8 nodes"):
        dpframe.solve(generated(Tsp, 8), heatmap=Provider(given), beam_size=5)
