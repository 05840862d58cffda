"""The source of another commit, to run beside this tree's."""

from __future__ import annotations

import configparser
import contextlib
import io
import os
import subprocess
import tarfile
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path

from common.options import ROOT


@contextlib.contextmanager
def of_commit(commit: str) -> Iterator[Path]:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        _declare_plugins(Path(folder))
        yield Path(folder)


def _declare_plugins(tree: Path) -> None:
    """So that the tree finds its own entry points, and not those of the installed version."""
    project = tomllib.loads((tree / "pyproject.toml").read_text("utf-8"))["project"]
    metadata = tree / "src" / f"dpframe-{project['version']}.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Name: dpframe\nVersion: {project['version']}\n", "utf-8")
    points = configparser.ConfigParser()
    points.read_dict(project["entry-points"])
    with open(metadata / "entry_points.txt", "w", encoding="utf-8") as file:
        points.write(file)


def environment(tree: Path) -> dict[str, str]:
    """In which Python imports dpframe from ``tree``."""
    return os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [tree / "src", *(tree / "plugins").iterdir()]))}
