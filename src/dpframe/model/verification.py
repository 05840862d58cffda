"""The check of every solution. It shares nothing with the search, and asks hooks only what rules do to time."""

import collections
import contextlib
import math
import numbers
import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from torch import Tensor

from dpframe.errors import InvalidSolution, PluginError, blaming, declaring, unexpected
from dpframe.model.actions import MOST_KINDS, MOST_NODES
from dpframe.model.data.arrays import as_table
from dpframe.model.moves import Kind, Moves
from dpframe.model.problem import Problem
from dpframe.model.result import Route, Routes


def moves_of(problem: Problem) -> Moves:
    """What the problem's ``move_kinds`` and ``unserved_penalties`` say, or a ``PluginError``."""
    culprit = f"plugin {problem.name}"
    with blaming(f"{culprit}, size"):
        size, distance = problem.size, problem.distance
    if not isinstance(size, numbers.Integral) or not 2 <= int(size) <= MOST_NODES:
        raise unexpected(f"{culprit}, size", f"a whole number of at least 2, and at most {MOST_NODES:,}", size)
    if not isinstance(distance, Tensor) or distance.shape != (size, size):
        raise unexpected(f"{culprit}, distance", f"a tensor of shape {(size, size)}", distance)
    with declaring(f"{culprit}, move_kinds"):
        kinds = problem.move_kinds()
    if fault := _fault_in(kinds, problem):
        raise PluginError(f"{culprit}, move_kinds: expected {fault}, got {kinds!r:.200}")
    with declaring(f"{culprit}, unserved_penalties"):
        given = problem.unserved_penalties()
        penalties = None if given is None else np.asarray(as_table(given).numpy(force=True), np.float64)
    if penalties is not None and (penalties.shape != (problem.size,) or (penalties == -np.inf).any()):
        raise PluginError(f"{culprit}, unserved_penalties: expected {problem.size} numbers or inf, got {given!r:.80}")
    moves = Moves(problem.size, kinds, penalties)
    if strange := {each for kind in kinds for each in kind.tried_by or ()}.difference(range(len(moves.limits))):
        raise unexpected(f"{culprit}, move_kinds", f"types from 0 to {len(moves.limits) - 1} in tried_by", min(strange))
    return moves


def _fault_in(kinds: object, problem: Problem) -> str:
    if not isinstance(kinds, Sequence) or not kinds or not all(isinstance(kind, Kind) for kind in kinds):
        return "a list of dpframe.Kind"
    places = {node for kind in kinds for node in kind.places}
    ids = [id_ for shared, _, _ in {(kind.ids, kind.start, kind.end) for kind in kinds} for id_ in shared]
    faults = {
        f"at most {MOST_KINDS:,} kinds": len(kinds) > MOST_KINDS,
        "a first kind that begins no route and has no start": kinds[0].start is not None,
        "no tried_by in the first kind, nor in one that begins a route": any(
            kind.tried_by is not None for kind in kinds if kind is kinds[0] or kind.begins_route
        ),
        "a kind that begins a route if, and only if, the class sets via_depot": any(kind.begins_route for kind in kinds)
        != bool(problem.via_depot),
        f"starts and ends from 0 to {problem.size - 1}": min(places) < 0 or max(places) >= problem.size,
        "a node that is no start or end": len(places) == problem.size,
        "a name of its own for each kind": len({kind.name for kind in kinds}) < len(kinds),
        "an id of its own, from 0, for each vehicle, unless kinds with the same start and end share them all": (
            len(set(ids)) < len(ids) or min(ids, default=0) < 0
        ),
    }
    return next((fault for fault, holds in faults.items() if holds), "")


def as_routes(routes: Iterable[Iterable[int]]) -> Routes:
    """Lists of plain integers, with their kinds of move where they have any."""

    def plain(route: Iterable[int]) -> list[int]:
        nodes = [operator.index(node) for node in route]
        if not isinstance(route, Route):
            return nodes
        return Route(nodes, map(operator.index, route.kinds), vehicle=route.vehicle)

    try:
        return [route for route in map(plain, routes) if any(route)]
    except TypeError as error:
        raise InvalidSolution("expected a list of routes, each a list of whole node numbers") from error


def completed(moves: Moves, routes: Routes) -> Routes:
    """The routes that serve anybody, with their kinds of move. Raises ``InvalidSolution`` if one has no such form."""
    for number, route in enumerate(routes, 1):
        for node in route:
            if not 0 <= node < moves.size:
                raise InvalidSolution(f"route {number} has node {node}, but nodes run from 0 to {moves.size - 1}")
    return [moves.complete(route, number) for number, route in enumerate(routes, 1) if moves.is_stop[route].any()]


def as_meant(problem: Problem, moves: Moves, routes: Routes) -> Routes:
    """A user's routes, completed, with the kinds of move that the problem says they need."""
    routes = completed(moves, routes)
    if moves.usual:
        return routes
    kinded = [route for route in routes if isinstance(route, Route)]
    with declaring(culprit := f"plugin {problem.name}, needed_kinds"):
        meant: Routes = [
            Route(each, map(operator.index, problem.needed_kinds(each)), vehicle=each.vehicle) for each in kinded
        ]
    try:
        return completed(moves, meant)
    except InvalidSolution as error:
        raise PluginError(f"{culprit}: {error}") from error


def checked_cost(problem: Problem, routes: Routes, moves: Moves | None = None) -> float:
    """The cost of ``routes``, an ``int`` where it is whole. Raises ``InvalidSolution`` with the first fault."""
    moves = moves or moves_of(problem)
    routes = completed(moves, routes)
    visits, unserved = collections.Counter(node for route in routes for node in route), moves.unserved(routes)
    repeated = [node for node, count in visits.items() if count > 1 and moves.is_stop[node]][:1]
    missing = [node for node in unserved if moves.required[node]][:1]
    if repeated or missing:
        faults = [f"node {{}} is visited {visits[node]} times" for node in repeated]
        raise InvalidSolution(" and ".join(faults + ["node {} is never visited"] * len(missing)), *repeated, *missing)
    if len(routes) > 1 and not problem.via_depot:
        raise InvalidSolution(f"the solution has {len(routes)} routes, but {problem.name} allows one")
    moves.check_fleet(routes)
    culprit = f"plugin {problem.name}, check" + ("" if routes else " of a solution without routes")
    with blaming(culprit):
        cost = problem.check(routes)
    return tidy(math.fsum([_as_cost(culprit, cost), *moves.penalties[unserved]]))


def _as_cost(culprit: str, cost: Any) -> float:
    with contextlib.suppress(TypeError, ValueError, RuntimeError):
        if not math.isnan(cost):
            return float(cost)
    raise unexpected(culprit, "a number", cost)


def reported_cost(problem: Problem, routes: Routes, objective: float) -> float:
    """What users are told that valid, complete routes cost. ``objective`` is their ``checked_cost``."""
    with blaming(culprit := f"plugin {problem.name}, net_cost"):
        cost = problem.net_cost(routes)
        return objective if cost is None else tidy(_as_cost(culprit, cost) + problem.net_penalty(routes))


def tidy(cost: float) -> float:
    """Fifteen digits are all that a float holds; beyond them a sum of tenths would show its binary noise."""
    return int(cost) if cost.is_integer() else float(f"{cost:.15g}")
