"""Anytime search: a first solution at once, then ever wider passes, with rounds of re-optimisation between them.

Every decision follows from the seed and from counts of states, never from the clock or the number of threads. A run
that the clock ends is therefore the beginning of any longer run, and its count of rounds repeats it.
"""

from __future__ import annotations

import concurrent.futures
import functools
import math

import numpy as np

from dpframe._tune import TUNE
from dpframe.search.carving import GIVEN, STRETCH, STRINGS, TRAIL
from dpframe.search.guidance import Incumbent
from dpframe.search.passes import GROWTH, whole_pass
from dpframe.search.preparation import Preparation
from dpframe.search.record import Record
from dpframe.search.rounds import Proposal, Recipe, Rounds, Task
from dpframe.search.splicing import splice

BATCH = 16
OVERHEAD = 300
STATS = {}


class Anytime:
    def __init__(self, prepared: Preparation, record: Record) -> None:
        self._prepared, self._record, self._settings = prepared, record, prepared.settings
        self._rng = np.random.default_rng(self._settings.seed)
        self._size = prepared.problem.size
        self._budget = math.inf if self._settings.rounds is None else self._settings.rounds

    def run(self) -> None:
        prepared, record = self._prepared, self._record
        dive = prepared.plain_engine.dive()
        if dive is not None:
            record.offer(prepared.plain_engine.replay(dive)[0], dive)
        if not self._budget:
            return
        rounds = Rounds(prepared, record.stop)
        threads = self._settings.thread_count
        width, dense, work, due = int(TUNE["first"]), False, 0, 0
        incumbent = None
        recipes = [Recipe(*r) for r in TUNE["recipes"]]
        gain = np.ones(len(recipes)) * rounds.unit
        spent = np.ones(len(recipes)) * 1e4
        cycle_start, cycle = 0, TUNE["cycle"] * self._size
        patience = TUNE["patience"]
        rng = self._rng
        success = 1.0
        with concurrent.futures.ThreadPoolExecutor(max(threads - 1, 1)) as pool:
            while record.rounds < self._budget and not record.proved and not record.stop[0]:
                if work >= due or record.best[1] is None:
                    before = record.best[0]
                    outcome = whole_pass(prepared, record, width, prepared.guide, dense=dense)
                    if record.stop[0] and outcome.choices is None:
                        return
                    record.rounds += 1
                    if outcome.exhaustive or outcome.choices is None and not dense:
                        dense = True
                        continue
                    width *= GROWTH
                    if record.best[0] < before:
                        incumbent = None
                    else:
                        patience *= 2
                    due = work + patience * GROWTH * outcome.states * max(1, self._size / 100) * (width > TUNE["upto"])
                    continue
                if work >= cycle_start + cycle:
                    cycle_start, cycle, incumbent = work, cycle * TUNE["grow"], None
                if incumbent is None:
                    incumbent = rounds.index(record.best[1])
                temperature = rounds.unit * TUNE["t0"] * (TUNE["t1"] / TUNE["t0"]) ** ((work - cycle_start) / cycle)
                chance = (gain / spent) ** TUNE["adapt"] / np.array([r.size * r.beam_size + OVERHEAD for r in recipes])
                which = rng.choice(len(recipes), p=chance / chance.sum())
                recipe = recipes[which]
                focus, seeds, draws = (
                    rng.integers(1, self._size, (BATCH, 1)),
                    rng.integers(2**31, size=BATCH).tolist(),
                    rng.random((BATCH, 3)).tolist(),
                )
                tasks = [
                    Task(
                        recipe,
                        focus[i],
                        seeds[i],
                        TUNE["loyal0"] + TUNE["loyal1"] * draws[i][0],
                        draws[i][1] < TUNE["kick"] * max(0, 1 - TUNE["calm"] * success),
                    )
                    for i in range(int(min(BATCH, self._budget - record.rounds)))
                ]
                proposals = [None] * len(tasks)
                queue = iter(range(len(tasks)))

                def drain():
                    for i in queue:
                        proposals[i] = rounds.run(incumbent, tasks[i])

                with record.searching():
                    others = [pool.submit(drain) for _ in range(threads - 1)]
                    drain()
                    for other in others:
                        other.result()
                if record.stop[0]:
                    return
                base = incumbent
                gain[which] *= 0.98
                spent[which] *= 0.98
                st = STATS.setdefault(tuple(TUNE["recipes"][which]), np.zeros(8))
                for proposal, draw, task in zip(proposals, draws, tasks):
                    record.rounds += 1
                    record.states += proposal.states
                    work += proposal.states + OVERHEAD
                    spent[which] += proposal.states + OVERHEAD
                    change = proposal.cost - base.cost
                    success += 0.01 * ((change < -1e-9) - success)
                    st[0] += 1
                    st[1] += change < -1e-9
                    st[2] += abs(change) < 1e-9
                    st[3] += change == np.inf
                    if not change <= -temperature * math.log(1 - draw[2]):
                        continue
                    tour = splice(
                        base.links,
                        proposal.actions,
                        incumbent.links,
                        prepared.problem.via_depot,
                        prepared.problem.symmetric,
                    )
                    if not len(tour):
                        st[5] += abs(change) > 1e-9
                        continue
                    candidate = rounds.index(tour)
                    if candidate.cost <= incumbent.cost + change + 1e-9 * rounds.unit:
                        incumbent = candidate
                        st[4] += change > 1e-9
                        gain[which] += max(-change, 0)
                        st[6] += record.offer(candidate.cost, tour)
                    else:
                        st[5] += 1
