"""A problem that is a list of rules."""

import abc
import functools
import math
from collections.abc import Iterable, Mapping, Sequence

import attrs
import torch
from torch import Tensor

from dpframe.errors import PluginError, blaming
from dpframe.model.data.arrays import as_array, is_symmetric
from dpframe.model.dominance import Pareto
from dpframe.model.inheritance import holds
from dpframe.model.moves import Moves
from dpframe.model.problem import Problem
from dpframe.model.relaxed import Relaxed, together
from dpframe.model.result import Route, Routes
from dpframe.model.rules.driven import Driven
from dpframe.model.rules.rule import Rule
from dpframe.model.rules.rulebook import Rulebook
from dpframe.model.state import Move, State, Step
from dpframe.model.timing.clock import Clock, Hook, Use, clock_of, is_running, uses_of
from dpframe.model.timing.probe import probe, sample
from dpframe.model.timing.replay import Forms, Values, initial_state
from dpframe.model.timing.timekeeper import Known, Timekeeper
from dpframe.model.timing.vetting import settled
from dpframe.runtime.torch_state import torch_threads


@attrs.frozen(eq=False, repr=False, slots=False)
class Composite(Problem):
    """Its hooks and its check are those of ``rules()`` together: costs add up, and a move must suit them all."""

    @abc.abstractmethod
    def rules(self) -> Sequence[Rule]:
        """Asked once. Leave out the rules that this instance does not need, and they cost nothing."""

    def __getstate__(self) -> dict[str, object]:
        """A copy asks for its rules again, since they are known by their identity."""
        return {name: value for name, value in vars(self).items() if name not in ("_book", "clock_uses")}

    @functools.cached_property
    def _moves(self) -> Moves:
        return Moves(self.size, self.move_kinds())

    @functools.cached_property
    def _book(self) -> Rulebook:
        rules = self.rules()
        if not isinstance(rules, Sequence) or not all(isinstance(rule, Rule) for rule in rules):
            raise PluginError(f"plugin {self.name}, rules: expected a list of dpframe.Rule, got {rules!r:.200}")
        book, uses = Rulebook(rules, self._moves, self.distance), uses_of(rules)
        if not uses or (clock := clock_of(rules)) is None:
            return book
        self._probe(uses, book, book.feasible_actions, book.variables, book.initial_solution())
        return Rulebook(clock.arranged(rules, uses), self._moves, self.distance, uses)

    @property
    def working_rules(self) -> Sequence[Rule]:
        """``rules()`` as the clock has arranged them, so that it counts what they do to time."""
        return self._book.rules

    @functools.cached_property
    def clock_uses(self) -> Sequence[Use]:
        """What the rules that the clock does not know do with it, and a ``feasible_actions`` around them."""
        book, own = self._book, [Use(None)]
        if type(self).feasible_actions is Composite.feasible_actions or not is_running(clock_of(book.rules)):
            return book.uses
        self._probe(own, book, self.feasible_actions, self.state_variables(), self.initial_solution())
        return [*book.uses, *own]

    def _probe(self, uses: Sequence[Use], book: Rulebook, hook: Hook, forms: Forms, initial: Values) -> None:
        with torch_threads(1), blaming(f"plugin {self.name}, feasible_actions"):
            node, move = sample(self._moves, self.distance.device)
            probe(uses, book.rules, hook, initial_state(self.distance, forms, initial, node), move)

    @property
    def _added_variables(self) -> list[str]:
        """Those that a subclass declares without a rule. As in a rule, they start at 0 and must be equal."""
        return [name for name in self.state_variables() if name not in Composite.state_variables(self)]

    def state_variables(self) -> dict[str, torch.dtype | tuple[torch.dtype, int]]:
        return dict(self._book.variables)

    def initial_solution(self) -> dict[str, float | Sequence[float] | Tensor]:
        return {**dict.fromkeys(self._added_variables, 0), **self._book.initial_solution()}

    def feasible_actions(self, state: State, move: Move) -> Step:
        return self._book.feasible_actions(state, move)

    def relaxed_form(self) -> Relaxed | None:
        """Those of the rules together, unless one that gives none has a cost. A limit is left out if another rule
        changes its variable."""
        # Hooks do not branch on rows, so any one move shows which rules charge, and what each changes.
        zero = self.distance.new_zeros(1, dtype=torch.int64)
        kind = zero + (self._moves.beginning or [0])[0]
        state = initial_state(self.distance, self.state_variables(), self.initial_solution(), zero)
        account, parts = self._book.account(state, Move(zero + int(self._moves.stops[0]), kind > 0, kind)), []
        meddled = {name for rule, name in account.changes if name not in rule.state_variables()}
        for rule in self.working_rules:
            part = rule.relaxed_form() if holds(rule, "relaxed_form") else None
            if part is None and any(rule is each for each in account.charging):
                return None
            if not isinstance(part, Relaxed | None):
                raise PluginError(f"rule {type(rule).__name__}: expected a dpframe.Relaxed or None, got {part!r:.80}")
            if part is not None:
                parts.append(Relaxed(part.costs) if meddled.intersection(rule.state_variables()) else part)
        return together(parts)

    def dominance_rule(self) -> Pareto:
        parts = [Pareto(equal=[*self._book.own_variables, *self._added_variables])]
        for rule in self.working_rules:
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

    @functools.cached_property
    def _known(self) -> Known:
        return Known(self.size)

    def _timekeeper(self) -> Timekeeper:
        return Timekeeper(self, self._book.rules, self._book.measures, self.clock_uses, self._known, settled)

    def driven(self, routes: Iterable[Sequence[int]]) -> list[Driven]:
        """Complete routes as the rules' checks get them."""
        return self._timekeeper().driven([self._as_route(route) for route in routes])

    def expect_routes(self, routes: Iterable[Sequence[int]]) -> None:
        """Have many routes checked faster, whichever solutions they are in."""
        self._timekeeper().expect([self._as_route(route) for route in routes])

    def timed(self, routes: Iterable[Sequence[int]]) -> list[Driven]:
        """Valid routes with the timetables that every rule accepts, or else ``untimed``."""
        return settled(self._timekeeper(), self.driven(routes))

    def check(self, routes: Routes) -> float:
        driven = self.driven(routes)
        return math.fsum(rule.check(driven) or 0 for rule in self.working_rules)

    def precheck(self) -> None:
        hastened = any(use.hastens for use in self.clock_uses)
        for rule in self.working_rules:
            if holds(rule, "precheck") and not (hastened and isinstance(rule, Clock)):
                rule.precheck()

    def details(self, route: Sequence[int]) -> Mapping[str, list[float]]:
        timed = route if isinstance(route, Driven) and route.untimed is not None else self.timed([route])[0]
        rules = [rule for rule in self.working_rules if not (timed.untimed and isinstance(rule, Clock))]
        columns = {name: column for rule in rules for name, column in rule.details(timed).items()}
        return self._timekeeper().delay_columns(timed, columns)

    @property
    def simplification(self) -> str | None:
        return next(filter(None, (rule.simplification for rule in self.working_rules)), None)

    @functools.cached_property
    def symmetric(self) -> bool:
        return all(rule.symmetric for rule in self.working_rules) and is_symmetric(as_array(self.distance))
