"""What a search returns."""

import math
from collections.abc import Iterable, Mapping
from typing import Literal

import attrs

Routes = list[list[int]]
Status = Literal["optimal", "feasible", "infeasible", "not_found"]


def gap_between(cost: float | None, bound: float | None) -> float | None:
    """None also where a cost of 0 has nothing to take a share of."""
    if cost is None or bound is None or (cost == 0 and bound < 0):
        return None
    return (cost - bound) / abs(cost) if bound < cost else 0.0


def spell_gap(share: float) -> str:
    """Rounded up, so that it claims no more than is proved."""
    return f"{math.ceil(1e4 * share * (1 - 1e-12)) / 1e4:.2%}"


class Route(list[int]):
    """A route's nodes, for a problem with kinds of move. ``kinds`` has the kind of the move to each of its ``stops``.

    A route that you make may give the first kinds alone. The others are then inferred from the places that it lists.
    ``vehicle`` is the id of its vehicle, where vehicles differ.
    """

    def __init__(
        self,
        nodes: Iterable[int] = (),
        kinds: Iterable[int] = (),
        stops: Iterable[int] = (),
        vehicle_type: int = 0,
        *,
        vehicle: int | None = None,
    ) -> None:
        super().__init__(nodes)
        self.kinds, self.stops, self.vehicle_type = tuple(kinds), tuple(stops), vehicle_type
        self.vehicle = vehicle


@attrs.frozen(kw_only=True)
class Result:
    """A checked solution, or the reason why there is none, with the settings that repeat the run."""

    status: Status
    cost: float | None = None
    """Recomputed from the routes by the problem's checker; an ``int`` where it is whole."""
    routes: Routes = attrs.field(factory=list)
    """Nodes numbered from 0, from where each route starts to where it ends."""
    vehicles: list[int] = attrs.field(factory=list)
    """The id of each route's vehicle, where vehicles differ."""
    unserved: list[int] = attrs.field(factory=list)
    """The stops that ``routes``, or else ``partial``, leave out."""
    partial: Routes = attrs.field(factory=list)
    """Without a solution: the routes that served most stops. The hooks allow them, but they are no solution."""
    details: Mapping[str, list[list[float]]] = attrs.field(factory=dict)
    """Columns such as ``load`` or ``arrival``, shaped like ``routes``."""
    untimed: str = ""
    """Why ``details`` has no times, if no timetable was found that suits every rule."""
    message: str = ""
    name: str = ""
    plugin: str = ""
    seconds: float = 0.0
    search_seconds: float = 0.0
    states: int = 0
    engine: str = ""
    policy: str = ""
    heatmap: str | None = None
    beam_size: int = 0
    """The widest pass over the whole instance."""
    rounding: str = "explicit"
    seed: int = 0
    rounds: int | None = None
    """Rounds of anytime search, or None after a single pass."""
    history: tuple[tuple[float, float], ...] = attrs.field(default=(), repr=False)
    """(seconds, cost) of each new best solution."""
    notices: tuple[str, ...] = ()
    bound: float | None = None
    """No solution costs less. It equals the cost of one that is optimal, and is None where nothing is proved."""
    bound_history: tuple[tuple[float, float], ...] = attrs.field(default=(), repr=False)
    """(seconds, bound) each time that it rose."""

    @property
    def certified_gap(self) -> float | None:
        """The most that a better solution could save, as a share of the cost."""
        return gap_between(self.cost, self.bound)

    def __str__(self) -> str:
        title = f"{self.name or self.plugin}: {self.status}"
        if self.cost is None:
            lines = [f"{title} ({self.message})" if self.message else title]
        else:
            lines = [f"{title}, cost {self.cost:.10g} (rounding {self.rounding}), {self.seconds:.2f} s"]
        if self.status != "optimal" and self.certified_gap is not None:
            lines[0] += f", bound {self.bound:.10g}, certified gap {spell_gap(self.certified_gap)}"
        for number, route in enumerate(self.routes or self.partial, 1):
            vehicle = f", vehicle {self.vehicles[number - 1]}" if self.vehicles else ""
            lines.append(f"  {'' if self.routes else 'partial '}route {number}{vehicle}: {' '.join(map(str, route))}")
        if self.unserved:
            lines.append(f"  left out: {' '.join(map(str, self.unserved))}")
        return "\n".join(lines)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a search. ``result`` holds the best solution found until then."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.result,), vars(self)
