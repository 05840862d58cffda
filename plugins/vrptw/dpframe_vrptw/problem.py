"""The capacitated vehicle routing problem with time windows. The cost is the distance, without waiting."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from dpframe import InputError, Instance, Rule, Score, policies
from dpframe_cvrp import FleetProblem
from dpframe_tsptw import TimedProblem, Windows
from dpframe_vrptw import generators


@attrs.frozen(eq=False, repr=False, slots=False)
class Vrptw(TimedProblem, FleetProblem):
    file_types = ("VRPTW", "CVRPTW")
    honours = ("demand", "capacity", "vehicles", "windows", "travel_time")
    distributions = tuple(generators.DISTRIBUTIONS)

    def __attrs_post_init__(self) -> None:
        FleetProblem.__attrs_post_init__(self)
        TimedProblem.__attrs_post_init__(self)
        if self.max_length is not None:
            raise InputError(f"the plugin {self.name} cannot honour a route-length limit, but got {self.max_length}")

    def rules(self) -> list[Rule]:
        return [*super().rules(), Windows(self)]

    def scoring_policy(self) -> Callable[[Any], Score]:
        return policies.priced

    def features(self, neighbours: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        node, edge = super().features(neighbours)
        demand, capacity = self.whole_loads
        return np.hstack([node, (3 * demand / capacity).numpy(force=True)[:, None]]), edge

    @classmethod
    def generate(cls, rng: np.random.Generator, size: int, distribution: str) -> Instance:
        return generators.DISTRIBUTIONS[distribution](rng, size)
