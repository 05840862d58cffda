"""The sequential ordering problem: the cheapest path from node 0 through all nodes, under precedences."""

import functools
import itertools
import math
from typing import Any, Self

import attrs
import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

import dpframe
from dpframe import Infeasible, InputError, Instance, InvalidSolution, Move, Pareto, State, Step


@attrs.frozen(eq=False, repr=False)
class Sop(dpframe.Problem):
    precedence: Tensor = attrs.field(converter=dpframe.as_table)
    """(n, n) booleans: ``[i, j]`` means that j comes before i."""

    file_types = ("SOP",)
    honours = ("precedence",)
    symmetric = False

    def __attrs_post_init__(self) -> None:
        if self.precedence.shape != self.distance.shape:
            raise InputError(f"expected precedence of shape {self.size, self.size}, got {tuple(self.precedence.shape)}")

    def feasible_actions(self, state: State, move: Move) -> Step:
        cost = torch.where(move.to == 0, 0, self.distance[state.node, move.to])
        return Step(cost=cost, feasible=state.visited.contains_all(self._just_before, move.to))

    def dominance_rule(self) -> Pareto:
        return Pareto(lower="cost")

    def relaxed_form(self) -> dpframe.Relaxed:
        return dpframe.Relaxed(self._separation)

    @functools.cached_property
    def _before(self) -> Tensor:
        """``precedence`` with all that follows from it."""
        before = self.precedence.bool().clone()
        before[1:, 0] = True
        while not torch.equal(before, wider := before | _two_steps(before)):
            before = wider
        return before

    @functools.cached_property
    def _just_before(self) -> Tensor:
        """``precedence`` without all that follows from the rest, which makes the hook's query short."""
        return self._before & ~_two_steps(self._before)

    @functools.cached_property
    def _separation(self) -> NDArray[Any]:
        # The files give impossible arcs a cost of 0, which would make them everyone's nearest neighbours.
        impossible = self._before | _two_steps(self._before).T
        separation = torch.where(impossible, torch.inf, self.distance.double())
        separation[:, 0] = torch.where(self._before.any(dim=0), torch.inf, 0)
        return separation.numpy(force=True)

    def separation(self) -> NDArray[Any]:
        return self._separation

    def precheck(self) -> None:
        for node in self._before.diagonal().nonzero()[-1:, 0].tolist():
            raise Infeasible("node {} would have to come before itself", node)

    def check(self, routes: list[list[int]]) -> float:
        path, distance = routes[0][:-1], self.distance.numpy(force=True)
        place = np.argsort(path)
        for later, earlier in self.precedence.nonzero().tolist():
            if place[earlier] >= place[later]:
                raise InvalidSolution("node {} must come before node {}", earlier, later)
        for leg in itertools.pairwise(path):
            if distance[leg] == math.inf:
                raise InvalidSolution("the arc from {} to {} is forbidden", *leg)
        return math.fsum(distance[leg] for leg in itertools.pairwise(path))

    @classmethod
    def from_instance(cls, instance: Instance) -> Self:
        if instance.kind not in ("", "SOP"):
            raise InputError(f"the plugin sop finds a path, not a closed tour; expected TYPE SOP, got {instance.kind}")
        return super().from_instance(instance)


def _two_steps(relation: Tensor) -> Tensor:
    return relation.float() @ relation.float() > 0


@dpframe.hookimpl
def dpframe_problems() -> list[type[dpframe.Problem]]:
    return [Sop]
