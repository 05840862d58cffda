"""Rules such as users write, each with its meaning in plain Python, and a simulator that knows only those meanings."""

import itertools
import math
from types import SimpleNamespace
from unittest import mock

import attrs
import numpy as np
import pytest
import torch

import days
import dpframe
from dpframe import Pareto, Step
from dpframe_vrp import Break, Depot, Stop


class Habit(dpframe.RouteRule):
    """The plain methods get the legs of a route so far, with their times as far as those are known."""

    first = False
    """Whether it is listed before the built-in rules."""
    variables = ()
    variables = ()
    weighs = ()
    clashes = ()
    """Features of a day that its plain methods do not allow for."""

    def __init__(self, problem, rng):
        self.numbers = rng.integers(0, 4, problem.size).tolist()
        self.table = torch.tensor(self.numbers, dtype=torch.float64)
        self.limit = int(rng.integers(8, 26))

    def state_variables(self):
        return dict.fromkeys(self.variables, torch.float64)

    def ready(self, vehicle_type):
        return 0

    def delay(self, legs):
        return 0

    def last_delay(self, legs):
        return 0

    def held(self, leg):
        return 0

    def price(self, legs):
        """Of a whole route; infinite if that is forbidden."""
        return 0

    def check(self, routes):
        total = 0
        for route in routes:
            names = ("to", "length", "duration", "serves", "calls", "vehicle_type", *self.weighs)
            legs = [
                SimpleNamespace(**{name: getattr(leg, name) for name in names}, **attrs.asdict(visit))
                for leg, visit in zip(route.legs, route.visits, strict=True)
            ]
            total += self.price(legs)
        if total == math.inf:
            raise dpframe.InvalidSolution(f"{type(self).__name__} is broken")
        return total


def unless(broken):
    return math.inf if broken else 0


def this_trip(legs):
    return legs[max((at + 1 for at, leg in enumerate(legs[:-1]) if leg.calls), default=0) :]


def weight(load):
    return np.ravel(load)[0]


def weights(leg):
    return leg.load if leg.load.dim() == 1 else leg.load[:, 0]


class Cleaning(Habit):
    variables = ("goods",)

    def drive(self, state, leg):
        if not leg.serves:
            return Step()
        dirty = ~leg.begins & (state.goods != self.table[leg.to])
        return Step(time=state.time + 2 * dirty, goods=self.table[leg.to])

    def delay(self, legs):
        goods = [self.numbers[leg.to] for leg in legs if leg.serves]
        return 2 * (legs[-1].serves and len(set(goods[-2:])) > 1)


class SetUp(Habit):
    first = True

    def drive(self, state, leg):
        return Step(time=state.time + (self.table[leg.origin] - self.table[leg.to]).abs())

    def delay(self, legs):
        return abs(self.numbers[legs[-1].origin] - self.numbers[legs[-1].to])


class Unloading(Habit):
    def drive(self, state, leg):
        return Step(time=state.time + leg.delivery.reshape(len(leg.to), -1)[:, 0])

    def delay(self, legs):
        return legs[-1].delivery


class Charging(Habit):
    """Wherever the table says 0, and at depots. The battery is for twice the limit."""

    variables = ("used",)

    def drive(self, state, leg):
        used, plugged = state.used + leg.length, (self.table[leg.to] == 0) | (not leg.serves)
        time = state.time + torch.where(plugged, (used / 4).floor(), 0)
        return Step(feasible=used <= self.limit, used=torch.where(plugged, 0, used), time=time)

    def dominance_rule(self):
        return Pareto(lower="used")

    def _plugged(self, leg):
        return not (leg.serves and self.numbers[leg.to])

    def _used(self, legs):
        return legs[-1].length + (self._used(legs[:-1]) if legs[1:] and not self._plugged(legs[-2]) else 0)

    def delay(self, legs):
        return self._used(legs) // 4 * self._plugged(legs[-1])

    def price(self, legs):
        return unless(any(self._used(legs[: at + 1]) > self.limit for at in range(len(legs))))


class ChargingFirst(Charging):
    first = True


class Washing(Habit):
    def drive(self, state, leg):
        return Step()

    def end_route(self, state, vehicle_type):
        return Step(time=state.time + 1 + 2 * vehicle_type)

    def last_delay(self, legs):
        return 1 + 2 * legs[0].vehicle_type


