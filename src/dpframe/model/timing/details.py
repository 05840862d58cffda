"""The details of a result, with each route's timetable. No output works out times of its own."""

import math
from collections.abc import Mapping

import attrs

from dpframe.errors import blaming
from dpframe.model.answers import checked_details
from dpframe.model.data.instance import Instance
from dpframe.model.moves import Moves
from dpframe.model.problem import Problem
from dpframe.model.result import Result, Routes
from dpframe.model.rules.composite import Composite
from dpframe.model.rules.driven import Driven
from dpframe.model.timing.clock import clock_of
from dpframe.model.timing.schedule import Delays, Schedule
from dpframe.model.verification import as_meant, checked_cost, reported_cost


def with_details(problem: Problem, result: Result, instance: Instance | None = None) -> Result:
    """``result``, whose routes are valid and complete, with its ``details`` or else ``untimed``. Raises
    ``InvalidSolution`` if a route has no timetable that both the rules and the limits on time accept."""
    routes, untimed = result.routes, ""
    if routes and isinstance(problem, Composite):
        with blaming(f"plugin {problem.name}, details"):
            timed = problem.timed(routes)
        routes, untimed = list(timed), timed[0].untimed or ""
    details = checked_details(problem, routes)
    lacks_times = not untimed and "start" not in details
    if lacks_times and instance is not None and (instance.clock or instance.table("travel_time") is not None):
        for route in routes:
            for name, column in _plain_times(problem, instance, route).items():
                details.setdefault(name, []).append(column)
    notices = tuple(dict.fromkeys([*result.notices, untimed])) if untimed else result.notices
    return attrs.evolve(result, details=details, untimed=untimed, notices=notices)


def accepted(problem: Problem, moves: Moves, routes: Routes) -> tuple[Routes, float]:
    """A user's routes, completed, and the cost to report. Raises ``InvalidSolution`` if they break a rule, or have no
    timetable."""
    routes = as_meant(problem, moves, routes)
    cost = checked_cost(problem, routes, moves)
    if isinstance(problem, Composite) and any(use.reads for use in problem.clock_uses):
        with blaming(f"plugin {problem.name}, check"):
            problem.timed(routes)
    return routes, reported_cost(problem, routes, cost)


def _plain_times(problem: Problem, instance: Instance, route: list[int]) -> Mapping[str, list[float]]:
    """For a problem in which nothing depends on the time. One that keeps time in a way of its own gets none."""
    if isinstance(problem, Composite) and isinstance(route, Driven) and clock_of(problem.working_rules):
        return route.schedule.columns(route.draft)
    if {"windows", "travel_time"} & set(problem.honours) or "time" in problem.state_variables():
        return {}
    times = instance.table("distance" if instance.table("travel_time") is None else "travel_time")
    drives = times[route[:-1], route[1:]].astype(float).tolist()
    loading, *stays = [0.0 if instance.service is None else float(instance.service[node]) for node in route]
    legs, none = list(zip(drives, [*stays[:-1], 0], strict=True)), [0.0] * len(drives)
    schedule = Schedule(route, loading, loading, legs, [(0, math.inf)] * len(legs), Delays(none, none))
    return schedule.columns(schedule.soonest())
