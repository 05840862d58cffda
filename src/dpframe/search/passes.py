"""Passes over the whole instance."""

import math

from dpframe.engines.base import Outcome
from dpframe.engines.part import Guide, expand_choices
from dpframe.guidance import graph
from dpframe.local_search.context import measure
from dpframe.local_search.incumbent import Objective
from dpframe.model.data.instance import Array
from dpframe.search.preparation import Preparation
from dpframe.search.record import Record

GROWTH = 4
RETRIES = 3
DIGITS, BLUR = 1e-14, 1e-5
"""A proof may err by this share of the cost that is reported, or by this share of a typical move."""


def prioritised(prepared: Preparation, priority_weight: float) -> Guide:
    """The guide with a multiple of the policy's priority added to its prices."""
    guide, priority = prepared.guide, prepared.score.priority
    if priority is None:
        return guide
    return guide.replace(price=guide.price + priority_weight * priority[prepared.layout.first])


def whole_pass(prepared: Preparation, record: Record, beam_size: int, guide: Guide, *, dense: bool) -> Outcome:
    """Run a pass and enter what it found or proved in the record.

    A small or tightly constrained instance may never fill a beam that is too wide for the memory. A narrower beam
    that removes nothing then gives the same result.
    """
    if dense:
        guide = guide.replace(adjacent=graph.complete(len(prepared.layout.twin)).adjacent)
    engine, width = prepared.engine, min(beam_size, prepared.widest_beam)
    with record.searching():
        outcome = engine.run(prepared.layout, guide, width, record.budget, exact=width < beam_size)
    record.states += outcome.states
    if outcome.choices is None and record.budget.ended():
        return outcome
    if width < beam_size and not outcome.exhaustive:
        raise prepared.too_wide(beam_size)
    record.beam_size = max(record.beam_size, beam_size)
    actions = None if outcome.choices is None else expand_choices(prepared.layout, outcome.choices)
    cost, proved = outcome.cost, outcome.exhaustive and (dense or prepared.graph.complete)
    if actions is not None and (proved or prepared.moves.optional or prepared.problem.ranked):
        cost = prepared.evaluate(actions)[1]
        if proved and _rounding_may_mislead(prepared, cost, actions):
            record.notify("the charges that rank plans are too large to tell close costs apart, so nothing is proved")
            proved = False
    record.offer(cost, actions, proved=proved)
    return outcome


def _rounding_may_mislead(prepared: Preparation, objective: Objective, actions: Array) -> bool:
    """Whether rounding may have hidden a plan that is noticeably cheaper."""
    blur, spacing = math.ulp(objective.cost) * math.sqrt(len(actions)), math.ulp(objective.penalty)
    if blur <= 1 and not prepared.plain_model.dtypes["cost"].is_floating_point:
        blur = 0.0
    penalties = prepared.moves.penalties
    if (penalties[penalties <= objective.penalty] % spacing).any():
        blur += spacing
    return blur > DIGITS * abs(prepared.reported(objective, actions)) and blur > BLUR * measure(prepared, actions).unit


def single_pass(prepared: Preparation, record: Record, beam_size: int) -> None:
    """The paper's algorithm. A beam that dies out is run again on the complete graph, and then wider."""
    attempts = [(beam_size, False, 0)]
    if not prepared.graph.complete:
        attempts.append((beam_size, True, 0))
    attempts += [(beam_size * GROWTH**retry, True, 2 ** (retry - 1)) for retry in range(1, RETRIES + 1)]
    for width, dense, priority_weight in attempts:
        if width > beam_size:
            if width > prepared.widest_beam:
                return
            record.notify(f"the beam died out; trying beam size {width:,}")
        whole_pass(prepared, record, width, prioritised(prepared, priority_weight), dense=dense)
        if record.history or record.proved or record.budget.ended():
            return
