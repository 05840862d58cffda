"""The hooks of a list of rules together."""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor

from dpframe.errors import PluginError
from dpframe.model.data.arrays import as_array
from dpframe.model.moves import Moves
from dpframe.model.rules.legs import VEHICLE_TYPE, Account, Legs, Turn
from dpframe.model.rules.rule import Measure, RouteRule, Rule
from dpframe.model.state import Move, State, Step, with_values
from dpframe.model.timing.clock import Use, clock_of, is_running


def measure_of(table: Tensor) -> Measure:
    """That which an (n, n) table has for each arc."""
    return Measure(
        lambda _, leg: table[leg.origin, leg.to].double(),
        lambda route: as_array(table)[route[:-1], route[1:]].astype(float).tolist(),
    )


class Rulebook:
    def __init__(self, rules: Sequence[Rule], moves: Moves, distance: Tensor, uses: Sequence[Use] = ()) -> None:
        self.rules, self.uses = tuple(rules), uses
        self.measures = dict.fromkeys(["length", "duration"], measure_of(distance))
        for rule in rules:
            self.measures |= rule.leg_measures()
        followers = [rule for rule in rules if isinstance(rule, RouteRule)]
        self._legs = Legs(moves, followers, self.measures, distance.device) if followers else None
        self.own_variables = [VEHICLE_TYPE] if followers and moves.has_fleet else []
        self.variables: dict[str, torch.dtype | tuple[torch.dtype, int]] = {}
        self.variables |= dict.fromkeys(self.own_variables, torch.int64)
        notes = {name for rule in rules if rule.known_to_clock for name in rule.notes}
        for rule in rules:
            for name, form in rule.state_variables().items():
                if name in self.variables or name in notes:
                    raise PluginError(f"rule {type(rule).__name__}: the variable {name} is taken")
                self.variables[name] = form
        self._adding = {id(use.rule) for use in uses if "feasible_actions" in use.delays and not use.varies}
        self._timeless = {id(use.rule) for use in uses if not use.delays} if is_running(clock_of(rules)) else set()

    def initial_solution(self) -> Mapping[str, float | Sequence[float] | Tensor]:
        values = {name: value for rule in self.rules for name, value in rule.initial_solution().items()}
        return {**dict.fromkeys(self.own_variables, 0), **values}

    def feasible_actions(self, state: State, move: Move) -> Step:
        return self.account(state, move).step()

    def account(self, state: State, move: Move) -> Account:
        account = Account(state, self.variables)
        if self._legs is not None:
            self._legs.follow(account, state, move)
        for rule in self.rules:
            # A delay adds to what the move has made of the time, which it would otherwise undo.
            seen = with_values(state, time=account.values["time"]) if id(rule) in self._adding else state
            account.enter(Turn(rule, "feasible_actions", seen, move, account.values))
        if self._timeless:
            for rule, name in account.changes:
                if name == "time" and id(rule) in self._timeless:
                    cause = "it sets time on some moves only; choose between rows with torch.where"
                    raise PluginError(f"rule {type(rule).__name__}: {cause}")
        return account