class Helper(Habit):
    """The second type of vehicle halves the service."""

    def drive(self, state, leg):
        return Step(time=state.time - torch.where(leg.vehicle_type == 1, ((state.time - state.start) / 2).floor(), 0))

    def delay(self, legs):
        return -(legs[-1].service // 2) * legs[-1].vehicle_type


class Motorway(Habit):
    first = True
    clashes = ("traffic", "break")

    def drive(self, state, leg):
        return Step(time=state.time - (leg.duration / 2).floor())

    def delay(self, legs):
        return -(legs[-1].duration // 2)


class Briefing(Habit):
    def start_route(self, leg):
        return {"time": 3 + 4 * leg.vehicle_type.double()}

    def drive(self, state, leg):
        return Step()

    def ready(self, vehicle_type):
        return 3 + 4 * vehicle_type


class Curfew(Habit):
    def drive(self, state, leg):
        return Step(feasible=~((self.table[leg.to] > 1) & (state.time > self.limit))) if leg.serves else Step()

    def price(self, legs):
        return unless(any(leg.serves and self.numbers[leg.to] > 1 and leg.end > self.limit for leg in legs))


class Promise(Habit):
    def drive(self, state, leg):
        return Step(feasible=state.start <= self.limit + 4 * self.table[leg.to])

    def price(self, legs):
        return unless(any(leg.start > self.limit + 4 * self.numbers[leg.to] for leg in legs))


class Overtime(Habit):
    def drive(self, state, leg):
        return Step(cost=self.table[leg.to] * (state.start - self.limit / 2).clamp(min=0)) if leg.serves else Step()

    def price(self, legs):
        return sum(self.numbers[leg.to] * max(leg.start - self.limit / 2, 0) for leg in legs if leg.serves)


class Lunch(Habit):
    """Nobody is served for a while. An earlier vehicle may be worse off."""

    def drive(self, state, leg):
        return Step(feasible=(state.start < self.limit - 5) | (state.start >= self.limit)) if leg.serves else Step()

    def dominance_rule(self):
        return Pareto(equal="time")

    def price(self, legs):
        return unless(any(leg.serves and self.limit - 5 <= leg.start < self.limit for leg in legs))


class Cooling(Habit):
    """From leaving the depot to each delivery."""

    variables = ("left",)
    clashes = ("traffic", "break", "breaks", "releases")

    def drive(self, state, leg):
        left = torch.where(leg.begins, state.start - leg.duration, state.left)
        return Step(feasible=state.start - left <= self.limit if leg.serves else True, left=left)

    def price(self, legs):
        return unless(any(leg.serves and leg.start - legs[0].left > self.limit for leg in legs))


class Impatience(Habit):
    variables = ("left",)
    clashes = ("traffic", "break", "breaks", "releases")

    def drive(self, state, leg):
        waiting = state.start - state.left - leg.duration
        return Step(feasible=leg.begins | (waiting <= self.limit / 3), left=state.time)

    def price(self, legs):
        return unless(any(b.start - a.end - b.duration > self.limit / 3 for a, b in itertools.pairwise(legs)))


class Gate(Habit):
    clashes = ("breaks",)

    def drive(self, state, leg):
        return Step(time=state.time.maximum(4 * self.table[leg.to])) if leg.serves else Step()

    def held(self, leg):
        return 4 * self.numbers[leg.to] * leg.serves


class Fuel(Habit):
    weighs = ("load",)

    def drive(self, state, leg):
        return Step(cost=leg.length * (1 + leg.load.reshape(len(leg.to), -1).sum(dim=1) / 4))

    def relaxed_form(self):
        return dpframe.Relaxed()

    def price(self, legs):
        return sum(leg.length * (1 + np.sum(leg.load) / 4) for leg in legs)


class Range(Habit):
    weighs = ("load",)
    variables = ("charge",)

    def start_route(self, leg):
        return {"charge": 2 * self.limit - weights(leg)}

    def drive(self, state, leg):
        charge = state.charge - leg.length * (1 + weights(leg) / 2)
        return Step(feasible=charge >= 0, charge=torch.where(self.table[leg.to] == 0, 2 * self.limit, charge))

    def dominance_rule(self):
        return Pareto(higher="charge")

    def price(self, legs):
        charge = 2 * self.limit - weight(legs[0].load)
        for leg in legs:
            if (charge := charge - leg.length * (1 + weight(leg.load) / 2)) < 0:
                return math.inf
            charge = charge if self.numbers[leg.to] else 2 * self.limit
        return 0


class Bridge(Habit):
    weighs = ("load",)

    def drive(self, state, leg):
        return Step(feasible=(self.table[leg.to] < 2) | (weights(leg) < 5))

    def price(self, legs):
        return unless(any(self.numbers[leg.to] >= 2 and weight(leg.load) >= 5 for leg in legs))


def having(problem, *habits):
    @attrs.frozen(eq=False, repr=False, slots=False)
    class Extended(type(problem)):
        def rules(self):
            return [*(each for each in habits if each.first), *super().rules(), *(h for h in habits if not h.first)]

    return Extended(**{field.alias: getattr(problem, field.name) for field in attrs.fields(type(problem))})


def legs_of(problem, vehicle, path):
    """Without their times."""
    nodes, legs = problem.nodes, []
    distance = np.asarray(problem.distance if vehicle.distance is None else vehicle.distance)
    times = distance if problem.travel_time is None else np.asarray(problem.travel_time)
    for at, (origin, to) in enumerate(itertools.pairwise(path)):
        if isinstance(nodes[origin], Depot):
            trip = days._trips(problem, path[at:])[0]
            load, release = sum(np.array(nodes[n].delivery or 0) for n in trip), max(nodes[n].release for n in trip)
        serves = isinstance(nodes[to], Stop)
        ends = not serves and at + 2 == len(path)
        leg = SimpleNamespace(origin=origin, to=to, serves=serves, ends=ends, calls=not serves and not ends, load=load)
        leg.length, leg.duration = int(distance[origin, to]), int(times[origin, to] / vehicle.speed)
        leg.service, leg.release = 0 if ends else int(nodes[to].service), int(release)
        leg.vehicle_type, leg.delivery = problem.vehicles.index(vehicle), 0
        if serves:
            leg.delivery = weight(nodes[to].delivery or 0)
            load = load - np.array(nodes[to].delivery or 0) + np.array(nodes[to].pickup or 0)
            load = load - sum(np.array(nodes[n].pickup) for n in trip if nodes[n].deliver_at == to)
        legs.append(leg)
    return legs


def simulated(problem, habits, vehicle, legs, begin, pauses, waits=None):
    """Gives the legs their times, and returns what time and the habits cost. ``pauses`` are (leg, break), with leg -1
    before the loading. ``waits`` are the earliest departure and start for each leg, and those of the breaks."""
    time, cost, (lefts, starts, rests) = begin, 0, waits or ([0] * len(legs), [0] * len(legs), [0] * len(pauses))

    def rested(place, time, driving):
        for (at, pause), wait in zip(pauses, rests, strict=True):
            if at == place:
                start = max(time, pause.window[0], wait)
                if start > pause.window[1] + 1e-6 or (place < 0 and start > time):
                    return math.inf
                time, driving = start + pause.duration, days._drive(problem.traffic, time, driving, start)[1]
        return days._drive(problem.traffic, time, driving)[0]

    time = max(rested(-1, time, 0) + vehicle.loading, *(habit.ready(legs[0].vehicle_type) for habit in habits))
    for at, leg in enumerate(legs):
        before, after = (sum(h.delay(legs[: at + 1]) for h in habits if h.first == side) for side in (True, False))
        leg.left = max(time, leg.release, lefts[at])
        # One of the ``breaks`` may interrupt a delay on the way, but a ``rest`` follows it.
        way = (leg.left, before + leg.duration) if vehicle.breaks else (leg.left + before, leg.duration)
        if leg.left == math.inf or (arrival := rested(at, *way)) == math.inf:
            return math.inf
        leg.arrival, leg.start, node = arrival, max(arrival, starts[at]), problem.nodes[leg.to]
        if leg.serves and node.windows:
            ahead = [opens for opens, closes in node.windows if leg.start <= closes + 1e-6]
            if not ahead and node.late_cost is None:
                return math.inf
            cost += 0 if ahead else node.late_cost * (leg.start - node.windows[-1][1])
            leg.start = max([leg.start, *ahead[:1]])
        time = leg.end = max(leg.start + leg.service + after, *(habit.held(leg) for habit in habits))
    cost += sum(habit.price([_rounded(leg) for leg in legs]) for habit in habits)
    time = legs[-1].end = rested(len(legs), time + sum(habit.last_delay(legs) for habit in habits), 0)
    unrested = vehicle.rest and not pauses and vehicle.hours[0] < vehicle.rest.window[1] < time - 1e-6
    if time == math.inf or unrested or time > vehicle.hours[1] + 1e-6 or time - begin > vehicle.max_duration + 1e-6:
        return math.inf
    return float(cost + vehicle.time_cost * (time - begin))


def _rounded(leg):
    return SimpleNamespace(**vars(leg) | {"start": round(leg.start, 7), "end": round(leg.end, 7)})


def optimum(problem, habits):
    def route_cost(_, vehicle, path, known):
        legs = legs_of(problem, vehicle, path)
        length, trips = sum(leg.length for leg in legs), days._trips(problem, path)
        cost = vehicle.fixed_cost + vehicle.distance_cost * length
        if (
            cost >= known
            or length > vehicle.max_distance
            or len(trips) - 1 > (vehicle.max_reloads or 9 * (vehicle.max_reloads is None))
        ):
            return known
        if not all(days._carries(problem, vehicle, trip) for trip in trips):
            return known
        places = itertools.combinations_with_replacement(range(len(legs) + (vehicle.end is None)), len(vehicle.breaks))
        placings = [list(zip(each, vehicle.breaks, strict=True)) for each in places]
        placings += [[(at, vehicle.rest)] for at in range(-1, len(legs)) if vehicle.rest]
        is_measured = vehicle.time_cost or vehicle.max_duration < math.inf or vehicle.rest
        begins = range(int(vehicle.hours[0]), days.LAST_DEPARTURE) if is_measured else [vehicle.hours[0]]
        tries = itertools.product(begins, placings)
        return min(known, cost + min(simulated(problem, habits, vehicle, legs, *each) for each in tries))

    with mock.patch.object(days, "route_cost", route_cost):
        return days.optimum(problem)


def assert_drivable(problem, habits, result):
    """A driver who keeps to the printed times breaks no rule, and pays the printed cost."""
    cost = sum(problem.nodes[node].prize for node in result.unserved)
    for number, route in enumerate(result.routes):
        vehicle = problem.vehicles[getattr(route, "vehicle_type", 0)]
        legs = legs_of(problem, vehicle, route)
        shown = {name: columns[number] for name, columns in result.details.items()}
        if "start" not in shown:
            cost += simulated(problem, habits, vehicle, legs, vehicle.hours[0], [])
        else:
            pauses, rests, records = [], [], vehicle.breaks or [vehicle.rest][: bool(vehicle.rest)]
            for count, (name, pause) in enumerate(zip(["break", "break 2"], records, strict=False)):
                for at in np.flatnonzero(shown[name]):
                    is_after = count >= len(records) - shown.get("breaks after", [0])[-1]
                    pauses.append((at - 1 + is_after, pause))
                    rests.append(shown[f"{name} start"][at])
            assert len(pauses) >= len(vehicle.breaks) and shown["arrival"][0] >= vehicle.hours[0]
            waits = shown["departure"], shown["start"][1:], rests
            cost += simulated(problem, habits, vehicle, legs, shown["arrival"][0], pauses, waits)
            assert [leg.left for leg in legs] + [legs[-1].end] == pytest.approx(shown["departure"], abs=1e-6)
            assert [leg.arrival for leg in legs] == pytest.approx(shown["arrival"][1:], abs=1e-6)
            assert [leg.start for leg in legs] == pytest.approx(shown["start"][1:], abs=1e-6)
        cost += vehicle.fixed_cost + vehicle.distance_cost * sum(leg.length for leg in legs)
    assert cost == pytest.approx(result.cost, abs=1e-5)


def day(seed, classes, stops=3):
    """A mixed day, and habits of these classes for it. One day in five has ``breaks``."""
    rng, features = np.random.default_rng([seed, 2]), days.features_of(seed, 0.3) | {"windows"}
    if has_breaks := seed % 5 == 4 and not any("breaks" in cls.clashes for cls in classes):
        features -= {"break", "duration", "time cost", "releases", "soft", "traffic", "reloads"}
    features -= {feature for cls in classes for feature in cls.clashes}
    problem = days.day(seed, features, stops=stops)
    if has_breaks:
        breaks = [Break(2, (3, 12)), Break(1, (10, 30))]
        problem = attrs.evolve(problem, vehicles=[attrs.evolve(each, breaks=breaks) for each in problem.vehicles])
    return problem, [cls(problem, rng) for cls in classes]
