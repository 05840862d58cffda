"""What a problem may say beyond its five hooks, grouped by purpose. Each member has a default."""

import abc
import functools
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Self

import attrs
import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from dpframe.errors import InputError, InvalidSolution, PluginError
from dpframe.model.data.arrays import as_array, as_coordinates, as_distance, as_table, is_symmetric
from dpframe.model.data.formula import Formula
from dpframe.model.data.instance import CONSTRAINTS, Array, Instance
from dpframe.model.data.sections import Section, sections_of
from dpframe.model.data.text import Text
from dpframe.model.moves import USUAL_KINDS, Kind
from dpframe.model.relaxed import Relaxed
from dpframe.model.result import Route, Routes
from dpframe.model.state import State

DATA = {*CONSTRAINTS, "distance", "coordinates", "service"}
_FACTS = {"name", "kind", "size", "ids", "names", "rounding", "unit", "notices", "extras", "sections", "constraints"}
_FACTS |= {"on_globe", "clock", "first_day", "load_names", "vehicle_names", "remarks"}
"""The attributes of an instance that fill a field of their name. A fact gives way to a section of that name."""


@attrs.frozen(eq=False, repr=False, slots=False)
class Nodes(abc.ABC):  # noqa: B024 - Problem has the abstract methods
    """What every problem has."""

    distance: Tensor = attrs.field(converter=as_distance)
    coordinates: Tensor | None = attrs.field(default=None, kw_only=True, converter=as_coordinates)

    name: ClassVar[str] = ""
    """The value of ``--plugin``. It defaults to the name of the class in lower case."""
    honours: ClassVar[tuple[str, ...]] = ()
    """The restricting fields of ``Instance`` that the hooks respect. An instance with any other is refused."""

    def __init_subclass__(cls) -> None:
        if "name" not in cls.__dict__:
            cls.name = cls.__name__.lower()

    @property
    def size(self) -> int:
        """The number of nodes, the depot included."""
        return len(self.distance)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.size} nodes)"


class Loading(Nodes):
    """Which files the problem gets, and how it is built from them."""

    file_types: ClassVar[tuple[str, ...]] = ()
    """The ``Instance.kind`` values for which this problem is the natural choice."""
    sections: ClassVar[Sequence[Section]] = ()
    """The keys and sections that hold its own data in a VRPLIB file, besides those that its bases declare."""
    roundings: ClassVar[Mapping[str, str]] = {}
    """By TYPE, what ``--rounding auto`` makes of EUC_2D in a file that has any of those sections."""
    fallback: ClassVar[bool] = False
    """Whether it leaves a file to any other problem that can read and solve it."""
    response_formats: ClassVar[Mapping[str, Any]] = {}
    """Writers in short, by format: a class of ``(instance, problem)`` with ``answer`` and ``failure``."""

    @classmethod
    def from_instance(cls, instance: Instance) -> Self:
        """Build the problem. By default each field takes the field of the same name in ``instance`` or its extras."""
        timed = instance.windows is not None or instance.max_length is not None
        has_service = instance.service is not None and instance.service.any()
        if timed and has_service and "service" not in attrs.fields_dict(cls):
            raise InputError(f"the plugin {cls.name} cannot honour service times: it has no field named service")
        for section in instance.sections:
            if section.name in instance.extras and section.name not in attrs.fields_dict(cls):
                raise PluginError(f"plugin {cls.name}: expected a field {section.name} for {section.spellings[0]}")
        fields: dict[str, Any] = {}
        missing = []
        offered = DATA | (_FACTS - {section.name for section in sections_of(cls)})
        for field in attrs.fields(cls):
            value = instance.extras.get(field.name, instance.table(field.name) if field.name in offered else None)
            if field.init and value is not None:
                fields[field.alias] = as_field(value)
            elif field.init and field.default is attrs.NOTHING:
                missing.append(field.name)
        if missing:
            # An option is advised only if it settles the matter. A capacity without demands would be refused in turn.
            options = set(cls.honours) & ({"vehicles"} if instance.demand is None else {"vehicles", "capacity"})
            hint = f"; give {' and '.join(f'--{name}' for name in missing)}" if options.issuperset(missing) else ""
            raise InputError(f"the plugin {cls.name} needs {' and '.join(missing)}, which the instance lacks{hint}")
        return cls(**fields)

    @classmethod
    def read(cls, text: Text, rounding: str) -> Instance | None:
        """A reader in short, for a format that only this problem has. None says that ``text`` is in another."""
        return None


class Shape(Nodes):
    """What a solution looks like, if it is not one tour of all nodes."""

    via_depot: ClassVar[bool] = False
    """Whether a move may pass through the depot and so begin a new route. The first move then always does."""

    def move_kinds(self) -> Sequence[Kind]:
        """The kinds of move, numbered by their place here. The first is the plain move on to the next stop."""
        return USUAL_KINDS if self.via_depot else USUAL_KINDS[:1]

    def unserved_penalties(self) -> ArrayLike | Tensor | None:
        """(n,): what leaving each stop out adds to the cost, or infinity where it must be served."""
        return None

    def needed_kinds(self, route: Route) -> Sequence[int]:
        """The kinds of move by which a user's route is valid, where its nodes do not tell them."""
        return route.kinds

    @functools.cached_property
    def symmetric(self) -> bool:
        """Whether a route is as good backwards as forwards. Override it if something besides distance has a say."""
        directed = {"windows", "precedence", "travel_time"} & set(self.honours)
        return not directed and is_symmetric(as_array(self.distance))

    @property
    def simplification(self) -> str | None:
        """Which valid solutions the hooks do not offer, if any. Users are told, and no search counts as a proof."""
        return None


