"""The state of an unfinished run, kept beside its output."""

from collections.abc import Collection, Mapping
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


class Resume:
    """What ``path`` holds, or a fresh start if there is no such file. A saved run must have followed ``recipe``."""

    def __init__(self, path: Path, recipe: Mapping[str, Any]) -> None:
        self.path, self._recipe, self.position = path, recipe, Position()
        self.keys: frozenset[str] | None = None
        """The fingerprints of a saved run's examples."""
        if not path.exists():
            return
        self._tensors, header = storage.read(path, _KIND)
        try:
            before = {name: (_LATER | header["recipe"])[name] for name in recipe}
            self.keys, self.position = frozenset(header["keys"]), Position(**header["position"])
        except (KeyError, TypeError) as error:
            raise self._refusal("is damaged") from error
        for name, value in recipe.items():
            if before[name] != value:
                raise self._refusal(f"has {name.replace('_', ' ')} {before[name]}, not {value}")

    def require(self, found: Collection[str]) -> None:
        """A resumed run keeps to the instances that it began with, so labelling may go on in the same folders."""
        if absent := len((self.keys or frozenset()).difference(found)):
            raise self._refusal(f"needs {absent:,} instances that are absent")

    def restore(self, trainer: HeatTrainer | ScoreTrainer) -> None:
        try:
            for name, tensor in _tensors(trainer).items():
                tensor.copy_(self._tensors[name])
        except (KeyError, RuntimeError) as error:
            raise self._refusal("has other inputs") from error

    def save(self, keys: list[str], trainer: HeatTrainer | ScoreTrainer) -> None:
        header = {"recipe": self._recipe, "keys": keys, "position": attrs.asdict(self.position)}
        storage.write(self.path, _KIND, _tensors(trainer), header)

    def _refusal(self, difference: str) -> dpframe.InputError:
        return dpframe.InputError(f"this unfinished run {difference}; delete the file to start afresh", self.path)


def _tensors(trainer: HeatTrainer | ScoreTrainer) -> dict[str, Tensor]:
    optimiser = trainer.optimiser
    return {**trainer.network.state_dict(), "optimiser.mean": optimiser.mean, "optimiser.square": optimiser.square}
