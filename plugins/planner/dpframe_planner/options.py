"""The options that several formats share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from dpframe import InputError
from dpframe.io import Option

if TYPE_CHECKING:
    from dpframe import Instance


def checked_speed(speed: float) -> float:
    from dpframe.io import LARGEST

    if not 1 / LARGEST < speed < LARGEST:
        raise InputError(f"expected a speed above 0, got {speed}")
    return speed


def _with_objectives(instance: Instance, objectives: Sequence[str]) -> Instance:
    """As a section, so that a problem which lacks it refuses the instance."""
    from dpframe_vrp import Vrp

    (section,) = (each for each in Vrp.sections if each.name == "objectives")
    sections = tuple(dict.fromkeys([*instance.sections, section]))
    return instance.evolve(extras={**instance.extras, "objectives": tuple(objectives)}, sections=sections)


SPEED = Option("speed", "In km/h, or mph for miles, where there are no travel times.", float, metavar="V")
OBJECTIVES = Option(
    "objectives",
    "What counts before the cost; may be repeated.",
    flag="--objective",
    choices=("fewest-vehicles", "balanced"),
    repeated=True,
    parse=lambda names: sorted(set(names)),
    apply=_with_objectives,
)
