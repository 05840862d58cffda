"""One pass, as in ``TensorEngine.run``."""

from typing import Any

from dpframe.engines.cpu.loop.collapse import thin
from dpframe.engines.cpu.loop.ends import backtrack, begin, close
from dpframe.engines.cpu.loop.expand import expand
from dpframe.engines.cpu.loop.select import regroup, select
from dpframe.engines.cpu.workspace import ARRIVED, GO_ON, HALT, Workspace
from dpframe.engines.part import Guide, Layout
from dpframe.model.data.instance import Array
from dpframe.native import kernel, subroutine
from dpframe.native.intrinsics import fetch_add, fresh, yield_core
from dpframe.tracing.lowered import ANY_NODE

SPINS = 2000
"""Looks at a barrier before a waiting thread offers its core to others."""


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
        for layer in range(step):
            work.control.states += work.trace.widths[layer]
