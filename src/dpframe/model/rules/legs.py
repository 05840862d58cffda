"""Takes a move apart into legs, and has the rules about routes follow them."""

from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from dpframe.errors import PluginError
from dpframe.model.moves import Moves
from dpframe.model.rules.rule import Leg, Measure, RouteRule, Rule
from dpframe.model.state import Move, State, Step, variables_of

VEHICLE_TYPE = "vehicle_type"
"""The variable that a problem with a fleet gets."""


class Turn(NamedTuple):
    """One call of a rule's hook."""

    rule: Rule
    hook: str
    state: State
    subject: Any
    """The leg, the type of vehicle or the move."""
    values: dict[str, Tensor]
    """What the move has made of the variables so far."""
    where: Tensor | None = None
    """The rows that it counts for."""

    def step(self) -> Step:
        hook = getattr(self.rule, self.hook)
        step = Step(**hook(self.subject)) if self.hook == "start_route" else hook(self.state, self.subject)
        if not isinstance(step, Step):
            raise PluginError(f"rule {type(self.rule).__name__}: expected a dpframe.Step, got {step!r:.80}")
        return step


class Watched(State):
    """A state on whose move the ``watcher`` takes each turn in place of the rule."""

    def __init__(self, state: State, watcher: Callable[[Turn], Step]) -> None:
        super().__init__(state.node, state.visited, variables_of(state))
        self._watcher = watcher


class Account:
    """The sum of the steps that rules take on one move."""

    def __init__(self, state: State, names: Iterable[str]) -> None:
        self._state, self._before = state, {name: getattr(state, name) for name in names}
        self._take = state._watcher if isinstance(state, Watched) else Turn.step
        self.values, self.visited = dict(self._before), state.visited
        self._cost: Tensor | None = None
        self._feasible: Tensor | bool = True
        self.charging: list[Rule] = []
        """The rules whose cost might have been negative."""
        self.changes: list[tuple[Rule, str]] = []

    def follow(
        self, rules: Sequence[Rule], hook: str, node: Tensor, subject: Any, values: dict[str, Tensor], where: Any = None
    ) -> None:
        """The rules take their turns, each on what the earlier ones have made of ``values``."""
        for rule in rules:
            state = State(node, self.visited, {"cost": self._state.cost, **values})
            self.enter(Turn(rule, hook, state, subject, values, where))

    def enter(self, turn: Turn) -> None:
        """Add the cost and the verdict of the turn in its rows, and put its variables in its ``values``."""
        step, rule, values, where = self._take(turn), turn.rule, turn.values, turn.where
        name, rows = type(rule).__name__, self._state.node
        if isinstance(step.cost, Tensor) or step.cost:
            cost = step.cost
            if isinstance(cost, Tensor) or cost < 0:
                self.charging.append(rule)
            if not isinstance(cost, Tensor):
                cost = torch.full_like(rows, cost, dtype=torch.float64 if isinstance(cost, float) else torch.int64)
            cost = cost.double() if cost.dtype == torch.float32 else cost
            cost = cost if where is None else torch.where(where, cost, False)  # Unlike 0, it compiles away.
            self._cost = cost if self._cost is None else self._cost + cost
        if step.feasible is not True:
            if isinstance(step.feasible, Tensor) and step.feasible.dtype != torch.bool:
                raise PluginError(f"rule {name}: expected feasible to be torch.bool, got {step.feasible.dtype}")
            feasible = step.feasible if where is None else ~where | step.feasible
            self._feasible = feasible if self._feasible is True else self._feasible & feasible
        for variable, value in step.variables.items():
            if variable in rule.notes:
                values[variable] = value
            elif variable in self._before:
                self.changes.append((rule, variable))
                values[variable] = _like(self._before[variable], value, f"rule {name}: expected {variable}")
            else:
                declared = ", ".join(self._before) or "none"
                raise PluginError(f"rule {name}: expected only the declared variables ({declared}), got {variable!r}")

    def adopt(self, values: Mapping[str, Tensor], where: Tensor) -> None:
        for name, old in self.values.items():
            if values[name] is not old:
                self.values[name] = torch.where(where if old.dim() == 1 else where[:, None], values[name], old)

    def step(self) -> Step:
        changed = {name: value for name, value in self.values.items() if value is not self._before[name]}
        cost = torch.zeros_like(self._state.node) if self._cost is None else self._cost
        return Step(cost=cost, feasible=self._feasible, **changed)


