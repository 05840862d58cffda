"""Figures as text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence


def number(value: float | None, decimals: int = 2, unit: str = "") -> str:
    return "-" if value is None else f"{value:z,.{decimals}f}{unit}"


def percent(value: float | None) -> str:
    return number(value, 3, "%")


def markdown_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [columns, ["---"] * len(columns), *rows])
