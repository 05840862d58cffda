"""Finds the orders and the vehicles of a saved plan in today's tables, by the surest trait that they share, and
says what has changed."""

import collections
import logging
import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from operator import attrgetter

import attrs

from dpframe import Instance, InvalidSolution
from dpframe.io import Label, Listing, Moves, Walk
from dpframe_planner.plans.kinds import refitted
from dpframe_planner.plans.labels import (
    digest,
    is_anonymous,
    is_fragile,
    keyed_labels,
    keyed_vehicles,
    place,
    plain,
    plain_name,
    saved_labels,
)

log = logging.getLogger("dpframe")

MOST_NAMED = 8
"""Of each kind of change, in one message."""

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


def matched(listing: Listing, instance: Instance, moves: Moves, *, as_start: bool) -> Listing:
    """The listing in the instance's own nodes and vehicles, or ``InvalidSolution`` with all that has changed.
    ``as_start`` lets it lack new stops that may be left out, since a search will place them."""
    changes: list[str] = []
    lacking: list[int] = []
    if listing.labels is not None:
        listing, changes, lacking = _with_nodes(listing, listing.labels, instance, moves)
    listing, others = _with_vehicles(listing, instance)
    labels = saved_labels(instance) if lacking else []
    new = _several("it lacks {}", [_caption(labels[node]) for node in lacking])
    if changes or others or (new and (not as_start or moves.required[lacking].any())):
        raise InvalidSolution(f"the plan no longer fits: {'; '.join([*changes, *new, *others])}")
    if new:
        log.info("the search goes on from the plan, but %s", *new)
    if moves.usual or not (listing.editable or listing.labels is not None):
        return listing
    return attrs.evolve(listing, choices=refitted(listing, moves))


def _caption(label: Label) -> str:
    if not (label.id or label.name):
        return f"stop {place(label) or label.number}"
    return f"{label} {place(label)}" if place(label) and not label.id else str(label)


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


def _with_nodes(
    listing: Listing, saved: Sequence[Label], instance: Instance, moves: Moves
) -> tuple[Listing, list[str], list[int]]:
    """The listing, what became of those of its nodes that were not found, and the stops that it lacks."""
    known = keyed_labels(instance) if any(label.key for label in saved) else instance.labels
    if _numbers_are_ids(saved, known, instance, by_hand=not listing.complete):
        saved = [label._replace(id="" if label.number is None else str(label.number)) for label in saved]
    found, crossed = _by_id_or_name(saved, known, moves)
    stops = {choice.stop for choice in listing.choices if listing.complete}
    walks = [_without_ends(walk, stops, known, found, moves) for walk in listing.walks]
    lost = [saved[index] for index in dict.fromkeys(i for walk in walks for i in walk.nodes) if index not in found]
    taken = set(found.values())
    missed = [node for node in moves.stops.tolist() if node not in taken]
    # Only a plan without keys can leave it open which of several rows with one id or one name it means.
    keyless = [label for index, label in enumerate(saved) if index not in found and not label.key]
    repeats = collections.Counter(known[node].id for node in missed)
    ids = {label.id for label in keyless if label.id and repeats[label.id] > 1}
    bare = {plain_name(label) for label in keyless if not label.id} - {""}
    names = bare & {plain_name(known[node]) for node in missed}

    def is_vague(label: Label) -> bool:
        return label.id in ids or plain_name(label) in names

    changes = crossed + _absences((label for label in lost if not is_vague(label)), "stop", instance, _caption)
    unclear = list(dict.fromkeys(str(label) for label in lost if is_vague(label)))
    moved = "the rows have moved, and " if names else ""
    changes += _several(moved + "it does not say which of several stops it means by {}", unclear)
    lacking = [node for node in missed if not is_vague(known[node])] if listing.complete else []
    walks = [walk._replace(nodes=[found[index] for index in walk.nodes if index in found]) for walk in walks]
    choices = [choice._replace(stop=found[choice.stop]) for choice in listing.choices if choice.stop in found]
    return attrs.evolve(listing, walks=walks, choices=choices), changes, lacking


