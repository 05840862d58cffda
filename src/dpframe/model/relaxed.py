"""A problem stripped down to what the core can bound: arcs with costs, a capacity, windows and a fleet."""

import math
from collections.abc import Sequence

import attrs

from dpframe.model.data.arrays import as_numbers
from dpframe.model.data.instance import Array


@attrs.frozen(eq=False)
class Relaxed:
    """What holds for every solution. Each part may be left out, and the problem may have any further constraints.

    Node 0 stands for wherever routes start and end. A move drives the arc to its stop, or if it begins a route, the
    arc to node 0 and the arc from there.
    """

    costs: Array | None = attrs.field(default=None, converter=as_numbers)
    """(n, n): no move costs less than its arcs. ``inf`` says that no solution has the arc."""
    demand: Array | None = attrs.field(default=None, kw_only=True, converter=as_numbers)
    capacity: float = attrs.field(default=math.inf, kw_only=True, converter=float)
    """The demands of a route, (n,) and each at least 0, add up to no more."""
    travel: Array | None = attrs.field(default=None, kw_only=True, converter=as_numbers)
    windows: Array | None = attrs.field(default=None, kw_only=True, converter=as_numbers)
    """(n, 2). A route starts when node 0 opens. Each arc adds its ``travel``, (n, n) and at least 0, to the time, which
    then rises to the opening of the node that it reaches, and may not be past its closing."""
    routes: float = attrs.field(default=math.inf, kw_only=True, converter=float)
    """The most that a solution has."""


def together(parts: Sequence[Relaxed]) -> Relaxed:
    """Costs add up. Of several capacities, and of several sets of windows, the first counts."""
    costs = [part.costs for part in parts if part.costs is not None]
    loads = next((part for part in parts if part.demand is not None), Relaxed())
    times = next((part for part in parts if part.windows is not None), Relaxed())
    total, routes = sum(costs[1:], costs[0]) if costs else None, min((part.routes for part in parts), default=math.inf)
    return attrs.evolve(loads, costs=total, travel=times.travel, windows=times.windows, routes=routes)
