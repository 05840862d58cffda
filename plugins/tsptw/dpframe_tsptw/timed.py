"""What problems with time windows share: the data, and tables that look ahead."""

import functools
from typing import Any

import attrs
import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from dpframe import Composite, InputError, as_array, as_distance, as_table, leeway

EXACT_PATHS = 400
"""Up to this many nodes, all shortest paths are computed; beyond, a bound on them."""
WAITING = 0.2
"""How much unavoidable waiting separates two nodes, next to driving for as long."""


@attrs.frozen(eq=False, repr=False, slots=False)
class TimedProblem(Composite):
    windows: Tensor = attrs.field(converter=as_table)
    """(n, 2) earliest and latest start of service. Routes leave node 0 when it opens, and wait where they are early."""
    service: Tensor = attrs.field(
        default=attrs.Factory(lambda self: self.distance.new_zeros(self.size), takes_self=True),
        kw_only=True,
        converter=as_table,
    )
    travel_time: Tensor | None = attrs.field(
        default=None, kw_only=True, converter=attrs.converters.optional(as_distance)
    )
    """(n, n) times of the arcs, without service. By default they are the distances. ``inf`` forbids an arc."""

    def __attrs_post_init__(self) -> None:
        for name, values, shape in (("windows", self.windows, (self.size, 2)), ("service", self.service, (self.size,))):
            if values.shape != shape:
                raise InputError(f"expected {name} of shape {shape}, got {tuple(values.shape)}")
        distance = as_array(self.distance)
        if (least := min(distance.min() if isinstance(distance, np.ndarray) else 0, self.service.min())) < 0:
            raise InputError(f"expected times of at least 0, got {least:g}")
        if shut := ((self.windows[:, 0] > self.windows[:, 1]) | self.windows[:, 0].isinf()).nonzero()[:, 0].tolist():
            window = self.windows[shut[0]].tolist()
            raise InputError(f"expected a window that opens before it closes, got {window} at node {shut[0]}")
        if self.travel_time is not None:
            self._adopt(self.travel_time)

    def _adopt(self, times: Tensor) -> None:
        if times.shape != self.distance.shape:
            raise InputError(f"expected travel_time of shape {(self.size, self.size)}, got {tuple(times.shape)}")
        # NumPy keeps to the calling thread, in which torch's own threads would hang a forked child.
        if not isinstance(table := as_array(times), np.ndarray):
            return
        if table.min() < 0:
            origin, target = np.argwhere(table < 0)[0].tolist()
            raise InputError(f"expected a travel_time of at least 0, got {table[origin, target]:g} at {origin, target}")
        if (forbidden := np.isinf(table)).any():
            # An endless journey would still be in time for a window that never closes, so the cost must forbid it.
            distance = np.where(forbidden, np.inf, self.distance.numpy(force=True))
            object.__setattr__(self, "distance", torch.from_numpy(distance).to(self.distance.device))

    @property
    def _driving(self) -> Tensor:
        return self.distance if self.travel_time is None else self.travel_time

    @functools.cached_property
    def distance_per_time(self) -> float:
        """The distance that a unit of time typically covers, by which a policy weighs the one against the other."""
        if self.travel_time is None:
            return 1.0
        distance, times = self.distance.numpy(force=True), self.travel_time.numpy(force=True)
        arcs = np.isfinite(distance) & ~np.eye(self.size, dtype=bool)
        far, long = (float(table.sum(where=arcs, dtype=np.float64)) for table in (distance, times))
        return far / long if far and long else 1.0

    @functools.cached_property
    def travel(self) -> Tensor:
        """(n, n): the time from the start of service at one node to the arrival at another."""
        return (self._driving.double() + self.service[:, None]).fill_diagonal_(0)

    @functools.cached_property
    def opens(self) -> Tensor:
        return self.windows[:, 0].double().contiguous()

    @functools.cached_property
    def closes(self) -> Tensor:
        """With room for the rounding error of a sum."""
        closes = self.windows[:, 1].double()
        return closes + closes.new_tensor([leeway(close) for close in closes.tolist()])

    @functools.cached_property
    def shortest(self) -> Tensor:
        """(n, n): no way between two nodes is faster than this. A detour can beat the direct arc."""
        travel = self.travel
        if self.size > EXACT_PATHS:
            arcs = travel.clone().fill_diagonal_(torch.inf)
            return (arcs.amin(dim=1)[:, None] + arcs.amin(dim=0)).minimum(travel)
        for stop in range(1, self.size):
            travel = travel.minimum(travel[:, stop, None] + travel[stop])
        return travel

    def separation(self) -> NDArray[Any]:
        waiting = (self.opens - self.closes[:, None] - self.travel).clamp(min=0)
        waiting[0], waiting[:, 0] = 0, 0
        possible = self.opens[:, None] + self.travel <= self.closes
        separation = self.distance + WAITING * self.distance_per_time * waiting
        return torch.where(possible, separation, torch.inf).numpy(force=True)

    def features(self, neighbours: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Windows relative to the horizon, and the least and most waiting on each arc relative to a typical arc."""
        opens, travel = self.opens.numpy(force=True), np.take_along_axis(self.travel.numpy(force=True), neighbours, 1)
        closes = np.minimum(self.closes.numpy(force=True), opens[0] + self.horizon)
        travel = np.minimum(travel, self.horizon)
        typical = max(float(np.median(travel)), 1e-9)
        gaps = [opens[neighbours] - closes[:, None] - travel, closes[neighbours] - opens[:, None] - travel]
        gaps += [opens[neighbours] - opens[:, None], closes[neighbours] - closes[:, None]]
        node = [
            (opens - opens[0]) / self.horizon,
            (closes - opens[0]) / self.horizon,
            np.arcsinh((closes - opens) / typical),
        ]
        return np.stack(node, -1).astype(np.float32), np.arcsinh(np.stack(gaps, -1) / typical).astype(np.float32)

    @functools.cached_property
    def horizon(self) -> float:
        """A positive, finite time within which any sensible route ends."""
        longest = self.travel.nan_to_num(posinf=0).amax(dim=1).sum()
        return max(float(min(self.closes[0], self.opens.max() + longest) - self.opens[0]), 1e-9)
