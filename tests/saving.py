"""Solution files of bare routes, for tests of the formats that need no problem."""

from pathlib import Path
from types import SimpleNamespace

from dpframe import write_atomically
from dpframe.io import File, Source
from dpframe.io.files import solutions_beside
from dpframe.io.instances import read_instance
from dpframe.io.solutions import reader
from dpframe.io.solutions.writer import format_sol, format_tour
from dpframe.io.tsplib.writer import format_instance
from dpframe.model.moves import USUAL_KINDS, Moves
from dpframe.registry import installed
from dpframe_planner import NAMING
from dpframe_planner.plans.plan_csv import format_csv

SOLUTION_SUFFIXES = (".tour", ".sol", ".csv")


def load_text(path):
    return File.load(path).text


def read_plain(text, **options):
    """Without the sections that any problem declares."""
    readers = sorted(installed().named("reader").values(), key=lambda each: each.rank)
    return read_instance(Source(file=File.load(text), **options), readers, [], {})


def solution_beside(path):
    return next(iter(solutions_beside(path)), None)


def write_instance(instance, path):
    write_atomically(path, format_instance(instance))


def read_solution(text, instance, moves=None):
    return reader.read_solution(text, instance, moves or Moves(instance.size, USUAL_KINDS), installed().writers, NAMING)


def format_solution(suffix, instance, routes, cost, *, details=None, solver="", moves=None):
    moves = moves or Moves(instance.size, USUAL_KINDS)
    result = SimpleNamespace(cost=cost, details=details or {})
    solution = SimpleNamespace(
        instance=instance, moves=moves, routes=routes, result=result, solver=solver, naming=NAMING, reasons={}
    )
    return {".csv": format_csv, ".sol": format_sol, ".tour": format_tour}[suffix.lower()](solution)


def write_solution(path, *arguments, **options):
    write_atomically(path, format_solution(Path(path).suffix, *arguments, **options))
