"""When and how anytime search frees a part of the incumbent, and solves it as a small DP."""

from typing import NamedTuple

import numpy as np

from dpframe.engines.base import COST, Engine
from dpframe.engines.part import Guide, Layout, expand_choices, omissions_in
from dpframe.local_search.context import Context
from dpframe.local_search.dp.guide import InstanceTables, Perturbation, guide_part
from dpframe.local_search.dp.subproblems import (
    GIVEN,
    STRETCH,
    STRINGS,
    TRAIL,
    WHOLE,
    CutParams,
    free_part,
)
from dpframe.local_search.incumbent import ABSENT, Incumbent, splice
from dpframe.local_search.workers import ROUND_WORK
from dpframe.model.actions import begins, node_of
from dpframe.model.answers import checked_subproblem
from dpframe.model.data.instance import Array
from dpframe.model.partials import routes_of
from dpframe.model.scoring import Score
from dpframe.runtime.budget import Budget

INCUMBENT_SHARE = (0.03, 0.23)
"""The range of the share of heat that goes to the incumbent's edges."""
NOISE = 0.2
"""The standard deviation of the noise on prices, in typical edges."""
EXTRAS = 0.3
"""Stops that are left out make up at most this share of a part."""
URGENCY = 2.0
"""What the price of a missing stop rises by, in typical edges, if it has been missed as often as the others."""


class Neighbourhood(NamedTuple):
    shape: int
    size: int
    longest: int
    """The most edges in one string."""
    beam_size: int
    long_edges: int = 0
    """Start from the ends of so many edges, drawn with a liking for long ones; if none, from any one node."""


ROUTING = (
    Neighbourhood(STRINGS, size=40, longest=10, beam_size=40),
    Neighbourhood(STRINGS, size=36, longest=4, beam_size=30, long_edges=1),
    Neighbourhood(STRINGS, size=60, longest=25, beam_size=90),
    Neighbourhood(TRAIL, size=36, longest=2, beam_size=30),
    Neighbourhood(STRETCH, size=28, longest=1, beam_size=50),
    Neighbourhood(GIVEN, size=30, longest=1, beam_size=50),
)
SEQUENCING = (
    Neighbourhood(STRETCH, size=16, longest=1, beam_size=30),
    Neighbourhood(STRETCH, size=32, longest=1, beam_size=60),
    Neighbourhood(STRETCH, size=60, longest=1, beam_size=120),
    Neighbourhood(GIVEN, size=30, longest=1, beam_size=50),
)
"""The neighbourhoods where no node is nearer than another."""
RESTARTS_UP_TO = 250
"""On more nodes, a narrow pass over the whole instance no longer comes close to the incumbent."""
RESTART_BEAMS = (60, 250)
EARNED = 0.6
"""The share of work that goes by results. The rest is shared evenly, since easy gains say little about hard ones."""


class Portfolio:
    """Shares the work among shapes, sizes and beams, by the improvement that each has recently made for its work.

    ``named`` says that the problem names parts of its own.
    """

    def __init__(self, size: int, *, named: bool, dense: bool) -> None:
        self.neighbourhoods = [each for each in (SEQUENCING if dense else ROUTING) if named or each.shape != GIVEN]
        if size <= RESTARTS_UP_TO:
            self.neighbourhoods += [Neighbourhood(WHOLE, size, longest=1, beam_size=beam) for beam in RESTART_BEAMS]
        self._price = np.array([each.size * each.beam_size + ROUND_WORK for each in self.neighbourhoods], float)
        self._gain, self._work = np.zeros(len(self.neighbourhoods)), self._price.copy()

    def draw(self, rng: np.random.Generator) -> int:
        rate = self._gain / self._work
        share = EARNED * rate / (rate.sum() or 1) + (1 - EARNED) / len(rate)
        odds = np.cumsum(share / self._price)
        return int(np.searchsorted(odds, rng.random() * odds[-1]))

    def observe(self, neighbourhood: int, gain: float, work: int) -> None:
        self._gain[neighbourhood] = 0.98 * self._gain[neighbourhood] + gain
        self._work[neighbourhood] = 0.98 * self._work[neighbourhood] + work


