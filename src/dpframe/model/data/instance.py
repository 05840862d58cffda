"""The data of a routing instance, as read from a file or generated. It knows nothing of search."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import attrs
import numpy as np

from dpframe.errors import InputError
from dpframe.model.data.formula import MAX_TABLE, Formula
from dpframe.model.data.formula import Array as Array
from dpframe.model.data.sections import Origin, Section

CONSTRAINTS = ("demand", "capacity", "vehicles", "max_length", "windows", "precedence", "fixed_edges", "travel_time")
"""The fields that restrict solutions. A problem either honours one or refuses the instance."""
_COMPUTED = ("distance", "travel_time")


class Label(NamedTuple):
    """What a saved plan and a message call a node or a vehicle. Any part may be missing."""

    number: int | None = None
    id: str = ""
    name: str = ""
    key: str = ""
    """For one that neither id nor name tells from the others."""

    def __str__(self) -> str:
        if self.id and self.name and self.id not in (self.name, *self.name.split()):
            return f"{self.id} ({self.name})"
        return self.name or self.id or str(self.number)


class SetAside(NamedTuple):
    """A part of the input that the plan does not cover, such as a cancelled order or a van in the workshop."""

    kind: Literal["stop", "vehicle", "column", "sheet"]
    id: str
    """As its table gives it, or empty."""
    name: str
    reason: str


@attrs.frozen(eq=False, repr=False)
class Instance:
    """Node 0 is the depot, or the start of the tour. Numbers are int64 where all are whole, else float64."""

    distance: Array
    """(n, n), with a zero diagonal. ``inf`` forbids an arc."""
    name: str = ""
    kind: str = ""
    """The problem type that the file states, in upper case, or empty."""
    coordinates: Array | None = None
    """(n, 2) or (n, 3), x first; longitude and latitude in degrees for places on the globe."""
    demand: Array | None = None
    capacity: float | None = None
    vehicles: int | None = None
    """The most routes that a solution may have."""
    max_length: float | None = None
    """Limit on a route's distance plus its service times."""
    service: Array | None = None
    """(n,) time spent at each node. It counts against windows and ``max_length``, and is no cost."""
    windows: Array | None = None
    """(n, 2) earliest and latest start of service."""
    precedence: Array | None = None
    """(n, n) booleans: ``[i, j]`` means that j comes before i."""
    fixed_edges: Array | None = None
    """(k, 2) pairs of nodes that must be adjacent."""
    extras: Mapping[str, Any] = attrs.field(factory=dict)
    """Data of a plugin's own, from its reader or generator, for the problem's fields of the same names."""
    ids: tuple[int, ...] | None = None
    """The number that the file gives to each node."""
    names: tuple[str, ...] | None = None
    """The name that the file gives to each node."""
    rounding: str = "explicit"
    """How distances were made: nint, trunc1, exact, floor, ceil, att, geo, explicit, or scaled as in nint/1000."""
    unit: str = ""
    notices: tuple[str, ...] = ()
    """What the reader decided on the user's behalf."""
    travel_time: Array | None = attrs.field(default=None, kw_only=True)
    """(n, n) times of the arcs, without service, where they are not the distances. ``inf`` forbids an arc."""
    sections: tuple[Section, ...] = attrs.field(default=(), kw_only=True)
    """How ``extras`` stand in a file. A problem that does not declare one that is used refuses the instance."""
    origin: Origin | None = attrs.field(default=None, kw_only=True)
    on_globe: bool = attrs.field(default=False, kw_only=True)
    """Whether the coordinates are longitude and latitude."""
    clock: str = attrs.field(default="", kw_only=True)
    """Where times are on a clock, what they count from midnight: "min" or "s"."""
    first_day: datetime.date | None = attrs.field(default=None, kw_only=True)
    """The day of that midnight, if the file has dates."""
    remarks: Mapping[str, Sequence[str]] = attrs.field(factory=dict, kw_only=True)
    """By its header, each column of text that no rule uses, such as the address, with a cell for each node."""
    load_names: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    """What each unit of load is called, such as kg."""
    vehicle_names: Mapping[int, str] = attrs.field(factory=dict, kw_only=True)
    """The name that the file gives to each vehicle, by its id."""
    order_ids: tuple[str, ...] | None = attrs.field(default=None, kw_only=True)
    """Each node's id as its table spells it, such as ``SO-1`` or ``007``. The rows of one order share it."""
    numbered_by_row: bool = attrs.field(default=False, kw_only=True)
    """Whether ``ids`` are mere positions, which change when the table is sorted."""
    fleet_numbered_by_row: bool = attrs.field(default=False, kw_only=True)
    """The same of the vehicles' ids."""
    node_traits: Sequence[object] | None = attrs.field(default=None, kw_only=True)
    """What else is known of each node, by which a saved plan tells namesakes apart, whatever their order."""
    vehicle_traits: Mapping[int, object] = attrs.field(factory=dict, kw_only=True)
    """The same of each vehicle, by its id."""
    set_aside: tuple[SetAside, ...] = attrs.field(default=(), kw_only=True)
    source: Any = attrs.field(default=None, kw_only=True)
    """What its reader keeps for a writer of the same format."""

    @classmethod
    def without_distances(cls, size: int, **fields: Any) -> Instance:
        """An instance of ``size`` nodes for a ``Sequencing`` problem, whose data goes in ``extras``."""
        return cls(np.broadcast_to(np.int64(0), (size, size)), rounding="none", **fields)

    @property
    def size(self) -> int:
        """The number of nodes, the depot included."""
        return len(self.table("distance"))

    @property
    def constraints(self) -> frozenset[str]:
        """The names of the restricting fields that are set."""
        return frozenset(name for name in CONSTRAINTS if self.table(name) is not None)

    @property
    def labels(self) -> list[Label]:
        """What messages call each node, such as ``SO-1 (Bakery)``. They have no keys."""
        blank = [""] * self.size
        return list(map(Label, map(int, self.ids or range(self.size)), self.order_ids or blank, self.names or blank))

    @property
    def is_labelled(self) -> bool:
        """Whether a saved plan needs the labels. Otherwise the file's own numbers say everything."""
        return bool(self.order_ids) or self.numbered_by_row

    def table(self, name: str) -> Any:
        """A field as it is held. For a large instance, ``distance`` and ``travel_time`` may be computed tables, which
        stay small as long as they are only indexed."""
        return object.__getattribute__(self, name) if name in _COMPUTED else getattr(self, name, None)

    if not TYPE_CHECKING:

        def __getattribute__(self, name: str) -> Any:
            """As an attribute, a computed table is a plain array wherever one is allowed."""
            held = object.__getattribute__(self, name)
            return held.table if isinstance(held, Formula) and len(held) <= MAX_TABLE else held

    def evolve(self, **changes: Any) -> Instance:
        """Like ``attrs.evolve``, but computed tables stay so."""
        return attrs.evolve(self, **{name: self.table(name) for name in _COMPUTED} | changes)

    def error(self, cause: str, name: str = "", row: int = 0) -> InputError:
        """An error to raise, which names the file and the line that gave this row of an extra, if they are known."""
        return InputError(cause) if self.origin is None else self.origin.error(cause, name, row)

    def __repr__(self) -> str:
        return f"Instance({self.name!r}, {', '.join([f'{self.size} nodes', *sorted(self.constraints)])})"
