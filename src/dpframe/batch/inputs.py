"""Finding the instance files among the paths that the user gave."""

import itertools
import logging
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import attrs

from dpframe.batch.loader import Loader
from dpframe.errors import InputError
from dpframe.io.files import STANDARD_INPUT, stem
from dpframe.registry import quick_registry

_SOLUTION_ENDINGS = (".sol", ".tour", ".opt.tour", ".json")
# Plugins bring formats of their own, so a folder's files are instances unless they are known to be something else.
_OTHER_SUFFIXES = {
    *(".sol", ".tour", ".json", ".jsonl", ".npy", ".safetensors", ".png", ".svg", ".pdf"),
    *(".md", ".rst", ".log", ".py", ".pyc", ".toml", ".tmp", ".html", ".geojson"),
}
_OTHER_STEMS = {"readme", "license", "licence"}


@attrs.frozen
class Input:
    path: str
    folder: str | None = None
    """The folder argument under which the file was found."""

    @property
    def stem(self) -> str:
        return "stdin" if self.path == STANDARD_INPUT else stem(self.path)

    def solution_in(self, folder: Path, loader: Loader) -> Path:
        """The file in ``folder`` that is named like this one, looking first in the same subfolder."""
        nested = folder / Path(self.path).parent.relative_to(self.folder) if self.folder else folder
        # Loading every plugin takes a second, so that is the last resort.
        for registry in (quick_registry, loader.registry):
            endings = [*_SOLUTION_ENDINGS, *(ending for ending, writer in registry().endings.items() if writer.read)]
            for place, ending in itertools.product((nested, folder), endings):
                candidate = place / (self.stem + ending)
                if candidate.is_file() and candidate.resolve() != Path(self.path).resolve():
                    return candidate
        raise InputError(f"{folder} holds no {self.stem} with one of the endings {', '.join(endings)}")


def find_inputs(paths: Sequence[str]) -> list[Input]:
    """Each file once, in the order given, with a folder replaced by the instances anywhere below it."""
    inputs: dict[str, Input] = {}
    for path in paths:
        is_folder = path != STANDARD_INPUT and os.path.isdir(path)
        found = [Input(file, path) for file in _instances_below(path)] if is_folder else [Input(path)]
        if not found:
            raise InputError("the folder holds no instance files", path)
        for item in found:
            inputs.setdefault(os.path.abspath(item.path), item)
    return list(inputs.values())


def _instances_below(top: str) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise InputError(f"cannot be listed ({error.strerror})", error.filename) from error

    files = []
    for folder, subfolders, names in os.walk(top, onerror=refuse):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        files += [os.path.join(folder, name) for name in sorted(names) if _may_be_instance(name)]
    tables = {file for file in files if file.lower().endswith(".csv")}
    names_of_others = {name for file in files if file not in tables for name in (Path(file).name, stem(file))}
    for file in files:
        if file in tables and _lists(file, names_of_others):
            logging.getLogger("dpframe").info("skipping %s, which is a table of the other files", file)
        else:
            yield file


def _may_be_instance(name: str) -> bool:
    plain = Path(name.lower().removesuffix(".gz"))
    return not name.startswith((".", "~$")) and plain.suffix not in _OTHER_SUFFIXES and plain.stem not in _OTHER_STEMS


def _lists(file: str, names: set[str]) -> bool:
    """Whether the first column names other files, as in a table of best known costs. Numbers could be stop ids."""
    try:
        with open(file, encoding="utf-8", errors="replace") as stream:
            rows = stream.read(2**16).splitlines()[1:]
    except OSError:
        return False  # Its turn in the batch reports the reason.
    cells = [re.split("[,;\t]", row)[0].strip('"').rpartition("/")[2] for row in rows]
    return 2 * sum(cell in names and not cell.isdigit() for cell in cells) > len(cells)
