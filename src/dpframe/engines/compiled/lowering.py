"""Turns a model into the source of the functions listed in ``lowered.pyi``, and the arguments that they need."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe.engines.base import WORST
from dpframe.engines.compiled.operations import Unsupported
from dpframe.engines.compiled.recorder import Arguments, Recorder, scalar_type
from dpframe.engines.compiled.separability import is_separable
from dpframe.engines.compiled.workspace import STATE
from dpframe.engines.model import Model, Values
from dpframe.model.actions import DIRECT, VIA_DEPOT
from dpframe.model.instance import Array
from dpframe.model.state import Move, Visited

HEADER = """\
import numpy as np
from numba import uint64

from dpframe.runtime.compiler import inline
from dpframe.engines.compiled.intrinsics import as_bits, as_float
from dpframe.engines.compiled.queries import checked, contains, contains_all, first_unvisited, sum_unvisited
from dpframe.model.actions import begins, kind_of
"""


@attrs.frozen(eq=False)
class Lowered:
    source: str
    tables: tuple[Any, ...]
    columns: int
    memoryless: bool


class _RecordedVisited:
    """Answers from a real visited set, and records the query. Sparse tables are passed on as lists of nonzeros."""

    def __init__(self, recorder: Recorder, real: Visited, first_cursor: int | None) -> None:
        self._recorder, self._real, self._first_cursor = recorder, real, first_cursor
        self.cursors: list[str] = []
        self.queried = False

    def _answer(self, query: str, arguments: list[Any], lower: Callable[[], str]) -> Tensor:
        self.queried = True
        with torch._C.DisableTorchFunction():
            answer: Tensor = getattr(self._real, query)(*arguments).clone()
            return self._recorder.define(answer, lower())

    def _constant(self, table: Tensor, dimensions: int) -> Array:
        if self._recorder.is_traced(table) or table.ndim != dimensions:
            raise Unsupported(f"a query of the visited set whose table is not fixed and {dimensions}-dimensional")
        return table.numpy(force=True)

    def _sparse(self, table: Tensor, row: Tensor | int, *, values: bool) -> str:
        matrix, add = self._constant(table, 2), self._recorder.arguments.add
        rows, nodes = np.nonzero(matrix)
        lists = [np.searchsorted(rows, np.arange(len(matrix) + 1)), np.ascontiguousarray(nodes)]
        if values:
            lists.append(matrix[rows, nodes].astype(np.float64 if table.is_floating_point() else np.int64))
        names = [add(array) for array in lists]
        return ", ".join([*names, self._recorder.index(row, len(matrix), f"len({names[0]}) - 1")])

    def contains(self, node: Tensor | int) -> Tensor:
        recorder = self._recorder
        return self._answer(
            "contains",
            [node],
            lambda: f"contains(seen, np.int64({recorder.index(node, recorder.size, 'len(seen.owner)')}))",
        )

    def contains_all(self, sets: Tensor, row: Tensor | int) -> Tensor:
        return self._answer(
            "contains_all", [sets, row], lambda: f"contains_all(seen, {self._sparse(sets, row, values=False)})"
        )

    def sum_unvisited(self, weights: Tensor, row: Tensor | int) -> Tensor:
        return self._answer(
            "sum_unvisited", [weights, row], lambda: f"sum_unvisited(seen, {self._sparse(weights, row, values=True)})"
        )

    def first_unvisited(self, order: Tensor) -> Tensor:
        def lower() -> str:
            nodes = np.append(self._constant(order, 1).astype(np.int64) % self._recorder.size, 0)
            table, cursor = self._recorder.arguments.add(nodes), f"cursor{len(self.cursors)}"
            start = "0" if self._first_cursor is None else f"state[{self._first_cursor + len(self.cursors)}]"
            self._recorder.lines.append(f"{cursor} = first_unvisited(seen, {table}, {start})")
            self.cursors.append(cursor)
            return f"{table}[uint64({cursor})]"

        return self._answer("first_unvisited", [order], lower)


def _function(signature: str, *lines: str) -> str:
    return "\n".join([f"\n@inline\ndef {signature}:", *(f"    {line}" for line in lines)]) + "\n"


def _tuple(items: list[str]) -> str:
    return f"({', '.join(items)},)"


def _recording(
    model: Model, arguments: Arguments, *, cursors: bool
) -> tuple[Recorder, Values, Tensor, _RecordedVisited, Move]:
    state, move = model.example()
    recorder = Recorder(arguments, model.problem.size)
    values = {
        name: recorder.input(value, f"state[{index}]") for index, (name, value) in enumerate(model.start().items())
    }
    visited = _RecordedVisited(recorder, state.visited, len(values) if cursors else None)
    move = Move(recorder.input(move.to, "to"), recorder.input(move.via_depot, "via"), recorder.input(move.kind, "kind"))
    return recorder, values, recorder.input(state.node, "node"), visited, move


def _result(recorder: Recorder, value: Tensor) -> str:
    if recorder.failure is not None:
        raise recorder.failure
    if not recorder.is_traced(value):
        raise Unsupported("a result that is not computed from the state or the move")
    return recorder.operand(value)


def _hooks(model: Model, arguments: Arguments) -> tuple[list[str], int, dict[str, bool]]:
    """The source of ``advance`` and ``estimate``, the number of hidden cursors, and the shortcuts that apply."""
    moving, values, node, visited, move = _recording(model, arguments, cursors=True)
    with moving:
        feasible, after = model.advance(values, node, visited, move)
    outputs = [_result(moving, after[name]) for name in model.dtypes]
    advance = [*moving.lines, f"return {_result(moving, feasible)}, {_tuple(outputs + visited.cursors)}"]

    ranking, values, node, seen, _ = _recording(model, arguments, cursors=False)
    with ranking:
        estimate = model.estimate(values, node, seen)
    term = None if estimate is None else _result(ranking, estimate)
    total = "rank" if term is None else f"rank + (max({term}, {-WORST}) if {term} < {WORST} else {WORST})"

    cheaper_wins = model.rule is not None and "cost" in model.rule.lower
    shortcuts = {
        # The cost so far is read once in any case, to add the move's cost to it.
        "MEMORYLESS": len(values) == 1 and not visited.queried and "".join(moving.lines).count("state[0]") == 1,
        "SEPARABLE": model.ways == [DIRECT, VIA_DEPOT]
        and cheaper_wins
        and is_separable(moving.lines, outputs, ranking.lines, term),
    }
    functions = [
        _function(
            "advance(tables, seen, state, node, to, way)", "via, kind = ROUTES and begins(way), kind_of(way)", *advance
        ),
        _function("estimate(tables, seen, state, node, rank)", *ranking.lines, f"return {total}"),
    ]
    return functions, len(visited.cursors), shortcuts


def _storage(dtypes: list[torch.dtype], initial: list[str]) -> list[str]:
    loads, stores = [], []
    for index, dtype in enumerate(dtypes):
        cell, (decode, encode) = f"rows[uint64(row), uint64(column + {index})]", ("as_float", "as_bits")
        loads.append(f"{scalar_type(dtype)}({f'{decode}({cell})' if dtype.is_floating_point else cell})")
        stores.append(
            f"{cell} = {f'{encode}(np.float64(state[{index}]))' if dtype.is_floating_point else f'state[{index}]'}"
        )
    values = [f"{scalar_type(dtype)}({value})" for dtype, value in zip(dtypes, initial, strict=True)]
    return [
        _function("initial(tables)", f"return {_tuple(values)}"),
        _function("load(rows, row, column)", f"return {_tuple(loads)}"),
        _function("store(rows, row, column, state)", *stores),
        _function("plus_cost(state, rows, row)", "return (state[0] + load(rows, row, 0)[0],) + state[1:]"),
    ]


def _dominance(model: Model) -> list[str]:
    place = {name: index for index, name in enumerate(model.dtypes)}
    tests, alike, order = ["True"], ["True"], "if_equal"
    if model.rule is not None:
        better = [(name, "<") for name in model.rule.lower] + [(name, ">") for name in model.rule.higher]
        tests += [f"(state[{place[name]}] {sign}= other[{place[name]}])" for name, sign in better]
        tests += [f"(state[{place[name]}] == other[{place[name]}])" for name in model.rule.equal]
        others = {name for name, _ in better}.union(model.rule.equal) - {"cost"}
        alike += [f"(state[{place[name]}] == other[{place[name]}])" for name in sorted(others)]
        for name, sign in reversed(better):
            mine, theirs = f"state[{place[name]}]", f"other[{place[name]}]"
            order = f"({mine} {sign} {theirs}) | (({mine} == {theirs}) & ({order}))"
    return [
        _function("dominates(state, other)", f"return {' & '.join(tests)}"),
        _function("alike(state, other)", f"return {' & '.join(alike)}"),
        _function("precedes(state, other, if_equal)", f"return {order}"),
    ]


def lower(model: Model) -> Lowered:
    """Raises ``Unsupported`` if a hook uses something that has no scalar form here."""
    arguments = Arguments()
    # Each initial value is passed in the type of its variable, however the plugin happened to write it.
    initial = [
        arguments.add(value.double().item() if value.is_floating_point() else int(value))
        for value in model.start().values()
    ]
    hooks, cursors, shortcuts = _hooks(model, arguments)
    dtypes = [*model.dtypes.values(), *[torch.int64] * cursors]
    local, free = model.ways_by_reach()
    constants = {
        "COLUMNS": STATE + len(dtypes),
        "ANY_NODE": model.rule is not None and not model.rule.same_node,
        "DOMINANCE": model.rule is not None,
        "INHERIT": bool(model.score.inherit),
        **shortcuts,
        "ROUTES": bool(model.problem.via_depot),
        "WAYS": tuple(model.ways),
        "LOCAL_WAYS": local,
        # numba cannot loop over an empty tuple.
        "FREE_WAYS": free or (DIRECT,),
        "HAS_FREE_WAYS": bool(free),
    }
    functions = [*hooks, *_storage(dtypes, initial + ["0"] * cursors), *_dominance(model)]
    source = "\n".join([HEADER, *(f"{name} = {value}" for name, value in constants.items()), *functions])
    return Lowered(source, tuple(arguments.values), STATE + len(dtypes), shortcuts["MEMORYLESS"])
