"""The state of an unfinished run, kept beside its output."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
from torch import Tensor

import dpframe
from dpframe_gcn.network import storage
from dpframe_gcn.training.heat import HeatTrainer
from dpframe_gcn.training.score import ScoreTrainer

_KIND = "training state"
_LATER = {"class_weights": False, "score": False, "general": False}
"""The options that the first files did not record."""


@attrs.define
class Position:
    """How far a run has come."""

    step: int = 0
    loss_sum: float = 0.0
    """Over the steps of the present epoch."""
    seconds: float = 0.0
    best_epoch: int = 0
    best_loss: float | None = None


@attrs.frozen
class Saved:
    path: Path
    keys: frozenset[str]
    """The fingerprints of the run's examples."""
    position: Position
    tensors: Mapping[str, Tensor]

    def restore(self, trainer: HeatTrainer | ScoreTrainer) -> None:
        try:
            for name, tensor in _tensors(trainer).items():
                tensor.copy_(self.tensors[name])
        except (KeyError, RuntimeError) as error:
            raise refusal("has other inputs", self.path) from error


def save(
    path: Path, recipe: Mapping[str, Any], keys: list[str], position: Position, trainer: HeatTrainer | ScoreTrainer
) -> None:
    storage.write(path, _KIND, _tensors(trainer), {"recipe": recipe, "keys": keys, "position": attrs.asdict(position)})


def load(path: Path, recipe: Mapping[str, Any]) -> Saved | None:
    """The unfinished run in ``path``, if there is one. It must have followed ``recipe``."""
    if not path.exists():
        return None
    tensors, header = storage.read(path, _KIND)
    try:
        before = {name: (_LATER | header["recipe"])[name] for name in recipe}
        saved = Saved(path, frozenset(header["keys"]), Position(**header["position"]), tensors)
    except (KeyError, TypeError) as error:
        raise refusal("is damaged", path) from error
    for name, value in recipe.items():
        if before[name] != value:
            raise refusal(f"has {name.replace('_', ' ')} {before[name]}, not {value}", path)
    return saved


def refusal(difference: str, path: Path) -> dpframe.InputError:
    return dpframe.InputError(f"this unfinished run {difference}; delete the file to start afresh", path)


def _tensors(trainer: HeatTrainer | ScoreTrainer) -> dict[str, Tensor]:
    optimiser = trainer.optimiser
    return {**trainer.network.state_dict(), "optimiser.mean": optimiser.mean, "optimiser.square": optimiser.square}
