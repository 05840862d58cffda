"""Simulated annealing on one sequence: of single changes, or of *descents*, each of which follows a kick.

No unit of cost suits all problems, or all stages of one search. So the temperature is steered to give an *agitation*:
the mean cost that a trial takes on, in temperatures. That is about the share of trials that go uphill and are accepted.
"""

import math
from typing import Any, NamedTuple

from dpframe.local_search.sequence.forecast import forecast
from dpframe.local_search.sequence.operators import CHANGE_WAY, Change, any_reach, draw, is_valid
from dpframe.local_search.sequence.ordering import TOUCHED, Ordering, is_marker
from dpframe.local_search.sequence.states import begin, cost_of, make, penalty_of, update
from dpframe.model.actions import action_to, node_of
from dpframe.model.data.instance import Array
from dpframe.native import fresh, kernel, subroutine
from dpframe.native.random import below, exponential, seed, uniform

DRAWING, FORECASTING = 25.0, 25.0
"""Nanoseconds, besides the moves."""
TURN = 4000.0
"""The nanoseconds in which each operator has one turn."""
HOPELESS = 10
"""A change that is forecast to cost so many temperatures is not worth a random number."""
RESPONSE, DESCENT_RESPONSE, LARGEST_STEP = 0.02, 0.15, 0.2
"""What the logarithm of the temperature falls by: for each unit of excess, and at most at a time."""
KICKS, ATTEMPTS = 3, 200
"""The most changes of a kick, and the most draws to find them."""
PATIENCE = 300, 2000
"""The range of the draws without a gain that end a descent."""
FOCUS = 0.6
"""The share of a descent's draws that start at a changed arc. The others start anywhere between those of the kick."""

OPERATOR = {
    "form": int,
    "near": int,  # Whether it draws among neighbours. Those that do come last.
    "share": float,  # Of the time.
    "margin": float,  # By how much a forecast may be too high. Where this is infinite, none is made.
    "owed": float,
    "gain": float,
}


class Schedule(NamedTuple):
    nanoseconds: float = 0.0
    seed: int = 0
    column: int = 0
    real: bool = False
    """The variable that forecasts follow, and whether it is a float."""
    descends: bool = False
    """Whether a trial is a kick with its descent, and not a single change."""
    temperature: float = 0.0
    hottest: float = 0.0
    agitation: float = 0.0
    length: float = 1.0
    left: float = 1.0
    """The agitation falls to 0 in ``length`` nanoseconds, of which so many are left."""


def _weigh(tables: Any, ordering: Ordering, change: Change, margin: float, temperature: float) -> float:
    """What a change costs if annealing accepts it, and else infinity."""
    penalty, least = penalty_of(ordering, change), -math.inf
    if margin < math.inf:
        least = forecast(tables, ordering, change) + penalty - margin
        ordering.tally.nanoseconds += FORECASTING + 3 * ordering.move_time
    if penalty == math.inf or least > HOPELESS * temperature:
        return math.inf
    allowance = temperature * exponential() if temperature else 0.0
    cost = math.inf if least > allowance else cost_of(tables, ordering, change, allowance - penalty) + penalty
    return cost if cost <= allowance else math.inf


def _note(ordering: Ordering, change: Change) -> None:
    tally = ordering.tally
    for cut in (change.start, change.middle, change.second, change.rest):
        for position in (cut - 1, min(cut, tally.end)):
            ordering.touched[tally.touched & TOUCHED - 1] = node_of(ordering.order[position])
            tally.touched += 1


@subroutine
def _try(tables: Any, ordering: Ordering, operator: Any, origin: int, reach: float, temperature: float) -> float:
    """Draw a change, and make it if it is accepted. Returns its cost, or else infinity."""
    tally, order = ordering.tally, ordering.order
    change = draw(ordering, operator.form, operator.near != 0, origin, reach)
    tally.nanoseconds += DRAWING
    if not is_valid(change, tally.end):
        return math.inf
    action = order[change.start]
    if operator.form == CHANGE_WAY and not is_marker(action):
        order[change.start] = action_to(node_of(action), ordering.ways[below(len(ordering.ways))])
    cost = _weigh(tables, ordering, change, operator.margin, temperature)
    if cost == math.inf:
        order[change.start] = action
        return math.inf
    if cost:
        _note(ordering, change)
    make(tables, ordering, change)
    tally.start, tally.rest = min(tally.start, change.start), max(tally.rest, change.rest)
    tally.cost, operator.gain = tally.cost + cost, operator.gain + max(-cost, 0.0)
    return cost


def _keep(ordering: Ordering) -> None:
    """Go on from the present order. The one before is saved if it was the best."""
    tally = ordering.tally
    if tally.cost > tally.kept_cost:
        tally.excess += (tally.cost - tally.kept_cost) / tally.temperature
        if tally.kept_cost == tally.best_cost:
            ordering.best[:] = ordering.kept
    for position in range(tally.start, tally.rest):
        ordering.kept[position] = ordering.order[position]
    tally.kept_cost, tally.best_cost = tally.cost, min(tally.best_cost, tally.cost)
    tally.start, tally.rest, tally.touched = len(ordering.order), 0, 0


