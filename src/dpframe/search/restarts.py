"""Short searches of a small tour, each from a random order. Kicks are local, so on few nodes several such searches
reach the optimum far sooner than one long one."""

from __future__ import annotations

import numpy as np

from dpframe.guidance.neighbours import contrast
from dpframe.local_search.lin_kernighan.ring import Shaking
from dpframe.model.arrays import as_array
from dpframe.model.instance import Array
from dpframe.search.executor import Stretch, Workers
from dpframe.search.lin_kernighan import DEPTH, HEAT, as_actions
from dpframe.search.preparation import Preparation
from dpframe.search.record import Record
from dpframe.search.schedule import RESTARTS_UP_TO

COUNT = 8
MOVES_PER_NODE = 1500
"""The work of one search's kicks, and the most that its descent gets."""


def are_wanted(prepared: Preparation) -> bool:
    """An option for passes asks for those first."""
    return prepared.problem.size <= RESTARTS_UP_TO and not prepared.settings.asks_for_passes and prepared.is_plain_tour


def run(prepared: Preparation, record: Record, workers: Workers, most: float) -> None:
    """Each search is a round, and there are at ``most`` so many."""
    size, rng = prepared.problem.size, np.random.default_rng(prepared.settings.seed)
    unit, exchanger = contrast(as_array(prepared.problem.distance), prepared.near), workers.executor.exchanger
    orders = [rng.permutation(size).astype(np.int32) for _ in range(COUNT)][: int(min(COUNT, most))]

    def piece(order: Array, seed: int, kicks: bool) -> Stretch:
        return Stretch(order, Shaking(order, kicks, seed, MOVES_PER_NODE * size, HEAT[-1] * unit, 1e-9 * unit, DEPTH))

    for kicks in (False, True):
        seeds = rng.integers(2**62, size=COUNT).tolist()
        with record.searching():
            changes = workers.do([piece(order, seed, kicks) for order, seed in zip(orders, seeds, strict=False)])
        orders = [exchanger.merged(order, [done]) for order, done in zip(orders, changes, strict=False)]
    for actions in map(as_actions, orders):
        record.rounds += 1
        record.offer_plan(*prepared.appraise(actions), actions)
