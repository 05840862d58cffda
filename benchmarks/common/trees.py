"""The source of another commit, to run beside this tree's."""

from __future__ import annotations

import contextlib
import io
import os
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from common.options import ROOT


@contextlib.contextmanager
def of_commit(commit: str) -> Iterator[Path]:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        yield Path(folder)


def environment(tree: Path) -> dict[str, str]:
    """In which Python imports dpframe from ``tree``."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [tree / "src", *(tree / "plugins").iterdir()]))}
