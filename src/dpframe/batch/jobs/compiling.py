"""Filling the cache of kernels, by short searches of the kinds of instance that are to come."""

import functools
from pathlib import Path

import numpy as np

import dpframe
from dpframe.batch import interrupts
from dpframe.batch.job import Job, Outcome, Progress, Task
from dpframe.io.tsplib.writer import format_instance
from dpframe.model.data.sections import sections_of
from dpframe.model.problem import Problem
from dpframe.runtime.budget import Switch
from dpframe.runtime.writing import write_atomically

SAMPLE_NODES = 60
ROUNDS = 100
"""Enough to come to every kind of round."""


class CompileJob(Job):
    def work(self, task: Task, progress: Progress | None, cancel: Switch | None) -> Outcome | None:
        with interrupts.allowed():
            instance = self.loader.instance(task.instance)
            solve = functools.partial(dpframe.solve, plugin=self.loader.plugin, threads=self.threads, cancel=cancel)
            result = solve(instance, rounds=ROUNDS)
            if result.bound is not None:
                solve(instance, rounds=ROUNDS, prove=True)
        # Whether the short search found a solution does not matter.
        found = {"status": "compiled", "cost": 0, "plugin": result.plugin, "engine": result.engine}
        return Outcome({"file": task.instance.path} | found)


def write_samples(problem: type[Problem], folder: Path) -> None:
    """One of each distribution, with whole distances and with fractional ones, which compile differently."""
    for distribution in problem.distributions:
        sample = problem.generate(np.random.default_rng(0), SAMPLE_NODES, distribution)
        variants = {"": sample}
        if sample.rounding != "none":
            whole = np.floor(sample.distance * (1000 if sample.distance.max() < 2 else 1))
            tables = {"-whole": whole, "-fractional": 0.999 * sample.distance}
            variants = {tag: sample.evolve(distance=table, rounding="explicit") for tag, table in tables.items()}
        for tag, variant in variants.items():
            text = format_instance(variant.evolve(sections=sections_of(problem)))
            write_atomically(folder / f"{problem.name}-{distribution}{tag}.vrp", text)
