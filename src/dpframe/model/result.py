"""What a search returns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

import attrs

Routes = list[list[int]]
Status = Literal["optimal", "feasible", "infeasible", "not_found"]


@attrs.frozen(kw_only=True)
class Result:
    """A checked solution, or the reason why there is none, with the settings that repeat the run."""

    status: Status
    cost: float | None = None
    """Recomputed from the routes by the problem's checker; an ``int`` where it is whole."""
    routes: Routes = attrs.field(factory=list)
    """Nodes numbered from 0, with the depot at both ends of each route."""
    details: Mapping[str, list[list[float]]] = attrs.field(factory=dict)
    """Columns such as ``load`` or ``arrival``, shaped like ``routes``."""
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

    def __str__(self) -> str:
        title = f"{self.name or self.plugin}: {self.status}"
        if self.cost is None:
            return f"{title} ({self.message})" if self.message else title
        lines = [f"{title}, cost {self.cost:.10g} (rounding {self.rounding}), {self.seconds:.2f} s"]
        lines += [f"  route {number}: {' '.join(map(str, route))}" for number, route in enumerate(self.routes, 1)]
        return "\n".join(lines)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a search. ``result`` holds the best solution found until then."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.result,), vars(self)
