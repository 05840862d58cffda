"""About how long a pass takes on one core, worked out from counts. Pacing by these estimates repeats, where pacing by
the clock would not. They hold within a factor of two or so."""

from dpframe.model.data.instance import Array
from dpframe.model.hooks import Model
from dpframe.tracing.lowering import Lowered

STATE, MOVE, COMPARISON = 130.0, 1.0, 0.4
"""Nanoseconds for each state of the beam, for each move that it tries, and for each variable of a pair of rivals."""
OPERATION, SPILLED_OPERATION, REGISTERS = 0.1, 0.25, 60
"""Nanoseconds for each of a move's operations: up to so many, and beyond."""
SORTING = 0.1
"""Nanoseconds for each move from a place and each type of vehicle, since rivals are sorted by theirs."""
SIFTED = 0.15
"""The share of the moves that begin a route which are still made, where their rank splits."""
TENSOR_LAYER, TENSOR_STATE, TENSOR_MOVE = 1_500_000.0, 2000.0, 20.0
"""Nanoseconds on the tensor engine, which makes every move, and masks those that the graph lacks."""


def move_time(lowered: Lowered) -> float:
    spilled = max(lowered.operations - REGISTERS, 0)
    return MOVE + OPERATION * (lowered.operations - spilled) + SPILLED_OPERATION * spilled


class CompiledPace:
    def __init__(self, model: Model, lowered: Lowered) -> None:
        local, free = map(len, model.ways_by_reach())
        move = move_time(lowered)
        sifted = len(model.moves.beginning) if lowered.constants["RANK_SPLITS"] else 0
        self._arc, self._entry = local * move, (free - sifted) * move + sifted * (MOVE + SIFTED * move)
        self._entry += SORTING * free * len(model.moves.types)
        self._pair = COMPARISON * lowered.columns

    def time_for(self, entries: int, degree: float, states: int, pairs: int) -> float:
        """``pairs`` counts the states that share a visited set. On average, half of the entries are still open."""
        return states * (STATE + (degree * self._arc + entries * self._entry) / 2) + pairs * self._pair


def tensor_time(model: Model, hooks: float, entries: int, states: int) -> float:
    """``hooks`` is what they take for one move."""
    return entries * TENSOR_LAYER + states * (TENSOR_STATE + (TENSOR_MOVE + hooks) * len(model.ways) * entries / 2)


def mean_degree(adjacent: Array) -> float:
    """Of a graph whose rows are packed into words, from a sample of them."""
    sample = adjacent[:: 1 + len(adjacent) // 16]
    return min(len(adjacent), int.from_bytes(sample.tobytes()).bit_count() / len(sample))
