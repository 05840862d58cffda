"""A rule with data of its own for both stops and vehicles."""

import attrs
import torch

import dpframe


@attrs.frozen
class Headroom(dpframe.RouteRule):
    """A vehicle serves only the stops whose gate it fits through."""

    gate: torch.Tensor
    height: torch.Tensor

    def drive(self, state, leg):
        return dpframe.Step(feasible=self.height[leg.vehicle_type] <= self.gate[leg.to])

    def check(self, routes):
        for route in routes:
            for stop in route.stops:
                if self.height[route.vehicle_type] > self.gate[stop]:
                    raise dpframe.InvalidSolution("the vehicle is too high for node {}", stop)