def _touched_position(ordering: Ordering) -> int:
    node = ordering.touched[below(min(ordering.tally.touched, TOUCHED))]
    return int(min(ordering.position[node], ordering.tally.end - 1))


def _has_time(ordering: Ordering, operator: Any) -> bool:
    """Whether its turn goes on. Turns, rather than a draw for each change, keep branches predictable."""
    tally = ordering.tally
    operator.owed, tally.charged = operator.owed - (tally.nanoseconds - tally.charged), tally.nanoseconds
    if operator.owed > 0:
        return True
    operator.owed += TURN * operator.share
    return False


def _anneal(tables: Any, ordering: Ordering, operators: Array) -> None:
    """One turn of each operator."""
    tally = ordering.tally
    for operator in operators:
        while _has_time(ordering, operator):
            tally.trials += 1
            if _try(tables, ordering, operator, below(tally.end), any_reach(ordering), tally.temperature) < math.inf:
                _keep(ordering)


def _kick(tables: Any, ordering: Ordering, operators: Array) -> None:
    """Make a few changes that lie close together, by position or else by neighbours, whatever they cost."""
    tally, left, near = ordering.tally, 1 + below(KICKS), operators[len(operators) - 1].near
    centre, reach = below(tally.end), 4 + tally.end * uniform() ** 2
    for _ in range(ATTEMPTS):
        origin = _touched_position(ordering) if near and tally.touched else centre + int(reach * (uniform() - 0.5))
        if 0 <= origin < tally.end:
            left -= 0 < _try(tables, ordering, operators[below(len(operators))], origin, reach, math.inf) < math.inf
        if not left:
            return


def _descend(tables: Any, ordering: Ordering, operators: Array, deadline: float) -> None:
    """Try changes where the order has changed, until they stop paying or the kick is undone."""
    tally, idle, patience = ordering.tally, 0, PATIENCE[0] * (PATIENCE[1] / PATIENCE[0]) ** uniform()
    start, rest, tally.charged = tally.start - 1, tally.rest, tally.nanoseconds
    while idle < patience and tally.cost != tally.kept_cost and tally.nanoseconds < deadline:
        for operator in operators:
            while _has_time(ordering, operator):
                origin = _touched_position(ordering)
                if uniform() > FOCUS:
                    origin = min(start + below(rest - start), tally.end - 1)
                idle = 0 if _try(tables, ordering, operator, origin, any_reach(ordering), 0.0) < 0 else idle + 1


def _iterate(tables: Any, ordering: Ordering, operators: Array, deadline: float) -> None:
    """One kick and its descent."""
    tally = ordering.tally
    tally.trials, tally.nanoseconds = tally.trials + 1, tally.nanoseconds + DRAWING
    _kick(tables, ordering, operators)
    if tally.touched:
        _descend(tables, ordering, operators, deadline)
    if tally.cost - tally.kept_cost > tally.temperature * exponential():
        ordering.order[tally.start : tally.rest] = ordering.kept[tally.start : tally.rest]
        update(tables, ordering, tally.start, tally.rest)
        tally.cost = tally.kept_cost
    _keep(ordering)


@kernel
def search(tables: Any, ordering: Ordering, operators: Array, schedule: Schedule, stop: Array) -> None:
    """From ``ordering.order``, which must be feasible."""
    tally = ordering.tally
    seed(schedule.seed)
    begin(tables, ordering, schedule.column, schedule.real)
    tally.cost = tally.kept_cost = tally.best_cost = 0.0
    tally.start, tally.rest, tally.temperature, tally.charged = 0, len(ordering.order), schedule.temperature, 0.0
    _keep(ordering)
    while tally.nanoseconds < schedule.nanoseconds and not fresh(stop, 0):
        tally.trials, tally.excess = 0, 0.0
        left = max(schedule.left - tally.nanoseconds, 0.0) / schedule.length
        if schedule.descends:
            _iterate(tables, ordering, operators, schedule.nanoseconds)
            step = DESCENT_RESPONSE * (tally.trials * schedule.agitation * left - tally.excess)
        else:
            _anneal(tables, ordering, operators)
            step = RESPONSE * (tally.trials * schedule.agitation * left * left - tally.excess)
        factor = math.exp(max(-LARGEST_STEP, min(LARGEST_STEP, step)))
        tally.temperature = min(schedule.hottest, factor * tally.temperature)
    if tally.cost == tally.best_cost:
        ordering.best[:] = ordering.order


@kernel
def survey(tables: Any, ordering: Ordering, operators: Array, schedule: Schedule, samples: Array) -> None:
    """Fill ``samples``, (count, operators, 2), with the costs and forecasts of changes, as far as the time goes."""
    tally = ordering.tally
    seed(schedule.seed)
    begin(tables, ordering, schedule.column, schedule.real)
    for row in samples:
        for number in range(len(operators)):
            form, near = operators[number].form, operators[number].near != 0
            change = draw(ordering, form, near, below(tally.end), any_reach(ordering))
            tally.nanoseconds += DRAWING + FORECASTING
            if is_valid(change, tally.end):
                penalty = penalty_of(ordering, change)
                row[number, 0] = cost_of(tables, ordering, change, math.inf) + penalty
                row[number, 1] = forecast(tables, ordering, change) + penalty
        if tally.nanoseconds > schedule.nanoseconds:
            return
