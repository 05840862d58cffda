"""Reads a solution: a tour of TSPLIB, LKH or Concorde, a CVRPLIB ``.sol``, a JSON result, or a plugin's."""

import re
from collections.abc import Iterable, Sequence

from dpframe.errors import InputError, blaming
from dpframe.io.files import File
from dpframe.io.formats import Naming, Writer
from dpframe.io.nodes import by_id
from dpframe.io.solutions import parts
from dpframe.io.solutions.json_result import read_json
from dpframe.io.solutions.parts import NODE_REMARK, VEHICLE_REMARK, Listing, Walk, labels_in, nodes_in, stated_cost
from dpframe.io.solutions.routes import SolutionFile, assemble
from dpframe.io.solutions.tours import read_concorde, read_salesmen, read_tour
from dpframe.model.data.instance import Instance
from dpframe.model.data.text import Text
from dpframe.model.moves import Moves

_ROUTE = re.compile(r"route\s*#?\s*(\d+)\s*:(.*)", re.IGNORECASE)
_COST = re.compile(r"cost\b[\s:=]*(.*)", re.IGNORECASE)
_ROUTES = re.compile(
    r"^\s*(route\s*#?\s*\d+\s*:[\d \t]*\r?$|tour_section|the tours traveled by)", re.IGNORECASE | re.MULTILINE
)
_DATA = re.compile(r"^\s*(node_coord|edge_weight|demand)_section", re.IGNORECASE | re.MULTILINE)


def read_solution(
    text: Text, instance: Instance, moves: Moves, writers: Sequence[Writer], naming: Naming, *, as_start: bool = False
) -> SolutionFile:
    """Parse a solution of ``instance``, recognising its format by content.

    A plan for other orders or vehicles raises ``InvalidSolution``. ``as_start`` is as for ``Naming.matched``.
    """
    readable = [writer for writer in writers if writer.read]

    def read_by(some: Iterable[Writer]) -> Listing | None:
        for writer in some:
            with blaming(f"writer {writer.name}, read"):
                if writer.read and (listing := writer.read(text, instance, moves)):
                    return listing
        return None

    # A plugin's format may look like one of ours. It goes first for its own endings, and gets what ours refuse.
    named = [writer for writer in readable if text.name.lower().endswith(tuple(writer.endings))]
    if not (listing := read_by(named)):
        try:
            listing = _read_usual(text, instance, moves, readable)
        except InputError:
            if not (listing := read_by(readable)):
                raise
    solution = assemble(text, naming.matched(listing, instance, moves, as_start=as_start), moves)
    if not solution.routes and not moves.optional:
        raise text.error("the file holds no routes")
    return solution


def _read_usual(text: Text, instance: Instance, moves: Moves, others: Sequence[Writer]) -> Listing:
    if text.is_json:
        return read_json(text, instance)
    if any(line.upper().startswith("TOUR_SECTION") for _, line in text.lines()):
        return read_tour(text, instance, moves)
    if any(_ROUTE.match(line) for _, line in text.lines()):
        return _read_sol(text, instance)
    if listing := read_salesmen(text, instance) or read_concorde(text, instance):
        return listing
    own = "a TOUR_SECTION, 'Route #1:' lines, the number of nodes and then a tour as Concorde writes it"
    raise text.error(f"expected {', '.join([own, *(f'{each} of routes' for each in others)])}, or JSON")


def holds_routes(file: File) -> bool:
    """Tells a solution from other files without its instance. Raises ``ValueError`` at words."""
    if _ROUTES.search(file.text.content):
        return not _DATA.search(file.text.content)
    # Concorde's: the number of nodes, then the tour or else that number again and its edges.
    count, *rest = map(int, file.text.content.split())
    return any(sorted(nodes) == list(range(len(nodes))) and len(nodes) == count for nodes in (rest, rest[1::3]))


def _read_sol(text: Text, instance: Instance) -> Listing:
    # Text.lines() skips comments, as the readers of other programs do.
    comments = [(number, line.strip().lstrip("#")) for number, line in enumerate(text.content.split("\n"), 1)]
    labels = labels_in(text, comments, NODE_REMARK) if instance.is_labelled else {}
    drivers = labels_in(text, comments, VEHICLE_REMARK)
    node_of = {number: index for index, number in enumerate(labels)} or dict(enumerate(by_id(instance)))
    walks, cost = [], None
    lines = list(text.lines())
    # In SINTEF's files, free text about the authors goes before a line that says "Solution".
    first_route = next(position for position, (_, line) in enumerate(lines) if _ROUTE.match(line))
    preamble = first_route if first_route and lines[first_route - 1][1].lower() == "solution" else 0
    for number, line in [line for line in lines[:preamble] if _COST.match(line[1])] + lines[preamble:]:
        if match := _ROUTE.match(line):
            nodes, vehicle = nodes_in(text, [(number, match[2])], node_of), float(match[1])
            walks.append(Walk(nodes, number, vehicle, drivers.get(vehicle)))  # type: ignore[call-overload]
        elif match := _COST.match(line):
            cost = stated_cost(text, (number, match[1]))
        elif not line[0].isalpha() or re.match(r"route\b", line, re.IGNORECASE):
            raise text.error(f"expected 'Route #1: ...' or 'Cost ...', got {line[:60]!r}", number)
    return Listing(walks, cost, parts.choices_in(text, comments, node_of), list(labels.values()) or None, complete=True)
