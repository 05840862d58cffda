"""The memory of the reinsertion kernel, allocated up front so that the kernel allocates nothing."""

from typing import NamedTuple

import numpy as np

from dpframe.engines.cpu.workspace import record, records
from dpframe.guidance.graph import words
from dpframe.local_search.context import Context
from dpframe.model.actions import way_for
from dpframe.model.data.instance import Array
from dpframe.model.moves import Moves
from dpframe.native import Struct
from dpframe.tracing.lowering import Lowered
from dpframe.tracing.queries import FAULT, OUT

STOP = {
    "leader": int,  # The one stop that must come earlier in its route, like a delivery's pickup; else itself.
    "follower": int,  # The other way round; else 0.
    "depot_separation": float,  # Its separation from node 0.
    "leads": int,  # Whether it can begin a route.
}
START = {
    "vehicle": int,  # A type, or -1.
    "cost": float,  # The least that it pays to begin with the stop; where the slack is exact, with the way home.
    "length": float,  # Of its trip to that stop alone.
}
"""See ``Shared``."""
WAY = {"way": int, "least": float}
"""See ``Plan.ways``."""

NODE = {
    "leader": int,  # 0 unless the stop belongs to this run.
    "follower": int,
    "tried": int,  # For which insertion the gap after it was last tried.
    "failed": int,  # The version of its route from which the state in ``states[FAILED]`` leads nowhere.
    "pooled": int,  # The iteration that last offered it, or tried it everywhere.
    "follower_here": float,  # The least that the follower being placed adds just after it, and anywhere from there on.
    "follower_ahead": float,
    "penalty": float,
    "absences": float,  # How often it has been left out.
}
LINK = {
    "before": np.int32,
    "after": np.int32,
    "way": np.int32,
    "kept": np.int32,  # The iteration that last saved it.
    "onward": float,  # The cost of the move that leaves it.
}
"""With "reached", its state without the route's cargo, and "latest": see slack.py."""
SLOT = {
    "head": int,  # The route's first stop, or 0.
    "tail": int,
    "size": int,
    "vehicle": int,  # Its type, or -1.
    "version": int,
    "touched": int,  # The iteration that last saved it.
    "listed": int,  # For which pair it was last considered.
    "cut": int,  # The stop before the string that was last taken out, or 0.
    "first_move": float,  # The cost of its first move.
    "cost": float,
    "length": float,  # Its summed separation.
}
"""With "room" and "capacity" for each cargo."""
GAP = {
    "slot": int,
    "earlier": int,  # The stop before it, or 0.
    "least": float,  # That the stop being placed may add there.
}
LISTS = {
    "stop": int,  # Those of this run.
    "vehicle": int,  # By kind of move: the type of vehicle that it takes.
    "idle": int,  # By type: the vehicles that are left, and the plain way to begin a route with one.
    "first_way": int,
    "end": int,  # By type: where its routes end, and the least cost for each unit of length that has been seen on a
    "rate": float,  # move between stops and on the move to that end.
    "end_rate": float,
    "start": int,  # By type: where its routes start, whether they go to an end, and its parts of ``Plan.ways``.
    "returns": int,
    "beginnings": int,
    "onward": int,
    "ways_end": int,
    "fleet": int,  # The types of which this run has vehicles.
    "pool": int,  # The stops to insert, in the order of their keys.
    "key": float,
    "string": int,
    "missing": int,  # The required stops that were left out when the iteration began.
    "route": int,  # The slots in which a pair is tried.
    "touched": int,  # The slots and the stops that this iteration has saved, and where those stops were.
    "kept": int,
    "owner": int,
    "position": int,
}
TALLY = {
    "work": int,  # Moves made through the hooks.
    "iteration": int,
    "stops": int,
    "types": int,
    "fleet": int,
    "offers": int,  # Where the offers begin and end in ``Plan.ways``.
    "offered": int,
    "pairs": int,  # Whether there are any.
    "served": int,
    "missing": int,  # Required stops that are left out.
    "routes": int,
    "slots": int,
    "most_routes": int,  # That the hooks are known to allow at once.
    "route_limit": int,  # That the caller allows.
    "coupled": int,  # Whether the routes' costs have ever failed to add up to the plan's.
    "full": int,  # Whether they have refused one more in this iteration.
    "everywhere": int,  # Whether a stop is tried in every gap, and none is overlooked.
    "pooled": int,  # The lengths of the lists, and of the rows TOUR and BEST.
    "touched": int,
    "kept": int,
    "listed_missing": int,
    "length": int,
    "best_length": int,
    "best_missing": int,
    "best_cost": float,
    "distance_weight": float,
    "first_penalty": float,
    "first_cost": float,
    "last_cost": float,
    "cost_change": float,  # In this iteration, like the next three.
    "penalty_change": float,  # Apart, since huge whole penalties add up exactly only among themselves.
    "distance_change": float,
    "need_change": float,  # The absences of the missing stops.
}

