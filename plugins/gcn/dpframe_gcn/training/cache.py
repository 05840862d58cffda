"""Examples on disk, so that their inputs are computed once: in a run's own file, or in a folder that runs share."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

import attrs
import torch

import dpframe
from dpframe_gcn.network import storage
from dpframe_gcn.settings import Shape
from dpframe_gcn.training.examples import Example

_KIND = "cache of inputs"
_IN_A_FILE = 4096
"""Writing a file takes several times its size in memory."""


def save(path: Path, examples: Mapping[str, Example]) -> None:
    tensors = {
        f"{key}.{field}": torch.from_numpy(array)
        for key, example in examples.items()
        for field, array in attrs.asdict(example, recurse=False).items()
    }
    storage.write(path, _KIND, tensors, {})


def load(path: Path) -> dict[str, Example]:
    """What ``save`` wrote, or nothing if the file is missing or unusable: all of it can be computed again."""
    try:
        tensors, _ = storage.read(path, _KIND)
        keys, fields = {name.partition(".")[0] for name in tensors}, attrs.fields_dict(Example)
        return {key: Example(*(tensors[f"{key}.{field}"].numpy() for field in fields)) for key in keys}
    except (dpframe.InputError, KeyError):
        return {}


class Folder:
    """Each run adds files with what it had to compute, so several may fill a folder at once."""

    def __init__(self, folder: Path, shape: Shape) -> None:
        graph = f"{shape.neighbours}-{float(shape.radial_discount)}-"
        self._folder, self._prefix = folder, f"general-{graph}" if shape.general else graph
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise dpframe.InputError(f"cannot make a folder for the cache: {error.strerror}", folder) from error

    def load(self) -> dict[str, Example]:
        files = sorted(self._folder.glob(f"{self._prefix}*.safetensors"))
        return {key: example for file in files for key, example in load(file).items()}

    def add(self, examples: Mapping[str, Example]) -> None:
        ordered = sorted(examples)
        for start in range(0, len(ordered), _IN_A_FILE):
            keys = ordered[start : start + _IN_A_FILE]
            name = hashlib.sha256("".join(keys).encode()).hexdigest()[:16]
            save(self._folder / f"{self._prefix}{name}.safetensors", {key: examples[key] for key in keys})
