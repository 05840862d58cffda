"""The keys that a request may have. VROOM passes over all others, and so does this, unless a plugin declares one or it
looks like a rule."""

import difflib
import functools
import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import msgspec

from dpframe import Section
from dpframe_planner.vroom import schema
from dpframe_planner.vroom.schema import Path, Refusal

Declared = dict[Section, dict[Path, tuple[str, Any]]]
"""For each section that is used: its key and its value, by the path of the object that has it."""


class _Keys(NamedTuple):
    rules: tuple[str, ...]
    """Those whose absence changes the plan, and goes unnoticed."""
    foreign: tuple[str, ...] = ()
    """Rules that belong to another object, or that other programs have here."""
    per: tuple[str, ...] = ()
    """The kinds of section that a plugin may add here."""
    others: tuple[str, ...] = ()
    numbers_are_rules: bool = False


def _keys(struct: type[msgspec.Struct], foreign: tuple[str, ...], *per: str) -> _Keys:
    others = tuple(name for name in struct.__struct_fields__ if name in _NO_RULES)
    return _Keys(tuple(name for name in struct.__struct_fields__ if name not in others), foreign, per, others)


_NO_RULES = ("id", "description", "location", "location_index", "options")
_NO_TASK_HAS = ("capacity", "demand", "duration", "deadline", "goods", "cargo")

_REQUEST = _keys(schema.Request, ("durations", "distances", "breaks"), "instance", "line", "arc")
_JOB = _keys(schema.Job, _NO_TASK_HAS, "node")
_SHIPMENT = _keys(schema.Shipment, _JOB.rules + _NO_TASK_HAS, "node")
_END = _keys(schema.End, _JOB.rules + _NO_TASK_HAS, "node")
_COSTS = _Keys(schema.Costs.__struct_fields__, numbers_are_rules=True)
_VEHICLE = _keys(schema.Vehicle, (*_COSTS.rules, "shift"), "vehicle")
_BREAK = _keys(schema.Break, ("duration", "start", "end", "load"))
_PROFILE = _Keys(schema.TABLES, per=("arc",))
_HOLDERS = {"node": "a job, a shipment or one of its ends", "vehicle": "a vehicle"}

_TEXT_RULES = ("profile", "type")
_LIMITS = {"max", "maximum", "min", "minimum", "per"}
"""A key that begins so is a rule, whatever follows."""
_LABELS = {"id", "ref", "no", "number", "code", "name"}
"""A key that ends so only refers to something."""
_FILLERS = {
    *("job", "task", "vehicle", "required", "allowed", "by", "per", "cost", "amount", "load", "factor", "level"),
    *("time", "duration", "s", "sec", "second", "min", "minute"),
    *("matrix", "location", "index", "idx", "list", "start", "end"),
}
"""Words that leave a rule what it is, as in ``service_time`` and ``required_skills``."""
_CLOSE = 0.82


def declared(request: dict[str, Any], sections: Sequence[Section], notices: list[str]) -> Declared:
    """The keys that spell one of the plugins' ``sections``. Any other that VROOM lacks is refused, or else named."""
    known: dict[str, list[Section]] = {}
    for each in sections:
        for spelling in _spellings(each):
            known.setdefault(spelling, []).append(each)
    data, unused = Declared(), dict[str, None]()
    for path, owner, keys in _objects(request):
        for key, value in owner.items():
            meant = known.get(_spelling(key), []) if known and value is not None else []
            if section := next((each for each in meant if each.per in keys.per), None):
                if (other := data.setdefault(section, {}).setdefault(path, (key, value))[0]) != key:
                    raise Refusal(f"expected {other!r} or {key!r}, got both", *path, key)
            elif key in keys.rules or key in keys.others or value in (None, [], {}):
                continue
            elif meant:
                holder = _HOLDERS.get(meant[0].per, "the request itself")
                raise Refusal(f"the key {key[:60]!r} is a plugin's rule, and belongs to {holder}", *path, key)
            elif advice := _misspelt(key, known) or _advice(key, keys, describes=isinstance(value, str | bool)):
                raise Refusal(
                    f"the key {key[:60]!r} looks like a rule, but VROOM would ignore it; {advice}", *path, key
                )
            else:
                unused[key] = None
    if unused:
        notices.append(textwrap.shorten(f"as in VROOM, these keys are not used: {', '.join(map(repr, unused))}", 300))
    return data


