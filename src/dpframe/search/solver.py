"""The entry point of the search."""

import contextlib
import functools
import math
import os
from collections.abc import Callable, Iterable, Iterator

import torch

from dpframe.errors import Infeasible, InputError, InvalidSolution, PluginError
from dpframe.guidance.heatmaps import Source
from dpframe.local_search.workers import Remote
from dpframe.model.answers import checked_warm_start, run_precheck
from dpframe.model.data.formula import LARGE
from dpframe.model.data.instance import Instance
from dpframe.model.partials import actions_of, routes_of
from dpframe.model.problem import Problem
from dpframe.model.result import Interrupted, Result, Routes, Status
from dpframe.model.rules.composite import Composite
from dpframe.model.scoring import Policy
from dpframe.model.timing.details import with_details
from dpframe.model.verification import as_meant, as_routes, checked_cost, reported_cost
from dpframe.registry import Plugin, as_problem, installed
from dpframe.runtime import machine
from dpframe.runtime.budget import Budget, Ended, Switch
from dpframe.runtime.solve_thread import SolveThread
from dpframe.search import anytime
from dpframe.search.alternatives import Alternatives
from dpframe.search.drivers import with_drivers
from dpframe.search.passes import single_pass
from dpframe.search.preparation import Preparation
from dpframe.search.proving import bound_after_pass, refuse_excess
from dpframe.search.record import OnProgress, Record
from dpframe.search.settings import Settings

STOPPING_SECONDS, CHECK_SECONDS, TIMETABLE_SECONDS = 0.015, 1e-5, 1e-4
"""What is kept back of a time limit: to stop, and for each node to check the plan, or to time it as well."""


def solve(
    subject: Instance | Problem | str | os.PathLike[str],
    *,
    plugin: Plugin = None,
    beam_size: int | None = None,
    time_limit: float | None = None,
    rounds: int | None = None,
    seed: int = 0,
    prove: bool = False,
    stop_gap: float | None = None,
    initial: Iterable[Iterable[int]] | None = None,
    policy: Policy | str | None = None,
    heatmap: Source = None,
    checkpoint: str | os.PathLike[str] | None = None,
    threshold: float | None = None,
    knn: int | None = None,
    dense: bool = False,
    dominance: bool = True,
    engine: str = "auto",
    device: str | torch.device = "cpu",
    threads: int | None = None,
    on_best: Callable[[Result], object] | None = None,
    on_progress: Callable[[float, float | None, int], object] | None = None,
    cancel: Switch | None = None,
) -> Result:
    """Solve a file, an instance from ``read``, or a problem built from arrays.

    ``beam_size`` alone runs one pass of restricted DP. Otherwise anytime search runs until ``time_limit`` seconds or
    ``rounds`` rounds are over (10 seconds if neither is given) or it has a proof, and ``beam_size`` caps its passes
    over the whole instance. ``initial`` is a solution to start from, as routes numbered from 0.

    Where the problem has a lower bound, a tenth of the work goes into raising it, and with ``prove`` most of it.
    ``stop_gap`` ends the search once the certified gap is at most that share. Either option asks for anytime search.

    ``policy`` and ``heatmap`` take a registered name or the object itself, and ``heatmap`` also an array or the path
    of a .npy file. One of ``threshold``, ``knn`` and ``dense`` chooses the graph of direct moves.

    ``on_best(result)`` is called for each new best solution. ``on_progress(seconds, cost, rounds)`` is called a few
    times a second, from another thread. Setting ``cancel``, a ``threading.Event``, makes the search return its best
    solution so far. Ctrl-C raises ``Interrupted``, which holds that solution.
    """
    settings = Settings.among(locals())
    report = None if on_progress is None else lambda seconds, cost, rounds, _: on_progress(seconds, cost, rounds)
    return run(subject, plugin, settings, initial=initial, on_best=on_best, on_progress=report, cancel=cancel)


