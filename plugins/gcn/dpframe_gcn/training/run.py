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
from dpframe_gcn.training import cache, examples
from dpframe_gcn.training.heat import HeatTrainer
from dpframe_gcn.training.optimiser import schedule
from dpframe_gcn.training.processes import ProcessGroup, join_processes
from dpframe_gcn.training.resume import Resume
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
        self.start = None if settings.init is None else checkpoint.load(Path(settings.init))
        self.shape, self.inputs_file = _shape(settings, self.start), Path(f"{output}.inputs")
        self.resume = Resume(Path(f"{output}.resume"), settings.recipe | attrs.asdict(self.shape))
        self.position = self.resume.position
        self.trainer = self._score_trainer(labelled) if settings.score else self._heat_trainer(labelled)
        self.epoch_steps = math.ceil(len(self.training) / settings.batch_size)
        if self.resume.keys:
            self.resume.restore(self.trainer)
        processes.wait()  # all have read the files that rank 0 goes on to write

    def _heat_trainer(self, labelled: examples.Labelled) -> HeatTrainer:
        folder = None if self.settings.cache is None else cache.Folder(Path(self.settings.cache), self.shape)
        known = folder.load() if folder else cache.load(self.inputs_file) if self.resume.keys else {}
        names, found = examples.prepare(labelled, self.shape, known, self.resume.keys)
        self._split(found)
        trainer = HeatTrainer(self._network(names, self.training[0]), self.settings, self.processes)
        if self.settings.compile:
            trainer.compile(self.training[:2])
        if self.processes.rank == 0 and folder:
            folder.add({key: example for key, example in found.items() if key not in known})
        elif self.processes.rank == 0 and not known:
            cache.save(self.inputs_file, found)
        return trainer

    def _score_trainer(self, labelled: examples.Labelled) -> ScoreTrainer:
        names, found = examples.gather(labelled, Solved, self.resume.keys, general=self.shape.general)
        self._split(found)
        corrector = self.start.corrector.shape if self.start and self.start.corrector else CORRECTOR
        network = self._network(names, Graph.of(self.training[0].problem, self.shape), corrector)
        return ScoreTrainer(network, self.settings.weight_decay, self.processes)

    def _split(self, found: Mapping[str, Any]) -> None:
        """The order of fingerprints decides, so a data set that grows keeps nearly the same instances held out."""
        self.resume.require(found)
        self.keys, share = sorted(found), self.settings.validation
        held = min(max(1, round(share * len(found))), len(found) - 1) if share else 0
        self.validation, self.training = ([found[key] for key in keys] for keys in (self.keys[:held], self.keys[held:]))

    def _network(self, names: list[str], sample: Graph, corrector: Shape | None = None) -> Network:
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(self.settings.seed)
            network = Network(self.shape, Inputs(names[0], *sample.inputs), corrector)
        if self.start and self.settings.init:
            checkpoint.check_problem(self.start, names, Path(self.settings.init))
            checkpoint.check_inputs(self.start, sample, Path(self.settings.init))
            network.load_state_dict(self.start.state_dict(), strict=False)
        return network

    def complete(self, log: Log, progress: Progress) -> dict[str, Any]:
        position, steps = self.position, self.settings.epochs * self.epoch_steps
        log(
            f"{len(self.trainer.optimiser.mean):,} weights, {len(self.training):,} instances to train on and "
            f"{len(self.validation):,} to validate; {self.trainer.describe(self.training)}"
        )
        # A corrector suits only the weights that it was trained on.
        if self.start and self.start.corrector and not self.settings.score:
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
            self.resume.path.unlink(missing_ok=True)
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
            self.resume.path.unlink(missing_ok=True)  # resuming would only diverge again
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
            self.resume.save(self.keys, self.trainer)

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
