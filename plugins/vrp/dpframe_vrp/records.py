"""What a day's work is described with. Nodes are numbered from 0, by their place in the problem's list."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any

import attrs
import numpy as np

from dpframe import InputError
from dpframe_vrp import values
from dpframe_vrp.values import Span, field


@attrs.frozen
class Depot:
    """A place where vehicles start, end or reload."""

    at: tuple[float, ...] | None = field(values.point, None, optional=True)
    """Its coordinates, which a problem with a distance matrix does not need."""
    service: float = field(values.amount, 0)
    """The time that a reload takes."""
    place: Hashable = field(values.label, None, kw_only=True)
    """See ``Stop.setup``."""
    data: Mapping[str, Any] = field(values.own_data, {}, kw_only=True, hash=False)
    """See ``Stop.data``."""


@attrs.frozen
class Stop:
    at: tuple[float, ...] | None = field(values.point, None, optional=True)
    delivery: tuple[float, ...] = field(values.amounts, ())
    """What it gets from the depot: a number, or one for each unit."""
    pickup: tuple[float, ...] = field(values.amounts, ())
    """What it sends to the depot, or else to ``deliver_at``."""
    deliver_at: int | None = field(values.whole, None, optional=True)
    """The stop that gets the pickup, later on the same trip."""
    service: float = field(values.amount, 0)
    windows: tuple[Span, ...] = field(values.spans, ())
    """When service may start: (earliest, latest), or a list of such."""
    late_cost: float | None = field(values.amount, None, optional=True)
    """If given, service may start after the last window, at this cost for each unit of time."""
    release: float = field(values.amount, 0)
    """The trip that serves it may not leave the depot sooner."""
    skills: frozenset[Hashable] = field(values.labels, ())
    """Its vehicle needs them all."""
    prize: float | None = field(values.amount, None, optional=True)
    """If given, the stop may be left out, at this cost."""
    priority: int | None = field(values.whole, None, optional=True, kw_only=True)
    """If given, the stop is left out only to serve a greater sum of priorities, or as much with more stops."""
    setup: float = field(values.amount, 0, kw_only=True)
    """Precedes the service, unless the vehicle comes from a node with the same ``place``."""
    place: Hashable = field(values.label, None, kw_only=True)
    service_by_category: tuple[tuple[str, float], ...] = field(values.by_name, (), kw_only=True)
    setup_by_category: tuple[tuple[str, float], ...] = field(values.by_name, (), kw_only=True)
    """Each is given as a dict, with the time for vehicles of a ``category`` where that differs."""
    data: Mapping[str, Any] = field(values.own_data, {}, kw_only=True, hash=False)
    """Values for the sections that a subclass of ``Vrp`` declares, by name. They fill its fields of those names."""

    def times_for(self, vehicle: Vehicle) -> tuple[float, float]:
        """The set-up and the service."""
        if not (self.setup_by_category or self.service_by_category):
            return self.setup, self.service
        setups, services = dict(self.setup_by_category), dict(self.service_by_category)
        return setups.get(vehicle.category, self.setup), services.get(vehicle.category, self.service)


@attrs.frozen
class Break:
    """A rest of ``duration`` that starts within ``window``, or within one of ``other_windows``."""

    duration: float = field(values.amount)
    window: Span = field(values.span)
    other_windows: tuple[Span, ...] = field(values.spans, (), kw_only=True)
    max_load: tuple[float, ...] = field(values.limits, (), kw_only=True)
    """If given, the most that the vehicle may have on board during it, for each unit. Only ``breaks`` may have one."""

    @property
    def windows(self) -> tuple[Span, ...]:
        return values.spans([self.window, *self.other_windows])


@attrs.frozen(kw_only=True, eq=False)
class Vehicle:
    """``count`` vehicles that are alike, or with None as many as are needed."""

    count: int | None = field(values.whole, 1, optional=True)
    name: str = field(values.instance_of(str), "")
    id: int | None = field(values.whole, None, optional=True)
    """Of the first of them. By default, the one after that of the vehicle before, or 1."""
    category: str = field(values.instance_of(str), "")
    capacity: tuple[float, ...] = field(values.limits, ())
    """A number, or one for each unit. By default there is no limit."""
    start: int = field(values.whole, 0)
    end: int | None = field(values.whole, attrs.Factory(lambda self: self.start, takes_self=True), optional=True)
    """By default its start. With None, a route ends at its last stop."""
    fixed_cost: float = field(values.amount, 0)
    distance_cost: float = field(values.amount, 1)
    time_cost: float = field(values.amount, 0)
    """For each unit of time from the beginning of work to the end of the route, waiting included."""
    driving_cost: float = field(values.amount, 0)
    service_cost: float = field(values.amount, 0)
    """For each unit of time spent driving, as without traffic; and spent on set-up and service at stops."""
    arc_cost: Any = field(values.matrix, None, optional=True)
    """An (n, n) matrix of further costs."""
    speed: float = field(values.positive, 1)
    """Travel times are divided by it."""
    distance: Any = field(values.matrix, None, optional=True)
    travel_time: Any = field(values.matrix, None, optional=True)
    """Like ``distance``, an (n, n) matrix in place of the problem's."""
    hours: Span = field(values.span, (0, math.inf))
    """The earliest beginning of work and the latest end."""
    loading: float = field(values.amount, 0)
    """The time that it takes to load for the first trip. It is working time."""
    max_duration: float = field(values.limit, None)
    max_distance: float = field(values.limit, None)
    max_driving: float = field(values.limit, None)
    """The time spent driving, as without traffic."""
    max_stops: int | None = field(values.whole, None, optional=True)
    rest: Break | None = field(values.instance_of(Break), None, optional=True)
    """Due on each route that ends after its window, unless the ``hours`` begin as that closes, or later."""
    breaks: tuple[Break, ...] = field(values.list_of(Break), ())
    """Taken in this order on each route, even if it has to wait for them."""
    skills: frozenset[Hashable] = field(values.labels, ())
    allowed: tuple[int, ...] | None = field(values.wholes, None, optional=True)
    """If given, the only stops that it may serve."""
    reloads: tuple[int, ...] = field(values.wholes, ())
    """The depots at which it may unload and load again."""
    max_reloads: int | None = field(values.whole, None, optional=True)
    data: Mapping[str, Any] = field(values.own_data, {}, kw_only=True, hash=False)
    """See ``Stop.data``."""

    @property
    def ready(self) -> float:
        """The earliest departure."""
        return self.hours[0] + self.loading


def _records(given: Any, name: str, *classes: type) -> tuple[Any, ...]:
    expected = " or ".join(cls.__name__ for cls in classes)
    records = (given,) if isinstance(given, classes) else tuple(given) if np.iterable(given) else ()
    if not records:
        raise InputError(f"expected {name} to be a list of {expected}, got {given!r:.80}")
    for number, record in enumerate(records):
        if not isinstance(record, classes):
            raise InputError(f"expected {name}[{number}] to be a {expected}, got {record!r:.80}")
    return records


def as_nodes(given: Any) -> tuple[Depot | Stop, ...]:
    return _records(given, "nodes", Depot, Stop)


def as_vehicles(given: Any) -> tuple[Vehicle, ...]:
    return _records(given, "vehicles", Vehicle)
