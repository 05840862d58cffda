"""Gives the routes of an improved plan back to the vehicles that had their stops in the warm start."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from dpframe.model.data.instance import Array
from dpframe.model.moves import Moves
from dpframe.model.problem import Problem
from dpframe.model.result import Route, Routes

ATTEMPTS = 12
"""Assignments that may try a route on a type of vehicle for the first time. Each try takes a check of that route."""
NOISE = 1e-14
"""The share of a plan's cost by which sums in another order differ."""

Group = tuple[list[int], list[int]]
"""Routes of the plan and of the warm start that share stops, by their places."""


def with_drivers(problem: Problem, moves: Moves, plan: Routes, start: Routes | None) -> Routes:
    """The complete routes of ``plan``, each with its vehicle where vehicles differ. As many stops stay with the
    vehicle that they have in ``start`` as can without making the plan dearer."""
    routes = _with_vehicles(moves, plan)
    if not (routes and start):
        return list(routes) or plan
    before = _with_vehicles(moves, start)
    assignment = _VehicleAssignment(problem, moves, routes, before)
    best = assignment.best(attempts=0)
    if len(moves.types) > 1 and not assignment.is_perfect(best):
        best = _unless_dearer(problem, assignment.best(ATTEMPTS), best)
    return list(_unless_dearer(problem, _restored(problem, best, before, assignment.groups()), best))


def _with_vehicles(moves: Moves, routes: Routes) -> list[Route]:
    return [_with_vehicle(route, id_) for route, id_ in zip(routes, moves.vehicles(routes), strict=False)]


def _with_vehicle(route: Sequence[int], vehicle: int) -> Route:
    assert isinstance(route, Route)
    return Route(route, route.kinds, route.stops, route.vehicle_type, vehicle=vehicle)


def _cost(problem: Problem, routes: list[Route]) -> float:
    try:
        return float(problem.check(list(routes)))
    except Exception:
        # A check is only promised whole solutions, and may fail in any way on a part of one.
        return math.inf


def _unless_dearer(problem: Problem, wanted: list[Route], found: list[Route]) -> list[Route]:
    """Both serve the same stops. A whole plan is compared again, since a rule may ask something of all its routes."""
    if [(route.stops, route.kinds) for route in wanted] == [(route.stops, route.kinds) for route in found]:
        return wanted
    cost = _cost(problem, found)
    return wanted if _cost(problem, wanted) <= cost + NOISE * abs(cost) < math.inf else found


def _restored(problem: Problem, routes: list[Route], start: list[Route], groups: Iterable[Group]) -> list[Route]:
    """Where some routes have only traded stops among themselves, and gained nothing, they are as they were."""
    parts, busy = [[route] for route in routes], {route.vehicle for route in routes}
    for rows, columns in groups:
        now, before = [routes[row] for row in rows], [start[column] for column in columns]
        same = {stop for route in now for stop in route.stops} == {stop for route in before for stop in route.stops}
        leaving, returning = ({route.vehicle for route in each} for each in (now, before))
        if same and not (returning - leaving) & busy and _unless_dearer(problem, before, now) is before:
            busy = (busy - leaving) | returning
            for row in rows:
                parts[row] = before if row == rows[0] else []
    return [route for part in parts for route in part]


