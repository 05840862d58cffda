"""The options that turn attached files into instances and solutions."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING, ClassVar

import attrs

import dpframe
from dpframe.batch.attachments import Attachment
from dpframe.batch.case import Case
from dpframe.io import Text
from dpframe.model.instance import Instance

if TYPE_CHECKING:
    from dpframe.registry import Registry


@attrs.frozen(kw_only=True)
class Reader:
    """How files become problems."""

    plugin: str | None = None
    rounding: str = "auto"
    capacity: float | None = None
    vehicles: int | None = None
    columns: tuple[tuple[str, str], ...] = ()
    """(header, meaning) pairs for tables of stops."""
    encoding: str | None = None
    load: tuple[Attachment, ...] = ()
    tables: tuple[tuple[str, Attachment], ...] = ()
    """(role, file) pairs for what stands beside a table of stops."""
    sheet: str | None = None
    depot: str | None = None
    """Unless it is one of the tables."""
    speed: float | None = None
    objectives: tuple[str, ...] = ()

    _loaded: ClassVar[list[str]] = []

    def registry(self) -> Registry:
        """The installed plugins and those of ``load``. A Dask worker outlives a batch, and must forget the last's."""
        from dpframe.registry import installed

        wanted = [file.digest for file in self.load]
        if wanted != self._loaded:
            installed.cache_clear()
            self._loaded.clear()
            for file in self.load:
                self._loaded.append("unfinished")
                installed().load(file.on_disk())
                self._loaded[-1] = file.digest
        if self.plugin is not None:
            installed().problem(self.plugin)
        return installed()

    def text(self, file: Attachment) -> Text:
        """An instance or a solution, in the stated encoding unless the file shows itself to be Unicode."""
        return file.text(self.encoding)

    def read(self, file: Attachment) -> Instance:
        return dpframe.read(
            self.text(file),
            plugin=self.plugin,
            rounding=self.rounding,
            capacity=self.capacity,
            vehicles=self.vehicles,
            columns=dict(self.columns),
            sheet=self.sheet,
            speed=self.speed,
            objectives=self.objectives,
            **{"depot": self.depot} | {role: self.text(table) for role, table in self.tables},  # type: ignore[arg-type]
        )

    def case(self, instance: Instance) -> Case:
        return Case(instance, self.registry().build(instance, self.plugin))


def announce(instance: Instance) -> None:
    for notice in instance.notices:
        logging.getLogger("dpframe").info("%s", notice)
