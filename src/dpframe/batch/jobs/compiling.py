"""Filling the cache of kernels for the kinds of instance that are to come."""

import functools
from pathlib import Path

import numpy as np

import dpframe
from dpframe.batch import interrupts
from dpframe.batch.job import Job, Outcome, Progress, Task
from dpframe.io.tsplib.writer import format_instance
from dpframe.model.data.instance import Instance
from dpframe.model.data.sections import sections_of
from dpframe.model.problem import Problem
from dpframe.registry import as_problem
from dpframe.runtime.budget import Switch
from dpframe.runtime.solve_thread import sheltered
from dpframe.runtime.writing import write_atomically
from dpframe.search.ahead import compile_hooks, compile_others

SAMPLE_NODES = 60
ROUNDS = 100
"""Enough to come to every kind of round."""


class CompileJob(Job):
    def work(self, task: Task, progress: Progress | None, cancel: Switch | None) -> Outcome | None:
        with interrupts.allowed():
            problem = as_problem(self.loader.instance(task.instance), self.loader.plugin)
            solve = functools.partial(dpframe.solve, rounds=ROUNDS, threads=self.threads, cancel=cancel)
            result = solve(problem)
            for variant in [problem, *problem.variants()]:
                sheltered(functools.partial(compile_hooks, variant))
            for tour in _tours_like(problem):
                solve(tour)
            sheltered(compile_others)
        # Whether the short search found a solution does not matter.
        found = {"status": "compiled", "cost": 0, "plugin": result.plugin, "engine": result.engine}
        return Outcome({"file": task.instance.path} | found)


def _tours_like(problem: Problem) -> list[Problem]:
    """Which local search a single tour gets depends on its size and its symmetry."""
    cls = type(problem)
    if problem.via_depot or not cls.distributions:
        return []
    samples = list(_samples(cls, cls.distributions[0]).values())
    if samples[0].rounding != "none":
        skew = np.tri(samples[0].size, k=-1, dtype=np.int64)
        samples += [each.evolve(distance=each.distance + skew) for each in samples]
    return list(map(cls.from_instance, samples))


def _samples(problem: type[Problem], distribution: str) -> dict[str, Instance]:
    """With whole distances and with fractional ones, which compile differently."""
    sample = problem.generate(np.random.default_rng(0), SAMPLE_NODES, distribution)
    if sample.rounding == "none":
        return {"": sample}
    whole = np.floor(sample.distance * (1000 if sample.distance.max() < 2 else 1))
    tables = {"-whole": whole, "-fractional": 0.999 * sample.distance}
    return {tag: sample.evolve(distance=table, rounding="explicit") for tag, table in tables.items()}


def write_samples(problem: type[Problem], folder: Path) -> None:
    for distribution in problem.distributions:
        for tag, sample in _samples(problem, distribution).items():
            text = format_instance(sample.evolve(sections=sections_of(problem)))
            write_atomically(folder / f"{problem.name}-{distribution}{tag}.vrp", text)
