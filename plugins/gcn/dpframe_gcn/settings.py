"""The shape of a network and the options of a training run."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs

import dpframe

Limit = tuple[str, Callable[[Any], bool]]
"""What a number must be, in words and as a test."""


def _whole(least: int) -> Limit:
    return f"a whole number of at least {least}", lambda value: isinstance(value, int) and value >= least


_FLAG: Limit = "true or false", lambda on: on in (False, True)
_SEED: Limit = "below 2**64", lambda seed: seed < 2**64
_EVEN: Limit = "even", lambda number: number % 2 == 0
_POSITIVE: Limit = "positive", lambda rate: 0 < rate < math.inf
_AMOUNT: Limit = "at least 0", lambda rate: 0 <= rate < math.inf
_SHARE: Limit = "from 0 to 1", lambda part: 0 <= part <= 1
_PART: Limit = "from 0 to below 1", lambda part: 0 <= part < 1


def _option(default: Any, text: str, *limits: Limit, kind: type | None = None) -> Any:
    """A field that is also a flag of ``dpframe train``. ``kind`` is its type, if the default does not show that."""

    def validate(_: object, field: attrs.Attribute[Any], value: object) -> None:
        for wanted, accepts in limits:
            if value is not default and not (isinstance(value, int | float) and accepts(value)):
                raise dpframe.InputError(f"{field.name.replace('_', ' ')} must be {wanted}, got {value!r}")

    return attrs.field(default=default, validator=validate, metadata={"help": text, "kind": kind or type(default)})


@attrs.frozen
class Shape:
    layers: int = _option(12, "Number of layers.", _whole(1))
    width: int = _option(64, "Channels for each node.", _whole(2))
    edge_width: int = _option(32, "Channels for each arc, an even number.", _whole(2), _EVEN)
    neighbours: int = _option(16, "Arcs out of each node, or 0 for all.", _whole(0))
    radial_discount: float = _option(0.0, "From 0 to 1: favours neighbours in line with the depot.", _SHARE)
    general: bool = _option(False, "One model for all problems with routes.", _FLAG)
    """It takes ``dpframe.route_features`` in place of one problem's own."""


CORRECTOR = Shape(layers=1, width=24, edge_width=12)
"""It runs on its network's graph. The gradients of passes are noisy, and a larger one learns their noise."""


@attrs.frozen
class Settings:
    shape: Mapping[str, Any] = attrs.field(factory=dict)
    """The fields of ``Shape`` that the user chose."""
    init: str | Path | None = _option(
        None, "A model to fine-tune. It fixes the shape, and stays if no epoch beats it.", kind=Path
    )
    epochs: int = _option(20, "Passes over the data.", _whole(0))
    batch_size: int = _option(8, "Instances in a step, over all processes.", _whole(1))
    learning_rate: float = _option(0.006, "The peak. It then falls to zero, so let a run finish.", _POSITIVE)
    weight_decay: float = _option(0.1, "Raise it if the model overfits.", _AMOUNT)
    validation: float = _option(0.05, "Share of instances held out. With 0, the last model is kept.", _PART)
    seed: int = _option(0, "Decides the first weights and the order of the data.", _whole(0), _SEED)
    class_weights: bool = _option(False, "Use the paper's balanced loss.", _FLAG)
    score: bool = _option(False, "Learn to correct the score, for the heatmap of --init.", _FLAG)
    device: str = _option("cpu", "A torch device, such as cuda.")
    threads: int | None = _option(None, "CPU threads for each process; by default torch's.", _whole(1), kind=int)
    compile: bool = _option(False, "Use torch.compile, which needs a C++ compiler and a minute to start.")
    bfloat16: bool = _option(False, "Compute in bfloat16; faster where the hardware has it.")
    cache: str | Path | None = _option(
        None,
        "A folder that keeps the network's inputs for runs with the same neighbours. Several may fill it at once, "
        "with --epochs 0. Delete it when the problem's features change.",
        kind=Path,
    )

    def __attrs_post_init__(self) -> None:
        if self.score and self.init is None:
            raise dpframe.InputError("the score is trained for a finished heatmap, so give its checkpoint as init")
        unused = {name: getattr(self, name) for name in ("class_weights", "compile", "bfloat16", "cache")}
        for name, given in (unused | {"device": self.device != "cpu"}).items():
            if self.score and given:
                raise dpframe.InputError(f"the option {name.replace('_', ' ')} does not apply to training the score")

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Settings:
        """Take the fields of ``Shape`` and of this class from one flat mapping."""
        if unknown := options.keys() - OPTIONS.keys():
            raise dpframe.InputError(f"unknown training option {min(unknown)!r}; choose from {', '.join(OPTIONS)}")
        shape = {name: value for name, value in options.items() if name in attrs.fields_dict(Shape)}
        Shape(**shape)  # refuses a bad shape before any data is read
        return cls(shape, **{name: value for name, value in options.items() if name not in shape})

    @property
    def recipe(self) -> dict[str, float]:
        """The options that decide the result, the shape aside."""
        names = ("epochs", "batch_size", "learning_rate", "weight_decay", "validation", "seed", "class_weights")
        return {name: getattr(self, name) for name in (*names, "score")}


OPTIONS = {each.name: each for each in (*attrs.fields(Shape), *attrs.fields(Settings)) if each.name != "shape"}
"""Every option of training."""
