"""Turns a model into the source of the functions listed in ``lowered.py``, and the arguments that they need."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe.errors import PluginError
from dpframe.model.actions import DIRECT, VIA_DEPOT, begins
from dpframe.model.hooks import WORST, Model
from dpframe.model.state import Move
from dpframe.tracing.analysis.ranges import Ranges
from dpframe.tracing.analysis.separability import is_separable, rank_splits
from dpframe.tracing.analysis.slack import slack_of
from dpframe.tracing.lines import Body, function, needed, tuple_of
from dpframe.tracing.operations import Unsupported
from dpframe.tracing.recorded_visited import RecordedVisited
from dpframe.tracing.recorder import Recorder, Watcher
from dpframe.tracing.specialisation import BOOL, WHOLE, Case, specialised
from dpframe.tracing.transcript import ROWS, Arguments, Transcript, scalar_type

HEADER = """\
import numpy as np
from numpy import uint64

from dpframe.native import elementary
from dpframe.native.intrinsics import as_bits, as_float, choose, subroutine
from dpframe.tracing import dense
from dpframe.tracing.queries import checked, contains, contains_all, count_below, first_unvisited
from dpframe.tracing.queries import exact_sum, sum_left, sum_unvisited
from dpframe.model.actions import begins, kind_of
from dpframe.model.counters import no_count_exceeds
"""

LONG = 100
"""With more lines than this, a move costs more than a mispredicted branch that skips it."""
WORTH_A_BRANCH = 0.6
"""Each case of move gets its own body if the plain move then has at most this share of the lines."""
PLAIN, CLOSING, BEGINNING = f"way == {DIRECT} and to != 0", f"way == {DIRECT}", "via"
"""The tests for the cases of move."""


class _Draft(NamedTuple):
    """What a source is made from."""

    model: Model
    arguments: list[Any]
    functions: list[str]
    cases: dict[str, Body]


@attrs.frozen(eq=False)
class Lowered:
    source: str
    tables: tuple[Any, ...]
    constants: dict[str, Any]
    """As lowered.py lists them."""
    columns: int
    """The length of a state."""
    rank_splits: bool
    """See ``separability.rank_splits``."""
    operations: int
    """Of a plain move and its estimate."""
    ways: list[int]
    choice_type: Any
    draft: _Draft


class _Hooks(NamedTuple):
    functions: list[str]
    cursors: int
    """The number of hidden variables."""
    traits: dict[str, Any]
    rank_splits: bool
    operations: int
    cases: dict[str, Body]


def _record(
    model: Model, arguments: Arguments, hook: Callable[..., list[Tensor | None]], *, cursors: bool = False
) -> tuple[Body, RecordedVisited]:
    """``hook`` takes what ``Model.advance`` does, and gives the results. With ``cursors``, the hidden ones follow."""
    state, move = model.example(ROWS)
    recorder = Recorder(Transcript(arguments, model.problem.size, [len(each) for each in model.vectors.values()]))
    values = {
        name: recorder.input(value, f"state[{index}]") for index, (name, value) in enumerate(model.start(ROWS).items())
    }
    visited = RecordedVisited(recorder.transcript, state.visited, len(values) if cursors else None)
    move = Move(recorder.input(move.to, "to"), recorder.input(move.via_depot, "via"), recorder.input(move.kind, "kind"))
    node = recorder.input(state.node, "node")
    with recorder, Watcher(recorder):
        tensors = hook(values, node, visited, move)
    if recorder.failure is not None:
        raise recorder.failure
    results = [recorder.transcript.shared(each) for each in tensors if each is not None]
    results += visited.cursors if cursors else []
    return Body(needed(recorder.transcript.lines, results, checks=True), results), visited


def _length(model: Model, arguments: Arguments) -> str:
    (lines, results), _ = _record(model, arguments, lambda _, node, __, move: [model.problem.distance[node, move.to]])
    return function("length(tables, seen, node, to)", *map(str, needed(lines, results)), f"return {results[0]}")


def _cases(model: Model) -> dict[str, Case]:
    """The cases of move, each under the test that tells it from those after it."""
    cases = {
        PLAIN: Case([DIRECT], closing=False),
        CLOSING: Case([DIRECT], closing=True),
        BEGINNING: Case([way for way in model.ways if begins(way)], False, knows_kinds=not model.moves.has_fleet),
        "True": Case([way for way in model.ways[1:] if not begins(way)], closing=False),
    }
    return {test: case for test, case in cases.items() if case.ways}


def _has_calls(model: Model) -> bool:
    return len(model.ways) > 1 + len(model.moves.beginning)


def _ways(model: Model, arguments: Arguments) -> list[str]:
    constant = {DIRECT} if model.moves.has_fleet else {DIRECT, VIA_DEPOT}
    listed = dict(zip(("ways", "local_ways", "free_ways"), (tuple(model.ways), *model.ways_by_reach()), strict=True))
    return [
        function(f"{name}(tables)", f"return {ways if set(ways) <= constant else arguments.add(np.array(ways))}")
        for name, ways in listed.items()
    ]


def _statements(move: Body, never: str | None) -> list[str]:
    """With ``never``, an infeasible move skips all that it can, and gets that cost, which tells ``estimate`` to."""
    feasible, *state = move.results
    if never is None:
        return [*map(str, move.lines), f"return {feasible}, {tuple_of(state)}"]
    deciding = dict.fromkeys(needed(move.lines, [feasible]))
    rest = Body([line for line in move.lines if line not in deciding], move.results)
    give_up = [f"if not {feasible}:", f"    return False, ({never},) + state[1:]"]
    return [*map(str, deciding), *give_up, *_statements(rest, None)]


def _mark(*bodies: Body) -> str:
    """A network is compiled once, and not again at each of the many places that call its hook."""
    return "\n@subroutine" if any(line.work > 1 for body in bodies for line in body.lines) else ""


def _advance(bodies: dict[str, Body], never: str | None) -> str:
    lines = ["node, to, via, kind = np.int64(node), np.int64(to), ROUTES and begins(way), np.int64(kind_of(way))"]
    for test, body in bodies.items():
        statements = _statements(body, never)
        last = test == [*bodies][-1]
        lines += statements if last else [f"if {test}:", *(f"    {statement}" for statement in statements)]
    return _mark(*bodies.values()) + function("advance(tables, seen, state, node, to, way)", *lines)


def _estimate(body: Body, never: str | None) -> str:
    give_up = [] if never is None else [f"if state[0] == {never}:", f"    return rank + {WORST}"]
    terms = [f"(max({term}, {-WORST}) if {term} < {WORST} else {WORST})" for term in body.results]
    lines = [*give_up, "node = np.int64(node)", *map(str, body.lines), f"return {' + '.join(['rank', *terms])}"]
    return _mark(body) + function("estimate(tables, seen, state, node, rank)", *lines)


def _hooks(model: Model, arguments: Arguments, initial: list[str]) -> _Hooks:
    def advance(*inputs: Any) -> list[Tensor | None]:
        feasible, after = model.advance(*inputs)
        return [feasible, *(after[name] for name in model.dtypes)]

    move, visited = _record(model, arguments, advance, cursors=True)
    estimate, asked = _record(model, arguments, lambda values, node, seen, _: [model.estimate(values, node, seen)])
    # The cost so far is read once in any case, to add the move's cost to it.
    reads = "".join([*map(str, move.lines), move.results[0]]).count("state[0]")
    memoryless = len(model.dtypes) == 1 and not visited.queried and reads == 1

    state = {f"state[{index}]": scalar_type(dtype) for index, dtype in enumerate(model.dtypes.values())}
    types = state | {"node": WHOLE, "to": WHOLE, "via": BOOL, "kind": WHOLE}
    counts = {"node": model.problem.size, "to": model.problem.size, "kind": len(model.ways)}
    variables = dict(zip(state, zip(initial, move.results[1:], strict=False), strict=True))
    ranges = Ranges(move.lines, arguments.values, variables, counts)
    move, estimate = (Body(ranges.without_needless_checks(body.lines), body.results) for body in (move, estimate))
    bodies = {test: specialised(move, case, types, arguments.values) for test, case in _cases(model).items()}
    move, estimate = (specialised(body, Case(), types, arguments.values) for body in (move, estimate))
    separable = (
        BEGINNING in bodies
        and not _has_calls(model)
        and model.rule is not None
        and "cost" in model.rule.lower
        and is_separable(bodies[BEGINNING], estimate)
    )
    splits = BEGINNING in bodies and rank_splits(bodies[BEGINNING], estimate)
    cases, traits = dict(bodies), {"MEMORYLESS": memoryless, "READS_COST": reads > 1, "SEPARABLE": separable}
    operations = sum(line.work for line in bodies[PLAIN].lines + estimate.lines)
    if len(bodies[PLAIN].lines) > WORTH_A_BRANCH * len(move.lines):
        bodies = {"True": move}
    elif bodies[PLAIN] == bodies[CLOSING]:
        del bodies[PLAIN]
    never, cost = None, model.dtypes["cost"]
    # The probe and the sieve read the rank of infeasible moves too.
    if model.vectors and len(move.lines) + len(estimate.lines) > LONG and not separable:
        never = f"{scalar_type(cost)}({'np.inf' if cost.is_floating_point else torch.iinfo(cost).max})"
    functions = [_advance(bodies, never), _estimate(estimate, never)]
    functions.append(function("sums_of(tables, seen)", f"return {tuple_of(asked.sums)}"))
    return _Hooks(
        functions, len(visited.cursors), traits | {"RANK_SPLITS": splits and never is None}, splits, operations, cases
    )


def _storage(dtypes: list[torch.dtype], initial: list[str]) -> list[str]:
    loads, stores = [], []
    for index, dtype in enumerate(dtypes):
        cell, value = f"cells[{index}]", f"state[{index}]"
        if dtype.is_floating_point:
            loads.append(f"{scalar_type(dtype)}(as_float({cell}))")
            stores.append(f"{cell} = as_bits(np.float64({value}))")
        else:
            loads.append(f"{scalar_type(dtype)}({cell})")
            stores.append(f"{cell} = {value}")
    values = [f"{scalar_type(dtype)}({value})" for dtype, value in zip(dtypes, initial, strict=True)]
    return [
        function("initial(tables)", f"return {tuple_of(values)}"),
        function("load(cells)", f"return {tuple_of(loads)}"),
        function("store(cells, state)", *stores),
    ]


def _dominance(model: Model) -> list[str]:
    place = {name: index for index, name in enumerate(model.dtypes)}
    packed = model.counters.tops if model.counters else {}
    tests, equal, alike, order = ["True"], ["True"], ["True"], ["first = if_equal"]
    if model.rule is not None:
        better = [(name, "<") for name in model.rule.lower] + [(name, ">") for name in model.rule.higher]
        tests += [f"(state[{place[name]}] {sign}= other[{place[name]}])" for name, sign in better if name not in packed]
        for word, tops in packed.items():
            tests.append(f"no_count_exceeds(state[{place[word]}], other[{place[word]}], state[{place[tops]}])")
        equal += [f"(state[{place[name]}] == other[{place[name]}])" for name in model.rule.equal]
        others = {name for name, _ in better}.union(model.rule.equal) - {"cost"}
        alike += [f"(state[{place[name]}] == other[{place[name]}])" for name in sorted(others)]
        for name, sign in reversed(better):
            mine, theirs = f"state[{place[name]}]", f"other[{place[name]}]"
            order.append(f"first = ({mine} {sign} {theirs}) | (({mine} == {theirs}) & first)")
    return [
        function("dominates(state, other)", f"return {' & '.join(tests + equal[1:])}"),
        function("comparable(state, other)", f"return {' & '.join(equal)}"),
        function("alike(state, other)", f"return {' & '.join(alike)}"),
        function("precedes(state, other, if_equal)", *order, "return first"),
    ]


def try_lowering(model: Model) -> Lowered | None:
    """For a caller that only reads the code. Recording may fail, on some device or for some operation, where calling
    the hooks does not; a fault of their own shows again when they are called."""
    try:
        return lower(model)
    except (Unsupported, PluginError, RuntimeError, TypeError):
        return None


def lower(model: Model) -> Lowered:
    """Raises ``Unsupported`` if a hook uses something that has no scalar form here."""
    arguments = Arguments()
    if model.counters and model.moves.has_fleet:
        model = model.with_counters(packed=True)
    # Each initial value is passed in the type of its variable, however the plugin happened to write it.
    initial = [
        arguments.add(value.double().item() if value.is_floating_point() else int(value))
        for value in model.start().values()
    ]
    with _on_cpu(), torch.no_grad():
        hooks, cursors, traits, splits, operations, cases = _hooks(model, arguments, initial)
    dtypes = [*model.dtypes.values(), *[torch.int64] * cursors]
    constants = {
        "ANY_NODE": model.rule is not None and not model.rule.same_node,
        "DOMINANCE": model.rule is not None,
        "HAS_FLEET": model.moves.has_fleet,
        "INHERIT": bool(model.score.inherit),
        **traits,
        "ROUTES": bool(model.problem.via_depot),
        "HAS_CALLS": _has_calls(model),
    }
    functions = [*hooks, *_ways(model, arguments), *_storage(dtypes, initial + ["0"] * cursors), *_dominance(model)]
    source, draft = _source(arguments, functions, constants), _Draft(model, arguments.values, functions, cases)
    return Lowered(*source, constants, len(dtypes), splits, operations, model.ways, model.choice_type, draft)


def for_routes(lowered: Lowered) -> Lowered:
    """With what the kernels need that change a solution in place. The hooks are not recorded again."""
    model, values, functions, cases = lowered.draft
    # Whether the hooks read the very table of ``_length`` may depend on its values, so it is an argument of its own.
    arguments, regular = Arguments(values), len(model.ways) == 1 + len(model.moves.types)
    slack, found = slack_of(cases[PLAIN], cases[CLOSING], cases.get(BEGINNING), values, regular)
    with _on_cpu(), torch.no_grad():
        source, tables = _source(arguments, [*functions, *slack, _length(model, arguments)], lowered.constants | found)
    return attrs.evolve(lowered, source=source, tables=tables, constants=lowered.constants | found)


def _source(arguments: Arguments, functions: list[str], constants: dict[str, Any]) -> tuple[str, tuple[Any, ...]]:
    definitions = (f"{name} = {value}" for name, value in constants.items())
    return arguments.keep_those_in("\n".join([HEADER, *definitions, *functions]))


def _on_cpu() -> AbstractContextManager[object]:
    """As a mode, a device would intercept each of the recorder's own calls, and take a third of its time."""
    return nullcontext() if torch.get_default_device().type == "cpu" else torch.device("cpu")
