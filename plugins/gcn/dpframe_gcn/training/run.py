"""A training run, from labelled problems to the best checkpoint."""

import math
import os
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import torch

import dpframe
from dpframe_gcn.inputs.graph import Graph
from dpframe_gcn.network import checkpoint, storage
from dpframe_gcn.network.layers import Inputs, Network
from dpframe_gcn.settings import CORRECTOR, Settings, Shape
from dpframe_gcn.training import cache, examples, resume
from dpframe_gcn.training.heat import HeatTrainer
from dpframe_gcn.training.optimiser import schedule
from dpframe_gcn.training.processes import ProcessGroup, join_processes
from dpframe_gcn.training.score import ScoreTrainer, Solved

SAVE_SECONDS = 60.0
"""The most work that a kill can lose."""

Log = Callable[[str], None]
Progress = Callable[[int, int], None]


def train(
    labelled: examples.Labelled, output: Path, settings: Settings, log: Log, progress: Progress
) -> dict[str, Any]:
    """Run or resume the training whose result is ``output``, and return its summary."""
    if output.is_dir() or not os.access(output.parent, os.W_OK) or not output.parent.is_dir():
        raise dpframe.InputError("the output must be a file in a folder that exists and is writable", output)
    if output.is_file() and output.stat().st_size:
        try:
            storage.read(output, "checkpoint")
        except dpframe.InputError as error:
            raise dpframe.InputError(f"the file is not overwritten: {error.cause}", output) from error
    with torch.device("cpu"), dpframe.torch_threads(settings.threads), join_processes(settings.device) as processes:
        if processes.rank > 0:
            log, progress = lambda line: None, lambda done, total: None
        return _Run(labelled, output, settings, processes).complete(log, progress)


