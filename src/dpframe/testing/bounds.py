"""The property that what a problem claims about its costs holds on every solution that the hooks allow."""

import math

import numpy as np

from dpframe.bounds.claims import Hook, form_culprit, hook_culprit, hook_of, relaxed_of
from dpframe.bounds.network import Resource
from dpframe.model.actions import begins, node_of
from dpframe.model.data.instance import Array
from dpframe.model.partials import spell_solution
from dpframe.model.problem import Problem
from dpframe.model.relaxed import Relaxed
from dpframe.testing.oracle import Layer, StateSpace, hooks_of, penalties_of, rng_for
from dpframe.testing.trial import Violation


def bounds_hold(problem: Problem, most_moves: int, *, recorded: bool) -> list[str]:
    """Returns the names of the methods that were tested. Rules give a relaxed form only if their hooks can be recorded,
    which is slow to try. ``recorded`` says that those of another instance could."""
    model = hooks_of(problem)
    hook, relaxed = hook_of(model), relaxed_of(model, recorded=recorded)
    if hook is None and relaxed is None:
        return []
    space = StateSpace(model, most_moves, rng_for(problem))
    if hook is not None:
        _hook_holds(space, hook)
    try:
        if relaxed is not None:
            _RelaxedForm(space, relaxed).holds()
    except Violation:
        if (relaxed := relaxed_of(model)) is not None:
            raise
    return [name for name, claim in (("remaining_cost_bound", hook), ("relaxed_form", relaxed)) if claim is not None]


def _exceeds(value: Array, limit: Array | float) -> Array:
    """By more than the rounding of a sum, for which the bounds allow."""
    return np.asarray((value > limit) & ~np.isclose(value, limit, rtol=1e-10, atol=1e-10))


def _nodes(layer: Layer) -> Array:
    return np.asarray(node_of(layer.actions[:, -1]) if layer.actions.shape[1] else np.zeros(len(layer), np.int64))


def _hook_holds(space: StateSpace, hook: Hook) -> None:
    for depth, (layer, (best, _)) in enumerate(zip(space.layers, space.endings, strict=True)):
        if not len(layer):
            break
        bound, paid = hook(space.state(depth, np.arange(len(layer)))).numpy(force=True), layer.columns["cost"]
        if (wrong := _exceeds(paid + bound, best)).any():
            row = int(wrong.argmax())
            raise Violation(
                f"{hook_culprit(space.model.problem)}: it exceeds what finishing costs\n"
                f"  after     {space.spell(depth, row)}\n"
                f"  the bound is {bound[row]:.10g}, but {spell_solution(space.completed(depth, row), space.moves)} "
                f"adds {best[row] - paid[row]:.10g}"
            )


class _RelaxedForm:
    """Each claim of a relaxed form, on each move of a solution."""

    def __init__(self, space: StateSpace, relaxed: Relaxed) -> None:
        self._problem, self._space, self._relaxed = space.model.problem, space, relaxed

    def holds(self) -> None:
        relaxed, size = self._relaxed, self._problem.size
        self._costs_hold()
        if relaxed.demand is not None:
            demand = np.append(0, relaxed.demand[1:])
            use, closes = np.tile(demand, (size, 1)), np.full(size, relaxed.capacity)
            self._sum_holds("load", Resource(use, np.zeros(size), closes))
        if relaxed.travel is not None and relaxed.windows is not None:
            self._sum_holds("time", Resource(relaxed.travel, relaxed.windows[:, 0], relaxed.windows[:, 1]))
        for depth, layer in enumerate(self._space.layers[1:], 1):
            routes = begins(layer.actions).sum(axis=1).clip(min=1)
            self._refute(depth, routes, relaxed.routes, "it has {} routes or more, but the most is {}")

    def _refute(self, depth: int, values: Array, limits: Array | float, text: str, *, closing: bool = False) -> None:
        """Raise if a value exceeds its limit in a row that leads to a solution, or that is one if ``closing``."""
        space, layer = self._space, self._space.layers[depth]
        ends = layer.closed if closing else space.endings[depth][0]
        if (wrong := _exceeds(values, limits) & (ends < math.inf)).any():
            row = int(wrong.argmax())
            solution = layer.actions[row] if closing else space.completed(depth, row)
            place = "at its end" if closing else f"at node {_nodes(layer)[row]}"
            numbers = (f"{np.broadcast_to(each, len(layer))[row]:.10g}" for each in (values, limits))
            raise Violation(
                f"{form_culprit(self._problem)}: it does not hold for a solution\n"
                f"  solution  {spell_solution(solution, space.moves)}\n  {place}, {text.format(*numbers)}"
            )

    def _moves(self, depth: int) -> tuple[Array, Array, Array, Array]:
        """For each row of a layer: its parent's row and node, its own node, and whether it began a route."""
        layer = self._space.layers[depth]
        parents = layer.parents[np.argsort(layer.children)]
        return parents, _nodes(self._space.layers[depth - 1])[parents], _nodes(layer), begins(layer.actions[:, -1])

    def _costs_hold(self) -> None:
        assert self._relaxed.costs is not None
        costs, layers = self._relaxed.costs.copy(), self._space.layers
        costs[0, 0], text = 0, "the cost should have risen to {} by the arcs, but is {}"
        for depth, layer in enumerate(layers):
            paid = layer.columns["cost"]
            if depth:
                parents, origin, target, began = self._moves(depth)
                arcs = np.where(began, costs[origin, 0] + costs[0, target], costs[origin, target])
                self._refute(depth, layers[depth - 1].columns["cost"][parents] + arcs, paid, text)
            penalties = np.nan_to_num(penalties_of(layer.actions, self._space.moves), posinf=0)
            self._refute(depth, paid + costs[_nodes(layer), 0] + penalties, layer.closed, text, closing=True)

    def _sum_holds(self, title: str, each: Resource) -> None:
        late, levels = f"the {title} is {{}}, but the limit is {{}}", each.opens[:1]
        for depth in range(1, len(self._space.layers)):
            parents, origin, target, began = self._moves(depth)
            home = np.where(began & (origin > 0), levels[parents] + each.use[origin, 0], -math.inf)
            self._refute(depth, home, each.closes[0], f"on the way there by the depot, {late}")
            left = np.where(began, each.opens[0] + each.use[0, target], levels[parents] + each.use[origin, target])
            levels = np.maximum(left, each.opens[target])
            self._refute(depth, levels, each.closes[target], late)
            self._refute(depth, levels + each.use[target, 0], each.closes[0], late, closing=True)
