"""What kernel code says about itself."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import attrs

Function = TypeVar("Function", bound=Callable[..., Any])


def subroutine(function: Function) -> Function:
    """Kernel code that is too long to be repeated at each call, as every other function that a kernel calls is."""
    function.is_subroutine = True  # type: ignore[attr-defined]
    return function


@attrs.frozen
class Blank:
    name: str


def blank(name: str) -> Any:
    """A constant or a function that ``Kernel.given`` fills in."""
    return Blank(name)
