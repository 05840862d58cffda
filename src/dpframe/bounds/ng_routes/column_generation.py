"""The bound from ng-routes and capacity cuts, by column generation.

Rounds move the duals, with routes from heuristic pricing, mostly along a few arcs. Now and then the best duals are
*certified*: exact labels on all arcs say how far any route is undervalued, and the bound allows for that.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

from dpframe.bounds.network import PYTHON_WORK, ROUNDING, Network, Resource, safe_sum
from dpframe.bounds.ng_routes import ng_sets
from dpframe.bounds.ng_routes.columns import Columns
from dpframe.bounds.ng_routes.cuts import Cuts, separate
from dpframe.bounds.ng_routes.master import FLEET, Master, allowed
from dpframe.bounds.ng_routes.ng_sets import NgSets
from dpframe.bounds.ng_routes.pricer import Arcs, Finish, Priced, Pricer, fill_values
from dpframe.guidance.neighbours import contrast, nearest
from dpframe.model.data.instance import Array

# All are tuned on generated instances.
NEIGHBOURS = 6
STEP, TOUR_STEP, LONG = 11.0, 25.0, 20
"""The master's step is so many typical arcs, over the stops of a typical route, but at most over ``LONG``."""
IDLE = 8
"""A route is dropped after so many rounds without a share."""
TIGHTEN_EVERY = 4
WIDE_SHARE = 0.2
"""The work of rounds on all arcs, next to that of the others."""
FIRST_MEMORY, TOUR_MEMORY, ROOM = 2, 5, 3
"""The neighbours that a node remembers, and how many more stops it may until the rounds stall."""
CHEAP = 1_000_000
"""While a round's labels take less work, the ng-sets may grow without waiting for a stall."""
FIRST_ROUNDS, HEURISTIC_SHARE = 12, 2.0
"""Before the first certificate; and the work of rounds, as a multiple of that of certifying."""
MARGIN = 2e-4
"""The share by which prices are lowered before they are certified."""
LOSS = 0.003
"""Duals whose certificate falls short of their value by this share are repaired, and certified again."""
PATIENCE, GAIN = 12, 0.02
"""The rounds have stalled when so many have not closed this share of the gap."""
GROWTH, SHRINKING, GOOD = 1.4, 0.87, 0.4
"""The step of a single tour grows after a round that gained this share of what it promised, and shrinks after none."""
COARSE = 0.3
"""Heuristic labels get finer if they overrated the duals by this share of the gap."""


class Certificate(NamedTuple):
    """A solution costs at least ``start``, and for each of its arcs, what that costs beyond its value."""

    start: float
    later: Array
    """By the number of routes that have begun: the least that those still to come cost beyond their values."""
    cuts: Cuts
    duals: Array
    finish: Finish

    def values(self) -> Array:
        values = np.empty((len(self.cuts.inside),) * 2)
        fill_values(self.cuts, self.duals, values)
        return values


def _binding(network: Network, plan: Columns) -> Resource:
    """Time, unless it only limits a route's length and the load is tighter, as cuts see to the load in any case.
    Without either, the count of stops keeps routes finite."""
    load, time, size = network.load, network.time, network.size
    if load is not None and time is not None and np.ptp(time.opens) == np.ptp(time.closes) == 0:
        origins, targets, _ = plan.flow()
        busy = time.use[origins, targets].sum() / (time.closes[0] - time.opens[0])
        return time if busy > network.demand[plan.stops].sum() / network.capacity else load
    stops = np.minimum(np.arange(size), 1.0)
    return time or load or Resource(np.broadcast_to(stops, (size, size)), stops, np.full(size, size - 1.0))


def _near_arcs(costs: Array) -> tuple[Array, float]:
    """(m, m) booleans, and the cost of a typical arc."""
    arcs, nodes, onward = np.zeros(costs.shape, bool), np.arange(len(costs))[:, None], nearest(costs, NEIGHBOURS)
    arcs[nodes, onward] = arcs[nearest(costs.T, NEIGHBOURS), nodes] = arcs[0] = arcs[:, 0] = True
    return arcs, contrast(np.where(np.isfinite(costs), costs, np.nan), onward)


