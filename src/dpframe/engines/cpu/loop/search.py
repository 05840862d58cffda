"""One pass, as in ``TensorEngine.run``, with its first layer and its last, as in ``Expander.begin`` and ``close``."""

import math
from typing import Any

from numpy import uint64

from dpframe.engines.cpu.loop.collapse import thin
from dpframe.engines.cpu.loop.expand import expand
from dpframe.engines.cpu.loop.moves import entry_at, rest_of_chain, seen_with, tabulate_targets, walk
from dpframe.engines.cpu.loop.select import regroup, select
from dpframe.engines.cpu.workspace import ARRIVED, GO_ON, HALT, Workspace
from dpframe.engines.forecast import KNOWN
from dpframe.engines.part import Guide, Layout, Omissions
from dpframe.model.actions import DIRECT, begins, node_of, way_of
from dpframe.model.data.instance import Array
from dpframe.model.data.precision import add_exactly
from dpframe.native import kernel, lowest_bit, subroutine
from dpframe.native.intrinsics import fetch_add, fresh, yield_core
from dpframe.tracing.lowered import ANY_NODE, MEMORYLESS, RANK_SPLITS, ROUTES, advance, initial, load, store
from dpframe.tracing.queries import END, Seen

SPINS = 2000
"""Looks at a barrier before a waiting thread offers its core to others."""


@subroutine
def begin(tables: Any, layout: Layout, guide: Guide, work: Workspace) -> None:
    """Make the beam the one state at the end of the fixed start."""
    entries, bits, control = len(layout.twin), work.sets[0, 0], work.control
    bits[:] = 0
    # Entry 0 and the bits past the last entry count as visited, so that no move leads there.
    bits[0] = 1
    if entries & 63:
        bits[entries >> 6] |= ~uint64(0) << (entries & 63)
    for thread in range(len(work.loss)):
        work.loss[thread, :entries], work.loss_set[thread, : len(bits)] = guide.loss, bits
    feasible, state = walk(tables, layout, bits, work.cells, initial(tables), 0, 0, 0)
    first = work.beam[0]
    store(first.state, state)
    first.rank, first.base, first.tie, first.parent, first.choice = guide.start, guide.start, 0, 0, 0
    work.forecast[KNOWN], control.need = 0, math.inf
    work.starts[0], work.starts[1], work.group_of[0] = 0, 1, 0
    control.groups, control.exhaustive, control.best = feasible, 1, -1
    control.cut = control.ceiling = guide.ceiling
    if RANK_SPLITS:
        tabulate_targets((tables, layout, guide, work, bits, (work.loss[0], ())))
    if MEMORYLESS:
        for entry in range(1, entries + 1):
            if layout.bounds[entry] < layout.bounds[entry + 1]:
                node, chain = node_of(layout.path[layout.bounds[entry]]), work.chains[entry]
                chain.feasible, state = walk(tables, layout, bits, work.cells, initial(tables), node, entry, 1)
                store(chain.state, state)


def _left_out(omissions: Omissions, previous: Array, bits: Array, needs: Any, penalties: Any) -> Any:
    """Turn what the visited set ``previous`` leaves out into what ``bits`` does."""
    for word in range(len(previous)):
        changed, previous[word] = previous[word] ^ bits[word], bits[word]
        while changed:
            bit = lowest_bit(changed)
            sign = -1.0 if bits[word] >> bit & uint64(1) else 1.0
            needs = add_exactly(needs, sign * omissions.need[64 * word + bit])
            penalties = add_exactly(penalties, sign * omissions.penalty[64 * word + bit])
            changed &= changed - uint64(1)
    return needs, penalties