class _Run:
    def __init__(self, labelled: examples.Labelled, output: Path, settings: Settings, processes: ProcessGroup) -> None:
        self.output, self.settings, self.processes = output, settings, processes
        self.state_file, self.inputs_file = Path(f"{output}.resume"), Path(f"{output}.inputs")
        start = None if settings.init is None else checkpoint.load(Path(settings.init))
        shape = _shape(settings, start)
        self.drops_corrector = start is not None and start.corrector is not None and not settings.score
        self.recipe = {**settings.recipe, **attrs.asdict(shape)}
        saved = resume.load(self.state_file, self.recipe)

        self.position = saved.position if saved else resume.Position()
        self.trainer: HeatTrainer | ScoreTrainer
        self.training: list[Any]
        if settings.score:
            assert start is not None
            self._set_up_score(labelled, start, shape, saved)
        else:
            self._set_up_heat(labelled, start, shape, saved)
        self.epoch_steps = math.ceil(len(self.training) / settings.batch_size)
        if saved:
            saved.restore(self.trainer)
        processes.wait()  # all have read the files that rank 0 goes on to write

    def _set_up_heat(
        self, labelled: examples.Labelled, start: Network | None, shape: Shape, saved: resume.Saved | None
    ) -> None:
        settings, processes = self.settings, self.processes
        folder = None if settings.cache is None else cache.Folder(Path(settings.cache), shape)
        known = folder.load() if folder else cache.load(self.inputs_file) if saved else {}
        names, found = examples.prepare(labelled, shape, known, saved.keys if saved else None)
        self._split(found, saved)
        network = _network(settings, start, shape, names, self.training[0])
        self.trainer = HeatTrainer(
            network, settings.weight_decay, processes, class_weights=settings.class_weights, bfloat16=settings.bfloat16
        )
        if settings.compile:
            self.trainer.compile(self.training[:2])
        if processes.rank == 0 and folder:
            folder.add({key: example for key, example in found.items() if key not in known})
        elif processes.rank == 0 and not known:
            cache.save(self.inputs_file, found)

    def _set_up_score(
        self, labelled: examples.Labelled, start: Network, shape: Shape, saved: resume.Saved | None
    ) -> None:
        names, found = examples.gather(labelled, Solved, saved.keys if saved else None, general=shape.general)
        self._split(found, saved)
        network = _network(self.settings, start, shape, names, Graph.of(self.training[0].problem, shape))
        self.trainer = ScoreTrainer(network, self.settings.weight_decay, self.processes)

    def _split(self, found: Mapping[str, Any], saved: resume.Saved | None) -> None:
        """A resumed run keeps to the instances that it began with, so labelling may go on in the same folders."""
        if saved and len(found) < len(saved.keys):
            raise resume.refusal(f"needs {len(saved.keys) - len(found):,} instances that are absent", self.state_file)
        self.keys = sorted(found)
        self.training, self.validation = examples.split(found, self.settings.validation)

    def complete(self, log: Log, progress: Progress) -> dict[str, Any]:
        position, steps = self.position, self.settings.epochs * self.epoch_steps
        log(self._introduction())
        if self.drops_corrector:
            log("the new model will lack the checkpoint's corrections of the score; train those again with --score")
        if position.step:
            log(f"resuming at step {position.step:,} of {steps:,}")
        elif self.settings.init is not None or not steps:
            # The starting point competes too, so fine-tuning never returns a worse model than it was given.
            self._validate(0)
        else:
            self._save_state()
        saved_at = position.seconds
        while position.step < steps:
            self._step(steps)
            if position.step % self.epoch_steps == 0:
                log(self._end_epoch())
            elif position.seconds - saved_at >= SAVE_SECONDS:
                self._save_state()
                saved_at = position.seconds
            progress(position.step, steps)
        if self.processes.rank == 0:
            self.state_file.unlink(missing_ok=True)
            self.inputs_file.unlink(missing_ok=True)
        return self._summary()

    def _step(self, steps: int) -> None:
        began, position, size = time.perf_counter(), self.position, self.settings.batch_size
        epoch, index = divmod(position.step, self.epoch_steps)
        # The order follows from the seed and the epoch, so resuming needs no generator state.
        order = np.random.default_rng([self.settings.seed, epoch]).permutation(len(self.training))
        batch = [self.training[member] for member in order[index * size : (index + 1) * size]]
        loss = self.trainer.step(batch, self.settings.learning_rate * schedule(position.step, steps), position.step)
        if not math.isfinite(loss):
            self.state_file.unlink(missing_ok=True)  # resuming would only diverge again
            raise dpframe.InputError(
                f"training diverged in epoch {epoch + 1}; try a learning rate below {self.settings.learning_rate}"
            )
        position.step += 1
        position.loss_sum += loss
        position.seconds += time.perf_counter() - began

    def _end_epoch(self) -> str:
        position = self.position
        epoch, loss = position.step // self.epoch_steps, position.loss_sum / self.epoch_steps
        position.loss_sum = 0.0
        held_out = self._validate(epoch)
        best = " (best)" if position.best_epoch == epoch else ""
        verdict = "" if held_out is None else f", validation {held_out:.4f}{best}"
        speed = epoch * len(self.training) / position.seconds
        return f"epoch {epoch}/{self.settings.epochs}: loss {loss:.4f}{verdict}, {speed:.0f} instances/s"

    def _validate(self, epoch: int) -> float | None:
        """Keep the model if it is the best so far. Without validation instances, the latest is the best."""
        position = self.position
        loss = self.trainer.loss(self.validation) if self.validation else None
        if loss is None or position.best_loss is None or loss < position.best_loss:
            position.best_epoch, position.best_loss = epoch, loss
            if self.processes.rank == 0:
                checkpoint.save(self.output, self.trainer.network, self._summary())
        self._save_state()
        return loss

    def _save_state(self) -> None:
        if self.processes.rank == 0:
            resume.save(self.state_file, self.recipe, self.keys, self.position, self.trainer)

    def _introduction(self) -> str:
        return (
            f"{len(self.trainer.optimiser.mean):,} weights, {len(self.training):,} instances to train on and "
            f"{len(self.validation):,} to validate; {self.trainer.describe(self.training)}"
        )

    def _summary(self) -> dict[str, Any]:
        return {
            **self.settings.recipe,
            "fine_tuned": self.settings.init is not None,
            "instances": len(self.training),
            "validation_instances": len(self.validation),
            "best_epoch": self.position.best_epoch,
            "validation_loss": self.position.best_loss,
            "seconds": round(self.position.seconds, 1),
        }


def _shape(settings: Settings, start: Network | None) -> Shape:
    if start is None:
        return Shape(**settings.shape)
    for name, value in settings.shape.items():
        # No weight depends on the choice of neighbours, so fine-tuning may change it.
        if name in ("layers", "width", "edge_width", "general") and value != (fixed := getattr(start.shape, name)):
            raise dpframe.InputError(f"the checkpoint has {name.replace('_', ' ')} {fixed}, not {value}", settings.init)
    return attrs.evolve(start.shape, **settings.shape)


def _network(settings: Settings, start: Network | None, shape: Shape, names: list[str], sample: Graph) -> Network:
    """A corrector suits only the weights that it was trained on, so training those drops it."""
    corrector = None
    if settings.score:
        corrector = start.corrector.shape if start and start.corrector else CORRECTOR
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(settings.seed)
        network = Network(shape, Inputs(names[0], *sample.inputs), corrector)
    if start is not None and settings.init is not None:
        checkpoint.check_problem(start, names, Path(settings.init))
        checkpoint.check_inputs(start, sample, Path(settings.init))
        network.load_state_dict(start.state_dict(), strict=False)
    return network
