"""Finished runs, one JSON object a line, so that a script can be stopped at any time and started again."""

from __future__ import annotations

import contextlib
import json
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from common import machine, options

Run = dict[str, Any]


def _identity(key: Run) -> str:
    return json.dumps(key, sort_keys=True)


class Journal:
    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        self._runs: dict[str, Run] = {}
        text = path.read_text() if path.exists() else ""
        # A kill can leave half a line. That run is made again, and must begin on a line of its own.
        self._separator = "\n" if text and not text.endswith("\n") else ""
        for line in text.splitlines():
            with contextlib.suppress(json.JSONDecodeError):
                entry = json.loads(line)
                self._runs[_identity(entry["key"])] = entry["key"] | entry["outcome"]

    def __contains__(self, key: Run) -> bool:
        return _identity(key) in self._runs

    def runs(self, **wanted: Any) -> list[Run]:
        """Each run that has the wanted values, with its key and its outcome in one dictionary."""
        return [run for run in self._runs.values() if all(run.get(name) == wanted[name] for name in wanted)]

    def once(self, key: Run, measure: Callable[..., Run], /, *args: Any, **kwargs: Any) -> None:
        """Record ``measure(*args, **kwargs)``, unless a run with this key has finished before."""
        if key in self:
            return
        outcome = measure(*args, **kwargs) | {"command": options.command(sys.argv), "machine": machine.description()}
        with self._lock:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a") as file:
                file.write(self._separator + json.dumps({"key": key, "outcome": outcome}) + "\n")
            self._runs[_identity(key)], self._separator = key | outcome, ""
            shown = [f"{name} {outcome[name]:.4g}" for name in ("gap", "seconds") if outcome.get(name) is not None]
            print(*key.values(), "|", ", ".join(shown), outcome.get("fault", ""), file=sys.stderr)
