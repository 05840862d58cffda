"""The objects of a VROOM request, whose types msgspec checks. Times are in seconds, and distances in metres."""

import json
import math
import re
import sys
from typing import Annotated, Any, Literal, TypeVar

import msgspec
import numpy as np
from msgspec import Meta, Struct, inspect
from numpy.typing import NDArray

from dpframe import as_array, as_distance

T = TypeVar("T")
Path = tuple[str | int, ...]

UINT32, UINT64 = 2**32 - 1, 2**64 - 1
HOUR, KM = 3600, 1000
TICKS = 100
"""VROOM counts so many to the second."""
ALWAYS = (0, math.inf)
TABLES = ("durations", "distances", "costs")


class Refusal(Exception):
    """A fault at the value with these keys and indices. The reader adds the file and the line."""

    def __init__(self, cause: str, *path: str | int) -> None:
        self.cause, self.path = cause, path


def unfit(expected: str, value: Any, *path: str | int) -> Refusal:
    return Refusal(f"expected {expected}, got {'nothing' if value is None else json.dumps(value):.60}", *path)


Whole = Annotated[int, Meta(ge=0, le=UINT32)]
Large = Annotated[int, Meta(ge=0, description=f"a whole number from 0 to {UINT64}")]
Amounts = tuple[Annotated[int, Meta(ge=0, le=10**14)], ...]
Priority = Annotated[int, Meta(ge=0, le=100)]
ByType = Annotated[
    dict[Annotated[str, Meta(min_length=1)], Whole],
    Meta(description=f"a name and a whole number from 0 to {UINT32} for each type"),
]
Coordinate = Annotated[float, Meta(gt=-1e14, lt=1e14, description="a number, as in [longitude, latitude]")]
_ARC = f"a whole number from 0 to {UINT32}"
_Arc = Annotated[float, Meta(ge=0, description=_ARC)]


class _Span(Struct, array_like=True):
    """Like VROOM, this reads two numbers however many follow."""

    start: Whole
    end: Whole

    def __post_init__(self) -> None:
        if self.start > self.end:
            raise ValueError

    @property
    def ends(self) -> tuple[float, float]:
        """The last second stands for no end."""
        return self.start, math.inf if self.end == UINT32 else self.end


class _Point(Struct, array_like=True):
    longitude: Coordinate
    latitude: Coordinate


Span = Annotated[_Span, Meta(description="an array [start, end], with the start first")]
Spans = Annotated[list[Span], Meta(min_length=1, description="an array of at least one window, or no such key")]
Point = Annotated[_Point, Meta(description="[longitude, latitude]")]


class End(Struct):
    """Of a shipment."""

    id: Large
    description: str = ""
    location: Point | None = None
    location_index: Whole | None = None
    time_windows: Spans = []
    setup: Whole = 0
    service: Whole = 0
    setup_per_type: ByType = {}
    service_per_type: ByType = {}


class Job(End):
    amount: Any = None
    """It counts, and is checked, only without the next two."""
    delivery: Amounts | None = None
    pickup: Amounts | None = None
    skills: list[Whole] = []
    priority: Priority = 0


class Shipment(Struct):
    amount: Amounts | None = None
    delivery: End | None = None
    pickup: End | None = None
    skills: list[Whole] = []
    priority: Priority = 0


class Costs(Struct, frozen=True):
    fixed: Whole = 0
    per_hour: Whole = HOUR
    per_task_hour: Whole = 0
    per_km: Whole = 0


class Break(Struct):
    id: Large
    description: str = ""
    time_windows: Spans = []
    service: Whole = 0
    max_load: tuple[Large, ...] | None = None


class Step(Struct):
    type: Literal["start", "job", "pickup", "delivery", "break", "end"]
    id: Large | None = None
    service_at: Whole | None = None
    service_after: Whole | None = None
    service_before: Whole | None = None


class Vehicle(Struct):
    id: Large
    description: str = ""
    profile: str = ""
    type: str = ""
    start: Point | None = None
    start_index: Whole | None = None
    end: Point | None = None
    end_index: Whole | None = None
    capacity: tuple[Large, ...] | None = None
    costs: Costs = Costs()
    skills: list[Whole] = []
    time_window: Span | None = None
    breaks: list[Break] = []
    speed_factor: Annotated[float, Meta(ge=1e-6, le=5, description="a number above 0 and at most 5")] = 1
    max_tasks: Large | None = None
    max_travel_time: Large | None = None
    max_distance: Large | None = None
    steps: list[Step] = []

    def __post_init__(self) -> None:
        self.profile = self.profile or "car"

    def ticks(self, factor: int = 1) -> int:
        """That it takes for a second of its matrix, times a rate. VROOM rounds each such product by itself."""
        return math.floor(1 / self.speed_factor * TICKS * factor + 0.5)

    @property
    def ordered_breaks(self) -> list[Break]:
        """As they are taken: by their first windows."""
        return sorted(self.breaks, key=lambda each: min((span.ends for span in each.time_windows), default=ALWAYS))

    @property
    def hours(self) -> tuple[float, float]:
        return self.time_window.ends if self.time_window else ALWAYS


