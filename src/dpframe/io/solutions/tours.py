"""Solutions that are written as tours: those of TSPLIB, LKH and Concorde."""

import collections
import itertools
import math
import re

from dpframe.io.nodes import by_id, file_ids
from dpframe.io.solutions import parts
from dpframe.io.solutions.parts import NODE_REMARK, Listing, Walk, nodes_in, round_trips, stated_cost
from dpframe.io.tsplib.keywords import Document, parse_keywords, words
from dpframe.model.data.instance import Instance
from dpframe.model.data.text import Line, Text
from dpframe.model.moves import Moves

# Where LKH has a second objective, it writes that and an underscore before the length.
_LENGTH = re.compile(r"(?:length\s*=\s*|cost\s*=\s*-?\d+_|tour length[\s:=]+(?=[\d.]+$))(\S+)", re.IGNORECASE)
_TOTAL = re.compile(r".*,\s*cost:\s*(?:-?\d+_)?(\S+)", re.IGNORECASE)
_SALESMEN = re.compile(r"the\s+tours\s+traveled\s+by\b.*", re.IGNORECASE)
_SALESMAN = re.compile(r"([\d\s]+)\(#\d+\)\s*cost:\s*\S+", re.IGNORECASE)


def read_tour(text: Text, instance: Instance, moves: Moves) -> Listing:
    """A TOUR_SECTION. LKH begins each further route at a copy of the depot, numbered on from the last node."""
    document = parse_keywords(text, {"NAME", "TYPE", "DIMENSION", "OPTIMUM", "TOUR_SECTION"})
    visits = words(document.sections.get("TOUR_SECTION", []))
    numbers = text.numbers([word for word in visits if word[1] != "-1"]).tolist()
    labels, walks = parts.labels_in(text, document.comments, NODE_REMARK) if instance.is_labelled else {}, []
    # The first label is the depot's.
    if not (node_of := {number: index for index, number in enumerate(labels)}):
        node_of = _numbering(instance, numbers)
        beyond = max(node_of) + 1
        node_of |= dict.fromkeys(range(beyond, beyond + _copies(document, instance, numbers, moves)), 0)
    for closing, group in itertools.groupby(visits, lambda word: word[1] == "-1"):
        if not closing:
            line = (tour := list(group))[0][0]
            cycle = _from_depot(text, instance, nodes_in(text, tour, node_of), line)
            # A problem with one route may call at the depot on its way.
            walks += round_trips(cycle, line) if moves.beginning else [Walk([*cycle, 0] if cycle[-1] else cycle, line)]
    if not visits:
        raise text.error("the file holds no routes; is it truncated?", document.starts.get("TOUR_SECTION"))
    lengths = [(number, match[1]) for number, line in document.comments if (match := _LENGTH.fullmatch(line))]
    cost = stated_cost(text, lengths[0]) if lengths else None
    choices = parts.choices_in(text, document.comments, node_of)
    return Listing(walks, cost, choices, list(labels.values()) or None, complete=True)


def read_salesmen(text: Text, instance: Instance) -> Listing | None:
    """LKH's MTSP_SOLUTION_FILE: a line with the cost, a heading, and a line for each route."""
    lines = list(text.lines())
    if len(lines) < 2 or not _SALESMEN.fullmatch(lines[1][1]):
        return None
    matches = [_SALESMAN.fullmatch(line) for _, line in lines[2:]]
    text.require(list(map(bool, matches)), lines[2:], "expected a route such as '1 5 3 1 (#2)  Cost: 40'")
    tours = [(number, match[1]) for (number, _), match in zip(lines[2:], matches, strict=True) if match]
    node_of = _numbering(instance, list(set(text.numbers(tours).tolist())))
    walks = [nodes_in(text, [tour], node_of) for tour in tours]
    closed, depot = [walk[0] == walk[-1] == 0 for walk in walks], min(node_of, key=node_of.__getitem__)
    text.require(closed, tours, f"expected a route from the depot and back, which is node {depot}")
    total = _TOTAL.fullmatch(lines[0][1])
    trips = [trip for walk, (number, _) in zip(walks, tours, strict=True) for trip in round_trips(walk, number)]
    return Listing(trips, stated_cost(text, (lines[0][0], total[1])) if total else None)


