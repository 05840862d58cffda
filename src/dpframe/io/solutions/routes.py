"""Makes routes of what a solution file lists, by the problem's kinds of move and its fleet."""

import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from dpframe.io.solutions.parts import Choice, Listing, Walk, round_trips
from dpframe.model.data.text import Text
from dpframe.model.moves import Moves
from dpframe.model.result import Route, Routes


class SolutionFile(NamedTuple):
    """What a file says. Nothing is checked but that its nodes, kinds and vehicles exist."""

    routes: Routes
    """Nodes numbered from 0, from where each route starts to where it ends."""
    cost: float | None
    """The cost that the file states."""


def assemble(text: Text, listing: Listing, moves: Moves) -> SolutionFile:
    if moves.usual:
        return SolutionFile([trip.nodes for walk in listing.walks for trip in round_trips(walk.nodes)], listing.cost)
    walks, fleet = [walk for walk in listing.walks if moves.is_stop[walk.nodes].any()], moves.fleet()
    drivers: dict[int, int] = {}  # The walk of each vehicle, where vehicles differ.
    for index, walk in enumerate(walks):
        if not fleet or walk.vehicle is None:
            continue
        if walk.vehicle not in fleet:
            cause = f"expected a vehicle of the fleet ({min(fleet)} to {max(fleet)}), got {walk.vehicle:.15g}"
            raise text.error(cause, walk.line)
        if drivers.setdefault(int(walk.vehicle), index) != index:
            raise text.error(f"vehicle {int(walk.vehicle)} has a second route", walk.line)
    chosen = _chosen(text, listing.choices, walks, moves)
    return SolutionFile([_route(text, walk, moves, chosen, fleet) for walk in walks], listing.cost)


def _chosen(text: Text, choices: list[Choice], walks: list[Walk], moves: Moves) -> dict[int, int]:
    """The kind of the move to each stop for which the file names one."""
    names = [_tidy(kind.name) for kind in moves.kinds]
    numbers = {name.casefold(): number for number, name in enumerate(names)}
    numbers |= {name: number for number, name in enumerate(names)}
    served, chosen = {node for walk in walks for node in walk.nodes if moves.is_stop[node]}, dict[int, int]()
    for stop, given, line in choices:
        name = _tidy(given)
        kind = numbers.get(name, numbers.get(name.casefold()))
        if kind is None:
            raise text.error(f"expected a kind of move ({', '.join(names):.200}), got {name[:60]!r}", line)
        if stop not in served:
            raise text.error(f"the kind {name} is given for a node that is no stop of a route", line)
        if chosen.setdefault(stop, kind) != kind:
            raise text.error(f"one stop is given two kinds, {names[chosen[stop]]} and {name}", line)
    return chosen


def _tidy(name: str) -> str:
    """Editors change spaces, and the way in which accents are encoded."""
    return unicodedata.normalize("NFC", " ".join(name.split()))


def _route(text: Text, walk: Walk, moves: Moves, chosen: dict[int, int], fleet: Mapping[int, int]) -> Route:
    """The route has no kinds from the first move on that fits none, which leaves the fault for the checker to tell."""
    nodes, kinds = walk.nodes, list[int]()
    if moves.beginning:
        kinds.append(_first_kind(text, walk, moves, chosen, fleet))
        start, end = moves.kinds[kinds[0]].start, moves.kinds[kinds[0]].end
        nodes = [start or 0, *nodes] if moves.is_stop[nodes[0]] else list(nodes)
        nodes += [end] if end is not None and moves.is_stop[nodes[-1]] else []
    elif nodes[0] != 0 or nodes[-1] != 0:
        # A 0 at the front alone is a call on the way to the first stop.
        nodes = [0, *nodes, 0] if nodes[-1] else [0, *nodes]
    at = [index for index, node in enumerate(nodes) if moves.is_stop[node]]
    for index in at[len(kinds) :]:
        fitting = [chosen[nodes[index]]] if nodes[index] in chosen else moves.fitting(nodes, index)
        if len(fitting) > 1:
            raise text.error(_unsaid(f"the move to stop {len(kinds) + 1} of a route", fitting, moves), walk.line)
        if not fitting:
            break
        kinds += fitting
    return Route(nodes, kinds, vehicle=int(walk.vehicle) if fleet and walk.vehicle is not None else None)


def _first_kind(text: Text, walk: Walk, moves: Moves, chosen: dict[int, int], fleet: Mapping[int, int]) -> int:
    named = chosen.get(next(node for node in walk.nodes if moves.is_stop[node]))
    if named is not None and named not in moves.beginning:
        raise text.error(f"a route cannot begin with the kind {moves.kinds[named].name}", walk.line)
    if fleet and walk.vehicle is not None:
        kind = fleet[vehicle := int(walk.vehicle)]
        if named is not None and moves.type_of[named] != moves.type_of[kind]:
            cause = f"vehicle {vehicle} is of the kind {moves.kinds[kind].name}, not {moves.kinds[named or 0].name}"
            raise text.error(cause, walk.line)
        return named or kind
    if named is not None:
        return named
    fitting = moves.types if moves.is_stop[walk.nodes[0]] else moves.fitting(walk.nodes, 1, first=True)
    if len(fitting) == 1 or len(moves.types) == 1:
        return (fitting or moves.types)[0]
    if not fitting:
        raise text.error("no vehicle starts and ends where a route does", walk.line)
    raise text.error(_unsaid("a route's vehicle", fitting, moves), walk.line)


def _unsaid(subject: str, kinds: list[int], moves: Moves) -> str:
    names = " or ".join(moves.kinds[kind].name for kind in kinds)
    return f"the file does not say whether {subject} is {names:.200}; a .sol, CSV or JSON file can, as -o writes it"
