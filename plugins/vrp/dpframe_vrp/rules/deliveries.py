"""Lets a rule read ``leg.load`` on a day with deliveries from the depot.

The hooks see the load as if the trip had no further stops, so each new delivery raises it on every earlier leg. If the
rule is linear in the load, that can be made up for. For each unit, it takes what one more of it would have added to the
rule's cost and to each of its variables, and the *room* for more under the limits of the legs so far.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import torch
from torch import Tensor

from dpframe import InputError, Leg, Pareto, Relaxed, RouteRule, State, Step
from dpframe.timing import UNKNOWN, Aide, Measure, Trend, Trends, Use, with_values
from dpframe_vrp.day import Day, loosened

ADVICE = (
    "What a trip delivers from the depot is not known until it ends, so a hook may only add multiples of the load to "
    "its cost and its own variables, and set upper limits on those. Otherwise use leg.delivery, the goods for leg.to, "
    "and leg.collected, the pickups so far: for the time to unload, Step(time=state.time + rate * leg.delivery)"
)


class Deliveries(Aide):
    """It takes its turn just before the rule."""

    def __init__(self, day: Day, use: Use, uses: Sequence[Use]) -> None:
        assert isinstance(use.rule, RouteRule)
        self._rule, self._forms, self._number = use.rule, use.variables, uses.index(use) + 1
        self._amounts = {unit: day.table(row.astype(float)) for unit, row in enumerate(day.cargo[0].T) if row.any()}
        self._laden = sorted({name for unit in self._amounts for name in self._inspect(use, unit)})
        """The variables that depend on the load."""
        if shared := {name for other in uses if other is not use for name in other.names}.intersection(self._laden):
            self._refuse(f"another rule reads {min(shared)}, which depends on it")

    def _refuse(self, fault: str) -> None:
        raise InputError(f"rule {type(self._rule).__name__} reads leg.load, and {fault}. {ADVICE}")

    def _name(self, name: str, unit: int) -> str:
        return f"{name}_of_unit_{unit + 1}_rule_{self._number}"

    def _names(self, *names: str) -> list[str]:
        return [self._name(name, unit) for name in names for unit in self._amounts]

    def _inspect(self, use: Use, unit: int) -> Iterable[str]:
        """The variables that the rule makes of the load in its sample turns: as they are, and with more on board. A
        variable carries the load to the next leg, so the turns are repeated for each."""
        slopes, turns = dict[str, Any](), [t for t in use.turns if isinstance(t.subject, Leg) and t.subject.serves]
        for _, scale, turn in itertools.product(range(len(self._forms) + 1), (0, 1), turns):
            node, known = turn.state.node, slopes if turn.hook == "drive" else {}
            more = scale * torch.logspace(-2, 9, len(node), dtype=torch.float64, device=node.device)
            step, trends = self._follow(turn.hook, turn.state, turn.subject, unit, known, more)
            moving = {name: value for name, value in step.variables.items() if trends.moves(value)}
            if fault := self._fault(step, trends, moving):
                self._refuse(fault)
            slopes |= {name: trends.of(value).slope for name, value in moving.items()}
        return slopes

    def _fault(self, step: Step, trends: Trends, moving: Mapping[str, Tensor]) -> str:
        if others := moving.keys() - self._forms.keys():
            return f"changes {min(others)} by it"
        for name, value in {"its cost": step.cost, **moving}.items():
            if not trends.of(value).is_straight():
                return f"{name} is not linear in it"
        if torch.as_tensor(trends.of(step.cost).slope < 0).any():
            return "its cost falls as the load grows"
        verdict, refused = trends.of(step.feasible), ~torch.as_tensor(step.feasible)
        if verdict is UNKNOWN or (refused & (verdict.until < math.inf)).any():
            return "its verdict is no upper limit on it"
        return ""

    def _follow(
        self, hook: str, state: Any, leg: Leg, unit: int, slopes: Mapping[str, Any], more: Tensor | None = None
    ) -> tuple[Step, Trends]:
        """The rule's turn, with what ``more`` of the unit would change in it."""
        load, trends = leg.load, Trends()
        slope: Any = 1
        if load.ndim > 1:
            slope = torch.stack([torch.zeros_like(load[:, 0]) + float(at == unit) for at in range(load.shape[1])], 1)
        if more is not None:
            load = load + slope * (more[:, None] if load.ndim > 1 else more)
        load = trends.mark(load, Trend(slope))
        leg = attrs.evolve(leg, measures={**leg.measures, "load": Measure(lambda *_: load, lambda _: ())})
        marked = {name: trends.mark(getattr(state, name), Trend(each)) for name, each in slopes.items()}
        with trends:
            if hook == "drive":
                return self._rule.drive(with_values(state, **marked), leg), trends
            return Step(**self._rule.start_route(leg)), trends  # type: ignore[arg-type]

    def state_variables(self) -> dict[str, Any]:
        slopes = {slope: self._forms[name] for name in self._laden for slope in self._names(name)}
        return slopes | dict.fromkeys(self._names("cost", "room"), torch.float64)

    def initial_solution(self) -> dict[str, float]:
        return dict.fromkeys(self.state_variables(), 0.0) | dict.fromkeys(self._names("room"), math.inf)

    def start_route(self, leg: Leg) -> dict[str, Any]:
        values = self.initial_solution()
        for unit in self._amounts:
            values |= self._slopes(*self._follow("start_route", None, leg, unit, {}), unit)
        return values

    def _slopes(self, step: Step, trends: Trends, unit: int) -> dict[str, Any]:
        changed = {name: value for name, value in step.variables.items() if name in self._laden}
        return {
            self._name(name, unit): torch.zeros_like(value) + trends.of(value).slope if trends.moves(value) else 0.0
            for name, value in changed.items()
        }

    def drive(self, state: State, leg: Leg) -> Step:
        if not leg.serves:
            return Step(**self.initial_solution())  # type: ignore[arg-type]
        amounts = {unit: torch.where(leg.begins, 0, row[leg.to]) for unit, row in self._amounts.items()}

        def by_unit(name: str) -> dict[int, Tensor]:
            return {unit: getattr(state, self._name(name, unit)) for unit in amounts}

        def added(name: str) -> Tensor:
            parts = [s * (amounts[unit][:, None] if s.ndim > 1 else amounts[unit]) for unit, s in by_unit(name).items()]
            return sum(parts[1:], parts[0])

        after, fits = {name: getattr(state, name) + added(name) for name in self._laden}, []
        raised = with_values(state, **after)
        for unit, room in by_unit("room").items():
            slopes = {name: by_unit(name)[unit] for name in self._laden}
            step, trends = self._follow("drive", raised, leg, unit, slopes)
            after |= self._slopes(step, trends, unit)
            after[self._name("cost", unit)] = by_unit("cost")[unit] + trends.of(step.cost).slope
            fits.append(amounts[unit] <= room)
            if trends.moves(step.feasible):
                headroom = trends.of(step.feasible).until * loosened(1)
                after[self._name("room", unit)] = (room - amounts[unit]).minimum(headroom)
        return Step(cost=added("cost"), feasible=functools.reduce(torch.logical_and, fits), **after)

    def dominance_rule(self) -> Pareto:
        """What a variable would gain is compared as the variable is."""
        theirs = self._rule.dominance_rule()

        def slopes(names: Sequence[str]) -> list[str]:
            return self._names(*(name for name in names if name in self._laden))

        return Pareto(
            equal=slopes(theirs.equal),
            lower=[*slopes(theirs.lower), *self._names("cost")],
            higher=[*slopes(theirs.higher), *self._names("room")],
        )

    def relaxed_form(self) -> Relaxed:
        return Relaxed()
