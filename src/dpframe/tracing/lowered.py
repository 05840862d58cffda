"""What the lowering defines for all kernels that call the hooks. A ``state`` is a tuple that begins with the cost.

``advance`` and ``estimate`` take only states that ``initial`` or ``advance`` gave, since range checks are dropped on
that ground. The way of a move to node 0 must be ``DIRECT``.
"""

from collections.abc import Callable, Sequence
from typing import Any

from dpframe.model.data.instance import Array
from dpframe.native import blank
from dpframe.tracing.queries import Seen

ANY_NODE: bool = blank("ANY_NODE")
"""Rivals need not stand at the same node."""
DOMINANCE: bool = blank("DOMINANCE")
HAS_FLEET: bool = blank("HAS_FLEET")
INHERIT: bool = blank("INHERIT")
MEMORYLESS: bool = blank("MEMORYLESS")
"""A move's cost and feasibility depend on its two nodes alone."""
READS_COST: bool = blank("READS_COST")
"""The cost so far bears on more than the cost after a move."""
SEPARABLE: bool = blank("SEPARABLE")
"""See separability.py, also for the next. It holds for each way that begins a route by itself."""
RANK_SPLITS: bool = blank("RANK_SPLITS")
ROUTES: bool = blank("ROUTES")
"""Moves may begin routes."""
HAS_CALLS: bool = blank("HAS_CALLS")
"""A move within a route may be something other than direct."""

ways: Callable[[Any], Sequence[int]] = blank("ways")
"""(tables) -> that of each kind of move. The paper's ways are constants, and all others are data."""
local_ways: Callable[[Any], Sequence[int]] = blank("local_ways")
"""See ``Model.ways_by_reach``, also for the next."""
free_ways: Callable[[Any], Sequence[int]] = blank("free_ways")
initial: Callable[[Any], Any] = blank("initial")
advance: Callable[[Any, Seen, Any, int, int, int], tuple[bool, Any]] = blank("advance")
"""(tables, seen, state, node, to, way) -> (feasible, state)."""
estimate: Callable[[Any, Seen, Any, int, float], float] = blank("estimate")
"""(tables, seen, state, node, rank) -> that rank with the policy's own term."""
sums_of: Callable[[Any, Seen], tuple[Any, ...]] = blank("sums_of")
"""(tables, seen) -> the ``Seen.sums`` that spare ``estimate`` a loop over the nodes after each move from that set."""
load: Callable[[Array], Any] = blank("load")
"""A state from its cells of int64, which hold floats as their bits."""
store: Callable[[Array, Any], None] = blank("store")
dominates: Callable[[Any, Any], bool] = blank("dominates")
comparable: Callable[[Any, Any], bool] = blank("comparable")
"""Equal in all that dominance requires to be."""
alike: Callable[[Any, Any], bool] = blank("alike")
"""Equal in all that dominance compares, cost aside."""
precedes: Callable[[Any, Any, bool], bool] = blank("precedes")
"""(state, other, if equal)."""

# For the kernels that change a solution in place. See slack.py.
LOCAL: bool = blank("LOCAL")
"""From the same variables at a stop, the rest of a route goes the same way."""
EXACT: bool = blank("EXACT")
"""Moves cost what they do whatever came before, and cargo and ``within`` say all about the rest of a route."""
CARGOES: int = blank("CARGOES")
LIMITS: int = blank("LIMITS")
"""The length of ``latest``, the most that the other variables may be at a stop."""

length: Callable[[Any, Seen, int, int], float] = blank("length")
"""(tables, seen, node, to) -> the distance."""
cargo: Callable[[Any, Seen, int], tuple[float, ...]] = blank("cargo")
unloaded: Callable[[Any, Seen, Any, int], Any] = blank("unloaded")
"""(tables, seen, state, stop) -> the state without that stop's cargo."""
capacity: Callable[[Any, Seen, Any], tuple[float, ...]] = blank("capacity")
"""(tables, seen, state) -> the cargo that still fits."""
latest_before: Callable[[Any, Seen, Any, Any, int, int], tuple[float, ...]] = blank("latest_before")
"""(tables, seen, state, latest at the next node, node, next node) -> latest at the node."""
within: Callable[[Any, Array], bool] = blank("within")
limited: Callable[[Any], tuple[float, ...]] = blank("limited")
"""The variables that ``within`` compares."""
settled: Callable[[Any, Any], bool] = blank("settled")
"""Whether two states are equal in all variables for which ``within`` does not answer in full."""
