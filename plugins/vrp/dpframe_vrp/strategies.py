"""Small days for ``dpframe.testing``, each with a few of the things that a record can ask for.

Arcs are up to 9 long, so a route takes some 10 to 40, and limits are drawn in that range. Shrinking turns features
off, drops stops and lowers numbers. This module needs hypothesis.
"""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import attrs
import numpy as np
from hypothesis import reject
from hypothesis import strategies as st

from dpframe import InputError, Problem, sections_of
from dpframe.testing import own_data
from dpframe_vrp.dialect import SECTIONS
from dpframe_vrp.fleet import MATRICES
from dpframe_vrp.own_data import record_of_each_row
from dpframe_vrp.records import Break, Depot, Stop, Vehicle

T = TypeVar("T")
Day = TypeVar("Day", bound=Problem)
Fields = dict[str, Any]

MOST_STOPS, MOST_DEPOTS = 5, 2
MOST_NODES = MOST_STOPS + MOST_DEPOTS
LONGEST = 9
"""Of the arcs."""


class _Dice:
    """Numbers from one draw of bytes, which is faster than a draw for each, and evenly spread."""

    SIZE = MOST_NODES**2 + 8

    def __init__(self, raw: bytes) -> None:
        self._bytes: Iterator[int] = iter(raw)

    def number(self, least: int, most: int) -> int:
        return least + next(self._bytes) % (most - least + 1)

    def one_in(self, count: int) -> bool:
        return self.number(1, count) == count

    def among(self, *options: T) -> T:
        return options[self.number(0, len(options) - 1)]

    def matrix(self) -> Any:
        table = np.array([self.number(0, LONGEST) for _ in range(MOST_NODES**2)]).reshape(MOST_NODES, MOST_NODES)
        return table * ~np.eye(MOST_NODES, dtype=bool)


@attrs.define
class _Draft:
    """The fields of the largest day. Stops are dropped last, so that dropping one leaves the others as they were."""

    stops: list[Fields] = attrs.field(factory=lambda: [{} for _ in range(MOST_STOPS)])
    depots: list[Fields] = attrs.field(factory=lambda: [{}])
    vehicles: list[Fields] = attrs.field(factory=lambda: [{"count": None}])
    problem: Fields = attrs.field(factory=dict)
    units: int = 1

    def load(self, dice: _Dice, least: int, most: int) -> list[int]:
        return [dice.number(least, most) for _ in range(self.units)]


Feature = Callable[[_Draft, _Dice], None]


def _drawn(records: Callable[[_Draft], list[Fields]], **draws: Callable[[_Dice], Any]) -> Feature:
    """The feature that draws these fields for each of the records."""

    def feature(day: _Draft, dice: _Dice) -> None:
        for record in records(day):
            record |= {name: draw(dice) for name, draw in draws.items()}

    return feature


def _between(least: int, most: int) -> Callable[[_Dice], int]:
    return lambda dice: dice.number(least, most)


def _loads(role: str, day: _Draft, dice: _Dice) -> None:
    for stop in day.stops:
        stop[role] = day.load(dice, 0, 4)
    for vehicle in day.vehicles:
        vehicle["capacity"] = day.load(dice, 4, 9)


_vehicles = functools.partial(_drawn, lambda day: day.vehicles)
_stops = functools.partial(_drawn, lambda day: day.stops)
_problem = functools.partial(_drawn, lambda day: [day.problem])

_few_vehicles = _vehicles(count=lambda dice: dice.among(2, 1, 2))
_fixed_costs = _vehicles(fixed_cost=_between(0, 20))
_max_distance = _vehicles(max_distance=_between(10, 24))
_max_driving = _vehicles(max_driving=_between(10, 24))
_max_stops = _vehicles(max_stops=_between(2, 3))
_hours = _vehicles(hours=lambda dice: (dice.number(0, 3), dice.number(20, 45)))
_loading = _vehicles(loading=_between(0, 6))
_prizes = _stops(prize=lambda dice: dice.among(None, dice.number(0, 30)))
_priorities = _stops(prize=lambda _: None, priority=lambda dice: dice.among(0, 0, 1, 3))
_services = _stops(service=_between(0, 3))
_releases = _stops(release=lambda dice: max(dice.number(-10, 20), 0))
_max_routes = _problem(max_routes=lambda dice: dice.among(2, 1, 2, 3))
_travel_times = _problem(travel_time=_Dice.matrix)
_objectives = _problem(objectives=lambda dice: dice.among("balanced", "balanced", "fewest-vehicles"))
_ties = _problem(break_ties=lambda _: True)
_deliveries = functools.partial(_loads, "delivery")
_pickups = functools.partial(_loads, "pickup")


