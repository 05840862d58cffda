"""Vehicle routing with any combination of the rules in ``dpframe_vrp.rules``."""

from __future__ import annotations

import collections
import contextlib
import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from dpframe import (
    Composite,
    InputError,
    Instance,
    InvalidSolution,
    Kind,
    MaxRoutes,
    PluginError,
    Route,
    Rule,
    Section,
    as_array,
    as_distance,
    as_table,
    distance_matrix,
    keeps_moves,
)
from dpframe.timing import exceeds
from dpframe_vrp import dialect, generators, own_data, values
from dpframe_vrp.day import Day
from dpframe_vrp.fleet import types_of
from dpframe_vrp.instances import with_arguments
from dpframe_vrp.matrices import in_floats
from dpframe_vrp.objectives import Ranking, named
from dpframe_vrp.reasons import Diagnosis
from dpframe_vrp.records import Depot, Stop, Vehicle, as_nodes, as_vehicles
from dpframe_vrp.rules import rules_of
from dpframe_vrp.separation import Separation
from dpframe_vrp.validation import validate, validate_breaks
from dpframe_vrp.values import is_computed
from dpframe_vrp.variants import records_like

BACKHAULS = ("mixed", "last", "after_deliveries")
MOST_KINDS = 100_000


def _points(given: Any) -> Tensor | None:
    return None if given is None else as_table(given).double()


def _coordinates(problem: Vrp) -> Any:
    points = [node.at for node in problem.nodes]
    return points if None not in points and len({len(point or ()) for point in points}) == 1 else None


def _distance(given: Any, problem: Any) -> Any:
    if given is None and problem.coordinates is None:
        odd = [node for node, record in enumerate(problem.nodes) if len(record.at or ()) != 2]
        at = problem.nodes[odd[0]].at
        raise InputError(f"expected a distance matrix, or (x, y) for each node, but nodes[{odd[0]}].at is {at}")
    if given is None:
        given = distance_matrix(problem.coordinates.numpy(force=True), "exact", computed=True)
    # The rules of a subclass may count on whole distances being int64.
    distance = as_distance(in_floats(given) if problem.stated and type(problem) is Vrp else given)
    if distance.device.type == "cpu" and not is_computed(table := as_array(distance)) and table.min() < 0:
        row, column = np.argwhere(table < 0)[0]
        raise InputError(f"expected distances of at least 0, got {table[row, column]:g} at [{row}, {column}]")
    return distance


