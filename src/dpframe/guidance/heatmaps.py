"""Where a heatmap comes from: a provider, an array or a file. ``heat[i, j]`` says how good the arc from i to j is."""

import os
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from torch import Tensor

from dpframe.errors import InputError, NoHeatmap, blaming, declaring
from dpframe.guidance.neighbours import nearest, spacing
from dpframe.model.answers import checked_separation
from dpframe.model.data.instance import Array
from dpframe.model.data.precision import on_host
from dpframe.model.problem import Problem
from dpframe.model.scoring import Corrections, Provider

Source = str | os.PathLike[str] | Array | Tensor | Provider | None

NEIGHBOURS = 16
BALANCE = 0.45
"""Times n: how many pairs of nodes a solution leaves apart for each that it joins. That is 2.2 of a node's n pairs."""
TOUR_BALANCE = 0.15
"""For a single tour, where the full weight leaves doubtful edges too close to good ones. Tuned on generated tours."""


def distance(problem: Problem) -> Array:
    """Heat that fades with how much farther a node is than the nearest one. It needs no coordinates."""
    separation = checked_separation(problem)
    neighbours = nearest(separation, NEIGHBOURS)
    scale = spacing(separation, neighbours)
    near = np.take_along_axis(separation, neighbours, axis=1).astype(np.float64)
    heat = np.zeros(separation.shape, np.float32)
    if problem.via_depot:
        # Any node may begin or end a route, and those near the depot mostly do.
        for edges, lengths in ((heat[0], separation[0]), (heat[:, 0], separation[:, 0])):
            edges[:] = 0.5 / (1 + np.abs(lengths) / (4 * scale))
    with np.errstate(invalid="ignore"):
        excess = np.where(np.isfinite(near), near - near[:, :1], np.inf)
    local = np.where(np.isfinite(excess), excess, 0)[:, :6].mean(axis=1, keepdims=True)
    np.put_along_axis(heat, neighbours, np.exp(-excess / (0.75 * local + 0.25 * scale)), axis=1)
    return heat


def balance(heat: Array, *, tour: bool) -> Array:
    """Turn probabilities, in place, into what training with balanced class weights predicts: w times the odds."""
    weight = max((TOUR_BALANCE if tour else BALANCE) * len(heat), 1)
    hot = np.nonzero(heat)
    chances = np.minimum(heat[hot], 1)
    heat[hot] = weight * chances / (weight * chances + 1 - chances)
    return heat


class Providers(Protocol):
    """The registered providers."""

    def named(self, kind: str) -> dict[str, Any]: ...

    def find(self, kind: str, name: str) -> Any: ...


class Heatmap:
    """A user's choice of heatmap, validated at once and computed on demand."""

    def __init__(self, source: Source, checkpoint: str | os.PathLike[str] | None, registry: Providers) -> None:
        self._fallback = source is None and checkpoint is None
        self._array: Array | None = None
        self._providers: dict[str, Provider] = {}
        self.name, self.calibrated = "array", False
        self.corrections: Corrections | None = None
        if source is None:
            offered = registry.named("heatmap").items()
            self._providers = {name: value for name, value in offered if getattr(value, "automatic", False)}
        elif isinstance(source, os.PathLike) or (isinstance(source, str) and source.lower().endswith(".npy")):
            self.name, self._array = os.fspath(source), _load(source)
        elif isinstance(source, str):
            self._providers = {source: registry.find("heatmap", source)}
        elif callable(source):
            self._providers = {getattr(source, "__name__", type(source).__name__): source}
        else:
            self._array = on_host(source)
        if checkpoint is not None:
            able = {name: getattr(value, "with_checkpoint", None) for name, value in self._providers.items()}
            self._providers = {name: load(checkpoint) for name, load in able.items() if load}
            if not self._providers:
                raise InputError("the chosen heatmap takes no checkpoint", checkpoint)

    def compute(self, problem: Problem, notify: Callable[[str], None], *, corrected: bool = False) -> Array:
        """A fresh (n, n) float32 array with a zero diagonal, symmetric if the problem is.

        Sets ``name``, ``calibrated`` and, if ``corrected``, the provider's ``corrections``.
        """
        if self._array is not None:
            return _validated(self._array, problem, self.name, copy=True)
        reasons = []
        for name, provider in self._providers.items():
            culprit = f"heatmap {name} on plugin {problem.name}"
            try:
                with blaming(culprit):
                    both = getattr(provider, "with_corrections", None) if corrected else None
                    heat, corrections = both(problem) if both else (provider(problem), None)
            except NoHeatmap as reason:
                reasons.append(f"{name}: {reason}")
            else:
                self.name, self.calibrated = name, bool(getattr(provider, "calibrated", False))
                with declaring(culprit):
                    self.corrections = _fitting(corrections, problem)
                    return _validated(heat, problem, None, copy=False)
        if not self._fallback:
            raise InputError(f"no heatmap from {'; '.join(reasons)}")
        if reasons:
            notify(f"using the distance heatmap ({'; '.join(reasons)})")
        self.name = "distance"
        return _validated(distance(problem), problem, "heatmap distance", copy=False)


def _load(path: str | os.PathLike[str]) -> Array:
    try:
        # Mapping the file checks the header's claim against the file's size before anything is allocated.
        return np.lib.format.open_memmap(path, mode="r")  # type: ignore[no-any-return,unused-ignore]
    except OSError as error:
        raise InputError(f"cannot read the heatmap: {error.strerror}", path) from error
    except (ValueError, EOFError) as error:
        raise InputError(f"expected a whole .npy file of numbers ({error})", path) from error


def _fitting(corrections: Any, problem: Problem) -> Corrections | None:
    if corrections is None or (isinstance(corrections, Corrections) and len(corrections.prices) == problem.size):
        return corrections
    raise InputError(f"expected None or dpframe.Corrections for {problem.size} nodes, got {corrections!r:.80}")


def _validated(values: Any, problem: Problem, origin: str | None, *, copy: bool) -> Array:
    values = on_host(values)
    if values.shape != (problem.size, problem.size):
        raise InputError(f"expected a heatmap of shape {(problem.size, problem.size)}, got {values.shape}", origin)
    if values.dtype.kind not in "biuf":
        raise InputError(f"expected a heatmap of real numbers, got dtype {values.dtype}", origin)
    # A provider may keep the array that it returned, so only a big one, where the copy would hurt, is taken over.
    shared = copy or problem.size < 2000 or not values.flags.owndata
    heat: Array = np.array(values, np.float32, order="C") if shared else np.require(values, np.float32, ["C", "W"])
    np.fill_diagonal(heat, 0)
    if not (heat.min() >= 0 and heat.max() < np.inf):
        row, column = np.argwhere(~((heat >= 0) & (heat < np.inf)))[0]
        value = "NaN" if np.isnan(heat[row, column]) else f"{heat[row, column]:g}"
        raise InputError(f"expected finite heat of at least 0, got {value} at [{row}, {column}]", origin)
    if problem.symmetric:
        rows, columns = np.divmod(np.flatnonzero(heat > 0), problem.size)
        heat[columns, rows] = np.maximum(heat[rows, columns], heat[columns, rows])
    return heat