class PartTask(NamedTuple):
    neighbourhood: Neighbourhood
    nodes: Array
    seed: int
    incumbent_share: float
    kick: bool
    """Whether to ban an edge of the incumbent."""


class Proposal(NamedTuple):
    actions: Array | None
    states: int = 0
    nanoseconds: float = 0.0
    cost: float = np.inf


def _long_edges(incumbent: Incumbent, unit: float, draws: Array) -> Array:
    """For each uniform draw, the position after an edge. A route's first edge is always long, and counts as short."""
    tour = incumbent.tour
    reached = incumbent.progress[node_of(tour), COST]
    costs = np.diff(reached, prepend=0, append=incumbent.cost - incumbent.penalty) / unit
    if begins(tour[0]):
        costs[np.append(begins(tour), True)] = 0
    odds = np.cumsum(0.1 + costs**2)
    return np.asarray(np.searchsorted(odds, draws * odds[-1]))


class PartSearch:
    def __init__(
        self, context: Context, engine: Engine, score: Score, heat: Array, budget: Budget, unit: float, absences: Array
    ) -> None:
        """``engine`` ranks by ``score``. ``unit`` is from ``Scale``, and ``absences`` says how often each stop has
        been left out."""
        self._context, self._engine, self._budget, self._moves = context, engine, budget, context.moves
        self._unit, self._absences, self._priority = unit, absences, score.priority
        self.instance = InstanceTables(context, score, heat)
        self.rounding = 1e-10 * unit * context.problem.size
        """Costs that differ by less may differ only in the order of their sums."""
        self.score_unit = abs(float(score.cost)) * unit or abs(float(score.heat)) or 1.0
        """What ``unit`` is worth in the score."""

    def index(self, tour: Array) -> Incumbent:
        return self._context.index(tour, self._engine)

    def draw(
        self, incumbent: Incumbent, neighbourhood: Neighbourhood, count: int, kicks: float, rng: np.random.Generator
    ) -> list[PartTask]:
        """Tasks around random nodes, a share ``kicks`` of which must change the incumbent."""
        tasks, stops = [], self._moves.stops
        if incumbent.missing and rng.random() < 0.7:
            stops = np.flatnonzero(self._moves.required & (incumbent.place == ABSENT))
        centres = stops[rng.integers(len(stops), size=(count, 1))]
        if neighbourhood.long_edges and len(incumbent.tour) and not incumbent.missing:
            edges = _long_edges(incumbent, self._unit, rng.random((count, neighbourhood.long_edges)))
            centres = node_of(incumbent.tour[np.hstack([edges, edges - 1]) % len(incumbent.tour)].astype(np.int64))
        low, high = INCUMBENT_SHARE
        for centre, (seed, share, kick) in zip(centres, rng.random((count, 3)).tolist(), strict=True):
            own = neighbourhood
            nodes = self._named_nodes(incumbent, own.size, rng) if own.shape == GIVEN else centre
            if nodes is None:
                own, nodes = own._replace(shape=STRINGS, longest=10), centre
            tasks.append(PartTask(own, nodes, int(seed * 2**31), low + (high - low) * share, kick < kicks))
        return tasks

    def _named_nodes(self, incumbent: Incumbent, size: int, rng: np.random.Generator) -> Array | None:
        if incumbent.missing or not len(incumbent.tour):
            return None
        nodes = checked_subproblem(self._context.problem, routes_of(incumbent.tour, self._moves), size, rng)
        stops = nodes[self._moves.is_stop[nodes]]
        return stops if len(stops) else None

    def run(self, incumbent: Incumbent, task: PartTask) -> Proposal:
        shape, size, longest, beam_size, _ = task.neighbourhood
        if shape == WHOLE:
            return self._restart(incumbent, task)
        extras = min(int(EXTRAS * size) + 1, len(self._moves.stops) - len(incumbent.tour))
        if incumbent.missing and task.seed % 2:
            # Where the hooks look ahead, one stop that cannot be served spoils a part for the others.
            extras = 1
        params = CutParams(shape, size, longest, extras, self.instance.symmetric, task.seed)
        layout = free_part(incumbent.tour, self._context.near, self._moves, task.nodes, params)
        if not layout.steps:
            return Proposal(None)
        ban = int(task.nodes[0]) if task.kick else 0
        perturbation = Perturbation(task.incumbent_share, NOISE * self.score_unit, task.seed, ban)
        return self._solve(incumbent, layout, guide_part(self.instance, incumbent, layout, perturbation), beam_size)

    def progress(self, old: Incumbent, actions: Array) -> float:
        """Minus infinity if ``actions`` miss fewer stops, or ones that were missed less often; 0 if just as much."""
        new, weights = self.index(actions), self._absences * self._moves.required
        change = weights[new.place == ABSENT].sum() - weights[old.place == ABSENT].sum()
        if new.missing < old.missing or change < 0:
            return -np.inf
        return np.inf if change or new.missing > old.missing else 0.0

    def apply(self, base: Incumbent, proposal: Proposal, incumbent: Incumbent) -> Incumbent | None:
        """The incumbent with the change that the proposal makes to ``base``, unless earlier changes spoil it."""
        if proposal.actions is None:
            return None
        merged, tour = splice(base, proposal.actions, incumbent, self.instance.via_depot, self.instance.symmetric)
        if not merged:
            return None
        changed, promised = self.index(tour), incumbent.cost + (proposal.cost - base.cost) + self.rounding
        return changed if changed.cost <= promised and changed.cost < np.inf else None

    def _solve(self, incumbent: Incumbent, layout: Layout, guide: Guide, beam_size: int) -> Proposal:
        elsewhere = 0.0
        if incumbent.missing or self._moves.optional:
            guide, freed = self._with_omissions(incumbent, layout, guide)
            elsewhere = incumbent.penalty - freed
        outcome = self._engine.run(layout, guide, beam_size, self._budget)
        actions = None if outcome.choices is None else expand_choices(layout, outcome.choices)
        return Proposal(actions, outcome.states, outcome.nanoseconds, outcome.cost + elsewhere)

    def _with_omissions(self, incumbent: Incumbent, layout: Layout, guide: Guide) -> tuple[Guide, float]:
        """Let the pass leave out about as much as the incumbent does. Also returns what that pays within the part."""
        omissions = omissions_in(layout, self._moves, self._moves.required * self._absences, 0, 0)
        extra = incumbent.place[layout.first] == ABSENT
        need, penalty = float(omissions.need[extra].sum()), float(omissions.penalty[extra].sum())
        slack = np.inf if need else 3 * np.abs(omissions.penalty).mean()
        if need:
            urgency = URGENCY * self.score_unit * extra * omissions.need * extra.sum() / need
            guide = guide.replace(price=guide.price + urgency)
        omissions = omissions._replace(most_need=need, most_penalty=float(penalty + slack))
        return guide.replace(omissions=omissions), penalty

    def _restart(self, incumbent: Incumbent, task: PartTask) -> Proposal:
        """A pass over the whole instance that ignores the incumbent, with other prices."""
        instance, layout = self.instance, self._context.layout
        if self._priority is not None and not instance.via_depot:
            instance = instance.replace(prices=instance.prices + task.seed % 4 * self._priority)
        guide = guide_part(instance, incumbent, layout, Perturbation(0.0, NOISE * self.score_unit, task.seed))
        return self._solve(incumbent, layout, guide, task.neighbourhood.beam_size)
