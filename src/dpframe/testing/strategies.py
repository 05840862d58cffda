"""Hypothesis strategies for small instances and for reachable states.

Limits drawn blindly mostly allow everything or nothing, and then test no rule. So each instance has a hidden solution,
and its limits are drawn close around it. Shrinking drops nodes and limits, and lowers the numbers.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import torch
from hypothesis import strategies as st

from dpframe.engines.model import Model
from dpframe.errors import InputError, blaming
from dpframe.formats.distances import distance_matrix
from dpframe.model.instance import Array, Instance
from dpframe.model.problem import Problem
from dpframe.model.result import Routes
from dpframe.model.scoring import Score
from dpframe.model.state import State
from dpframe.model.visited import VisitedTable
from dpframe.testing.oracle import MOST_NODES, Tree, pick

NODES = {False: 6, True: 5}
"""By ``via_depot``: 120 tours, or 192 sequences of routes."""
FAR = 15
"""The longest arc."""


def instances(problem: type[Problem], *, max_nodes: int | None = None) -> st.SearchStrategy[Instance]:
    """Instances with the constraints that ``problem`` honours, and those of its own ``generate``."""
    return st.one_of(sources(problem, max_nodes))


def sources(problem: type[Problem], max_nodes: int | None = None) -> list[st.SearchStrategy[Instance]]:
    """The kind that shrinks well comes first."""
    via_depot = bool(problem.via_depot)
    nodes = NODES[via_depot] if max_nodes is None else max_nodes
    if not 3 <= nodes <= MOST_NODES[via_depot]:
        raise InputError(f"expected from 3 to {MOST_NODES[via_depot]} nodes for {problem.name}, got {nodes}")

    def generate(size: int, distribution: str, seed: int) -> Instance:
        with blaming(f"plugin {problem.name}, generate with {size} nodes"):
            return problem.generate(np.random.default_rng(seed), size, distribution)

    if not problem.distributions:
        return [_planted(problem, nodes)]
    sizes, seeds = st.integers(3, nodes), st.integers(0, 2**16)
    return [_planted(problem, nodes), st.builds(generate, sizes, st.sampled_from(problem.distributions), seeds)]


def states(problem: Problem) -> st.SearchStrategy[State]:
    """The states that the hooks can reach on a small problem, each as one row."""
    layers = Tree(Model(problem, Score(), dominance=False)).layers[:-1]

    def state(place: tuple[int, int]) -> State:
        layer, device = layers[place[0]], problem.distance.device
        nodes = torch.tensor([0, *(layer.actions[layer.alive[place[1]]] >> 1)], device=device)
        seen = torch.zeros(1, problem.size, dtype=torch.bool, device=device).index_fill_(1, nodes, True)
        return State(nodes[-1:], VisitedTable(seen, nodes[:1]), pick(layer.values, np.array(place[1:])))

    places = [(depth, row) for depth, layer in enumerate(layers) for row in range(len(layer.alive))]
    return st.sampled_from(places).map(state)


class _Dice:
    """Draws for all nodes, kept or not, so that dropping one node leaves the others as they were."""

    def __init__(self, draw: st.DrawFn, nodes: int) -> None:
        self._draw, self._nodes = draw, nodes
        self._kept = [0, *([node for node in range(1, nodes) if self.number(9)] or [1])]

    def number(self, most: int) -> int:
        return self._draw(st.integers(0, most))

    def _table(self, most: int, *shape: int) -> Array:
        # One draw of bytes is many times faster than a draw for each number, and as evenly spread as it can be.
        count = int(np.prod(shape))
        raw = np.frombuffer(self._draw(st.binary(min_size=count, max_size=count)), np.uint8)
        return (raw.astype(np.int64) % (most + 1)).reshape(shape)

    def by_node(self, most: int) -> Array:
        return self._table(most, self._nodes)[self._kept]

    def by_arc(self, most: int) -> Array:
        return self._table(most, self._nodes, self._nodes)[np.ix_(self._kept, self._kept)]


@st.composite
def _planted(draw: st.DrawFn, problem: type[Problem], nodes: int) -> Instance:
    dice, honours = _Dice(draw, nodes), problem.honours
    routes = _hidden_solution(dice, problem.via_depot)
    distance, coordinates = _geometry(dice, routes)
    customer = np.arange(len(distance)) > 0
    fields: dict[str, Any] = {}
    service = np.zeros(len(distance), np.int64)
    if "windows" in honours or "max_length" in honours:
        service = dice.by_node(3) * customer * dice.number(1)
        fields["service"] = service if service.any() else None
    demand = dice.by_node(5) * customer if "demand" in honours else customer
    if "demand" in honours:
        fields["demand"] = demand
    if "capacity" in honours:
        fields["capacity"] = max(max(int(demand[route].sum()) for route in routes) + _slack(dice), 1)
    if "vehicles" in honours:
        fields["vehicles"] = [None, len(routes), len(routes), 2, len(routes) + 1, 1][dice.number(5)]
    if "max_length" in honours:
        longest = max((distance[route[:-1], route[1:]].sum() + service[route].sum()).item() for route in routes)
        fields["max_length"] = [None, max(longest + 2 * _slack(dice), 1)][dice.number(1)]
    if "windows" in honours:
        fields["windows"] = _windows(dice, routes, distance + service[:, None])
    if "precedence" in honours:
        fields["precedence"] = _precedence(dice, routes)
    if "fixed_edges" in honours:
        fixed = dice.by_node(2) == 2
        edges = [leg for route in routes for leg in itertools.pairwise(route) if fixed[leg[1]]]
        fields["fixed_edges"] = np.array(edges) if edges else None
    return Instance(distance, kind="".join(problem.file_types[:1]), coordinates=coordinates, **fields)


def _slack(dice: _Dice) -> int:
    """Mostly little, and sometimes too little, so that there are infeasible instances too."""
    return [0, 1, 2, 3, 5, -1][dice.number(5)]


def _hidden_solution(dice: _Dice, via_depot: bool) -> Routes:
    order, begins = np.argsort(dice.by_node(9)[1:], kind="stable") + 1, dice.by_node(2) == 2
    routes: Routes = []
    for node in order.tolist():
        if not routes or (via_depot and begins[node]):
            routes.append([0, 0])
        routes[-1].insert(-1, node)
    return routes


def _geometry(dice: _Dice, routes: Routes) -> tuple[Array, Array | None]:
    """Any matrix, a symmetric one, points that may coincide, or fractions with forbidden arcs."""
    kind, lengths = dice.number(5), dice.by_arc(FAR)
    if kind == 5:
        points = (lengths[:, :2] % 4 * 3).astype(np.float64)
        return distance_matrix(points, "nint"), points
    np.fill_diagonal(lengths, 0)
    if kind == 3:
        return np.triu(lengths) + np.triu(lengths).T, None
    if kind == 4:
        forbidden = lengths == FAR
        for route in routes:
            forbidden[route[:-1], route[1:]] = False
        # Quarters add up exactly in any order, so hooks and checker cannot differ by rounding at a limit.
        return np.where(forbidden, np.inf, 0.75 * lengths), None
    return lengths, None


def _windows(dice: _Dice, routes: Routes, travel: Array) -> Array:
    """Some open early and some make the vehicle wait; some close at once and some with the depot."""
    early, late = dice.by_node(2 * FAR), dice.by_node(3 * FAR)
    windows = np.zeros((len(travel), 2), travel.dtype)
    windows[0] = early[0] % 3
    for route in routes:
        time = windows[0, 0]
        for origin, node in itertools.pairwise(route[:-1]):
            time = time + travel[origin, node]
            windows[node, 0] = max(time + early[node] - 1.5 * FAR // 1, 0) if early[node] > FAR // 2 else 0
            time = max(time, windows[node, 0])
            windows[node, 1] = time + max(late[node] - 2 * FAR, 0)
        windows[0, 1] = max(windows[0, 1], time + travel[route[-2], 0] + late[0] // 2)
    windows[late < FAR, 1] = windows[0, 1]
    return windows


def _precedence(dice: _Dice, routes: Routes) -> Array:
    place = np.argsort([0, *(node for route in routes for node in route[1:-1])])
    return np.asarray((dice.by_arc(3) == 3) & (place[:, None] > place))
