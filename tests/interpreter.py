"""Runs a model's lowered source as plain Python, which spares a test the compiler."""

import types

import numpy as np

from dpframe.model.actions import begins, kind_of
from dpframe.tracing import queries
from dpframe.tracing.lowering import HEADER, lower
from dpframe.tracing.queries import FAULT


def interpreted(model):
    """``advance``, which gives whether the move is feasible, the state after it, and whether an index was out of
    range. Only node 0 counts as visited."""
    lowered = lower(model)
    names = {"np": np, "uint64": np.uint64, "begins": begins, "kind_of": kind_of}
    names |= {"checked": queries.checked, "contains": lambda seen, node: node == 0}
    names |= {"choose": lambda test, yes, no: yes if test else no}
    exec(lowered.source.removeprefix(HEADER), names)

    def run(state, node, to, way):
        seen = types.SimpleNamespace(control=np.zeros(FAULT + 1))
        with np.errstate(invalid="ignore"):
            return *names["advance"](lowered.tables, seen, state, node, to, np.int64(way)), bool(seen.control[FAULT])

    return run
