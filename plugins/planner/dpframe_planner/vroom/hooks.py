"""The reader of VROOM's requests, and the writer of its responses."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

from dpframe.io import File, Reader, Source, Writer
from dpframe_planner.options import SPEED, checked_speed

if TYPE_CHECKING:
    from dpframe import Instance

INTERNAL_ERROR, INPUT_ERROR = 1, 2


def _read(source: Source, *, speed: float | None = None) -> Instance | None:
    if not source.text.is_json:
        return None
    from dpframe_planner.vroom.reader import read

    return read(source, speed if speed is None else checked_speed(speed))


def _failure(message: str, *, internal: bool) -> str:
    return json.dumps({"code": INTERNAL_ERROR if internal else INPUT_ERROR, "error": message})


def _is_response(file: File) -> bool:
    """Routes or an error, as ``--format`` writes them."""
    match file.text.json():
        case {"code": 0, "summary": {}, "routes": [*_]}:
            return True
        case {"code": 1 | 2 | 3, "error": str(), **others}:
            return not others
    return False


REQUEST = Reader("vroom", _read, "a VROOM request", options=[SPEED], rank=1)
_RESPONSE = "dpframe_planner.vroom.response"
RESPONSE = Writer(
    "vroom", f"{_RESPONSE}:format_response", check=f"{_RESPONSE}:require_vrp", recognise=_is_response, failure=_failure
)
