"""A page of prose whose tables and plots the scripts fill in.

A block lies between ``<!-- name -->`` and ``<!-- /name -->``. One without runs stays as it is, so any part can be
measured again alone. The prose draws conclusions from the figures: read it again after a run.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from common import options
from common.journal import Run
from common.plots import Panel, draw
from common.report import markdown_table

_ORIGIN = re.compile(r"^- (.+)\. Tables: (.+)\.$", re.MULTILINE)


class Page:
    def __init__(self, folder: Path, name: str) -> None:
        self._path = folder / f"{name}.md"
        source = self._path if self._path.exists() else options.RESULTS / self._path.name
        self._text = source.read_text(encoding="utf-8")
        self._tables: list[str] = []

    def _fill(self, block: str, content: str) -> None:
        opening, closing = f"<!-- {block} -->", f"<!-- /{block} -->"
        pattern = re.compile(f"{opening}.*?{closing}", re.DOTALL)
        self._text, count = pattern.subn(lambda _: f"{opening}\n{content}\n{closing}", self._text)
        if not count:
            raise SystemExit(f"{self._path} has no block from {opening} to {closing}")

    def table(self, block: str, columns: Sequence[str], rows: Iterable[Sequence[object]], totals: str = "") -> None:
        """``totals`` is a paragraph of figures to go below the table."""
        if body := list(rows):
            self._fill(block, f"{markdown_table(columns, body)}\n\n{totals}".rstrip() + "\n")
            self._tables.append(block)

    def plot(self, name: str, panels: Sequence[Panel], *, steps: bool = False) -> None:
        draw(self._path.with_name(f"{self._path.stem}-{name}.png"), panels, steps=steps)

    def write(self, runs: Sequence[Run]) -> None:
        """The new tables are credited to the machines that made ``runs``, and the others keep theirs."""
        if not self._tables:
            print("no table has its runs, so the page stays as it is")
            return
        origins = {table: machine for machine, tables in _ORIGIN.findall(self._text) for table in tables.split(", ")}
        origins |= dict.fromkeys(self._tables, ", and ".join(dict.fromkeys(run["machine"] for run in runs)))
        lines = [
            f"- {machine}. Tables: {', '.join(table for table in origins if origins[table] == machine)}."
            for machine in dict.fromkeys(origins.values())
        ]
        self._fill("machine", "\n".join(lines))
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._path.write_text(self._text, encoding="utf-8")
        print(f"wrote {self._path}")
