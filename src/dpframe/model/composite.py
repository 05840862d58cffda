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
from dpframe.model.legs import VEHICLE_TYPE, Account, Legs
from dpframe.model.moves import Moves
from dpframe.model.problem import Problem
from dpframe.model.result import Route, Routes
from dpframe.model.rules import RouteRule, Rule
from dpframe.model.state import Move, State, Step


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

    def state_variables(self) -> dict[str, torch.dtype | tuple[torch.dtype, int]]:
        return dict(self._variables)

    def initial_solution(self) -> dict[str, float | Sequence[float] | Tensor]:
        values = {name: value for rule in self._rules for name, value in rule.initial_solution().items()}
        return {**dict.fromkeys(self._own_variables, 0), **values}

    def feasible_actions(self, state: State, move: Move) -> Step:
        account = Account(state, list(self._variables))
        if self._legs is not None:
            self._legs.follow(account, state, move)
        for rule in self._rules:
            account.enter(rule, rule.feasible_actions(state, move), account.values)
        return account.step()

    def dominance_rule(self) -> Pareto:
        parts = [Pareto(equal=self._own_variables)]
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
            rule.precheck()

    def details(self, route: Sequence[int]) -> Mapping[str, list[float]]:
        complete = self._as_route(route)
        return {name: column for rule in self._rules for name, column in rule.details(complete).items()}

    @functools.cached_property
    def symmetric(self) -> bool:
        return all(rule.symmetric for rule in self._rules) and is_symmetric(as_array(self.distance))
