"""The rule that service starts within each node's window, for several routes, for one tour, and leg by leg."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from dpframe import (
    Infeasible,
    InvalidSolution,
    Lag,
    Leg,
    Move,
    Pareto,
    Relaxed,
    Route,
    RouteRule,
    Rule,
    State,
    Step,
    as_array,
    torch_threads,
)
from dpframe.timing import Aide, Clock, Delays, Driven, Measure, Schedule, Use, exceeds, measure_of, setting_out
from dpframe_tsptw.timed import EXACT_PATHS, TimedProblem


class Windows(Clock):
    """For a single tour, or for routes that each leave node 0 when it opens. ``time`` is the start of service."""

    def __init__(self, problem: TimedProblem) -> None:
        # It keeps the tables and not the problem, which would then be freed only by the garbage collector.
        self._driving = problem.distance if problem.travel_time is None else problem.travel_time
        self._windows, self._routes = problem.windows, problem.via_depot
        # A mere check gets here in the calling thread, in which torch's own threads would hang a forked child.
        with torch_threads(1):
            self._opens, self._closes, self._service = problem.opens, problem.closes, problem.service.double()
            # No way from node 0 to a node is faster, and none back. With computed distances, these only count service.
            if isinstance(as_array(self._driving), np.ndarray):
                self._outward, self._homeward = problem.shortest[0], problem.shortest[:, 0].contiguous()
            else:
                self._outward, self._homeward = torch.zeros_like(self._opens), self._service.clone()
                self._homeward[0] = 0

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

    def leg_measures(self) -> dict[str, Measure]:
        return {"duration": measure_of(self._driving)}

    def schedule(self, route: Route, delays: Delays, lags: Sequence[Lag]) -> Schedule:
        driving, windows, service = map(as_array, (self._driving, self._windows, self._service))
        loading, *stays = service[route[:-1]].astype(float).tolist()
        legs = list(zip(driving[route[:-1], route[1:]].tolist(), [*stays, 0], strict=True))
        ready = max(float(windows[0, 0]), delays.ready) + loading
        return Schedule(route, ready, loading, legs, windows[route[1:]].tolist(), delays, lags)

    def arranged(self, rules: Sequence[Rule], uses: Sequence[Use]) -> Sequence[Rule]:
        asked = {name for use in uses for name in use.names & {"start", "spent", "deadline"}}
        notes = asked.difference(*(use.variables for use in uses))
        if not notes and not any(use.delays for use in uses):
            return rules
        clock = _ByLegs(self, tuple(notes), looks_ahead=not any(use.hastens for use in uses))
        late = [use.rule for use in uses if "feasible_actions" in use.delays and use.rule is not None]
        others = [clock if rule is self else rule for rule in rules if not any(rule is each for each in late)]
        ending = Aide(end_route=lambda state, _: Step(feasible=state.time <= self._closes[0]))
        return [*others, *setting_out(clock, uses), ending, *late]

    def narrowed(self, windows: Mapping[int, tuple[float, float]]) -> dict[str, Any]:
        table = np.array(as_array(self._windows), np.float64)
        table[list(windows)] = list(windows.values())
        return {"windows": torch.from_numpy(table).to(self._windows.device)}

    def check(self, routes: Sequence[Driven]) -> None:
        for route in routes:
            for visit in route.draft:
                if exceeds(late := visit.end if visit is route.draft[-1] else visit.start, visit.closes):
                    cause = f"node {{}} is reached at {late:.15g}, but closes at {visit.closes:.15g}"
                    raise InvalidSolution(cause, visit.node)
            route.schedule.check(route.draft)

    def precheck(self) -> None:
        earliest = (self._opens[0] + self._outward).maximum(self._opens)
        if late := (earliest > self._closes).nonzero()[:, 0].tolist():
            closes, soonest = self._windows[late[0], 1], earliest[late[0]]
            raise Infeasible(f"node {{}} closes at {closes:.15g}, but cannot be reached before {soonest:.15g}", late[0])
        if far := (earliest + self._homeward > self._closes[0]).nonzero()[:, 0].tolist():
            raise Infeasible(f"no vehicle can serve node {{}} and be back by {self._windows[0, 1]:.15g}", far[0])


class Deadlines(Windows):
    """Also looks ahead, since the one vehicle must still reach every node that is left."""

    def __init__(self, problem: TimedProblem) -> None:
        with torch_threads(1):
            self._shortest = problem.shortest
        super().__init__(problem)

    def feasible_actions(self, state: State, move: Move) -> Step:
        step, urgent = super().feasible_actions(state, move), state.visited.first_unvisited(self._by_deadline)
        time = step.variables["time"]
        feasible = step.feasible & (time + self._shortest[move.to, urgent] <= self._closes[urgent])
        return Step(feasible=feasible & state.visited.contains_all(self._predecessors, move.to), time=time)

    def relaxed_form(self) -> Relaxed:
        """The look ahead forbids no solution."""
        return super().relaxed_form()

    @functools.cached_property
    def _by_deadline(self) -> Tensor:
        return self._closes.argsort(stable=True)

    @functools.cached_property
    def _predecessors(self) -> Tensor:
        """[i, j]: j closes too soon to follow i. Pairs that others imply are left out, to keep the query short."""
        before = self._opens[:, None] + self._shortest > self._closes
        before[:, 0] = False
        return before & (before.float() @ before.float() == 0) if len(before) <= EXACT_PATHS else before & False


class _ByLegs(Windows, RouteRule):
    """Takes its turn on each leg, so that rules before it can delay the drive, and rules after it the stay."""

    def __init__(self, windows: Windows, notes: tuple[str, ...], *, looks_ahead: bool) -> None:
        vars(self).update(vars(windows))
        self._whole, self.notes, self._looks_ahead = windows, notes, looks_ahead

    def drive(self, state: State, leg: Leg) -> Step:
        spent, closes = self._travel(leg.origin, leg.to), self._closes[leg.to]
        time = (state.time + spent).maximum(self._opens[leg.to])
        readings = {"start": time, "spent": spent, "deadline": closes}
        return Step(feasible=time <= closes, time=time, **{name: readings[name] for name in self.notes})

    def feasible_actions(self, state: State, move: Move) -> Step:
        """A delay only makes things later, so what the look ahead rules out without it stays ruled out."""
        return Step(feasible=self._whole.feasible_actions(state, move).feasible) if self._looks_ahead else Step()

    def relaxed_form(self) -> Relaxed:
        return self._whole.relaxed_form()