def run(
    subject: Instance | Problem | str | os.PathLike[str],
    plugin: Plugin,
    settings: Settings,
    *,
    initial: Iterable[Iterable[int]] | None,
    on_progress: OnProgress | None,
    cancel: Switch | None,
    on_best: Callable[[Result], object] | None = None,
    remote: Remote | None = None,
    alternatives: Alternatives | None = None,
    instance: Instance | None = None,
) -> Result:
    """Beside a problem, ``instance`` is the one that it was built from."""
    if cancel is not None and not callable(getattr(cancel, "is_set", None)):
        raise InputError(f"expected cancel to be a threading.Event or to have its is_set method, got {cancel!r:.80}")
    start = None if initial is None else as_routes(initial)
    record = Record(Budget(settings.seconds), settings.stop_gap, alternatives)
    if isinstance(subject, str | os.PathLike):
        subject = installed().read(subject, plugin)
    solving = _Run(subject, instance, settings, record, remote)
    solve_thread = SolveThread[Result](record.budget, cancel)
    if on_best is not None:
        record.on_best = lambda: solve_thread.call_back(functools.partial(on_best, solving.result()))
    try:
        return solve_thread.run(lambda: solving.complete(plugin, start, on_progress), settings.thread_count)
    except Ended:
        return solving.result()
    except KeyboardInterrupt:
        raise Interrupted(solving.result()) from None
    finally:
        record.on_best = None  # It closes a cycle, which would keep the tables until the next collection.


