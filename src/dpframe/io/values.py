"""The model's types and limits that formats use. The package's stub can name only modules within it."""

from dpframe.model.data.arcs import without_huge_arcs as without_huge_arcs
from dpframe.model.data.decoding import tidied as tidied
from dpframe.model.data.formula import MAX_NODES as MAX_NODES
from dpframe.model.data.formula import MAX_TABLE as MAX_TABLE
from dpframe.model.data.formula import require_memory as require_memory
from dpframe.model.data.instance import Array as Array
from dpframe.model.data.instance import Label as Label
from dpframe.model.data.instance import SetAside as SetAside
from dpframe.model.data.sections import Origin as Origin
from dpframe.model.data.text import LARGEST as LARGEST
from dpframe.model.data.text import Line as Line
from dpframe.model.moves import Moves as Moves
