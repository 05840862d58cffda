"""A problem that is a list of rules."""

from __future__ import annotations

import abc
import functools
import math
from collections.abc import Mapping, Sequence

import attrs
import torch
from torch import Tensor

from dpframe.errors import PluginError
from dpframe.model.arrays import as_array, is_symmetric
from dpframe.model.dominance import Pareto
from dpframe.model.inheritance import holds
from dpframe.model.legs import VEHICLE_TYPE, Account, Legs
from dpframe.model.moves import Moves
from dpframe.model.problem import Problem
from dpframe.model.relaxed import Relaxed, together
from dpframe.model.result import Route, Routes
from dpframe.model.rules import RouteRule, Rule
from dpframe.model.state import Move, State, Step
from dpframe.model.visited import VisitedTable


@attrs.frozen(eq=False, repr=False, slots=False)
class Composite(Problem):
    """Its hooks and its check are those of ``rules()`` together: costs add up, and a move must suit them all."""

    @abc.abstractmethod
    def rules(self) -> Sequence[Rule]:
        """Asked once. Leave out the rules that this instance does not need, and they cost nothing."""

    @functools.cached_property
    def _rules(self) -> tuple[Rule, ...]:
        rules = self.rules()
        if not isinstance(rules, Sequence) or not all(isinstance(rule, Rule) for rule in rules):
            raise PluginError(f"plugin {self.name}, rules: expected a list of dpframe.Rule, got {rules!r:.200}")
        return tuple(rules)

    @functools.cached_property
    def _moves(self) -> Moves:
        return Moves(self.size, self.move_kinds())

    @functools.cached_property
    def _legs(self) -> Legs | None:
        rules = [rule for rule in self._rules if isinstance(rule, RouteRule)]
        return Legs(self._moves, rules, self.distance.device) if rules else None

    @functools.cached_property
    def _variables(self) -> dict[str, torch.dtype | tuple[torch.dtype, int]]:
        variables: dict[str, torch.dtype | tuple[torch.dtype, int]] = dict.fromkeys(self._own_variables, torch.int64)
        for rule in self._rules:
            for name, form in rule.state_variables().items():
                if name in variables:
                    raise PluginError(f"plugin {self.name}, rule {type(rule).__name__}: the variable {name} is taken")
                variables[name] = form
        return variables

    @property
    def _own_variables(self) -> list[str]:
        return [VEHICLE_TYPE] * (self._legs is not None and len(self._moves.types) > 1)

    @property
    def _added_variables(self) -> list[str]:
        """Those that a subclass declares without a rule. As in a rule, they start at 0 and must be equal."""
        return [name for name in self.state_variables() if name not in Composite.state_variables(self)]

    def state_variables(self) -> dict[str, torch.dtype | tuple[torch.dtype, int]]:
        return dict(self._variables)

    def initial_solution(self) -> dict[str, float | Sequence[float] | Tensor]:
        values = {name: value for rule in self._rules for name, value in rule.initial_solution().items()}
        return {**dict.fromkeys([*self._own_variables, *self._added_variables], 0), **values}

    def feasible_actions(self, state: State, move: Move) -> Step:
        return self._account(state, move).step()

    def _account(self, state: State, move: Move) -> Account:
        account = Account(state, list(self._variables))
        if self._legs is not None:
            self._legs.follow(account, state, move)
        for rule in self._rules:
            account.enter(rule, rule.feasible_actions(state, move), account.values)
        return account

    def relaxed_form(self) -> Relaxed | None:
        """Those of the rules together, unless one that gives none has a cost. A limit is left out if another rule
        changes its variable."""
        account, parts = self._first_move(), []
        meddled = {name for rule, name in account.changes if name not in rule.state_variables()}
        for rule in self._rules:
            part = rule.relaxed_form() if holds(rule, "relaxed_form") else None
            if part is None and any(rule is each for each in account.charging):
                return None
            if not isinstance(part, Relaxed | None):
                raise PluginError(f"rule {type(rule).__name__}: expected a dpframe.Relaxed or None, got {part!r:.80}")
            if part is not None:
                parts.append(Relaxed(part.costs) if meddled.intersection(rule.state_variables()) else part)
        return together(parts)

    def _first_move(self) -> Account:
        """Hooks do not branch on rows, so any one move shows which rules charge, and what each changes."""
        node, values = self.distance.new_zeros(1, dtype=torch.int64), {}
        initial = self.initial_solution()
        for name, form in self.state_variables().items():
            dtype, *length = form if isinstance(form, tuple | list) else [form]
            values[name] = torch.as_tensor(initial[name], dtype=dtype, device=node.device).expand(1, *length)
        visited = VisitedTable(torch.arange(self.size, device=node.device)[None] == 0, node)
        kind = node + (self._moves.beginning or [0])[0]
        move = Move(node + int(self._moves.stops[0]), kind > 0, kind)
        return self._account(State(node, visited, {"cost": node.to(self.distance.dtype), **values}), move)

    def dominance_rule(self) -> Pareto:
        parts = [Pareto(equal=[*self._own_variables, *self._added_variables])]
        for rule in self._rules:
            parts.append(rule.dominance_rule())
            if not isinstance(parts[-1], Pareto):
                raise PluginError(f"rule {type(rule).__name__}: expected a dpframe.Pareto, got {parts[-1]!r:.80}")
        equal, lower, higher = (
            dict.fromkeys(name for part in parts for name in getattr(part, side))
            for side in ("equal", "lower", "higher")
        )
        return Pareto(
            lower=[name for name in lower if name not in equal or name == "cost"],
            higher=[name for name in higher if name not in equal],
            equal=equal,
            same_node=any(part.same_node for part in parts[1:] or parts),
        )

    def _as_route(self, route: Sequence[int]) -> Route:
        complete = self._moves.complete(route, 1)
        if isinstance(complete, Route):
            return complete
        return Route(complete, [int(self.via_depot)] + [0] * (len(complete) - 3), complete[1:-1])

    def check(self, routes: Routes) -> float:
        complete = [self._as_route(route) for route in routes]
        return math.fsum(rule.check(complete) or 0 for rule in self._rules)

    def precheck(self) -> None:
        for rule in self._rules:
            if holds(rule, "precheck"):
                rule.precheck()

    def details(self, route: Sequence[int]) -> Mapping[str, list[float]]:
        complete = self._as_route(route)
        return {name: column for rule in self._rules for name, column in rule.details(complete).items()}

    @functools.cached_property
    def symmetric(self) -> bool:
        return all(rule.symmetric for rule in self._rules) and is_symmetric(as_array(self.distance))
