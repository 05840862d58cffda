"""The travelling salesman problem with time windows. The cost is the distance, without waiting."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe import Instance, Move, Pareto, Score, State, Step, Text
from dpframe_tsptw import generators, pricing, reader
from dpframe_tsptw.timed import EXACT_PATHS, TimedProblem


@attrs.frozen(eq=False, repr=False)
class Tsptw(TimedProblem):
    file_types = ("TSPTW",)
    honours = ("windows", "travel_time")
    distributions = ("dumas",)

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"time": torch.float64}

    def initial_solution(self) -> dict[str, Tensor]:
        return {"time": self.opens[0]}

    def feasible_actions(self, state: State, move: Move) -> Step:
        time = (state.time + self.travel[state.node, move.to]).maximum(self.opens[move.to])
        urgent = state.visited.first_unvisited(self._by_deadline)
        feasible = (time <= self.closes[move.to]) & (time + self.shortest[move.to, urgent] <= self.closes[urgent])
        feasible &= state.visited.contains_all(self._predecessors, move.to)
        return Step(cost=self.distance[state.node, move.to], feasible=feasible, time=time)

    def dominance_rule(self) -> Pareto:
        return Pareto(lower=("cost", "time"))

    def scoring_policy(self) -> Callable[[Any], Score]:
        return pricing.priced

    @functools.cached_property
    def _by_deadline(self) -> Tensor:
        return self.closes.argsort(stable=True)

    @functools.cached_property
    def _predecessors(self) -> Tensor:
        """[i, j]: j closes too soon to follow i. Pairs that others imply are left out, to keep the query short."""
        before = self.opens[:, None] + self.shortest > self.closes
        before[:, 0] = False
        return before & (before.float() @ before.float() == 0) if self.size <= EXACT_PATHS else before & False

    @classmethod
    def read(cls, text: Text, rounding: str) -> Instance | None:
        return reader.read_matrix_with_windows(text, rounding)

    @classmethod
    def generate(cls, rng: np.random.Generator, size: int, distribution: str) -> Instance:
        return generators.dumas(rng, size)
