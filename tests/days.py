"""Small days with any mix of the rules of ``Vrp``, and their optima by brute force that reads only the records."""

import functools
import itertools
import math
from fractions import Fraction

import numpy as np

from dpframe_vrp import Break, Depot, Stop, Vehicle, Vrp

FEATURES = (
    *("costs", "time cost", "own matrix", "travel times", "speed", "depots", "open", "units", "pickups", "backhauls"),
    *("pairs", "reloads", "releases", "windows", "several windows", "hours", "duration", "distance", "stops", "break"),
    *("skills", "allowed", "prizes", "soft", "traffic", "loading"),
)
LAST_DEPARTURE = 36
"""Nothing opens, closes or changes later, apart from working hours."""


def features_of(seed, share=0.3):
    return {
        name for name, draw in zip(FEATURES, np.random.default_rng([seed, 1]).random(99), strict=False) if draw < share
    }


def day(seed, features, stops=4, types=2):
    rng = np.random.default_rng(seed)

    def whole(low, high):
        return int(rng.integers(low, high + 1))

    def option(feature, make, otherwise=None, chance=0.7):
        return make() if feature in features and rng.random() < chance else otherwise

    def load(low, high):
        return [whole(low, high) for _ in range(2 if "units" in features else 1)]

    def matrix():
        return rng.integers(0, 8, (size, size)) * (1 - np.eye(size, dtype=int))

    def span(opens, longest):
        return opens, opens + whole(0, longest)

    def stop(node):
        windows = option("windows", lambda: [span(whole(0, 18), 10)], [])
        windows = option("several windows", lambda: [span(whole(0, 8), 3), span(whole(14, 26), 5)], windows)
        late_cost = option("soft", lambda: whole(0, 3))
        paired = "pairs" in features and node == jobs[0]
        collects = paired or (features & {"pickups", "backhauls"} and rng.random() < 0.5)
        return Stop(
            delivery=() if collects and "pickups" not in features else load(0, 4),
            pickup=load(1, 4) if collects else (),
            deliver_at=jobs[1] if paired else None,
            service=whole(0, 2),
            windows=windows or ([] if late_cost is None else [span(whole(0, 8), 3)]),
            late_cost=late_cost,
            release=option("releases", lambda: whole(0, 16), 0),
            skills=option("skills", lambda: ["cold"], (), 0.3),
            prize=option("prizes", lambda: whole(0, 25)),
        )

    def vehicle(number):
        start, reloads = int(rng.choice(depots)), option("reloads", lambda: depots[whole(0, len(depots) - 1) :], ())
        return Vehicle(
            count=[1, 2, None][whole(0, 1 if reloads else 2)],
            capacity=load(4, 9),
            start=start,
            end=None if option("open", lambda: True) else option("depots", lambda: int(rng.choice(depots)), start),
            fixed_cost=option("costs", lambda: whole(0, 15), 0),
            distance_cost=option("costs", lambda: whole(0, 3), 1),
            time_cost=option("time cost", lambda: whole(1, 2), 0),
            speed=option("speed", lambda: 0.5, 1, 0.5),
            distance=option("own matrix", matrix),
            hours=option("hours", lambda: (whole(0, 6), whole(22, 45)), (0, math.inf)),
            loading=option("loading", lambda: whole(1, 6), 0),
            max_duration=option("duration", lambda: whole(10, 26)),
            max_distance=option("distance", lambda: whole(8, 18)),
            max_stops=option("stops", lambda: whole(1, 3)),
            rest=option("break", lambda: Break(whole(1, 4), span(whole(2, 14), 6))),
            skills=["cold"] * (number == 0),
            allowed=option("allowed", lambda: jobs[whole(0, 1) :: whole(1, 2)], None, 0.5),
            reloads=reloads,
            max_reloads=whole(0, 2) if reloads and rng.random() < 0.5 else None,
        )

    size = stops + (3 if "depots" in features else 1)
    others = rng.permutation(np.arange(1, size)).tolist()
    depots, jobs = [0, *others[stops:]], others[:stops]
    return Vrp(
        [Depot(service=whole(0, 2)) if node in depots else stop(node) for node in range(size)],
        [vehicle(number) for number in range(types)],
        distance=matrix(),
        travel_time=option("travel times", matrix, None, 1),
        traffic=option("traffic", lambda: [(whole(0, 6), 0.5), (whole(8, 14), 2), (whole(16, 24), 1)], (), 1),
        backhauls=option("backhauls", lambda: ["last", "after_deliveries"][whole(0, 1)], "mixed", 1),
    )


def departs_freely(problem):
    """Whether any time of departure may be chosen, and not just one from a list."""
    stops = [node for node in problem.nodes if isinstance(node, Stop)]
    delayed = any(v.time_cost or v.max_duration < math.inf for v in problem.vehicles) or any(s.release for s in stops)
    return not (delayed and (problem.traffic or any(stop.late_cost for stop in stops)))


def _drive(traffic, time, driving, until=math.inf):
    """The time, and the driving that is left, on arrival or at ``until``."""
    if not traffic:
        used = min(driving, until - time)
        return time + used, driving - used
    while driving and time < until:
        factor = Fraction([1, *(factor for begin, factor in traffic if begin <= time)][-1])
        used = min(Fraction(driving) / factor, math.floor(time) + 1 - time, until - time)
        time, driving = time + used, driving - used * factor
    return time, driving


