"""Pairs the labels of a saved plan with those of today's tables, by the surest trait that they share."""

import collections
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence

from dpframe.io import Label, Moves
from dpframe_planner.plans.labels import digest, is_fragile, place, plain, plain_name

Trait = Callable[[Label], Hashable]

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

    def pair(self, trait: Trait, among: Iterable[int], candidates: Iterable[int], *, alike: bool = False) -> None:
        """Of those that are still free, pair the ones that alone share a trait, or if they are ``alike`` all that do.
        A false trait pairs nothing."""
        groups: dict[Hashable, tuple[list[int], list[int]]] = collections.defaultdict(lambda: ([], []))
        taken = set(self.found.values())
        for index in among:
            if index not in self.found and (value := trait(self.saved[index])):
                groups[value][0].append(index)
        for other in candidates if groups else ():
            if other not in taken:
                groups[trait(self.known[other])][1].append(other)
        for value, (ours, theirs) in groups.items():
            if value and (alike or len(ours) == len(theirs) == 1):
                self.found.update(zip(ours, theirs, strict=False))


def _with_key(label: Label) -> Hashable:
    return label.key and (plain_name(label), label.key)


def _with_place_and_data(label: Label) -> Hashable:
    return place(label) and (plain_name(label), place(label), digest(label))


def _with_place(label: Label) -> Hashable:
    return place(label) and (plain_name(label), place(label))


def _with_key_and_number(label: Label) -> Hashable:
    return label.key and (plain_name(label), label.key, label.number)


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
        pairing.pair(_with_key_and_number, among, nodes)
        pairing.pair(_with_key, among, nodes, alike=True)
        pairing.pair(_with_place_and_data, among, nodes, alike=True)
        pairing.pair(_with_place, among, nodes)
        # A namesake that lies elsewhere is another stop.
        pairing.pair(plain_name, [index for index in among if not place(saved[index])], nodes)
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

    def pair(trait: Trait, spellings: Iterable[Callable[[str], str]] = (str, plain), *, alike: bool = False) -> None:
        for spelled in spellings:
            pairing.pair(_under_id(spelled, trait), range(len(saved)), known, alike=alike)

    pair(_with_key_and_number)
    pair(_with_key, alike=True)
    pair(_with_place_and_data, alike=True)
    pair(_with_place)
    pair(plain_name)
    pair(lambda label: label.key, alike=True)
    pair(lambda label: place(label) and (place(label), digest(label)), alike=True)
    pair(place)
    pair(lambda label: label.key.partition("#")[2], [str], alike=True)
    pair(lambda _: True, [str])
    same_id = _under_id(plain, lambda _: True)
    unplaced = [index for index, label in enumerate(saved) if not place(label)]
    pairing.pair(same_id, [index for index in unplaced if not plain_name(saved[index])], known)
    pairing.pair(same_id, unplaced, [node for node, label in known.items() if not plain_name(label)])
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


def _under_id(spelled: Callable[[str], str], trait: Trait) -> Trait:
    return lambda label: label.id and (value := trait(label)) and (spelled(label.id), value)


def find_vehicles(saved: Sequence[Label], known: Mapping[int, Label], *, numbered_by_row: bool) -> dict[int, int]:
    """The id of each saved vehicle that has one."""
    pairing, every = _Pairing(saved, known), range(len(saved))
    pairing.pair(_with_key_and_number, every, known)
    pairing.pair(_with_key, every, known, alike=True)
    pairing.pair(lambda label: (plain_name(label), label.number), every, known)
    pairing.pair(plain_name, [index for index in every if numbered_by_row or not saved[index].key], known)
    pairing.pair(lambda label: (label.number,), [index for index in every if not saved[index].name], known)
    return pairing.found
