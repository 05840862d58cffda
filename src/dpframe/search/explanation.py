"""Follows a known solution through one pass, to tell where the beam loses it and why."""

from __future__ import annotations

import itertools
import logging
import math
import os
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe.engines.tensor.beam import Beam
from dpframe.engines.tensor.expansion import Expander
from dpframe.engines.tensor.rows import where
from dpframe.errors import InputError
from dpframe.guidance.heatmaps import Source
from dpframe.model.actions import CLOSING, action_to, node_of, way_of
from dpframe.model.data.instance import Array, Instance
from dpframe.model.hooks import Model, Values
from dpframe.model.partials import actions_of, dominates, path_of, spell_ending, spell_move, spell_path, spell_values
from dpframe.model.problem import Problem
from dpframe.model.result import Routes
from dpframe.model.scoring import Policy
from dpframe.model.verification import as_meant, as_routes, checked_cost, moves_of
from dpframe.registry import Plugin, as_problem
from dpframe.runtime.budget import current_budget
from dpframe.runtime.solve_thread import sheltered
from dpframe.search.preparation import Preparation
from dpframe.search.settings import Settings

Reason = Literal["kept", "forbidden", "no_edge", "dominated", "outranked"]


@attrs.frozen(kw_only=True)
class Explanation:
    """What became of a solution in one pass. Paths list nodes from 0, with each call at a depot or other place."""

    reason: Reason
    message: str
    step: int | None = None
    """The move, counted from 1, with which the solution left the beam."""
    path: list[int] = attrs.field(factory=list)
    """The solution up to and including that move."""
    rival: list[int] | None = None
    """The partial solution that dominated it."""
    margin: float | None = None
    """How much worse it scored than the last partial solution that the beam kept."""
    replacements: tuple[tuple[list[int], list[int]], ...] = ()
    """(path, rival) for each time that it gave way to a rival which can end as well, and was followed from there."""
    cost: float | None = None
    """That of the solution which the pass found."""

    def __str__(self) -> str:
        lines = [
            f"{spell_path(path)} gives way to {spell_path(rival)}, which dominates it and can end as well"
            for path, rival in self.replacements
        ]
        lines.append(self.message if self.step is None else f"lost at step {self.step}: {self.message}")
        lines.append("the pass finds no solution" if self.cost is None else f"the pass ends at cost {self.cost:.10g}")
        return "\n".join(lines)


def explain(
    subject: Instance | Problem,
    routes: Iterable[Iterable[int]],
    *,
    beam_size: int,
    plugin: Plugin = None,
    policy: Policy | str | None = None,
    heatmap: Source = None,
    checkpoint: str | os.PathLike[str] | None = None,
    threshold: float | None = None,
    knn: int | None = None,
    dense: bool = False,
    dominance: bool = True,
    engine: str = "auto",
) -> Explanation:
    """Run the pass that ``solve`` would with these options, and tell at which step ``routes`` leave its beam."""
    # On one thread, the rivals in a layer always come in the same order.
    settings, solution = Settings.among(locals() | {"threads": 1}), as_routes(routes)
    return sheltered(lambda: _explain(as_problem(subject, plugin), solution, settings, beam_size))


def _explain(problem: Problem, solution: Routes, settings: Settings, beam_size: int) -> Explanation:
    moves = moves_of(problem)
    solution = as_meant(problem, moves, solution)
    checked_cost(problem, solution, moves)
    prepared = Preparation(problem, settings, logging.getLogger("dpframe").info)
    # The scores make a trace more than twice as large.
    if beam_size > prepared.widest_beam // 3:
        raise InputError(f"a traced beam of {beam_size:,} does not fit in memory; {prepared.widest_beam // 4} would")
    finished = _Pass(prepared, beam_size)
    verdict = finished.follow(actions_of(solution, moves))
    return attrs.evolve(verdict, replacements=tuple(finished.replacements), cost=finished.cost)


