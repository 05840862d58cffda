"""``Breaks``, for days on which a break's ``max_load`` meets deliveries from the depot.

Those are on board from the start, so each new one raises the load during every earlier break. A clock therefore comes
with its *room*: what may still be delivered, in each unit. A later break leaves more room but may cost time, and no
fixed number of clocks can follow every such trade. For each number of breaks this keeps two: the earliest, and the one
with the most room. So a route may be missed that needs one in between, and the problem says so as its simplification.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from dpframe import Leg, Pareto, State, Step
from dpframe_vrp.day import Day, loosened
from dpframe_vrp.rules.breaks import Breaks, Slot, binding_units
from dpframe_vrp.rules.timing import Arranger


class _Label(NamedTuple):
    """One placing of the breaks so far. If it cannot be kept to, its times are infinite."""

    time: Tensor
    """When the vehicle is free: after its last stop or break."""
    arrival: Tensor
    """At the end of the leg."""
    rooms: list[Tensor]

    @property
    def room(self) -> Tensor:
        return torch.where(self.arrival < math.inf, functools.reduce(torch.add, self.rooms), -math.inf)


def _either(first: Tensor, one: _Label, other: _Label) -> _Label:
    pairs = zip((one.time, one.arrival, *one.rooms), (other.time, other.arrival, *other.rooms), strict=True)
    time, arrival, *rooms = (torch.where(first, a, b) for a, b in pairs)
    return _Label(time, arrival, rooms)


def _earlier(a: _Label, b: _Label) -> _Label:
    return _either(torch.where(a.arrival == b.arrival, a.room >= b.room, a.arrival < b.arrival), a, b)


def _roomier(a: _Label, b: _Label) -> _Label:
    return _either(torch.where(a.room == b.room, a.arrival <= b.arrival, a.room > b.room), a, b)


def _best(labels: Sequence[_Label]) -> list[_Label]:
    return list(labels) if len(labels) == 1 else [functools.reduce(better, labels) for better in (_earlier, _roomier)]


class BreakLoads(Breaks):
    def __init__(self, day: Day, arrange: Arranger) -> None:
        super().__init__(day, arrange)
        if day.cargo[0][:, binding_units(day)].any():
            self.simplification = "only two placings are followed of breaks whose max_load limits deliveries"
        self._lanes = [[self.unrested], *([name, f"roomy_{name}"] for name in self._clocks[1:])]
        """The clocks for each number of breaks."""
        self._clocks = list(itertools.chain(*self._lanes))
        self._rooms = {name: [f"{name}_room_{unit + 1}" for unit in self._units] for name in self._clocks}
        self._deliveries = [day.table(day.cargo[0][:, unit].astype(float)) for unit in self._units]
        # More than is ever delivered. Unlike infinity, it leaves the sums of rooms comparable.
        self._ample = [loosened(2 * float(day.cargo[0][:, unit].sum())) for unit in self._units]

    def state_variables(self) -> dict[str, torch.dtype]:
        return super().state_variables() | dict.fromkeys(itertools.chain(*self._rooms.values()), torch.float64)

    def initial_solution(self) -> dict[str, float]:
        rooms = {name: room for names in self._rooms.values() for name, room in zip(names, self._ample, strict=True)}
        return dict.fromkeys(self.state_variables(), 0.0) | rooms

    def _labels(self, state: State, vehicle_type: Tensor, driving: Tensor | float) -> Iterator[list[_Label]]:
        """For each number of breaks taken by the end of the leg."""
        loads, rested = self._picked_up(state), list[_Label]()
        for names, slot in zip(self._lanes, [*self._slots, None], strict=True):
            labels = list(rested)
            for name in names:
                time, rooms = getattr(state, name), [getattr(state, room) for room in self._rooms[name]]
                labels.append(_Label(time, time + driving, rooms))
            yield labels
            if slot:
                rested = _best([self._rest(label, slot, vehicle_type, loads) for label in labels])

    @staticmethod
    def _rest(label: _Label, slot: Slot, vehicle_type: Tensor, loads: Sequence[Tensor]) -> _Label:
        start, length = slot.start(vehicle_type, label.time, loads), slot.length(vehicle_type)
        limits = zip(label.rooms, slot.max_loads, loads, strict=True)
        rooms = [room.minimum(most(vehicle_type) - load) for room, most, load in limits]
        return _Label(start + length, label.arrival.maximum(start) + length, rooms)

    def _arrivals(self, state: State, vehicle_type: Tensor, driving: Tensor | float) -> list[Tensor]:
        return [functools.reduce(_earlier, labels).arrival for labels in self._labels(state, vehicle_type, driving)]

    def _visit(self, label: _Label, leg: Leg, stay: Tensor | float, taken: int) -> _Label:
        time = self._clock(leg, label.arrival, stay, taken)
        if leg.calls:
            return _Label(time, time, [torch.full_like(time, room) for room in self._ample])
        rooms = [room - delivery[leg.to] for room, delivery in zip(label.rooms, self._deliveries, strict=True)]
        for room in rooms:
            time = torch.where(room >= 0, time, math.inf)
        return _Label(time, time, rooms)

    def drive(self, state: State, leg: Leg) -> Step:
        if leg.ends:
            return super().drive(state, leg)
        (driving, stay), after = self._driving_and_stay(state, leg), self._picked_up_after(state, leg)
        for taken, labels in enumerate(self._labels(state, leg.vehicle_type, driving)):
            visits = _best([self._visit(label, leg, stay, taken) for label in labels])
            for name, label in zip(self._lanes[taken], visits, strict=True):
                # A clock that has stopped has no room, so that it keeps no state from being dominated.
                rooms = [torch.where(label.time < math.inf, room, 0) for room in label.rooms]
                after |= {name: label.time, **dict(zip(self._rooms[name], rooms, strict=True))}
        after |= self._readings(leg, [after[name] for name in self._clocks], stay)  # type: ignore[misc]
        return Step(feasible=self._may_end(leg, [after[names[0]] for names in self._lanes]), **after)  # type: ignore[misc]

    def dominance_rule(self) -> Pareto:
        return Pareto(lower=list(Breaks.state_variables(self)), higher=list(itertools.chain(*self._rooms.values())))
