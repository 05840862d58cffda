"""The keys that a request may have. VROOM passes over all others, and so does this, unless one looks like a rule."""

from __future__ import annotations

import difflib
import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from dpframe_vrp.vroom.fields import Field


class _Keys(NamedTuple):
    rules: tuple[str, ...]
    """Those whose absence changes the plan, and goes unnoticed."""
    others: tuple[str, ...] = ()
    foreign: tuple[str, ...] = ()
    """Rules that belong to another object, or that other programs have here."""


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
_COSTS = _Keys(_RATES, (), ("distance", "duration", "time", "hour", "km"))
_BREAK = _Keys(("time_windows", "service", "max_load"), ("id", "description"), ("duration", "start", "end", "load"))
_PROFILE = _Keys(("durations", "distances", "costs"))

_TEXT_RULES = ("profile", "type")
_LIMITS = {"max", "maximum", "min", "minimum", "per"}
"""A key that begins so is a rule, whatever follows."""
_FILLERS = {
    *("job", "task", "vehicle", "required", "allowed", "total", "cost", "amount", "load", "factor", "level", "matrix"),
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
    return sorted(one) == sorted(other) or difflib.SequenceMatcher(None, one, other).ratio() >= _CLOSE


@functools.lru_cache(maxsize=1024)
def _advice(key: str, keys: _Keys, *, describes: bool) -> str | None:
    """None for a label. A key whose value ``describes``, being text or a flag, is one unless it spells a rule."""
    words = _words(key)
    spelling, core = "".join(words), "".join(word for word in words if word not in _FILLERS)
    rules = {rule: _words(rule) for rule in (*keys.rules, *keys.foreign) if not describes or rule in keys.rules}
    meant = [rule for rule, own in rules.items() if spelling == "".join(own)]
    meant += [
        rule
        for rule, own in rules.items()
        if (not describes or rule in _TEXT_RULES) and _resembles(spelling, "".join(own))
    ]
    if not describes:
        meant += [rule for rule, own in rules.items() if _has_core(own, words, core)]
    if meant and meant[0] in keys.rules:
        return f"write {meant[0]!r}, or remove it"
    return "remove it to solve without it" if meant or (not describes and _LIMITS & {*words[:1]}) else None


def _has_core(rule: list[str], words: list[str], core: str) -> bool:
    """Whether a key with these ``words``, and that ``core`` among them, is the rule but for fillers."""
    own = "".join(word for word in rule if word not in _FILLERS)
    return _resembles(core, own) if own else not core and set(rule) <= set(words)
