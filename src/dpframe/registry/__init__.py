"""The plugins at work: reading with their readers, and building their problems.

The command line imports this package for ``--help``, so whatever needs NumPy or torch is imported where it is used.
"""

from __future__ import annotations

import functools
import logging
import os
import sys
from typing import TYPE_CHECKING, Any, TypeAlias

from dpframe.errors import InputError
from dpframe.io.files import AnyPath, File
from dpframe.io.formats import Naming, Reader, Source, loaded_values
from dpframe.registry.catalogue import QUICK_GROUP, Catalogue

if TYPE_CHECKING:
    from dpframe.io.solutions.case import Case
    from dpframe.model.data.instance import Instance
    from dpframe.model.data.text import Text
    from dpframe.model.problem import Problem

Plugin: TypeAlias = "str | type[Problem] | None"


class Registry(Catalogue):
    def discover(self) -> None:
        from dpframe.guidance import builtin

        self.register_own(builtin)
        self.discover_in(QUICK_GROUP, "dpframe")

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


def as_subject(subject: Instance | Problem | AnyPath, plugin: Plugin) -> Instance | Problem:
    """A path is read as ``dpframe.read`` does by default."""
    return installed().read(subject, plugin) if isinstance(subject, str | os.PathLike) else subject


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
