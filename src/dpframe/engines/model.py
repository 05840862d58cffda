"""A problem's hooks and a policy's, joined and checked against the interface. Both engines call hooks through this."""

from __future__ import annotations

import contextlib
import keyword
import traceback
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import torch
from torch import Tensor

from dpframe.errors import Error, PluginError
from dpframe.model.dominance import Pareto
from dpframe.model.problem import Problem
from dpframe.model.scoring import Score
from dpframe.model.state import Move, State, Step, Visited
from dpframe.model.visited import VisitedTable

DTYPES = (torch.bool, torch.uint8, torch.int8, torch.int16, torch.int32, torch.int64, torch.float32, torch.float64)
RESERVED = ("cost", "node", "visited", "feasible")

Values = dict[str, Tensor]
"""The cost and each state variable, in the order of ``Model.dtypes``."""


@contextlib.contextmanager
def blaming(culprit: str) -> Iterator[None]:
    """Turn a crash in a plugin's code into an error that names the plugin, the hook and the line."""
    try:
        yield
    except (Error, MemoryError):
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [frame for frame in frames if not any(f"/{name}/" in frame.filename for name in ("dpframe", "torch"))]
        place = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
        raise PluginError(f"{culprit}: {type(error).__name__}: {error}{place}") from error


def _describe(value: object) -> str:
    return f"{value.dtype} of shape {tuple(value.shape)}" if isinstance(value, Tensor) else f"{value!r:.80}"


