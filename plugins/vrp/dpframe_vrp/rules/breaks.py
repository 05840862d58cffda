"""Windows and working hours, for days on which vehicles have ``breaks``. It takes the place of ``Timetable``.

No move says where a break lies. Instead there is a clock for each number of breaks taken so far: the earliest at which
the vehicle can leave its node with that many behind it, or infinity. ``time`` is the clock with none. But
where other rules use the clock, it is the earliest of all, and only there for them.

Here a break's ``max_load`` meets only what has been picked up, which is known. ``break_loads`` is for deliveries.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from dpframe import Leg, Relaxed, State, Step
from dpframe.timing import with_values
from dpframe_vrp.by_type import ByType
from dpframe_vrp.clock import Alternatives, Stays, Windows, relaxed_times
from dpframe_vrp.day import ALWAYS, Day, loosened
from dpframe_vrp.records import Break, Vehicle
from dpframe_vrp.rules.timing import Arranger, Timing

FOREVER = 1e300
"""A limit that a stopped clock still exceeds."""


class Slot:
    """The break with a certain number, by type of vehicle. One that lacks it has an empty break in its place."""

    def __init__(self, day: Day, number: int, units: Sequence[int], *, has_one_window: bool) -> None:
        def own(vehicle: Vehicle) -> Break:
            return vehicle.breaks[number] if number < len(vehicle.breaks) else Break(0, ALWAYS)

        def most_load(unit: int) -> ByType:
            return day.by_type(lambda v: min(loosened(own(v).max_load[unit]), FOREVER) if own(v).max_load else FOREVER)

        self.length = day.by_type(lambda vehicle: float(own(vehicle).duration))
        rows = [own(vehicle).windows for vehicle in day.vehicles]
        self._opens = day.by_type(lambda vehicle: float(own(vehicle).windows[0][0]))
        self.due = day.by_type(lambda vehicle: loosened(own(vehicle).windows[-1][1]))
        self._several = None if has_one_window else Alternatives(day, rows)
        self.has_one_window, self.max_loads = has_one_window, [most_load(unit) for unit in units]

    def start(self, vehicle_type: Tensor, time: Tensor, loads: Sequence[Tensor]) -> Tensor:
        opens = self._opens(vehicle_type)
        if self._several is not None:
            opens = self._several.opens[vehicle_type, self._several.first_left(vehicle_type, time)]
        start = torch.where(time <= self.due(vehicle_type), time.maximum(opens), math.inf)
        for load, most in zip(loads, self.max_loads, strict=True):
            start = torch.where(load <= most(vehicle_type), start, math.inf)
        return start


def binding_units(day: Day) -> list[int]:
    """Those of load in which a break allows less than its vehicle carries."""
    limits = [(each.max_load, v.capacity) for v in day.vehicles for each in v.breaks if each.max_load]
    units = range(day.cargo[0].shape[1])
    return [unit for unit in units if any(most[unit] < (room[unit] if room else math.inf) for most, room in limits)]


def limited_units(day: Day) -> list[int]:
    """Those that the hooks follow. Where fields are stated, all or none."""
    binding = binding_units(day)
    return list(range(day.cargo[0].shape[1])) if binding and day.stated else binding


class Breaks(Timing):
    def __init__(self, day: Day, arrange: Arranger) -> None:
        super().__init__(day, arrange)
        self._windows, self._stays = Windows(day), Stays(day)
        self._units = limited_units(day)
        count = max(len(vehicle.breaks) for vehicle in day.vehicles)
        single = not any(each.other_windows for vehicle in day.vehicles for each in vehicle.breaks)
        single = single and not (day.stated and day.has_several_windows)
        self._slots = [Slot(day, number, self._units, has_one_window=single) for number in range(count)]
        self.notes = ("start",) if day.uses.clock else ()
        self.unrested = "time_after_0" if day.uses.clock else "time"
        self._clocks = [self.unrested, *(f"time_after_{number + 1}" for number in range(len(self._slots)))]
        self._pickups = {
            f"picked_up_{unit + 1}": day.table(day.cargo[1][:, unit].astype(float)) for unit in self._units
        }
        self._is_open = day.by_type(lambda vehicle: vehicle.end is None)
        self._end = day.by_type(lambda vehicle: vehicle.end or 0)
        self._earliest = day.by_type(lambda vehicle: float(vehicle.ready))
        self._latest = day.by_type(lambda vehicle: min(loosened(vehicle.hours[1]), FOREVER))

    def state_variables(self) -> dict[str, torch.dtype]:
        return dict.fromkeys(["time", *self._clocks, *self._pickups], torch.float64)

    def start_route(self, leg: Leg) -> dict[str, Tensor | float]:
        ready = dict.fromkeys(["time", self.unrested], self._earliest(leg.vehicle_type))
        return {**self.initial_solution(), **dict.fromkeys(self._clocks, math.inf), **ready}  # type: ignore[dict-item]

    def _picked_up(self, state: State) -> list[Tensor]:
        """What is on board from the stops so far, in each unit that a break limits."""
        return [getattr(state, name) for name in self._pickups]

    def _picked_up_after(self, state: State, leg: Leg) -> dict[str, Tensor | float]:
        return {name: getattr(state, name) + row[leg.to] if leg.serves else 0 for name, row in self._pickups.items()}

    def _arrivals(self, state: State, vehicle_type: Tensor, driving: Tensor | float) -> list[Tensor]:
        """For each number of breaks taken by the end of the leg. A break interrupts the drive as soon as it may."""
        loads, time = self._picked_up(state), getattr(state, self.unrested)
        arrivals = [time + driving]
        # For each way to have taken the breaks so far: when the last ends, and when the vehicle would then arrive.
        ways = [(time, arrivals[0])]
        for slot, name in zip(self._slots, self._clocks[1:], strict=True):
            starts, length = [slot.start(vehicle_type, time, loads) for time, _ in ways], slot.length(vehicle_type)
            ways = [(start + length, way[1].maximum(start) + length) for start, way in zip(starts, ways, strict=True)]
            time = getattr(state, name)
            arrival = time + driving
            if slot.has_one_window:
                # A vehicle that has driven before a break began it as its window opened, and none can be ahead of
                # that. So one of the two ways is first in both times, and the work stays linear in the breaks.
                time, arrival = map(torch.minimum, (time, arrival), ways.pop())
            ways.append((time, arrival))
            arrivals.append(functools.reduce(torch.minimum, [arrival for _, arrival in ways]))
        return arrivals

    def _clock(self, leg: Leg, arrival: Tensor, stay: Tensor | float, taken: int) -> Tensor:
        """When the vehicle can leave the end of the leg, if that is in time for its window and the next break."""
        opens, closes = self._windows.at(leg, arrival)
        time, in_time = arrival.maximum(opens) + stay, arrival <= closes
        if taken < len(self._slots):
            in_time = in_time & (time <= self._slots[taken].due(leg.vehicle_type))
        return torch.where(in_time, time, math.inf)

    def _may_end(self, leg: Leg, clocks: Sequence[Tensor]) -> Tensor:
        least = clocks[0]
        for clock, slot in zip(clocks[1:], self._slots, strict=True):
            least = clock.minimum(least + slot.length(leg.vehicle_type))
        return least + self._roads.way_home(leg.vehicle_type, leg.to) <= self._latest(leg.vehicle_type)

    def _driving_and_stay(self, state: State, leg: Leg) -> tuple[Tensor, Tensor | float]:
        stay, driving = self._stays.at(leg), self._roads.driving(leg)
        if self.day.uses.foreseen:
            return driving + state.foreseen_before, stay + state.foreseen_after
        return driving, stay

    def drive(self, state: State, leg: Leg) -> Step:
        if leg.ends and not self.day.uses.clock:
            return Step()
        driving, stay = self._driving_and_stay(state, leg)
        arrivals = self._arrivals(state, leg.vehicle_type, driving)
        if leg.ends:
            end = arrivals[-1] + stay if self.day.uses.foreseen else arrivals[-1]
            return Step(feasible=end <= self._latest(leg.vehicle_type), **self._readings(leg, [end], stay))
        clocks = [self._clock(leg, arrival, stay, taken) for taken, arrival in enumerate(arrivals)]
        after = dict(zip(self._clocks, clocks, strict=True)) | self._picked_up_after(state, leg)
        return Step(feasible=self._may_end(leg, clocks), **after | self._readings(leg, clocks, stay))

    def _readings(self, leg: Leg, clocks: Sequence[Tensor], stay: Tensor | float) -> dict[str, Any]:
        """The clocks count the delays of the later rules already, but these do not."""
        if not self.day.uses.clock:
            return {}
        start = functools.reduce(torch.minimum, clocks) - stay
        return {"start": start, "time": start + self._stays.at(leg)}

    def capped(self, state: State, leg: Leg) -> Step:
        """After the rules that have ``Headroom``: stops the clocks that are too late for them."""
        latest = (state.latest_start + self._driving_and_stay(state, leg)[1]) * loosened(1)
        clocks = {} if leg.ends else {name: getattr(state, name) for name in self._clocks}
        return Step(**{name: clock.where(clock <= latest, math.inf) for name, clock in clocks.items()})

    def end_route(self, state: State, vehicle_type: Tensor) -> Step:
        """An open route may wait for its breaks after the last stop, and after what rules add there. Unless they
        use the clock, the way home is followed here too, so that open routes need no code of their own."""
        if not self.day.uses.clock:
            home = self._roads.between(vehicle_type, state.node, self._end(vehicle_type))
            end = self._arrivals(state, vehicle_type, torch.where(self._is_open(vehicle_type), 0, home))[-1]
            return Step(feasible=end <= self._latest(vehicle_type))
        if all(vehicle.end is not None for vehicle in self.day.vehicles) and not self.day.stated:
            return Step()
        delay = state.foreseen_after if self.day.uses.at_the_end else 0
        if self.day.uses.at_the_end:
            state = with_values(state, **{name: getattr(state, name) + delay for name in self._clocks})
        end = self._arrivals(state, vehicle_type, 0)[-1]
        return Step(time=torch.where(self._is_open(vehicle_type), end - delay, state.time))

    def ends_in_time(self, state: State, vehicle_type: Tensor) -> Step:
        return Step(feasible=state.time <= self._latest(vehicle_type))

    def relaxed_form(self) -> Relaxed:
        return relaxed_times(self.day, self._windows)
