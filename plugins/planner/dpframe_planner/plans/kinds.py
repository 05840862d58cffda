"""The kinds of move in a plan whose rows, or whose tables, have been edited."""

import collections
import itertools
import re
import unicodedata

from dpframe.io import Choice, Listing, Moves

Parts = frozenset[str]
"""Of the name of a kind, between its commas."""


def refitted(listing: Listing, moves: Moves) -> list[Choice]:
    """A kind may no longer fit its stop: the stop has been moved, or the type of vehicle or the node in the kind's name
    is numbered anew. Where the vehicle is known, the stop's place in the route decides, and keeps what it can of the
    rest of the name, such as ``window 2``."""
    walks, fleet = [walk for walk in listing.walks if moves.is_stop[walk.nodes].any()], moves.fleet()
    # A stop that is listed twice is the checker's to tell.
    visits = collections.Counter(node for walk in walks for node in walk.nodes if moves.is_stop[node])
    choices = [choice for choice in listing.choices if visits[choice.stop] < 2]
    given, names, offer = {choice.stop: choice.name for choice in choices}, dict[int, str](), _Offer(moves)
    for walk in walks:
        first, *later = (node for node in walk.nodes if moves.is_stop[node])
        vehicles = [fleet[int(walk.vehicle or 0)]] if walk.vehicle in fleet else moves.types
        own = given.get(first, "")
        if len(vehicles) == 1 and (walk.vehicle in fleet or not own or offer.has(own)):
            names[first] = offer.beginning(vehicles[0], own, [given[stop] for stop in later if stop in given])
        for before, stop in itertools.pairwise(walk.nodes):
            if stop != first and stop in given and moves.is_stop[stop]:
                call = None if moves.is_stop[before] else before
                names[stop] = offer.onward(call, given[stop], infer=len(vehicles) == 1)
    plain = {moves.kinds[kind].name for kind in moves.types}
    stated = [choice._replace(name=names.get(choice.stop, choice.name)) for choice in choices]
    return stated + [Choice(stop, name) for stop, name in names.items() if stop not in given and name not in plain]


class _Offer:
    """The names of the kinds that each place in a route allows, by their parts. The plain one comes first."""

    def __init__(self, moves: Moves) -> None:
        self._type_of = moves.type_of
        self._beginnings = collections.defaultdict[int, dict[Parts, str]](dict)
        self._calls = collections.defaultdict[int | None, dict[Parts, str]](dict)
        for kind, type_ in zip(moves.kinds, moves.type_of, strict=True):
            names = self._beginnings[type_] if kind.begins_route else self._calls[kind.start]
            names.setdefault(_parts(kind.name), kind.name)
        self._all = {_parts(kind.name) for kind in moves.kinds}
        self._of_stops = frozenset[str]().union(*itertools.chain(*self._calls.values()))

    def has(self, name: str) -> bool:
        return _parts(name) in self._all

    def beginning(self, vehicle: int, given: str, later: list[str]) -> str:
        names, said = self._beginnings[self._type_of[vehicle]], _parts(given)
        if given in names.values():
            return given
        if said <= self._of_stops:
            # What only a beginning says, such as when to leave, stays with the route.
            said = said.union(*(_parts(name) - self._of_stops for name in later))
        return _closest(names, said)

    def onward(self, call: int | None, given: str, *, infer: bool) -> str:
        names = self._calls[call]
        renumbered = given if call is None else re.sub("[0-9]+", str(call), given, count=1)
        if _parts(renumbered) in names:
            return renumbered
        # Of several ways to call at a place, none is the plain one unless the others only add to its name.
        has_plain = bool(names) and (call is None or all(next(iter(names)) <= parts for parts in names))
        return _closest(names, _parts(given)) if infer and has_plain and self.has(given) else given


def _closest(names: dict[Parts, str], said: Parts) -> str:
    """The name that has most of what was said, and adds nothing else to the plain one."""
    plain = next(iter(names))
    return names[max((parts for parts in names if parts - plain <= said), key=lambda parts: len(parts & said))]


def _parts(name: str) -> Parts:
    return frozenset(filter(None, unicodedata.normalize("NFC", " ".join(name.split())).casefold().split(", ")))
