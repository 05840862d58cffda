"""Small instances for any problem, from the constraints that it honours and the sections that it declares.

Limits drawn blindly mostly allow everything or nothing, and then test no rule. So each instance has a hidden solution,
and its limits are drawn close around it. Shrinking drops nodes and limits, and lowers the numbers.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from hypothesis import strategies as st

from dpframe.errors import InputError
from dpframe.io.distances import distance_matrix
from dpframe.model.data.instance import Array, Instance
from dpframe.model.data.sections import Section, sections_of
from dpframe.model.optional import DATA, as_field
from dpframe.model.problem import Problem, Sequencing
from dpframe.model.result import Routes

FAR = 15
"""The longest arc."""
FEW, MANY = 2, 30
"""How far a number may lie above its section's least: as a category or an amount, and as a limit on a route."""


class Draws:
    """Draws for all nodes, kept or not, so that dropping one node leaves the others as they were.

    Without ``draw`` they show fixed numbers, and keep all nodes.
    """

    def __init__(self, draw: st.DrawFn | None, nodes: int, *, least: int) -> None:
        self._draw, self._nodes = draw, nodes
        kept = [0, *(node for node in range(1, nodes) if self.number(9))]
        self._kept = sorted([*kept, *(node for node in range(nodes) if node not in kept)][: max(least, len(kept))])
        self.size = len(self._kept)

    def number(self, most: int) -> int:
        return most if self._draw is None else self._draw(st.integers(0, most))

    def _table(self, most: int, *shape: int) -> Array:
        # One draw of bytes is many times faster than a draw for each number, and as evenly spread as it can be.
        count = int(np.prod(shape))
        raw = b"\1" * count if self._draw is None else self._draw(st.binary(min_size=count, max_size=count))
        return (np.frombuffer(raw, np.uint8).astype(np.int64) % (most + 1)).reshape(shape)

    def by_node(self, most: int) -> Array:
        return self._table(most, self._nodes)[self._kept]

    def by_arc(self, most: int) -> Array:
        return self._table(most, self._nodes, self._nodes)[np.ix_(self._kept, self._kept)]


def planted(draws: Draws, problem: type[Problem], is_stop: Array | None = None, *, sections: bool) -> Instance:
    """The hidden routes begin and end at node 0, whatever the kinds of move, and pass no other place."""
    customer = np.arange(draws.size) > 0 if is_stop is None else is_stop
    honours, sequencing = problem.honours, issubclass(problem, Sequencing)
    routes = _hidden_solution(draws, customer, problem.via_depot)
    distance, coordinates = (np.zeros((draws.size,) * 2, np.int64), None) if sequencing else _geometry(draws, routes)
    fields: dict[str, Any] = {"kind": problem.file_types[0] if problem.file_types else ""}
    service: Array = np.zeros(draws.size, np.int64)
    travel = distance
    if sequencing and "service" in attrs.fields_dict(problem):
        service = fields["service"] = draws.by_node(FAR) * customer
    elif "windows" in honours or "max_length" in honours:
        service = draws.by_node(3) * customer * draws.number(1)
        fields["service"] = service if service.any() else None
    if "travel_time" in honours and draws.number(2):
        travel = fields["travel_time"] = draws.by_arc(FAR) * ~np.eye(draws.size, dtype=bool)
    demand = draws.by_node(5) * customer if "demand" in honours else customer
    if "demand" in honours:
        fields["demand"] = demand
    if "capacity" in honours:
        fields["capacity"] = max(max(int(demand[route].sum()) for route in routes) + _slack(draws), 1)
    if "vehicles" in honours:
        fields["vehicles"] = [None, len(routes), len(routes), 2, len(routes) + 1, 1][draws.number(5)]
    if "max_length" in honours:
        longest = max((distance[route[:-1], route[1:]].sum() + service[route].sum()).item() for route in routes)
        fields["max_length"] = [None, max(longest + 2 * _slack(draws), 1)][draws.number(1)]
    if "windows" in honours:
        fields["windows"] = _windows(draws, routes, travel + service[:, None])
    if "precedence" in honours:
        fields["precedence"] = _precedence(draws, routes)
    if "fixed_edges" in honours:
        fixed = draws.by_node(2) == 2
        edges = [leg for route in routes for leg in itertools.pairwise(route) if fixed[leg[1]]]
        fields["fixed_edges"] = np.array(edges) if edges else None
    if sections and sections_of(problem):
        fields["extras"] = drawn_sections(problem, customer.tolist(), fields.get("vehicles") or 0, draws.number(255))
    if sequencing:
        return Instance.without_distances(draws.size, **fields)
    return Instance(distance, coordinates=coordinates, **fields)