class _Pass:
    """A finished pass. Its trace holds no variables, so single paths are walked again as beams of one state."""

    def __init__(self, prepared: Preparation, beam_size: int) -> None:
        outcome = prepared.engine.run(prepared.layout, prepared.guide, beam_size, current_budget(), traced=True)
        assert outcome.trace is not None
        self._trace, self._layout = outcome.trace, prepared.layout
        self.cost = None if outcome.choices is None or outcome.need else outcome.cost
        dominance = prepared.settings.dominance
        self._model = Model(prepared.problem, prepared.score, dominance=dominance, policy=prepared.policy_name)
        self._moves, self.replacements = self._model.moves, list[Any]()
        self._expander, self._evaluate = Expander(self._model, prepared.layout, prepared.guide), prepared.evaluate

    def follow(self, actions: Array) -> Explanation:
        beam, place = self._expander.begin(), 0
        for step in range(len(actions)):
            child = self._child(beam, step, actions[step])
            if child is None:
                return self._refusal(beam, actions[: step + 1])
            found = self._place(step, place, actions[step])
            if found is None:
                rival = next(self._dominators(child, actions[: step + 1]), None)
                if rival is None:
                    return self._outranked(child, actions[: step + 1])
                swapped = np.concatenate([rival.actions, actions[step + 1 :]])
                ours, theirs = self._evaluate(actions)[1], self._evaluate(swapped)[1]
                unsound = theirs > ours + 1e-9 * abs(ours)
                if rival.place is None or unsound:
                    return self._dominated(child, actions[: step + 1], rival, theirs if unsound else None)
                self.replacements.append(tuple(path_of(each[: step + 1], self._moves) for each in (actions, swapped)))
                actions, child, found = swapped, rival.beam, rival.place
            beam, place = self._rescored(child, step, found), found
        if (closing := self._expander.close(beam)) is None or closing.refused:
            return self._refusal(beam, np.append(actions, CLOSING))
        path = path_of(actions, self._moves, closed=True)
        return Explanation(reason="kept", message="the solution stays in the beam", path=path)

    def _choice(self, action: int) -> int:
        """A pass numbers the stops without the places between them."""
        return int(action_to(self._layout.owner[node_of(action)], way_of(action)))

    def _actions(self, choices: Array) -> Array:
        choices = choices.astype(self._model.moves.action_type)
        return np.asarray(action_to(self._layout.first[node_of(choices)], way_of(choices)))

    def _child(self, beam: Beam, step: int, action: int) -> Beam | None:
        rows = self._expander.expand(beam, slice(0, 1), step, math.inf)[0]
        index = where(rows.choice == self._choice(action))
        return self._expander.grouping.after(beam, rows[index])[0] if len(index) else None

    def _place(self, step: int, parent: int, action: int) -> int | None:
        trace, layer = self._trace, (step, slice(self._trace.widths[step]))
        places = np.flatnonzero((trace.parents[layer] == parent) & (trace.choices[layer] == self._choice(action)))
        return int(places[0]) if len(places) else None

    def _scores(self, step: int) -> Array:
        return self._trace.scores[step, : self._trace.widths[step]]

    def _rescored(self, beam: Beam, step: int, place: int) -> Beam:
        """A state may have inherited a better score than its own, which its children build on."""
        rows = beam.rows
        base = rows.base + (float(self._scores(step)[place]) - rows.rank)
        return attrs.evolve(beam, rows=attrs.evolve(rows, base=base))

    def _margin(self, beam: Beam, step: int) -> float:
        """Below zero if its score alone would have kept the state."""
        score, last = float(beam.rows.rank), float(self._scores(step).max())
        return 0.0 if math.isclose(score, last, rel_tol=1e-9, abs_tol=1e-9) else score - last

    def _dominators(self, ours: Beam, actions: Array) -> Iterator[_Rival]:
        """Those in the beam first. One that was cut itself only matters if the score does not explain the loss."""
        step, rule = len(actions) - 1, self._model.rule
        if rule is None:
            return
        places, kept = self._same_set(actions)
        rivals: list[tuple[int | None, Array]] = [
            (int(place), theirs)
            for place, theirs in zip(places, kept, strict=True)
            if not rule.same_node or node_of(theirs[-1]) == node_of(actions[-1])
        ]
        if self._margin(ours, step) <= 0:
            # Rivals at other nodes only meet once the beam is chosen, so one that was cut stood at this node.
            rivals += [
                (None, np.append(prefix, action_to(node_of(actions[-1]), way)).astype(self._model.moves.action_type))
                for prefix in self._same_set(actions[:-1])[1]
                for way in self._model.ways
            ]
        rivals = [rival for rival in rivals if not np.array_equal(rival[1], actions)]
        if not rivals:
            return
        _, values = self._walk(np.array([theirs for _, theirs in rivals]))
        for place, theirs in itertools.compress(rivals, dominates(rule, values, ours.rows.values)):
            beam: Beam | None = self._expander.begin()
            for index, action in enumerate(theirs):
                beam = beam and self._child(beam, index, int(action))
            if beam:
                yield _Rival(theirs, beam, place)

    def _walk(self, actions: Array) -> tuple[Tensor, Values]:
        """Whether the hooks allow each row of (rows, steps) actions, and the values that it leads to."""
        model, steps = self._model, torch.tensor(actions.T, dtype=torch.int64)
        return model.walk(model.start(len(actions)), *model.origin(len(actions)), steps)[:2]

    def _same_set(self, actions: Array) -> tuple[Array, Array]:
        """The places of the states that have visited the same nodes as ``actions``, and (states, steps) actions."""
        inside = np.zeros(self._moves.size, bool)
        inside[node_of(actions)] = True
        places = ancestors = np.arange(self._trace.widths[len(actions) - 1] if len(actions) else 1)
        for step in reversed(range(len(actions))):
            within = inside[node_of(self._actions(self._trace.choices[step, ancestors]))]
            places, ancestors = places[within], self._trace.parents[step, ancestors[within]]
        return places, np.array([self._actions(self._trace.backtrack(place, len(actions))) for place in places])

    def _refusal(self, beam: Beam, actions: Array) -> Explanation:
        """The last of ``actions`` was never offered to the beam."""
        before, (allowed, _) = path_of(actions[:-1], self._moves), self._walk(actions[None])
        move, closing = spell_move(before[-1], int(actions[-1]), self._moves), actions[-1] == CLOSING
        if allowed:
            message = f"the graph lacks {move}; lower threshold, raise knn or choose dense"
        else:
            message = f"feasible_actions forbids {move} at {spell_values(beam.rows.values)}, which check allows"
        path = path_of(actions[:-1] if closing else actions, self._moves, closed=closing)
        return Explanation(reason="no_edge" if allowed else "forbidden", message=message, step=len(actions), path=path)

    def _outranked(self, beam: Beam, actions: Array) -> Explanation:
        step, path = len(actions) - 1, path_of(actions, self._moves)
        margin, scores = self._margin(beam, step), self._scores(step)
        shortfall = f"misses the beam by {margin:.4g}" if margin else "loses a tie for the last place"
        message = (
            f"{spell_path(path)} ({spell_values(beam.rows.values)}) scores {float(beam.rows.rank):.6g} and "
            f"{shortfall}; the beam's scores run from {scores.min():.6g} to {scores.max():.6g}"
        )
        return Explanation(reason="outranked", message=message, step=step + 1, path=path, margin=margin)

    def _dominated(self, beam: Beam, actions: Array, rival: _Rival, worse: float | None) -> Explanation:
        """``worse`` is the solution's cost after the rival, if that is higher than its own."""
        path, other = path_of(actions, self._moves), path_of(rival.actions, self._moves)
        message = (
            f"{spell_path(path)} ({spell_values(beam.rows.values)}) is dominated by "
            f"{spell_path(other)} ({spell_values(rival.beam.rows.values)})"
        )
        if worse is None:
            message += ", which is then dropped itself"
        else:
            message += f"; the rest of the solution {spell_ending(worse)} after that rival, so the rule is unsound"
        return Explanation(reason="dominated", message=message, step=len(actions), path=path, rival=other)


class _Rival(NamedTuple):
    actions: Array
    beam: Beam
    place: int | None
    """In its layer of the trace, unless it was cut."""
