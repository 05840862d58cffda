"""Finds the orders and the vehicles of a saved plan in today's tables, and says what has changed."""

from __future__ import annotations

import collections
import logging
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence

import attrs

from dpframe.errors import InvalidSolution
from dpframe.formats.labels import Label, is_anonymous, is_fragile, keyed_labels, keyed_vehicles, node_labels, plain
from dpframe.formats.solution_parts import Listing, Walk
from dpframe.model.instance import Instance
from dpframe.model.moves import Moves

MOST_NAMED = 8
"""Of each kind of change, in one message."""
_MANGLED = re.compile(
    r"\d([.,]\d+)?e\+\d+|\d\d?(-|\. ?)[^\W\d]{3,4}\.?|[^\W\d]{3,4}\.?[- ]\d\d|\d{1,4}([-/.])\d\d?\3\d{1,4}",
    re.IGNORECASE,
)
"""What a spreadsheet makes of a fragile id: 1.23457E+11, 02-Jan, Mar-12 or 01/02/2027."""


def matched(listing: Listing, instance: Instance, moves: Moves, *, as_start: bool) -> Listing:
    """The listing in the instance's own nodes and vehicles, or ``InvalidSolution`` with all that has changed.
    ``as_start`` lets it lack new stops that may be left out, since a search will place them."""
    changes: list[str] = []
    lacking: list[int] = []
    if listing.labels is not None:
        listing, changes, lacking = _with_nodes(listing, listing.labels, instance, moves)
    listing, others = _with_vehicles(listing, instance)
    labels = node_labels(instance) if lacking else []
    new = _several("it lacks {}", [_caption(labels[node]) for node in lacking])
    if changes or others or (new and (not as_start or moves.required[lacking].any())):
        raise InvalidSolution(f"the plan no longer fits: {'; '.join([*changes, *new, *others])}")
    if new:
        logging.getLogger("dpframe").info("the search goes on from the plan, but %s", *new)
    return listing


def _caption(label: Label) -> str:
    if not (label.id or label.name):
        return f"stop {label.place or label.number}"
    return f"{label} {label.place}" if label.place and not label.id else str(label)


def _several(template: str, names: Sequence[str]) -> list[str]:
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return [template.format(", ".join(names[:MOST_NAMED]) + more)] if names else []


def _absences(labels: Iterable[Label], kind: str, instance: Instance, caption: Callable[[Label], str]) -> list[str]:
    """What became of the stops or the vehicles that were not found."""
    aside = [each for each in instance.set_aside if each.kind == kind]
    by_id = {plain(each.id): each.reason for each in aside if each.id}
    by_name = {plain(each.name): each.reason for each in aside if each.name}
    fates = collections.defaultdict(list)
    for label in labels:
        id_, name = plain(label.id), plain(label.name)
        fates[by_id.get(id_) if id_ else by_name.get(name, by_id.get(name))].append(caption(label))
    gone = _several("there is no {}", fates.pop(None, []))
    return gone + [f"set aside ({reason}): {_several('{}', names)[0]}" for reason, names in fates.items()]


class _Pairing:
    """Pairs saved labels, by their places in a list, with those of today, by their nodes or ids."""

    def __init__(self, saved: Sequence[Label], known: Mapping[int, Label]) -> None:
        self.saved, self.known = saved, known
        self.found: dict[int, int] = {}

    def pair(
        self,
        trait: Callable[[Label], Hashable],
        among: Iterable[int],
        candidates: Iterable[int],
        *,
        alike: bool = False,
    ) -> None:
        """Of those that are still free, pair the ones that alone share a trait, or if they are ``alike`` all that do.
        A false trait pairs nothing."""
        groups: dict[Hashable, tuple[list[int], list[int]]] = collections.defaultdict(lambda: ([], []))
        taken = set(self.found.values())
        for index in among:
            if index not in self.found:
                groups[trait(self.saved[index])][0].append(index)
        for other in candidates if groups else ():
            if other not in taken:
                groups[trait(self.known[other])][1].append(other)
        for value, (ours, theirs) in groups.items():
            if value and (alike or len(ours) == len(theirs) == 1):
                self.found.update(zip(ours, theirs, strict=False))


