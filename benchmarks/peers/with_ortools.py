"""The routing solver of OR-Tools, with guided local search."""

from __future__ import annotations

import math

from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from dpframe.model.data.instance import Instance
from peers.integers import Integers, integers
from peers.watch import Watch


def _fleet(instance: Instance) -> int:
    if instance.demand is None:
        return 1
    # Room to spare, but not a vehicle for each customer: empty ones slow the search.
    return instance.vehicles or math.ceil(1.5 * instance.demand.sum() / instance.capacity) + 3


def _add_windows(routing: pywrapcp.RoutingModel, manager: pywrapcp.RoutingIndexManager, data: Integers) -> None:
    horizon = int(data.closes.max())
    routing.AddDimension(routing.RegisterTransitMatrix(data.travel.tolist()), horizon, horizon, False, "time")
    time = routing.GetDimensionOrDie("time")
    for index in range(manager.GetNumberOfIndices()):
        node = manager.IndexToNode(index)
        time.CumulVar(index).SetRange(int(data.opens[node]), int(data.closes[node]))
        if node:
            # Leaving a node out at a high price lets the search repair a first solution that does not fit them all.
            routing.AddDisjunction([index], int(data.distance.max()) * len(data.distance))


def solve(instance: Instance, watch: Watch) -> None:
    data, fleet = integers(instance), _fleet(instance)
    manager = pywrapcp.RoutingIndexManager(instance.size, fleet, 0)
    routing = pywrapcp.RoutingModel(manager)
    # Matrices, not Python callbacks, which would slow every move.
    routing.SetArcCostEvaluatorOfAllVehicles(routing.RegisterTransitMatrix(data.distance.tolist()))
    strategies = routing_enums_pb2.FirstSolutionStrategy
    first = strategies.PATH_CHEAPEST_ARC
    if instance.demand is not None:
        demand = routing.RegisterUnaryTransitVector(instance.demand.astype(int).tolist())
        routing.AddDimension(demand, 0, int(instance.capacity), True, "load")
        first = strategies.PARALLEL_SAVINGS
    if instance.windows is not None:
        _add_windows(routing, manager, data)
        first = strategies.LOCAL_CHEAPEST_INSERTION
    best = math.inf

    def route(vehicle: int) -> list[int]:
        indices = [routing.Start(vehicle)]
        while not routing.IsEnd(indices[-1]):
            indices.append(routing.NextVar(indices[-1]).Value())
        return [manager.IndexToNode(index) for index in indices]

    def on_solution() -> None:
        nonlocal best
        if (cost := routing.CostVar().Min()) < best:
            best, routes = cost, [route(vehicle) for vehicle in range(fleet)]
            if sum(len(stops) - 2 for stops in routes) == instance.size - 1:
                watch.found(routes)

    routing.AddAtSolutionCallback(on_solution)
    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.first_solution_strategy = first
    settings.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    settings.time_limit.FromMilliseconds(max(1, int(1000 * watch.remaining)))
    routing.SolveWithParameters(settings)
