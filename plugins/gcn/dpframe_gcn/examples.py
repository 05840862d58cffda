"""Labelled graphs. Their inputs are computed once, and kept on disk until the run ends."""

from __future__ import annotations

import hashlib
import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

import attrs
import numpy as np
import torch

import dpframe
from dpframe_gcn import storage
from dpframe_gcn.graph import Graph
from dpframe_gcn.neighbours import Array
from dpframe_gcn.settings import Shape
from dpframe_gcn.suitability import fitting_names

Routes = Sequence[Sequence[int]]
Labelled = Iterable[tuple[dpframe.Problem, Routes]]


@attrs.frozen(eq=False)
class Example(Graph):
    used: Array
    """(n, k, 2): whether the solution has i -> j, and j -> i. Direction is ignored in a symmetric problem."""
    legs: Array
    """(2,): how many of the solution's arcs the graph covers, and how many there are."""

    @classmethod
    def labelled(cls, problem: dpframe.Problem, routes: Routes, shape: Shape) -> Example:
        graph = Graph.of(problem, shape)
        size, origin = problem.size, np.arange(problem.size)[:, None]
        # A call at the place where the vehicle stands is no arc, and a solution may have no routes at all.
        driven = [(tail, head) for route in routes for tail, head in itertools.pairwise(route) if tail != head]
        tails, heads = np.array(driven, np.int64).reshape(-1, 2).T
        arcs = np.stack([origin * size + graph.neighbours, graph.neighbours * size + origin], -1)
        legs = tails * size + heads
        used = np.isin(arcs, legs)
        return cls(
            graph.nodes,
            graph.edges.clip(-6e4, 6e4).astype(np.float16),  # nearly all of a data set's memory
            graph.neighbours.astype(np.int16),
            graph.reverse.astype(np.int32),
            used | used[..., ::-1] if problem.symmetric else used,
            np.array([np.isin(legs, arcs).sum(), len(legs)]),
        )


def prepare(
    labelled: Labelled, shape: Shape, known: Mapping[str, Example], only: Collection[str] | None
) -> tuple[list[str], dict[str, Example]]:
    """The problem's ``fitting_names`` and the examples by fingerprint. ``known`` ones are reused; ``only`` selects."""
    name, names, examples = "", list[str](), dict[str, Example]()
    for problem, routes in labelled:
        if name and problem.name != name:
            raise dpframe.InputError(f"a model learns one problem, but the data has both {name} and {problem.name}")
        name, names, key = problem.name, fitting_names(problem), _fingerprint(problem, routes)
        if only is None or key in only:
            examples[key] = known.get(key) or Example.labelled(problem, routes, shape)
    if not name:
        raise dpframe.InputError("there is no solved instance to train on; `dpframe label` makes solutions")
    if len(widths := {example.inputs for example in examples.values()}) > 1:
        raise dpframe.PluginError(f"{name}.features must give all instances the same widths, got {sorted(widths)}")
    return names, examples


def split(examples: Mapping[str, Example], validation: float) -> tuple[list[Example], list[Example]]:
    """Examples for training and for validation.

    The order of fingerprints decides, so a data set that grows keeps nearly the same instances out of training.
    """
    ordered = [examples[key] for key in sorted(examples)]
    held = min(max(1, round(validation * len(ordered))), len(ordered) - 1) if validation else 0
    return ordered[held:], ordered[:held]


def save(path: Path, examples: Mapping[str, Example]) -> None:
    tensors = {
        f"{key}.{field}": torch.from_numpy(array)
        for key, example in examples.items()
        for field, array in attrs.asdict(example, recurse=False).items()
    }
    storage.write(path, "cache of inputs", tensors, {})


def load(path: Path) -> dict[str, Example]:
    """What ``save`` wrote, or nothing if the file is missing or unusable: all of it can be computed again."""
    try:
        tensors, _ = storage.read(path, "cache of inputs")
    except dpframe.InputError:
        return {}
    keys = {name.partition(".")[0] for name in tensors}
    return {key: Example(*(tensors[f"{key}.{field}"].numpy() for field in attrs.fields_dict(Example))) for key in keys}


def _fingerprint(problem: dpframe.Problem, routes: Routes) -> str:
    digest = hashlib.sha256(problem.name.encode())
    for value in attrs.astuple(problem, recurse=False):
        if isinstance(value, torch.Tensor):
            digest.update(value.numpy(force=True).tobytes())
        elif isinstance(value, int | float | str):
            digest.update(str(value).encode())
    digest.update(np.array([node for route in routes for node in route], np.int64).tobytes())
    return digest.hexdigest()[:16]