def _by_id_or_name(saved: Sequence[Label], known: Sequence[Label], moves: Moves) -> tuple[dict[int, int], list[str]]:
    """The nodes of the labels, and the ids that have passed to other rows. Ids that are mere numbers get dealt out
    anew, so they give way to names that all fit."""
    found = _find_nodes(saved, known, moves)
    renamed = {
        index: node
        for index, node in sorted(found.items())
        if saved[index].id and plain_name(known[node]) and plain_name(saved[index]) not in ("", plain_name(known[node]))
    }
    if not renamed:
        return found, []
    confirmed = {node for index, node in found.items() if index not in renamed}
    others = {plain_name(label) for node, label in enumerate(known) if node not in confirmed}
    crossed = [index for index in renamed if plain_name(saved[index]) in others]
    changes = _several("{}", [f"{saved[index]} is now {known[renamed[index]]}" for index in crossed or renamed])
    if not crossed:
        log.warning("the plan is read by its ids, though %s", *changes)
        return found, []
    if all(saved[index].id.isdigit() for index in crossed):
        by_name = _find_nodes([label._replace(number=None, id="") for label in saved], known, moves)
        if all(index in by_name or not moves.is_stop[node] for index, node in found.items()):
            log.warning("the plan is read by its names, since %s", *changes)
            return {index: node for index, node in found.items() if not moves.is_stop[node]} | by_name, []
    return found, [f"its ids and names disagree with the table, where {changes[0]}"]


def _numbers_are_ids(saved: Sequence[Label], known: Sequence[Label], instance: Instance, *, by_hand: bool) -> bool:
    """Whether the bare numbers of a plan are the orders' own ids. Otherwise they are the rows of the table that it
    was made for, as in the plans that dpframe saved before it wrote those ids."""
    if not instance.order_ids or any(label.id for label in saved):
        return False
    pairs = {(plain(label.id), plain(label.name)) for label in known}
    ids, names = {id_ for id_, _ in pairs}, {name for _, name in pairs} - {""}
    belied = sum(plain_name(label) in names and (str(label.number), plain_name(label)) not in pairs for label in saved)
    spelled = {plain(label.id) == str(label.number) for label in known if plain(label.id).isdigit()}
    if spelled == {True} and not instance.numbered_by_row:
        too_high = any((label.number or 0) > len(saved) + len(known) for label in saved)
        return too_high or 2 * belied <= len(saved)
    rows = {label.number for label in known}
    lead = sum((str(label.number) in ids) - (label.number in rows) for label in saved)
    return not belied and (lead > 0 or (lead == 0 and by_hand))


def _without_ends(walk: Walk, stops: set[int], known: Sequence[Label], found: Mapping[int, int], moves: Moves) -> Walk:
    """Depots that have no ids may be numbered anew with the fleet, so a named vehicle says where its route starts
    and ends. ``stops`` are those that a complete plan reaches by a kind of move."""
    if walk.driver is None or not stops:
        return walk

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
    names = {plain_name(label) for label in known.values()}
    saved = [
        label._replace(name="") if label.name == str(label.number) and plain_name(label) not in names else label
        for label in drivers
    ]
    found = _find_vehicles(saved, known, numbered_by_row=instance.fleet_numbered_by_row)
    ids = {drivers[index]: id_ for index, id_ in found.items()}
    lost = [label for label in drivers if label not in ids]
    twice = [label.name for label in lost if plain_name(label) in names and not label.key]
    changes = _absences((each for each in lost if each.name not in twice), "vehicle", instance, "vehicle {}".format)
    changes += _several("it does not give each of its routes for {} a vehicle of its own", list(dict.fromkeys(twice)))
    walks = [walk._replace(vehicle=ids[walk.driver]) if walk.driver in ids else walk for walk in listing.walks]
    return attrs.evolve(listing, walks=walks), changes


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
        if groups:
            for other in others:
                if other not in taken:
                    groups[tuple(trait(self.known[other]) for trait in traits)][1].append(other)
        for ours, theirs in groups.values():
            if alike or len(ours) == len(theirs) == 1:
                self.found.update(zip(ours, theirs, strict=False))


def _plain_id(label: Label) -> str:
    return plain(label.id)


def _any(label: Label) -> bool:
    return True


def _find_nodes(saved: Sequence[Label], known: Sequence[Label], moves: Moves) -> dict[int, int]:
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


def _find_vehicles(saved: Sequence[Label], known: Mapping[int, Label], *, numbered_by_row: bool) -> dict[int, int]:
    """The id of each saved vehicle that has one."""
    pairing, every = _Pairing(saved, known), range(len(saved))
    for traits, alike in (*_SUREST[:2], ((_any, plain_name, _number), False)):
        pairing.pair(traits, every, known, alike)
    pairing.pair([plain_name], [index for index in every if numbered_by_row or not saved[index].key], known)
    pairing.pair([_any, _number], [index for index in every if not saved[index].name], known)
    return pairing.found