def _roads(day: _Draft, dice: _Dice) -> None:
    """Any matrix, a symmetric one, one with fractions and forbidden arcs, or points on a grid."""
    lengths, kind = dice.matrix(), dice.among("any", "any", "any", "symmetric", "gaps", "points")
    if kind == "points":
        points = lengths[:, :2] % 6
        for record, point in zip([*day.depots, *day.stops], points.tolist(), strict=False):
            record["at"] = point
        lengths = np.abs(points[:, None] - points).sum(axis=2)
    elif kind == "symmetric":
        lengths = np.triu(lengths) + np.triu(lengths).T
    elif kind == "gaps":
        lengths = np.where(lengths == LONGEST, np.inf, 0.75 * lengths)
    day.problem["distance"] = lengths


def _types(day: _Draft, dice: _Dice) -> None:
    day.vehicles.append({"count": None, "distance_cost": dice.among(1, 2, 0.5, 0), "speed": dice.among(1, 2, 0.5)})
    if dice.one_in(4):
        day.vehicles[-1][dice.among("distance", "travel_time")] = dice.matrix()


def _depots(day: _Draft, dice: _Dice) -> None:
    day.depots.append({})
    for vehicle in day.vehicles:
        vehicle |= {"start": dice.number(0, 1), "end": dice.number(0, 1)}


def _units(day: _Draft, dice: _Dice) -> None:
    day.units = 2


def _open_routes(day: _Draft, dice: _Dice) -> None:
    dice.among(*day.vehicles)["end"] = None


def _backhauls(day: _Draft, dice: _Dice) -> None:
    day.problem["backhauls"] = dice.among("last", "after_deliveries", "after_deliveries")
    for stop in day.stops:
        role, load = dice.among("", "delivery", "pickup"), day.load(dice, 1, 3)
        stop |= {name: load if name == role else () for name in ("delivery", "pickup")}


def _pairs(day: _Draft, dice: _Dice) -> None:
    for first in range(0, dice.among(2, 4), 2):
        day.stops[first] |= {"deliver_at": len(day.depots) + first + 1, "pickup": day.load(dice, 0, 4)}


def _reloads(day: _Draft, dice: _Dice) -> None:
    for depot in day.depots:
        depot["service"] = dice.among(0, 2)
    for vehicle in day.vehicles:
        vehicle |= {"reloads": [dice.number(0, len(day.depots) - 1)], "max_reloads": dice.among(None, 1, 1, 2)}
        vehicle["fixed_cost"] = dice.number(0, 20)


def _skills(day: _Draft, dice: _Dice) -> None:
    for stop in day.stops:
        stop["skills"] = ["crane"] if dice.one_in(3) else []
    day.vehicles[0]["skills"] = ["crane"]
    allowed = [len(day.depots) + stop for stop in range(MOST_STOPS) if not dice.one_in(4)]
    day.vehicles[-1]["allowed"] = allowed if len(day.vehicles) > 1 or dice.one_in(4) else None


def _windows(day: _Draft, dice: _Dice) -> None:
    for stop in day.stops:
        opens, width = max(dice.number(-8, 24), 0), dice.number(0, 20)
        stop["windows"] = [] if dice.one_in(4) else [(opens, max(opens + width, LONGEST))]


def _second_windows(day: _Draft, dice: _Dice) -> None:
    for stop in day.stops:
        ends = list(itertools.accumulate(dice.number(least, 10) for least in (0, 0, 1, 0)))
        if dice.one_in(2):
            stop["windows"] = [ends[:2], ends[2:]]


def _lateness(day: _Draft, dice: _Dice) -> None:
    for stop in day.stops:
        closes, rate = dice.number(0, 20), dice.among(None, 1, 0.5, 3)
        if rate:
            stop |= {"windows": stop.get("windows") or (0, closes), "late_cost": rate}


def _shifts(day: _Draft, dice: _Dice) -> None:
    for vehicle in day.vehicles:
        limited, paid = dice.among((True, False), (False, True), (True, True))
        vehicle |= {"max_duration": dice.number(14, 30) if limited else None, "time_cost": dice.number(1, 2) * paid}


