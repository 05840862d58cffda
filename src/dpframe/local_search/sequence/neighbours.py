"""Neighbours for a problem without distances, from how its moves depend on the node that they leave, as set-ups do."""

from typing import Any

import numpy as np

from dpframe.engines.cpu import CompiledEngine
from dpframe.guidance.neighbours import nearest
from dpframe.local_search.context import Context
from dpframe.local_search.sequence.operators import NEIGHBOURS
from dpframe.model.actions import DIRECT
from dpframe.model.data.formula import LARGE
from dpframe.model.data.instance import Array
from dpframe.native import kernel
from dpframe.tracing.lowered import advance, initial
from dpframe.tracing.queries import FAULT, Seen

GLANCE = 12
"""If moves from so many nodes are alike, all are taken to be."""


def neighbours(context: Context) -> Array:
    """(n, k), where k is 0 if no node is nearer than another."""
    size = context.problem.size
    if not context.dense:
        return context.near
    origins = context.moves.stops[:: 1 + size // GLANCE].copy()
    if size > LARGE or ((some := _probed(context, origins)) == some[0]).all():
        return np.zeros((size, 0), np.int64)
    table = _probed(context, np.arange(size))
    # What a node takes after any other, such as a job's own duration, makes it no further away.
    usual = np.ma.masked_invalid(table).mean(axis=0).filled(0)
    return nearest(table - usual, NEIGHBOURS)


def _probed(context: Context, origins: Array) -> Array:
    engine, size = context.plain_engine, context.problem.size
    assert isinstance(engine, CompiledEngine)
    table, nodes, control = np.empty((len(origins), size)), np.zeros(size, np.int32), np.zeros(FAULT + 1, np.int64)
    _probe.given(engine.lowered.source)(engine.tables, origins, nodes, control, table)
    return table


@kernel
def _probe(tables: Any, origins: Array, zeros: Array, control: Array, table: Array) -> None:
    """The sum of the cost and all variables after each move, as if it were the first. Faults mean nothing here."""
    seen = Seen(control.view(np.uint64), zeros, zeros, control, 0, 0, 0, 0)
    for row in range(len(origins)):
        for to in range(table.shape[1]):
            total = 0.0
            for value in advance(tables, seen, initial(tables), origins[row], to, DIRECT)[1]:
                total += value
            table[row, to] = total
