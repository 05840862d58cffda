"""Finds out what rules do with the clock. Hooks do not branch on rows, so any one move shows it."""

import enum
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from dpframe.errors import PluginError
from dpframe.model.data.arrays import tensors_in
from dpframe.model.rules.legs import Turn, Watched
from dpframe.model.rules.rule import Leg, Rule
from dpframe.model.state import Move, State, Step, variables_of
from dpframe.model.timing.clock import READINGS, Hook, Use, clock_of


class _Form(enum.IntEnum):
    """How a tensor depends on the clock."""

    FREE = 0
    SHIFTED = 1
    """It is the time of this turn, plus something free."""
    OTHER = 2


FREE, SHIFTED, OTHER = _Form
_SHIFTS: Mapping[tuple[Any, ...], _Form] = {
    **{(name, SHIFTED): SHIFTED for name in ("clone", "double", "to", "contiguous")},
    **{(name, SHIFTED, FREE): SHIFTED for name in ("add", "radd", "iadd", "sub", "isub")},
    **{(name, SHIFTED, SHIFTED): SHIFTED for name in ("maximum", "minimum")},
    ("add", FREE, SHIFTED): SHIFTED,
    ("sub", SHIFTED, SHIFTED): FREE,
    ("where", FREE, SHIFTED, SHIFTED): SHIFTED,
}
"""By an operation and the forms of its arguments. Any other that meets the clock gives ``OTHER``."""


class _Tracker(TorchFunctionMode):
    def __init__(self) -> None:
        super().__init__()
        self._forms: dict[int, tuple[_Form, Tensor]] = {}
        """It holds each tensor, so that no other gets its id."""

    def mark(self, tensor: Tensor, form: _Form) -> Tensor:
        self._forms[id(tensor)] = form, tensor
        return tensor

    def form(self, value: Any) -> _Form:
        return max((self._forms.get(id(each), (FREE,))[0] for each in tensors_in(value)), default=FREE)

    def __torch_function__(
        self, func: Any, types: Any, args: Sequence[Any] = (), kwargs: dict[str, Any] | None = None
    ) -> Any:
        name, given = func.__name__.strip("_"), [*args, *(kwargs or {}).values()]
        if name.endswith("_like") or name.startswith("new_"):
            given = given[1:]
        elif name == "to" or name.endswith("_as"):
            given = given[:1]
        elif func is Tensor.where:
            given[:2] = given[1::-1]
        forms, result = [self.form(value) for value in given], func(*args, **kwargs or {})
        if any(forms):
            changed = [args[0], args[0]._base] if name == "setitem" or (args and result is args[0]) else result
            for tensor in tensors_in(changed):
                self.mark(tensor, _SHIFTS.get((name, *forms), OTHER))
        return result


class _Spied(State):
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
        self._uses, self._tracker = {id(use.rule): use for use in uses}, _Tracker()
        self._values: Mapping[str, Tensor] = {}
        self._own = {name for use in uses for name in use.variables}

    def run(self, hook: Hook, state: State, move: Move, timed: set[str]) -> set[str]:
        """``timed`` are the variables known to depend on the clock. Returns those that do after the move."""
        tracker, values = self._tracker, dict(variables_of(state))
        values |= {name: tracker.mark(values[name].clone(), OTHER) for name in timed & values.keys()}
        with tracker:
            step = hook(Watched(State(state.node, state.visited, values), self._take), move)
        if (use := self._uses.get(id(None))) and self._values:
            own = {name: value for name, value in step.variables.items() if value is not self._values.get(name)}
            self._judge(use, "feasible_actions", Step(cost=step.cost, feasible=step.feasible, **own))
        return timed | {name for name, value in step.variables.items() if tracker.form(value)}

    def _take(self, turn: Turn) -> Step:
        self._values = turn.values
        if (use := self._uses.get(id(turn.rule))) is None:
            variables = turn.step().variables
        else:
            readings = self._readings(turn.state)
            state, subject = _Spied(turn.state, readings, use.names), turn.subject
            if isinstance(subject, Leg):
                earlier = {"time": self._tracker.mark(readings["time"].clone(), OTHER)}
                subject = attrs.evolve(subject, before=_Spied(subject.before, earlier, use.names))
            step = turn._replace(state=state, subject=subject).step()
            use.looks = not use.names.isdisjoint(readings)
            self._judge(use, turn.hook, step)
            variables = {name: value for name, value in step.variables.items() if name != "time"}
        return verdict_free(turn, variables)

    def _readings(self, state: State) -> dict[str, Tensor]:
        """Also those that this day lacks, since a clock may be added for the rule that asks for them."""
        known, zero = variables_of(state), torch.zeros_like(state.node, dtype=torch.float64)
        forms = dict.fromkeys(READINGS, OTHER) | {"time": SHIFTED, "start": SHIFTED}
        names = forms.keys() - self._own
        return {name: self._tracker.mark((zero + known.get(name, 0)), forms[name]) for name in names}

    def _judge(self, use: Use, hook: str, step: Step) -> None:
        others, culprit = dict(step.variables), f"rule {type(use.rule).__name__}"
        if (time := others.pop("time", None)) is not None:
            use.delays.add(hook)
            use.varies |= self._tracker.form(time) != SHIFTED
        use.reads |= self._tracker.form([step.cost, step.feasible, *others.values()]) != FREE
        if "start_route" in use.delays:
            raise PluginError(f"{culprit}: start_route may not set time; add to it in drive, where leg.begins")
        if "start" in others and use.rule and "start" in use.rule.notes:
            raise PluginError(f"{culprit}: only the clock sets start; to delay it, add to time before the other rules")


def verdict_free(turn: Turn, variables: Mapping[str, Any]) -> Step:
    """With these, the cost and the verdict of a whole move are those that a problem adds to its rules'."""
    return Step(feasible=torch.ones_like(turn.state.node, dtype=torch.bool), **variables)


def probe(uses: Sequence[Use], rules: Sequence[Rule], hook: Hook, state: State, move: Move) -> None:
    """Fill in ``uses``. A variable may carry the clock to a later move, so the move is repeated until none is new."""
    clock = clock_of(rules)
    known, timed = set[str](), {"time", *(clock.state_variables() if clock else ())}
    while timed != known:
        known, timed = timed, _Probe(uses).run(hook, state, move, timed)
