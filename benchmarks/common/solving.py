"""One warmed, timed and verified run of dpframe."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

import dpframe
from common import machine
from common.cases import Case
from common.journal import Run

_warm: set[tuple[object, ...]] = set()


def warm_up(instance: dpframe.Instance, **settings: Any) -> None:
    """Compile or load what these settings need on this kind of instance, the first time that they meet."""
    anytime = "time_limit" in settings
    settings = {name: value for name, value in settings.items() if name not in ("beam_size", "time_limit")}
    table = instance.table("distance")
    symmetric = np.array_equal(table, table.T) if isinstance(table, np.ndarray) else "computed"
    kind = (instance.kind, instance.constraints, table.dtype, symmetric, anytime, *sorted(settings.items()))
    if kind not in _warm:
        dpframe.solve(instance, **settings, **({"rounds": 64, "time_limit": 2} if anytime else {"beam_size": 100}))
        _warm.add(kind)


def solve(instance: dpframe.Instance, **settings: Any) -> Run:
    warm_up(instance, **settings)
    return timed(instance, **settings)


def timed(instance: dpframe.Instance, **settings: Any) -> Run:
    start = time.perf_counter()
    result = dpframe.solve(instance, **settings)
    seconds = time.perf_counter() - start
    return {
        "cost": dpframe.verify(instance, result.routes) if result.cost is not None else None,
        "status": result.status,
        "seconds": seconds,
        "search_seconds": result.search_seconds,
        "states": result.states,
        "rounds": result.rounds,
        "engine": result.engine,
        "policy": result.policy,
        "heatmap": result.heatmap,
        "threads": min(settings.get("threads") or machine.cores(), machine.cores()),
        "history": result.history,
    }


def with_gaps(case: Case, run: Run) -> Run:
    """The only use of a best-known cost: after the run."""
    history = [(round(seconds, 4), case.gap(cost)) for seconds, cost in run["history"]]
    return run | {"gap": case.gap(run["cost"]), "history": history}


def solve_case(case: Case, **settings: Any) -> Run:
    return with_gaps(case, solve(dpframe.read(case.path), **settings))
