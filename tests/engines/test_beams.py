"""What the beam holds, layer by layer, against the paper's definitions written out directly."""

import attrs
import numpy as np
import pytest
import torch

import dpframe
from dpframe import policies
from dpframe.engines.cpu import CompiledEngine
from dpframe.engines.part import whole_guide, whole_layout
from dpframe.engines.tensor import TensorEngine
from dpframe.guidance import graph
from dpframe.model.hooks import Model
from dpframe.model.verification import moves_of
from dpframe.runtime.budget import Budget
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from dpframe_tsptw import Tsptw
from dpframe_vrptw import Vrptw
from oracles import generated

ENGINES = [CompiledEngine, TensorEngine]


def layers(engine, problem, score, heat, beam_size, knn=None, threads=1):
    """For each layer, {actions: score}."""
    adjacent = graph.build(problem, heat, threshold=None, knn=knn, dense=knn is None).adjacent
    guide = whole_guide(adjacent, heat, problem.distance.numpy(), score, moves_of(problem))
    running = CompiledEngine(Model(problem, score), threads) if threads > 1 else engine(Model(problem, score))
    trace = running.run(whole_layout(moves_of(problem)), guide, beam_size, Budget(), traced=True).trace
    paths, found = [()], []
    for step, width in enumerate(trace.widths):
        links = zip(trace.parents[step, :width].tolist(), trace.choices[step, :width].tolist(), strict=True)
        paths = [(*paths[parent], choice) for parent, choice in links]
        found.append(dict(zip(paths, trace.scores[step, :width].tolist(), strict=True)))
    return found


def random_heat(size):
    heat = np.random.default_rng(1).random((size, size)).astype(np.float32) ** 3
    return np.maximum(heat, heat.T) * (1 - np.eye(size, dtype=np.float32))


def with_depot(problem):
    return dpframe.Score(heat=1.0, potential=1.0)


def papers_heat(heat, actions):
    """Equations 5, 14 and 15."""
    total, node = 0.0, 0
    for to, via in (divmod(action, 2) for action in actions):
        total, node = total + (heat[node, 0] * heat[0, to] * 0.1 if via else heat[node, to]), to
    return total


def papers_potential(problem, heat, actions, depot=False):
    """Equations 6 to 8. Node 0 keeps its potential, but supplies none unless it counts as a depot."""
    home = problem.distance.numpy()[:, 0]
    unvisited = sorted(set(range(1, problem.size)) - {action // 2 for action in actions})
    sources = unvisited + [0] * (depot and problem.via_depot)
    weights = heat.max(axis=0) * (1 - 0.1 * (home / home.max() - 0.5))
    return sum(weights[node] * heat[sources, node].sum() / heat[:, node].sum() for node in [0, *unvisited])


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("cls", [Tsp, Cvrp])
@pytest.mark.parametrize("policy", [policies.heat, policies.heat_potential, with_depot])
def test_scores_equal_the_papers_formulas(engine, cls, policy):
    problem, heat = generated(cls, 14), random_heat(14)
    checked = 0
    for layer in layers(engine, problem, policy(problem), heat, 25):
        for actions, score in layer.items():
            potential = 0 if policy is policies.heat else papers_potential(problem, heat, actions, policy is with_depot)
            assert -score == pytest.approx(papers_heat(heat, actions) + potential, abs=1e-5)
            checked += 1
    assert checked > 250


@pytest.mark.parametrize("engine", ENGINES)
def test_each_beam_is_the_best_of_the_undominated_expansions_of_the_last(engine):
    problem, heat = generated(Cvrp, 12, distribution="uchoa"), random_heat(12)
    distance, demand = problem.distance.numpy(), problem.demand.numpy()

    def resources(actions):
        cost = load = node = 0
        for to, via in (divmod(action, 2) for action in actions):
            cost += distance[node, 0] + distance[0, to] if via else distance[node, to]
            load, node = demand[to] + (0 if via else load), to
        return cost, load

    def score(actions):
        return -papers_heat(heat, actions) - papers_potential(problem, heat, actions)

    beam = [()]
    for layer in layers(engine, problem, policies.heat_potential(problem), heat, 30):
        rivals = {}
        for parent in beam:
            visited = frozenset(action // 2 for action in parent)
            for action in range(2, 24):
                child = (*parent, action)
                if action // 2 not in visited and (parent or action % 2) and resources(child)[1] <= problem.capacity:
                    rivals.setdefault((visited, action // 2), []).append((*resources(child), score(child)))
        front = []
        for candidates in rivals.values():
            lightest = np.inf
            for _, load, value in sorted(candidates):
                front += [value] * int(load < lightest)
                lightest = min(lightest, load)
        assert sorted(layer.values()) == pytest.approx(sorted(front)[:30], abs=1e-5)
        beam = list(layer)


@pytest.mark.parametrize("cls", [Tsp, Cvrp, Tsptw, Vrptw])
def test_both_engines_hold_the_same_beams_under_the_priced_policy(cls):
    problem = generated(cls, 70)
    score = problem.scoring_policy()(problem)
    heat = score.reheat(dpframe.heatmap(problem, heatmap="distance"))
    compiled, tensor = (layers(engine, problem, score, heat, 150, knn=12) for engine in ENGINES)
    assert compiled == tensor
    assert sum(map(len, compiled)) > 500


@pytest.mark.parametrize("all_tied", [False, True])
def test_beams_do_not_depend_on_the_number_of_threads(all_tied):
    problem = generated(Cvrp, 25)
    if all_tied:
        problem = attrs.evolve(problem, distance=np.ones((25, 25)))
    heat = dpframe.heatmap(problem, heatmap="distance")
    score = (policies.cost if all_tied else policies.heat_potential)(problem)
    alone = layers(CompiledEngine, problem, score, heat, 1500)
    assert layers(CompiledEngine, problem, score, heat, 1500, threads=3) == alone


@pytest.mark.parametrize("cls", [Tsp, Cvrp, Tsptw, Vrptw])
def test_no_tensor_lands_on_the_default_device(cls):
    instance = cls.generate(np.random.default_rng(0), 13, cls.distributions[0])
    options = {"rounds": 5, "beam_size": 4, "engine": "tensor", "threads": 1}
    expected = dpframe.solve(instance, **options)
    with torch.device("meta"):
        assert dpframe.solve(instance, **options).routes == expected.routes
