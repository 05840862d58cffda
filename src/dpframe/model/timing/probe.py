"""Finds out what rules do with the clock. Hooks do not branch on rows, so any move shows what they read and change.
Which way they change it is seen from a sample of moves."""

import collections
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe.errors import PluginError
from dpframe.model.moves import Moves
from dpframe.model.rules.legs import Turn, Watched
from dpframe.model.rules.rule import Leg, RouteRule, Rule
from dpframe.model.state import Move, State, Step, variables_of, with_values
from dpframe.model.timing.clock import MOMENTS, READINGS, Clock, Hook, Use
from dpframe.model.timing.trends import HAIR, UNKNOWN, Trend, Trends

ROWS, CELLS = 2048, 4_000_000
"""Of the sample. A query of the visited set may take a cell for each row and node."""


def sample(moves: Moves, device: torch.device) -> tuple[Tensor, Move]:
    """The nodes that some moves leave, and those moves."""
    rng, rows = np.random.default_rng(0), min(ROWS, CELLS // moves.size)
    node, to = rng.choice([0, *moves.stops], (2, rows))
    kind = np.where(rng.random(rows) < 0.5, 0, rng.integers(len(moves.kinds), size=rows))
    kind = np.where(node == 0, rng.choice(moves.beginning or [0], rows), kind) * (to != 0)
    node, *fields = (torch.tensor(each, device=device) for each in (node, to, np.isin(kind, moves.beginning), kind))
    return node, Move(*fields)


class _RecordingDict(collections.UserDict[str, Any]):
    """Notes the keys that are read."""

    def __init__(self, values: Mapping[str, Any], read: set[str]) -> None:
        self.data, self._read = dict(values), read

    def __getitem__(self, key: str) -> Any:
        self._read.add(key)
        return self.data[key]


class _RecordingState(State):
    """Notes the names that are read."""

    def __init__(self, state: State, values: Mapping[str, Tensor], names: set[str]) -> None:
        super().__init__(state.node, state.visited, {**variables_of(state), **values})
        self._names = names

    def __getattribute__(self, name: str) -> Any:
        if not name.startswith("_"):
            self._names.add(name)
        return super().__getattribute__(name)


class _Probe:
    def __init__(self, uses: Sequence[Use]) -> None:
        self._uses, self._trends = {id(use.rule): use for use in uses}, Trends()
        self._values: Mapping[str, Tensor] = {}
        self._own = {name for use in uses for name in use.variables}

    def run(self, hook: Hook, state: State, move: Move, timed: set[str]) -> set[str]:
        """``timed`` are the variables known to depend on the clock. Returns those that do after the move."""
        trends, values = self._trends, variables_of(state)
        state = with_values(state, **{name: trends.mark(values[name], UNKNOWN) for name in timed & values.keys()})
        with trends:
            step = hook(Watched(state, self._take), move)
        if (use := self._uses.get(id(None))) and self._values:
            own = {name: value for name, value in step.variables.items() if value is not self._values.get(name)}
            self._judge(use, "feasible_actions", Step(cost=step.cost, feasible=step.feasible, **own))
        return timed | {name for name, value in step.variables.items() if trends.moves(value)}

    def _take(self, turn: Turn) -> Step:
        self._values = turn.values
        if (use := self._uses.get(id(turn.rule))) is None:
            # Only a problem that wraps its rules may look for what those known to the clock have changed.
            return verdict_free(turn, turn.step().variables) if id(None) in self._uses else Step()
        readings, subject = self._readings(turn.state), turn.subject
        use.turns.append(turn := turn._replace(state=with_values(turn.state, **readings)))
        if isinstance(subject, Leg):
            earlier = {name: self._trends.mark(readings[name], UNKNOWN) for name in readings.keys() & {"time"}}
            before = _RecordingState(subject.before, earlier, use.names)
            subject = attrs.evolve(subject, before=before, measures=_RecordingDict(subject.measures, use.measures))
        step = turn._replace(state=_RecordingState(turn.state, {}, use.names), subject=subject).step()
        if "time" not in readings:
            return verdict_free(turn, step.variables)
        use.looks = not use.names.isdisjoint(readings)
        self._judge(use, turn.hook, step)
        if "time" in step.variables and turn.hook != "start_route":
            sooner = step.variables["time"] < readings["time"] - HAIR
            use.hastens |= bool((sooner if turn.where is None else sooner & turn.where).any())
        if self._trends.moves(step.feasible) and turn.hook == "drive":
            use.weighs |= self._accepts_later(turn, self._trends.of(step.feasible).until)
        return verdict_free(turn, {name: value for name, value in step.variables.items() if name != "time"})

    def _readings(self, state: State) -> dict[str, Tensor]:
        """Also those that this day lacks, since a clock may be added for the rule that asks for them."""
        known, zero = variables_of(state), torch.zeros_like(state.node, dtype=torch.float64)
        trends = {name: Trend(1) if name in MOMENTS else UNKNOWN for name in READINGS if name not in self._own}
        return {name: self._trends.mark(zero + known.get(name, 0), trend) for name, trend in trends.items()}

    def _judge(self, use: Use, hook: str, step: Step) -> None:
        trends, others = self._trends, dict(step.variables)
        if (time := others.pop("time", None)) is not None:
            use.delays.add(hook)
            use.varies |= hook != "start_route" and not trends.of(time).is_straight(1)
        use.reads |= trends.moves(step.cost, step.feasible, *others.values())
        use.opaque |= trends.moves(*others.values()) or any(trends.of(x) is UNKNOWN for x in (step.cost, step.feasible))
        use.weighs |= trends.moves(step.cost) and hook == "drive"
        if "start" in others and use.rule and "start" in use.rule.notes:
            cause = "only the clock sets start; to delay it, add to time before the other rules"
            raise PluginError(f"rule {type(use.rule).__name__}: {cause}")

    @staticmethod
    def _accepts_later(turn: Turn, until: Tensor | float) -> bool:
        """Whether the rule accepts any time that lies beyond the first change of its verdict."""
        known, node = variables_of(turn.state), turn.state.node
        wait = torch.logspace(0, 12, len(node), dtype=torch.float64, device=node.device)
        later = with_values(turn.state, **{name: known[name] + wait for name in MOMENTS})
        return bool((turn._replace(state=later).step().feasible & (wait > until + 1)).any())


def verdict_free(turn: Turn, variables: Mapping[str, Any]) -> Step:
    """With these, the cost and the verdict of a whole move are those that a problem adds to its rules'."""
    return Step(feasible=torch.ones_like(turn.state.node, dtype=torch.bool), **variables)


def probe(uses: Sequence[Use], rules: Sequence[Rule], hook: Hook, state: State, move: Move) -> None:
    """Fill in ``uses``. A variable may carry the clock to a later move, so the move is repeated until none is new."""
    following = itertools.dropwhile(lambda rule: not isinstance(rule, Clock), rules)
    clocks = [rule for rule in following if rule.known_to_clock and isinstance(rule, Clock | RouteRule)]
    known, timed = set[str](), {"time"}.union(*(rule.state_variables() for rule in clocks))
    while timed != known:
        known, timed = timed, _Probe(uses).run(hook, state, move, timed)
