"""The keys that a request may have. VROOM passes over all others, and so does this, unless one looks like a rule."""

from __future__ import annotations

import difflib
import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from dpframe_planner.vroom.fields import Field


class _Keys(NamedTuple):
    rules: tuple[str, ...]
    """Those whose absence changes the plan, and goes unnoticed."""
    others: tuple[str, ...] = ()
    foreign: tuple[str, ...] = ()
    """Rules that belong to another object, or that other programs have here."""
    numbers_are_rules: bool = False


WORK = ("jobs", "shipments", "vehicles")
_TIMES = ("time_windows", "setup", "service", "setup_per_type", "service_per_type")
_NEEDS = ("amount", "delivery", "pickup", "skills", "priority")
_LOCATED = ("id", "description", "location", "location_index")
_RATES = ("fixed", "per_hour", "per_task_hour", "per_km")
_NO_TASK_HAS = ("capacity", "demand", "duration", "deadline")

_REQUEST = _Keys((*WORK, "matrices", "matrix"), ("options",), ("durations", "distances", "breaks"))
_JOB = _Keys((*_TIMES, *_NEEDS), _LOCATED, _NO_TASK_HAS)
_SHIPMENT = _Keys(_NEEDS, (), (*_TIMES, *_NO_TASK_HAS))
_END = _Keys(_TIMES, _LOCATED, (*_NEEDS, *_NO_TASK_HAS))
_VEHICLE = _Keys(
    (
        *("profile", "type", "start", "start_index", "end", "end_index", "capacity", "costs", "skills", "time_window"),
        *("breaks", "speed_factor", "max_tasks", "max_travel_time", "max_distance", "steps"),
    ),
    ("id", "description"),
    (*_RATES, "shift"),
)
_COSTS = _Keys(_RATES, numbers_are_rules=True)
_BREAK = _Keys(("time_windows", "service", "max_load"), ("id", "description"), ("duration", "start", "end", "load"))
_PROFILE = _Keys(("durations", "distances", "costs"))

_TEXT_RULES = ("profile", "type")
_LIMITS = {"max", "maximum", "min", "minimum", "per"}
"""A key that begins so is a rule, whatever follows."""
_LABELS = {"id", "ref", "no", "number", "code", "name"}
"""A key that ends so only refers to something."""
_FILLERS = {
    *(
        "job",
        "task",
        "vehicle",
        "required",
        "allowed",
        "by",
        "per",
        "cost",
        "amount",
        "load",
        "factor",
        "level",
        "matrix",
    ),
    *("time", "duration", "s", "sec", "second", "min", "minute", "location", "index", "idx", "list", "start", "end"),
}
"""Words that leave a rule what it is, as in ``service_time`` and ``required_skills``."""
_CLOSE = 0.82


def unused_keys(root: Field) -> dict[str, Field]:
    """Where each first stands."""
    unused: dict[str, Field] = {}
    for owner, keys in _objects(root):
        for key in owner.names():
            value = owner.value[key]
            if key in keys.rules or key in keys.others or value in ([], {}):
                continue
            if advice := _advice(key, keys, describes=isinstance(value, str | bool)):
                raise owner[key].error(f"the key {key[:60]!r} looks like a rule, but VROOM would ignore it; {advice}")
            unused.setdefault(key, owner[key])
    return unused


def _objects(root: Field) -> Iterator[tuple[Field, _Keys]]:
    yield root, _REQUEST
    for vehicle in root["vehicles"]:
        yield vehicle, _VEHICLE
        yield vehicle["costs"], _COSTS
        yield from ((pause, _BREAK) for pause in vehicle["breaks"])
    yield from ((job, _JOB) for job in root["jobs"])
    for shipment in root["shipments"]:
        yield from ((shipment, _SHIPMENT), (shipment["pickup"], _END), (shipment["delivery"], _END))
    profiles = map(root["matrices"].__getitem__, root["matrices"].names())
    yield from ((profile, _PROFILE) for profile in profiles if isinstance(profile.value, dict))


def _words(key: str) -> list[str]:
    """In the singular, however they are joined."""
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", key[:60])
    return [re.sub(r"(?<=..)s$", "", re.sub(r"ies$", "y", word.lower())) for word in words]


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
