"""How a state counts the routes that each type of vehicle has begun."""

import numpy as np
import torch
from torch import Tensor

from dpframe.model.moves import Moves
from dpframe.model.state import Move

WORD = 62
"""The bits of a word that hold counts."""


class Counters:
    """Each count is a field of bits in a *word*, which is a variable of the state. A type whose vehicles cannot run out
    has none.

    Unless ``packed``, each field has a word to itself. Otherwise they share as few words as hold them, and at least
    one, so that the code is the same whatever the fleet. Earlier types get higher bits, so both forms sort alike.
    """

    def __init__(self, moves: Moves, device: torch.device, *, packed: bool) -> None:
        self.names = ["routes 0"] if packed else []
        fields, tops, free = np.full((len(moves.limits), 4), -1), [0] if packed else [], WORD
        for number in np.flatnonzero(moves.limits < len(moves.stops)).tolist():
            limit = int(moves.limits[number])
            bits, shift = limit.bit_length() or 1, 0
            if packed:
                if bits > free:
                    self.names, tops, free = [*self.names, f"routes {len(self.names)}"], [*tops, 0], WORD
                shift = free = free - bits
                tops[-1] |= 1 << (shift + bits - 1)
            else:
                self.names.append(f"routes of {moves.kinds[moves.types[number]].name}")
            fields[number] = len(self.names) - 1, 1 << shift, ((1 << bits) - 1) << shift, limit << shift
        self.tops = {name: f"tops of {name}" for name in self.names if packed}
        """For each packed word, a variable that never changes. It has the highest bit of each field."""
        self.initial = dict.fromkeys(self.names, 0) | dict(zip(self.tops.values(), tops, strict=True))
        self._by_kind = [torch.tensor(column, device=device) for column in fields[moves.type_of].T]

    def after(self, values: dict[str, Tensor], move: Move, feasible: Tensor) -> tuple[Tensor, dict[str, Tensor]]:
        """Whether each move is still feasible, and the words after it."""
        word, one, field, full = (table[move.kind] for table in self._by_kind)
        words = {}
        for number, name in enumerate(self.names):
            begun = move.via_depot & (word == number)
            feasible = feasible & (~begun | ((values[name] & field) < full))
            words[name] = torch.where(begun, values[name] + one, values[name])
        return feasible, words


def no_count_exceeds(word: int, other: int, tops: int) -> bool:
    """Whether each field of a word is at most that of the other: none borrows as the words are subtracted."""
    return ((~other & word) | (~(other ^ word) & (other - word))) & tops == 0
