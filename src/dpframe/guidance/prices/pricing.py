"""What a relaxation says about an instance, and the ``Score`` that follows from it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe.guidance.prices.resources import Resource
from dpframe.model.data.instance import Array
from dpframe.model.problem import Problem
from dpframe.model.scoring import Score
from dpframe.model.state import Move, State, variables_of
from dpframe.model.verification import moves_of


class Blend(NamedTuple):
    """The weights of a score. All are tuned on generated instances."""

    cost: float
    """The heat that one typical edge's cost is worth."""
    potential: float
    share: float
    """Of the relaxation's usage in the heat."""
    power: float
    depot_heat: float | None = None
    depot_edges: float = 1.0
    """Damps the heat of the depot's edges, which no visit uses up."""
    finish: float = 1.0
    scale: float = 1.0
    """Multiplies the heat."""
    with_model: Blend | None = None
    """What makes the heat instead where it comes from a model, which knows more than distances do."""


WITHOUT_ROUTES = Blend(cost=0.7, potential=1.9, share=0.45, power=0.5)


@attrs.frozen(eq=False)
class Pricing:
    """Costs are in multiples of ``unit``, the cost of a typical edge."""

    origins: Array
    targets: Array
    usage: Array
    """How often each of those arcs is taken."""
    visits: Array
    """(groups, n): how often each node is visited."""
    prices: Array
    finish: Array
    """(groups, n, columns): the reduced cost of ending the route from a node."""
    unit: float = 1.0
    weights: Blend = WITHOUT_ROUTES
    resource: Resource | None = None
    low: float = 0.0
    gain: float = 0.0
    """The column is ``gain`` times the resource's level above ``low``."""
    full: float = 0.0
    """The column of a full vehicle, with its fraction."""
    spare: float = 0.0
    """The room, in columns, that the fewest vehicles leave unused."""
    waste: float | None = 0.0
    """What a column of room that will go to waste costs, or None if the resource is no room."""
    priority: Array | None = None
    group: Array | None = None
    """(kinds,): the group of each kind of move, where several begin routes."""
    detours: Array | None = None
    """(kinds, n): what a kind adds to its group's ``finish``."""
    vehicle_price: Array | None = None
    """(groups,): what using up a vehicle costs the routes to come."""

    def usage_of(self, origins: Array, targets: Array) -> Array:
        """0 for an arc that the relaxation lacks."""
        size = len(self.prices)
        keys, wanted = np.append(self.origins * size + self.targets, size * size), origins * size + targets
        slot = np.searchsorted(keys, wanted)
        return np.where(keys[slot] == wanted, np.append(self.usage, 0)[slot], 0.0)


def log_usage(usage: Array) -> Array:
    """As a network's input: about -1 for none, and 1 for all."""
    return np.asarray(1 + np.log(usage + 1e-6) / 7)


def blend(origins: Array, targets: Array, values: Array, share: float, power: float = 1.0) -> Callable[[Array], Array]:
    """A ``Score.reheat`` that mixes a ``share`` of the sparse heatmap ``values`` into the provider's.

    The mix is raised to ``power``. A power below 1 tells unlikely edges from hopeless ones, much as a logarithm would.
    """

    def reheat(heatmap: Array) -> Array:
        heatmap *= 1 - share
        heatmap[origins, targets] += share * values
        heatmap **= power
        return heatmap

    return reheat


@attrs.frozen(eq=False)
class Reheat:
    """The ``Score.reheat`` of a pricing."""

    _pricing: Pricing
    _weights: Blend

    def __call__(self, heatmap: Array) -> Array:
        pricing, weights = self._pricing, self._weights
        heatmap = blend(pricing.origins, pricing.targets, pricing.usage, weights.share, weights.power)(heatmap)
        heatmap[0] *= weights.depot_edges
        heatmap[:, 0] *= weights.depot_edges
        heatmap *= weights.scale
        return heatmap

    def for_a_model(self) -> Reheat:
        return Reheat(self._pricing, self._weights.with_model or self._weights)


