"""Filling the cache of kernels for the kinds of instance that are to come."""

import functools
import itertools
from pathlib import Path

import numpy as np

import dpframe
from dpframe.batch import interrupts
from dpframe.batch.job import Job, Outcome, Progress, Task
from dpframe.io.tsplib.writer import format_instance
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
            # A search comes to a plugin's own kernels, and to those of a large instance.
            result = dpframe.solve(problem, rounds=ROUNDS, threads=self.threads, cancel=cancel)
            variants = itertools.chain([problem], problem.variants())
            sheltered(functools.partial(compile_hooks, variants, self.settings().thread_count))
            sheltered(compile_others)
        # Whether the short search found a solution does not matter.
        found = {"status": "compiled", "cost": 0, "plugin": result.plugin, "engine": result.engine}
        return Outcome({"file": task.instance.path} | found)


def write_samples(problem: type[Problem], folder: Path) -> None:
    """One of each distribution."""
    for distribution in problem.distributions:
        sample = problem.generate(np.random.default_rng(0), SAMPLE_NODES, distribution)
        text = format_instance(sample.evolve(sections=sections_of(problem)))
        write_atomically(folder / f"{problem.name}-{distribution}.vrp", text)
