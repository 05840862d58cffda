"""The pluggy hooks through which a plugin registers what it offers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from dpframe.model.problem import Problem
    from dpframe.model.scoring import Policy, Provider

hookspec = pluggy.HookspecMarker("dpframe")
hookimpl = pluggy.HookimplMarker("dpframe")


@hookspec
def dpframe_problems() -> Iterable[type[Problem]]:
    """Problem classes. Each is registered under its ``name``."""
    raise NotImplementedError


@hookspec
def dpframe_policies() -> Mapping[str, Policy]:
    """Scoring policies by name."""
    raise NotImplementedError


@hookspec
def dpframe_heatmaps() -> Mapping[str, Provider]:
    """Heatmap providers by name."""
    raise NotImplementedError
