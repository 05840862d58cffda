"""The rule that service starts within each node's window."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from dpframe import (
    Infeasible,
    InvalidSolution,
    Move,
    Pareto,
    Relaxed,
    Route,
    Rule,
    State,
    Step,
    as_array,
    leeway,
    torch_threads,
)
from dpframe_tsptw.timed import TimedProblem


def _least_times(problem: TimedProblem, driving: Tensor) -> tuple[Tensor, Tensor]:
    """No way from node 0 to a node is faster, and none back. With computed distances, these only count service."""
    if isinstance(as_array(driving), np.ndarray):
        return problem.shortest[0], problem.shortest[:, 0].contiguous()
    homeward = problem.service.double().clone()
    homeward[0] = 0
    return torch.zeros_like(homeward), homeward


def _tidy(time: float) -> float:
    """Without the noise of a sum, but with all its whole digits."""
    return float(f"{time:.14g}") if abs(time) < 1e13 else time


class Windows(Rule):
    """For a single tour, or for routes that each leave node 0 when it opens. ``time`` is the start of service."""

    def __init__(self, problem: TimedProblem) -> None:
        # It keeps the tables and not the problem, which would then be freed only by the garbage collector.
        self._driving = problem.distance if problem.travel_time is None else problem.travel_time
        self._windows, self._service, self._routes = problem.windows, problem.service, problem.via_depot
        # A mere check gets here in the calling thread, in which torch's own threads would hang a forked child.
        with torch_threads(1):
            self._outward, self._homeward = _least_times(problem, self._driving)
            self._opens, self._closes = problem.opens, problem.closes

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"time": torch.float64}

    def initial_solution(self) -> dict[str, Tensor]:
        return {"time": self._opens[0]}

    def feasible_actions(self, state: State, move: Move) -> Step:
        if not self._routes:
            time = (state.time + self._travel(state.node, move.to)).maximum(self._opens[move.to])
            return Step(feasible=time <= self._closes[move.to], time=time)
        origin = torch.where(move.via_depot, 0, state.node)
        arrival = torch.where(move.via_depot, self._opens[0], state.time) + self._travel(origin, move.to)
        time = arrival.maximum(self._opens[move.to])
        feasible = (time <= self._closes[move.to]) & (time + self._homeward[move.to] <= self._closes[0])
        feasible &= ~move.via_depot | (state.time + self._travel(state.node, 0) <= self._closes[0])
        return Step(feasible=feasible, time=time)

    def _travel(self, origin: Tensor, to: Tensor | int) -> Tensor:
        """From the start of service at one node to the arrival at another."""
        return self._driving[origin, to].double() + self._service[origin]

    def dominance_rule(self) -> Pareto:
        return Pareto(lower="time")

    def relaxed_form(self) -> Relaxed:
        travel = as_array(self._driving) + as_array(self._service)[:, None]
        np.fill_diagonal(travel, 0)
        return Relaxed(travel=travel, windows=self._windows)

    def _schedule(self, route: Sequence[int]) -> tuple[list[float], list[float]]:
        """The arrival and the start of service at each stop, from the plain data."""
        driving, windows, service = map(as_array, (self._driving, self._windows, self._service))
        arrivals, starts = [float(windows[0, 0])], [float(windows[0, 0])]
        for origin, target, drive in zip(route, route[1:], driving[route[:-1], route[1:]], strict=False):
            arrivals.append(float(starts[-1] + (service[origin] + drive)))
            starts.append(max(arrivals[-1], float(windows[target, 0])))
        return arrivals, starts

    def check(self, routes: Sequence[Route]) -> None:
        closes = self._windows[:, 1].tolist()
        for route in routes:
            for node, arrival in zip(route, self._schedule(route)[0], strict=True):
                if arrival > closes[node] + leeway(closes[node], checking=True):
                    raise InvalidSolution(
                        f"node {{}} is reached at {arrival:.15g}, but closes at {closes[node]:.15g}", node
                    )

    def precheck(self) -> None:
        earliest = (self._opens[0] + self._outward).maximum(self._opens)
        for node in (earliest > self._closes).nonzero()[:1, 0].tolist():
            closes = self._windows[node, 1]
            raise Infeasible(
                f"node {{}} closes at {closes:.15g}, but cannot be reached before {earliest[node]:.15g}", node
            )
        for node in (earliest + self._homeward > self._closes[0]).nonzero()[:1, 0].tolist():
            raise Infeasible(f"no vehicle can serve node {{}} and be back by {self._windows[0, 1]:.15g}", node)

    def details(self, route: Route) -> dict[str, list[float]]:
        arrivals, starts = self._schedule(route)
        return {"arrival": list(map(_tidy, arrivals)), "start": list(map(_tidy, starts))}
