"""The travelling salesman problem, symmetric or not."""

import functools
import itertools
from collections.abc import Callable, Iterable
from typing import Any, ClassVar, Self

import attrs
import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from dpframe import Infeasible, Instance, InvalidSolution, Move, Pareto, Problem, Relaxed, Score, State, Step, as_table
from dpframe_tsp import generators, labellers, pricing, relaxation


@attrs.frozen(eq=False, repr=False)
class Tsp(Problem):
    fixed_edges: Tensor | None = attrs.field(default=None, converter=attrs.converters.optional(as_table))
    """(k, 2) pairs of nodes that the tour must join, in either direction."""

    file_types = ("TSP", "ATSP")
    honours = ("fixed_edges",)
    distributions = tuple(generators.DISTRIBUTIONS)
    labellers: ClassVar = {"lkh": labellers.solve_with_lkh}

    def state_variables(self) -> dict[str, torch.dtype]:
        return {} if self.fixed_edges is None else {"came_from_start": torch.bool}

    def initial_solution(self) -> dict[str, float]:
        return dict.fromkeys(self.state_variables(), False)

    def feasible_actions(self, state: State, move: Move) -> Step:
        cost = self.distance[state.node, move.to]
        if self.fixed_edges is None:
            return Step(cost=cost)
        # A node joined to node 0 comes first or last. Any other partner comes next, unless it came before.
        feasible = ~self._joined_to_start[state.node] | state.came_from_start | (move.to == 0)
        for partners in self._partners:
            partner = partners[state.node]
            feasible &= (state.node == 0) | state.visited.contains(partner) | (move.to == partner)
        return Step(cost=cost, feasible=feasible, came_from_start=state.node == 0)

    def dominance_rule(self) -> Pareto:
        return Pareto(lower="cost")

    def relaxed_form(self) -> Relaxed:
        return Relaxed(self.distance)

    def scoring_policy(self) -> Callable[[Any], Score]:
        return pricing.priced

    @functools.cached_property
    def _joined(self) -> list[list[int]]:
        """For each node, the nodes that fixed edges join it to."""
        joined: list[set[int]] = [set() for _ in range(self.size)]
        for one, other in [] if self.fixed_edges is None else self.fixed_edges.tolist():
            joined[one].add(other)
            joined[other].add(one)
        return [sorted(nodes) for nodes in joined]

    @functools.cached_property
    def _partners(self) -> tuple[Tensor, ...]:
        """Two (n,) tables of the nodes joined to each node, with 0 for none."""
        padded = [[*nodes, 0, 0][:2] for nodes in self._joined]
        return torch.tensor(padded, device=self.distance.device).T.contiguous().unbind()

    @functools.cached_property
    def _joined_to_start(self) -> Tensor:
        return torch.tensor([0 in nodes for nodes in self._joined], device=self.distance.device)

    @functools.cached_property
    def relaxation(self) -> relaxation.Relaxation | None:
        """None where the edges have a direction, since trees have none, or where all tours are the same."""
        return relaxation.relax(self.distance.numpy(force=True)) if self.symmetric and self.size > 3 else None

    def features(self, neighbours: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        return pricing.features(self, self.relaxation, neighbours)

    def variants(self) -> Iterable[Self]:
        """Only symmetric distances come to the kernels of the ``relaxation``."""
        if self.symmetric:
            return super().variants()
        return attrs.evolve(self, distance=self.distance.minimum(self.distance.T)).variants()

    def precheck(self) -> None:
        for node, others in enumerate(self._joined):
            if len(others) > 2:
                raise Infeasible(f"node {{}} has {len(others)} fixed edges, but a tour gives it 2", node)

    def check(self, routes: list[list[int]]) -> float:
        legs = {frozenset(leg) for route in routes for leg in itertools.pairwise(route)}
        for edge in [] if self.fixed_edges is None else self.fixed_edges.tolist():
            if frozenset(edge) not in legs:
                raise InvalidSolution("the fixed edge between {} and {} is missing", *edge)
        return super().check(routes)

    @classmethod
    def generate(cls, rng: np.random.Generator, size: int, distribution: str) -> Instance:
        return generators.DISTRIBUTIONS[distribution](rng, size)
