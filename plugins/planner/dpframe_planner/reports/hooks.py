"""The writers of plans for people."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from dpframe import InputError, import_extra
from dpframe.io import File, Writer
from dpframe_planner.tables.hooks import text_of

if TYPE_CHECKING:
    from dpframe import Instance, Problem
    from dpframe.io import Solution


def _late(module: str, name: str) -> Callable[..., Any]:
    """A function of this package, which is imported when it is called."""
    return lambda *arguments: getattr(importlib.import_module(f"{__package__}.{module}"), name)(*arguments)


def _laid_out(kind: str) -> Callable[[Solution], str | bytes]:
    return lambda solution: _late(f"plan_{kind}", f"format_{kind}")(_late("itinerary", "itinerary")(solution))


def _recogniser(name: str) -> Callable[[File], bool]:
    return lambda file: bool(_late("recognition", name)(text_of(file)))


def _require_globe(instance: Instance, problem: Problem) -> None:
    if not instance.on_globe or instance.coordinates is None:
        raise InputError("a .geojson file needs latitudes and longitudes, which the instance lacks")


def _require_openpyxl(instance: Instance, problem: Problem) -> None:
    import_extra("openpyxl", "xlsx")


WRITERS = [
    Writer("xlsx", _laid_out("xlsx"), ".xlsx", check=_require_openpyxl, recognise=_recogniser("is_workbook")),
    Writer("geojson", _laid_out("geojson"), ".geojson", check=_require_globe, recognise=_recogniser("is_map")),
    Writer("html", _laid_out("html"), ".html", recognise=_recogniser("is_report")),
]
