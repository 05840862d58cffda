"""Finds what plugins offer, by kind and name, and reads and builds with it. A faulty plugin is reported and the
others keep working.

The command line imports this package for ``--help``, so whatever needs NumPy or torch is imported where it is used.
"""

from __future__ import annotations

import functools
import hashlib
import importlib.metadata
import importlib.util
import logging
import sys
import traceback
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from dpframe.errors import InputError, PluginError
from dpframe.io import builtin
from dpframe.io.files import AnyPath, File
from dpframe.io.formats import Naming, Option, Reader, Source, Writer, loaded_values
from dpframe.io.replacing import Recogniser
from dpframe.registry.offers import HOOKS, OWN_CLAIMS, Entry, offers_of
from dpframe.runtime.importing import importing_from

if TYPE_CHECKING:
    from dpframe.io.solutions.case import Case
    from dpframe.model.data.instance import Instance
    from dpframe.model.data.text import Text
    from dpframe.model.problem import Problem

Plugin: TypeAlias = "str | type[Problem] | None"
QUICK_GROUP = "dpframe.cli"
"""The entry points of plugins that offer their formats and commands without importing torch."""


class Registry:
    def __init__(self, hooks: Collection[str] = HOOKS) -> None:
        self.entries: list[Entry] = []
        self.failures: list[str] = []
        self._hooks = hooks
        self._loaded: set[str] = set()
        self._claims: dict[str, tuple[object, str]] = dict.fromkeys(OWN_CLAIMS, (None, "dpframe"))
        self.register(builtin, "dpframe", importlib.metadata.version("dpframe"))

    def discover(self) -> None:
        from dpframe.guidance import builtin as guidance
        from dpframe.local_search.sequence import policy

        for module in (guidance, policy):
            self.register(module, "dpframe", importlib.metadata.version("dpframe"))
        self.discover_in(QUICK_GROUP, "dpframe")

    def discover_in(self, *groups: str) -> None:
        """Register each entry point. Ours go first, so that a name clash cannot displace them."""
        points = [point for group in groups for point in importlib.metadata.entry_points(group=group)]
        for point in sorted(points, key=_precedence):
            origin, version = _distribution(point)
            try:
                self.register(point.load(), origin, version)
            except (Exception, SystemExit) as error:
                cause = str(error) if isinstance(error, PluginError) else f"{type(error).__name__}: {error}"
                self.failures.append(f"plugin {point.name!r} from {origin} was not loaded: {cause}")

    @property
    def lacks_strangers(self) -> bool:
        """Whether another distribution has a plugin that is not quick, and so may offer more than is known here."""
        return any(_distribution(point)[0] != "dpframe" for point in importlib.metadata.entry_points(group="dpframe"))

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
        offered = [Entry(kind, name, origin, version, value) for kind, name, value in offers_of(plugin, self._hooks)]
        if not offered:
            raise PluginError(f"it offers nothing; mark one of {', '.join(HOOKS)} with @dpframe.hookimpl")
        claims = dict(self._claims)
        for name, meaning in (claim for entry in offered for claim in entry.claims()):
            other, owner = claims.setdefault(name, (meaning, origin))
            if other != meaning:
                raise PluginError(f"{name} is already taken by {owner}")
        self.entries += offered
        self._claims = claims

    def named(self, kind: str) -> dict[str, Any]:
        return {entry.name: entry.value for entry in self.entries if entry.kind == kind}

    def find(self, kind: str, name: str) -> Any:
        known = self.named(kind)
        if name not in known:
            causes = "".join(f"; {failure}" for failure in self.failures)
            title = "format" if kind == "writer" else kind
            raise InputError(f"there is no {title} named {name!r}; choose from {', '.join(known)}{causes}")
        return known[name]

    def options(self, *kinds: str) -> list[Option]:
        """Those of the entries of these kinds, each once."""
        found = (option for entry in self.entries if entry.kind in kinds for option in entry.options)
        return list({option.name: option for option in found}.values())

    @property
    def writers(self) -> list[Writer]:
        return list(self.named("writer").values())

    @property
    def endings(self) -> dict[str, Writer]:
        return {ending: writer for writer in self.writers for ending in writer.endings}

    def writer_for(self, path: AnyPath) -> Writer | None:
        """That of the longest ending which the name has."""
        fitting = [ending for ending in self.endings if Path(path).name.lower().endswith(ending)]
        return self.endings[max(fitting, key=len)] if fitting else None

    def recognisers(self, path: AnyPath, writer: Writer) -> list[Recogniser]:
        """Of the files that ``writer`` may replace there. A JSON file may hold the answer of any ``--format``."""
        by_ending = self.writer_for(path)
        answers = [each for each in self.writers if not each.endings and by_ending is builtin.JSON]
        return [each.recognise for each in (writer, by_ending, *answers) if each and each.recognise]

    def problem(self, name: str | type[Problem]) -> type[Problem]:
        found: type[Problem] = self.find("problem", name) if isinstance(name, str) else name
        return found

    def read(self, path: AnyPath | Text | File, plugin: Plugin = None, **options: Any) -> Instance:
        """As ``dpframe.read``."""
        from dpframe.io.instances import read_instance

        chosen = None if plugin is None else self.problem(plugin)
        known = dict.fromkeys(filter(None, (chosen, *self.named("problem").values())))
        problems = sorted(known, key=lambda cls: (cls is not chosen, cls.fallback))
        encoding = options.pop("encoding", None)
        general = {name: options.pop(name) for name in ("rounding", "capacity", "vehicles") if name in options}
        source = Source(file=File.load(path, encoding), plugin=chosen, problems=problems, **general)
        readers = [*self.named("reader").values(), *(_reader_of(cls, chosen) for cls in problems)]
        readers.sort(key=lambda reader: reader.rank)
        values = loaded_values(self.options("reader", "option"), options, encoding)
        return read_instance(source, readers, self.options("option"), values)

    def build(self, instance: Instance, plugin: Plugin = None) -> Problem:
        """The problem that ``instance`` states. A constraint that it would not honour is refused."""
        from dpframe.registry.choice import build

        problems = [entry for entry in self.entries if entry.kind == "problem"]
        return build(problems, instance, None if plugin is None else self.problem(plugin))

    def case(self, instance: Instance, problem: Plugin | Problem = None) -> Case:
        from dpframe.io.solutions.case import Case
        from dpframe.model.problem import Problem

        built = problem if isinstance(problem, Problem) else self.build(instance, problem)
        return Case(instance, built, writers=self.writers, naming=self.named("naming").get("plans", Naming()))


