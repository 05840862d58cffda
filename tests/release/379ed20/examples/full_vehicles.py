"""A scoring policy with state of its own, for any problem with demands and a capacity.

It adds to the paper's policy a penalty for the room that finished routes left unused.
"""

from typing import Any

import attrs
import torch
from torch import Tensor

import dpframe
from dpframe import Move, Score, State

PENALTY = 2.0
"""In units of heat, for one whole vehicle's worth of unused room."""


def full_vehicles(problem: Any) -> Score:
    share = problem.demand.double() / problem.capacity

    def update(state: State, move: Move) -> dict[str, Tensor]:
        return {
            "wasted": state.wasted + torch.where(move.via_depot, state.room, 0),
            "room": torch.where(move.via_depot, 1, state.room) - share[move.to],
        }

    def estimate(state: State) -> Tensor:
        return PENALTY * state.wasted

    paper = dpframe.policies.heat_potential(problem)
    return attrs.evolve(paper, variables={"room": 0.0, "wasted": 0.0}, update=update, estimate=estimate)


@dpframe.hookimpl
def dpframe_policies() -> dict[str, Any]:
    return {"full-vehicles": full_vehicles}
