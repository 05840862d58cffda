"""Versioned safetensors files with a JSON header, written atomically."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
import torch
from torch import Tensor

import dpframe

VERSION = 3
"""The newest. A file is written as the lowest version that can hold it."""

_KEY = "dpframe-gcn"


def write(path: Path, kind: str, tensors: Mapping[str, Tensor], header: Mapping[str, Any]) -> None:
    """A reader sees the old file or the new one, whenever this process is killed."""
    metadata = {_KEY: json.dumps({"kind": kind, "version": 1, **header})}
    content = safetensors.torch.save(
        {name: part.detach().cpu().contiguous() for name, part in tensors.items()}, metadata
    )
    dpframe.write_atomically(path, content)


def read(path: Path, kind: str) -> tuple[dict[str, Tensor], dict[str, Any]]:
    """The tensors, on the CPU, and the header."""
    if not path.is_file():
        raise dpframe.InputError(f"expected a {kind}, but there is no such file", path)
    try:
        with torch.device("cpu"), safetensors.safe_open(path, "pt") as file:
            header = _header(file.metadata() or {}, kind, path)
            # Copies, because a mapped tensor would change under us if the file were overwritten.
            return {name: file.get_tensor(name).clone() for name in file.keys()}, header  # noqa: SIM118 - not a dict
    except safetensors.SafetensorError as error:
        raise dpframe.InputError(f"the {kind} is truncated, or is not a safetensors file", path) from error
    except OSError as error:
        raise dpframe.InputError(f"cannot read the {kind}: {error}", path) from error


def _header(metadata: Mapping[str, str], kind: str, path: Path) -> dict[str, Any]:
    try:
        header = dict(json.loads(metadata[_KEY]))
        found, version = header.pop("kind"), header.pop("version")
    except (KeyError, TypeError, ValueError) as error:
        raise dpframe.InputError(f"expected a {kind} from `dpframe train`, got another program's file", path) from error
    if found != kind:
        raise dpframe.InputError(f"expected a {kind}, got a {found}", path)
    if version not in range(1, VERSION + 1):
        advice = "upgrade dpframe" if isinstance(version, int) and version > VERSION else "train it again"
        raise dpframe.InputError(f"the {kind} has format version {version}, but we read 1 to {VERSION}; {advice}", path)
    return header
