"""The ways in which a TSPLIB file marks its depot."""

import re
import unicodedata

import attrs
import numpy as np

from dpframe.io.tsplib.keywords import Document, words
from dpframe.io.tsplib.nodes import COORDINATES, Nodes
from dpframe.model.data.instance import Array
from dpframe.model.data.text import Line

FLEET = ("VEHICLES", "SALESMEN")

_AROUND = "the|our|main|centrale?|start|end|north|south|east|west|nord|s[uü]d|ost|ouest|principal|центральный|главный"
_DEPOT = "d[eé]p[oôó](?:t|sito)?|депо|デポ|车场|車場|配送中心|配送センター|차고지"
_DEPOT_NAME = re.compile(rf"(?:[\W\d_]|{_AROUND})*(?:{_DEPOT})(?:[\W\d_]|{_AROUND})*", re.IGNORECASE)


def with_depot_as_node(document: Document) -> Document:
    """Older files list the customers alone, and put the depot's coordinates in DEPOT_SECTION. It becomes node 0."""
    marks = document.rows("DEPOT_SECTION")
    customers = document.rows(COORDINATES)
    if len(marks) != 1 or len(customers) != document.text.node_count(document.keys["DIMENSION"], located=True) - 1:
        return document
    number, place = marks[0]
    if len(place.split()) != 2 or 0 in document.text.node_ids(customers):
        return document
    # A closing -1 on the depot's line would pass for a coordinate.
    if place.split()[1] == "-1" and len(document.sections["DEPOT_SECTION"]) == 1:
        return document
    sections = document.sections | {COORDINATES: [(number, f"0 {place}"), *customers], "DEPOT_SECTION": [(number, "0")]}
    if len(demands := document.rows("DEMAND_SECTION")) == len(customers):
        sections["DEMAND_SECTION"] = [(number, "0 0"), *demands]
    return attrs.evolve(document, sections=sections)


def has_several_depots(document: Document) -> bool:
    return "DEPOT_SECTION" in document.sections and len(set(document.text.numbers(_marks(document)))) > 1


def find_depot(nodes: Nodes, demand: Array | None, *, several: bool = False) -> tuple[int, list[str]]:
    """The depot's place in ``nodes.ids``, and a notice if that had to be inferred. Of ``several``, the first."""
    document, text, notices = nodes.document, nodes.document.text, []
    names = [unicodedata.normalize("NFKC", name) for name in nodes.labels]
    named = [position for position, name in enumerate(names) if _DEPOT_NAME.fullmatch(name)]
    unladen = [position for position in named if demand is None or not demand[position]]
    if marks := _marks(document):
        depots = nodes.positions(marks)
        if not several and (depots != depots[0]).any():
            listed = ", ".join(word for _, word in marks[:10])
            raise text.error(f"several depots are not supported, got {listed}", marks[1][0])
        depot = int(depots[0])
    elif named and named[0] in unladen:
        # A second depot must not be served as a customer. A single tour visits both anyway.
        one_tour = document.word("TYPE") in ("TSP", "ATSP") and document.keys.keys().isdisjoint(FLEET)
        if len(unladen) > 1 and not one_tour:
            cause = " and ".join(repr(nodes.labels[each]) for each in unladen[:2]) + " are both named like depots"
            raise text.error(f"{cause}; list those that are in DEPOT_SECTION", nodes.lines[COORDINATES][unladen[1]][0])
        if depot := named[0]:
            notices.append(f"{nodes.labels[depot]!r} is the depot, as its name says")
    elif demand is not None and demand[0] and np.count_nonzero(demand == 0) == 1:
        depot = int(demand.argmin())
        notices.append(f"node {nodes.ids[depot]} is taken as the depot, since it alone has no demand")
    else:
        depot = 0
    if demand is not None and demand[depot]:
        advice = "expected a demand of 0 there" if marks else "name the depot, whose demand is 0, in DEPOT_SECTION"
        cause = f"node {nodes.ids[depot]} is the depot but demands {demand[depot]:g}; {advice}"
        raise text.error(cause, nodes.lines["DEMAND_SECTION"][depot][0])
    return depot, notices


def _marks(document: Document) -> list[Line]:
    """The ids that DEPOT and DEPOT_SECTION give."""
    marks = []
    for name in filter(document.starts.__contains__, ("DEPOT", "DEPOT_SECTION")):
        ids = words([document.keys[name]] if name == "DEPOT" else document.list_section(name))
        if not ids:
            raise document.error(f"{name} names no depot", name)
        marks += ids
    return marks
