"""A route as a rule's ``check`` gets it: with its legs and its timetable, each worked out only if it is asked for."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, Protocol

from dpframe.model.result import Route
from dpframe.model.timing.schedule import Schedule, Visit


class Source(Protocol):
    def measure(self, route: Driven, name: str) -> Sequence[Any]: ...

    def schedule(self, route: Driven) -> Schedule: ...

    def draft(self, route: Driven) -> Sequence[Visit]: ...

    def visits(self, route: Driven) -> Sequence[Visit]: ...


class Driven(Route):
    def __init__(self, route: Route, source: Source) -> None:
        super().__init__(route, route.kinds, route.stops, route.vehicle_type, vehicle=route.vehicle)
        self._source, self._measured = source, dict[str, Sequence[Any]]()
        self.untimed: str | None = None
        """Once the ``draft`` has been tried on every rule: nothing, or why it may not be shown."""

    def plain(self) -> Route:
        return Route(self, self.kinds, self.stops, self.vehicle_type, vehicle=self.vehicle)

    @property
    def legs(self) -> list[DrivenLeg]:
        stops = set(self.stops)
        return [DrivenLeg(self, index, serves=node in stops) for index, node in enumerate(self[1:])]

    def measured(self, name: str) -> Sequence[Any]:
        """The ``length``, or another measure, of each leg."""
        if name not in self._measured:
            self._measured[name] = self._source.measure(self, name)
        return self._measured[name]

    @functools.cached_property
    def schedule(self) -> Schedule:
        return self._source.schedule(self)

    @functools.cached_property
    def draft(self) -> Sequence[Visit]:
        """The timetable that the rules known to the clock check."""
        return self._source.draft(self)

    @functools.cached_property
    def visits(self) -> Sequence[Visit]:
        """The timetable that is shown, for each node after the first. It is the draft, if all rules accept that."""
        return self._source.visits(self)


class DrivenLeg:
    """Like a ``Leg``, in plain numbers."""

    def __init__(self, route: Driven, index: int, *, serves: bool) -> None:
        self._route, self._index = route, index
        self.origin, self.to, self.vehicle_type = route[index], route[index + 1], route.vehicle_type
        self.begins, self.serves, self.ends = index == 0, serves, not serves and index + 2 == len(route)
        self.calls = not (self.serves or self.ends)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self._route.measured(name)[self._index]