# Rows of ``Plan.rows``. The owner of a served stop is its slot. SCRATCH is two rows.
OWNER, POSITION, ABSENT, TOUR, BEST, SCRATCH = range(6)
# The first index of ``Plan.states``.
FAILED, TRIED = range(2)
NO_SLOTS = FAULT + 1
"""From here on, ``Plan.control`` is the empty set."""
FAR = 1e30
FEW_TYPES = 12
"""Of vehicle. So many are all tried for every route."""
MOST_ENDS = 40
"""The most routes whose ends are tried for one stop, besides the ends next to its neighbours."""
OTHER_ENDS = 8
"""Where the slack is exact: the routes whose ends are tried besides the ruined ones."""
SPACING = 3
"""Positions in a route lie so far apart, which leaves room to try a pair of stops between any two."""


class RuinParams(NamedTuple):
    """The settings of one call."""

    work: int
    limit: int
    """The work after which the call ends, which may be sooner."""
    temperature: float
    neighbours: int
    """Beside how many of its neighbours a stop is tried."""
    seed: int = 0
    cooling: float = 1.0
    """What the temperature is multiplied by in the course of ``work``."""
    distance_weight: float = 0.0
    """The weight of separation beside the cost."""
    vehicle_swaps: float = 0.0
    tail_swaps: float = 0.0
    """The shares of iterations that change a route's vehicle, and that swap the tails of two routes."""
    early_abort: bool = False
    """Whether to give up an iteration once it costs too much, since nothing that follows would make it cheaper."""
    route_removals: float = 0.0
    """The chance that the call first tries to do with one route fewer, where cargo alone fills the routes."""
    removals: float = 10.0
    longest_string: float = 10.0
    """The mean number of stops in the strings of an iteration, and the most in one."""
    penalty_weight: float = 1.0
    """What penalties count for when a plan is accepted. The best plan is judged by their whole."""
    absence_cost: float = 0.0
    """What a missing stop is charged for each of its absences. With 0, they come before any cost."""
    fills: bool = False
    """Whether the call only puts in stops that are left out: see ``fill``."""


class Subplan(NamedTuple):
    """What one call works on: some or all routes of a solution, and stops that it leaves out."""

    actions: Array
    unassigned: Array
    vehicles: Array
    """By type, with those that ``actions`` use."""
    penalties: Array
    """For the unassigned stops and then the actions, like the next: infinite where a stop is required."""
    absences: Array
    """How often a stop has been left out."""
    routes: int
    """The most that the caller allows."""
    coupled: bool
    """Whether a route's cost or feasibility is known to depend on the other routes."""


