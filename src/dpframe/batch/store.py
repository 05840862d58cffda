"""The output folder of a batch: for each instance NAME.json, which also tells a rerun what is done, and a solution."""

import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path

from dpframe.batch.inputs import Input
from dpframe.batch.job import Outcome
from dpframe.errors import InputError
from dpframe.io.solutions.json_result import FORMAT_VERSION
from dpframe.io.solutions.records import Record, encode
from dpframe.runtime.writing import write_atomically

_SOLUTION_SUFFIXES = (".sol", ".tour")
_BOOKKEEPING = ("format_version", "source", "fingerprint", "solution", "reading")
READING = 2
"""Raise it when a reader is corrected, so that stored results are confirmed before they are reused."""


class Slot:
    """The files of one instance."""

    def __init__(self, folder: Path, name: str, source: str, fingerprint: str) -> None:
        self._folder, self._name, self._source, self._fingerprint = folder, name, source, fingerprint

    def _path(self, suffix: str) -> Path:
        return self._folder / (self._name + suffix)

    @property
    def solutions(self) -> list[Path]:
        return [self._path(suffix) for suffix in _SOLUTION_SUFFIXES]

    def _stored(self) -> Record:
        """The record in this slot; empty if there is none, or if another program wrote the file."""
        try:
            record = json.loads(self._path(".json").read_bytes())
        except (FileNotFoundError, ValueError):
            return {}
        if not isinstance(record, dict) or "source" not in record or "format_version" not in record:
            return {}
        if record["format_version"] != FORMAT_VERSION:
            cause = f"expected format_version {FORMAT_VERSION}, got {record['format_version']!r}; use another folder"
            raise InputError(cause, self._path(".json"))
        return record

    def is_empty(self) -> bool:
        return not any(path.exists() for path in (self._path(".json"), *self.solutions))

    def is_free(self) -> bool:
        """Whether it holds nothing, a result for this input, or the very result wanted of an input that has moved."""
        record = self._stored()
        if self.is_empty() or record.get("source") == self._source:
            return True
        return record.get("fingerprint") == self._fingerprint and not (self._folder / record["source"]).exists()

    def finished(self, confirmed: Callable[[Record], Record | None]) -> Record | None:
        record = self._stored()
        if record.get("fingerprint") != self._fingerprint or record.get("interrupted"):
            return None
        if record.get("solution") and not (self._folder / record["solution"]).is_file():
            return None
        result = {key: value for key, value in record.items() if key not in _BOOKKEEPING}
        # The first release knew no bounds.
        result |= {key: record.get(key) for key in ("bound", "certified_gap")}
        return result if record.get("reading") == READING else confirmed(result)

    def save(self, outcome: Outcome) -> None:
        """In this order, a kill at any point leaves no solution without its record, nor beside another run's."""
        record = outcome.record
        if record["status"] == "error" or "output_error" in record or outcome.spared & set(map(str, self.solutions)):
            return
        if record.get("interrupted") and record["cost"] is None:
            return
        suffix = next((suffix for suffix in _SOLUTION_SUFFIXES if suffix in outcome.files), None)
        if (previous := self._stored().get("solution")) in [path.name for path in self.solutions]:
            (self._folder / previous).unlink(missing_ok=True)
        bookkeeping = {
            "source": self._source,
            "fingerprint": self._fingerprint,
            "solution": suffix and self._path(suffix).name,
            "reading": READING,
        }
        write_atomically(self._path(".json"), encode(record | bookkeeping))
        if suffix:
            write_atomically(self._path(suffix), outcome.files[suffix])


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._taken: set[str] = set()

    def slot(self, item: Input, fingerprint: str) -> Slot:
        """The slot named after the input, unless that belongs to another input or holds files that are not ours."""
        try:
            # Relative, so that inputs and results can move together.
            source = Path(os.path.relpath(item.path, self._folder)).as_posix()
        except ValueError:  # Windows has no relative path between drives.
            source = os.path.abspath(item.path)
        unique = f"{item.stem}-{hashlib.sha256(os.fsencode(source)).hexdigest()[:8]}"
        plain, tagged = (Slot(self._folder, name, source, fingerprint) for name in (item.stem, unique))
        key = item.stem.casefold()  # Some file systems ignore case.
        if key not in self._taken and tagged.is_empty() and plain.is_free():
            self._taken.add(key)
            return plain
        if not tagged.is_free():
            raise InputError(f"the folder's files {unique}.* are not ours to replace", self._folder)
        return tagged