def score_of(problem: Problem, pricing: Pricing, resources: Sequence[Resource]) -> Score:
    """``resources`` are all that the pricing could have chosen."""
    weights = pricing.weights
    moves = moves_of(problem)
    scarce = moves.optional and any(kind.limit < len(moves.stops) for kind in moves.kinds)
    several = len(moves.beginning) > 1 or scarce or moves.has_fleet
    if moves.has_fleet:
        resources = _all_resources(problem)
    cost_to_go = (_MixedFleet if several else _OneFleet if resources else _CostToGo)(problem, pricing, resources)
    return Score(
        cost=weights.cost / pricing.unit,
        heat=1.0,
        potential=weights.potential,
        prices=weights.cost * pricing.prices,
        priority=pricing.priority,
        estimate=cost_to_go.estimate,
        variables=cost_to_go.variables,
        update=cost_to_go.update if cost_to_go.variables else None,
        depot_heat=weights.depot_heat,
        reheat=Reheat(pricing, weights),
        inherit=True,
        correctable=True,
    )


def _all_resources(problem: Problem) -> list[Resource]:
    """Whatever might be one. Which of these a probe takes for resources depends on the fleet."""
    rule, forms, found = problem.dominance_rule(), problem.state_variables(), []
    for names, sign in ((rule.lower, 1), (rule.higher, -1)):
        for name in dict.fromkeys(name for name in names if name != "cost"):
            places = range(form[1]) if isinstance(form := forms[name], tuple | list) and form[1:] else [None]
            found += [Resource(name, place, sign) for place in places]
    return found


class _ResourceColumn:
    """Reads the resource that binds as a place among the columns, fraction included. Which of the ``resources`` that
    is, the code does not say, and where none does, the first stands in."""

    def __init__(self, problem: Problem, pricing: Pricing, resources: Sequence[Resource]) -> None:
        self._resources = resources or [Resource("node", None, 1)]
        self._binding = self._resources.index(pricing.resource) if pricing.resource else 0
        name, _, sign = attrs.astuple(self._resources[self._binding])
        form = problem.state_variables().get(name, torch.int64)
        whole = (
            len(self._resources) == 1 and not (form[0] if isinstance(form, tuple | list) else form).is_floating_point
        )
        self._low, self._gain = float(sign * pricing.low), float(sign * pricing.gain)
        shift = round(-math.log2(pricing.gain)) if pricing.gain else 0
        # A load that counts up from 0 needs only a shift, which saves a tenth of the search's time.
        counts = whole and shift >= 0 and self._low == 0 and self._gain in (0, 0.5**shift)
        self._shift = shift if counts else None
        self.column = 2**shift if counts else 1.0
        """One column as a reading."""
        self.full = self.reading_of(pricing.full)

    def reading_of(self, columns: float) -> float:
        return float(columns) if self._shift is None else int(columns * self.column)

    def read(self, state: State) -> Tensor:
        values: list[Tensor] = [getattr(state, each.name) for each in self._resources]
        values = [
            v if each.place is None else v[:, each.place] for v, each in zip(values, self._resources, strict=True)
        ]
        if self._shift is not None:
            return values[0].long()
        value = values[0].double()
        if len(values) > 1:
            binding = torch.full_like(state.node, self._binding)[:, None]
            value = torch.stack([each.double() for each in values], 1).gather(1, binding)[:, 0]
        return (value - self._low) * self._gain

    def index(self, state: State) -> Tensor:
        reading = self.read(state)
        if self._shift is not None:
            return reading.clamp(0, self.full) >> self._shift
        # An infeasible move may leave NaN, which a clamp would let through.
        return torch.where(reading > 0, reading, 0.0).clamp(max=self.full).long()


