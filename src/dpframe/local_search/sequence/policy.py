"""The policy for problems without distances, where the cost so far says little: it rewards putting off what is dear."""

from collections.abc import Mapping

import numpy as np
import torch

from dpframe.engines.cpu import CompiledEngine
from dpframe.engines.part import whole_layout
from dpframe.guidance.builtin import priced
from dpframe.guidance.prices.pricing import blend
from dpframe.local_search.context import Context
from dpframe.local_search.sequence.driver import SequenceSearch, is_sequence
from dpframe.local_search.workers import Workers
from dpframe.model.actions import kind_of, node_of
from dpframe.model.data.instance import Array
from dpframe.model.hooks import Model
from dpframe.model.hookspecs import hookimpl
from dpframe.model.problem import Problem, on_device
from dpframe.model.scoring import Policy, Score
from dpframe.runtime.budget import check_deadline, current_budget
from dpframe.runtime.team import Team
from dpframe.tracing.operations import Unsupported

FEW = 10
"""A beam of modest width holds all visited sets of so many nodes."""
LAPS = 2


def ordered(problem: Problem) -> Score:
    """Keep the partial solutions that stay closest to an order from a short local search, and of those the cheapest.

    It is ``priced`` where that search does not apply, or a dive gets stuck.
    """
    if problem.size <= FEW:
        return priced(problem)
    model = Model(on_device(problem, torch.device("cpu")), Score(), counted=False)
    try:
        engine = CompiledEngine(model)
    except Unsupported:
        return priced(problem)
    context = Context(model.problem, model.moves, whole_layout(model.moves), model, engine, 1, False)
    missing, cost = context.evaluate(tour := engine.dive())
    if missing or cost == np.inf or not is_sequence(context):
        return priced(problem)
    tour, prices = _searched(context, tour), np.zeros(problem.size)
    nodes, kind_by_node = node_of(tour), np.zeros(problem.size, np.int64)
    prices[nodes], kind_by_node[nodes] = np.arange(len(tour), 0, -1), kind_of(tour)
    kinds = torch.from_numpy(kind_by_node).to(problem.distance.device)
    # A move of another kind weighs as much as one place in the order, and the whole cost weighs less.
    return Score(
        cost=0.5 / (abs(engine.replay(tour)[0]) or 1),
        prices=prices,
        variables={"other_kinds": 0},
        update=lambda state, move: {"other_kinds": state.other_kinds + (move.kind != kinds[move.to])},
        estimate=lambda state: state.other_kinds,
        reheat=blend(np.append(0, nodes[:-1]), nodes, np.ones(len(nodes)), 0.5),  # So that the graph has its arcs.
        inherit=True,
    )


def _searched(context: Context, tour: Array) -> Array:
    """The turns of the other methods are skipped."""
    search, rng = SequenceSearch(Workers(context, Team(1), current_budget())), np.random.default_rng(0)
    for _ in range(LAPS):
        while search.is_due and (result := search.run(tour, np.inf, rng)):
            tour = result.best
            search.turns.observe(0.0, result.states)
        search.turns.observe(0.0, np.inf)
    check_deadline()
    return tour


@hookimpl
def dpframe_policies() -> Mapping[str, Policy]:
    return {"ordered": ordered}
