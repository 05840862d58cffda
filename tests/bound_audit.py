"""Awkward instances, their optima by a plain DP over sets, and an audit of every bound that dpframe derives."""

import functools
import math

import attrs
import numpy as np

from dpframe.bounds.ascent import Ascent
from dpframe.bounds.claims import hook_of, relaxed_of
from dpframe.bounds.network import Network
from dpframe.engines.part import expand_choices
from dpframe.runtime.budget import Budget
from dpframe.search.preparation import Preparation
from dpframe.search.proving import Proofs
from dpframe.search.record import Found
from dpframe.search.settings import Settings
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from dpframe_tsptw import Tsptw
from dpframe_vrptw import Vrptw

KINDS = ("tour", "timed tour", "loads", "lengths", "timed routes", "prizes")


@attrs.frozen(eq=False, repr=False, slots=False)
class Prizes(Cvrp):
    prizes: np.ndarray = attrs.field(kw_only=True)

    def unserved_penalties(self):
        return self.prizes


def matrix(rng, size):
    """Points that may coincide, or arcs that keep no triangle; whole, in tenths, fractional, tiny or huge."""
    points, shape = rng.integers(0, rng.choice([4, 30]), (size, 2)), rng.integers(3)
    table = np.linalg.norm(points[:, None] - points, axis=2) if shape == 0 else rng.uniform(0, 30, (size, size))
    table = np.minimum(table, table.T) if shape == 1 else table
    table = [table.round().astype(int), table.round(1), table][rng.integers(3)]
    return table * (1 - np.eye(size, dtype=int))


def problem(kind, seed, size):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    distance, scale = matrix(rng, size), [1, 1, 1e-7, 10**9][rng.integers(4)]
    demand, service = (np.append(0, rng.integers(0, high, size - 1)) for high in (6, 3))
    fleet = {"capacity": int(rng.integers(5, 20)), "vehicles": [None, 1, 2, 3][rng.integers(4)]}
    opens = np.append(0, rng.integers(0, 10 * size if kind == "timed tour" else 40, size - 1))
    windows = np.stack([opens, opens + rng.integers(10, 90, size)], axis=1)
    windows[0, 1] = windows.max() + 25
    if kind == "tour":
        closed = (rng.random((size, size)) < 0.15) & (distance.dtype.kind == "f") & (distance > 0)
        return Tsp(np.where(closed, np.inf, distance * scale) if closed.any() else distance * scale)
    if kind == "timed tour":
        times = matrix(rng, size) if rng.random() < 0.3 else None
        return Tsptw(distance, windows, service=service, travel_time=times)
    if kind == "timed routes":
        return Vrptw(distance, demand=demand, windows=windows, service=service, **fleet)
    if kind == "lengths":
        return Cvrp(distance, demand, max_length=int(rng.integers(45, 90)), service=service, **fleet)
    if kind == "loads":
        return Cvrp(distance * scale, demand, **fleet)
    prizes = np.where(rng.random(size) < 0.3, np.inf, rng.uniform(-3, 30, size).round(rng.integers(3)))
    return Prizes(distance * scale, demand, fleet["capacity"], prizes=prizes * scale)


def optimum(problem):
    """It reads the fields alone. Infinite if there is no solution."""
    size, distance = problem.size, problem.distance.tolist()

    def field(name, default):
        value = getattr(problem, name, None)
        return default if value is None else value.tolist() if hasattr(value, "tolist") else value

    demand, service, windows = field("demand", [0] * size), field("service", [0] * size), field("windows", None)
    times, longest = field("travel_time", distance), field("max_length", math.inf) + 1e-9
    windows = windows or [(0, longest)] * size
    single, paths = {}, {(0, 0): [(0, windows[0][0])]}
    for served in range(0, 1 << size, 2):
        if sum(demand[node] for node in range(size) if served >> node & 1) > field("capacity", math.inf):
            continue
        for node in range(size):
            front = []
            for cost, time in sorted(paths.pop((served, node), [])):
                front += [(cost, time)] * (not front or time < front[-1][1])
            for (cost, time), to in ((label, to) for label in front for to in range(size) if not served >> to & 1):
                start = max(time + service[node] + times[node][to], windows[to][0])
                if start <= windows[to][1] + 1e-9 and to:
                    paths.setdefault((served | 1 << to, to), []).append((cost + distance[node][to], start))
                elif start <= windows[to][1] + 1e-9 and node:
                    single[served] = min(single.get(served, math.inf), cost + distance[node][0])

    @functools.cache
    def best(left, routes):
        if not left:
            return 0
        lowest = left & -left
        costs = [field("prizes", [math.inf] * size)[lowest.bit_length() - 1] + best(left ^ lowest, routes)]
        parts = [part for part in single if part & lowest and not part & ~left] if routes else []
        return min(costs + [single[part] + best(left ^ part, routes - 1) for part in parts])

    return best((1 << size) - 2, field("vehicles", size) if problem.via_depot else 1)


def audit(problem, optimum, engine="tensor", steps=40):
    """From a poor solution: no bound passes the optimum, and a wide pass proves it. Returns the relaxation's bound."""
    prepared = Preparation(problem, Settings(engine=engine, threads=1, policy="cost", dense=True), print)
    widths = (prepared.plain_engine.run(prepared.layout, prepared.guide, width, Budget()) for width in (1, 30, 10**4))
    poor = next(outcome for outcome in widths if outcome.choices is not None)
    best = Found(0, poor.cost, expand_choices(prepared.layout, poor.choices))
    relaxed, most = relaxed_of(prepared.plain_model), optimum + 1e-13 * abs(optimum)
    ascent = relaxed and Ascent(Network(relaxed, prepared.moves, best.cost))
    proofs = Proofs(prepared, hook_of(prepared.plain_model), ascent)
    assert proofs.first_bound(best) <= most
    for _ in range(steps if ascent else 0):
        assert ascent.bound <= most
        if not ascent.done:
            ascent.step(best.cost, best.actions, Budget().flag)
    assert proofs.attempt(best, 2, Budget()).bound <= most
    last = proofs.attempt(best, 10**5, Budget())
    assert math.isclose(last.bound, optimum, rel_tol=1e-12) and last.bound == min(last.cost, best.cost)
    return ascent and ascent.bound