class Shared(Struct):
    """What all plans of a problem share."""

    def __init__(self, context: Context) -> None:
        moves, nodes = context.moves, np.arange(context.moves.size)
        self.near = context.near.astype(np.int32)
        self.separation = np.zeros((0, 0), np.float32) if context.large else context.separation
        """(n, n), or empty where it is the distance."""
        width = min(len(moves.limits), FEW_TYPES)
        self.starts = records(START, moves.size * width).reshape(-1, width)
        """For each stop: few types in their order, or of many the nearest that can begin a route with it."""
        self.starts["vehicle"], self.starts["cost"], self.starts["length"] = -1, np.inf, np.inf
        self.stops = records(STOP, moves.size)
        self.stops["leader"] = nodes * moves.is_stop
        self.stops["depot_separation"] = context.between(np.array(0), nodes) if context.large else self.separation[0]


class Plan(Struct):
    """Routes as linked lists. Each is held in a *slot*, and evaluated as if it were the only one."""

    def __init__(self, moves: Moves, lowered: Lowered, shared: Shared) -> None:
        size, constants, columns = moves.size, lowered.constants, lowered.columns
        link = LINK | {"reached": (np.int64, (columns,)), "latest": (float, (constants["LIMITS"],))}
        link |= dict.fromkeys(("way", "kept"), moves.action_type)
        slot = SLOT | dict.fromkeys(("room", "capacity"), (float, (constants["CARGOES"],)))
        self.shared, self.nodes = shared, records(NODE, size)
        self.links, self.slots = records(link, size), records(slot, size if moves.beginning else 2)
        self.old_links, self.old_slots = records(link, size), records(slot, len(self.slots))
        """As they were before this iteration."""
        self.gaps = records(GAP, 2 + 2 * (size + MOST_ENDS))
        self.lists = lists = records(LISTS, max(size, len(moves.kinds)) + 1)
        self.rows = np.zeros((SCRATCH + 2, size), moves.action_type)
        self.states = np.zeros((TRIED + 1, size, columns), np.int64)
        """At each stop, a state that is known to fail, and the one that is being tried."""
        self.progress, self.control = np.zeros((2, size)), np.zeros(NO_SLOTS + words(size), np.int64)
        self.tally = record(TALLY)

        self.rows[OWNER] = self.rows[ABSENT] = OUT
        self.rows[ABSENT, 0], self.tally["types"], self.slots["vehicle"] = 0, len(moves.types), -1
        lists["vehicle"][: len(moves.kinds)] = moves.type_of
        lists["first_way"][: len(moves.types)] = [way_for(kind, True) for kind in moves.types]
        lists["end"][: len(moves.types)] = [moves.kinds[kind].end or 0 for kind in moves.types]
        lists["start"][: len(moves.types)] = [moves.kinds[kind].start for kind in moves.types]
        lists["returns"][: len(moves.types)] = [moves.kinds[kind].end is not None for kind in moves.types]
        parts = _ways_by_type(moves)
        bounds = np.cumsum([0, *map(len, parts)])
        for field, places in (("beginnings", bounds[:-1:2]), ("onward", bounds[1::2]), ("ways_end", bounds[2::2])):
            lists[field][: len(places)] = places
        self.ways = records(WAY, bounds[-1] + len(moves.beginning) + 1)
        """For each type: the ways that begin its routes, the direct way, and its calls. Then come the *offers*: the
        ways to begin a new route with the stop that is being placed, and the least that each may cost."""
        self.ways["way"][: bounds[-1]], self.ways["least"] = np.concatenate(parts), -np.inf
        self.tally["offers"] = bounds[-1]


def _ways_by_type(moves: Moves) -> list[list[int]]:
    """For each type in turn, those that begin a route and those that do not."""
    parts: list[list[int]] = [[] for _ in range(2 * len(moves.limits))]
    for number, kind in enumerate(moves.kinds):
        way, users = way_for(number, kind.begins_route), range(len(moves.limits))
        if kind.begins_route:
            parts[2 * moves.type_of[number]].append(way)
        else:
            for vehicle in users if kind.tried_by is None else kind.tried_by:
                parts[2 * vehicle + 1].append(way)
    return parts
