"""Having the hooks follow the routes of a ``Plan``, as far as a change reaches."""

import math
from typing import Any

from dpframe.engines.cpu.loop.replay import replay
from dpframe.local_search.ruin_recreate.loop import routes
from dpframe.local_search.ruin_recreate.loop.routes import keep, next_in, seen_in, way_on
from dpframe.local_search.ruin_recreate.plan import (
    ABSENT,
    FAR,
    FEW_TYPES,
    OWNER,
    POSITION,
    SCRATCH,
    SPACING,
    TOUR,
    Plan,
)
from dpframe.model.actions import action_to, kind_of
from dpframe.native import subroutine
from dpframe.tracing import lowered
from dpframe.tracing.lowered import CARGOES, EXACT, LIMITS, LOCAL, advance, latest_before, load, store, unloaded

LAST = 2**30
"""A position after all others."""


def reached(plan: Plan, node: int) -> Any:
    """The state at a stop, or the initial state at node 0. Its cost is only good for differences."""
    return load(plan.links[node].reached)


def loaded_step(tables: Any, plan: Plan, slot: int, state: Any, node: int, to: int, way: int) -> Any:
    """One move of a route that has visited its own earlier stops, and nothing else: (feasible, state)."""
    return advance(tables, seen_in(plan, slot, plan.rows[POSITION, to] if to else LAST), state, node, to, way)


def step(tables: Any, plan: Plan, slot: int, state: Any, node: int, to: int, way: int) -> Any:
    """Like ``loaded_step``, but the cargo stays out of the state, since the route keeps count of it."""
    feasible, state = loaded_step(tables, plan, slot, state, node, to, way)
    return feasible, unloaded(tables, seen_in(plan, 0, 0), state, to)


@subroutine
def _plain_beginning(tables: Any, plan: Plan, stop: int, vehicle: int) -> float:
    return float(advance(tables, seen_in(plan, 0, 0), reached(plan, 0), 0, stop, plan.lists[vehicle].first_way)[1][0])


def first_cost(tables: Any, plan: Plan, stop: int, vehicle: int) -> Any:
    """Of beginning a route with that stop."""
    if lowered.ROUTES and plan.tally.types > FEW_TYPES:
        return _plain_beginning(tables, plan, stop, vehicle)
    return plan.shared.starts[stop, vehicle].cost


def length_of(tables: Any, plan: Plan, node: int, to: int) -> float:
    return min(max(float(lowered.length(tables, seen_in(plan, 0, 0), node, to)), 0.0), FAR)


def separation_of(tables: Any, plan: Plan, node: int, to: int) -> Any:
    separation = plan.shared.separation
    return min(separation[node, to], FAR) if len(separation) else length_of(tables, plan, node, to)


def _lower_rate(rate: float, cost: float, length: float) -> float:
    """The least cost for each unit of length, once this move has been seen too."""
    if not length:
        return -math.inf if cost < 0 else rate
    return cost / length if cost < rate * length else rate


def _learn_rate(tables: Any, plan: Plan, vehicle: Any, node: int, to: int, cost: float) -> None:
    if not to:
        vehicle.end_rate = _lower_rate(vehicle.end_rate, cost, length_of(tables, plan, node, vehicle.end))
    elif node:
        vehicle.rate = _lower_rate(vehicle.rate, cost, length_of(tables, plan, node, to))


def _set_cost(plan: Plan, route: Any, node: int, cost: float) -> None:
    """Set the cost of the move that leaves a node. The node must have been saved."""
    change = cost - routes.cost_after(plan, route, node)
    route.cost += change
    plan.tally.cost_change += change
    if node:
        plan.links[node].onward = cost
    else:
        route.first_move = cost


def _fits(tables: Any, plan: Plan, route: Any) -> bool:
    limits, fits = lowered.capacity(tables, seen_in(plan, 0, 0), reached(plan, route.head)), True
    for unit in range(CARGOES):
        route.room[unit] += limits[unit] - route.capacity[unit]
        route.capacity[unit] = limits[unit]
        fits &= route.room[unit] >= 0
    return fits


def _forwards(tables: Any, plan: Plan, slot: int, start: int, through: int) -> tuple[int, int]:
    """Returns the first stop at which the route fails, or 0, and the last stop that it has looked at."""
    route, position, node = plan.slots[slot], plan.rows[POSITION], start
    to = later = next_in(plan, route, start)
    while not LOCAL and later:
        link = keep(plan, later)
        position[later], later = position[link.before] + SPACING, link.after
    vehicle = plan.lists[plan.lists[kind_of(plan.links[route.head].way)].vehicle]
    state, way, passed = reached(plan, start), plan.links[to].way, False
    while True:
        plan.tally.work += 1
        before = state[0]
        feasible, state = step(tables, plan, slot, state, node, to, way)
        if not feasible:
            return to or node, node
        _set_cost(plan, route, node, state[0] - before)
        if not EXACT:
            _learn_rate(tables, plan, vehicle, node, to, state[0] - before)
        passed |= to == through
        if not to or (LOCAL and passed and state[1:] == reached(plan, to)[1:]):
            return 0 if _fits(tables, plan, route) else route.tail, node
        link = keep(plan, to)
        store(link.reached, state)
        node, to, way = to, link.after, way_on(plan, link.after)


