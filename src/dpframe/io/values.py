"""The model's types and limits that formats use. The package's stub can name only modules within it."""

from dpframe.model.arcs import without_huge_arcs
from dpframe.model.decoding import tidied
from dpframe.model.formula import MAX_NODES, MAX_TABLE
from dpframe.model.instance import Array, SetAside
from dpframe.model.moves import Moves
from dpframe.model.sections import Origin
from dpframe.model.text import LARGEST, Line

__all__ = [
    "LARGEST",
    "MAX_NODES",
    "MAX_TABLE",
    "Array",
    "Line",
    "Moves",
    "Origin",
    "SetAside",
    "tidied",
    "without_huge_arcs",
]
