"""The property that each solution gets the details that ``solve`` returns, with a timetable that can be driven."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from dpframe.errors import InvalidSolution, PluginError
from dpframe.model.hooks import Model
from dpframe.model.partials import routes_of, spell_solution
from dpframe.model.problem import Problem
from dpframe.model.result import Result
from dpframe.model.scoring import Score
from dpframe.model.timing.details import with_details
from dpframe.testing.oracle import StateSpace
from dpframe.testing.properties import close, rng_for
from dpframe.testing.trial import Violation

SAMPLE = 4
"""The solutions of one instance that are timed."""
MOST_MOVES = 400
"""From a layer, in the search for those."""


def are_valid(problem: Problem) -> str:
    """Returns why a solution is left without a timetable, if one is."""
    model, rng, untimed = Model(problem, Score(), dominance=False), rng_for(problem), ""
    culprit = f"plugin {problem.name}"
    solutions = StateSpace(model, MOST_MOVES, rng).solutions()[0]
    for row in rng.permutation(len(solutions))[:SAMPLE]:
        routes = routes_of(solutions[row], model.moves)
        where = f"\n  solution  {spell_solution(solutions[row], model.moves)}"
        try:
            result = with_details(problem, Result(status="feasible", routes=routes))
        except InvalidSolution as fault:
            raise Violation(f"{culprit}: the hooks allow a solution that cannot be timed{where}\n  {fault}") from None
        except PluginError as fault:
            raise Violation(f"{fault}{where}") from fault.__cause__
        for number, route in enumerate(routes):
            if step := _step_back(route, {name: columns[number] for name, columns in result.details.items()}):
                raise Violation(f"{culprit}, details: time runs backwards{where}\n  {step}")
        untimed = untimed or result.untimed
    return untimed


def _step_back(route: Sequence[int], details: Mapping[str, Sequence[float]]) -> str:
    """The first time that is before the one that it follows, or nothing. A plugin may state these columns itself."""
    if not {"arrival", "departure"} <= details.keys():
        return ""
    names = [name for name in ("arrival", "start", "departure") if name in details]
    events = [(details[name][at], f"{name} at node {node}") for at, node in enumerate(route) for name in names]
    for (before, first), (after, second) in itertools.pairwise(event for event in events if not np.isnan(event[0])):
        if after < before and not close(after, before):
            return f"the {first} is {before:.10g}, but the {second} is {after:.10g}"
    return ""
