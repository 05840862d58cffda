"""Job shop scheduling: each job passes the machines in an order of its own, and the last should finish early.

A solution lists the operations, and each starts as soon as its job and its machine are done with those listed before.
"""

import collections
import functools
import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np
import torch
from torch import Tensor

import dpframe
from dpframe import InputError, Instance, InvalidSolution, Move, Pareto, Score, State, Step, Text


@attrs.frozen(eq=False, repr=False)
class JobShop(dpframe.Sequencing):
    """Each field has an entry for node 0, which is no operation, and then for the operations, job by job."""

    job: Tensor = attrs.field(converter=dpframe.as_table)
    machine: Tensor = attrs.field(converter=dpframe.as_table)
    duration: Tensor = attrs.field(converter=dpframe.as_table)

    file_types = ("JOBSHOP",)
    distributions = ("uniform",)

    def __attrs_post_init__(self) -> None:
        fields = self.job, self.machine, self.duration
        if any(each.shape != (self.size,) or each.dtype != torch.int64 or each[0] or each.min() < 0 for each in fields):
            raise InputError("expected job, machine and duration to be equally many integers of 0 or more, 0 first")
        if self.size < 2 or self.job[1] or not set(self.job.diff().tolist()) <= {0, 1}:
            raise InputError("expected at least one operation, and the jobs to be listed in turn from job 0")

    @property
    def size(self) -> int:
        return len(self.job)

    def state_variables(self) -> Mapping[str, tuple[torch.dtype, int]]:
        """Each job's ``next`` operation and when that can start, both 0 once it is done; when each machine is free."""
        jobs, machines = int(self.job.max()) + 1, int(self.machine.max()) + 1
        return {"next": (torch.int64, jobs), "ready": (torch.int64, jobs), "free": (torch.int64, machines)}

    def initial_solution(self) -> Mapping[str, int | Tensor]:
        return {"next": (self._before == 0).nonzero()[1:, 0], "ready": 0, "free": 0}

    def feasible_actions(self, state: State, move: Move) -> Step:
        job, machine, after = (table[move.to][:, None] for table in (self.job, self.machine, self._after))
        start = state.ready.gather(1, job)
        end = start + self.duration[move.to][:, None]
        free = state.free.scatter(1, machine, end)
        # Jobs that queue for the machine wait for it. Their earlier times would only keep rivals from being comparable.
        ready = torch.where(self._needs[state.next] == machine, state.ready.maximum(end), state.ready)
        again = torch.where(after > 0, end.maximum(free.gather(1, self.machine[after])), 0)
        return Step(
            # The cost so far is the latest end that any job is already bound to.
            cost=(start[:, 0] + self.remaining[move.to] - state.cost).clamp(min=0),
            feasible=state.visited.contains(self._before[move.to]),
            next=state.next.scatter(1, job, after),
            ready=ready.scatter(1, job, again),
            free=free,
        )

    def dominance_rule(self) -> Pareto:
        return Pareto(lower=("cost", "ready", "free"), same_node=False)

    def scoring_policy(self) -> Callable[["JobShop"], Score]:
        return bottlenecks

    @functools.cached_property
    def _after(self) -> Tensor:
        """The job's next operation, or 0."""
        nodes = torch.arange(self.size, device=self.job.device)
        return torch.where((nodes > 0) & (self.job == self.job.roll(-1)), nodes.roll(-1), 0)

    @functools.cached_property
    def _before(self) -> Tensor:
        """The job's previous operation, or 0."""
        return (self._after.roll(1) - 1).clamp(min=0)

    @functools.cached_property
    def _needs(self) -> Tensor:
        """``machine``, with none for node 0."""
        return torch.cat([self.machine.new_full([1], -1), self.machine[1:]])

    @functools.cached_property
    def remaining(self) -> Tensor:
        return self.from_here_on(self.duration)

    def from_here_on(self, values: Tensor) -> Tensor:
        """For each operation, the sum of ``values`` over it and the rest of its job."""
        total, last = values.cumsum(0), torch.searchsorted(self.job, self.job, right=True) - 1
        return torch.where(self._needs < 0, 0, total[last] - total + values)

    def details(self, route: Sequence[int]) -> Mapping[str, list[float]]:
        """The timetable. It follows the definition, and shares nothing with the hooks."""
        job, machine, duration = self.job.tolist(), self.machine.tolist(), self.duration.tolist()
        job_done, machine_done, starts = collections.Counter[int](), collections.Counter[int](), [0]
        for node in route[1:-1]:
            starts.append(max(job_done[job[node]], machine_done[machine[node]]))
            job_done[job[node]] = machine_done[machine[node]] = starts[-1] + duration[node]
        starts.append(max(job_done.values()))
        ends = [start + duration[node] for start, node in zip(starts, route, strict=True)]
        return {"machine": [machine[node] for node in route], "start": starts, "end": ends}

    def check(self, routes: list[list[int]]) -> float:
        job, place = self.job.tolist(), np.argsort(routes[0][:-1])
        for earlier, later in itertools.pairwise(range(1, self.size)):
            if job[earlier] == job[later] and place[earlier] > place[later]:
                raise InvalidSolution("operation {} must come before operation {} of the same job", earlier, later)
        return self.details(routes[0])["end"][-1]

    @classmethod
    def read(cls, text: Text, rounding: str) -> Instance | None:
        """OR-Library's format: ``jobs machines``, then a line of ``machine duration`` pairs for each job."""
        head = [line for _, line in itertools.islice(text.lines(), 3)]
        if len(head) < 2 or not re.fullmatch(r"[1-9][0-9]{0,5}\s+[1-9][0-9]{0,5}", head[0]):
            return None
        (jobs, machines), (first, *lines) = map(int, head[0].split()), text.lines()
        if machines < 2 or 2 * machines not in (len(line.split()) for line in head[1:]):
            return None
        text.require([max(jobs, machines) <= 256], [first], "expected at most 256 jobs and 256 machines")
        text.node_count((first[0], str(jobs * machines + 1)))
        if len(lines) != jobs:
            raise text.error(f"expected a line for each of {jobs} jobs, got {len(lines)}", lines[: jobs + 1][-1][0])
        pairs = f"expected {machines} pairs of a machine and a duration"
        text.require([len(line.split()) == 2 * machines for _, line in lines], lines, pairs)
        numbers = text.numbers(lines).reshape(jobs, 2 * machines)
        text.require(
            [all(row >= 0) and not any(row % 1) for row in numbers], lines, "expected whole numbers of 0 or more"
        )
        text.require(
            [row[::2].max() < machines for row in numbers], lines, f"expected machines from 0 to {machines - 1}"
        )
        return _instance(np.arange(jobs).repeat(machines), numbers[:, ::2], numbers[:, 1::2])

    @classmethod
    def generate(cls, rng: np.random.Generator, size: int, distribution: str) -> Instance:
        """About as many jobs as machines, in random orders. The last job may stop short."""
        machines, count = math.isqrt(size), size - 1
        orders = rng.random((math.ceil(count / machines), machines)).argsort(axis=1)
        return _instance(np.arange(count) // machines, orders.ravel()[:count], rng.integers(1, 100, count))


def _instance(job: np.ndarray, machine: np.ndarray, duration: np.ndarray) -> Instance:
    fields = {"job": job, "machine": machine, "duration": duration}
    extras = {name: np.append(0, values).astype(np.int64) for name, values in fields.items()}
    return Instance.without_distances(len(job) + 1, kind="JOBSHOP", extras=extras)


def bottlenecks(problem: JobShop) -> Score:
    """A soft maximum of when each job and each machine is likely to finish, and their means, which idling raises.

    Many orders spell one schedule. So that the beam holds it once, the policy prefers the order of the start times, and
    expects nothing to start before the latest, its ``clock``. The weights are tuned on generated instances.
    """
    machine, unit = problem.machine, float(problem.duration[1:].double().mean()) or 1.0
    # In units of the mean duration. Busy machines hold a job up, and long tails make a machine's work urgent.
    duration, tail = problem.duration.double() / unit, (problem.remaining - problem.duration).double() / unit
    load = duration.new_zeros(int(machine.max()) + 1).index_add(0, machine, duration)
    ahead = problem.from_here_on(1.47 * duration + 0.6 * (load[machine] / load.max().clamp(min=1) - 0.8))
    weight = duration + 0.5 * tail / len(load)

    def update(state: State, move: Move) -> Mapping[str, Tensor]:
        start = state.ready.gather(1, problem.job[move.to][:, None])[:, 0]
        return {
            "clock": state.clock.maximum(start),
            "out_of_turn": (start < state.clock) | ((start == state.clock) & (move.to < state.node)),
            "work": state.work.scatter_add(1, machine[move.to][:, None], -weight[move.to][:, None]),
        }

    def estimate(state: State) -> Tensor:
        clock = state.clock[:, None]
        jobs = (state.ready - clock).relu().double() * (1 / unit) + ahead[state.next]
        machines = (state.free - clock).relu().double() * (1 / unit) + state.work
        # The 8-norm, which is much quicker to take this way than with powers.
        last = (torch.cat([jobs, machines], dim=1) + 1.4).square().square().square().sum(dim=1).sqrt().sqrt().sqrt()
        passed_over = ((state.ready < clock) & (state.next > 0)).sum(dim=1)
        to_go = last + 0.8 * jobs.mean(dim=1) + 0.33 * machines.mean(dim=1)
        return (
            2.33 / unit * state.clock.double() + to_go + 0.9 * passed_over.double() + 1.3 * state.out_of_turn.double()
        )

    work = torch.full_like(load, 0.5).index_add(0, machine, weight)
    return Score(estimate=estimate, variables={"clock": 0, "out_of_turn": False, "work": work}, update=update)


@dpframe.hookimpl
def dpframe_problems() -> list[type[dpframe.Problem]]:
    return [JobShop]