def _name(label: Label) -> str:
    return label.plain_name


def _with_key(label: Label) -> Hashable:
    return label.key and (_name(label), label.key)


def _with_place(label: Label) -> Hashable:
    return label.place and (_name(label), label.place)


def _with_number(label: Label) -> Hashable:
    return _name(label), label.number


def _with_key_and_number(label: Label) -> Hashable:
    return label.key and (_name(label), label.key, label.number)


def _with_nodes(
    listing: Listing, saved: Sequence[Label], instance: Instance, moves: Moves
) -> tuple[Listing, list[str], list[int]]:
    """The listing, what became of those of its nodes that were not found, and the stops that it lacks."""
    known = keyed_labels(instance) if any(label.key for label in saved) else node_labels(instance)
    if _numbers_are_ids(saved, known, instance, by_hand=not listing.complete):
        saved = [label._replace(id="" if label.number is None else str(label.number)) for label in saved]
    found = _find_nodes(saved, known, moves)
    walks = [_without_ends(walk, listing, known, found, moves) for walk in listing.walks]
    lost = [saved[index] for index in dict.fromkeys(i for walk in walks for i in walk.nodes) if index not in found]
    taken = set(found.values())
    missed = [node for node in moves.stops.tolist() if node not in taken]
    # Only a plan without ids and keys can leave it open which of several namesakes it means.
    vague = {_name(label) for index, label in enumerate(saved) if index not in found and not (label.id or label.key)}
    vague &= {_name(known[node]) for node in missed} - {""}
    changes = _absences((label for label in lost if _name(label) not in vague), "stop", instance, _caption)
    unclear = list(dict.fromkeys(label.name for label in lost if _name(label) in vague))
    changes += _several("the rows have moved, and it does not say which of several stops it means by {}", unclear)
    lacking = [node for node in missed if _name(known[node]) not in vague] if listing.complete else []
    walks = [walk._replace(nodes=[found[index] for index in walk.nodes if index in found]) for walk in walks]
    choices = [choice._replace(stop=found[choice.stop]) for choice in listing.choices if choice.stop in found]
    return attrs.evolve(listing, walks=walks, choices=choices), changes, lacking


def _numbers_are_ids(saved: Sequence[Label], known: Sequence[Label], instance: Instance, *, by_hand: bool) -> bool:
    """Whether the bare numbers of a plan are the orders' own ids. Otherwise they are the rows of the table that it
    was made for, as in the plans that dpframe saved before it wrote those ids."""
    if not instance.order_ids or any(label.id for label in saved):
        return False
    by_id = {plain(label.id): plain(label.name) for label in known}
    names = {plain(label.name) for label in known} - {""}
    belied = sum(_name(label) in names and by_id.get(str(label.number)) != _name(label) for label in saved)
    spelled = {plain(label.id) == str(label.number) for label in known if plain(label.id).isdigit()}
    if spelled == {True} and not instance.numbered_by_row:
        return 2 * belied <= len(saved)
    rows = {label.number for label in known}
    lead = sum((str(label.number) in by_id) - (label.number in rows) for label in saved)
    return not belied and (lead > 0 or (lead == 0 and by_hand))


