"""One round of re-optimisation: free a part of the incumbent and solve it as a small DP."""

from __future__ import annotations

import attrs
import numpy as np

from dpframe._tune import TUNE
from dpframe.engines.model import blaming
from dpframe.engines.part import Weights, expand_choices
from dpframe.errors import PluginError
from dpframe.instance import Array
from dpframe.neighbours import nearest, spacing
from dpframe.search.carving import GIVEN, STRINGS, backwards, carve
from dpframe.search.guidance import Incumbent, Terrain, guide_part, index_tour
from dpframe.search.preparation import Preparation
from dpframe.search.record import routes_of

NEAR = 80


@attrs.frozen
class Recipe:
    shape: int
    size: int
    longest: int
    """The most edges in one string."""
    beam_size: int


@attrs.frozen(eq=False)
class Task:
    recipe: Recipe
    nodes: Array
    seed: int
    loyalty: float
    kick: bool
    """Whether to ban an edge of the incumbent."""


@attrs.frozen(eq=False)
class Proposal:
    cost: float
    actions: Array | None
    states: int


class Rounds:
    def __init__(self, prepared: Preparation, stop: Array) -> None:
        problem, score = prepared.problem, prepared.score
        self._problem, self._engine, self._stop = problem, prepared.engine, stop
        separation, distance = problem.separation(), problem.distance.numpy(force=True)
        self._near = nearest(separation, NEAR)
        self.unit = spacing(distance, self._near)
        """The length of a typical good edge."""
        self.rounding = 1e-10 * self.unit * problem.size
        """Costs that differ by less may differ only in the order of their sums."""
        local = np.nan_to_num(
            np.abs(np.take_along_axis(distance, self._near[:, :5], axis=1)).mean(axis=1), posinf=self.unit
        )
        relative = (local + 0.1 * self.unit) / (local.mean() + 0.1 * self.unit)
        prices = np.zeros(problem.size) if score.prices is None else score.prices.copy()
        weights = Weights.of(score)
        self._terrain = Terrain(
            prepared.heat,
            separation.astype(np.float32, order="C"),
            relative,
            prices,
            weights,
            bool(problem.via_depot),
            bool(problem.symmetric),
        )
        self.score_unit = abs(weights.cost) * self.unit or abs(weights.heat) or 1.0
        """What such an edge is worth in the score."""

    def index(self, tour: Array) -> Incumbent:
        return index_tour(tour, *self._engine.replay(tour))

    def confirm_symmetry(self, incumbent: Incumbent) -> None:
        """Stop reversing chains if the hooks mind the direction, as they may though the distances do not."""
        if (
            self.symmetric
            and not abs(self._engine.replay(backwards(incumbent.tour))[0] - incumbent.cost) <= self.rounding
        ):
            self._terrain = self._terrain._replace(symmetric=False)

    @property
    def symmetric(self) -> bool:
        return self._terrain.symmetric

    def draw(
        self, incumbent: Incumbent, recipe: Recipe, count: int, kicks: float, rng: np.random.Generator
    ) -> list[Task]:
        """Tasks around random nodes, a share ``kicks`` of which must change the incumbent."""
        tasks = []
        for focus, (seed, loyalty, luck) in zip(
            rng.integers(1, self._problem.size, (count, 1)), rng.random((count, 3)).tolist(), strict=True
        ):
            named = self._named_nodes(incumbent, recipe.size, rng) if recipe.shape == GIVEN else focus
            own = attrs.evolve(recipe, shape=STRINGS, longest=10) if named is None else recipe
            loyalty = TUNE["loyal0"] + TUNE["loyal1"] * loyalty
            tasks.append(Task(own, focus if named is None else named, int(seed * 2**31), loyalty, luck < kicks))
        return tasks

    def _named_nodes(self, incumbent: Incumbent, size: int, rng: np.random.Generator) -> Array | None:
        culprit = f"plugin {self._problem.name}, subproblem"
        with blaming(culprit):
            named = self._problem.subproblem(routes_of(incumbent.tour), size, rng)
            nodes = np.array([] if named is None else named, np.int64).ravel()
        if ((nodes < 0) | (nodes >= self._problem.size)).any():
            raise PluginError(f"{culprit}: expected nodes from 0 to {self._problem.size - 1}, got {named!r:.80}")
        return nodes[nodes > 0] if nodes.any() else None

    def run(self, incumbent: Incumbent, task: Task) -> Proposal:
        recipe, terrain = task.recipe, self._terrain
        layout = carve(
            incumbent.tour,
            self._near,
            task.nodes,
            recipe.shape,
            recipe.size,
            recipe.longest,
            terrain.symmetric,
            task.seed,
        )
        if not layout.steps:
            return Proposal(np.inf, None, 0)
        ban = int(task.nodes[0]) if task.kick else 0
        guide = guide_part(
            terrain,
            incumbent,
            layout,
            task.loyalty,
            TUNE["noise"] * self.score_unit,
            ban,
            float(TUNE["warmth"]),
        )
        outcome = self._engine.run(layout, guide, recipe.beam_size, self._stop)
        actions = None if outcome.choices is None else expand_choices(layout, outcome.choices)
        return Proposal(outcome.cost, actions, outcome.states)
