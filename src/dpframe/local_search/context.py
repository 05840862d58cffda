"""What every method of local search knows of a problem. None of it needs a policy or a heatmap."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar

import attrs
import numpy as np

from dpframe.engines.base import COST, Engine
from dpframe.engines.cpu import CompiledEngine
from dpframe.engines.part import Layout
from dpframe.guidance.graph import SMALL
from dpframe.guidance.neighbours import contrast, nearest, nearest_by
from dpframe.local_search.incumbent import Incumbent, Objective, backwards, unserved_totals
from dpframe.model.actions import DIRECT, node_of, way_of
from dpframe.model.answers import checked_separation, lacks_neighbours
from dpframe.model.data.arrays import as_array
from dpframe.model.data.formula import LARGE, MAX_TABLE, Formula
from dpframe.model.data.instance import Array
from dpframe.model.hooks import Model
from dpframe.model.moves import Moves
from dpframe.model.problem import Problem

NEAR = 80
STATE_NANOSECONDS = {"compiled": 400, "tensor": 40_000}
"""The unit of work, by the engine of the rounds. On the tensor engine, their narrow beams are mostly overhead."""
FEW_KINDS, PROVABLE = 12, 20_000
"""Of move from a place: in any instance, and times the square of the stops in one that a pass may prove."""
Kernels = TypeVar("Kernels")


@attrs.define(eq=False, repr=False)
class Context:
    """The slow pieces are computed on first use, when a deadline may end them.

    It has slots because, without them, Python 3.11 makes all threads take turns at a ``cached_property``.
    """

    problem: Problem
    moves: Moves
    layout: Layout
    """Of the whole instance."""
    plain_model: Model
    plain_engine: Engine
    """An engine without a policy, which is enough to dive and to replay."""
    threads: int
    asks_for_passes: bool
    """Whether the user gave a setting that only passes use."""
    _kernels: dict[object, Any] = attrs.field(init=False, factory=dict)

    def kernels(self, make: Callable[[Context], Kernels]) -> Kernels:
        """A method's kernels and their tables, which are made once and shared by all threads."""
        made: Kernels = self._kernels.get(make) or self._kernels.setdefault(make, make(self))
        return made

    @property
    def compiled(self) -> bool:
        return isinstance(self.plain_engine, CompiledEngine)

    def evaluate(self, actions: Array) -> tuple[int, Objective]:
        """How many required stops a plan leaves out, and its cost with penalties: inf if a hook forbids it."""
        missing, penalty = unserved_totals(np.delete(self.moves.penalties, node_of(actions)))
        return missing, Objective(self.plain_engine.replay(actions)[0], penalty)

    @functools.cached_property
    def dense(self) -> bool:
        """Whether no node is nearer than another, so that a graph would cut moves at random."""
        return lacks_neighbours(self.problem)

    @property
    def names_parts(self) -> bool:
        return type(self.problem).subproblem is not Problem.subproblem

    @functools.cached_property
    def is_memoryless_tour(self) -> bool:
        """Whether one tour serves all nodes, by compiled moves whose cost depends on their two ends alone."""
        plain = self.moves.usual and not (self.problem.via_depot or self.moves.optional or self.dense)
        return plain and self.plain_engine.memoryless and self.problem.size > SMALL

    @functools.cached_property
    def is_plain_tour(self) -> bool:
        return self.is_memoryless_tour and self.problem.symmetric

    @functools.cached_property
    def large(self) -> bool:
        """Whether the search does without tables of all pairs, and so without passes and parts."""
        size = self.problem.size
        if size <= LARGE or self.asks_for_passes or self.dense or not self.compiled:
            return False
        return size > MAX_TABLE or bool(self.problem.via_depot) or self.is_plain_tour

    @functools.cached_property
    def ranked(self) -> bool:
        """Whether objectives come before the cost, in an instance that is too large for a pass to prove."""
        return self.problem.ranked and len(self.moves.stops) > SMALL and self.compiled

    def work_of(self, states: int, nanoseconds: float) -> int:
        """Of a pass, in the unit that paces the whole search: one state of a pass over simple hooks."""
        return max(states, int(nanoseconds / STATE_NANOSECONDS[self.plain_engine.name]))

    @functools.cached_property
    def many_kinds(self) -> bool:
        """Whether passes, parts and dives cannot pay, since they try each kind of move from a place to every stop."""
        kinds, stops = sum(kind.start is not None for kind in self.moves.kinds), len(self.moves.stops)
        few = kinds <= FEW_KINDS or (stops <= SMALL and kinds * max(stops, 9) ** 2 <= PROVABLE)
        return not few and bool(self.moves.beginning) and self.compiled and not self.dense

    def between(self, origins: Array, targets: Array) -> Array:
        return np.asarray(as_array(self.problem.distance)[origins, targets])

    def index(self, actions: Array, engine: Engine | None = None) -> Incumbent:
        """A plan as an incumbent, with the estimates of that engine's policy."""
        actions = np.asarray(actions, self.moves.action_type)
        return Incumbent(actions, *(engine or self.plain_engine).replay(actions), self.moves.penalties)

    def is_reversible(self, incumbent: Incumbent) -> bool:
        """The hooks may mind the direction though the distances do not."""
        if not (self.moves.usual and self.problem.symmetric):
            return False
        cost = self.plain_engine.replay(backwards(incumbent.tour))[0]
        return math.isclose(cost + incumbent.penalty, incumbent.cost, rel_tol=1e-11)

    @functools.cached_property
    def near(self) -> Array:
        """(n, k): each node's neighbours. Many places would crowd out the stops."""
        among = self.moves.is_stop if self.moves.size - len(self.moves.stops) > FEW_KINDS else None
        if self.large and isinstance(distance := as_array(self.problem.distance), Formula):
            return nearest_by(distance, NEAR, self.threads, self.problem.separation_between, among)
        return nearest(checked_separation(self.problem), NEAR, among)

    @functools.cached_property
    def separation(self) -> Array:
        """(n, n) float32."""
        if self.dense:
            return np.zeros((self.problem.size, self.problem.size), np.float32)  # Untouched, so it takes no memory.
        return checked_separation(self.problem).astype(np.float32, order="C")


