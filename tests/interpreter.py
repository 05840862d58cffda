"""Runs a model's lowered source as plain Python, which spares a test the compiler."""

import types

import numpy as np

from dpframe.tracing.lowering import lower
from dpframe.tracing.queries import FAULT


def interpreted(model):
    """``advance``, which gives whether the move is feasible, the state after it, and whether an index was out of
    range. Only node 0 counts as visited."""
    lowered = lower(model)
    names = {}
    exec(lowered.source, names)
    names["contains"] = lambda seen, node: node == 0

    def run(state, node, to, way):
        seen = types.SimpleNamespace(control=np.zeros(FAULT + 1))
        with np.errstate(invalid="ignore"):
            return *names["advance"](lowered.tables, seen, state, node, to, np.int64(way)), bool(seen.control[FAULT])

    return run
