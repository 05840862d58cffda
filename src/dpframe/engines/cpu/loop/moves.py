"""Making moves through the lowered hooks."""

from typing import Any

import numpy as np

from dpframe.engines.cpu.workspace import Workspace
from dpframe.engines.part import Layout
from dpframe.model.actions import node_of, way_of
from dpframe.model.data.instance import Array
from dpframe.native import subroutine
from dpframe.tracing.lowered import MEMORYLESS, advance, estimate, load
from dpframe.tracing.queries import END, NOWHERE, Seen


def seen_with(layout: Layout, bits: Array, cells: Array, added: int) -> Seen:
    """The visited set ``bits`` and the node ``added``."""
    return Seen(bits, layout.owner, layout.position, cells, added, NOWHERE, 0, 0)


@subroutine
def walk(tables: Any, layout: Layout, bits: Array, cells: Array, state: Any, node: int, entry: int, skip: int) -> Any:
    """Follow the path of an entry, or of the fixed end, after its first ``skip`` actions: (feasible, state)."""
    begin, end = layout.bounds[entry], layout.bounds[entry + 1]
    owner = min(entry, layout.twin[entry]) if entry < len(layout.twin) else END
    for index in range(begin + skip, end):
        # A twin's path follows its owner's, so the two mirror each other about `begin`.
        low, high = (2 * begin - index, begin) if 0 < owner < entry else (begin, index)
        seen = Seen(bits, layout.owner, layout.position, cells, 0, owner, low, high)
        target = node_of(layout.path[index])
        feasible, state = advance(tables, seen, state, node, target, way_of(layout.path[index]))
        if not feasible:
            return False, state
        node = target
    return True, state


def rest_of_chain(tables: Any, layout: Layout, work: Workspace, bits: Array, state: Any, entry: int) -> Any:
    node = node_of(layout.path[layout.bounds[entry]])
    if MEMORYLESS:
        chain = work.chains[entry]
        return chain.feasible != 0, (state[0] + load(chain.state)[0], *state[1:])
    return walk(tables, layout, bits, work.cells, state, node, entry, 1)


def entry_at(work: Workspace, parent: int) -> Any:
    """The entry at which a state of the beam stands."""
    return node_of(work.beam[parent].choice)


def start_at(group: Any, parent: int) -> Any:
    """All that a move needs of a state of the beam: (entry, node, state, base). A loop over targets reads it once."""
    _, layout, _, work, _, _ = group
    origin, base = entry_at(work, parent), work.beam[parent].base
    return origin, layout.last[origin], load(work.beam[parent].state), base


def try_move(group: Any, start: Any, entry: int, way: int, free: bool) -> Any:
    """Move to the first node of an entry: (feasible, state, base, rank).

    ``free`` says that the way is one of ``FREE_WAYS``, and earns the heat of the depot's edges.
    """
    (tables, layout, guide, work, bits, loss), (origin, node, state, base) = group, start
    to = layout.first[entry]
    feasible, state = advance(tables, seen_with(layout, bits, work.cells, 0), state, node, to, way)
    if free:
        leave = guide.leave[origin]
        heat = guide.enter[entry] * (leave * guide.via_product + guide.via_sum) + leave * guide.via_sum
    else:
        heat = np.float64(guide.heat[origin, entry])
    base += (guide.loss_weight * loss[entry] - guide.price[entry]) - guide.heat_weight * heat
    seen = seen_with(layout, bits, work.cells, to)
    return feasible, state, base, estimate(tables, seen, state, to, base + guide.cost_weight * state[0])