def _trips(problem, path):
    return [
        list(trip) for is_stop, trip in itertools.groupby(path, lambda n: isinstance(problem.nodes[n], Stop)) if is_stop
    ]


def _carries(problem, vehicle, trip):
    stops = [problem.nodes[node] for node in trip]
    for index, stop in enumerate(stops):
        if stop.deliver_at is not None and stop.deliver_at not in trip[index:]:
            return False
    senders = {stop.deliver_at for stop in stops}
    if any(getattr(node, "deliver_at", None) in set(trip) - senders for node in problem.nodes):
        return False
    for done, (unit, room) in itertools.product(range(len(trip) + 1), enumerate(vehicle.capacity)):
        ahead = sum(stop.delivery[unit] for stop in stops[done:] if stop.delivery)
        behind = sum(stop.pickup[unit] for stop in stops[:done] if stop.pickup and stop.deliver_at not in trip[:done])
        if ahead + behind > room:
            return False
    deliveries = [index for index, stop in enumerate(stops) if any(stop.delivery)]
    backhauls = [index for index, stop in enumerate(stops) if any(stop.pickup) and stop.deliver_at is None]
    if problem.backhauls == "mixed" or not backhauls:
        return True
    return max(deliveries) <= backhauls[0] if deliveries else problem.backhauls == "last"


def _timed(problem, vehicle, path, times, begin, break_leg):
    """The cost of time and lateness, or inf. A break on leg -1 comes before the first loading."""
    time, cost, nodes = begin, 0, problem.nodes
    if break_leg == -1:
        if not vehicle.rest.window[0] <= time <= vehicle.rest.window[1]:
            return math.inf
        time += int(vehicle.rest.duration)
    time += int(vehicle.loading)
    for leg, (origin, to) in enumerate(itertools.pairwise(path)):
        if isinstance(nodes[origin], Depot):
            time = max(time, *(nodes[node].release for node in _trips(problem, path[leg:])[0]))
        driving = int(times[origin][to] / vehicle.speed)
        if leg == break_leg:
            pause = max(time, int(vehicle.rest.window[0]))
            if pause > vehicle.rest.window[1]:
                return math.inf
            time, driving = pause + int(vehicle.rest.duration), _drive(problem.traffic, time, driving, pause)[1]
        time, node = _drive(problem.traffic, time, driving)[0], nodes[to]
        if isinstance(node, Stop) and node.windows:
            ahead = [int(opens) for opens, closes in node.windows if time <= closes]
            if not ahead and node.late_cost is None:
                return math.inf
            cost += 0 if ahead else node.late_cost * (time - node.windows[-1][1])
            time = max([time, *ahead[:1]])
        time += int(node.service) if isinstance(node, Stop) or leg < len(path) - 2 else 0
    unrested = vehicle.rest and break_leg is None and vehicle.hours[0] < vehicle.rest.window[1] < time
    if unrested or time > vehicle.hours[1] or time - begin > vehicle.max_duration:
        return math.inf
    return float(cost + vehicle.time_cost * (time - begin))


def route_cost(problem, vehicle, path, known):
    """The least cost of driving along ``path``, if that is below ``known``."""
    distance = np.asarray(problem.distance if vehicle.distance is None else vehicle.distance).tolist()
    times = distance if problem.travel_time is None else problem.travel_time.tolist()
    length, trips = sum(distance[a][b] for a, b in itertools.pairwise(path)), _trips(problem, path)
    cost = vehicle.fixed_cost + vehicle.distance_cost * length
    if cost >= known or length > vehicle.max_distance or not all(_carries(problem, vehicle, trip) for trip in trips):
        return known
    if vehicle.max_reloads is not None and len(trips) - 1 > vehicle.max_reloads:
        return known
    for begin in range(int(vehicle.hours[0]), LAST_DEPARTURE):
        for break_leg in [None, *range(-1, len(path) - 1)] if vehicle.rest else [None]:
            known = min(known, cost + _timed(problem, vehicle, path, times, begin, break_leg))
        if known == cost:
            break
    return known


def optimum(problem):
    """Infinite if there is no solution. All times must be whole numbers."""
    stops = [node for node, record in enumerate(problem.nodes) if isinstance(record, Stop)]

    @functools.cache
    def alone(vehicle, served):
        if vehicle.max_stops is not None and len(served) > vehicle.max_stops:
            return math.inf
        if any(problem.nodes[n].skills - vehicle.skills or n not in (vehicle.allowed or stops) for n in served):
            return math.inf
        best = math.inf
        for calls in itertools.product([None, *vehicle.reloads], repeat=len(served) - 1):
            for order in itertools.permutations(served):
                path = [*itertools.chain(*zip([vehicle.start, *calls], order, strict=True)), vehicle.end]
                best = route_cost(problem, vehicle, [node for node in path if node is not None], best)
        return best

    fleet = [vehicle for vehicle in problem.vehicles for _ in range(vehicle.count or len(stops))]

    @functools.cache
    def rest(left, number):
        if number == len(fleet):
            return sum(math.inf if (prize := problem.nodes[node].prize) is None else prize for node in left)
        subsets = [subset for size in range(len(left)) for subset in itertools.combinations(left, size + 1)]
        costs = [alone(fleet[number], s) + rest(tuple(n for n in left if n not in s), number + 1) for s in subsets]
        return min([rest(left, number + 1), *costs])

    return rest(tuple(stops), 0)
