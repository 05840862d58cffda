"""Filling the cache of kernels, by short searches of the kinds of instance that are to come."""

import functools
import itertools
from collections.abc import Iterator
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
    for name, sample in _samples(problem):
        text = format_instance(sample.evolve(sections=sections_of(problem)))
        write_atomically(folder / f"{problem.name}-{name}.vrp", text)


def _samples(problem: type[Problem]) -> Iterator[tuple[str, dpframe.Instance]]:
    """One of each distribution, with whole distances and with fractional ones, which compile differently."""
    for distribution, whole in itertools.product(problem.distributions, (True, False)):
        sample = problem.generate(np.random.default_rng(0), SAMPLE_NODES, distribution)
        distance = (
            np.floor(sample.distance * (1000 if sample.distance.max() < 2 else 1)) if whole else 0.999 * sample.distance
        )
        if sample.rounding != "none":
            yield (
                f"{distribution}-{'whole' if whole else 'fractional'}",
                sample.evolve(distance=distance, rounding="explicit"),
            )
        elif whole:
            yield distribution, sample