class _CostToGo:
    """The term for the current node. Its code depends only on the problem's variables and kinds. All else is tables
    and numbers, so instances share kernels.

    A policy that starts from this one may replace its variables, so it does without them if it must.
    """

    def __init__(self, problem: Problem, pricing: Pricing, resources: Sequence[Resource]) -> None:
        self._pricing, self._device = pricing, problem.distance.device
        self._resource = _ResourceColumn(problem, pricing, resources)
        self._may_waste = pricing.waste is not None or len(resources) > 1
        self._taken = set(problem.state_variables())
        self.variables: dict[str, Any] = {}
        self._tabulate(problem, pricing.weights.cost * pricing.weights.finish)

    def _tabulate(self, problem: Problem, weight: float) -> None:
        self._finish = self._table(weight * self._pricing.finish[0, :, 0], np.float64)

    def _table(self, values: Array, dtype: type = np.float32) -> Tensor:
        return torch.from_numpy(np.array(values, dtype, order="C")).to(self._device)

    def _declare(self, name: str, initial: float) -> str:
        while name in self._taken:
            name += "_"
        self.variables[name] = initial
        return name

    def update(self, state: State, move: Move) -> dict[str, Tensor]:
        return {}

    def estimate(self, state: State) -> Tensor:
        return self._finish[state.node]


class _OneFleet(_CostToGo):
    """The fewest vehicles that can carry the demand leave some room spare. Wasting more than that costs another
    vehicle, whose own spare room then goes to waste too; the prices know nothing of this."""

    def _tabulate(self, problem: Problem, weight: float) -> None:
        self._finish = self._table(weight * self._pricing.finish[0])
        pricing, spare = self._pricing, self._resource.reading_of(self._pricing.spare)
        self._spare = self._declare("spare_room", spare) if self._may_waste else ""
        self._waste = float(pricing.weights.cost * (pricing.waste or 0) / self._resource.column)

    def update(self, state: State, move: Move) -> dict[str, Tensor]:
        if (spare := variables_of(state).get(self._spare)) is None:
            return {}
        left, full = spare + self._resource.read(state), self._resource.full
        return {self._spare: torch.where(move.via_depot, torch.where(left < full, left, left - full), spare)}

    def estimate(self, state: State) -> Tensor:
        home = self._finish[state.node, self._resource.index(state)].double()
        spare = variables_of(state).get(self._spare)
        return home if spare is None else home + self._waste * spare.double()


class _MixedFleet(_CostToGo):
    """Remembers the kind of the route under way, and the prices of the vehicles that are used up."""

    def _tabulate(self, problem: Problem, weight: float) -> None:
        pricing, kinds = self._pricing, len(problem.move_kinds())
        group = np.zeros(kinds, np.int64) if pricing.group is None else pricing.group
        detours = np.zeros((kinds, problem.size)) if pricing.detours is None else pricing.detours
        self._finish, self._group = self._table(weight * pricing.finish), self._table(group, np.int64)
        self._detours = self._table(pricing.weights.cost * detours)
        vehicle_price = np.zeros(kinds) if pricing.vehicle_price is None else pricing.vehicle_price[group]
        self._vehicle_price = self._table(pricing.weights.cost * vehicle_price, np.float64)
        self._kind, self._paid = self._declare("route_kind", 0), self._declare("hired", 0.0)

    def update(self, state: State, move: Move) -> dict[str, Tensor]:
        if (kind := variables_of(state).get(self._kind)) is None:
            return {}
        paid = variables_of(state)[self._paid] + torch.where(move.via_depot, self._vehicle_price[move.kind], 0.0)
        return {self._kind: torch.where(move.via_depot, move.kind, kind), self._paid: paid}

    def estimate(self, state: State) -> Tensor:
        kind = variables_of(state).get(self._kind, torch.zeros_like(state.node))
        home = self._finish[self._group[kind], state.node, self._resource.index(state)]
        return (home + self._detours[kind, state.node]).double() + variables_of(state).get(self._paid, 0.0)
