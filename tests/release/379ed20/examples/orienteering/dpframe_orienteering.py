"""The orienteering problem: the closed tour within a length limit that scores most. The cost is the score forgone."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Sequence
from typing import Self

import attrs
import numpy as np
import torch
from torch import Tensor

import dpframe
from dpframe import InputError, Instance, InvalidSolution, Move, Pareto, Score, State, Step, Text


@attrs.frozen(eq=False, repr=False)
class Orienteering(dpframe.Problem):
    scores: Tensor = attrs.field(converter=dpframe.as_table)
    max_length: float = attrs.field(converter=float)

    file_types = ("OP",)
    honours = ("max_length",)
    distributions = ("uniform",)

    def __attrs_post_init__(self) -> None:
        if self.scores.shape != (self.size,) or not self.scores.isfinite().all():
            raise InputError(f"expected {self.size} finite scores, got {self.scores.tolist()!r:.80}")
        if self.distance.min() < 0 or not self.max_length >= 0:
            raise InputError("expected the distances and the length limit to be at least 0")

    def unserved_penalties(self) -> Tensor:
        return self.scores

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"length": torch.float64}

    def initial_solution(self) -> dict[str, float]:
        return {"length": 0}

    def feasible_actions(self, state: State, move: Move) -> Step:
        length = state.length + self.distance[state.node, move.to]
        feasible = length + self._way_home[move.to] <= self.max_length * (1 + 1e-12)
        return Step(cost=torch.zeros_like(move.to), feasible=feasible, length=length)

    def dominance_rule(self) -> Pareto:
        return Pareto(lower=("cost", "length"))

    def scoring_policy(self) -> Callable[[Self], Score]:
        return type(self).score_for_length

    def score_for_length(self) -> Score:
        """The score not yet collected, and a charge for length. The way home weighs more as the limit nears."""
        unit, limit = float(self.scores.abs().double().mean()) or 1.0, self.max_length or 1.0

        def estimate(state: State) -> Tensor:
            return 1.3 * self.size / limit * state.length * (1 + 0.5 / limit * self._way_home[state.node])

        return Score(cost=1 / unit, prices=self.scores / unit, potential=1.0, estimate=estimate)

    @functools.cached_property
    def _way_home(self) -> Tensor:
        """The least length from each node to the depot. A detour can beat the direct arc."""
        home = self.distance[:, 0].double()
        while not torch.equal(home, shorter := (self.distance + home).amin(dim=1).minimum(home)):
            home = shorter
        return home

    def check(self, routes: list[list[int]]) -> float:
        length = math.fsum(self.distance[leg].item() for route in routes for leg in itertools.pairwise(route))
        if length > self.max_length * (1 + 1e-10):
            raise InvalidSolution(f"the tour is {length:.12g} long, but the limit is {self.max_length:.12g}")
        return 0

    def details(self, route: Sequence[int]) -> dict[str, list[float]]:
        scores, legs = self.scores[route[:-1]].tolist(), self.distance[route[:-1], route[1:]].tolist()
        return {"score": list(itertools.accumulate([*scores, 0])), "length": list(itertools.accumulate([0, *legs]))}

    @classmethod
    def read(cls, text: Text, rounding: str) -> Instance | None:
        """OPLib's files: TSPLIB with a COST_LIMIT and a NODE_SCORE_SECTION. dpframe reads the rest."""
        if not re.search(r"^\s*(COST_LIMIT|NODE_SCORE_SECTION)\b", text.content, re.MULTILINE | re.IGNORECASE):
            return None
        limits, rows, rest, scoring = [], [], text.content.split("\n"), False
        for number, line in text.lines():
            word = re.split(r"[\s:]", line)[0].upper()
            scoring = word == "NODE_SCORE_SECTION" or (scoring and not word[:1].isalpha())
            if word == "COST_LIMIT":
                limits.append((number, line[len(word) :].lstrip(" \t:")))
            elif scoring and word != "NODE_SCORE_SECTION":
                rows.append((number, line))
            if scoring or word == "COST_LIMIT":
                rest[number - 1] = ""
        instance = dpframe.read(attrs.evolve(text, content="\n".join(rest), notices=()), rounding=rounding)
        if len(limits) != 1 or len(rows) != instance.size:
            found = f"got {len(limits)} and {len(rows)}"
            raise text.error(f"expected one COST_LIMIT and {instance.size} lines in NODE_SCORE_SECTION, {found}")
        if instance.max_length is not None:
            raise text.error("the file has both COST_LIMIT and DISTANCE; remove one", limits[0][0])
        limit, ids = text.table(limits, ["COST_LIMIT"]).item(), text.node_ids(rows)
        text.require([limit >= 0], limits, "expected a COST_LIMIT of at least 0")
        text.require(np.isin(ids, instance.ids), rows, "expected the id of a node")
        scores = dict(zip(ids, text.table(rows, ["id", "score"])[:, 1], strict=True))
        extras = {"scores": np.array([scores[node] for node in instance.ids])}
        return attrs.evolve(instance, kind="OP", max_length=limit, extras=extras)

    @classmethod
    def generate(cls, rng: np.random.Generator, size: int, distribution: str) -> Instance:
        points, extras = rng.integers(0, 1000, (size, 2)), {"scores": rng.integers(1, 101, size)}
        distance, limit = dpframe.distance_matrix(points, "nint"), round(rng.uniform(250, 650) * size**0.5)
        return Instance(distance, kind="OP", coordinates=points, max_length=limit, extras=extras, rounding="nint")


@dpframe.hookimpl
def dpframe_problems() -> list[type[dpframe.Problem]]:
    return [Orienteering]
