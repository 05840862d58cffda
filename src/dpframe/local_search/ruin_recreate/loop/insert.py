"""Finding the cheapest place for a stop, or for a pair of stops, by asking the hooks."""

import math
from typing import Any

from dpframe.local_search.ruin_recreate.loop import routes
from dpframe.local_search.ruin_recreate.loop.gaps import (
    MANY_ROUTES,
    Place,
    add_gap,
    cheapest_place,
    detour,
    list_all_gaps,
    list_gaps,
    takes_better,
)
from dpframe.local_search.ruin_recreate.loop.pair_gaps import list_pair_gaps, list_pair_routes
from dpframe.local_search.ruin_recreate.loop.routes import attach, cost_after, next_in, take_out, way_on
from dpframe.local_search.ruin_recreate.loop.update import LAST, plan_cost, reached, step, update_route
from dpframe.local_search.ruin_recreate.loop.vehicles import offer_vehicles, randomise_vehicle
from dpframe.local_search.ruin_recreate.plan import ABSENT, FAILED, OWNER, POSITION, TRIED, Plan, RuinParams
from dpframe.model.actions import DIRECT
from dpframe.model.data.instance import Array
from dpframe.native import fresh, subroutine
from dpframe.native.random import below
from dpframe.tracing import lowered
from dpframe.tracing.lowered import EXACT, HAS_CALLS, ROUTES, dominates, load, settled, store, within


def _is_known_to_fail(plan: Plan, version: int, node: int, state: Any) -> bool:
    if not lowered.DOMINANCE or plan.nodes[node].failed != version:
        return False
    failed = load(plan.states[FAILED, node])
    return dominates(failed if lowered.READS_COST else state[:1] + failed[1:], state)


def _added_downstream(
    tables: Any, plan: Plan, here: Place, state: Any, node: int, to: int, old: float, bound: float
) -> float:
    """What a change adds to a route's cost, given the state just after it; or anything not below ``bound``. ``old`` is
    what the state's cost would be at ``to`` without the change.

    A state that fails further on is noted at each stop on its way, since those that it dominates will fail too.
    """
    route, noted, way = plan.slots[here.slot], to, here.next_way
    while True:
        plan.tally.work += 1
        feasible, state = step(tables, plan, here.slot, state, node, to, way)
        # A new first stop may change what the latest values rest on.
        same = settled(state, reached(plan, to))
        if not feasible or ((same or here.earlier) and not within(state, plan.links[to].latest)):
            break
        if not to or state[0] - old >= bound or same:
            return float(state[0] - old)
        if _is_known_to_fail(plan, route.version, to, state):
            break
        store(plan.states[TRIED, to], state)
        node, to, old = to, plan.links[to].after, old + plan.links[to].onward
        way = way_on(plan, to)
    while noted != to:
        store(plan.states[FAILED, noted], load(plan.states[TRIED, noted]))
        plan.nodes[noted].failed, noted = route.version, plan.links[noted].after
    return math.inf


def _cost_beyond(plan: Plan, slot: int, node: int) -> Any:
    return reached(plan, node)[0] + cost_after(plan, plan.slots[slot], node)


def _try_follower(tables: Any, plan: Plan, state: Any, stop: int, here: Place, best: Place) -> Place:
    """``state`` is after ``stop`` at the place ``here``. Try its follower in the later gaps that may pay."""
    slot, second, node, way = here.slot, plan.nodes[stop].follower, stop, here.next_way
    to, position = next_in(plan, plan.slots[slot], here.earlier), plan.rows[POSITION]
    old, least, listed = _cost_beyond(plan, slot, here.earlier), -math.inf, not plan.tally.everywhere
    while True:
        if least < best.added:
            plan.tally.work += 1
            position[second] = position[node] + 1
            feasible, after = step(tables, plan, slot, state, node, second, DIRECT)
            if feasible:
                added = here.added + detour(tables, plan, node, second, to)
                onward = Place(0.0, slot, here.earlier, here.way, way, 0)
                added += _added_downstream(tables, plan, onward, after, second, to, old, best.added - added)
                if added < best.added and takes_better(plan):
                    best = Place(added, slot, here.earlier, here.way, here.next_way, node)
            position[second] = LAST
        if not to:
            return best
        plan.tally.work += 1
        feasible, state = step(tables, plan, slot, state, node, to, way)
        added, known = here.added + (state[0] - old), plan.nodes[to]
        least, ahead = (added + known.follower_here, added + known.follower_ahead) if listed else (added, added)
        if not feasible or ahead >= best.added:
            return best
        node, to, old = to, plan.links[to].after, old + plan.links[to].onward
        way = way_on(plan, to)


