"""The heatmap provider. It imports torch on first use, so that listing plugins stays quick."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import attrs

import dpframe

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from dpframe_gcn.inference.prediction import Prediction

MODELS = Path(__file__).parent / "models"


@attrs.frozen
class Gcn:
    """Predicts how likely each arc is to be in a good solution, by ``checkpoint`` or else by a shipped model."""

    checkpoint: Path | None = None

    automatic: ClassVar[bool] = True
    calibrated: ClassVar[bool] = True

    def __call__(self, problem: dpframe.Problem) -> NDArray[np.float32]:
        """(n, n) probabilities of the arcs from i to j. Arcs outside the neighbour graph get 0."""
        return self._predict(problem, corrected=False)[0]

    def with_corrections(self, problem: dpframe.Problem) -> Prediction:
        """The heatmap, and the model's corrections of the score if it has learned them."""
        if type(self).__call__ is not Gcn.__call__:
            return self(problem), None  # They would not suit a subclass's own heat.
        return self._predict(problem, corrected=True)

    def _predict(self, problem: dpframe.Problem, *, corrected: bool) -> Prediction:
        from dpframe_gcn.inference.prediction import predict

        path = self.checkpoint or _shipped_model(problem)
        return predict(problem, path, shipped=not self.checkpoint, corrected=corrected)

    def with_checkpoint(self, path: str | os.PathLike[str]) -> Gcn:
        """A provider that uses the model in ``path``."""
        return Gcn(Path(path))

    def train(
        self,
        examples: Iterable[tuple[dpframe.Problem, Sequence[Sequence[int]]]],
        output: str | os.PathLike[str],
        *,
        log: Callable[[str], None] = lambda line: None,
        progress: Callable[[int, int], None] = lambda done, total: None,
        **options: Any,
    ) -> dict[str, Any]:
        """Learn from (problem, routes) pairs, write the best model to ``output`` and return its training summary.

        Neighbouring pairs with the same problem object are its several solutions. ``options`` are the fields of
        ``Settings``. ``log`` gets a line an epoch, ``progress`` a call a step.
        """
        from dpframe_gcn.settings import Settings
        from dpframe_gcn.training.run import train

        return train(examples, Path(output), Settings.from_options(options), log, progress)


@attrs.frozen
class GeneralGcn(Gcn):
    """The shipped model for any problem with routes. It needs no coordinates, and is used only when asked for."""

    checkpoint: Path | None = MODELS / "routes.safetensors"

    automatic: ClassVar[bool] = False


def _shipped_model(problem: dpframe.Problem) -> Path:
    from dpframe_gcn.inference.suitability import CAPACITATED, GENERAL, fitting_names, is_capacitated

    names, shipped = fitting_names(problem, same_moves=True), {path.stem: path for path in MODELS.glob("*.safetensors")}
    name = next((name for name in names if name in shipped and name != GENERAL), None)
    if name is None and CAPACITATED in shipped and is_capacitated(problem):
        name = CAPACITATED
    if name is None:
        raise dpframe.NoHeatmap(f"no model is shipped for {problem.model_name or problem.name}")
    if problem.coordinates is None:
        raise dpframe.NoHeatmap(f"the shipped {name} model is for instances with coordinates")
    return shipped[name]
