"""What both engines offer and share."""

from __future__ import annotations

from typing import Protocol

import attrs
import numpy as np

from dpframe.engines.part import Guide, Layout
from dpframe.model.instance import Array
from dpframe.runtime.budget import Budget

WORST = 1e30
"""Estimates are clamped to this size, and NaN counts as this, so that ranks can always be ordered and subtracted."""

COST, ESTIMATE = range(2)
"""What ``Engine.replay`` tells of each step."""

MIXER = -7046029254386353131
"""Ties break by a hash of the choices made, so they depend neither on the order of the beam nor on the engine."""


@attrs.frozen(eq=False)
class Trace:
    """Row t holds layer t + 1: each state's parent in the layer before, its choice, and its
    score. Only the first ``widths[t]`` of a row are set, and scores are kept on request."""

    parents: Array
    choices: Array
    scores: Array
    widths: Array

    @classmethod
    def empty(cls, steps: int, beam_size: int, *, scores: bool) -> Trace:
        shape = (steps, beam_size)
        scored = np.empty(shape if scores else (0, 0))
        return cls(np.empty(shape, np.int32), np.empty(shape, np.uint16), scored, np.zeros(steps, np.int64))

    def backtrack(self, state: int, steps: int | None = None) -> Array:
        """The choices that lead to ``state`` of the layer after ``steps`` steps, by default the last."""
        choices = np.empty(len(self.widths) if steps is None else steps, np.int32)
        for step in reversed(range(len(choices))):
            choices[step], state = self.choices[step, state], self.parents[step, state]
        return choices


@attrs.frozen(eq=False)
class Outcome:
    choices: Array | None
    """Those of the cheapest complete solution, if there is one."""
    cost: float
    states: int
    exhaustive: bool
    """Whether the pass ran to its end and the beam limit removed nothing."""
    trace: Trace | None = None


class Engine(Protocol):
    name: str
    memoryless: bool
    """Whether the engine knows that a move's cost and feasibility depend on its two nodes alone."""

    def run(
        self,
        layout: Layout,
        guide: Guide,
        beam_size: int,
        budget: Budget,
        *,
        threads: int = 1,
        traced: bool = False,
        exact: bool = False,
    ) -> Outcome:
        """One pass. It gives up soon after the budget ends, or if ``exact`` at a layer that the beam cannot hold."""

    def replay(self, actions: Array) -> tuple[float, Array]:
        """A whole solution's cost, infinite if a hook forbids it, and (2, n): cost and estimate after each step."""

    def dive(self) -> Array | None:
        """The actions that result from always taking the cheapest feasible move, short of the closing one."""

    def bytes_per_state(self, layout: Layout, threads: int) -> int:
        """The memory that a pass needs for each place in the beam."""
