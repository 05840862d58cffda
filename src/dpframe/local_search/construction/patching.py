"""A start for an asymmetric tour, after Karp: the cheapest assignment, with its cycles joined into one.

Where many arcs cost the same, as for a stacker crane, neighbours say little and this is far ahead of any pass.
"""

import numpy as np

from dpframe.bounds.assignment import FREE, assign
from dpframe.local_search.context import Context
from dpframe.local_search.incumbent import as_actions
from dpframe.model.data.arrays import as_array
from dpframe.model.data.instance import Array
from dpframe.runtime.budget import Budget


def patched_tour(context: Context, budget: Budget) -> Array | None:
    """None if no assignment avoids the forbidden arcs."""
    costs = np.array(as_array(context.problem.distance), np.float64, order="C")
    np.fill_diagonal(costs, np.inf)
    finite = np.isfinite(costs)
    if not (finite.any(axis=0).all() and finite.any(axis=1).all()):
        return None
    before = assign(costs, budget.flag).before
    budget.check()
    return None if FREE in before else as_actions(_joined(costs, np.argsort(before)))


def _joined(costs: Array, after: Array) -> Array:
    """The cycle of node 0, which has all nodes unless forbidden arcs keep two cycles apart.

    Again and again, the smallest cycle joins another, by the two nodes that swap successors most cheaply.
    """
    nodes, cycles = np.arange(len(after)), np.full(len(after), FREE)
    for node in range(len(after)):
        if cycles[node] == FREE:
            cycles[_cycle_of(after, node)] = node
    for _ in range(len(np.unique(cycles)) - 1):
        names, sizes = np.unique(cycles, return_counts=True)
        smallest = cycles == names[sizes.argmin()]
        inner, outer = nodes[smallest, None], nodes[~smallest]
        added = costs[inner, after[outer]] + costs[outer, after[inner]]
        if added.min() == np.inf:
            break
        extra = added - costs[inner, after[inner]] - costs[outer, after[outer]]
        row, column = np.unravel_index(extra.argmin(), extra.shape)
        one, other = inner[row, 0], outer[column]
        after[one], after[other], cycles[smallest] = after[other], after[one], cycles[other]
    return np.array(_cycle_of(after, 0))


def _cycle_of(after: Array, start: int) -> list[int]:
    cycle = [start]
    while (node := int(after[cycle[-1]])) != start:
        cycle.append(node)
    return cycle
