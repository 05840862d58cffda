"""The first layer and the last, as in ``Expander.begin`` and ``Expander.close``."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numba import int64, uint64

from dpframe.engines.compiled.intrinsics import as_bits
from dpframe.engines.compiled.queries import Seen
from dpframe.engines.compiled.selection import before
from dpframe.engines.compiled.workspace import (
    BASE,
    BEST,
    BEST_COST,
    CHAIN_FEASIBLE,
    CUT,
    EXHAUSTIVE,
    GROUPS,
    LINK,
    STATE,
    TIE,
    Workspace,
)
from dpframe.engines.part import END, Guide, Layout
from dpframe.model.actions import begins, node_of
from dpframe.runtime.compiler import subroutine

if TYPE_CHECKING:
    from dpframe.engines.compiled.loop.moves import entry_at, rest_of_chain, seen_with, walk
    from dpframe.engines.compiled.lowered import (
        MEMORYLESS,
        ROUTES,
        advance,
        initial,
        load,
        store,
    )


@subroutine
def begin(tables: Any, layout: Layout, guide: Guide, work: Workspace) -> None:
    """Make the beam the one state at the end of the fixed start."""
    entries, bits, control = len(layout.twin), work.sets[0, 0], work.control
    for word in range(len(bits)):
        bits[word] = 0
    # Entry 0 and the bits past the last entry count as visited, so that no move leads there.
    bits[0] = 1
    if entries & 63:
        bits[entries >> 6] |= ~uint64(0) << uint64(entries & 63)
    for thread in range(len(work.loss)):
        for entry in range(entries):
            work.loss[thread, entry] = guide.loss[entry]
        for word in range(len(bits)):
            work.loss_set[thread, word] = bits[word]
    feasible, state = walk(tables, layout, bits, control, initial(tables), 0, 0, 0)
    store(work.beam, 0, STATE, state)
    work.beam[0, BASE], work.beam[0, TIE], work.beam[0, LINK] = as_bits(guide.start), 0, 0
    work.starts[0], work.starts[1], work.group_of[0] = 0, 1, 0
    control[GROUPS], control[CUT], control[EXHAUSTIVE], control[BEST] = feasible, as_bits(math.inf), 1, -1
    for entry in range(1, entries + 1 if MEMORYLESS else 0):
        if layout.bounds[entry] < layout.bounds[entry + 1]:
            node = int64(node_of(layout.path[layout.bounds[entry]]))
            work.chain_cost[entry, CHAIN_FEASIBLE], state = walk(
                tables, layout, bits, control, initial(tables), node, entry, 1
            )
            store(work.chain_cost, entry, 0, state)


@subroutine
def close(tables: Any, layout: Layout, work: Workspace) -> None:
    """Take each state of the last layer through the fixed end and back to node 0, and backtrack from the cheapest."""
    entries, bits, control = len(layout.twin), work.sets[layout.steps % 2, 0], work.control
    begin, end = layout.bounds[entries], layout.bounds[entries + 1]
    everything = Seen(bits, layout.owner, layout.position, control, 0, int64(END), 0, len(layout.path))
    best, cheapest, tie = -1, initial(tables)[0], 0
    for row in range(work.widths[layout.steps - 1]):
        node = int64(layout.last[entry_at(work, row)])
        feasible, state = True, load(work.beam, row, STATE)
        if begin < end:
            to, via = int64(node_of(layout.path[begin])), ROUTES and begins(layout.path[begin])
            feasible, state = advance(tables, seen_with(layout, bits, control, 0), state, node, to, via)
            if feasible:
                feasible, state = rest_of_chain(tables, layout, work, bits, state, entries)
            node = int64(node_of(layout.path[end - 1]))
        if feasible:
            feasible, state = advance(tables, everything, state, node, 0, False)
        if feasible and (best < 0 or before(state[0], work.beam[row, TIE], cheapest, tie)):
            best, cheapest, tie = row, state[0], work.beam[row, TIE]
    control[BEST], control[BEST_COST] = best, as_bits(np.float64(cheapest))
    for step in range(layout.steps - 1, -1 if best >= 0 else layout.steps, -1):
        work.choices_made[step], best = work.choices[step, best], work.parents[step, best]
