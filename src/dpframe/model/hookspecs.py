"""The pluggy hooks through which a plugin registers what it offers."""

# mypy: disable-error-code="empty-body"
from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from dpframe.model.problem import Problem
    from dpframe.model.scoring import Policy, Provider

hookspec = pluggy.HookspecMarker("dpframe")
hookimpl = pluggy.HookimplMarker("dpframe")


@hookspec
def dpframe_problems() -> Iterable[type[Problem]]:
    """Problem classes. Each is registered under its ``name``."""


@hookspec
def dpframe_policies() -> Mapping[str, Policy]:
    """Scoring policies by name."""


@hookspec
def dpframe_heatmaps() -> Mapping[str, Provider]:
    """Heatmap providers by name."""


@hookspec
def dpframe_readers() -> Iterable[Any]:
    """A ``dpframe.io.Reader`` for each format of instances, and any ``Option`` that applies to every format."""


@hookspec
def dpframe_writers() -> Iterable[Any]:
    """A ``dpframe.io.Writer`` for each format of solutions."""


@hookspec
def dpframe_commands() -> Mapping[str, Callable[..., object]]:
    """Commands by name, as functions whose parameters typer understands."""
