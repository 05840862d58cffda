"""A problem's hooks and a policy's, joined and checked against the interface. Both engines call hooks through this."""

import copy
import keyword
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, Self

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe.errors import PluginError, blaming, unexpected
from dpframe.model.actions import DIRECT, VIA_DEPOT, action_to
from dpframe.model.counters import Counters
from dpframe.model.dominance import Pareto
from dpframe.model.partials import move_of
from dpframe.model.problem import Problem
from dpframe.model.scoring import Score
from dpframe.model.state import Move, State, Step, Visited
from dpframe.model.verification import moves_of
from dpframe.model.visited import VisitedTable

DTYPES = (torch.bool, torch.uint8, torch.int8, torch.int16, torch.int32, torch.int64, torch.float32, torch.float64)
RESERVED = ("cost", "node", "visited", "feasible")
WORST = 1e30
"""Estimates are clamped to this size, and NaN counts as this, so that ranks can always be ordered and subtracted."""
LONGEST = 256
"""The most places in a vector."""

Values = dict[str, Tensor]
"""The cost and each state variable, in the order of ``Model.dtypes``. The engines know single numbers alone: a vector
is one entry for each of its places, named like ``load[0]``, and limited fleets have ``Counters``."""


def _fits(number: object, dtype: torch.dtype) -> bool:
    if not isinstance(number, int | float) or number != number:
        return False
    if dtype.is_floating_point:
        return True
    least, most = (0, 1) if dtype == torch.bool else (torch.iinfo(dtype).min, torch.iinfo(dtype).max)
    return least <= number <= most and not number % 1


def where_feasible(feasible: Tensor, after: Values, before: Values) -> Values:
    """Rows that are infeasible keep their last values, on which the hooks are known to work."""
    return {name: old if after[name] is old else after[name].where(feasible, old) for name, old in before.items()}


