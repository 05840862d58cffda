"""One round of re-optimisation: free a part of the incumbent and solve it as a small DP."""

from __future__ import annotations

import attrs
import numpy as np

from dpframe.engines.base import COST
from dpframe.engines.part import Weights, expand_choices, whole_layout
from dpframe.errors import PluginError, blaming
from dpframe.guidance.neighbours import contrast, nearest
from dpframe.model.actions import DIRECT, action_to, begins, node_of
from dpframe.model.instance import Array
from dpframe.runtime.budget import Budget
from dpframe.search.carving import GIVEN, STRINGS, WHOLE, backwards, carve, rotated_layout
from dpframe.search.guidance import Terrain, guide_part
from dpframe.search.incumbent import Incumbent, index_tour
from dpframe.search.preparation import Preparation
from dpframe.search.record import routes_of

NEAR = 80
LOYALTY = (0.03, 0.23)
"""The range of the share of heat that goes to the incumbent's edges."""
NOISE = 0.2
"""The standard deviation of the noise on prices, in typical edges."""


@attrs.frozen
class Recipe:
    shape: int
    size: int
    longest: int
    """The most edges in one string."""
    beam_size: int
    long_edges: int = 0
    """Start from the ends of so many edges, drawn with a liking for long ones; if none, from any one node."""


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


def _long_edges(incumbent: Incumbent, unit: float, draws: Array) -> Array:
    """For each uniform draw, the position after an edge. A route's first edge is always long, and counts as short."""
    tour = incumbent.tour
    costs = np.diff(incumbent.progress[node_of(tour), COST], prepend=0, append=incumbent.cost) / unit
    if begins(tour[0]):
        costs[np.append(begins(tour), True)] = 0
    odds = np.cumsum(0.1 + costs**2)
    return np.asarray(np.searchsorted(odds, draws * odds[-1]))


class Rounds:
    def __init__(self, prepared: Preparation, budget: Budget) -> None:
        problem, score = prepared.problem, prepared.score
        self._problem, self._engine, self._budget = problem, prepared.engine, budget
        separation, distance = problem.separation(), problem.distance.numpy(force=True)
        self._near = nearest(separation, NEAR)
        self.unit = contrast(distance, self._near)
        """How much good edges typically differ in cost."""
        self.rounding = 1e-10 * self.unit * problem.size
        """Costs that differ by less may differ only in the order of their sums."""
        local = np.nan_to_num(
            np.abs(np.take_along_axis(distance, self._near[:, :5], axis=1)).mean(axis=1), posinf=self.unit
        )
        relative = (local + 0.1 * self.unit) / (local.mean() + 0.1 * self.unit)
        prices = np.zeros(problem.size) if score.prices is None else score.prices.copy()
        weights, self._priority = Weights.of(score, problem.via_depot), score.priority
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
        """What that is worth in the score."""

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
        tasks, foci = [], rng.integers(1, self._problem.size, (count, 1))
        if recipe.long_edges:
            edges = _long_edges(incumbent, self.unit, rng.random((count, recipe.long_edges)))
            foci = node_of(incumbent.tour[np.hstack([edges, edges - 1]) % len(incumbent.tour)].astype(np.int64))
        for focus, (seed, loyalty, luck) in zip(foci, rng.random((count, 3)).tolist(), strict=True):
            named = self._named_nodes(incumbent, recipe.size, rng) if recipe.shape == GIVEN else focus
            own = attrs.evolve(recipe, shape=STRINGS, longest=10) if named is None else recipe
            loyalty = LOYALTY[0] + (LOYALTY[1] - LOYALTY[0]) * loyalty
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
        if recipe.shape == WHOLE:
            return self._restart(incumbent, task)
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
            NOISE * self.score_unit,
            task.seed,
            ban,
        )
        outcome = self._engine.run(layout, guide, recipe.beam_size, self._budget)
        actions = None if outcome.choices is None else expand_choices(layout, outcome.choices)
        return Proposal(outcome.cost, actions, outcome.states)

    def _restart(self, incumbent: Incumbent, task: Task) -> Proposal:
        """A pass over the whole instance that ignores the incumbent, from another node or else with other prices."""
        size, terrain = self._problem.size, self._terrain
        rotates = self._engine.memoryless and not terrain.via_depot
        layout = rotated_layout(size, task.nodes[0]) if rotates else whole_layout(size)
        if self._priority is not None and not terrain.via_depot:
            terrain = terrain._replace(prices=terrain.prices + task.seed % 4 * self._priority)
        guide = guide_part(
            terrain, incumbent, layout, 0.0, (0.25 if rotates else 1) * NOISE * self.score_unit, task.seed, 0
        )
        outcome = self._engine.run(layout, guide, task.recipe.beam_size, self._budget)
        if outcome.choices is None or not rotates:
            return Proposal(outcome.cost, outcome.choices, outcome.states)
        cycle = action_to(layout.first[np.append(0, node_of(outcome.choices))], DIRECT)
        actions = np.roll(cycle, -cycle.argmin())[1:]
        return Proposal(self._engine.replay(actions)[0], actions, outcome.states)
