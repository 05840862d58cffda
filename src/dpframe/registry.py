"""Finds problems, policies and heatmap providers. A faulty plugin is reported by name and the others keep working."""

from __future__ import annotations

import difflib
import functools
import hashlib
import importlib.metadata
import importlib.util
import inspect
import logging
import math
import os
import sys
import traceback
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pluggy

from dpframe.errors import InputError, PluginError, blaming, unexpected
from dpframe.guidance import builtin
from dpframe.io import Dialect, Text, load_text, read_instance
from dpframe.io.kinds import OTHER_RULES
from dpframe.io.tsplib.reader import is_taken
from dpframe.model import hookspecs
from dpframe.model.arcs import without_huge_arcs
from dpframe.model.instance import Instance
from dpframe.model.problem import Problem, Response, Sequencing
from dpframe.model.scoring import Policy, Provider
from dpframe.model.sections import sections_of
from dpframe.runtime.importing import importing_from

logger = logging.getLogger("dpframe")

Plugin = str | type[Problem] | None

KINDS = {"dpframe_problems": "problem", "dpframe_policies": "policy", "dpframe_heatmaps": "heatmap"}


@attrs.frozen
class Entry:
    kind: str
    name: str
    origin: str
    version: str
    value: Any


class Registry:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.failures: list[str] = []
        self._loaded: set[str] = set()

    def discover(self) -> None:
        """Register the built-ins, then each entry point. Ours go first, so that a name clash cannot displace them."""
        self.register(builtin, "dpframe", importlib.metadata.version("dpframe"))
        points = importlib.metadata.entry_points(group="dpframe")
        found = [(*_distribution(point), point) for point in points]
        for origin, version, point in sorted(found, key=lambda item: (item[0] != "dpframe", item[0], item[2].name)):
            try:
                self.register(point.load(), origin, version)
            except (Exception, SystemExit) as error:
                cause = str(error) if isinstance(error, PluginError) else f"{type(error).__name__}: {error}"
                self.failures.append(f"plugin {point.name!r} from {origin} was not loaded: {cause}")

    def load(self, path: str | Path) -> None:
        """Register the hooks of a Python file, which may import those beside it. The same text is loaded once."""
        try:
            source = Path(path).read_bytes()
        except OSError as error:
            raise InputError(f"cannot read the plugin: {error.strerror}", path) from error
        name = f"dpframe_loaded_{hashlib.sha256(source).hexdigest()[:16]}"
        if name in self._loaded:
            return
        spec = importlib.util.spec_from_file_location(name, path)
        if spec is None or spec.loader is None:
            raise InputError("expected a Python file ending in .py", path)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            with importing_from(Path(path).resolve().parent):
                spec.loader.exec_module(module)
                self.register(module, str(path), "")
        except PluginError as error:
            raise InputError(str(error), path) from error
        except (Exception, SystemExit) as error:
            lines = [
                frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == spec.origin
            ]
            line = lines[-1] if lines else getattr(error, "lineno", None)
            raise InputError(f"{type(error).__name__}: {error}", path, line) from error
        self._loaded.add(name)

    def register(self, plugin: object, origin: str, version: str) -> None:
        """Add all that ``plugin`` offers, or nothing if any of it is faulty."""
        offered = [Entry(kind, name, origin, version, value) for kind, name, value in _offers(plugin)]
        if not offered:
            raise PluginError(f"it offers nothing; mark one of {', '.join(KINDS)} with @dpframe.hookimpl")
        taken = {(entry.kind, entry.name): entry for entry in self.entries}
        for entry in offered:
            other = taken.setdefault((entry.kind, entry.name), entry)
            if other is not entry:
                raise PluginError(f"the {entry.kind} name {entry.name!r} is already taken by {other.origin}")
        self.entries += offered

    def named(self, kind: str) -> dict[str, Any]:
        return {entry.name: entry.value for entry in self.entries if entry.kind == kind}

    def problem(self, name: str | type[Problem]) -> type[Problem]:
        found: type[Problem] = self._find("problem", name) if isinstance(name, str) else name
        return found

    def policy(self, name: str) -> Policy:
        found: Policy = self._find("policy", name)
        return found

    def heatmap(self, name: str) -> Provider:
        found: Provider = self._find("heatmap", name)
        return found

    def response(self, name: str) -> type[Response]:
        known: dict[str, type[Response]] = {
            key: form for cls in self.named("problem").values() for key, form in cls.response_formats.items()
        }
        if name not in known:
            raise InputError(f"there is no format named {name!r}; choose from {', '.join(known)}")
        return known[name]

    def _find(self, kind: str, name: str) -> Any:
        known = self.named(kind)
        if name not in known:
            causes = "".join(f"; {failure}" for failure in self.failures)
            raise InputError(f"there is no {kind} named {name!r}; choose from {', '.join(known)}{causes}")
        return known[name]

    def read(self, text: Text, plugin: Plugin = None, **options: Any) -> Instance:
        """Parse ``text`` with the readers and the sections of every problem, those of ``plugin`` first."""
        named = [] if plugin is None else [self.problem(plugin)]
        others = [cls for cls in self.named("problem").values() if cls not in named]
        problems = named + sorted(others, key=lambda cls: bool(cls.fallback))
        dialects = [
            Dialect(sections, cls.file_types, cls.roundings, cls in named, issubclass(cls, Sequencing))
            for cls in problems
            if (sections := sections_of(cls))
        ]
        readers = [functools.partial(_read_by, cls) for cls in problems]
        return read_instance(text, readers=readers, dialects=dialects, **options)

    def candidates(self, instance: Instance) -> list[type[Problem]]:
        """The problems that honour every constraint: the file's own type first, then ours, then the simplest.

        So installing a plugin never changes how a file that was understood before is solved, unless by a fallback.
        """
        ranked = [
            (
                instance.kind not in entry.value.file_types,
                bool(entry.value.fallback),
                entry.origin != "dpframe",
                len(entry.value.honours),
                number,
            )
            for number, entry in enumerate(self.entries)
            if entry.kind == "problem"
            and not _ignored(entry.value, instance)
            and (instance.kind not in OTHER_RULES or instance.kind in entry.value.file_types)
        ]
        return [self.entries[rank[-1]].value for rank in sorted(ranked)]

    def build(self, instance: Instance, plugin: str | type[Problem] | None = None) -> Problem:
        """The problem that ``instance`` states. A constraint that it would not honour is refused."""
        if plugin is None and not _is_timed(instance) and np.any(closed := _closed_by_time(instance)):
            instance = instance.evolve(distance=np.where(closed, np.inf, instance.distance))
        able = self.candidates(instance)
        if plugin is None:
            return _built(self._infer(instance, able), instance)
        cls = self.problem(plugin)
        advice = f"the plugin {able[0].name} can" if able else "no installed plugin can"
        # Others' plugins may solve a type without listing it. Ours are known not to.
        ours = any(entry.value is cls and entry.origin == "dpframe" for entry in self.entries)
        if ours and instance.kind in OTHER_RULES and instance.kind not in cls.file_types:
            rule = f"TYPE {instance.kind}, which asks for {OTHER_RULES[instance.kind]}"
            raise InputError(f"the plugin {cls.name} cannot honour {rule}; {advice}")
        if ignored := _ignored(cls, instance):
            raise InputError(f"the plugin {cls.name} cannot honour {_describe(ignored)}; {advice}")
        return _built(cls, instance)

    def _infer(self, instance: Instance, able: list[type[Problem]]) -> type[Problem]:
        kind = instance.kind
        claimed = not kind or any(kind in cls.file_types for cls in self.named("problem").values())
        if not claimed and kind in OTHER_RULES:
            raise InputError(f"no installed plugin solves TYPE {kind}, which asks for {OTHER_RULES[kind]}")
        if not able:
            raise InputError(f"no installed plugin honours {_describe(_binding(instance))}")
        if not claimed:
            advice = f"if that type adds no rule to those that the file states, give --plugin {able[0].name}"
            raise InputError(f"no installed plugin solves TYPE {kind}; {advice}")
        return able[0]


