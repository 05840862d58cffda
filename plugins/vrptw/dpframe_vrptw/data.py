"""The data of a fleet with time windows, which both the hooks and the policy read."""

from __future__ import annotations

import attrs

from dpframe_cvrp.fleet import FleetProblem
from dpframe_tsptw.timed import TimedProblem


@attrs.frozen(eq=False, repr=False, slots=False)
class TimedFleet(TimedProblem, FleetProblem):
    def __attrs_post_init__(self) -> None:
        FleetProblem.__attrs_post_init__(self)
        TimedProblem.__attrs_post_init__(self)