def _like(old: Tensor, value: Any, expected: str) -> Tensor:
    """A variable's new value for each row, from that or from one value for all."""
    if not isinstance(value, Tensor) or value.dim() < old.dim():
        if not old.is_floating_point() and not isinstance(value, Tensor) and (np.asarray(value, float) % 1).any():
            raise PluginError(f"{expected} to fit {old.dtype}, got {value!r:.80}")
        return torch.zeros_like(old) + torch.as_tensor(value, dtype=old.dtype, device=old.device)
    if value.dtype != old.dtype or value.shape != old.shape:
        got = f"{value.dtype} of shape {tuple(value.shape)}"
        raise PluginError(f"{expected} to be {old.dtype} of shape {tuple(old.shape)}, got {got}")
    return value


class Legs:
    """A move may end the route under way, begin another, and call at a place, before it drives to its stop."""

    def __init__(
        self, moves: Moves, rules: Sequence[RouteRule], measures: Mapping[str, Measure], device: torch.device
    ) -> None:
        kinds, self._rules, self._measures, self._routes = moves.kinds, rules, measures, bool(moves.beginning)
        ends = [kinds[kind].end for kind in moves.types] or [0]
        calls = [kind.start is not None and not kind.begins_route for kind in kinds]
        self._has_fleet, self._any_calls = moves.has_fleet, any(calls)
        self._is_open = None in ends and not moves.has_fleet

        def table(values: Sequence[int]) -> Tensor | None:
            return torch.tensor(values, device=device) if any(values) or moves.has_fleet else None

        self._start, self._calls = table([kind.start or 0 for kind in kinds]), table(calls)
        self._type, self._end = table(moves.type_of), table([end or 0 for end in ends])
        self._returns = table([end is not None for end in ends])

    def follow(self, account: Account, state: State, move: Move) -> None:
        serves, never = move.to != 0, torch.zeros_like(move.via_depot)
        begins = move.via_depot if self._routes else (state.node == 0) & serves
        vehicle_type = account.values[VEHICLE_TYPE] if self._has_fleet else torch.zeros_like(move.to)
        self._end_route(account, state.node, vehicle_type, (move.via_depot | ~serves) & (state.node != 0))

        if self._has_fleet:
            vehicle_type = torch.where(begins, _at(self._type, move.kind), vehicle_type)
            account.values[VEHICLE_TYPE] = vehicle_type
        place = _at(self._start, move.kind)
        calls = _at(self._calls, move.kind) & ~move.via_depot if self._any_calls else never
        away = move.via_depot | calls if self._any_calls else move.via_depot
        same: dict[str, Any] = {"vehicle_type": vehicle_type, "kind": move.kind}
        # The first move of a single tour may call at a place, but not that of a problem with routes.
        first = begins & ~calls if self._any_calls and not self._routes else begins
        onward = {"origin": torch.where(away, place, state.node), "to": move.to, "begins": first, "serves": True}
        self._on_leg(account, "start_route", begins, **onward, **same)
        if self._any_calls:
            self._on_leg(account, "drive", calls, origin=state.node, to=place, begins=begins, calls=True, **same)
        self._on_leg(account, "drive", serves, **onward, **same)

    def _end_route(self, account: Account, node: Tensor, vehicle_type: Tensor, where: Tensor) -> None:
        if not self._is_open:
            same = {"vehicle_type": vehicle_type, "kind": torch.zeros_like(node), "begins": torch.zeros_like(where)}
            to = _at(self._end, vehicle_type)
            returns = where & _at(self._returns, vehicle_type) if self._has_fleet else where
            self._on_leg(account, "drive", returns, origin=node, to=to, ends=True, **same)
        values = dict(account.values)
        account.follow(self._rules, "end_route", node, vehicle_type, values, where)
        account.adopt(values, where)

    def _on_leg(self, account: Account, hook: str, where: Tensor, **fields: Any) -> None:
        values = dict(account.values)
        before = State(fields["origin"], account.visited, ChainMap(account.values, values))
        leg = Leg(before=before, measures=self._measures, **fields)
        account.follow(self._rules, hook, leg.origin, leg, values, where)
        account.adopt(values, where)


def _at(table: Tensor | None, index: Tensor) -> Tensor:
    """None stands for a table of zeros."""
    return torch.zeros_like(index) if table is None else table[index]
