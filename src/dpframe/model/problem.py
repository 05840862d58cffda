"""The interface that a routing problem implements: five hooks, and optional methods that each unlock a feature."""

from __future__ import annotations

import abc
import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Protocol, Self

import attrs
import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from dpframe.errors import InputError, InvalidSolution, PluginError
from dpframe.model.arrays import as_array, as_coordinates, as_distance, as_table, is_symmetric
from dpframe.model.dominance import Pareto
from dpframe.model.formula import Formula
from dpframe.model.instance import Array, Instance
from dpframe.model.moves import USUAL_KINDS, Kind
from dpframe.model.relaxed import Relaxed
from dpframe.model.result import Result, Route, Routes
from dpframe.model.scoring import Policy
from dpframe.model.sections import Section
from dpframe.model.state import Move, State, Step
from dpframe.model.text import Text


class Response(Protocol):
    """Another program's form of answer."""

    def __init__(self, instance: Instance, problem: Any) -> None:
        """Made before the search, so that it can refuse the instance."""

    def answer(self, result: Result) -> str: ...

    @staticmethod
    def failure(message: str, *, internal: bool) -> str:
        """``internal`` says that the input is not to blame."""


@attrs.frozen(eq=False, repr=False, slots=False)
class Problem(abc.ABC):
    """A solution starts at node 0, serves one other node in each step, and closes with a move back to node 0.

    Subclasses are attrs classes whose fields hold the data.
    """

    distance: Tensor = attrs.field(converter=as_distance)
    coordinates: Tensor | None = attrs.field(default=None, kw_only=True, converter=as_coordinates)

    name: ClassVar[str] = ""
    """The value of ``--plugin``. It defaults to the name of the class in lower case."""
    file_types: ClassVar[tuple[str, ...]] = ()
    """The ``Instance.kind`` values for which this problem is the natural choice."""
    honours: ClassVar[tuple[str, ...]] = ()
    """The restricting fields of ``Instance`` that the hooks respect. An instance with any other is refused."""
    sections: ClassVar[Sequence[Section]] = ()
    """The keys and sections that hold its own data in a VRPLIB file, besides those that its bases declare."""
    roundings: ClassVar[Mapping[str, str]] = {}
    """By TYPE, what ``--rounding auto`` makes of EUC_2D in a file that has any of those sections."""
    fallback: ClassVar[bool] = False
    """Whether it leaves a file to any other problem that can read and solve it."""
    via_depot: ClassVar[bool] = False
    """Whether a move may pass through the depot and so begin a new route. The first move then always does."""
    distributions: ClassVar[tuple[str, ...]] = ()
    """What ``generate`` can draw from; the first is the default."""
    labellers: ClassVar[Mapping[str, Callable[[Instance, float, int], Routes]]] = {}
    """Outside solvers for ``dpframe label``, by name: (instance, seconds, seed) -> routes."""
    response_formats: ClassVar[Mapping[str, type[Response]]] = {}
    """What ``--format`` can print, by name."""

    def __init_subclass__(cls) -> None:
        if "name" not in cls.__dict__:
            cls.name = cls.__name__.lower()

    # The five hooks.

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

    # Optional.

    def move_kinds(self) -> Sequence[Kind]:
        """The kinds of move, numbered by their place here. The first is the plain move on to the next stop."""
        return USUAL_KINDS[: 1 + bool(self.via_depot)]

    def unserved_penalties(self) -> ArrayLike | Tensor | None:
        """(n,): what leaving each stop out adds to the cost, or infinity where it must be served."""
        return None

    def remaining_cost_bound(self, state: State) -> Tensor | None:
        """For each row, no more than any way to finish it adds to the cost, penalties included. It is written like
        ``feasible_actions``. A subclass that changes the moves or the penalties must state it again to keep it."""
        return None

    def relaxed_form(self) -> Relaxed | None:
        """What holds for every solution, from which dpframe works out bounds of its own. A subclass that changes the
        moves must state it again to keep it."""
        return None

    @classmethod
    def from_instance(cls, instance: Instance) -> Self:
        """Build the problem. By default each field takes the field of the same name in ``instance`` or its extras."""
        timed = instance.windows is not None or instance.max_length is not None
        if (
            timed
            and instance.service is not None
            and instance.service.any()
            and "service" not in attrs.fields_dict(cls)
        ):
            raise InputError(f"the plugin {cls.name} cannot honour service times: it has no field named service")
        for section in instance.sections:
            if section.name in instance.extras and section.name not in attrs.fields_dict(cls):
                raise PluginError(f"plugin {cls.name}: expected a field {section.name} for {section.spellings[0]}")
        fields: dict[str, Any] = {}
        missing = []
        for field in attrs.fields(cls):
            value = instance.extras.get(field.name, instance.table(field.name))
            if field.init and value is not None:
                value = as_table(value) if isinstance(value, Formula) else value
                is_numeric = isinstance(value, np.ndarray) and value.dtype.kind != "U"
                fields[field.alias] = torch.as_tensor(value, device="cpu") if is_numeric else value
            elif field.init and field.default is attrs.NOTHING:
                missing.append(field.name)
        if missing:
            # An option is advised only if it settles the matter. A capacity without demands would be refused in turn.
            options = {"vehicles", *["capacity"] * (instance.demand is not None)} & set(cls.honours)
            hint = f"; give {' and '.join(f'--{name}' for name in missing)}" if options.issuperset(missing) else ""
            raise InputError(f"the plugin {cls.name} needs {' and '.join(missing)}, which the instance lacks{hint}")
        return cls(**fields)

    @classmethod
    def read(cls, text: Text, rounding: str) -> Instance | None:
        """Parse a file format of this problem's own, or return None if ``text`` is in another format."""
        return None

    @classmethod
    def generate(cls, rng: np.random.Generator, size: int, distribution: str) -> Instance:
        """Draw an instance of ``size`` nodes, the depot included, from one of ``distributions``."""
        raise NotImplementedError

    @classmethod
    def testing_strategy(cls) -> Any:
        """A hypothesis strategy for small instances or problems, which the checks draw in place of their own.

        hypothesis is optional, so import it inside this method.
        """
        return None

    def check(self, routes: Routes) -> float:
        """Return the cost of ``routes`` or raise ``InvalidSolution``, without using the hooks.

        The caller has made sure that the routes serve each required stop, none twice, and keep to the fleet. It adds
        the penalties. This version sums ``distance``.
        """
        return length_of(self.distance, routes)

    def precheck(self) -> None:  # noqa: B027 - optional, so not abstract
        """Raise ``Infeasible`` if the data alone shows that there is no solution."""

    def details(self, route: Sequence[int]) -> Mapping[str, list[float]]:
        """Columns to print beside a route, such as loads or arrival times, with a number for each of its nodes."""
        return {}

    def net_cost(self, routes: Routes) -> float | None:
        """What to report as the cost of valid routes, where ``check`` and the penalties hold charges that only rank."""
        return None

    def reasons_left_out(self, routes: Routes) -> Mapping[int, str]:
        """Why valid routes leave a stop out, for the stops of which that can be said."""
        return {}

    def needed_kinds(self, route: Route) -> Sequence[int]:
        """The kinds of move by which a user's route is valid, where its nodes do not tell them."""
        return route.kinds

    def warm_start(self) -> Routes | None:
        """A solution that came with the data, which the search starts from unless the user gives another."""
        return None

    def separation(self) -> Array:
        """(n, n): how unattractive the arc from i to j is. Neighbours are the nodes of least separation."""
        return self.distance.numpy(force=True)

    def features(self, neighbours: Array) -> tuple[Array, Array]:
        """Inputs for a learned heatmap: (n, f) for nodes, and (n, k, e) for the arcs from i to ``neighbours[i]``."""
        return np.zeros((self.size, 0), np.float32), np.zeros((*neighbours.shape, 0), np.float32)

    def subproblem(self, routes: Routes, size: int, rng: np.random.Generator) -> Sequence[int] | None:
        """About ``size`` nodes that anytime search should free together, or None to leave the choice to it."""
        return None

    @property
    def model_name(self) -> str | None:
        """The problem whose learned heatmap suits this one, or None to leave the choice to the provider."""
        return None

    @functools.cached_property
    def symmetric(self) -> bool:
        """Whether a route is as good backwards as forwards. Override it if something besides distance has a say."""
        directed = {"windows", "precedence", "travel_time"} & set(self.honours)
        return not directed and is_symmetric(as_array(self.distance))

    @property
    def simplification(self) -> str | None:
        """Which valid solutions the hooks do not offer, if any. Users are told, and no search counts as a proof."""
        return None

    @property
    def tie_charges(self) -> float:
        """The most that the hooks and ``check`` add to a solution's ``net_cost`` only to break ties.
        ``relaxed_form`` and ``remaining_cost_bound`` must leave that out."""
        return 0.0

    @property
    def size(self) -> int:
        """The number of nodes, the depot included."""
        return len(self.distance)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.size} nodes)"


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


def length_of(distance: Tensor, routes: Sequence[Sequence[int]]) -> float:
    """The summed distance of routes. Raises ``InvalidSolution`` at a forbidden arc."""
    legs = np.array([leg for route in routes for leg in itertools.pairwise(route)], np.int64).reshape(-1, 2)
    lengths = as_array(distance)[legs[:, 0], legs[:, 1]]
    for leg in legs[np.isinf(lengths)][:1].tolist():
        raise InvalidSolution("the arc from {} to {} is forbidden", *leg)
    return math.fsum(lengths.tolist())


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
