"""The interface that a routing problem implements."""

import abc
from collections.abc import Mapping, Sequence

import attrs
import torch
from torch import Tensor

from dpframe.model.dominance import Pareto
from dpframe.model.optional import Bounding, Checking, Guiding, Loading, Ranks, Sampling, Shape
from dpframe.model.result import Routes
from dpframe.model.scoring import Policy
from dpframe.model.state import Move, State, Step


@attrs.frozen(eq=False, repr=False, slots=False)
class Problem(Shape, Checking, Ranks, Bounding, Guiding, Loading, Sampling):
    """A solution starts at node 0, serves one other node in each step, and closes with a move back to node 0.

    Subclasses are attrs classes whose fields hold the data, beginning with ``distance``. These five hooks state the
    problem. Its bases have what is optional.
    """

    def state_variables(self) -> Mapping[str, torch.dtype | tuple[torch.dtype, int]]:
        """The variables besides ``cost``, ``node`` and ``visited``: a dtype, or (dtype, length) for a vector."""
        return {}

    def initial_solution(self) -> Mapping[str, float | Sequence[float] | Tensor]:
        """The value of each state variable before the first move."""
        return {}

    @abc.abstractmethod
    def feasible_actions(self, state: State, move: Move) -> Step:
        """What each move costs, whether it is allowed, and the state variables after it."""

    @abc.abstractmethod
    def dominance_rule(self) -> Pareto:
        """When one partial solution makes another redundant."""

    def scoring_policy(self) -> Policy | str:
        """The policy, or its registered name, that ranks partial solutions unless the user chooses another."""
        return "priced"


@attrs.frozen(eq=False, repr=False, slots=False)
class Sequencing(Problem):
    """A problem without distances, such as scheduling. It says how many nodes it has, and checks its own solutions."""

    distance: Tensor = attrs.field(init=False)

    symmetric = False

    @property
    @abc.abstractmethod
    def size(self) -> int:
        """The number of things to put in order, and one for the start, node 0."""

    @abc.abstractmethod
    def check(self, routes: Routes) -> float:
        """Return the cost of ``routes`` or raise ``InvalidSolution``, without using the hooks."""

    def scoring_policy(self) -> Policy | str:
        return "ordered"


def _no_distance(problem: Sequencing) -> Tensor:
    """Zeros that take no memory, on the device of the problem's data."""
    fields = (getattr(problem, field.name) for field in attrs.fields(type(problem)) if field.init)
    device = next((value.device for value in fields if isinstance(value, Tensor)), "cpu")
    return torch.zeros((), dtype=torch.int64, device=device).expand(problem.size, problem.size)


Sequencing.distance = property(_no_distance)  # type: ignore[assignment]


def on_device(problem: Problem, device: torch.device) -> Problem:
    if problem.distance.device == device:
        return problem
    fields = {field.alias: getattr(problem, field.name) for field in attrs.fields(type(problem)) if field.init}
    return attrs.evolve(
        problem, **{name: value.to(device) for name, value in fields.items() if isinstance(value, Tensor)}
    )
