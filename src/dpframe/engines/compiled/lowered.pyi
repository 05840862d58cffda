"""What the lowering defines ahead of the text of ``loop``. A ``state`` is a tuple that begins with the cost.

``advance`` and ``estimate`` take only states that ``initial`` or ``advance`` gave, since range checks are dropped on
that ground. The way of a move to node 0 must be ``DIRECT``.
"""

from typing import Any

from dpframe.engines.compiled.queries import Seen
from dpframe.model.instance import Array

ANY_NODE: bool  # Rivals need not stand at the same node.
COLUMNS: int
DOMINANCE: bool
INHERIT: bool
MEMORYLESS: bool  # A move's cost and feasibility depend on its two nodes alone.
READS_COST: bool  # The cost so far bears on more than the cost after a move.
SEPARABLE: bool  # See separability.py.
RANK_SPLITS: bool
ROUTES: bool  # Moves may begin routes.
WAYS: tuple[int, ...]
LOCAL_WAYS: tuple[int, ...]  # See Model.ways_by_reach.
FREE_WAYS: tuple[int, ...]
HAS_FREE_WAYS: bool

def initial(tables: Any) -> Any: ...
def advance(tables: Any, seen: Seen, state: Any, node: Any, to: Any, way: Any) -> tuple[bool, Any]: ...
def estimate(tables: Any, seen: Seen, state: Any, node: Any, rank: float) -> float: ...
def load(rows: Array, row: Any, column: int) -> Any: ...
def store(rows: Array, row: Any, column: int, state: Any) -> None: ...
def plus_cost(state: Any, rows: Array, row: int) -> Any: ...
def dominates(state: Any, other: Any) -> bool: ...
def alike(state: Any, other: Any) -> bool: ...  # Equal in all that dominance compares, cost aside.
def precedes(state: Any, other: Any, if_equal: bool) -> bool: ...
