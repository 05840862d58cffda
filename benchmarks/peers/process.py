"""A peer's run, in a process that is killed if it outstays its limit."""

from __future__ import annotations

import contextlib
import importlib
import math
import multiprocessing
import time
from multiprocessing.connection import Connection

import dpframe
from common.journal import Run
from dpframe.registry import installed
from peers.watch import Routes, Watch

LATE = 1.05
"""A solution counts until this multiple of the limit, the overrun that dpframe allows itself."""
GRACE_SECONDS = 0.5

# Forking from a server that has made the slow imports saves seconds on each run.
_processes = multiprocessing.get_context("forkserver")
_processes.set_forkserver_preload(["dpframe_cvrp", "pyvrp", "didppy", "ortools.constraint_solver.pywrapcp"])


def _work(module: str, instance: dpframe.Instance, limit: float, pipe: Connection) -> None:
    solve = importlib.import_module(f"peers.{module}").solve
    pipe.send("started")
    solve(instance, Watch(limit, pipe.send))


def _collect(module: str, instance: dpframe.Instance, limit: float) -> tuple[list[tuple[float, Routes]], str]:
    """The solutions found in time, and a fault if the process failed."""
    ours, theirs = _processes.Pipe(duplex=False)
    process = _processes.Process(target=_work, args=(module, instance, limit, theirs), daemon=True)
    process.start()
    theirs.close()
    found, deadline = [], None
    with ours, contextlib.suppress(EOFError):
        ours.recv()
        deadline = time.perf_counter() + LATE * limit + GRACE_SECONDS
        while ours.poll(max(deadline - time.perf_counter(), 0)):
            found.append(ours.recv())
    if deadline is None:
        raise SystemExit(f"peers/{module}.py did not start; install dpframe[benchmark]")
    process.join(max(deadline - time.perf_counter(), 0))
    fault = f"ended with status {process.exitcode}" if process.exitcode else ""
    process.kill()
    process.join()
    return [(at, routes) for at, routes in found if at <= LATE * limit], fault


def run(module: str, instance: dpframe.Instance, limit: float) -> Run:
    found, fault = _collect(module, instance, limit)
    # The last of each few percent of time is enough for a plot, and checking more would slow the peer next door.
    thinned = {round(20 * math.log(at)): (at, routes) for at, routes in found}
    problem, history = installed().build(instance), []
    for at, routes in thinned.values():
        try:
            history.append((at, dpframe.verify(problem, routes)))
        except dpframe.InvalidSolution as reason:
            fault = f"gave an invalid solution: {reason}"
    return {"cost": min((cost for _, cost in history), default=None), "history": history, "threads": 1, "fault": fault}