def _precedence(point: importlib.metadata.EntryPoint) -> tuple[bool, bool, str, str]:
    """Quick plugins go first, so that a name means the same whether or not the others are loaded."""
    origin, _ = _distribution(point)
    return origin != "dpframe", point.group != QUICK_GROUP, origin, point.name


def _distribution(point: importlib.metadata.EntryPoint) -> tuple[str, str]:
    return (point.dist.name, point.dist.version) if point.dist else (point.module, "")


def _reader_of(cls: type[Problem], chosen: type[Problem] | None) -> Reader:
    """A problem's ``read`` is a reader in short. That of the chosen one goes before all others."""
    rank = -sys.maxsize if cls is chosen else int(cls.fallback)
    return Reader(cls.name, lambda source: cls.read(source.text, source.rounding), rank=rank)


@functools.cache
def installed() -> Registry:
    """The registry of this process. Build a ``Registry`` of your own where it must not be shared."""
    registry = Registry()
    registry.discover()
    for failure in registry.failures:
        logging.getLogger("dpframe").warning(failure)
    return registry


@functools.cache
def quick_registry() -> Registry:
    """The formats and the commands that are known without importing torch."""
    registry = Registry(("dpframe_readers", "dpframe_writers", "dpframe_commands"))
    registry.discover_in(QUICK_GROUP)
    return registry


def as_problem(subject: Instance | Problem, plugin: Plugin) -> Problem:
    from dpframe.model.data.instance import Instance
    from dpframe.model.problem import Problem

    if isinstance(subject, Instance):
        return installed().build(subject, plugin)
    if not isinstance(subject, Problem):
        raise InputError(f"expected an Instance from dpframe.read or a Problem, got {type(subject).__name__}")
    if plugin not in (None, subject.name, type(subject)):
        raise InputError(f"the plugin {plugin} was asked for, but the problem given is a {subject.name}")
    return subject
