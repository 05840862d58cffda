"""The shape of a network and the options of a training run."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from typing import Any

import attrs

import dpframe


def _expect(wanted: str, accepts: Callable[[Any], bool]) -> Callable[[Any, Any, Any], None]:
    def validate(_: object, field: attrs.Attribute[Any], value: object) -> None:
        if not (isinstance(value, int | float) and accepts(value)):
            raise dpframe.InputError(f"{field.name.replace('_', ' ')} must be {wanted}, got {value!r}")

    return validate


def _whole(least: int) -> Callable[[Any, Any, Any], None]:
    return _expect(f"a whole number of at least {least}", lambda value: isinstance(value, int) and value >= least)


_FLAG = _expect("true or false", lambda on: on in (False, True))


@attrs.frozen
class Shape:
    layers: int = attrs.field(default=12, validator=_whole(1))
    width: int = attrs.field(default=64, validator=_whole(2))
    edge_width: int = attrs.field(default=32, validator=[_whole(2), _expect("even", lambda value: value % 2 == 0)])
    neighbours: int = attrs.field(default=16, validator=_whole(0))
    """Arcs out of each node; 0 makes the graph dense."""
    radial_discount: float = attrs.field(default=0.0, validator=_expect("from 0 to 1", lambda part: 0 <= part <= 1))
    """Stretches neighbourhoods along the line to the depot, in problems whose routes pass through it."""
    general: bool = attrs.field(default=False, validator=_FLAG)
    """Whether it takes ``dpframe.route_features`` in place of one problem's own, and so serves any with routes."""


CORRECTOR = Shape(layers=1, width=24, edge_width=12)
"""It runs on its network's graph. The gradients of passes are noisy, and a larger one learns their noise."""


@attrs.frozen
class Settings:
    shape: Mapping[str, Any] = attrs.field(factory=dict)
    """The fields of ``Shape`` that the user chose."""
    epochs: int = attrs.field(default=20, validator=_whole(0))
    batch_size: int = attrs.field(default=8, validator=_whole(1))
    learning_rate: float = attrs.field(default=0.006, validator=_expect("positive", lambda rate: 0 < rate < math.inf))
    weight_decay: float = attrs.field(default=0.1, validator=_expect("at least 0", lambda rate: 0 <= rate < math.inf))
    validation: float = attrs.field(default=0.05, validator=_expect("from 0 to below 1", lambda part: 0 <= part < 1))
    seed: int = attrs.field(default=0, validator=[_whole(0), _expect("below 2**64", lambda seed: seed < 2**64)])
    class_weights: bool = attrs.field(default=False, validator=_FLAG)
    score: bool = attrs.field(default=False, validator=_FLAG)
    init: str | os.PathLike[str] | None = None
    device: str = "cpu"
    threads: int | None = attrs.field(default=None, validator=attrs.validators.optional(_whole(1)))
    compile: bool = False
    bfloat16: bool = False
    cache: str | os.PathLike[str] | None = None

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
        if unknown := options.keys() - DEFAULTS.keys():
            raise dpframe.InputError(f"unknown training option {min(unknown)!r}; choose from {', '.join(DEFAULTS)}")
        shape = {name: value for name, value in options.items() if name in attrs.fields_dict(Shape)}
        Shape(**shape)  # refuses a bad shape before any data is read
        return cls(shape, **{name: value for name, value in options.items() if name not in shape})

    @property
    def recipe(self) -> dict[str, float]:
        """The options that decide the result, the shape aside."""
        names = ("epochs", "batch_size", "learning_rate", "weight_decay", "validation", "seed", "class_weights")
        return {name: getattr(self, name) for name in (*names, "score")}


DEFAULTS = {each.name: each.default for each in (*attrs.fields(Shape), *attrs.fields(Settings)) if each.name != "shape"}
"""Every option of training."""
