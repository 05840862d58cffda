from .distances import EARTH_RADIUS, great_circle_matrix
from .files import File
from .formats import Naming, Option, Reader, Source, Writer
from .halves import fill_half_of_zeros
from .nodes import depot_first, reorder
from .solutions.case import Case, Solution
from .solutions.json_result import json_objects
from .solutions.labels import Label, is_labelled, node_labels
from .solutions.parts import Choice, Listing, Walk
from .solutions.reader import labels_beside
from .solutions.records import titled
from .timetable import moment, moments_of, spell_time
from .values import LARGEST, MAX_NODES, MAX_TABLE, Array, Line, Moves, Origin, SetAside, tidied, without_huge_arcs

__all__ = [
    "EARTH_RADIUS",
    "LARGEST",
    "MAX_NODES",
    "MAX_TABLE",
    "Array",
    "Case",
    "Choice",
    "File",
    "Label",
    "Line",
    "Listing",
    "Moves",
    "Naming",
    "Option",
    "Origin",
    "Reader",
    "SetAside",
    "Solution",
    "Source",
    "Walk",
    "Writer",
    "depot_first",
    "fill_half_of_zeros",
    "great_circle_matrix",
    "is_labelled",
    "json_objects",
    "labels_beside",
    "moment",
    "moments_of",
    "node_labels",
    "reorder",
    "spell_time",
    "tidied",
    "titled",
    "without_huge_arcs",
]
