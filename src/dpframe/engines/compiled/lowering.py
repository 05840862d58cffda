"""Turns a model into the source of the functions listed in ``lowered.pyi``, and the arguments that they need."""

from __future__ import annotations

from typing import Any

import attrs
import torch
from torch import Tensor

from dpframe.engines.base import WORST
from dpframe.engines.compiled.recorded_visited import RecordedVisited
from dpframe.engines.compiled.recorder import Recorder
from dpframe.engines.compiled.separability import is_separable
from dpframe.engines.compiled.transcript import ROWS, Arguments, Transcript, scalar_type, tuple_of
from dpframe.engines.compiled.workspace import STATE
from dpframe.engines.model import Model, Values
from dpframe.model.actions import DIRECT, VIA_DEPOT
from dpframe.model.state import Move

HEADER = """\
import numpy as np
from numba import uint64

from dpframe.runtime.compiler import inline
from dpframe.engines.compiled.branchless import choose, pick
from dpframe.engines.compiled.intrinsics import as_bits, as_float
from dpframe.engines.compiled.queries import checked, contains, contains_all, first_unvisited, sum_unvisited
from dpframe.model.actions import begins, kind_of
"""

LONG = 100
"""With more lines than this, a move costs more than a mispredicted branch that skips it."""


@attrs.frozen(eq=False)
class Lowered:
    source: str
    tables: tuple[Any, ...]
    columns: int
    memoryless: bool


def _function(signature: str, *lines: str) -> str:
    return "\n".join([f"\n@inline\ndef {signature}:", *(f"    {line}" for line in lines)]) + "\n"


def _recording(
    model: Model, arguments: Arguments, *, cursors: bool
) -> tuple[Recorder, Values, Tensor, RecordedVisited, Move]:
    state, move = model.example(ROWS)
    recorder = Recorder(Transcript(arguments, model.problem.size, [len(each) for each in model.vectors.values()]))
    values = {
        name: recorder.input(value, f"state[{index}]") for index, (name, value) in enumerate(model.start(ROWS).items())
    }
    visited = RecordedVisited(recorder.transcript, state.visited, len(values) if cursors else None)
    move = Move(recorder.input(move.to, "to"), recorder.input(move.via_depot, "via"), recorder.input(move.kind, "kind"))
    return recorder, values, recorder.input(state.node, "node"), visited, move


def _result(recorder: Recorder, value: Tensor) -> str:
    if recorder.failure is not None:
        raise recorder.failure
    return recorder.transcript.shared(value)


def _giving_up_early(
    moving: Transcript, feasible: str, advance: list[str], estimate: list[str], cost: torch.dtype
) -> tuple[list[str], list[str]]:
    """Both bodies, made to skip all that they can for an infeasible move. Its cost tells ``estimate`` to."""
    deciding = moving.needed([feasible], checks=False)
    never = f"{scalar_type(cost)}({'np.inf' if cost.is_floating_point else torch.iinfo(cost).max})"
    give_up = [f"if not {feasible}:", f"    return False, ({never},) + state[1:]"]
    rest = [line for line in advance if line not in deciding]
    return [*deciding, *give_up, *rest], [f"if state[0] == {never}:", f"    return rank + {WORST}", *estimate]


def _hooks(model: Model, arguments: Arguments) -> tuple[list[str], int, dict[str, bool]]:
    """The source of ``advance`` and ``estimate``, the number of hidden cursors, and the shortcuts that apply."""
    moving, values, node, visited, move = _recording(model, arguments, cursors=True)
    with moving:
        allowed, after = model.advance(values, node, visited, move)
    feasible, outputs = _result(moving, allowed), [_result(moving, after[name]) for name in model.dtypes]
    advance = moving.transcript.needed([feasible, *outputs, *visited.cursors])

    ranking, values, node, seen, _ = _recording(model, arguments, cursors=False)
    with ranking:
        estimated = model.estimate(values, node, seen)
    term = None if estimated is None else _result(ranking, estimated)
    estimate = ranking.transcript.needed([term or ""])
    total = "rank" if term is None else f"rank + (max({term}, {-WORST}) if {term} < {WORST} else {WORST})"

    # The cost so far is read once in any case, to add the move's cost to it.
    memoryless = len(values) == 1 and not visited.queried and "".join([*advance, feasible]).count("state[0]") == 1
    separable = (
        model.ways == [DIRECT, VIA_DEPOT]
        and model.rule is not None
        and "cost" in model.rule.lower
        and is_separable(advance, outputs, estimate, term, arguments.values)
    )
    # The probe of a separable model reads the rank of infeasible moves too.
    if model.vectors and len(advance) + len(estimate) > LONG and not separable:
        advance, estimate = _giving_up_early(moving.transcript, feasible, advance, estimate, model.dtypes["cost"])
    functions = [
        _function(
            "advance(tables, seen, state, node, to, way)",
            "via, kind = ROUTES and begins(way), kind_of(way)",
            *advance,
            f"return {feasible}, {tuple_of(outputs + visited.cursors)}",
        ),
        _function("estimate(tables, seen, state, node, rank)", *estimate, f"return {total}"),
    ]
    return functions, len(visited.cursors), {"MEMORYLESS": memoryless, "SEPARABLE": separable}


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
        _function("initial(tables)", f"return {tuple_of(values)}"),
        _function("load(rows, row, column)", f"return {tuple_of(loads)}"),
        _function("store(rows, row, column, state)", *stores),
        _function("plus_cost(state, rows, row)", "return (state[0] + load(rows, row, 0)[0],) + state[1:]"),
    ]


def _dominance(model: Model) -> list[str]:
    place = {name: index for index, name in enumerate(model.dtypes)}
    tests, alike, order = ["True"], ["True"], ["first = if_equal"]
    if model.rule is not None:
        better = [(name, "<") for name in model.rule.lower] + [(name, ">") for name in model.rule.higher]
        tests += [f"(state[{place[name]}] {sign}= other[{place[name]}])" for name, sign in better]
        tests += [f"(state[{place[name]}] == other[{place[name]}])" for name in model.rule.equal]
        others = {name for name, _ in better}.union(model.rule.equal) - {"cost"}
        alike += [f"(state[{place[name]}] == other[{place[name]}])" for name in sorted(others)]
        for name, sign in reversed(better):
            mine, theirs = f"state[{place[name]}]", f"other[{place[name]}]"
            order.append(f"first = ({mine} {sign} {theirs}) | (({mine} == {theirs}) & first)")
    return [
        _function("dominates(state, other)", f"return {' & '.join(tests)}"),
        _function("alike(state, other)", f"return {' & '.join(alike)}"),
        _function("precedes(state, other, if_equal)", *order, "return first"),
    ]


def lower(model: Model) -> Lowered:
    """Raises ``Unsupported`` if a hook uses something that has no scalar form here."""
    arguments = Arguments()
    # Each initial value is passed in the type of its variable, however the plugin happened to write it.
    initial = [
        arguments.add(value.double().item() if value.is_floating_point() else int(value))
        for value in model.start().values()
    ]
    with torch.device("cpu"):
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
