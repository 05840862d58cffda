"""The model's types and limits that formats use. The package's stub can name only modules within it."""

from dpframe.model.arcs import without_huge_arcs as without_huge_arcs
from dpframe.model.decoding import tidied as tidied
from dpframe.model.formula import MAX_NODES as MAX_NODES
from dpframe.model.formula import MAX_TABLE as MAX_TABLE
from dpframe.model.instance import Array as Array
from dpframe.model.instance import SetAside as SetAside
from dpframe.model.moves import Moves as Moves
from dpframe.model.sections import Origin as Origin
from dpframe.model.text import LARGEST as LARGEST
from dpframe.model.text import Line as Line