class _VehicleAssignment:
    """An assignment problem, with a row for each route and a column for each vehicle that either plan uses."""

    def __init__(self, problem: Problem, moves: Moves, routes: list[Route], start: list[Route]) -> None:
        self._problem, self._moves, self._routes = problem, moves, routes
        types = {route.vehicle or 0: route.vehicle_type for route in (*start, *routes)}
        self._vehicles, self._types = list(types), np.array(list(types.values()))
        column_of = {stop: column for column, route in enumerate(start) for stop in route.stops}
        self._shared = np.zeros((len(routes), len(types)))
        for row, route in enumerate(routes):
            np.add.at(self._shared[row], [column_of[stop] for stop in route.stops if stop in column_of], 1)

    def groups(self) -> Iterator[Group]:
        from scipy import sparse

        count, shared = len(self._routes), sparse.coo_array(self._shared)
        graph = sparse.coo_array((shared.data, (shared.row, count + shared.col)), shape=(sum(shared.shape),) * 2)
        _, group_of = sparse.csgraph.connected_components(graph, directed=False)
        for group in np.intersect1d(group_of[:count], group_of[count:]):
            yield np.flatnonzero(group_of[:count] == group).tolist(), np.flatnonzero(group_of[count:] == group).tolist()

    def is_perfect(self, routes: list[Route]) -> bool:
        """Whether each route is with the vehicle that had most of its stops."""
        columns = {vehicle: column for column, vehicle in enumerate(self._vehicles)}
        kept = [self._shared[row, columns[route.vehicle or 0]] for row, route in enumerate(routes)]
        return bool((kept == self._shared.max(axis=1)).all())

    def best(self, attempts: int) -> list[Route]:
        """A route is hoped to cost the same on another type of vehicle, until an assignment puts it there. But what one
        route pays for a change of type, as a fixed cost, another is hoped to save by the opposite change."""
        forms = {(row, route.vehicle_type): route for row, route in enumerate(self._routes)}
        extra = np.full((len(self._routes), len(self._moves.types)), math.nan)
        extra[tuple(zip(*forms, strict=True))] = 0
        costs = [_cost(self._problem, [route]) for route in self._routes] if attempts else []
        if math.inf in costs:
            attempts = 0
        # So little that keeping every stop is worth less than any real gain.
        worth = NOISE * (math.fsum(map(abs, costs)) or 1) if attempts else 1
        hopes, own = np.zeros_like(extra), np.array([route.vehicle_type for route in self._routes])
        for _ in range(attempts):
            untried = [pair for pair in self._pairs(extra, worth, unknown=hopes) if math.isnan(extra[pair])]
            if not untried:
                break
            for row, type_ in untried:
                priced = ((_cost(self._problem, [form]), form) for form in self._forms(self._routes[row], type_))
                cost, forms[row, type_] = min(priced, key=lambda pair: pair[0])
                extra[row, type_] = cost - costs[row]
                if costs[row] < cost < math.inf:
                    hopes[own == type_, own[row]] = -extra[row, type_]
        columns = self._columns(extra, worth, unknown=math.inf)
        return [_with_vehicle(forms[row, self._types[at]], self._vehicles[at]) for row, at in enumerate(columns)]

    def _columns(self, extra: Array, worth: float, unknown: Array | float) -> list[int]:
        """``extra`` is what each route costs more on each type, and ``unknown`` stands in where that is unknown."""
        from scipy.optimize import linear_sum_assignment  # Slow to import, and only a warm start needs it.

        # Of assignments that keep as many stops, one without a change of type needs no further check.
        changes = np.not_equal.outer([route.vehicle_type for route in self._routes], self._types)
        weights = np.where(np.isnan(extra), unknown, extra)[:, self._types] / worth - self._shared
        return list(linear_sum_assignment(weights + changes / (len(self._routes) + 1))[1])

    def _pairs(self, extra: Array, worth: float, unknown: Array | float) -> list[tuple[int, int]]:
        return list(enumerate(self._types[self._columns(extra, worth, unknown)].tolist()))

    def _forms(self, route: Route, type_: int) -> Iterator[Route]:
        """The ways in which a vehicle of another type may serve the same stops: by the same moves, or plain ones."""
        for kind in self._moves.beginning:
            if self._moves.type_of[kind] == type_:
                for later in dict.fromkeys([route.kinds[1:], (0,) * (len(route.kinds) - 1)]):
                    yield _with_vehicle(self._moves.spell(route.stops, (kind, *later)), vehicle=0)
