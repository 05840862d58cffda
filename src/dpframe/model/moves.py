"""Which moves a problem offers, which nodes they may leave out, and the routes that they spell."""

import collections
import itertools
import math
import numbers
import operator
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from dpframe.errors import InputError, InvalidSolution
from dpframe.model.actions import action_type, begins, kind_of, way_for
from dpframe.model.data.instance import Array
from dpframe.model.result import Route, Routes


def _as_vehicles(value: int | Iterable[int] | None) -> int | tuple[int, ...] | None:
    given: Any = value
    try:
        if given is None or np.ndim(given) == 0:
            return None if given is None else operator.index(given)
        return tuple(map(operator.index, given))
    except TypeError:
        raise InputError(f"expected vehicles to be a whole number or a list of ids, got {value!r:.80}") from None


def _as_types(value: Iterable[int] | None) -> tuple[int, ...] | None:
    return None if value is None else tuple(map(operator.index, value))


@attrs.frozen
class Kind:
    """One kind of move. Each serves a stop, and the hooks say what it costs and changes."""

    name: str
    begins_route: bool = attrs.field(default=False, kw_only=True, converter=bool)
    start: int | None = attrs.field(kw_only=True)
    """The node that the move sets out from: a route's start, by default 0, or a place to call at, as to reload."""
    end: int | None = attrs.field(default=0, kw_only=True)
    """Where a route that this move begins ends, or None if it ends at its last stop."""
    vehicles: int | tuple[int, ...] | None = attrs.field(default=None, kw_only=True, converter=_as_vehicles)
    """How many routes it may begin, or each vehicle's id; None for no limit. Kinds with the same ids share them."""
    tried_by: tuple[int, ...] | None = attrs.field(default=None, kw_only=True, converter=_as_types)
    """For a kind that begins no route: the only types of vehicle that the hooks let make it. This saves trying it."""
    idle_places: tuple[int, ...] = attrs.field(default=(), kw_only=True)
    """Nodes that are no stops although no kind starts or ends there, such as a depot without vehicles."""

    @start.default
    def _depot(self) -> int | None:
        return 0 if self.begins_route else None

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"expected a kind's name to be text, got {self.name!r:.80}")
        for name, node in (("start", self.start), ("end", self.end)):
            if node is not None and not isinstance(node, numbers.Integral):
                raise InputError(f"kind {self.name}: expected {name} to be a node's number, got {node!r}")
        if self.begins_route and self.start is None:
            raise InputError(f"kind {self.name}: a route needs a start")
        if not self.begins_route and (self.end != 0 or self.vehicles is not None):
            raise InputError(f"kind {self.name}: only a kind that begins a route has an end or vehicles")
        if isinstance(self.vehicles, int) and self.vehicles < 0:
            raise InputError(f"kind {self.name}: expected at least 0 vehicles, got {self.vehicles}")

    @property
    def places(self) -> tuple[int, ...]:
        return self.start or 0, self.end or 0, *self.idle_places

    @property
    def ids(self) -> tuple[int, ...]:
        """Of its vehicles, if it names them."""
        return self.vehicles if isinstance(self.vehicles, tuple) else ()

    @property
    def limit(self) -> float:
        """The most routes that it may begin."""
        if isinstance(self.vehicles, tuple):
            return len(self.vehicles)
        return math.inf if self.vehicles is None else self.vehicles


USUAL_KINDS = (Kind("direct"), Kind("via the depot", begins_route=True))