def _breaks(day: _Draft, dice: _Dice) -> None:
    opens = dice.number(0, 16)
    dice.among(*day.vehicles)["rest"] = Break(dice.number(1, 8), (opens, opens + dice.number(0, 12)))


def _traffic(day: _Draft, dice: _Dice) -> None:
    begins = dice.number(0, 12)
    day.problem["traffic"] = [(begins, dice.among(0.5, 2, 0.25)), (begins + dice.number(1, 12), dice.among(1, 2))]


def _waits(day: _Draft, dice: _Dice) -> None:
    """Some stops make a vehicle wait, and the others are released late and are soon due."""
    for stop in day.stops:
        time, width = dice.number(6, 16), dice.number(8, 20)
        stop |= dice.among({"windows": (time, 99), "release": 0}, {"windows": (0, time + width), "release": time})


def _second_trip(day: _Draft, dice: _Dice) -> None:
    """The last two stops are a pair, whose delivery is released about when the vehicle is back from the others.

    The traffic changes much later, so that the listed departures lie far apart.
    """
    *others, pickup, delivery = day.stops
    for stop in others:
        stop |= {"windows": (dice.number(4, 14), 26), "deliver_at": None}
    pickup |= {"windows": (0, 60), "deliver_at": len(day.depots) + MOST_STOPS - 1}
    delivery |= {"windows": (0, 60), "release": dice.number(18, 30)}
    for vehicle in day.vehicles:
        vehicle |= {"count": 1, "rest": dice.among(None, Break(dice.number(4, 10), (0, 50)))}
    day.problem["traffic"] = [*day.problem.get("traffic", ()), (500, 2)]


def _setups(day: _Draft, dice: _Dice) -> None:
    for record in (*day.depots, *day.stops):
        record["place"] = dice.number(0, 2)
    for stop in day.stops:
        stop |= {"setup": dice.number(0, 4), dice.among("setup_by_category", "service_by_category"): {"crew": 1}}
    day.vehicles[-1]["category"] = dice.among("", "crew")


def _tariffs(day: _Draft, dice: _Dice) -> None:
    for vehicle in day.vehicles:
        vehicle |= {"driving_cost": dice.among(0, 1, 0.5), "service_cost": dice.number(0, 2)}
    day.vehicles[-1] |= {"arc_cost": dice.matrix()} if dice.one_in(2) else {}


def _fixed_breaks(day: _Draft, dice: _Dice) -> None:
    """They take the place of all that they cannot be combined with."""
    day.problem["traffic"] = ()
    for stop in day.stops:
        stop |= {"late_cost": None, "release": 0}
    for vehicle in day.vehicles:
        ends = list(itertools.accumulate(dice.number(least, 9) for least in (0, 0, 1, 0, 0)))
        first = Break(
            dice.number(1, 6), (ends[0], ends[1]), other_windows=((ends[2], ends[3]),) if dice.one_in(3) else ()
        )
        second = Break(dice.number(1, 4), (ends[2], ends[4] + 6))
        breaks = [first, second] if dice.one_in(2) else [first]
        vehicle |= {"breaks": breaks, "rest": None, "max_duration": None, "time_cost": 0}


def _light_breaks(day: _Draft, dice: _Dice) -> None:
    """One break with a ``max_load``. Nobody waits, so its latest placing is the best, and the hooks miss no route."""
    _fixed_breaks(day, dice)
    for stop in day.stops:
        closes = dice.number(LONGEST, 30)
        stop["windows"] = [(0, closes)] if dice.one_in(2) else []
    for vehicle in day.vehicles:
        vehicle["breaks"] = [Break(dice.number(1, 6), (0, dice.number(6, 20)), max_load=tuple(day.load(dice, 0, 5)))]


FEATURES: tuple[Feature, ...] = (
    *(_types, _depots, _units, _open_routes, _few_vehicles, _max_routes, _fixed_costs, _prizes),
    *(_deliveries, _pickups, _backhauls, _pairs, _reloads, _skills, _max_distance, _max_stops),
    *(_travel_times, _services, _windows, _second_windows, _lateness, _hours, _shifts, _releases, _breaks, _traffic),
    *(_setups, _tariffs, _max_driving, _priorities, _objectives, _loading, _ties),
)
"""Each may build on those before it."""