def _slack(draws: Draws) -> int:
    """Mostly little, and sometimes too little, so that there are infeasible instances too."""
    return [0, 1, 2, 3, 5, -1][draws.number(5)]


def _hidden_solution(draws: Draws, is_stop: Array, via_depot: bool) -> Routes:
    order, begins = np.argsort(draws.by_node(9)[1:], kind="stable") + 1, draws.by_node(2) == 2
    routes: Routes = []
    for node in order[is_stop[order]].tolist():
        if not routes or (via_depot and begins[node]):
            routes.append([0, 0])
        routes[-1].insert(-1, node)
    return routes


def _geometry(draws: Draws, routes: Routes) -> tuple[Array, Array | None]:
    """Any matrix, a symmetric one, points that may coincide, or fractions with forbidden arcs."""
    kind, lengths = draws.number(5), draws.by_arc(FAR)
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


def _windows(draws: Draws, routes: Routes, travel: Array) -> Array:
    """Some open early and some make the vehicle wait; some close at once and some with the depot."""
    early, late = draws.by_node(2 * FAR), draws.by_node(3 * FAR)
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
    unserved = np.isin(np.arange(draws.size), list(itertools.chain(*routes)), invert=True)
    windows[(late < FAR) | unserved, 1] = windows[0, 1]
    return windows


def _precedence(draws: Draws, routes: Routes) -> Array:
    order, place = [node for route in routes for node in route[1:-1]], np.zeros(draws.size, np.int64)
    place[order] = np.arange(len(order)) + 1
    passed = (place > 0) | (np.arange(draws.size) == 0)
    return np.asarray((draws.by_arc(3) == 3) & (place[:, None] > place) & passed)


def own_data(problem: type[Problem], is_stop: Sequence[bool], vehicles: int = 0) -> st.SearchStrategy[dict[str, Any]]:
    """Keywords for the fields that the problem declares as sections and that have no value by default. They are for
    so many vehicles, and for nodes that are stops or not."""
    lacking = [each for each in sections_of(problem) if _lacks_value(problem, each)]
    required = any(attrs.fields_dict(problem)[each.name].default is attrs.NOTHING for each in lacking)
    if required and (odd := [each.name for each in lacking if not _is_plain(each)]):
        raise InputError(f"cannot draw {odd[0]} for {problem.__name__}, so it needs a testing_strategy")

    def fields(seed: int) -> dict[str, Any]:
        return {name: as_field(value) for name, value in drawn_sections(problem, is_stop, vehicles, seed).items()}

    return st.integers(0, 2**16).map(fields)


def drawn_sections(problem: type[Problem], is_stop: Sequence[bool], vehicles: int, seed: int) -> dict[str, Any]:
    """As ``Instance.extras`` holds them. If one has a structure that its declaration does not tell, none is drawn,
    since the others may refer to it."""
    rng, kept = np.random.default_rng(seed), {"instance": [True], "node": is_stop, "vehicle": [True] * vehicles}
    sections, columns = [each for each in sections_of(problem) if _lacks_value(problem, each)], {}
    if not all(_is_plain(each) and kept[each.per] for each in sections):
        return {}
    for section in sections:
        rows = zip(_rows(section, len(kept[section.per]), rng), kept[section.per], strict=True)
        columns[section.name] = section.column([row if keep else None for row, keep in rows])
    return columns


def _is_plain(section: Section) -> bool:
    return section.per in ("instance", "node", "vehicle") and bool(section.width) and section.holds != "node"


def _lacks_value(problem: type[Problem], section: Section) -> bool:
    """A single number that defaults to None is a limit, which tightening sets."""
    field = attrs.fields_dict(problem).get(section.name)
    if field is None or section.name in DATA or section.holds is object:
        return False
    return field.default is attrs.NOTHING or (field.default is None and section.per != "instance")


def _rows(section: Section, count: int, rng: np.random.Generator) -> list[Any]:
    """Each row rises, as a window must."""
    shape = count, section.width or 1
    if section.holds is bool or section.holds is str:
        table = rng.choice(np.array([False, True] if section.holds is bool else ["a", "b"]), shape)
    else:
        most = FEW if section.holds is int and section.per == "node" else rng.choice([FEW, MANY])
        table = np.ceil(max(section.least, 0)) + rng.integers(most + 1, size=shape)
    return [section.convert(row) for row in np.sort(table).tolist()]