def _objects(request: dict[str, Any]) -> Iterator[tuple[Path, dict[str, Any], _Keys]]:
    yield (), request, _REQUEST
    for at, vehicle in enumerate(request["vehicles"]):
        yield ("vehicles", at), vehicle, _VEHICLE
        yield ("vehicles", at, "costs"), vehicle.get("costs", {}), _COSTS
        for number, pause in enumerate(vehicle.get("breaks", ())):
            yield ("vehicles", at, "breaks", number), pause, _BREAK
    for at, job in enumerate(request.get("jobs", ())):
        yield ("jobs", at), job, _JOB
    for at, shipment in enumerate(request.get("shipments", ())):
        yield ("shipments", at), shipment, _SHIPMENT
        for end in ("pickup", "delivery"):
            yield ("shipments", at, end), shipment.get(end, {}), _END
    for name, profile in request.get("matrices", {}).items():
        if isinstance(profile, dict):
            yield ("matrices", name), profile, _PROFILE


@functools.lru_cache(maxsize=1024)
def _spelling(key: str) -> str:
    """The same for ``max_ride``, ``maxRide`` and ``MAX-RIDE``."""
    return re.sub(r"[\W_]", "", key.casefold())


def _spellings(section: Section) -> set[str]:
    """On a vehicle, ``battery`` is enough for ``vehicles_battery``."""
    names = {section.name, section.keyword}
    if section.per == "vehicle":
        names |= {re.sub(r"(?i)^vehicles?_", "", name) for name in names}
    return set(map(_spelling, names))


def _misspelt(key: str, known: dict[str, list[Section]]) -> str | None:
    close = (each[0].name for spelling, each in known.items() if _resembles(_spelling(key), spelling))
    return next((f"write {name!r}, or remove it" for name in close), None)


def _words(key: str) -> list[str]:
    """In the singular, however they are joined."""
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", key[:60])
    return [re.sub(r"(?<=..)s$", "", re.sub(r"ies$", "y", word.lower())) for word in words]


@functools.lru_cache(maxsize=1024)
def _resembles(one: str, other: str) -> bool:
    if sorted(one) == sorted(other):
        return True
    return abs(len(one) - len(other)) <= 2 and difflib.SequenceMatcher(None, one, other).ratio() >= _CLOSE


def _is_padded(rule: list[str], words: list[str]) -> bool:
    """Whether the ``words`` are the rule's, but for fillers."""
    own, core = ("".join(word for word in each if word not in _FILLERS) for each in (rule, words))
    return _resembles(core, own) if own else not core and set(rule) <= set(words)


@functools.lru_cache(maxsize=1024)
def _advice(key: str, keys: _Keys, *, describes: bool) -> str | None:
    """None for a label. A key whose value ``describes``, being text or a flag, is one unless it spells a rule."""
    words = _words(key)
    if not words or words[-1] in _LABELS:
        return None
    spelling = "".join(words)
    rules = {rule: _words(rule) for rule in (keys.rules if describes else keys.rules + keys.foreign)}
    meant = [rule for rule, own in rules.items() if spelling == "".join(own)]
    comparable = [rule for rule in rules if not describes or rule in _TEXT_RULES]
    meant += [rule for rule in comparable if _resembles(spelling, "".join(rules[rule]))]
    meant += [rule for rule, own in rules.items() if not describes and _is_padded(own, words)]
    if meant and meant[0] in keys.rules:
        return f"write {meant[0]!r}, or remove it"
    is_limit = keys.numbers_are_rules or (len(words) > 1 and words[0] in _LIMITS)
    return "remove it to solve without it" if meant or (is_limit and not describes) else None