@attrs.frozen(eq=False, repr=False, slots=False)
class Vrp(Composite):
    nodes: tuple[Depot | Stop, ...] = attrs.field(converter=as_nodes)
    """The first is a depot."""
    vehicles: tuple[Vehicle, ...] = attrs.field(converter=as_vehicles)
    coordinates: Tensor | None = attrs.field(
        default=attrs.Factory(_coordinates, takes_self=True), kw_only=True, converter=_points
    )
    stated: frozenset[str] = values.field(values.labels, (), kw_only=True)
    """The fields of the records that the input has keys or columns for. Their rules are compiled in whatever the
    values are, so that the next such input finds its kernels. It changes no plan's validity or cost."""
    distance: Tensor = attrs.field(default=None, kw_only=True, converter=attrs.Converter(_distance, takes_self=True))  # type: ignore[misc]
    """By default, that in a straight line."""
    travel_time: Tensor | None = values.field(
        lambda given: as_distance(values.matrix(given)), None, optional=True, kw_only=True
    )
    """By default, the distances."""
    traffic: tuple[tuple[float, float], ...] = values.field(values.periods, (), kw_only=True)
    """(from when, factor on every vehicle's speed). Before the first, the factor is 1."""
    backhauls: str = attrs.field(default="mixed", kw_only=True)
    """With "last", no delivery follows a pickup on a trip. With "after_deliveries", a delivery precedes them too."""
    max_routes: int | None = values.field(values.whole, None, optional=True, kw_only=True)
    """A limit on the routes of all vehicles together."""

    objectives: tuple[str, ...] = values.field(named, (), kw_only=True)
    """What counts before the cost: "fewest-vehicles", "balanced" or both."""
    break_ties: bool = values.field(values.instance_of(bool), False, kw_only=True)
    """Whether, at equal cost, fewer vehicles win, then less driving time, then less distance. They do anyway if a
    vehicle pays nothing for its driving."""
    planned: Mapping[int, Sequence[int]] = attrs.field(factory=dict, kw_only=True, converter=dict)
    """A plan to start from: the stops of each vehicle, by its id."""

    via_depot = True
    fallback = True
    file_types = tuple(dialect.NEEDS)
    honours = ("demand", "capacity", "vehicles", "max_length", "windows", "travel_time")
    distributions = generators.DISTRIBUTIONS
    sections = dialect.SECTIONS
    roundings = dialect.ROUNDINGS

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        for section in own_data.sections_with_fields(cls):
            if section.name in attrs.fields_dict(Vrp):
                raise PluginError(f"the section {section.name} has the name of a field of Vrp; give it another")
        generated = "__attrs_init__" if "__attrs_init__" in vars(cls) else "__init__"
        setattr(cls, generated, own_data.filling_fields(vars(cls)[generated]))

    def __attrs_post_init__(self) -> None:
        if not own_data.sections_with_fields(type(self)):
            own_data.columns_of((), self.nodes, self.vehicles)  # Refuses any data.
        if self.backhauls not in BACKHAULS:
            raise InputError(f"expected backhauls to be one of {', '.join(BACKHAULS)}, got {self.backhauls!r:.80}")
        validate(self.nodes, self.vehicles, {"distance": self.distance, "travel_time": self.travel_time})
        validate_breaks(self._day)
        if (kinds := len(self._day.choices)) > MOST_KINDS:
            raise InputError(
                f"{len(self._day.types)} types of vehicle, with their choices of reload, break, window and departure, "
                f"make {kinds:,} kinds of move, but the limit is {MOST_KINDS:,}; make more of the vehicles alike"
            )

    @classmethod
    def from_instance(cls, instance: Instance) -> Self:
        problem = super().from_instance(with_arguments(instance, cls))
        problem._check_planned(instance)
        return problem

    def _check_planned(self, instance: Instance) -> None:
        """Before the search, which could not name the line."""
        for route in self.warm_start() or ():
            try:
                self.check([Route(route, self.needed_kinds(route), route.stops, route.vehicle_type)])
            except InvalidSolution as fault:
                name = instance.vehicle_names.get(route.vehicle or 0, route.vehicle)
                cause = fault.describe(instance.names).replace("route 1", "the route")
                row = list(self.planned).index(route.vehicle or 0)
                raise instance.error(f"the steps of vehicle {name} are not valid: {cause}", "planned", row) from None

    @classmethod
    def generate(cls, rng: np.random.Generator, size: int, distribution: str) -> Instance:
        return generators.generate(rng, size, distribution)

    @functools.cached_property
    def _day(self) -> Day:
        fleet = types_of(self.nodes, self.vehicles, self._own_rows.values())
        return Day(self.nodes, fleet, self.distance, self.travel_time, self.traffic, self.backhauls, stated=self.stated)

    @functools.cached_property
    def _own_rows(self) -> dict[Section, dict[int, Any]]:
        """Of each section for vehicles, by their ids."""
        sections = (each for each in own_data.sections_with_fields(type(self)) if each.per == "vehicle")
        return {s: own_data.by_id(s.name, getattr(self, s.name), self.nodes, self.vehicles) for s in sections}

    def by_vehicle_type(self, name: str) -> Any:
        """A field that is declared per vehicle, with a row for each ``leg.vehicle_type`` and ``route.vehicle_type``.
        It is a tensor, or a list where the rows are words or differ in length."""
        if (section := next((each for each in self._own_rows if each.name == name), None)) is None:
            raise PluginError(f'plugin {self.name}: expected a field and a dpframe.Section({name!r}, per="vehicle")')
        rows = [self._own_rows[section][each.ids[0]] for each in self._day.types]
        is_ragged = section.holds is str or section.width is None or None in rows
        return rows if is_ragged and not isinstance(getattr(self, name), Tensor) else self._day.table(rows)

    def vehicle_of(self, route: Sequence[int]) -> Vehicle:
        """The record of a route's type of vehicle. Its own is the same, but for the name, the id and the count."""
        return self._day.vehicles[route.vehicle_type if isinstance(route, Route) else 0]

    @functools.cached_property
    def _ranking(self) -> Ranking:
        own = keeps_moves(self, Vrp)
        return Ranking(self._day, self.objectives, self.max_routes, break_ties=self.break_ties, knows_costs=own)

    @property
    def ranked(self) -> bool:
        return self._ranking.applies

    @property
    def tie_charges(self) -> float:
        return self._ranking.tie_charges

    def rules(self) -> list[Rule]:
        rules = [*rules_of(self._day), *self._ranking.rules]
        return rules if self.max_routes is None else [*rules, MaxRoutes(self.max_routes)]

    def move_kinds(self) -> Sequence[Kind]:
        return self._kinds

    @functools.cached_property
    def _kinds(self) -> list[Kind]:
        day, kinds = self._day, []
        alone = sum(choice.vehicle_type is not None for choice in day.choices) == 1
        alone &= not self.planned and all(vehicle.id is None for vehicle in self.vehicles)
        reloading = collections.defaultdict[int | None, list[int]](list)
        for number, vehicle in enumerate(day.vehicles):
            for depot in set(vehicle.reloads):
                reloading[depot].append(number)
        for choice in day.choices:
            if choice.vehicle_type is None:
                name, users = ", ".join(choice.words()) or "direct", reloading.get(choice.reload, ())
                kinds.append(Kind(name, start=choice.reload, tried_by=None if choice.reload is None else users))
                continue
            name, vehicle, ids = day.types[choice.vehicle_type]
            count = len(ids) if len(ids) < len(day.stops) else None
            name = ", ".join([name, *choice.words()])
            kinds.append(
                Kind(name, begins_route=True, start=vehicle.start, end=vehicle.end, vehicles=count if alone else ids)
            )
        idle = set(range(self.size)).difference(day.stops, *(kind.places for kind in kinds))
        kinds[0] = attrs.evolve(kinds[0], idle_places=tuple(sorted(idle)))
        usual = len(kinds) == 2 and not idle and kinds[1] == Kind(kinds[1].name, begins_route=True)
        return list(Composite.move_kinds(self)) if usual else kinds

    def unserved_penalties(self) -> list[float] | None:
        penalties = [self._ranking.penalty(node) if isinstance(node, Stop) else math.inf for node in self.nodes]
        return None if min(penalties) == math.inf else penalties

    @property
    def _real_rules(self) -> list[Rule]:
        charges = set(map(id, self._ranking.rules))
        return [rule for rule in self.working_rules if id(rule) not in charges]

    def net_cost(self, routes: list[list[int]]) -> float | None:
        if not self._ranking.applies:
            return None
        driven = self.driven(routes)
        cost = math.fsum(rule.check(driven) or 0 for rule in self._real_rules)
        # A subclass may charge more in its own check.
        return cost if keeps_moves(self, Vrp) else cost + (self.check(routes) - Vrp.check(self, routes))

    def net_penalty(self, routes: list[list[int]]) -> float:
        served = {node for route in routes for node in route}
        return math.fsum(stop.prize or 0 for node, stop in self._day.stops.items() if node not in served)

    def reasons_left_out(self, routes: Sequence[Sequence[int]]) -> dict[int, str]:
        return Diagnosis(self._day, self, self._real_rules, routes).reasons()

    def needed_kinds(self, route: Route) -> Sequence[int]:
        """With a later window for each stop that a release further on makes too late for its own."""
        day, kinds = self._day, list(route.kinds)
        if not any(choice.window for choice in day.choices):
            return kinds
        with contextlib.suppress(InvalidSolution):
            while True:
                visits = self.driven([Route(route, kinds, route.stops, route.vehicle_type)])[0].draft
                late = next((visit for visit in visits if exceeds(visit.start, visit.closes)), None)
                if late is None or late.closes >= (windows := day.stops[late.node].windows)[-1][1]:
                    break
                place, missed = route.stops.index(late.node), sum(closes <= late.closes for _, closes in windows)
                if missed <= (choice := day.choices[kinds[place]]).window:
                    break
                kinds[place] = day.choices.index(choice._replace(window=missed))
        return kinds

    def warm_start(self) -> list[Route] | None:
        type_of = {id_: number for number, each in enumerate(self._day.types) for id_ in each.ids}
        for id_, stops in self.planned.items():
            if not set(stops) <= self._day.stops.keys():
                raise InputError(f"expected planned[{id_}] to list stops, got {stops!r:.80}")
            if stops and id_ not in type_of:
                raise InputError(f"planned names vehicle {id_}, but no vehicle has that id")
        routes = {id_: self._day.route(type_of[id_], stops) for id_, stops in self.planned.items() if stops}
        return [Route(r, r.kinds, r.stops, r.vehicle_type, vehicle=id_) for id_, r in routes.items()] or None

    @classmethod
    def testing_strategy(cls) -> Any:
        from dpframe_vrp.strategies import days

        return days(cls)

    def variants(self) -> Iterator[Self]:
        if not self.stated:
            yield from super().variants()
            return
        may_tie = self.break_ties or not self.stated.isdisjoint(("distance_cost", "time_cost"))
        for records, charged in itertools.product(records_like(self._day, self.vehicles), {False, may_tie}):
            variant = attrs.evolve(self, planned={}, **records)
            variant._ranking.assume(charges_driving=charged, break_ties=self.break_ties)
            yield variant

    def known_pairs(self) -> list[tuple[int, int]] | None:
        pairs = [(node, stop.deliver_at) for node, stop in self._day.stops.items() if stop.deliver_at is not None]
        # Further rules may make pairs of their own.
        return pairs if pairs or keeps_moves(self, Vrp) else None

    def separation(self) -> NDArray[Any]:
        return self._separation.table()

    def separation_between(self, origins: NDArray[Any], targets: NDArray[Any]) -> NDArray[Any]:
        return self._separation.between(origins, targets)

    @functools.cached_property
    def _separation(self) -> Separation:
        return Separation(self._day)
