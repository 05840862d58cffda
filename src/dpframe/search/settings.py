"""The options of a search, validated."""

from __future__ import annotations

import functools
import math
import numbers
import os
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import torch

from dpframe.errors import InputError
from dpframe.guidance.heatmaps import Source
from dpframe.model.scoring import Policy
from dpframe.runtime import machine
from dpframe.runtime.torch_state import require_usable

DEFAULT_SECONDS = 10.0
ENGINES = ("auto", "compiled", "tensor")


def _at_least(least: float, kind: type = numbers.Integral, default: int | None = None) -> Any:
    def validate(_: object, field: attrs.Attribute[Any], value: Any) -> None:
        if value is not default and (isinstance(value, bool) or not isinstance(value, kind) or not value >= least):  # type: ignore[operator]
            wanted = "a whole number" if kind is numbers.Integral else "a number"
            raise InputError(f"expected {field.name} to be {wanted} of at least {least}, got {value!r}")

    return attrs.field(default=default, validator=validate)


@attrs.frozen(eq=False, kw_only=True)
class Settings:
    """See ``solve`` for the meaning of each."""

    beam_size: int | None = _at_least(1)
    time_limit: float | None = _at_least(0, numbers.Real)
    rounds: int | None = _at_least(0)
    seed: int = _at_least(0, default=0)
    prove: bool = False
    stop_gap: float | None = _at_least(0, numbers.Real)
    bounded: bool = True
    """Whether the bound gets its share of the work. Only labelling does without."""
    guided: bool = True
    """Whether there are passes and parts where local search could do alone. Only labelling does without."""
    policy: Policy | str | None = None
    heatmap: Source = None
    checkpoint: str | os.PathLike[str] | None = None
    threshold: float | None = _at_least(0, numbers.Real)
    knn: int | None = _at_least(1)
    dense: bool = False
    dominance: bool = True
    engine: str = "auto"
    device: str | torch.device = "cpu"
    threads: int | None = _at_least(1)
    memory_limit: float = attrs.field(init=False, factory=machine.worker_memory_limit)
    """Read at once, since only the calling thread knows its Dask worker."""

    def __attrs_post_init__(self) -> None:
        if (self.threshold is not None) + (self.knn is not None) + self.dense > 1:
            raise InputError("choose one of threshold, knn and dense")
        if self.stop_gap is not None and self.stop_gap >= 1:
            raise InputError(f"expected stop_gap to be a share below 1, such as 0.01 for 1%, got {self.stop_gap!r}")
        if self.engine not in ENGINES:
            raise InputError(f"expected engine to be one of {', '.join(ENGINES)}, got {self.engine!r}")
        require_usable(self.device)
        if self.engine == "compiled" and not self.on_cpu:
            raise InputError(f"the compiled engine runs on the cpu only; use the tensor engine on {self.device}")

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Settings:
        """From those of a function's arguments that are named like a setting."""
        return cls(**{name: value for name, value in arguments.items() if name in attrs.fields_dict(cls)})

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @property
    def on_cpu(self) -> bool:
        return torch.device(self.device).type == "cpu"

    @property
    def asks_for_passes(self) -> bool:
        """Whether a setting is given that only passes use."""
        given = self.beam_size, self.policy, self.heatmap, self.checkpoint, self.threshold, self.knn
        return self.dense or any(each is not None for each in given)

    @property
    def asks_for_bound(self) -> bool:
        return self.prove or self.stop_gap is not None

    @property
    def single_pass(self) -> bool:
        anytime = self.time_limit is not None or self.rounds is not None or self.asks_for_bound
        return self.beam_size is not None and not anytime

    @property
    def seconds(self) -> float:
        if self.time_limit is not None:
            return float(self.time_limit)
        return math.inf if self.single_pass or self.rounds is not None else DEFAULT_SECONDS

    @functools.cached_property
    def thread_count(self) -> int:
        # Threads wait for each other by spinning, so more of them than cores would only slow the pass down.
        return min(int(self.threads), machine.usable_cores()) if self.threads else machine.default_threads()