def _ignored(cls: type[Problem], instance: Instance) -> frozenset[str]:
    """The constraints of ``instance`` that ``cls`` would not honour. A single tour honours a fleet of one."""
    one_tour = instance.vehicles == 1 and not cls.via_depot
    declared = sections_of(cls)
    own = {section.title for section in instance.sections if section in declared}
    return _binding(instance) - {*cls.honours, *["vehicles"] * one_tour, *own}


def _binding(instance: Instance) -> frozenset[str]:
    """The constraints and the keywords of own data, less travel times where nothing could depend on the time.

    A length limit adds service times to distances, so it counts as a limit on time. So may a plugin's own data.
    """
    own = {section.title for section in instance.sections if section.name in instance.extras}
    binds = _is_timed(instance) or np.any(_closed_by_time(instance))
    return (instance.constraints if binds else instance.constraints - {"travel_time"}) | own


def _is_timed(instance: Instance) -> bool:
    return bool(instance.constraints & {"windows", "max_length"} or instance.extras or instance.kind in OTHER_RULES)


def _closed_by_time(instance: Instance) -> Any:
    """The arcs that only the travel times forbid, or False."""
    times = instance.table("travel_time")
    if not isinstance(times, np.ndarray) or (times := without_huge_arcs(times)).max() < math.inf:
        return False
    return np.isinf(times) & np.isfinite(without_huge_arcs(instance.distance))


