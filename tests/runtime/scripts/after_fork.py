"""Work in the parent, then the same in a forked pool. The tables are large enough for torch to use OpenMP."""

import multiprocessing

import numpy as np

import dpframe
from dpframe_cvrp import Cvrp

instance = Cvrp.generate(np.random.default_rng(0), 200, "nazari")


def costs(seed):
    problem = Cvrp.from_instance(instance)
    return (
        dpframe.solve(instance, rounds=40, seed=seed).cost,
        dpframe.solve(problem, beam_size=600).cost,
        dpframe.solve(problem, beam_size=200, engine="tensor").cost,
        dpframe.heatmap(instance).sum(),
    )


expected = costs(1)
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.map_async(costs, [1]).get(120) == [expected]
