"""``dpframe plugins``: list what is installed."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from dpframe.cli import options, output

if TYPE_CHECKING:
    from dpframe.registry import Entry

_COLUMNS = ("kind", "name", "origin", "version")
_OFFERS = ("distributions", "labellers")


def plugins(load: options.Load = None, as_json: options.Json = False) -> None:
    """List the problems, policies and heatmap providers. Any plugin that failed to load is reported."""
    # Failures are listed below, so they are not logged as well.
    with output.notices(quiet=True), output.results():
        registry = options.reader(load=load).registry()
    entries = sorted(registry.entries, key=lambda entry: (entry.kind != "problem", entry.kind != "policy", entry.name))
    if as_json:
        for entry in entries:
            output.json_line({key: getattr(entry, key) for key in _COLUMNS} | _offers(entry), sys.stdout)
        for failure in registry.failures:
            output.json_line({"status": "error", "message": failure}, sys.stdout)
    else:
        _print_table(entries)
    for failure in registry.failures:
        output.error(failure)


def _offers(entry: Entry) -> dict[str, list[str]]:
    return {key: list(getattr(entry.value, key)) for key in _OFFERS} if entry.kind == "problem" else {}


def _print_table(entries: list[Entry]) -> None:
    rows = [[*_COLUMNS, *_OFFERS]]
    for entry in entries:
        offers = [", ".join(_offers(entry).get(key, ())) for key in _OFFERS]
        rows.append([*(str(getattr(entry, key) or "-") for key in _COLUMNS), *offers])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