def _built(cls: type[Problem], instance: Instance) -> Problem:
    if "travel_time" in instance.constraints and "travel_time" not in cls.honours:
        logger.info("the plugin %s does not use the travel times, which restrict nothing without windows", cls.name)
    with blaming(culprit := f"plugin {cls.name}, from_instance"):
        problem: object = cls.from_instance(instance)
    if not isinstance(problem, Problem):
        raise unexpected(culprit, "a problem", problem)
    return problem


def _read_by(cls: type[Problem], text: Text, rounding: str) -> Instance | None:
    with blaming(culprit := f"plugin {cls.name}, read"):
        instance: object = cls.read(text, rounding)
    if not isinstance(instance, Instance | None):
        raise unexpected(culprit, "a dpframe.Instance or None", instance)
    return instance


def _describe(constraints: frozenset[str]) -> str:
    words = {
        "demand": "demands (DEMAND_SECTION)",
        "capacity": "a capacity (CAPACITY)",
        "vehicles": "a fleet limit (VEHICLES or --vehicles)",
        "max_length": "a route-length limit (DISTANCE)",
        "windows": "time windows (TIME_WINDOW_SECTION)",
        "precedence": "precedence constraints (SOP)",
        "fixed_edges": "fixed edges (FIXED_EDGES_SECTION)",
        "travel_time": "travel times (TRAVEL_TIME_SECTION)",
    }
    own = sorted(constraints - words.keys())
    return " and ".join([*(text for name, text in words.items() if name in constraints), *own])


def _distribution(point: importlib.metadata.EntryPoint) -> tuple[str, str]:
    return (point.dist.name, point.dist.version) if point.dist else (point.module, "")


def _offers(plugin: object) -> Iterator[tuple[str, str, Any]]:
    """Call one plugin's hooks in a manager of its own, so that a fault is known to be this plugin's."""
    manager = pluggy.PluginManager("dpframe")
    manager.add_hookspecs(hookspecs)
    manager.register(plugin)
    for caller in manager.get_hookcallers(plugin) or []:
        if caller.name not in KINDS:
            closest = difflib.get_close_matches(caller.name, KINDS, n=1, cutoff=0)[0]
            raise PluginError(f"it implements the unknown hook {caller.name!r}; did you mean {closest!r}?")
        for answer in caller():
            yield from _validated(caller.name, answer)


def _validated(hook: str, answer: Any) -> Iterator[tuple[str, str, Any]]:
    if KINDS[hook] != "problem":
        if not isinstance(answer, Mapping) or not all(map(callable, answer.values())):
            raise PluginError(f"{hook} should return a dict of names and callables, but returned {answer!r}")
        yield from ((KINDS[hook], name, value) for name, value in answer.items())
        return
    for cls in [answer] if isinstance(answer, type) else answer:
        if not (isinstance(cls, type) and issubclass(cls, Problem)):
            raise PluginError(f"{hook} should return subclasses of dpframe.Problem, but returned {cls!r}")
        if inspect.isabstract(cls):
            raise PluginError(f"the problem {cls.name} lacks the hook {', '.join(sorted(cls.__abstractmethods__))}")
        for section in filter(is_taken, sections_of(cls)):
            raise PluginError(f"the problem {cls.name} declares {section.spellings[0]}, which dpframe reads itself")
        yield "problem", cls.name, cls


@functools.cache
def installed() -> Registry:
    """The registry of this process. Build a ``Registry`` of your own where it must not be shared."""
    registry = Registry()
    registry.discover()
    for failure in registry.failures:
        logger.warning(failure)
    return registry


def as_subject(subject: Instance | Problem | str | os.PathLike[str], plugin: Plugin) -> Instance | Problem:
    """A path is read as ``dpframe.read`` does by default."""
    return installed().read(load_text(subject), plugin) if isinstance(subject, str | os.PathLike) else subject


def as_problem(subject: Instance | Problem, plugin: Plugin) -> Problem:
    if isinstance(subject, Instance):
        return installed().build(subject, plugin)
    if not isinstance(subject, Problem):
        raise InputError(f"expected an Instance from dpframe.read or a Problem, got {type(subject).__name__}")
    if plugin not in (None, subject.name, type(subject)):
        raise InputError(f"the plugin {plugin} was asked for, but the problem given is a {subject.name}")
    return subject
