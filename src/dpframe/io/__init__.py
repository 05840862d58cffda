"""Instance and solution files. This package needs numpy alone, and knows nothing of search."""

from dpframe.io.distances import ROUNDINGS, distance_matrix
from dpframe.io.files import load_text
from dpframe.io.instances import Reader, read_instance
from dpframe.io.solutions.reader import read_solution, solution_beside
from dpframe.io.solutions.routes import SolutionFile
from dpframe.io.solutions.writer import SOLUTION_SUFFIXES, format_solution, write_solution
from dpframe.io.tsplib.sections import Dialect
from dpframe.io.tsplib.writer import format_instance, write_instance
from dpframe.model.text import Text
from dpframe.runtime.writing import write_atomically

__all__ = [
    "ROUNDINGS",
    "SOLUTION_SUFFIXES",
    "Dialect",
    "Reader",
    "SolutionFile",
    "Text",
    "distance_matrix",
    "format_instance",
    "format_solution",
    "load_text",
    "read_instance",
    "read_solution",
    "solution_beside",
    "write_atomically",
    "write_instance",
    "write_solution",
]