THEMES: tuple[tuple[Feature, ...], ...] = (
    (),
    (_deliveries, _pickups, _fixed_costs),
    (_backhauls, _reloads),
    (_fixed_costs,),
    (_windows, _shifts, _travel_times, _fixed_costs),
    (_waits, _fixed_costs),
    (_windows, _breaks, _travel_times, _fixed_costs),
    (_lateness, _releases, _reloads, _breaks),
    (_reloads, _second_trip),
    (_second_windows, _releases, _fixed_costs),
    (_shifts, _releases, _breaks, _loading),
    (_windows, _travel_times, _fixed_costs, _fixed_breaks),
    (_deliveries, _fixed_costs, _light_breaks),
)
"""Features that only show what they can do together. A day has one theme, and other features by chance.
Those that are only listed here come last."""
ODDS = 8
"""One in so many features is added, and one in so many stops is dropped."""


def days(cls: type[Day]) -> st.SearchStrategy[Day]:
    """Problems of a class that is built as ``Vrp`` is, with the data that it declares. Other fields keep their
    defaults. A subclass with a strategy of its own gets only the data that it cannot be built without."""
    required = {field.name for field in attrs.fields(cls) if field.init and field.default is attrs.NOTHING}
    _require_drawn(cls, required - {"nodes", "vehicles", *(section.name for section in sections_of(cls))})
    declared = {section.name for section in sections_of(cls) if section not in SECTIONS}
    drawer = next(base for base in cls.__mro__ if "testing_strategy" in vars(base))
    wanted = declared if drawer.__module__.startswith("dpframe_vrp.") else declared & required
    return _days(cls, wanted, declared & required)


def _require_drawn(cls: type[Problem], missing: set[str]) -> None:
    if missing:
        raise InputError(f"cannot draw {min(missing)} for {cls.__name__}; give it a default, or a testing_strategy")


@st.composite
def _days(draw: st.DrawFn, cls: type[Day], wanted: set[str], required: set[str]) -> Day:
    day, (theme, *lots) = _Draft(), draw(_bytes(1 + MOST_STOPS + len(FEATURES)))
    stops = [stop for stop, lot in enumerate(lots[:MOST_STOPS]) if lot % ODDS] or [0]
    themed = THEMES[theme % len(THEMES)]
    chosen = zip(FEATURES, lots[MOST_STOPS:], strict=True)
    features = [feature for feature, lot in chosen if feature in themed or lot % ODDS == ODDS - 1]
    for feature in dict.fromkeys([*features, *themed]):
        feature(day, _Dice(draw(_bytes(_Dice.SIZE))))
    _roads(day, _Dice(draw(_bytes(_Dice.SIZE))))
    own: Fields = {}
    if wanted:
        own = draw(own_data(cls, [False] * len(day.depots) + [True] * len(stops), len(day.vehicles)))
        _require_drawn(cls, required - own.keys())
    try:
        problem: Day = _built(cls, day, stops, {name: own[name] for name in wanted & own.keys()})
        problem.state_variables()  # A rule may refuse the day.
    except InputError:
        reject()
    return problem


def _bytes(size: int) -> st.SearchStrategy[bytes]:
    return st.binary(min_size=size, max_size=size)


def _built(cls: Any, day: _Draft, stops: list[int], own: Fields) -> Any:
    kept = [*range(len(day.depots)), *(len(day.depots) + stop for stop in stops)]
    numbers = {node: number for number, node in enumerate(kept)}

    def renumbered(fields: Fields) -> Fields:
        changed = {name: fields[name][np.ix_(kept, kept)] for name in fields.keys() & MATRICES}
        if "deliver_at" in fields:
            changed["deliver_at"] = numbers.get(fields["deliver_at"])
        if fields.get("allowed") is not None:
            changed["allowed"] = [numbers[node] for node in fields["allowed"] if node in numbers]
        return fields | changed

    nodes: list[Depot | Stop] = [Depot(**depot) for depot in day.depots]
    nodes += [Stop(**renumbered(day.stops[stop])) for stop in stops]
    vehicles = [Vehicle(**renumbered(vehicle)) for vehicle in day.vehicles]
    for name in {section.name for section in sections_of(cls) if section.per == "vehicle"} & own.keys():
        own[name] = own[name][record_of_each_row(nodes, vehicles)]
    return cls(nodes=nodes, vehicles=vehicles, **renumbered(day.problem), **own)