class Moves:
    """A problem's kinds and penalties, checked. Node 0, and each start or end of a kind, is a *place*. The other
    nodes are *stops*."""

    def __init__(self, size: int, kinds: Sequence[Kind], penalties: Array | None = None) -> None:
        self.size, self.kinds = size, tuple(kinds)
        self.usual = self.kinds == USUAL_KINDS[: len(self.kinds)]
        """Whether these are the paper's moves, so that a list of nodes says everything about a route."""
        self.ways = [way_for(number, kind.begins_route) for number, kind in enumerate(self.kinds)]
        self.action_type = action_type(self.ways)
        self.beginning = [number for number, kind in enumerate(self.kinds) if kind.begins_route]
        firsts: dict[object, int] = {}
        first_of = {kind: firsts.setdefault(self.kinds[kind].ids or kind, kind) for kind in self.beginning}
        self.types = list(firsts.values())
        """For each type of vehicle, the first of the kinds that share its vehicles."""
        numbers = {kind: number for number, kind in enumerate(self.types)}
        self.type_of = [numbers[first_of[kind]] if kind in first_of else 0 for kind in range(len(self.kinds))]
        self.limits = np.array([min(self.kinds[kind].limit, size) for kind in self.types or [0]], np.int64)
        """By type, the most routes."""
        self.has_fleet = len(self.types) > 1 or any(isinstance(kind.vehicles, tuple) for kind in self.kinds)
        """Whether vehicles differ or have ids. Their types are then data to the kernels, and never shape the code."""
        self.is_stop = np.ones(size, bool)
        self.is_stop[[node for kind in self.kinds for node in kind.places]] = False
        self.stops = np.flatnonzero(self.is_stop)
        self.needs_counting = self.has_fleet or bool(self.limits[0] < len(self.stops))
        self.penalties = np.where(self.is_stop, np.inf if penalties is None else penalties, 0.0)
        """(n,): infinite where a stop is required, and 0 at places."""
        self.required = np.isinf(self.penalties)
        self.optional = not self.required[self.stops].all()

    def unserved(self, routes: Routes) -> list[int]:
        return sorted(set(self.stops.tolist()).difference(*routes))

    def spell(self, stops: Sequence[int], kinds: Sequence[int], vehicle: int | None = None) -> list[int]:
        """The route that serves ``stops`` by these kinds of move, with the places at which it calls."""
        if self.usual:
            return [0, *stops, 0]
        nodes: list[int | None] = [] if self.beginning else [0]
        for stop, kind in zip(stops, kinds, strict=True):
            nodes += [self.kinds[kind].start, stop]
        nodes.append(self.kinds[kinds[0]].end)
        called = [int(node) for node in nodes if node is not None]
        return Route(called, kinds, stops, self.type_of[kinds[0]], vehicle=vehicle)

    def complete(self, route: Sequence[int], number: int) -> list[int]:
        """A user's route with the kind of each move, inferred where it is left out. ``number`` is for messages."""
        if self.usual:
            if route[0] != 0 or route[-1] != 0 or 0 in route[1:-1]:
                raise InvalidSolution(f"route {number} should have the depot {{}} at both ends and nowhere else", 0)
            return list(route)
        at = [index for index, node in enumerate(route) if self.is_stop[node]]
        kinds, vehicle = (list(route.kinds), route.vehicle) if isinstance(route, Route) else ([], None)
        if vehicle is not None and not kinds and (fleet := self.fleet()):
            if vehicle not in fleet:
                raise InvalidSolution(f"route {number} is for vehicle {vehicle}, but no vehicle has that id")
            kinds = [fleet[vehicle]]
        if len(kinds) > len(at) or not set(kinds) <= set(range(len(self.kinds))):
            wanted = f"at most {len(at)} kinds of move from 0 to {len(self.kinds) - 1}"
            raise InvalidSolution(f"route {number} should have {wanted}, but has {kinds}")
        kinds += [self._infer(route, index, index == at[0], number) for index in at[len(kinds) :]]
        if [self.kinds[kind].begins_route for kind in kinds] != [bool(self.beginning)] + [False] * (len(at) - 1):
            raise InvalidSolution(f"route {number} should have a kind that begins a route first and nowhere else")
        spelled = self.spell([route[index] for index in at], kinds, vehicle)
        if spelled != list(route):
            raise InvalidSolution(f"by its kinds of move, route {number} should read{' {}' * len(spelled)}", *spelled)
        return spelled

    def fitting(self, route: Sequence[int], index: int, *, first: bool = False) -> list[int]:
        """The kinds that the move to ``route[index]`` may have, by the route's nodes alone."""
        # A single tour always leaves from node 0, which is no call of its first move.
        called = index > (0 if self.beginning else 1) and not self.is_stop[route[index - 1]]
        start, end = route[index - 1] if called else None, None if self.is_stop[route[-1]] else route[-1]
        if first and self.beginning:
            return [kind for kind in self.types if (self.kinds[kind].start, self.kinds[kind].end) == (start, end)]
        if start is None:
            return [0]
        return [kind for kind, each in enumerate(self.kinds) if not each.begins_route and each.start == start]

    def _infer(self, route: Sequence[int], index: int, first: bool, number: int) -> int:
        fitting = self.fitting(route, index, first=first)
        if len(fitting) == 1:
            return fitting[0]
        names = " or ".join(self.kinds[kind].name for kind in fitting).replace("{", "{{").replace("}", "}}")
        cause = f"could be {names}; give its kinds in a dpframe.Route" if fitting else "fits no kind of move"
        raise InvalidSolution(f"in route {number}, the way to node {{}} {cause}", route[index])

    def kind_names(self, route: Sequence[int]) -> list[str | None]:
        """The name of the kind of move to each node of a complete route: None at places, and for the usual kinds."""
        kinds = iter(route.kinds if isinstance(route, Route) else ())
        return [self.kinds[next(kinds)].name if self.is_stop[node] and not self.usual else None for node in route]

    def has_vehicles_for(self, actions: Array) -> bool:
        types = np.take(self.type_of, kind_of(actions[begins(actions)]))
        return bool((np.bincount(types, minlength=len(self.limits)) <= self.limits).all())

    def check_fleet(self, routes: Routes) -> None:
        """``routes`` are complete."""
        used = collections.Counter(route.vehicle_type for route in routes if isinstance(route, Route) and self.types)
        for number, count in used.items():
            if count > (kind := self.kinds[self.types[number]]).limit:
                routes_are = "1 route is" if count == 1 else f"{count} routes are"
                has = "1 vehicle" if kind.limit == 1 else f"{kind.limit} vehicles"
                raise InvalidSolution(f"{routes_are} of the kind {kind.name}, which has {has}")

    def fleet(self) -> dict[int, int]:
        """Each vehicle's id and kind, where vehicles differ. Those without an id are numbered from 1, kind by kind,
        and a kind without a limit has one vehicle for each stop."""
        if not self.has_fleet:
            return {}
        named = {id_: kind for kind in self.types for id_ in self.kinds[kind].ids}
        free = (id_ for id_ in itertools.count(1) if id_ not in named)
        counts = {kind: self.kinds[kind].vehicles for kind in self.types}
        return named | {
            id_: kind
            for kind, count in counts.items()
            if not isinstance(count, tuple)
            for id_ in itertools.islice(free, len(self.stops) if count is None else count)
        }

    def vehicles(self, routes: Routes) -> list[int]:
        """The id of each complete route's vehicle, or nothing where vehicles do not differ. A route keeps its own if
        that is of its type, and the others take those that are idle, in order."""
        if not (idle := self.fleet()):
            return []
        own: list[tuple[int | None, int]] = []
        for route in routes:
            assert isinstance(route, Route)
            kind, id_ = self.types[self.type_of[route.kinds[0]]], route.vehicle
            if id_ is not None and idle.get(id_) == kind:
                del idle[id_]
                own.append((id_, kind))
            else:
                own.append((None, kind))
        by_kind = collections.defaultdict(list)
        for id_, kind in reversed(idle.items()):
            by_kind[kind].append(id_)
        return [by_kind[kind].pop() if id_ is None else id_ for id_, kind in own]
