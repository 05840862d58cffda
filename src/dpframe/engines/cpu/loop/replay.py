"""Following a single solution, as in ``TensorEngine.replay`` and ``TensorEngine.dive``."""

import math
from typing import Any

import numpy as np

from dpframe.engines.base import COST, ESTIMATE
from dpframe.model.actions import CLOSING, action_to, begins, kind_of, node_of, way_of
from dpframe.model.data.instance import Array
from dpframe.native import kernel
from dpframe.tracing.lowered import ROUTES, advance, estimate, initial, ways
from dpframe.tracing.queries import Seen


@kernel
def replay(tables: Any, actions: Array, absent: Array, scratch: Array, control: Array, progress: Array) -> float:
    """See ``Engine.replay``. ``absent`` is from ``absent_owners``, and ``scratch`` is (2, n)."""
    owner, position, bits = scratch[0], scratch[1], control.view(np.uint64)
    owner[:] = absent
    for index in range(len(actions)):
        owner[node_of(actions[index])], position[node_of(actions[index])] = 0, index
    state, node = initial(tables), 0
    for index in range(len(actions) + 1):
        action = actions[index] if index < len(actions) else CLOSING
        to = node_of(action)
        seen = Seen(bits, owner, position, control, 0, 0, 0, index)
        feasible, state = advance(tables, seen, state, node, to, way_of(action))
        if not feasible:
            return math.inf
        seen = Seen(bits, owner, position, control, 0, 0, 0, index + 1)
        progress[COST, index], node = state[0], to
        progress[ESTIMATE, index] = estimate(tables, seen, state, to, 0.0) if to else 0.0
    return np.float64(state[0])


def _cheapest(tables: Any, seen: Seen, state: Any, node: int, among: Array, fleet: Any) -> tuple[int, Any]:
    """The action, or -1, and the state after it."""
    chosen, cheapest, (type_of, idle) = -1, state, fleet
    for to in among:
        for way in ways(tables):
            allowed = idle[type_of[kind_of(way)]] > 0 if begins(way) else seen.high > 0 or not ROUTES
            if seen.position[to] > seen.high and allowed:
                feasible, after = advance(tables, seen, state, node, to, way)
                if feasible and (chosen < 0 or after[0] < cheapest[0]):
                    chosen, cheapest = action_to(to, way), after
    return chosen, cheapest


@kernel
def dive(tables: Any, stops: Array, near: Array, fleet: Any, actions: Array, scratch: Array, control: Array) -> int:
    """See ``Engine.dive``. Returns the number of actions. ``scratch`` is (2, n) zeros.

    ``near`` is (n, k), and names stops only. It looks beyond those only if no move to them is feasible. ``fleet``
    is the type of each kind, and the idle vehicles of each type.
    """
    owner, position, bits = scratch[0], scratch[1], control.view(np.uint64)
    position[:] = len(position)
    state, node = initial(tables), 0
    for index in range(len(actions)):
        seen, chosen, cheapest = Seen(bits, owner, position, control, 0, 0, 0, index), -1, state
        for among in (near[node], stops):
            if chosen < 0:
                chosen, cheapest = _cheapest(tables, seen, state, node, among, fleet)
        if chosen < 0:
            return index
        actions[index], state, node = chosen, cheapest, node_of(chosen)
        position[node], (type_of, idle) = index, fleet
        idle[type_of[kind_of(chosen)]] -= begins(chosen)
    return len(actions)