def _backwards(tables: Any, plan: Plan, node: int, start: int) -> None:
    """Bring the latest values up to date from ``node`` back to ``start``, and then until they are what they were."""
    passed = False
    while node:
        plan.tally.work += 1
        link, seen = plan.links[node], seen_in(plan, 0, 0)
        following, same = plan.links[link.after].latest, True
        latest = latest_before(tables, seen, reached(plan, node), following, node, link.after)
        for index in range(LIMITS):
            same &= latest[index] == link.latest[index]
        passed |= node == start
        if passed and same:
            return
        keep(plan, node)
        for index in range(LIMITS):
            link.latest[index] = latest[index]
        node = link.before


def _separation_along(tables: Any, plan: Plan, route: Any) -> Any:
    node, length = route.head, separation_of(tables, plan, 0, route.head)
    while node:
        plan.tally.work += 1
        node, length = plan.links[node].after, length + separation_of(tables, plan, node, plan.links[node].after)
    return length


@subroutine
def update_route(tables: Any, plan: Plan, slot: int, start: int, through: int) -> None:
    """Bring a saved route and the tally up to date. It has changed between the saved stop ``start`` and the stop
    ``through``, either of which may be 0 for an end of the route.

    Stops that have become infeasible go to the pool.
    """
    tally, route = plan.tally, plan.slots[slot]
    while route.head:
        culprit, last = _forwards(tables, plan, slot, start, through)
        if not culprit:
            if LIMITS:
                _backwards(tables, plan, plan.links[through].before if start and through else last, start)
            break
        routes.take_out(tables, plan, culprit)
        start = through = 0
    if not route.head:
        _set_cost(plan, route, 0, 0.0)
    if tally.distance_weight:
        length = _separation_along(tables, plan, route)
        tally.distance_change += tally.distance_weight * (length - route.length)
        route.length = length
    vehicle = plan.lists[kind_of(plan.links[route.head].way)].vehicle if route.head else -1
    if vehicle != route.vehicle:
        routes.change_vehicle(plan, route.vehicle, vehicle)
    tally.work += 1
    route.vehicle, route.version = vehicle, tally.work


@subroutine
def write_tour(plan: Plan) -> None:
    """All routes, to the row TOUR."""
    tally, tour, count = plan.tally, plan.rows[TOUR], 0
    for route in plan.slots[: tally.slots]:
        node = route.head
        while node:
            tour[count], node, count = action_to(node, plan.links[node].way), plan.links[node].after, count + 1
    tally.length, tally.work = count, tally.work + count // 2


@subroutine
def plan_cost(tables: Any, plan: Plan) -> float:
    """Write the tour, and have the hooks judge its routes together: the cost with penalties, or inf.

    Those that the call began with are taken off, since the cost would be lost beside huge ones."""
    write_tour(plan)
    tally, penalty = plan.tally, 0.0
    if tally.length + tally.missing < tally.stops:
        for each in plan.lists[: tally.stops]:
            if plan.rows[OWNER, each.stop] < 0 and plan.nodes[each.stop].penalty < math.inf:
                penalty += plan.nodes[each.stop].penalty
    tour, tally.work = plan.rows[TOUR, : tally.length], tally.work + tally.length // 2
    cost = replay(tables, tour, plan.rows[ABSENT], plan.rows[SCRATCH:], plan.control, plan.progress)
    return float((penalty - tally.first_penalty) + cost)


@subroutine
def cost_along(tables: Any, plan: Plan, vehicle: int, slots: Any, cuts: Any, bound: float) -> float:
    """What a vehicle would pay for the first of two routes up to its cut, and the second after its own: inf if that
    fails or reaches ``bound``. Across routes, this is a guess if the hooks ask what was visited."""
    state, node, slot, way = reached(plan, 0), 0, slots[0], plan.lists[vehicle].first_way
    to = plan.slots[slot].head
    while True:
        plan.tally.work += 1
        if node == cuts[0]:
            slot, to = slots[1], next_in(plan, plan.slots[slots[1]], cuts[1])
        if not (node or to):
            return 0.0
        feasible, state = loaded_step(tables, plan, slot, state, node, to, way)
        if not feasible or state[0] >= bound:
            return math.inf
        if not to:
            return float(state[0])
        node, to = to, plan.links[to].after
        way = routes.way_for_another(plan, way_on(plan, to), plan.slots[slot].vehicle, vehicle)
