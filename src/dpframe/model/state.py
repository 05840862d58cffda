"""What hooks receive and return. Every tensor has one row for each (partial solution, move) pair."""

from collections.abc import Mapping
from typing import Any, Protocol

import attrs
from torch import Tensor


class Visited(Protocol):
    """The set of nodes that each row has served. Node 0 is always in it."""

    def contains(self, node: Tensor | int) -> Tensor:
        """Whether each row has visited its ``node``."""

    def contains_all(self, sets: Tensor, row: Tensor | int) -> Tensor:
        """Whether each row has visited every node marked in ``sets[row]``; ``sets`` is (r, n) booleans."""

    def first_unvisited(self, order: Tensor) -> Tensor:
        """The first node of the 1-D table ``order`` that each row has not visited, or 0 if there is none."""

    def sum_unvisited(self, weights: Tensor, row: Tensor | int) -> Tensor:
        """The sum of ``weights[row, j]`` over unvisited j, as int64 or float64; ``weights`` is (r, n)."""


class State:
    """Partial solutions: ``cost``, ``node``, ``visited``, and each declared state variable as an attribute."""

    def __init__(self, node: Tensor, visited: Visited, variables: Mapping[str, Tensor]) -> None:
        self.node, self.visited, self._variables = node, visited, variables

    def __getattr__(self, name: str) -> Tensor:
        variables: Mapping[str, Tensor] = self.__dict__.get("_variables", {})
        if name not in variables:
            known = ", ".join(["node", "visited", *variables])
            raise AttributeError(f"expected one of the state variables {known}; got {name!r}")
        return variables[name]


def variables_of(state: State) -> Mapping[str, Tensor]:
    """With the cost. It is no method, since a variable may have any name."""
    return state._variables


def with_values(state: State, **values: Tensor) -> State:
    return State(state.node, state.visited, {**variables_of(state), **values})


@attrs.frozen(eq=False)
class Move:
    """Go to the unvisited node ``to``, directly or ``via_depot``. The closing move goes directly to node 0.

    ``kind`` is its place in the problem's ``move_kinds``, and ``via_depot`` says whether that kind begins a route.
    """

    to: Tensor
    via_depot: Tensor
    kind: Tensor = attrs.Factory(lambda self: self.via_depot.long(), takes_self=True)


class Step:
    """The outcome of moves: the ``cost`` that each adds, whether it is ``feasible``, and the new value of each state
    variable. A variable that is left out keeps its value. An infinite cost makes a move infeasible.

    Only a rule may leave the cost out, or give plain numbers.
    """

    def __init__(self, *, cost: Tensor | float = 0, feasible: Tensor | bool = True, **variables: Any) -> None:
        self.cost: Any = cost
        self.feasible, self.variables = feasible, variables