@attrs.frozen
class Scale:
    """How large a problem's costs are, so that temperatures and noise need no units."""

    unit: float
    """How much good moves typically differ in cost."""
    distance_weight: float = 0.0
    """Where moves cost nothing for their length, as in orienteering: what the plan gets out of a unit of distance."""


def measure(context: Context, actions: Array) -> Scale:
    """Estimate the scale by comparing what the moves of one plan cost with their lengths."""
    distance, nodes = as_array(context.problem.distance), node_of(actions)
    unit, (cost, progress) = contrast(distance, context.near), context.plain_engine.replay(actions)
    direct = way_of(actions[1:]) == DIRECT
    if cost == math.inf or not direct.any():
        return Scale(unit)
    lengths = np.abs(distance[nodes[:-1], nodes[1:]][direct].astype(float))
    costs = np.abs(np.diff(progress[COST, : len(actions)])[direct])
    if costs.sum() < context.problem.tie_charges < cost - progress[COST, len(actions) - 1]:
        # Routes pay at their end, and on the way only what breaks ties.
        costs[:] = 0
    prizes = np.abs(context.moves.penalties[nodes][~context.moves.required[nodes]]).sum()
    measurable = (lengths > 0) & (lengths < np.inf)
    if not measurable.any():
        return Scale((abs(cost) + prizes) / len(actions) or unit)
    # Rounded, so that the noise of a sum leaves the usual factor of 1 alone.
    if worth := float(f"{np.median(costs[measurable] / lengths[measurable]):.3g}"):
        return Scale(worth * unit)
    worth = float((abs(cost) + prizes) / lengths[measurable].sum()) or 1.0
    return Scale(worth * unit, worth)
