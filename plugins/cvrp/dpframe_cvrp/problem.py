"""The capacitated vehicle routing problem, with optional limits on the fleet and on a route's length."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from dpframe import Instance, Loads, Score, policies
from dpframe_cvrp import generators
from dpframe_cvrp.fleet import FleetProblem


@attrs.frozen(eq=False, repr=False)
class Cvrp(FleetProblem):
    file_types = ("CVRP", "ACVRP", "DCVRP", "ADCVRP", "VRP")
    honours = ("demand", "capacity", "vehicles", "max_length")
    distributions = tuple(generators.DISTRIBUTIONS)
    _looks_ahead = True

    def scoring_policy(self) -> Callable[[Any], Score]:
        return policies.priced

    def features(self, neighbours: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        return Loads(*self.whole_loads).features(self, neighbours)

    @classmethod
    def generate(cls, rng: np.random.Generator, size: int, distribution: str) -> Instance:
        return generators.DISTRIBUTIONS[distribution](rng, size)
