"""What both engines offer and share."""

from __future__ import annotations

import math
from typing import Any, Protocol

import attrs
import numpy as np

from dpframe.engines.part import Guide, Layout
from dpframe.model.data.instance import Array
from dpframe.native import Struct
from dpframe.runtime.budget import Budget

COST, ESTIMATE = range(2)
"""What ``Engine.replay`` tells of each step."""


class Trace(Struct):
    """Row t holds layer t + 1: each state's parent in the layer before, its choice, and its
    score. Only the first ``widths[t]`` of a row are set, and scores are kept on request."""

    def __init__(self, steps: int, beam_size: int, choice_type: Any, *, scores: bool) -> None:
        """It is most of a pass's memory, so choices are as narrow as they can be."""
        self.parents = np.empty((steps, beam_size), np.int32)
        self.choices = np.empty((steps, beam_size), choice_type)
        self.scores = np.empty((steps, beam_size) if scores else (0, 0))
        self.widths = np.zeros(steps, np.int64)

    @property
    def nbytes(self) -> int:
        return self.parents.nbytes + self.choices.nbytes + self.scores.nbytes

    def backtrack(self, state: int, steps: int | None = None) -> Array:
        """The choices that lead to ``state`` of the layer after ``steps`` steps, by default the last."""
        choices = np.empty(len(self.widths) if steps is None else steps, np.result_type(self.choices, np.int32))
        for step in reversed(range(len(choices))):
            choices[step], state = self.choices[step, state], self.parents[step, state]
        return choices


@attrs.frozen(eq=False)
class Outcome:
    choices: Array | None
    """Those of the best solution, if there is one: it has the least ``need``, and then the least cost."""
    cost: float
    """With the penalties of the entries that it leaves out."""
    states: int
    layers: int
    """Those that it filled with states, before it ended or died out."""
    nanoseconds: float
    """See ``running_time.py``."""
    exhaustive: bool
    """Whether the pass ran to its end and the beam limit removed nothing."""
    trace: Trace | None = None
    need: float = 0.0
    """The weight of the required entries that it leaves out."""
    ceiling: float = -math.inf
    """If it ran to its end under a finite one: every state that it dropped, but for the dominated, ranks above this."""


def mix(value: Any) -> Any:
    """A hash of int64s. Ties break by that of the choices made, so neither the beam's order nor the engine matters."""
    value = (value + 1) * -7046029254386353131
    return value ^ (value >> 29)


def just_below(rank: float) -> float:
    return rank - 1e-15 * abs(rank) - 1e-300


class Engine(Protocol):
    name: str
    memoryless: bool
    """Whether the engine knows that a move's cost and feasibility depend on its two nodes alone."""

    def run(
        self, layout: Layout, guide: Guide, beam_size: int, budget: Budget, *, traced: bool = False, exact: bool = False
    ) -> Outcome:
        """One pass. It gives up soon after the budget ends, or if ``exact`` at a layer that the beam cannot hold."""

    def time_for(self, entries: int, degree: float, states: int) -> float:
        """The ``Outcome.nanoseconds`` of a pass with so many states, on a graph of that mean degree."""

    def replay(self, actions: Array) -> tuple[float, Array]:
        """A solution's cost without penalties, or inf if a hook forbids it, and (2, steps + 1): COST and ESTIMATE."""

    def dive(self) -> Array:
        """The actions that result from always taking the cheapest feasible move, until there is none."""

    def beam_on_device(self, layout: Layout) -> float:
        """The widest that fits in the memory of a device other than the host."""

    def bytes_per_state(self, layout: Layout) -> int:
        """The memory that a pass needs for each place in the beam."""