def _ways_at(plan: Plan, slot: int, front: bool) -> tuple[int, int]:
    """The range of ``plan.ways`` to try in a route. It keeps its vehicle, and a new one takes any that is offered."""
    if front and plan.slots[slot].vehicle < 0:
        return plan.tally.offers, plan.tally.offered
    own = plan.lists[max(plan.slots[slot].vehicle, 0)]
    return (own.beginnings, own.onward) if front else (own.onward, own.ways_end if HAS_CALLS else own.onward + 1)


def _try_gap(tables: Any, plan: Plan, stop: int, slot: int, earlier: int, best: Place) -> Place:
    """Try a stop after ``earlier``, or first in its route, by each kind of move."""
    nodes, rows, front = plan.nodes, plan.rows, ROUTES and earlier == 0
    later, second = next_in(plan, plan.slots[slot], earlier), nodes[stop].follower
    old_way, detoured = plan.links[later].way, detour(tables, plan, earlier, stop, later)
    rows[OWNER, stop], rows[POSITION, stop] = slot, rows[POSITION, earlier] + 1
    (first, end), (direct, calls_end) = _ways_at(plan, slot, front), _ways_at(plan, slot, False)
    calls = calls_end - direct - 1 if HAS_CALLS else 0
    call = plan.ways[direct + 1 + (below(calls) if calls > 1 else 0)].way if calls else DIRECT
    if second:
        rows[OWNER, second], rows[POSITION, second] = slot, LAST
    for index in range(first, end):
        way = plan.ways[index].way if HAS_CALLS or front else DIRECT
        if front and plan.ways[index].least >= best.added:
            continue
        plan.tally.work += 1
        feasible, state = step(tables, plan, slot, reached(plan, earlier), earlier, stop, way)
        if not feasible:
            continue
        # Next to a place, the move to the next stop may gain or lose a call, as to reload.
        beside_call = HAS_CALLS and calls > 0 and later != 0 and (way != DIRECT or old_way != DIRECT)
        for turn in range(2 if beside_call else 1):
            next_way = old_way if HAS_CALLS and not front else DIRECT
            if turn:
                next_way = call if next_way == DIRECT else DIRECT
            here = Place(detoured, slot, earlier, way, next_way, 0)
            if second:
                best = _try_follower(tables, plan, state, stop, here, best)
                continue
            old = _cost_beyond(plan, slot, earlier)
            added = detoured + _added_downstream(tables, plan, here, state, stop, later, old, best.added - detoured)
            if added < best.added and takes_better(plan):
                best = Place(added, slot, earlier, way, next_way, 0)
    return best


def _may_add_route(plan: Plan, stop: int, bound: float) -> bool:
    tally = plan.tally
    full = tally.routes >= tally.route_limit or (tally.full and tally.routes >= tally.most_routes)
    if tally.routes and (not ROUTES or full):
        return False
    return not ROUTES or offer_vehicles(plan, stop, bound)


def _free_slot(plan: Plan) -> int:
    slot = 0
    while slot < plan.tally.slots and plan.slots[slot].head:
        slot += 1
    return slot


@subroutine
def _try_gaps(tables: Any, plan: Plan, stop: int, count: int, best: Place) -> Place:
    """Those that have been listed. The guesses for a single stop leave the weighted detour out."""
    stamp, guessed = plan.tally.work, plan.nodes[stop].follower != 0 or not plan.tally.distance_weight
    for gap in plan.gaps[:count]:
        node = plan.nodes[gap.earlier]
        if gap.least < (best.added if guessed else math.inf) and not (gap.earlier and node.tried == stamp):
            node.tried, best = stamp, _try_gap(tables, plan, stop, gap.slot, gap.earlier, best)
    return best


@subroutine
def _cheapest(tables: Any, plan: Plan, params: RuinParams, stop: int, bound: float) -> tuple[Place, Place]:
    """The best place in the routes nearby, and the best if the stop may also begin a new route."""
    best = Place(bound, -1, 0, 0, 0, 0)
    if EXACT:
        best = cheapest_place(tables, plan, params, stop, bound)
    elif plan.tally.everywhere:
        best = _try_gaps(tables, plan, stop, list_all_gaps(tables, plan, stop), best)
    elif plan.nodes[stop].follower:
        for each in plan.lists[: list_pair_routes(tables, plan, params, stop)]:
            count = list_pair_gaps(tables, plan, params, each.route, stop, best.added)
            if count > 1:
                best = _try_gaps(tables, plan, stop, count, best)
    else:
        best = _try_gaps(tables, plan, stop, list_gaps(tables, plan, params, stop), best)
    in_use = best
    if _may_add_route(plan, stop, best.added):
        best = _try_gaps(tables, plan, stop, add_gap(plan.gaps, 0, _free_slot(plan), 0, -math.inf), best)
    for node in (stop, plan.nodes[stop].follower or stop):
        plan.rows[OWNER, node] = plan.rows[ABSENT, node]
    return in_use, best


