"""Pairs the labels of a saved plan with those of today's tables, by the surest trait that they share."""

import collections
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from operator import attrgetter

from dpframe.io import Label, Moves
from dpframe_planner.plans.labels import digest, is_fragile, place, plain, plain_name

Trait = Callable[[Label], Hashable]
_Steps = Sequence[tuple[Sequence[Trait], bool]]
"""Traits, and whether the labels that share them are alike."""

_id, _key, _number = map(attrgetter, ("id", "key", "number"))
_SUREST: _Steps = (
    ((_key, plain_name, _number), False),
    ((_key, plain_name), True),
    ((place, plain_name, digest), True),
    ((place, plain_name), False),
)
_UNDER_AN_ID: _Steps = (((plain_name,), False), ((_key,), True), ((place, digest), True), ((place,), False))

_MANGLED = re.compile(
    r"\d([.,]\d+)?e\+\d+|\d\d?(-|\. ?)[^\W\d]{3,4}\.?|[^\W\d]{3,4}\.?[- ]\d\d|\d{1,4}([-/.])\d\d?\3\d{1,4}",
    re.IGNORECASE,
)
"""What a spreadsheet makes of a fragile id: 1.23457E+11, 02-Jan, Mar-12 or 01/02/2027."""


class _Pairing:
    """Pairs saved labels, by their places in a list, with those of today, by their nodes or ids."""

    def __init__(self, saved: Sequence[Label], known: Mapping[int, Label]) -> None:
        self.saved, self.known = saved, known
        self.found: dict[int, int] = {}

    def pair(self, traits: Sequence[Trait], among: Iterable[int], others: Iterable[int], alike: bool = False) -> None:
        """Of those that are still free, pair the ones that alone share the traits, or if they are ``alike`` all that
        do. A label whose first trait is false stays free."""
        groups: dict[Hashable, tuple[list[int], list[int]]] = collections.defaultdict(lambda: ([], []))
        taken = set(self.found.values())
        for index in among:
            if index not in self.found and traits[0](label := self.saved[index]):
                groups[tuple(trait(label) for trait in traits)][0].append(index)
        for other in others if groups else ():
            if other not in taken:
                groups[tuple(trait(self.known[other]) for trait in traits)][1].append(other)
        for ours, theirs in groups.values():
            if alike or len(ours) == len(theirs) == 1:
                self.found.update(zip(ours, theirs, strict=False))


def _plain_id(label: Label) -> str:
    return plain(label.id)


def _any(label: Label) -> bool:
    return True


def find_nodes(saved: Sequence[Label], known: Sequence[Label], moves: Moves) -> dict[int, int]:
    """The node of each saved label that has one."""
    pairing = _Pairing(saved, dict(enumerate(known)))
    _pair_ids(pairing, moves)
    found = pairing.found
    # An order whose id is not found is gone, though another may have its name.
    mangled = [index for index, label in enumerate(saved) if _MANGLED.fullmatch(label.id)]
    groups = [
        ([index for index, label in enumerate(saved) if not label.id], list(range(len(known)))),
        (mangled, [node for node, label in enumerate(known) if mangled and is_fragile(label.id)]),
        (list(range(len(saved))), [node for node, label in enumerate(known) if not label.id]),
    ]
    for among, nodes in groups:
        for traits, alike in _SUREST:
            pairing.pair(traits, among, nodes, alike)
        # A namesake that lies elsewhere is another stop.
        pairing.pair([plain_name], [index for index in among if not place(saved[index])], nodes)
    unmoved = all(saved[index].number in (None, known[node].number) for index, node in found.items())
    by_number = {label.number: node for node, label in enumerate(known)}
    places = {name: node for node, name in enumerate(map(plain_name, known)) if name and not moves.is_stop[node]}
    for index, label in enumerate(saved):
        if index in found:
            continue
        node = by_number.get(label.number)
        # A number that was taken for an id may be that of a depot which has none.
        if node is not None and (not label.id or (label.id == str(label.number) and not known[node].id)):
            same = plain_name(label) == plain_name(known[node]) and place(label) in ("", place(known[node]))
            if not (label.name or label.key) or (unmoved and same):
                found[index] = node
        if index not in found and not label.id and plain_name(label) in places:
            found[index] = places[plain_name(label)]
    return found


def _pair_ids(pairing: _Pairing, moves: Moves) -> None:
    """Several rows may share an id, and a spreadsheet makes 7 of 007. So an id is enough only where it is spelled
    the same, and only after name and key have had their say."""
    saved, known = pairing.saved, pairing.known
    ids, names = {plain(label.id) for label in known.values()}, set(map(plain_name, known.values()))
    # A table without names once lent its ids to a plan as names.
    pairing.saved = saved = [
        label._replace(id=label.name)
        if not label.id and plain_name(label) not in names and plain(label.name) in ids
        else label
        for label in saved
    ]

    with_id = [index for index, label in enumerate(saved) if label.id]
    for traits, alike in (*_SUREST, *_UNDER_AN_ID):
        pairing.pair([*traits, _id], with_id, known, alike)
        pairing.pair([*traits, _plain_id], with_id, known, alike)
    pairing.pair([lambda label: label.key.partition("#")[2], _id], with_id, known, alike=True)
    pairing.pair([_id], with_id, known)
    unplaced = [index for index in with_id if not place(saved[index])]
    pairing.pair([_plain_id], [index for index in unplaced if not plain_name(saved[index])], known)
    pairing.pair([_plain_id], unplaced, [node for node, label in known.items() if not plain_name(label)])
    # Rows that were typed into a plan may call a node in a second way.
    bearers = collections.defaultdict(list)
    for node, label in known.items():
        bearers[plain(label.id)].append(node)
    for index, label in enumerate(saved):
        if index not in pairing.found and label.id and len(nodes := bearers[plain(label.id)]) == 1:
            own = known[nodes[0]]
            if plain_name(label) in ("", plain_name(own)) and (
                not moves.is_stop[nodes[0]] or (label.id == own.id and not label.key)
            ):
                pairing.found[index] = nodes[0]


def find_vehicles(saved: Sequence[Label], known: Mapping[int, Label], *, numbered_by_row: bool) -> dict[int, int]:
    """The id of each saved vehicle that has one."""
    pairing, every = _Pairing(saved, known), range(len(saved))
    for traits, alike in (*_SUREST[:2], ((_any, plain_name, _number), False)):
        pairing.pair(traits, every, known, alike)
    pairing.pair([plain_name], [index for index in every if numbered_by_row or not saved[index].key], known)
    pairing.pair([_any, _number], [index for index in every if not saved[index].name], known)
    return pairing.found
