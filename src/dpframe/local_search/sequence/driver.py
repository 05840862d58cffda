"""When and how anytime search improves a single sequence.

Three methods take turns, each from the best solution. Annealing single changes rebuilds a sequence, kicks and descents
cross barriers that are too high for it, and the other rounds, mostly subproblems, do best where arcs decide the cost.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from dpframe.engines.cpu.workspace import records
from dpframe.local_search.context import STATE_NANOSECONDS, Context
from dpframe.local_search.sequence.calibration import calibrate
from dpframe.local_search.sequence.crossover import crossed
from dpframe.local_search.sequence.loop import OPERATOR, Schedule
from dpframe.local_search.sequence.operators import CHANGE_WAY, EXCHANGE, REPLACE, REVERSE, SHIFT, SWAP
from dpframe.local_search.sequence.ordering import markers_of
from dpframe.local_search.sequence.tasks import SequenceKernels
from dpframe.local_search.shares import Shares, Turns
from dpframe.local_search.workers import STATES_PER_ROUND, BatchResult, Task, Workers, allot
from dpframe.model.actions import MOST_NODES
from dpframe.model.data.instance import Array

ANNEALING, DESCENTS, OTHERS = range(3)
STATE = STATE_NANOSECONDS["compiled"]

# All are tuned on generated instances.
SCHEDULE_SHARES, TOUR_SHARES = (0.4, 0.4, 0.2), (0.15, 0.2, 0.65)
"""Of the three methods: without distances, and with them."""
FORM_SHARES = {SHIFT: 3, SWAP: 2, REVERSE: 1, EXCHANGE: 2, REPLACE: 2}
NEAR_FACTOR = 3
"""An operator gets so many times the share where it draws among neighbours."""
METHODS_EARN, OPERATORS_EARN = 0.75, 0.5
FIRST_LAP, GROWTH = 300, 2.0
"""Work for each node, and its factor from lap to lap."""
ROUNDS = 48
"""Of a batch."""
FULL_TURN, MOST_CHAINS = 30, 16
"""A turn of more work than this for each pair of nodes is dealt among several chains, which can run side by side.
One of less stays cooler, since it could not undo as much."""
AGITATION, SPREAD, DESCENT_AGITATION = 0.05, 0.8, 0.15
"""As a turn begins. For annealing it is drawn, with that spread of its logarithm."""


def is_sequence(context: Context) -> bool:
    """Whether the hooks compile, and a solution is one tour or has no distances. Routes with distances are better left
    to ruin and recreate, and charges that rank plans would swamp the costs."""
    moves = context.moves
    has_room = moves.size + markers_of(moves) <= MOST_NODES
    return bool(context.compiled and (context.dense or not moves.beginning) and has_room and not context.ranked)


def operators_for(context: Context) -> Array:
    moves = context.moves
    forms = [form for form in FORM_SHARES if form != REPLACE or moves.optional or moves.beginning]
    rows = [(CHANGE_WAY, 0, FORM_SHARES[SHIFT])] if len(moves.kinds) - len(moves.beginning) > 1 else []
    rows += [(form, 0, FORM_SHARES[form]) for form in forms]
    if context.kernels(SequenceKernels).near.size:
        rows += [(form, 1, NEAR_FACTOR * FORM_SHARES[form]) for form in forms]
    operators = records(OPERATOR, len(rows))
    operators["form"], operators["near"], operators["share"] = zip(*rows, strict=True)
    return operators


class _Chain(NamedTuple):
    tour: Array
    schedule: Schedule


class SequenceSearch:
    def __init__(self, workers: Workers) -> None:
        self._workers, self._context = workers, workers.context
        methods = Shares(SCHEDULE_SHARES if self._context.dense else TOUR_SHARES, METHODS_EARN)
        self.turns = Turns(methods, max(FIRST_LAP * self._context.problem.size, ROUNDS * STATES_PER_ROUND), GROWTH)
        """The caller tells it what each batch has earned."""
        self._chains = list[_Chain]()

    @functools.cached_property
    def _operators(self) -> Array:
        """Made when needed, since it may take a kernel."""
        return operators_for(self._context)

    @functools.cached_property
    def _shares(self) -> Shares:
        return Shares(self._operators["share"], OPERATORS_EARN)

    @property
    def is_due(self) -> bool:
        return self.turns.method != OTHERS

    def run(self, best: Array, most: float, rng: np.random.Generator) -> BatchResult | None:
        """At ``most`` so many rounds of the present turn. None if the budget ends before any task is done."""
        spent = 0.0 if self.turns.done else self._begin_turn(best, rng)
        left, count = self.turns.length - self.turns.done, len(self._chains)
        allowed = allot(math.ceil(min(ROUNDS, left / STATES_PER_ROUND) / count), count, most)
        self._operators["share"], tasks = self._shares.now, []
        for (tour, whole), rounds in zip(self._chains, allowed, strict=False):
            schedule = whole._replace(
                nanoseconds=float(STATE * STATES_PER_ROUND * rounds),
                seed=int(rng.integers(2**62)),
                left=STATE * left / count,
            )
            tasks.append(Task(SequenceKernels, (tour, self._operators, schedule)))
        if not (results := self._workers.run(tasks)):
            return None
        self._chains = [
            _Chain(result.last, chain.schedule._replace(temperature=result.temperature))
            for chain, result in zip(self._chains, results, strict=False)
        ]
        self._shares.observe(np.sum([result.gains for result in results], axis=0), self._operators["share"])
        for result in results:
            best, spent = crossed(self._context, best, result.best), spent + result.nanoseconds
        others = [result.last for result in results]
        return BatchResult(best, best, int(spent / STATE), sum(allowed[: len(results)]), others)

    def _begin_turn(self, best: Array, rng: np.random.Generator) -> float:
        """Returns the nanoseconds that it took."""
        found, descends = calibrate(self._context, best, self._operators, rng), self.turns.method == DESCENTS
        plenty = math.sqrt(self.turns.length / FULL_TURN) / self._context.problem.size
        count = int(np.clip(plenty, 1, MOST_CHAINS))
        drawn = AGITATION * min(1, plenty) * rng.lognormal(0, SPREAD, count)
        schedule = found.schedule._replace(descends=descends, length=STATE * self.turns.length / count)
        agitations = [DESCENT_AGITATION] * count if descends else drawn.tolist()
        self._chains = [_Chain(best, schedule._replace(agitation=agitation)) for agitation in agitations]
        self._operators["margin"] = found.margins
        return found.nanoseconds