class _Run:
    """``result`` may be asked for at any moment, also from another thread."""

    def __init__(
        self,
        subject: Instance | Problem,
        instance: Instance | None,
        settings: Settings,
        record: Record,
        remote: Remote | None,
    ) -> None:
        self._subject, self._settings, self._record, self._remote = subject, settings, record, remote
        self._instance = subject if isinstance(subject, Instance) else instance
        self._prepared: Preparation | None = None
        self._initial: Routes | None = None
        self._reason = ""

    def complete(self, plugin: Plugin, initial: Routes | None, on_progress: OnProgress | None) -> Result:
        settings, record = self._settings, self._record
        self._problem = as_problem(self._subject, plugin)
        prepared = self._prepared = Preparation(self._problem, settings, record.notify)
        per_node = TIMETABLE_SECONDS if isinstance(self._problem, Composite) else CHECK_SECONDS
        record.budget.reserve(STOPPING_SECONDS + per_node * self._problem.size)
        if settings.beam_size is not None and settings.beam_size > prepared.beam_within(machine.free_on_machine()):
            raise prepared.too_wide(settings.beam_size)
        if initial is None:
            initial = checked_warm_start(self._problem)
        if initial is not None:
            self._start_from(prepared, initial)
        try:
            run_precheck(self._problem)
        except Infeasible as reason:
            labels = None if self._instance is None else self._instance.labels
            self._reason, record.proved = reason.describe(labels), True
            return self.result()
        with record.reported(on_progress, prepared.reported), record.budget.enforced(), contextlib.suppress(Ended):
            if self._problem.simplification:
                record.notify(f"{self._problem.simplification}, so the search can prove nothing")
            if settings.beam_size is not None and settings.single_pass:
                single_pass(prepared, record, int(settings.beam_size))
                anytime.after_pass(prepared, record)
                bound_after_pass(prepared, record)
            else:
                anytime.search(prepared, record, self._remote)
        if settings.asks_for_bound and record.solved and not (record.bounds or record.proved):
            record.notify(f"there is no bound, since {self._why_unbounded(prepared)}")
        return self.result()

    def _why_unbounded(self, prepared: Preparation) -> str:
        if self._problem.simplification:
            return "the hooks do not offer every solution"
        if self._problem.size > LARGE:
            return f"the instance has more than {LARGE:,} nodes"
        if prepared.holds_charges(self._record.best.cost, self._record.best.actions):
            return "other objectives come before the cost"
        return f"plugin {self._problem.name} states none, or the search was too short"

    def _start_from(self, prepared: Preparation, routes: Routes) -> None:
        routes = as_meant(self._problem, prepared.moves, routes)
        checked_cost(self._problem, routes, prepared.moves)
        self._initial = routes
        actions = actions_of(self._initial, prepared.moves)
        cost = prepared.evaluate(actions)[1]
        if cost == math.inf:
            raise InvalidSolution(f"the hooks of {self._problem.name} forbid a move of the initial solution")
        self._record.offer(cost, actions)

    @contextlib.contextmanager
    def _hooks_to_blame(self) -> Iterator[None]:
        try:
            yield
        except InvalidSolution as fault:
            cause = f"the hooks allowed a solution that the checker refuses: {fault}"
            raise PluginError(f"plugin {self._problem.name}: {cause}") from fault

    def _checked(self, routes: Routes, claimed: float) -> float:
        with self._hooks_to_blame():
            cost = checked_cost(self._problem, routes, self._prepared.moves if self._prepared else None)
        if not math.isclose(cost, claimed, rel_tol=1e-6, abs_tol=1e-9):
            cause = f"the hooks put a solution's cost at {claimed}, but its check method at {cost}"
            raise PluginError(f"plugin {self._problem.name}: {cause}")
        return reported_cost(self._problem, routes, cost)

    def _bounds(self, cost: float | None, *, proved: bool) -> tuple[tuple[float, float], ...]:
        """They end at the cost if it is proved. A solution that pays charges for its rank has none."""
        record = self._record
        if cost is None or not self._prepared or self._prepared.holds_charges(record.best.cost, record.best.actions):
            return ()
        highest = record.bound - self._problem.tie_charges
        refuse_excess(f"plugin {self._problem.name}, remaining_cost_bound or relaxed_form", highest, cost)
        bounds = tuple((at, min(bound, cost)) for at, bound in record.bounds if bound < cost or not proved)
        return (*bounds, (record.budget.elapsed, cost)) if proved else bounds

    def result(self) -> Result:
        record, prepared, settings, instance = self._record, self._prepared, self._settings, self._instance
        (_, claimed, actions), simplification = record.best, self._problem.simplification if record.proved else None
        proved = (record.proved and bool(self._reason or not simplification)) or record.meets(claimed)
        routes, partial, vehicles, unserved = Routes(), Routes(), [], []
        shown = record.partial.actions if actions is None and not proved else actions
        cost = None
        if prepared is not None and shown is not None:
            found = routes_of(shown, prepared.moves)
            cost = None if actions is None else self._checked(found, claimed)
            plan = with_drivers(self._problem, prepared.moves, found, self._initial)
            if self._initial and cost is not None:
                cost = reported_cost(self._problem, plan, checked_cost(self._problem, plan, prepared.moves))
            routes, partial = ([], plan) if actions is None else (plan, [])
            vehicles, unserved = prepared.moves.vehicles(plan), prepared.moves.unserved(plan)
        status: Status
        if actions is not None:
            status, message = "optimal" if proved else "feasible", ""
        elif proved:
            status, message = "infeasible", self._reason or "an exhaustive search found that no solution exists"
        elif record.proved:
            status, message = "not_found", f"no solution was found, but {simplification}"
        elif record.budget.cancelled:
            status, message = "not_found", "the search was stopped before it found a solution"
        else:
            status, message = "not_found", "no solution was found; allow more time or a wider beam"
        bounds = self._bounds(cost, proved=proved)
        result = Result(
            status=status,
            cost=cost,
            routes=routes,
            vehicles=vehicles,
            unserved=unserved,
            partial=partial,
            message=message,
            name=instance.name if instance else "",
            plugin=prepared.problem.name if prepared else "",
            seconds=record.budget.elapsed,
            search_seconds=record.search_seconds,
            states=record.states,
            engine=prepared.engine_name if prepared else "",
            policy=prepared.policy_name if prepared and (record.beam_size or not prepared.unguided) else "",
            heatmap=prepared.heatmap_name if prepared else None,
            beam_size=max(record.beam_size, 1),
            rounding=instance.rounding if instance else "explicit",
            seed=int(settings.seed),
            rounds=None if settings.single_pass else record.rounds,
            history=tuple(record.history),
            notices=(*(instance.notices if instance else ()), *record.notices),
            bound=bounds[-1][1] if bounds else None,
            bound_history=bounds,
        )
        if not routes:
            return result
        with self._hooks_to_blame():
            return with_details(self._problem, result, instance)
