"""The pieces into which a batch of local search falls, and who does them."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from dpframe.engines.cpu import CompiledEngine
from dpframe.local_search.lin_kernighan.exchanger import Exchanger
from dpframe.local_search.lin_kernighan.ring import Shaking
from dpframe.local_search.ruin_recreate.plan import Assignment, RuinParams
from dpframe.local_search.ruin_recreate.reinserter import Reinserter
from dpframe.model.instance import Array
from dpframe.runtime.budget import Budget
from dpframe.runtime.team import Team
from dpframe.search.preparation import Preparation


class Region(NamedTuple):
    """For reinsertion."""

    assignment: Assignment
    params: RuinParams


class Stretch(NamedTuple):
    """For exchanges of edges."""

    order: Array
    shaking: Shaking


Piece = Region | Stretch
Remote = Callable[[Sequence[Piece], Budget], list[Any]]
"""Has other processes do pieces, and returns what became of the first so many: fewer than all if they cannot go on."""
UNFINISHED = object()


def allot(each: int, pieces: int, most: float) -> list[int]:
    """The rounds of the first pieces, so that they come to at ``most`` so many."""
    return [int(min(each, most - each * number)) for number in range(pieces) if each * number < most]


@attrs.define(eq=False, repr=False)
class Executor:
    """What becomes of a piece depends on nothing but the piece and the problem, so any executor may do it."""

    _prepared: Preparation

    @functools.cached_property
    def reinserter(self) -> Reinserter:
        prepared = self._prepared
        separation = np.zeros((0, 0), np.float32) if prepared.large else prepared.separation
        remoteness = (
            prepared.between(np.array(0), np.arange(prepared.problem.size)) if prepared.large else separation[0]
        )
        return Reinserter(
            prepared.problem, prepared.near, separation, remoteness, dominance=prepared.settings.dominance
        )

    @functools.cached_property
    def exchanger(self) -> Exchanger:
        assert isinstance(self._prepared.plain_engine, CompiledEngine)
        return Exchanger(self._prepared.plain_engine, self._prepared.near)

    def do(self, budget: Budget, piece: Piece) -> Any:
        """``UNFINISHED`` if the budget ends first."""
        if not budget.ended():
            done = (
                self.reinserter.run(*piece, budget) if isinstance(piece, Region) else self.exchanger.run(*piece, budget)
            )
            if not budget.ended():
                return done
        return UNFINISHED


class Workers:
    """This process's threads, and any other processes."""

    def __init__(self, executor: Executor, team: Team, budget: Budget, remote: Remote | None) -> None:
        self.executor, self.team, self._budget, self._remote = executor, team, budget, remote

    def do(self, pieces: Sequence[Piece]) -> list[Any]:
        """What became of each piece, up to the first that the budget cut short."""
        done = self._remote(pieces, self._budget) if self._remote and len(pieces) > 1 else []
        done += self.team.map(functools.partial(self.executor.do, self._budget), pieces[len(done) :])
        return list(itertools.takewhile(lambda outcome: outcome is not UNFINISHED, done))
