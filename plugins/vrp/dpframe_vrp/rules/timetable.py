"""Service starts within a window, the route keeps to its working hours, and the driver has a break.

``time`` is the earliest at which the vehicle can leave its node. A break may interrupt a drive. Until it is taken,
``time`` stays within the break's window, so that it can always be taken on the next leg.
"""

import torch
from torch import Tensor

from dpframe import Leg, Pareto, Relaxed, State, Step
from dpframe_vrp.choices import Rest
from dpframe_vrp.clock import Stays, Windows, relaxed_times
from dpframe_vrp.day import Day, loosened
from dpframe_vrp.rules.timing import Arranger, Timing


class Timetable(Timing):
    notes = ("start", "spent", "deadline")
    """When service starts; and without traffic, the leg's time but for waiting, and the latest that ``time`` may be.
    The last two count the delays that later rules will add."""

    def __init__(self, day: Day, arrange: Arranger) -> None:
        super().__init__(day, arrange)
        self._windows, self._stays = Windows(day), Stays(day)
        self._ready = day.by_opening(lambda opening: float(opening.ready))
        self._rested = day.by_opening(lambda opening: opening.rested)
        self._latest = day.by_type(lambda vehicle: loosened(vehicle.hours[1]))
        self._breaks = any(vehicle.rest for vehicle in day.vehicles)
        self._length = day.by_type(lambda vehicle: float(vehicle.rest.duration if vehicle.rest else 0))
        self._opens = day.by_type(lambda vehicle: float(vehicle.rest.window[0] if vehicle.rest else 0))
        self._due = day.by_type(lambda vehicle: loosened(vehicle.rest.window[1] if vehicle.rest else 0))
        self._now, self._before = (day.by_kind(lambda c, r=rest: c.rest == r) for rest in (Rest.NOW, Rest.BEFORE))  # type: ignore[misc]
        if self._breaks and day.uses.at_the_end:
            self.simplification = "the last leg has a break only if that is due without a rule's delay"

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"time": torch.float64} | ({"rested": torch.bool} if self._breaks else {})

    def start_route(self, leg: Leg) -> dict[str, Tensor]:
        return {"time": self._ready(leg.kind)} | ({"rested": self._rested(leg.kind)} if self._breaks else {})

    def drive(self, state: State, leg: Leg) -> Step:
        roads, latest, after = self._roads, self._latest(leg.vehicle_type), {}
        driving, stay, foreseen = roads.driving(leg), self._stays.at(leg), self.day.uses.foreseen
        service = stay + state.foreseen_after if foreseen else stay
        reach, spent = roads.progress(state.time) + driving, driving + service
        start, closes = self._start(leg, reach)
        feasible, deadline = self._windows.exist(leg) if leg.serves else True, latest
        if self._breaks:
            length, due = self._length(leg.vehicle_type), self._due(leg.vehicle_type)
            asked = (self._now if leg.serves else self._before)[leg.kind]
            resting = ~state.rested & (asked | (start + service > due))
            pause = state.time.maximum(self._opens(leg.vehicle_type))
            lost = roads.progress(pause + length) - roads.progress(pause)
            start, closes = self._start(leg, torch.where(resting, reach.maximum(roads.progress(pause)) + lost, reach))
            spent, after["rested"] = spent + torch.where(resting, length, 0), state.rested | resting
            feasible = torch.where(state.rested, ~asked, state.time <= due) & feasible
            deadline = torch.where(state.rested, latest, torch.where(resting, due + spent, due).minimum(latest))
        time = start + service
        if not (self.day.uses.hastened and self.day.uses.erratic):
            feasible = ((time + roads.way_home(leg.vehicle_type, leg.to) if leg.serves else time) <= latest) & feasible
        if closes is not None:
            feasible, deadline = feasible & (start <= closes), (closes + service).minimum(deadline)
        if foreseen:
            time, spent = start + stay, spent + state.foreseen_before
        return Step(feasible=feasible, time=time, start=start, spent=spent, deadline=deadline, **after)

    def capped(self, state: State, leg: Leg) -> Step:
        """After the rules that have ``Headroom``."""
        latest = (state.latest_start + (state.time - state.start)) * loosened(1)
        return Step(deadline=state.deadline.minimum(latest))

    def ends_in_time(self, state: State, vehicle_type: Tensor) -> Step:
        """For a delay that follows this rule's last turn on a route."""
        in_time = state.time <= self._latest(vehicle_type)
        if self._breaks:
            in_time = in_time & (state.rested | (state.time <= self._due(vehicle_type)))
        return Step(feasible=in_time)

    def _start(self, leg: Leg, progress: Tensor) -> tuple[Tensor, Tensor | None]:
        """When service starts after an arrival at this progress, and when its window closes."""
        arrival = self._roads.time_at(progress)
        if not leg.serves:
            return arrival, None
        opens, closes = self._windows.at(leg, arrival)
        return arrival.maximum(opens), closes

    def dominance_rule(self) -> Pareto:
        return Pareto(lower="time", higher="rested" if self._breaks else ())

    def relaxed_form(self) -> Relaxed:
        return relaxed_times(self.day, self._windows)