class Request(Struct, kw_only=True):
    jobs: list[Job] = []
    shipments: list[Shipment] = []
    vehicles: Annotated[list[Vehicle], Meta(min_length=1, description="at least one vehicle")]
    matrices: dict[str, Any] = {}
    """They are large, so ``matrix`` checks those that are used, row by row."""
    matrix: Any = None
    options: Any = None


class _Item(Struct, gc=False):
    """Any object, of which nothing is kept."""


class _Lists(Struct):
    jobs: list[_Item] | None = None
    shipments: list[_Item] | None = None
    vehicles: list[_Item] | None = None


def counts(content: str) -> tuple[int, int]:
    """The tasks and the vehicles of a request's text, for a fraction of the time and the memory that reading it takes.
    Both are 0 if it has a fault, which reading will name."""
    try:
        lists = msgspec.json.decode(content, type=_Lists)
    except (msgspec.DecodeError, RecursionError, UnicodeError):
        return 0, 0
    return len(lists.jobs or ()) + 2 * len(lists.shipments or ()), len(lists.vehicles or ())


def simplified(value: Any) -> Any:
    """Without the keys that are null, and with 300 for 300.0. As to VROOM, what needs over 64 bits is a float."""
    if (kind := type(value)) is dict:
        return {
            key: each if key in ("matrix", "matrices") else simplified(each)
            for key, each in value.items()
            if each is not None
        }
    if kind is list:
        return list(map(simplified, value))
    if kind is not int and kind is not float:
        return value
    if abs(value) > UINT64:
        return min(max(value, -sys.float_info.max), sys.float_info.max) * 1.0
    return int(value) if value % 1 == 0 else value


def checked(value: Any, type_: type[T], *path: str | int) -> T:
    """The ``value`` that stands at ``path``, as a ``type_``."""
    try:
        return msgspec.convert(value, type_)
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at `")
    steps = [int(index) if index else key for key, index in re.findall(r"\.(\w+)|\[(\d+)\]", place)]
    info = inspect.type_info(type_)
    for step in [*steps, *re.findall(r"missing required field `(\w+)`", cause)]:
        value, info = value[step] if isinstance(step, int) else value.get(step), _member(info, step)
        path += (step,)
    raise unfit(_expectation(info), value, *path)


def require_square(rows: Any, *path: str | int) -> None:
    if not isinstance(rows, list) or not rows:
        raise unfit("a square matrix", rows, *path)
    for index, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != len(rows):
            raise unfit(f"an array of {len(rows)} numbers, as the matrix has so many rows", row, *path, index)


def matrix(rows: Any, *path: str | int) -> NDArray[np.float64]:
    """Null stands for no road, and so does a number far beyond the others."""
    require_square(rows, *path)
    table = np.empty((len(rows), len(rows)))
    for index, row in enumerate(rows):
        try:
            table[index] = msgspec.convert(row, list[_Arc | None])
        except msgspec.ValidationError:
            table[index] = checked(simplified(row), list[_Arc | None], *path, index)
    table[np.isnan(table)] = math.inf
    fractions = np.rint(table) != table
    if len(table) > 1:
        # Unlike a node's, an index's arc to itself is driven: between two tasks in one place.
        loops, table = table.diagonal().copy(), as_array(as_distance(table)).astype(np.float64, copy=False)
        np.fill_diagonal(table, np.where(loops > UINT32, math.inf, loops))
    if len(faults := np.argwhere((fractions | (table > UINT32)) & (table < math.inf))):
        row, column = faults[0].tolist()
        raise unfit(_ARC, rows[row][column], *path, row, column)
    return table


def _member(info: Any, step: str | int) -> Any:
    match info:
        case inspect.Metadata(type=inner) | inspect.UnionType(types=[inner, *_]):
            return _member(inner, step)
        case inspect.StructType(fields=fields):
            return next(field.type for index, field in enumerate(fields) if step in (index, field.name))
    return info.item_type


def _expectation(info: Any) -> str:
    match info:
        case inspect.Metadata(extra_json_schema={"description": str(description)}):
            return description
        case inspect.UnionType(types=[first, *_]):
            return _expectation(first)
        case inspect.IntType():
            return f"a whole number from {info.ge} to {info.le}"
        case inspect.LiteralType(values=values):
            return f"one of {', '.join(map(str, values))}"
        case inspect.StrType():
            return "a string"
        case inspect.CollectionType():
            return "an array"
    return "an object"
