"""One line of a route's timetable."""

from __future__ import annotations

import math

import attrs

from dpframe.timing import Visit as PlainVisit

ALWAYS = (0.0, math.inf)


@attrs.define
class Visit(PlainVisit):
    """At a route's last node, its ``end`` includes the breaks that follow."""

    rest: float | None = None
    """When the rest on the way starts."""
    rested: bool = True
    """Whether no rest is due any more."""
    breaks: tuple[float, ...] = ()
    final_breaks: tuple[float, ...] = ()
    """When the vehicle's ``breaks`` start that lie on the way, and those that follow an open route's last stop."""
