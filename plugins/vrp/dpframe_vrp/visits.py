"""One line of a route's timetable."""

from __future__ import annotations

import math
from typing import NamedTuple

ALWAYS = (0.0, math.inf)


class Visit(NamedTuple):
    node: int
    left: float
    """When the vehicle set out for it."""
    rest: float | None
    """When the rest on the way starts."""
    arrival: float
    start: float
    end: float
    """At a route's last node, this includes the breaks that follow."""
    closes: float
    """The latest start in the window that is used."""
    rested: bool
    """Whether no rest is due any more."""
    breaks: tuple[float, ...] = ()
    final_breaks: tuple[float, ...] = ()
    """When the vehicle's ``breaks`` start that lie on the way, and those that follow an open route's last stop."""