class Model:
    def __init__(self, problem: Problem, score: Score, *, dominance: bool = True, policy: str = "") -> None:
        self.problem, self.score, self._policy = problem, score, policy
        declared = self._declared()
        own = {name: torch.tensor(value, device="cpu").dtype for name, value in score.variables.items()}
        own = {name: torch.float64 if dtype.is_floating_point else dtype for name, dtype in own.items()}
        for name in own.keys() & {*declared, *RESERVED}:
            raise self._fault("variables", "names that the problem does not use", repr(name))
        self._problem_variables = tuple(declared)
        self.dtypes: dict[str, torch.dtype] = {"cost": problem.distance.dtype, **declared, **own}
        self.initial = {"cost": 0, **self._initial(declared), **score.variables}
        self.rule = self._rule(declared) if dominance else None
        # An integer matrix does not promise integer costs, so ask the hook.
        if self._step(*self.example()).cost.is_floating_point():
            self.dtypes["cost"] = torch.float64
        else:
            self.dtypes["cost"] = torch.int64

    def start(self) -> Values:
        """The initial solution, as one row."""
        device = self.problem.distance.device
        return {
            name: torch.tensor([self.initial[name]], dtype=dtype, device=device) for name, dtype in self.dtypes.items()
        }

    def example(self) -> tuple[State, Move]:
        """A legal first move, as one row."""
        node = self.problem.distance.new_zeros(1, dtype=torch.int64)
        visited = VisitedTable(torch.arange(self.problem.size, device=node.device)[None] == 0, node)
        return State(node, visited, self.start()), Move(node + 1, (node == 0) & self.problem.via_depot)

    def advance(self, values: Values, node: Tensor, visited: Visited, move: Move) -> tuple[Tensor, Values]:
        """Whether each move is feasible, and the values after it."""
        state = State(node, visited, values)
        step = self._step(state, move)
        after = {**values, **step.variables, "cost": values["cost"] + step.cost.to(self.dtypes["cost"])}
        if self.score.update is not None:
            with blaming(self._culprit("update")):
                updated = self.score.update(state, move)
            after |= self._variables("update", updated, tuple(self.score.variables), node)
        feasible = (
            step.feasible if isinstance(step.feasible, Tensor) else torch.full_like(move.via_depot, step.feasible)
        )
        return (feasible & (step.cost < torch.inf) if step.cost.is_floating_point() else feasible), after

    def estimate(self, values: Values, node: Tensor, visited: Visited) -> Tensor | None:
        """The policy's own term of the score, as float64."""
        if self.score.estimate is None:
            return None
        with blaming(self._culprit("estimate")):
            term = self.score.estimate(State(node, visited, values))
        self._expect("estimate", "the estimate", term, None, node)
        return term.double()

    def _step(self, state: State, move: Move) -> Step:
        hook = "feasible_actions"
        with blaming(self._culprit(hook)):
            step = self.problem.feasible_actions(state, move)
        if not isinstance(step, Step):
            raise self._fault(hook, "a dpframe.Step", _describe(step))
        self._expect(hook, "cost", step.cost, None, move.to)
        if not isinstance(step.feasible, bool):
            self._expect(hook, "feasible", step.feasible, torch.bool, move.to)
        self._variables(hook, step.variables, self._problem_variables, move.to)
        return step

    def _variables(self, hook: str, values: Any, allowed: tuple[str, ...], rows: Tensor) -> Mapping[str, Tensor]:
        if not isinstance(values, Mapping):
            raise self._fault(hook, "a dict of tensors", _describe(values))
        for name, value in values.items():
            if name not in allowed:
                raise self._fault(hook, f"only the declared variables ({', '.join(allowed) or 'none'})", repr(name))
            self._expect(hook, name, value, self.dtypes[name], rows)
        return values

    def _expect(self, hook: str, name: str, value: object, dtype: torch.dtype | None, rows: Tensor) -> None:
        if not isinstance(value, Tensor) or value.shape != rows.shape or dtype not in (None, value.dtype):
            wanted = f"{name} to be {dtype or 'a tensor'} of shape {tuple(rows.shape)}, one value for each row"
            raise self._fault(hook, wanted, _describe(value))
        if value.device != rows.device:
            raise self._fault(hook, f"{name} on the device {rows.device}", str(value.device))

    def _declared(self) -> dict[str, torch.dtype]:
        hook = "state_variables"
        with blaming(self._culprit(hook)):
            declared = self.problem.state_variables()
        if not isinstance(declared, Mapping):
            raise self._fault(hook, "a dict of names and torch dtypes", _describe(declared))
        for name, dtype in declared.items():
            if not str(name).isidentifier() or keyword.iskeyword(name) or name in RESERVED or name.startswith("_"):
                raise self._fault(hook, f"an identifier other than {', '.join(RESERVED)}", repr(name))
            if dtype not in DTYPES:
                raise self._fault(hook, f"the dtype of {name} to be one of {', '.join(map(str, DTYPES))}", repr(dtype))
        return dict(declared)

    def _initial(self, declared: Mapping[str, torch.dtype]) -> dict[str, float]:
        hook = "initial_solution"
        with blaming(self._culprit(hook)):
            initial = self.problem.initial_solution()
        if not isinstance(initial, Mapping) or initial.keys() != declared.keys():
            raise self._fault(hook, f"a dict with the keys {list(declared)}", _describe(initial))
        numbers = {}
        for name, value in initial.items():
            number = value.item() if hasattr(value, "item") and getattr(value, "ndim", 0) == 0 else value
            if not isinstance(number, int | float) or (not declared[name].is_floating_point and number % 1):
                raise self._fault(hook, f"{name} to be one number that fits {declared[name]}", _describe(value))
            numbers[name] = number
        return numbers

    def _rule(self, declared: Mapping[str, torch.dtype]) -> Pareto:
        hook = "dominance_rule"
        with blaming(self._culprit(hook)):
            rule = self.problem.dominance_rule()
        if not isinstance(rule, Pareto):
            raise self._fault(hook, "a dpframe.Pareto", _describe(rule))
        for name in (*rule.lower, *rule.higher, *rule.equal):
            if name != "cost" and name not in declared:
                raise self._fault(hook, f"names among {', '.join(['cost', *declared])}", repr(name))
        # Rivals are sorted by these names, and the engines count on cost coming first.
        return attrs.evolve(rule, lower=sorted(rule.lower, key=lambda name: name != "cost"))

    def _culprit(self, hook: str) -> str:
        if hook in ("variables", "update", "estimate"):
            return f"policy {self._policy} on plugin {self.problem.name}, {hook}"
        return f"plugin {self.problem.name}, hook {hook}"

    def _fault(self, hook: str, expected: str, got: str) -> PluginError:
        return PluginError(f"{self._culprit(hook)}: expected {expected}, got {got}")