class Model:
    def __init__(
        self, problem: Problem, score: Score, *, dominance: bool = True, policy: str = "", counted: bool = True
    ) -> None:
        """Unless ``counted``, the limits on vehicles are left to the caller. The engines see to them."""
        self.problem, self.score, self._policy = problem, score, policy
        self.moves = moves = moves_of(problem)
        self.ways = moves.ways
        narrow = not moves.has_fleet and set(self.ways) <= {DIRECT, VIA_DEPOT}
        self.choice_type = np.uint16 if narrow else moves.action_type
        """The least that holds the choices of a pass, also with another number of vehicles."""
        self.vectors: dict[str, list[str]] = {}
        """The entries of each vector."""
        declared = self._declared()
        own, own_initial = self._policy_variables(declared)
        self._problem_variables = tuple(declared)
        self._declared_dtypes = {**declared, **own}
        self.dtypes: dict[str, torch.dtype] = {"cost": problem.distance.dtype, **self._by_entry(declared | own)}
        self.initial = {"cost": 0, **self._initial(declared), **own_initial}
        self.rule = self._rule(declared) if dominance else None
        self.counters: Counters | None = None
        # An integer matrix does not promise integer costs, so ask the hook.
        fractional = self._step(*self.example()).cost.is_floating_point()
        self.dtypes["cost"] = torch.float64 if fractional else torch.int64
        self._uncounted = self.dtypes, self.rule
        if counted and moves.needs_counting:
            self._count(packed=False)

    def _count(self, *, packed: bool) -> None:
        counters, (dtypes, rule) = Counters(self.moves, self.problem.distance.device, packed=packed), self._uncounted
        self.counters, self.initial = counters, self.initial | counters.initial
        self.dtypes = dtypes | dict.fromkeys(counters.initial, torch.int64)
        self.rule = rule and attrs.evolve(rule, lower=(*rule.lower, *counters.names))

    @property
    def lacks_counters(self) -> bool:
        return self.moves.needs_counting and self.counters is None

    def with_counters(self, *, packed: bool = False) -> Self:
        model = copy.copy(self)
        model._count(packed=packed)
        return model

    def start(self, rows: int = 1) -> Values:
        """The initial solution, in each row."""
        device = self.problem.distance.device
        return {
            name: torch.tensor([self.initial[name]] * rows, dtype=dtype, device=device)
            for name, dtype in self.dtypes.items()
        }

    def origin(self, rows: int = 1, forgone: Tensor | None = None) -> tuple[Tensor, VisitedTable]:
        """Node 0 and the visited set that holds it alone, in each row."""
        node = self.problem.distance.new_zeros(rows, dtype=torch.int64)
        return node, VisitedTable(torch.arange(self.problem.size, device=node.device)[None] == 0, node, (), forgone)

    def example(self, rows: int = 1) -> tuple[State, Move]:
        """A legal first move, in each row."""
        node, visited = self.origin(rows)
        way = self.ways[self.moves.beginning[0] if self.moves.beginning else 0]
        return self.state(self.start(rows), node, visited), move_of(node + action_to(int(self.moves.stops[0]), way))

    def state(self, values: Values, node: Tensor, visited: Visited) -> State:
        """What the hooks see."""
        vectors = {name: torch.stack([values[entry] for entry in entries], 1) for name, entries in self.vectors.items()}
        named = {name: value for name, value in values.items() if name.isidentifier()}
        return State(node, visited, named | vectors)

    def ways_by_reach(self, *, first: bool = False) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The ways that follow the graph, and those that come from a place and so may go anywhere.

        The ``first`` move of a problem with routes must begin one.
        """
        kinds = zip(self.ways, self.moves.kinds, strict=True)
        starts = {way: kind.start for way, kind in kinds if kind.begins_route or not first}
        local = tuple(way for way, start in starts.items() if start is None)
        return local, tuple(way for way in starts if way not in local)

    def _entries(self, name: str) -> list[str]:
        return self.vectors.get(name, [name])

    def _by_entry(self, dtypes: Mapping[str, torch.dtype]) -> dict[str, torch.dtype]:
        return {entry: dtype for name, dtype in dtypes.items() for entry in self._entries(name)}

    def walk(
        self, values: Values, node: Tensor, visited: VisitedTable, actions: Iterable[Tensor | int]
    ) -> tuple[Tensor, Values, Tensor, VisitedTable]:
        """Make these moves in turn. The first result says in which rows all are feasible."""
        feasible = torch.ones_like(node, dtype=torch.bool)
        for action in actions:
            move = move_of(torch.zeros_like(node) + action)
            allowed, after = self.advance(values, node, visited, move)
            feasible &= allowed
            values, node, visited = where_feasible(feasible, after, values), move.to, visited.plus(move.to)
        return feasible, values, node, visited

    def advance(self, values: Values, node: Tensor, visited: Visited, move: Move) -> tuple[Tensor, Values]:
        """Whether each move is feasible, and the values after it."""
        state = self.state(values, node, visited)
        step = self._step(state, move)
        after = {**values, "cost": values["cost"] + step.cost.to(self.dtypes["cost"])}
        changed = dict(step.variables)
        if self.score.update is not None:
            with blaming(self._culprit("update")):
                updated = self.score.update(state, move)
            changed |= self._variables("update", updated, tuple(self.score.variables), node)
        for name, value in changed.items():
            after |= zip(self._entries(name), value.unbind(1) if name in self.vectors else [value], strict=True)
        feasible = step.feasible
        if not isinstance(feasible, Tensor):
            feasible = torch.full_like(move.via_depot, feasible)
        if self.counters:
            feasible, words = self.counters.after(values, move, feasible)
            after |= words
        return (feasible & (step.cost < torch.inf) if step.cost.is_floating_point() else feasible), after

    def estimate(self, values: Values, node: Tensor, visited: Visited) -> Tensor | None:
        """The policy's own term of the score, as float64."""
        if self.score.estimate is None:
            return None
        with blaming(self._culprit("estimate")):
            term = self.score.estimate(self.state(values, node, visited))
        self._expect("estimate", "the estimate", term, None, node)
        return term.double()

    def _step(self, state: State, move: Move) -> Step:
        hook = "feasible_actions"
        step: Step = self._ask(hook, Step, "a dpframe.Step", state, move)
        self._expect(hook, "cost", step.cost, None, move.to)
        if not isinstance(step.feasible, bool):
            self._expect(hook, "feasible", step.feasible, torch.bool, move.to)
        self._variables(hook, step.variables, self._problem_variables, move.to)
        return step

    def _variables(self, hook: str, values: Any, allowed: tuple[str, ...], rows: Tensor) -> Mapping[str, Tensor]:
        if not isinstance(values, Mapping):
            raise self._fault(hook, "a dict of tensors", values)
        for name, value in values.items():
            if name not in allowed:
                raise self._fault(hook, f"only the declared variables ({', '.join(allowed) or 'none'})", name)
            self._expect(hook, name, value, self._declared_dtypes[name], rows)
        return values

    def _expect(self, hook: str, name: str, value: object, dtype: torch.dtype | None, rows: Tensor) -> None:
        shape = (*rows.shape, len(self.vectors[name])) if name in self.vectors else tuple(rows.shape)
        if not isinstance(value, Tensor) or value.shape != shape or dtype not in (None, value.dtype):
            each = "vector" if name in self.vectors else "value"
            wanted = f"{name} to be {dtype or 'a tensor'} of shape {shape}, one {each} for each row"
            raise self._fault(hook, wanted, value)
        if value.dtype.is_complex:
            raise self._fault(hook, f"{name} to be real", value)
        if value.device != rows.device:
            raise self._fault(hook, f"{name} on the device {rows.device}", value.device)

    def _declared(self) -> dict[str, torch.dtype]:
        hook = "state_variables"
        dtypes = {}
        for name, form in self._ask(hook, Mapping, "a dict of names and torch dtypes").items():
            dtype, *length = form if isinstance(form, tuple | list) and form else [form]
            if not str(name).isidentifier() or keyword.iskeyword(name) or name in RESERVED or name.startswith("_"):
                raise self._fault(hook, f"an identifier other than {', '.join(RESERVED)}", name)
            if dtype not in DTYPES:
                raise self._fault(hook, f"the dtype of {name} to be one of {', '.join(map(str, DTYPES))}", dtype)
            if length:
                if len(length) > 1 or not isinstance(length[0], Integral) or not 1 <= int(length[0]) <= LONGEST:
                    wanted = f"{name} to be (dtype, length), with a length from 1 to {LONGEST}"
                    raise self._fault(hook, wanted, form)
                self.vectors[name] = [f"{name}[{place}]" for place in range(length[0])]
            dtypes[name] = dtype
        return dtypes

    def _policy_variables(self, taken: Mapping[str, torch.dtype]) -> tuple[dict[str, torch.dtype], dict[str, float]]:
        """The dtype of each, and the initial value of each entry."""
        dtypes: dict[str, torch.dtype] = {}
        initial: dict[str, float] = {}
        for name, given in self.score.variables.items():
            if name in (*taken, *RESERVED):
                raise self._fault("variables", "names that the problem does not use", name)
            with blaming(self._culprit("variables")):
                values = torch.as_tensor(given, device="cpu")
            if values.ndim > 1 or not 1 <= values.numel() <= LONGEST or values.is_complex() or values.isnan().any():
                raise self._fault("variables", f"{name} to be a number, or a list of 1 to {LONGEST}", given)
            if values.ndim:
                self.vectors[name] = [f"{name}[{place}]" for place in range(len(values))]
            dtypes[name] = torch.float64 if values.is_floating_point() else values.dtype
            numbers = torch.as_tensor(given, dtype=dtypes[name], device="cpu").flatten().tolist()
            initial |= zip(self._entries(name), numbers, strict=True)
        return dtypes, initial

    def _initial(self, declared: Mapping[str, torch.dtype]) -> dict[str, float]:
        hook, expected = "initial_solution", f"a dict with the keys {list(declared)}"
        if (initial := self._ask(hook, Mapping, expected)).keys() != declared.keys():
            raise self._fault(hook, expected, initial)
        numbers: dict[str, float] = {}
        for name, value in initial.items():
            plain, entries = value.tolist() if hasattr(value, "tolist") else value, self._entries(name)
            listed: list[Any] = [plain] * len(entries)
            if name in self.vectors and isinstance(plain, list | tuple):
                listed = list(plain)
            listed = [each.item() if getattr(each, "ndim", None) == 0 else each for each in listed]
            if len(listed) != len(entries) or not all(_fits(each, declared[name]) for each in listed):
                many = f" or {len(entries)} numbers" if name in self.vectors else ""
                raise self._fault(hook, f"{name} to be one number{many} that fits {declared[name]}", value)
            numbers |= zip(entries, listed, strict=True)
        return numbers

    def _rule(self, declared: Mapping[str, torch.dtype]) -> Pareto:
        hook = "dominance_rule"
        rule: Pareto = self._ask(hook, Pareto, "a dpframe.Pareto")
        for name in (*rule.lower, *rule.higher, *rule.equal):
            if name != "cost" and name not in declared:
                raise self._fault(hook, f"names among {', '.join(['cost', *declared])}", name)
        # Rivals are sorted by these names, and the engines count on cost coming first.
        lower = sorted(rule.lower, key=lambda name: name != "cost")
        sides = {"lower": lower, "higher": rule.higher, "equal": rule.equal}
        entries = {side: [entry for name in names for entry in self._entries(name)] for side, names in sides.items()}
        return Pareto(**entries, same_node=rule.same_node)

    def _ask(self, hook: str, kind: type, expected: str, *arguments: object) -> Any:
        with blaming(self._culprit(hook)):
            answer = getattr(self.problem, hook)(*arguments)
        if not isinstance(answer, kind):
            raise self._fault(hook, expected, answer)
        return answer

    def _culprit(self, hook: str) -> str:
        if hook in ("variables", "update", "estimate"):
            return f"policy {self._policy} on plugin {self.problem.name}, {hook}"
        return f"plugin {self.problem.name}, hook {hook}"

    def _fault(self, hook: str, expected: str, got: object) -> PluginError:
        return unexpected(self._culprit(hook), expected, got)