@subroutine
def _repeats(tables: Any, plan: Plan, slot: int, most: int) -> int:
    """How often in a row the hooks allow a route. It spares asking them about all of a large plan."""
    state, node = reached(plan, 0), 0
    for count in range(most):
        to = plan.slots[slot].head
        while to:
            feasible, state = step(tables, plan, slot, state, node, to, plan.links[to].way)
            if not feasible:
                return count
            node, to = to, plan.links[to].after
    return most


def insert(tables: Any, plan: Plan, params: RuinParams, stop: int, bound: float) -> None:
    """Serve a stop where that adds least, if it adds less than ``bound``."""
    (in_use, place), follower = _cheapest(tables, plan, params, stop, bound), plan.nodes[stop].follower
    while place.slot >= 0:
        attach(tables, plan, place.slot, place.earlier, stop, place.way)
        if plan.links[stop].after:
            plan.links[plan.links[stop].after].way = place.next_way
        if follower:
            attach(tables, plan, place.slot, place.second_earlier, follower, DIRECT)
        update_route(tables, plan, place.slot, place.earlier, plan.links[follower or stop].after)
        if plan.tally.types > 1 and plan.slots[place.slot].size == 1 + (follower != 0) and not params.fills:
            randomise_vehicle(tables, plan, place.slot)
        # A plugin may count its vehicles itself, which shows only when all routes are taken together.
        routes_known = plan.tally.most_routes
        if params.fills and MANY_ROUTES < routes_known < plan.tally.routes:
            plan.tally.most_routes = max(routes_known, _repeats(tables, plan, place.slot, 2 * routes_known))
        if plan.tally.routes <= plan.tally.most_routes or plan_cost(tables, plan) < math.inf:
            plan.tally.most_routes = max(plan.tally.most_routes, plan.tally.routes)
            return
        plan.tally.full = True
        take_out(tables, plan, stop)
        update_route(tables, plan, place.slot, 0, 0)
        place = in_use


def _put_in(tables: Any, plan: Plan, params: RuinParams, stop: int, cost: float) -> float:
    """With its follower, if that serves a required stop or lowers the plan's cost. Returns the cost afterwards."""
    tally, node = plan.tally, plan.nodes[stop]
    served, missing = tally.served, tally.missing
    routes.begin_iteration(tally)
    penalty = node.penalty + plan.nodes[node.follower].penalty
    insert(tables, plan, params, stop, math.inf if params.distance_weight else penalty)
    change = tally.cost_change + tally.penalty_change
    if tally.coupled and tally.served > served:
        change = plan_cost(tables, plan) - cost
    if tally.served > served and (tally.missing, change) < (missing, 0.0) and change < math.inf:
        return float(cost + change)
    routes.undo(plan, served, missing)
    return cost


@subroutine
def fill(tables: Any, plan: Plan, params: RuinParams, cost: float, stop: Array) -> float:
    """Put in the stops that a plan of this ``cost`` leaves out, without taking any out. Returns the new cost.

    Try each in the order of the subplan, first beside its neighbours if ``params`` count any. Then try each in every
    gap of the routes that have changed since its last turn, until none goes in or the work reaches the limit. One
    look at each route is free for a stop that does go in.
    """
    tally, served = plan.tally, -1
    tally.everywhere, end = not params.neighbours, tally.work + params.limit
    while served < tally.served:
        served, start = tally.served if tally.everywhere else -1, tally.work
        for each in plan.lists[: tally.stops]:
            node = plan.nodes[each.stop]
            over = fresh(stop, 0) or (tally.everywhere and tally.work > end)
            if plan.rows[OWNER, each.stop] < 0 and node.leader == each.stop and not over:
                before, cost = tally.work, _put_in(tables, plan, params, each.stop, cost)
                if tally.everywhere and plan.rows[OWNER, each.stop] >= 0:
                    end += min(tally.work - before, 2 * tally.slots)
                node.pooled = tally.iteration if tally.everywhere else 0
        end += 0 if tally.everywhere else tally.work - start
        tally.everywhere = True
    tally.everywhere = False
    return cost