def read_concorde(text: Text, instance: Instance) -> Listing | None:
    """The number of nodes and then the tour, or that number twice and then its edges. Nodes count from 0."""
    lines = list(text.lines())
    if not lines or not re.fullmatch(r"[0-9]{1,12}(\s+[0-9]+)*", lines[0][1]):
        return None
    (start, count), *rest = words(lines)
    head, node_of = lines[0][1].split(), dict(enumerate(by_id(instance)))
    as_edges = len(head) == 2 and len(lines) > 1 and (head[0] == head[1] or len(lines[1][1].split()) == 3)
    as_edges &= len(rest) != int(count)
    if not (as_edges or len(lines[0][1].split()) == 1 or len(rest) == int(count)):
        return None
    if int(count) != instance.size:
        raise text.error(f"the file begins with a count of {count} nodes, but the instance has {instance.size}", start)
    found, things = (len(lines) - 1, "edges") if as_edges else (len(rest), "nodes")
    if found != instance.size:
        hint = "; is the file truncated?" if found < instance.size else ""
        raise text.error(f"expected a tour of {count} {things}, got {found}{hint}", lines[-1][0])
    if not as_edges:
        return Listing(round_trips(_from_depot(text, instance, nodes_in(text, rest, node_of), start), start))
    columns = ("one node", "another", "length")[: max(2, len(lines[1][1].split()))]
    table = text.table(lines[1:], columns)
    edges = [nodes_in(text, [(number, " ".join(line.split()[:2]))], node_of) for number, line in lines[1:]]
    cycle = _from_depot(text, instance, _cycle(text, edges, lines[1:]), start)
    cost = stated_cost(text, (start, repr(math.fsum(table[:, 2])))) if len(columns) == 3 else None
    return Listing(round_trips(cycle, start), cost)


def _numbering(instance: Instance, numbers: list[float]) -> dict[int, int]:
    """The node that each number stands for: the one with that id, unless the tour can only be counting from 1."""
    node_of = {id_: node for node, id_ in enumerate(file_ids(instance, first=1))}
    if _count_from_1(numbers, instance.size) and not node_of.keys() <= set(numbers):
        return dict(enumerate(by_id(instance), 1))
    return node_of


def _count_from_1(numbers: list[float], at_least: int) -> bool:
    return len(numbers) >= at_least and sorted(numbers) == list(range(1, len(numbers) + 1))


def _copies(document: Document, instance: Instance, numbers: list[float], moves: Moves) -> int:
    """How many copies of the depot the tour may have."""
    text = document.text
    size = text.node_count(document.keys["DIMENSION"], located=True) if "DIMENSION" in document.keys else instance.size
    mismatch = f"DIMENSION is {size}, but the instance has {instance.size} nodes"
    if size < instance.size:
        # A tour that leaves stops out may count only those that it visits.
        if moves.optional and size == len(numbers):
            return 0
        raise document.error(mismatch, "DIMENSION")
    if size == instance.size and _count_from_1(numbers, size):
        size, mismatch = len(numbers), f"the tour has {len(numbers)} nodes, but the instance has {instance.size}"
    copies = size - instance.size
    # Where nothing speaks of a fleet, a tour with more nodes most likely belongs to another instance.
    if copies and not (instance.constraints & {"demand", "vehicles", "max_length"} or instance.extras):
        advice = f"if the rest are copies of the depot, allow their routes with --vehicles {copies + 1}"
        raise document.error(f"{mismatch}; {advice}", "DIMENSION" if "DIMENSION" in document.keys else "TOUR_SECTION")
    return copies


def _from_depot(text: Text, instance: Instance, cycle: list[int], line: int) -> list[int]:
    if 0 not in cycle:
        raise text.error(f"the tour does not visit node {file_ids(instance, first=1)[0]}", line)
    return cycle[cycle.index(0) :] + cycle[: cycle.index(0)]


def _cycle(text: Text, edges: list[list[int]], lines: list[Line]) -> list[int]:
    """The tour that ``edges`` make, which come in any order and direction. It runs the way of the first."""
    joined = collections.defaultdict(list)
    for one, other in edges:
        joined[one].append(other)
        joined[other].append(one)
    two_each = [len(joined[one]) == len(joined[other]) == 2 for one, other in edges]
    text.require(two_each, lines, "expected an edge of a tour, whose nodes have two edges each")
    cycle = list(edges[0])
    while cycle[-1] != cycle[0]:
        one, other = joined[cycle[-1]]
        cycle.append(other if one == cycle[-2] else one)
    on_cycle = set(cycle)
    text.require([one in on_cycle for one, _ in edges], lines, "expected an edge of the same tour as the first edge")
    return cycle[:-1]
