"""The tasks into which a batch of local search falls, and the threads and processes that run them."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import attrs

from dpframe.local_search.context import Context
from dpframe.model.data.instance import Array
from dpframe.runtime.budget import Budget
from dpframe.runtime.team import Team

STATES_PER_ROUND = 1500
"""The work that counts as one round."""
ROUND_WORK = 300
"""Setting up a round takes about as long as this many states."""
_UNFINISHED = object()


class Task(NamedTuple):
    """One call of a method's kernels. Its result depends only on itself and the problem, so any process may run it."""

    kernels: Callable[[Context], Any]
    arguments: tuple[Any, ...]

    def run(self, context: Context, budget: Budget) -> Any:
        return context.kernels(self.kernels).run(*self.arguments, budget)


Remote = Callable[[Sequence[Task], Budget], list[Any]]
"""Has other processes run tasks. It returns the results in order, and fewer than all if they cannot go on."""


class BatchResult(NamedTuple):
    """Where a batch ended, and the best plan on its way."""

    last: Array
    best: Array
    states: int
    rounds: int
    others: Sequence[Array] = ()
    """The last plans of tasks that the search does not go on from."""


def allot(each: int, tasks: int, most: float) -> list[int]:
    """The rounds of each task. Later tasks get fewer or are left out, so that the sum is at ``most`` so many."""
    return [int(min(each, most - each * number)) for number in range(tasks) if each * number < most]


@attrs.frozen
class Workers:
    """This process's threads, and any other processes."""

    context: Context
    team: Team
    budget: Budget
    remote: Remote | None = None

    def run(self, tasks: Sequence[Task]) -> list[Any]:
        """The result of each task, up to the first that the budget cut short."""
        done = self.remote(tasks, self.budget) if self.remote and len(tasks) > 1 else []
        done += self.team.map(self._run_here, tasks[len(done) :])
        return list(itertools.takewhile(lambda result: result is not _UNFINISHED, done))

    def _run_here(self, task: Task) -> Any:
        if self.budget.ended():
            return _UNFINISHED
        result = task.run(self.context, self.budget)
        return _UNFINISHED if self.budget.ended() else result