class Checking(Nodes):
    """Judges and describes solutions, apart from the hooks."""

    def check(self, routes: Routes) -> float:
        """Return the cost of ``routes`` or raise ``InvalidSolution``, without using the hooks.

        The caller has made sure that the routes serve each required stop, none twice, and keep to the fleet. It adds
        the penalties. This version sums ``distance``.
        """
        return length_of(self.distance, routes)

    def precheck(self) -> None:
        """Raise ``Infeasible`` if the data alone shows that there is no solution."""

    def details(self, route: Sequence[int]) -> Mapping[str, list[float]]:
        """Columns to print beside a route, such as loads or arrival times, with a number for each of its nodes."""
        return {}

    def reasons_left_out(self, routes: Routes) -> Mapping[int, str]:
        """Why valid routes leave a stop out, for the stops of which that can be said."""
        return {}


class Ranks(Nodes):
    """For objectives that come before the cost, as charges that outweigh it."""

    @property
    def ranked(self) -> bool:
        """Whether there are such charges. A beam does not see that one is worth any detour, so local search leads."""
        return False

    def net_cost(self, routes: Routes) -> float | None:
        """What to report as the cost of valid routes, where ``check`` and the penalties hold charges that only rank."""
        return None

    def net_penalty(self, routes: Routes) -> float:
        """What to add to ``net_cost`` for the stops that they leave out, such as prizes that are really forgone."""
        return 0.0

    @property
    def tie_charges(self) -> float:
        """The most that the hooks and ``check`` add to a solution's ``net_cost`` only to break ties.
        ``relaxed_form`` and ``remaining_cost_bound`` must leave that out."""
        return 0.0


class Bounding(Nodes):
    """What is known of the cost, for lower bounds. ``inheritance.py`` says when a subclass keeps it."""

    def remaining_cost_bound(self, state: State) -> Tensor | None:
        """For each row, no more than any way to finish it adds to the cost, penalties included. It is written like
        ``feasible_actions``."""
        return None

    def relaxed_form(self) -> Relaxed | None:
        """What holds for every solution, from which dpframe works out bounds of its own."""
        return None


class Guiding(Nodes):
    """Where the search should look. None of it changes which solutions are valid."""

    def subproblem(self, routes: Routes, size: int, rng: np.random.Generator) -> Sequence[int] | None:
        """About ``size`` nodes to free together, or None to leave the round to the search. A problem that defines it
        chooses for half of the rounds of anytime search."""
        return None

    def separation(self) -> Array:
        """(n, n): how unattractive the arc from i to j is. Neighbours are the nodes of least separation."""
        return self.distance.numpy(force=True)

    def separation_between(self, origins: Array, targets: Array) -> Array:
        """Those entries of ``separation``, for an instance too large for it. They order each node's nearest."""
        return np.asarray(as_array(self.distance)[origins, targets])

    def known_pairs(self) -> Sequence[tuple[int, int]] | None:
        """Each pickup with its delivery, for an instance too large to find them by trial. None means unknown."""
        return None

    def features(self, neighbours: Array) -> tuple[Array, Array]:
        """Inputs for a learned heatmap: (n, f) for nodes, and (n, k, e) for the arcs from i to ``neighbours[i]``."""
        return np.zeros((self.size, 0), np.float32), np.zeros((*neighbours.shape, 0), np.float32)

    @property
    def model_name(self) -> str | None:
        """The problem whose learned heatmap suits this one, or None to leave the choice to the provider."""
        return None

    def warm_start(self) -> Sequence[Sequence[int]] | None:
        """A solution that came with the data, which the search starts from unless the user gives another."""
        return None


class Sampling(Nodes):
    """Random instances and their solutions, for training and for the checks."""

    distributions: ClassVar[tuple[str, ...]] = ()
    """What ``generate`` can draw from; the first is the default."""
    labellers: ClassVar[Mapping[str, Callable[[Instance, float, int], Routes]]] = {}
    """Outside solvers for ``dpframe label``, by name: (instance, seconds, seed) -> routes."""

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

    def variants(self) -> Iterable[Self]:
        """This problem in each form that other data of its kind gives its hooks, for ``dpframe compile``. By default,
        with whole distances and with fractional ones."""
        if not (attrs.fields(type(self)).distance.init and isinstance(table := as_array(self.distance), np.ndarray)):
            return [self]
        other = table.clip(-1e12, 1e12).astype(np.int64) if table.dtype.kind == "f" else table.astype(np.float64)
        try:
            return [self, attrs.evolve(self, distance=other)]
        except Exception:  # A plugin's own validators may refuse it with anything.
            return [self]


def as_field(value: Any) -> Any:
    """What an instance holds, as a problem's field gets it: tables of numbers become tensors."""
    if isinstance(value, np.ndarray) and value.dtype.kind != "U":
        return torch.as_tensor(value, device="cpu")
    return as_table(value) if isinstance(value, Formula) else value


def length_of(distance: Tensor | Array, routes: Sequence[Sequence[int]]) -> float:
    """The summed distance of routes. Raises ``InvalidSolution`` at a forbidden arc."""
    legs = np.array([leg for route in routes for leg in itertools.pairwise(route)], np.int64).reshape(-1, 2)
    lengths = as_array(distance)[legs[:, 0], legs[:, 1]]
    if forbidden := legs[np.isinf(lengths)].tolist():
        raise InvalidSolution("the arc from {} to {} is forbidden", *forbidden[0])
    return math.fsum(lengths.tolist())