def _finish(tables: Any, layout: Layout, work: Workspace, bits: Array, row: int) -> Any:
    """Take one state through the fixed end and back to node 0: (feasible, state)."""
    entries = len(layout.twin)
    node, state = layout.last[entry_at(work, row)], load(work.beam[row].state)
    start, end = layout.bounds[entries], layout.bounds[entries + 1]
    if start < end:
        to, way = node_of(layout.path[start]), way_of(layout.path[start])
        if ROUTES and node == 0 and not begins(way):
            return False, state
        feasible, state = advance(tables, seen_with(layout, bits, work.cells), state, node, to, way)
        if feasible:
            feasible, state = rest_of_chain(tables, layout, work, bits, state, entries)
        if not feasible:
            return False, state
        node = node_of(layout.path[end - 1])
    seen = Seen(bits, layout.owner, layout.position, work.cells, 0, END, 0, len(layout.path))
    return advance(tables, seen, state, node, 0, DIRECT)


@subroutine
def close(tables: Any, layout: Layout, omissions: Omissions, work: Workspace, steps: int) -> None:
    """Close each state of the beam that leaves out no more than it may, and keep note of the best."""
    control, needs, penalties = work.control, (0.0, 0.0), (0.0, 0.0)
    best = control.need, control.cost, control.rest, control.rank, control.tie
    work.closed_set[:] = ~uint64(0)
    for group in range(control.groups):
        bits = work.sets[steps % 2, group]
        if len(omissions.penalty):
            needs, penalties = _left_out(omissions, work.closed_set, bits, needs, penalties)
        need, penalty = needs[0] + needs[1], penalties[0] + penalties[1]
        if need > min(omissions.most_need, best[0]) or penalty > omissions.most_penalty:
            continue
        for row in range(work.starts[group], work.starts[group + 1]):
            feasible, state = _finish(tables, layout, work, bits, row)
            # Where stops may be left out, many solutions cost the same, and the policy chooses among them.
            rank = work.beam[row].rank if len(omissions.penalty) else 0.0
            cost, rest = add_exactly((penalty, 0.0), float(state[0]))
            closing = need, cost, rest, rank, work.beam[row].tie
            if feasible and closing < best:
                best, control.best, control.steps = closing, row, steps
    control.need, control.cost, control.rest, control.rank, control.tie = best


@subroutine
def backtrack(work: Workspace) -> None:
    row = work.control.best
    for step in range(work.control.steps - 1, -1, -1):
        work.choices_made[step], row = work.trace.choices[step, row], work.trace.parents[step, row]


@subroutine
def barrier(cells: Array, index: int, threads: int) -> None:
    """Wait for all threads. Layers last about a millisecond, too short for the operating system to wake a sleeper."""
    if threads == 1:
        return
    goal = (fetch_add(cells, index, 1) // threads + 1) * threads
    spins = 0
    while fresh(cells, index) < goal:
        spins += 1
        if spins > SPINS:
            yield_core()


@kernel
def search(tables: Any, layout: Layout, guide: Guide, work: Workspace, thread: int, stop: Array) -> None:
    """The paper's loop. Every thread runs it, and they meet at the barriers."""
    threads = len(work.pool)
    if thread == 0:
        begin(tables, layout, guide, work)
    step, attempt = 0, 0
    while True:
        barrier(work.cells, ARRIVED, threads)
        if thread == 0 and attempt == 0 and (len(guide.omissions.penalty) or step == layout.steps):
            close(tables, layout, guide.omissions, work, step)
        if step == layout.steps:
            break
        expand(tables, layout, guide, work, step, thread, stop)
        barrier(work.cells, ARRIVED, threads)
        if thread == 0:
            select(work, layout.twin, step, attempt, stop)
        barrier(work.cells, ARRIVED, threads)
        verdict = work.control.verdict
        if verdict == HALT:
            break
        attempt += 1
        if verdict == GO_ON:
            regroup(work, step, thread)
            if ANY_NODE:
                barrier(work.cells, ARRIVED, threads)
                if thread == 0:
                    thin(work, step, stop)
            step, attempt = step + 1, 0
    if thread == 0:
        backtrack(work)
        work.control.layers = step
        for layer in range(step):
            work.control.states += work.trace.widths[layer]
