"""The keys that a request may have. VROOM passes over all others, and so does this, unless a plugin declares one or it
looks like a rule."""

import difflib
import functools
import itertools
import re
import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

from dpframe import InputError, Problem, Section
from dpframe.io import Source
from dpframe_planner.declared import misspells, own_sections, resembles
from dpframe_planner.tables.headers.vocabulary import read_own
from dpframe_planner.vroom import schema
from dpframe_planner.vroom.schema import Path, Refusal
from dpframe_vrp import Vrp

Declared = dict[Section, dict[Path, tuple[str, Any]]]
"""For each section that is used: its key and its value, by the path of the object that has it."""


class _Keys(NamedTuple):
    known: tuple[str, ...]
    foreign: tuple[str, ...] = ()
    """Rules that belong to another object, or that other programs have here."""
    per: tuple[str, ...] = ()
    """The kinds of section that a plugin may add here."""
    numbers_are_rules: bool = False

    @property
    def rules(self) -> tuple[str, ...]:
        """Those whose absence changes the plan, and goes unnoticed."""
        return tuple(key for key in self.known if key not in _NO_RULES)


_NO_RULES = ("id", "description", "location", "location_index", "options")
_NO_TASK_HAS = ("capacity", "demand", "duration", "deadline", "goods", "cargo")

_REQUEST = _Keys(schema.Request.__struct_fields__, ("durations", "distances", "breaks"), ("instance", "line", "arc"))
_JOB = _Keys(schema.Job.__struct_fields__, _NO_TASK_HAS, ("node",))
_SHIPMENT = _Keys(schema.Shipment.__struct_fields__, _JOB.rules + _NO_TASK_HAS, ("node",))
_END = _Keys(schema.End.__struct_fields__, _JOB.rules + _NO_TASK_HAS, ("node",))
_COSTS = _Keys(schema.Costs.__struct_fields__, numbers_are_rules=True)
_VEHICLE = _Keys(schema.Vehicle.__struct_fields__, (*_COSTS.rules, "shift"), ("vehicle",))
_BREAK = _Keys(schema.Break.__struct_fields__, ("duration", "start", "end", "load"))
_PROFILE = _Keys(schema.TABLES, per=("arc",))
_HOLDERS = dict.fromkeys(_REQUEST.per, "the request itself")
_HOLDERS |= {"node": "a job, a shipment or one of its ends", "vehicle": "a vehicle"}
_IGNORED = "looks like a rule, but VROOM would ignore it"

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


def declared(request: dict[str, Any], source: Source, notices: list[str]) -> Declared:
    """The keys that spell a plugin's section. Any other that VROOM lacks is refused, or else named."""
    # Only these can solve a request, so no other plugin that happens to be installed turns a label into a rule.
    owners = own_sections(problem for problem in source.problems if issubclass(problem, Vrp))
    section_of = functools.cache(functools.partial(_section_of, owners, source.plugin))
    data, unused, strays = Declared(), dict[str, None](), dict[str, Path]()
    if isinstance(options := request.get("options"), dict):
        strays |= dict.fromkeys(options, ("options",))
    for path, owner, keys in _objects(request):
        for key, value in owner.items():
            try:
                section = section_of(key, keys) if owners and value is not None else None
            except InputError as error:
                raise Refusal(error.cause, *path, key) from None
            if section:
                if (other := data.setdefault(section, {}).setdefault(path, (key, value))[0]) != key:
                    raise Refusal(f"expected {other!r} or {key!r}, got both", *path, key)
            elif key in keys.known or value in (None, [], {}):
                continue
            elif advice := _advice(key, keys, describes=isinstance(value, str | bool)):
                raise Refusal(f"the key {key[:60]!r} {_IGNORED}; {advice}", *path, key)
            else:
                unused[key] = None
                for name in (key, *(value if isinstance(value, dict) else ())):
                    strays.setdefault(name, (*path, key))
    _refuse_strays(strays, data, source)
    if unused:
        notices.append(textwrap.shorten(f"as in VROOM, these keys are not used: {', '.join(map(repr, unused))}", 300))
    return data


def _section_of(owners: dict[Section, str], chosen: type[Problem] | None, key: str, keys: _Keys) -> Section | None:
    """A key of VROOM's own keeps its meaning, and also fills a section of that name if its problem is chosen."""
    sections = sorted(owners, key=lambda section: section.per not in keys.per)
    if key in keys.known:
        names = (key, f"vehicle_{key}", f"vehicles_{key}")
        section = next((each for each in sections if each.name in names and each.per in keys.per), None)
        if section and not chosen:
            advice = f"give --plugin {owners[section]} if it is, or else --plugin vrp"
            raise InputError(f"the key {key!r} may be data for the plugin {owners[section]}; {advice}")
        return section if chosen and section and owners[section] == chosen.name else None
    heading = read_own(key, sections)
    if heading and heading.section and heading.section.per not in keys.per:
        raise InputError(f"the key {key[:60]!r} is a plugin's rule, and belongs to {_HOLDERS[heading.section.per]}")
    if heading and not heading.unit:
        return heading.section
    close = (each for each in sections if misspells(key, each))
    if section := heading.section if heading else next(close, None):
        raise InputError(f"the key {key[:60]!r} {_IGNORED}; write {section.name!r}, or remove it")
    return None


def _refuse_strays(strays: dict[str, Path], data: Declared, source: Source) -> None:
    """Where no key has data that the problem declares, ``goods_type`` or ``meta.goods`` may be meant for it."""
    able = (each for each in source.problems if data and data.keys() <= own_sections([each]).keys())
    problem = source.plugin or next(able, None)
    if problem is None or not issubclass(problem, Vrp):
        return
    lacking = [each for each in own_sections([problem]) if each not in data]
    for section, (name, path) in itertools.product(lacking, strays.items()):
        if resembles(name, section):
            advice = f"make that a key {section.name!r} of {_HOLDERS[section.per]}, or remove it"
            raise Refusal(f"the key {name[:60]!r} may hold a plugin's {section.name}; {advice}", *path)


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
