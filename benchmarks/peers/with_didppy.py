"""didppy, with the DyPDL models of Kuroiwa and Beck for the TSP, CVRP, TSPTW and SOP."""

from __future__ import annotations

import time
from collections.abc import Sequence

import didppy as dp
import numpy as np

from dpframe.model.data.instance import Array, Instance
from peers.integers import integers
from peers.watch import Routes, Watch


def _shortest_paths(travel: Array) -> Array:
    for stop in range(1, len(travel)):
        travel = np.minimum(travel, travel[:, stop, None] + travel[stop])
    return travel


def build_model(instance: Instance) -> dp.Model:
    """Each transition is named by the nodes that it appends to the tour."""
    data, size, model = integers(instance), instance.size, dp.Model()
    node = model.add_object_type(number=size)
    unvisited = model.add_set_var(object_type=node, target=list(range(1, size)))
    here = model.add_element_var(object_type=node, target=0)
    distance = model.add_int_table(data.distance.tolist())
    rest, finished = dp.IntExpr.state_cost(), [unvisited.is_empty()]
    if instance.demand is not None:
        load = model.add_int_resource_var(target=0, less_is_better=True)
    if instance.windows is not None:
        now = model.add_int_resource_var(target=int(data.opens[0]), less_is_better=True)
        travel = model.add_int_table(data.travel.tolist())
        shortest = model.add_int_table(_shortest_paths(data.travel).tolist())
        finished.append(now + travel[here, 0] <= int(data.closes[0]))

    for to in range(1, size):
        moves, conditions, effects = [(unvisited, unvisited.remove(to)), (here, to)], [unvisited.contains(to)], []
        if instance.demand is not None:
            demand, detour = int(instance.demand[to]), distance[here, 0] + distance[0, to]
            model.add_transition(
                dp.Transition(
                    name=f"0 {to}", cost=detour + rest, preconditions=conditions, effects=[*moves, (load, demand)]
                )
            )
            conditions.append(load + demand <= int(instance.capacity))
            effects.append((load, load + demand))
        if instance.windows is not None:
            conditions.append(now + travel[here, to] <= int(data.closes[to]))
            effects.append((now, dp.max(now + travel[here, to], int(data.opens[to]))))
            model.add_state_constr(~unvisited.contains(to) | (now + shortest[here, to] <= int(data.closes[to])))
        if instance.precedence is not None:
            before = model.create_set_const(object_type=node, value=np.flatnonzero(instance.precedence[to]).tolist())
            conditions.append(unvisited.isdisjoint(before))
        model.add_transition(
            dp.Transition(
                name=f"{to}", cost=distance[here, to] + rest, preconditions=conditions, effects=moves + effects
            )
        )
    model.add_base_case(finished, cost=distance[here, 0])

    # Every unvisited node must still be entered and left, at no less than its cheapest arc.
    barred = np.eye(size, dtype=bool)
    if instance.precedence is not None:
        barred |= instance.precedence
        barred[-1, 0] = False
    arcs = np.where(barred, data.distance.max(), data.distance)
    entering, leaving = (model.add_int_table(arcs.min(axis=axis).tolist()) for axis in (0, 1))
    model.add_dual_bound(entering[unvisited] + entering[0])
    model.add_dual_bound(leaving[unvisited] + leaving[here])
    return model


def _routes(transitions: Sequence[dp.Transition]) -> Routes:
    routes = [[0]]
    for node in (int(word) for transition in transitions for word in transition.name.split()):
        if node:
            routes[-1].append(node)
        else:
            routes.append([0])
    return [[*route, 0] for route in routes]


def solve(instance: Instance, watch: Watch) -> None:
    """Large neighbourhood beam search, which didppy recommends where dual bounds are loose."""
    solver = dp.LNBS(build_model(instance), time_limit=watch.remaining, quiet=True)
    finished = False
    while not finished:
        solution, finished = solver.search_next()
        if solution.cost is not None:
            watch.found(_routes(solution.transitions))


def proof(instance: Instance, seconds: float) -> tuple[Routes | None, bool, float]:
    """The solution of CABS on one thread, whether it is proved, and the wall time without building the model."""
    solver = dp.CABS(build_model(instance), time_limit=seconds, quiet=True)
    start = time.perf_counter()
    solution = solver.search()
    elapsed = time.perf_counter() - start
    return None if solution.cost is None else _routes(solution.transitions), solution.is_optimal, elapsed


def cabs(instance: Instance, seconds: float) -> tuple[Routes, int, float]:
    """The solution, the states expanded and the processor time of complete anytime beam search on one thread."""
    solver = dp.CABS(build_model(instance), time_limit=seconds, quiet=True)
    start = time.process_time()
    solution = solver.search()
    return _routes(solution.transitions), solution.expanded, time.process_time() - start