def _find_nodes(saved: Sequence[Label], known: Sequence[Label], moves: Moves) -> dict[int, int]:
    pairing = _Pairing(saved, dict(enumerate(known)))
    pairing.found = found = _find_ids(saved, known)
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
        pairing.pair(_with_place, among, nodes)
        pairing.pair(_name, among, nodes)
    unmoved = all(saved[index].number in (None, known[node].number) for index, node in found.items())
    by_number = {label.number: node for node, label in enumerate(known)}
    places = {_name(label): node for node, label in enumerate(known) if _name(label) and not moves.is_stop[node]}
    for index, label in enumerate(saved):
        if index in found:
            continue
        node = by_number.get(label.number)
        # A number that was taken for an id may be that of a depot which has none.
        if node is not None and (not label.id or (label.id == str(label.number) and not known[node].id)):
            same = _name(label) == _name(known[node]) and label.place in ("", known[node].place)
            if not (label.name or label.key) or (unmoved and same):
                found[index] = node
        if index not in found and not label.id and _name(label) in places:
            found[index] = places[_name(label)]
    return found


def _find_ids(saved: Sequence[Label], known: Sequence[Label]) -> dict[int, int]:
    """A table without names once lent its ids to a plan as names."""
    by_id, names, found = collections.defaultdict(list), set(map(_name, known)), {}
    for node, label in enumerate(known):
        if label.id:
            by_id[plain(label.id)].append(node)
    for index, label in enumerate(saved):
        id_ = label.id or ("" if _name(label) in names else label.name)
        if nodes := by_id.get(plain(id_)):
            # Of 007 and 7, a spreadsheet leaves only the name or the key to tell which was meant.
            fits = [(_name(known[n]) == _name(label), known[n].key == label.key, known[n].id == id_) for n in nodes]
            found[index] = nodes[fits.index(max(fits))]
    return found


def _without_ends(walk: Walk, listing: Listing, known: Sequence[Label], found: Mapping[int, int], moves: Moves) -> Walk:
    """Depots that have no ids may be numbered anew with the fleet, so a named vehicle says where its route starts
    and ends."""
    if walk.driver is None or not (listing.choices and listing.complete):
        return walk
    stops = {choice.stop for choice in listing.choices}

    def is_end(index: int) -> bool:
        if index not in found:
            return index not in stops
        return not (moves.is_stop[found[index]] or known[found[index]].id)

    nodes = walk.nodes[1:] if walk.nodes and is_end(walk.nodes[0]) else walk.nodes
    return walk._replace(nodes=nodes[:-1] if nodes and is_end(nodes[-1]) else nodes)


def _with_vehicles(listing: Listing, instance: Instance) -> tuple[Listing, list[str]]:
    """The listing, and what became of those of its vehicles that were not found."""
    drivers = list(dict.fromkeys(walk.driver for walk in listing.walks if walk.driver and walk.nodes))
    if not (drivers and instance.vehicle_names):
        return listing, []
    known = keyed_vehicles(instance)
    if is_anonymous(instance):
        known = {id_: label._replace(name="") for id_, label in known.items()}
    names = set(map(_name, known.values()))
    saved = [
        label._replace(name="") if label.name == str(label.number) and _name(label) not in names else label
        for label in drivers
    ]
    pairing, every = _Pairing(saved, known), range(len(saved))
    pairing.pair(_with_key_and_number, every, known)
    pairing.pair(_with_key, every, known, alike=True)
    pairing.pair(_with_number, every, known)
    pairing.pair(_name, [index for index in every if instance.fleet_numbered_by_row or not saved[index].key], known)
    pairing.pair(lambda label: (label.number,), [index for index in every if not saved[index].name], known)
    ids = {drivers[index]: id_ for index, id_ in pairing.found.items()}
    lost = [label for label in drivers if label not in ids]
    twice = [label.name for label in lost if _name(label) in names and not label.key]
    changes = _absences((each for each in lost if each.name not in twice), "vehicle", instance, "vehicle {}".format)
    changes += _several("it does not give each of its routes for {} a vehicle of its own", list(dict.fromkeys(twice)))
    walks = [walk._replace(vehicle=ids[walk.driver]) if walk.driver in ids else walk for walk in listing.walks]
    return attrs.evolve(listing, walks=walks), changes
