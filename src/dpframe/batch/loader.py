"""The options that turn files into instances, problems and solutions."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import attrs

from dpframe.batch.attachments import Attachment
from dpframe.errors import InputError
from dpframe.io.files import AnyPath, File
from dpframe.registry import Registry, installed

if TYPE_CHECKING:
    from dpframe.io.solutions.case import Case
    from dpframe.model.data.instance import Instance
    from dpframe.model.result import Result


@attrs.frozen(kw_only=True)
class Loader:
    """How the user wants files to be read. It holds its files as bytes, and so works on any machine."""

    plugin: str | None = None
    load: tuple[Attachment, ...] = ()
    rounding: str = "auto"
    vehicles: int | None = None
    capacity: float | None = None
    encoding: str | None = None
    options: Mapping[str, Any] = attrs.field(factory=dict)
    """The values of the readers' options, where they are given."""

    _loaded: ClassVar[list[str]] = []

    def registry(self) -> Registry:
        """The installed plugins and those of ``load``. A Dask worker outlives a batch, and must forget the last's."""
        if [file.digest for file in self.load] != self._loaded:
            installed.cache_clear()
            self._loaded.clear()
            for file in self.load:
                self._loaded.append("unfinished")
                installed().load(file.on_disk())
                self._loaded[-1] = file.digest
        if self.plugin is not None:
            installed().problem(self.plugin)
        return installed()

    @property
    def paths(self) -> list[str]:
        """Of the files that the options name."""
        values = (each for value in self.options.values() for each in (value if isinstance(value, list) else [value]))
        return [each.path for each in values if isinstance(each, File)]

    def file(self, path: AnyPath | File) -> File:
        return path if isinstance(path, File) else File.load(path, self.encoding)

    def instance(self, path: AnyPath | File) -> Instance:
        limits: dict[str, Any] = {"rounding": self.rounding, "capacity": self.capacity, "vehicles": self.vehicles}
        return self.registry().read(self.file(path), self.plugin, **limits, **self.options)

    def case(self, path: AnyPath | File, *, quiet: bool = False) -> Case:
        """The instance in a file, with its problem. What the reader decided is shown as notices."""
        instance = self.instance(file := self.file(path))
        for notice in () if quiet else instance.notices:
            logging.getLogger("dpframe").info("%s", notice)
        try:
            return self.registry().case(instance, self.plugin)
        except InputError as error:
            raise InputError(error.cause, error.file or file.name, error.line) from None

    def solution(self, case: Case, path: AnyPath | File) -> Result:
        """The routes in a file, checked. An ``InputError`` says why they are not valid."""
        return case.verified(self.file(path).text)

    def as_stated(self) -> Loader:
        """Without what overrides the file."""
        general = self.registry().named("option")
        options = {name: value for name, value in self.options.items() if name not in general}
        return attrs.evolve(self, rounding="auto", capacity=None, vehicles=None, options=options)

    def key(self) -> dict[str, Any]:
        """What a stored result depends on. Folders of every release hold a digest of this, so its form is fixed: a
        dict is a sorted list of pairs, files are listed as tables, and what is not given is left out."""
        key = {name: getattr(self, name) for name in ("plugin", "rounding", "capacity", "vehicles", "load")}
        if self.encoding:
            key["encoding"] = self.encoding
        for name, value in self.options.items():
            if isinstance(value, File):
                key.setdefault("tables", []).append((name, value))
            else:
                key[name] = sorted(value.items()) if isinstance(value, Mapping) else value
        return key