def _guess(network: Network) -> Array:
    """A stop's own arcs, and its load's share of the way there and back."""
    costs = np.nan_to_num([network.costs.min(axis=0), network.costs.min(axis=1)], posinf=0)
    both_ways = np.nan_to_num(network.costs[0] + network.costs[:, 0], posinf=0)
    return np.asarray(0.7 * costs.mean(axis=0) + 0.8 * both_ways * network.demand / network.capacity)


def _later(network: Network, endings: Array) -> Array:
    """See ``Certificate``. Each route begins at another stop, and so has another of the sorted ``endings``."""
    sums = np.cumsum(np.append(0, endings - 10 * ROUNDING * np.abs(endings).clip(max=1e300)))
    begun = np.arange(network.most + 1)
    return np.asarray(sums[np.clip(np.count_nonzero(endings < 0), network.fewest - begun, network.most - begun)])


class ColumnGeneration:
    def __init__(self, network: Network, plan: Columns, prices: Array | None = None) -> None:
        """``plan`` has the routes of a solution, and ``prices`` may be a guess at what each stop adds to the cost."""
        self._network, size, costs = network, network.size, network.costs
        resource, stops = _binding(network, plan), max(len(plan.stops), 1) / max(len(plan.shares), 1)
        (near, unit), use = _near_arcs(costs), np.ascontiguousarray(resource.use)
        self._near, self._all = Arcs(costs, use, near), Arcs(costs, use, np.ones_like(near))
        self._heuristic = Pricer(resource, 2 * stops if network.is_tour else stops, exact=False)
        self._exact = Pricer(resource, stops, exact=True)
        self._step = self._first_step = (TOUR_STEP if network.is_tour else STEP) * unit / min(stops, LONG)
        remembered = TOUR_MEMORY if network.is_tour else FIRST_MEMORY
        self._ng_sets, self._room = NgSets(costs, remembered), remembered + ROOM
        self._cuts = Cuts(size)
        self._master, self._columns = Master(network, self._cuts), plan
        self._near.admit(plan)
        prices = _guess(network) if prices is None else prices
        self._centre = allowed(network, np.concatenate([[0], prices[1:], self._cuts.need]))
        self._value = self._certified = self._milestone = -math.inf
        """Of the centre, as far as rounds can tell: now, after the last certificate, and at the last real gain."""
        self._rounds = self._stalled = 0
        self._round_work = self._label_work = self._wide_work = self._exact_work = 0.0
        self._wide_credit = self._exact_credit = 0.0
        self._certifies = self._again = self._exhausted = False
        self.bound, self.done = -math.inf, False
        self.certificate: Certificate | None = None

    @property
    def expected(self) -> float:
        """The work of the next step."""
        return self._certifying_work if self._certifies else self._round_work

    @property
    def _certifying_work(self) -> float:
        return self._wide_work + (self._exact_work or 4 * self._wide_work)

    def step(self, target: float, stop: Array) -> float:
        """Raise the bound towards ``target``, the cost of a solution. Returns the work."""
        if self._certifies:
            return self._certify(target, stop)
        work = self._round_work = self._round(stop)
        self._rounds, self._stalled, self._exact_credit = self._rounds + 1, self._stalled + 1, self._exact_credit + work
        if self._value - self._milestone > GAIN * (target - self._value):
            self._milestone, self._stalled = self._value, 0
        if self._stalled >= PATIENCE or (self._label_work < CHEAP and self._rounds % TIGHTEN_EVERY == 0):
            self._exhausted = self._room == ng_sets.WIDEST and self._stalled >= 3 * PATIENCE
            if self._room < ng_sets.WIDEST and self._stalled >= PATIENCE:
                self._stalled = 0
            self._room = min(self._room + 2, ng_sets.WIDEST)
        due = self._rounds >= FIRST_ROUNDS and self._exact_credit > HEURISTIC_SHARE * self._certifying_work
        gained = self._value - self._certified > GAIN * (target - self._value)
        self._certifies = self._exhausted or (due and gained)
        return work

    def _price(self, pricer: Pricer, arcs: Arcs, duals: Array, stop: Array) -> Priced:
        adjacency, work = arcs.reduced(duals, self._cuts, self._ng_sets)
        priced = pricer.price(adjacency, self._ng_sets, duals[FLEET], stop)
        self._columns = self._columns.plus(priced.columns)
        if arcs is self._all:
            self._near.admit(priced.columns)
        return priced._replace(work=priced.work + work + PYTHON_WORK)

    def _terms(self, duals: Array) -> Array:
        return np.append(duals[1 : self._network.size], duals[self._network.size :] * self._cuts.need)

    def _repaired(self, duals: Array, priced: Priced) -> tuple[Array, float]:
        """Duals that undervalue about no route, and their value."""
        network, duals = self._network, duals.copy()
        if not network.is_tour:
            duals[1 : network.size] += priced.shares[1:]
        elif priced.endings[0] < math.inf:
            duals[FLEET] = priced.endings[0]
        routes = network.fewest if duals[FLEET] > 0 else network.most
        return duals, float(self._terms(duals).sum() + routes * duals[FLEET])

    def _round(self, stop: Array) -> float:
        duals, work = self._master.solve(self._columns, self._centre, self._step) if self._rounds else (self._centre, 0)
        columns = self._columns
        columns.idle[:] = (columns.idle + 1) * (columns.shares == 0)
        self._columns = columns.only(columns.idle <= IDLE)
        wide = self._wide_credit >= self._wide_work
        priced = self._price(self._heuristic, self._all if wide else self._near, duals, stop)
        if wide:
            self._wide_work, self._wide_credit = priced.work, 0.0
        else:
            self._label_work, self._wide_credit = priced.work, self._wide_credit + WIDE_SHARE * (priced.work + work)
        repaired, value = self._repaired(duals, priced)
        if self._network.is_tour and self._rounds:
            promised, gained = self._terms(duals).sum() + duals[FLEET] - self._value, value - self._value
            factor = SHRINKING if gained < 0 else GROWTH if gained > GOOD * promised else 1.0
            self._step = min(max(factor * self._step, self._first_step / 4), 100 * self._first_step)
        if value > self._value:
            self._centre, self._value = repaired, value
        return work + priced.work + (self._tighten() if (self._rounds + 1) % TIGHTEN_EVERY == 0 else 0)

    def _tighten(self) -> float:
        """Cut off the master's solution, by capacity cuts and by ng-sets that forbid its loops."""
        used = self._columns.only(self._columns.shares > 0)
        network, work = self._network, 0.0
        if not network.is_tour:
            work = separate(network, self._cuts, used, self._centre[network.size :])
        if ng_sets.forbid_loops(self._ng_sets, used, self._room):
            self._columns = ng_sets.allowed_among(self._ng_sets, self._columns)
        return work + PYTHON_WORK

    def _certify(self, target: float, stop: Array) -> float:
        network, duals, work = self._network, self._centre, 0.0
        if not self._again:
            priced = self._price(self._heuristic, self._all, duals, stop)
            (duals, self._value), work = self._repaired(duals, priced), priced.work
        if not network.is_tour:
            duals[1 : network.size] -= MARGIN * abs(self._value) / network.size
        priced = self._price(self._exact, self._all, duals, stop)
        start, later = safe_sum(self._terms(duals)), _later(network, priced.endings)
        if priced.complete and start + later[0] > self.bound:
            cuts, self.bound = copy.deepcopy(self._cuts), float(start + later[0])
            self.certificate = Certificate(start, later, cuts, duals.copy(), self._exact.finish())
        before = self._value
        self._centre, self._value = self._repaired(duals, priced)
        if not self._again and before - self._value > COARSE * (target - self._value):
            self._heuristic.refine()
        self._milestone = min(self._milestone, self._value)
        self._certified, self._exact_work, self._exact_credit = self._value, priced.work, 0.0
        falls_short = self._value - self.bound > LOSS * abs(self._value)
        self._certifies = self._again = falls_short and not (self._again or network.is_tour)
        self.done = self._exhausted and not self._again
        return work + priced.work
