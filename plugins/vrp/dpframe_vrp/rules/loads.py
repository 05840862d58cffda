"""What is on board fits the vehicle, in each unit and after each stop.

A trip leaves with all its deliveries, so each new one raises the load on every earlier leg. ``load`` is therefore the
most that the trip so far has had on board, and ``collected`` is what it has on board now.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from dpframe import Infeasible, InvalidSolution, Leg, Relaxed, Route, State, Step
from dpframe.timing import Driven, Measure, exceeds
from dpframe_vrp.day import Day, DayRule, loosened
from dpframe_vrp.records import Vehicle
from dpframe_vrp.values import LARGEST


class Loads(DayRule):
    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._out, self._in = day.cargo
        self._units, self._whole = self._out.shape[1], self._out.dtype == np.int64
        self.symmetric = not (self._out.any() and self._in.any()) and self._in.min() >= 0
        self._has_pairs = any(stop.deliver_at is not None for stop in day.stops.values())
        self._delivers = self._out.any() or day.keeps_general("delivery")
        self._collects = self._in.any() or day.keeps_general("pickup") or self._has_pairs
        ample = 2 * (self._out.sum() + self._in.clip(min=0).sum()).item()
        # Floats hold smaller whole numbers exactly, and suit the next day's loads whether those are whole or not.
        self._in_floats = not self._whole or (bool(day.stated) and ample < LARGEST)
        self._delivery, self._pickup = day.table(self._packed(self._out)), day.table(self._packed(self._in))
        self._unloaded = -self._pickup
        self._room = day.by_type(lambda v: self._packed([self._most(min(room, ample)) for room in self._capacity(v)]))

    def _most(self, room: float) -> float:
        return room if self._whole and isinstance(room, int) else loosened(room)

    def _overfills(self, load: Any, room: float) -> bool:
        return int(load) > self._most(room) if self._whole else exceeds(load, room)

    def _packed(self, loads: Any) -> NDArray[Any]:
        """As the hooks count them, with no axis for the units if there is one."""
        table = np.asarray(loads).astype(np.float64 if self._in_floats else np.int64)
        return table[..., 0].copy() if self._units == 1 else table

    def _capacity(self, vehicle: Vehicle) -> Sequence[float]:
        return vehicle.capacity or [math.inf] * self._units

    def state_variables(self) -> dict[str, torch.dtype | tuple[torch.dtype, int]]:
        dtype = torch.float64 if self._in_floats else torch.int64
        names = ["load", "collected"] if self._delivers and self._collects else ["load"]
        return dict.fromkeys(names, dtype if self._units == 1 else (dtype, self._units))

    def drive(self, state: State, leg: Leg) -> Step:
        if not leg.serves:
            return Step(**self.initial_solution()) if leg.calls else Step()  # type: ignore[arg-type]
        if self._has_pairs and not self._delivers:
            # As a sum, it would pass for cargo on a day whose pairs happen to weigh nothing, and compile anew.
            after = {"load": state.load - self._unloaded[leg.to]}
        else:
            after = {"load": state.load + (self._delivery if self._delivers else self._pickup)[leg.to]}
        if self._delivers and self._collects:
            after["collected"] = state.collected + self._pickup[leg.to]
            after["load"] = after["load"].maximum(after["collected"])
        fits = after["load"] <= self._room(leg.vehicle_type)
        return Step(feasible=fits if self._units == 1 else fits.all(dim=1), **after)

    def leg_measures(self) -> dict[str, Measure]:
        """With an axis for the units if there are several. The ``load`` is what has been ``collected``, and each
        ``delivery`` that is still to come on the trip."""

        def measure(of_rows: Callable[[State, Leg], Tensor], of_route: Callable[[Driven], Any]) -> Measure:
            return Measure(of_rows, lambda route: list(self._packed(of_route(route))))

        def collected(route: Driven) -> list[Any]:
            totals = [0 * self._in[0]]
            for node in route[1:-1]:
                totals.append(totals[-1] + self._in[node] if node in self.day.stops else totals[0])
            return totals

        return {
            "load": measure(self._load, lambda route: self.day.on_board(route)[:-1]),
            "collected": measure(self._collected, collected),
            "delivery": measure(lambda _, leg: self._delivery[leg.to].double(), lambda route: self._out[route[1:]]),
        }

    def _load(self, state: State, leg: Leg) -> Tensor:
        """As if the trip had no further stops. ``Deliveries`` makes up for those."""
        return self._collected(state, leg) + self._delivery[leg.to]

    def _collected(self, state: State, leg: Leg) -> Tensor:
        load = state.collected if self._delivers and self._collects else state.load
        empty = leg.begins if self._collects else torch.ones_like(leg.begins)
        return torch.where(empty if self._units == 1 else empty[:, None], 0, load).double()

    def relaxed_form(self) -> Relaxed:
        """The deliveries, or else the pickups, in the unit that fills the largest vehicle most often."""
        demand = self._out if self._out.any() else self._in
        if demand.min() < 0 or any(vehicle.reloads for vehicle in self.day.vehicles):
            return Relaxed()
        room = np.max([self._capacity(vehicle) for vehicle in self.day.vehicles], axis=0)
        unit = int(np.argmax(demand.sum(axis=0) / np.maximum(room, 1e-9)))
        return Relaxed(demand=demand[:, unit], capacity=loosened(room[unit]))

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> None:
        capacity = self._capacity(vehicle)
        for node, load in zip(route, self.day.on_board(route), strict=True):
            for unit, room in enumerate(capacity):
                if self._overfills(load[unit], room):
                    carried = f"{load[unit]:.15g}" + (f" of unit {unit + 1}" if self._units > 1 else "")
                    cause = f"route {number} leaves node {{}} with {carried}, but the capacity is {room:.15g}"
                    raise InvalidSolution(cause, node)

    def details(self, route: Route) -> dict[str, list[float]]:
        loads = np.array(self.day.on_board(route)).T
        columns = (loads if self._whole else loads.round(9) + 0.0).tolist()
        return {f"load {unit}" if self._units > 1 else "load": column for unit, column in enumerate(columns, 1)}

    def precheck(self) -> None:
        rooms = [self._capacity(vehicle) for vehicle in self.day.vehicles]
        for node in self.day.required:
            load = np.maximum(self._out[node], self._in[node])
            if all(any(map(self._overfills, load, room)) for room in rooms):
                amounts = ", ".join(f"{amount:.15g}" for amount in load)
                raise Infeasible(f"stop {{}} has a load of {amounts}, which fits no vehicle", node)
        if not any(vehicle.reloads for vehicle in self.day.vehicles):
            room = sum(len(each.ids) * np.array(room, float) for each, room in zip(self.day.types, rooms, strict=True))
            for total, most in zip(self._out[list(self.day.required)].sum(axis=0), np.asarray(room), strict=True):
                if exceeds(float(total), most):
                    raise Infeasible(f"the deliveries come to {total:.15g}, but the vehicles can carry {most:.15g}")
