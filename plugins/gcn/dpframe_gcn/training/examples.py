"""Labelled graphs."""

from __future__ import annotations

import hashlib
import itertools
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import TypeVar

import attrs
import numpy as np
import torch

import dpframe
from dpframe_gcn.inference.suitability import GENERAL, fitting_names
from dpframe_gcn.inputs.graph import Graph
from dpframe_gcn.inputs.neighbours import Array
from dpframe_gcn.settings import Shape

Routes = Sequence[Sequence[int]]
Labelled = Iterable[tuple[dpframe.Problem, Routes]]
Item = TypeVar("Item")

TEMPERATURE = 0.25
"""A solution weighs e times less than the best if it costs this share of a mean arc more."""


@attrs.frozen(eq=False)
class Example(Graph):
    used: Array
    """(n, k, 2): the weight of the solutions that have i -> j, and j -> i. A symmetric problem ignores direction."""
    legs: Array
    """(2,): how many of the solutions' arcs the graph covers, and how many there are."""

    @classmethod
    def labelled(cls, problem: dpframe.Problem, solutions: Sequence[Routes], shape: Shape) -> Example:
        graph = Graph.of(problem, shape)
        size, origin = problem.size, np.arange(problem.size)[:, None]
        arcs = np.stack([origin * size + graph.neighbours, graph.neighbours * size + origin], -1)
        used, legs = np.zeros(arcs.shape), np.zeros(2, np.int64)
        for routes, weight in zip(solutions, _weights(problem, solutions), strict=True):
            # A call at the place where the vehicle stands is no arc, and a solution may have no routes at all.
            driven = [
                tail * size + head for route in routes for tail, head in itertools.pairwise(route) if tail != head
            ]
            has = np.isin(arcs, driven)
            used += weight * (has | has[..., ::-1] if problem.symmetric else has)
            legs += np.isin(driven, arcs).sum(), len(driven)
        return cls(
            graph.nodes,
            graph.edges.clip(-6e4, 6e4).astype(np.float16),  # nearly all of a data set's memory
            graph.neighbours.astype(np.int16),
            graph.reverse.astype(np.int32),
            used.astype(np.float16),
            legs,
        )


def _weights(problem: dpframe.Problem, solutions: Sequence[Routes]) -> Array:
    if len(solutions) == 1:
        return np.ones(1)
    costs = np.array([dpframe.verify(problem, routes) for routes in solutions], np.float64)
    arcs = max(sum(len(route) - 1 for route in solutions[int(costs.argmin())]), 1)
    weights: Array = np.exp((costs.min() - costs) / max(TEMPERATURE * abs(costs.min()) / arcs, 1e-100))
    return weights / float(weights.sum())


def gather(
    labelled: Labelled,
    make: Callable[[dpframe.Problem, Sequence[Routes], str], Item],
    only: Collection[str] | None,
    *,
    general: bool,
) -> tuple[list[str], dict[str, Item]]:
    """The problem's ``fitting_names``, and by fingerprint what is made of each instance, its solutions and that key.

    Neighbouring pairs that hold the same problem are one instance. ``only`` selects.
    """
    name, names, found = "", list[str](), dict[str, Item]()
    for _, pairs in itertools.groupby(labelled, lambda pair: id(pair[0])):
        (problem, *_), solutions = zip(*pairs, strict=True)
        if name and problem.name != name and not general:
            raise dpframe.InputError(f"a model learns one problem, but the data has both {name} and {problem.name}")
        name, names = problem.name, [GENERAL] if general else fitting_names(problem)
        if only is not None and _fingerprint(problem, solutions) not in only:
            solutions = solutions[:1]  # The run may have begun before there were others, or before they were read.
        key = _fingerprint(problem, solutions)
        if only is None or key in only:
            found[key] = make(problem, solutions, key)
    if not name:
        raise dpframe.InputError("there is no solved instance to train on; `dpframe label` makes solutions")
    return names, found


def prepare(
    labelled: Labelled, shape: Shape, known: Mapping[str, Example], only: Collection[str] | None
) -> tuple[list[str], dict[str, Example]]:
    """``gather`` for examples. ``known`` ones are reused."""
    names, examples = gather(
        labelled,
        lambda problem, solutions, key: known.get(key) or Example.labelled(problem, solutions, shape),
        only,
        general=shape.general,
    )
    if len(widths := {example.inputs for example in examples.values()}) > 1:
        raise dpframe.PluginError(f"{names[0]}.features must give all instances the same widths, got {sorted(widths)}")
    return names, examples


def _fingerprint(problem: dpframe.Problem, solutions: Sequence[Routes]) -> str:
    digest = hashlib.sha256(problem.name.encode())
    for value in attrs.astuple(problem, recurse=False):
        if isinstance(value, torch.Tensor):
            digest.update(value.numpy(force=True).tobytes())
        elif isinstance(value, int | float | str):
            digest.update(str(value).encode())
    digest.update(np.array([node for routes in solutions for route in routes for node in route], np.int64).tobytes())
    return digest.hexdigest()[:16]
