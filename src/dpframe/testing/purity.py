"""The property that hooks are pure functions of one row, on the problem's device."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from dpframe.errors import PluginError
from dpframe.model.data.arrays import tensors_in
from dpframe.model.data.instance import Array
from dpframe.model.hooks import Model, Values
from dpframe.model.partials import spell_values
from dpframe.model.problem import Problem
from dpframe.model.scoring import Score
from dpframe.model.state import State, Visited
from dpframe.testing.oracle import Batch, StateSpace, pick, rng_for
from dpframe.testing.trial import Violation

ESTIMATE = "the policy's estimate"


def _fields(problem: Problem) -> dict[str, Tensor]:
    values = {f"self.{field.name}": getattr(problem, field.name, None) for field in attrs.fields(type(problem))}
    return {name: value for name, value in values.items() if isinstance(value, Tensor)}


def stay_on_device(problem: Problem) -> None:
    """This must see the first call of the hooks, which builds their cached tables."""
    with DeviceWatch(problem.name, list(_fields(problem).values())):
        Model(problem, Score())


class _RecordingModel(Model):
    """Each call of a hook gets vectors that are put together for it alone. This keeps them, to be looked at after."""

    def __init__(self, problem: Problem, score: Score, policy: str) -> None:
        self.handed: list[tuple[str, Tensor, Tensor]] = []
        super().__init__(problem, score, policy=policy)

    def state(self, values: Values, node: Tensor, visited: Visited) -> State:
        state = super().state(values, node, visited)
        self.handed += [(f"state.{name}", getattr(state, name), getattr(state, name).clone()) for name in self.vectors]
        return state


def are_pure(problem: Problem, most_moves: int, score: Score, policy: str = "") -> None:
    model = _RecordingModel(problem, score, policy)

    def advance(batch: Batch) -> tuple[Tensor, Values]:
        together, everyone = _answers(model, batch), np.arange(len(batch.node))
        # A row alone shows up a reduction, and a new order shows up a row that reads its neighbour.
        for some in (everyone[:1], everyone[-1:], everyone[::-2].copy()):
            _compare(model, batch, some, pick(together, some), _answers(model, batch[some]))
        return together["feasible"], {name: together[name] for name in model.dtypes}

    StateSpace(model, most_moves, rng_for(problem), advance=advance)


def _answers(model: _RecordingModel, batch: Batch) -> Values:
    inputs = {f"state.{name}": value for name, value in {**batch.values, "node": batch.node}.items()}
    inputs |= {f"move.{name}": value for name, value in attrs.asdict(batch.move, recurse=False).items()}
    model.handed = [(name, value, value.clone()) for name, value in (inputs | _fields(model.problem)).items()]
    feasible, values = batch.advance()
    term = model.estimate(batch.values, batch.node, batch.visited) if batch.actions.shape[1] > 1 else None
    for name, value, copy in model.handed:
        if not _same(value, copy).all():
            raise Violation(
                f"{_culprit(model)}: expected the input to stay as it is, but {name} was changed in place; "
                "write x = x + y for x += y"
            )
    return {"feasible": feasible, **values} | ({} if term is None else {ESTIMATE: term})


def _same(ours: Tensor, theirs: Tensor) -> Tensor:
    # Vectorised and scalar code may round the last digit differently.
    if ours.is_floating_point():
        return ours.isclose(theirs, rtol=16 * torch.finfo(ours.dtype).eps, atol=0, equal_nan=True)
    return ours == theirs


def _compare(model: Model, batch: Batch, some: Array, together: Values, apart: Values) -> None:
    for name in together:
        differs = ~_same(together[name], apart[name])
        if name not in ("feasible", ESTIMATE):
            differs &= together["feasible"]
        if differs.any():
            index = int(differs.nonzero()[0, 0])
            row, company = batch[some[index : index + 1]], "alone" if len(some) == 1 else f"among {len(some)} rows"
            raise Violation(
                f"{_culprit(model)}: a row's answer depends on the other rows\n{row} gives\n"
                f"    {spell_values({name: together[name][index]})} among {len(batch.node)} rows\n"
                f"    {spell_values({name: apart[name][index]})} {company}"
            )


def _culprit(model: Model) -> str:
    with_policy = model.score.estimate is not None or model.score.update is not None
    return f"plugin {model.problem.name}, {'scoring policy' if with_policy else 'hook feasible_actions'}"


class DeviceWatch(TorchFunctionMode):
    """Finds, on a machine without a GPU, the tensors that would stay behind on the CPU.

    A tensor made without ``device=`` is a stray, and so is what is computed from strays alone. It may be moved, or
    serve as an index or a single number, but may not meet the problem's tensors in any other way."""

    def __init__(self, plugin: str, placed: Sequence[object]) -> None:
        super().__init__()
        self._plugin = plugin
        # Holding a tensor keeps its id from being reused.
        self._placed = {id(tensor): tensor for tensor in tensors_in(placed)}
        self._strays: dict[int, tuple[Tensor, str]] = {}

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Sequence[Any] = (), kwargs: dict[str, Any] | None = None
    ) -> Any:
        kwargs = kwargs or {}
        result, inputs = func(*args, **kwargs), list(tensors_in([*args, *kwargs.values()]))
        strays = [self._strays[id(tensor)] for tensor in inputs if id(tensor) in self._strays]
        placed = any(id(tensor) in self._placed for tensor in inputs)
        moved = func.__name__ in ("to", "type_as", "cuda") and not any(
            isinstance(value, torch.dtype) for value in (*args, *kwargs.values())
        )
        moved |= kwargs.get("device") is not None
        indexed = func.__name__ in ("__getitem__", "__setitem__") and id(args[0]) in self._placed
        makers = [maker for stray, maker in strays if stray.ndim]
        if makers and placed and not moved and not indexed:
            raise PluginError(
                f"plugin {self._plugin}: expected tensors on the problem's device, got one from torch.{makers[0]} "
                f"without device= in {func.__name__.strip('_')}, which fails on a GPU; pass device=self.distance.device"
            )
        for tensor in tensors_in(result):
            if placed or moved:
                self._placed[id(tensor)] = tensor
                self._strays.pop(id(tensor), None)
            elif strays or not inputs:
                self._strays[id(tensor)] = tensor, strays[0][1] if strays else func.__name__
        return result
