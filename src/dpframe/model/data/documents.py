"""JSON within limits, and the line at which a value stands in it."""

import collections
import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from dpframe.errors import InputError

MOST_CHARACTERS = 128 * 2**20
DEEPEST = 32

_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_GAP = re.compile(r"[\s:,]*")
_STEPS = np.array([(code in b"[{") - (code in b"]}") for code in range(256)], np.int8)


def parse(content: str, name: str) -> Any:
    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            ((key, _),) = collections.Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"an object in the JSON has the key {key[:60]!r} twice", name)
        return found

    if len(content) > MOST_CHARACTERS:
        raise InputError(f"the JSON has {len(content):,} characters, but the limit is {MOST_CHARACTERS:,}", name)
    _require_depth(content, name)
    try:
        return json.loads(content, object_pairs_hook=as_object)
    except json.JSONDecodeError as error:
        raise InputError(f"the JSON is malformed at column {error.colno} ({error.msg})", name, error.lineno) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("the JSON has a number that is too long to read", name) from None


def _require_depth(content: str, name: str) -> None:
    codes, depth = np.frombuffer(_STRING.sub("", content).encode(errors="replace"), np.uint8), 0
    for start in range(0, len(codes), 2**20):
        depths = depth + np.cumsum(_STEPS[codes[start : start + 2**20]], dtype=np.int32)
        if depths.max() > DEEPEST:
            raise InputError(f"the JSON is nested deeper than the limit of {DEEPEST} levels", name)
        depth = depths[-1]


def line_of(content: str, path: Sequence[str | int]) -> int:
    """Of the value at ``path`` in valid JSON, or else of the last on the way that exists."""
    decoder = json.JSONDecoder()

    def next_value(position: int) -> int:
        return _GAP.match(content, position).end()  # type: ignore[union-attr]

    def child(position: int, step: str | int) -> int | None:
        named, index, position = content[position] == "{", 0, next_value(position + 1)
        while content[position] not in "]}":
            key: str | int = index
            if named:
                key, position = decoder.raw_decode(content, position)
                position = next_value(position)
            if key == step:
                return position
            index, position = index + 1, next_value(decoder.raw_decode(content, position)[1])
        return None

    position = next_value(0)
    for step in path:
        if content[position] not in "[{" or (found := child(position, step)) is None:
            break
        position = found
    return content.count("\n", 0, position) + 1
