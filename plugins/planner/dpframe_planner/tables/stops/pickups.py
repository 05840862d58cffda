"""What a column of types says of each stop: whether its load is delivered or collected."""

from __future__ import annotations

from collections.abc import Sequence

from dpframe_planner.tables.cells.column import Column, flag, is_blank
from dpframe_planner.tables.headers.lexicon import EQUIPMENT
from dpframe_planner.tables.headers.phrases import phrase
from dpframe_planner.tables.headers.words import AROUND_DEPOTS, key

_INITIALS = (("d", "p"), ("d", "c"), ("l", "a"), ("l", "b"), ("e", "r"), ("del", "col"))
"""Of a delivery and a pickup, in several languages."""
_PLAIN = "delivery customer stop place order depot from service venue"
_UNSUPPORTED = f"until break not inactive need {EQUIPMENT}"


def _collects(cell: str) -> bool | None:
    said = phrase(cell)
    if said.has("pickup") and said.is_only("pickup stop place order service"):
        return True
    rest = {word for word in said.without(_PLAIN) if not word.isdigit()} - AROUND_DEPOTS
    return False if is_blank(cell) or (said.has(_PLAIN) and not rest) else None


def _verdicts(column: Column, laden: Sequence[bool] = ()) -> dict[str, bool | None]:
    """For each different cell, whether it marks a pickup, or None if that is not known."""
    said = column.says
    if said.has("pickup") and not said.has("delivery") and column.holds_flags and column.meaning == "type":
        return {cell: flag(cell) for _, cell in column.cells}
    verdicts = {cell: _collects(cell) for cell in {cell for _, cell in column.cells}}
    if said.has("delivery") and not said.has("pickup") and not column.mapped:
        # As a way of delivery, a pickup is one that the customer makes.
        return {cell: None if verdict else verdict for cell, verdict in verdicts.items()}
    if any(phrase(cell).is_only("service delivery") for cell in verdicts):
        # Beside "unloading", and not on its own, where it may be a German shop.
        verdicts |= {cell: True for cell in verdicts if phrase(cell).is_only("loading")}
    codes = {key(cell) for cell, verdict in verdicts.items() if verdict is None}
    meanings = next((dict(zip(pair, (False, True), strict=True)) for pair in _INITIALS if codes <= {*pair}), {})
    if codes <= {"c", "d"} and not said.has("pickup"):
        # C is a collection beside deliveries, but a customer beside one depot.
        marked = [row for row, (_, cell) in enumerate(column.cells) if key(cell) == "d"]
        if len(marked) < 2 and not any(laden[row] for row in marked if laden):
            meanings = {"c": False, "d": False}
    elif codes in ({"a"}, {"b"}, {"r"}, {"l"}, {"e"}):
        meanings = {}
    return {cell: meanings.get(key(cell)) if verdict is None else verdict for cell, verdict in verdicts.items()}


def are_kinds(column: Column) -> bool:
    return len(column.values) < 50 and None not in _verdicts(column).values()


def marks_pickups(column: Column) -> bool:
    return len(column.values) < 50 and any(_verdicts(column).values())


def pickups_in(column: Column, laden: Sequence[bool]) -> list[bool]:
    """For each row. Where none is ``laden``, a type that is not known does no harm, unless it asks for more."""
    verdicts, loaded = _verdicts(column, laden), any(laden)
    unknown = {
        cell
        for cell, verdict in verdicts.items()
        if verdict is None and (loaded or phrase(cell).has(_UNSUPPORTED) or key(cell) == "optional")
    }
    if cells := column.first_of_each(unknown):
        choices = " or ".join(column.respelling(cells[0][1], word) for word in ("delivery", "pickup"))
        expected = "expected a depot, a delivery or a pickup as the type of a stop"
        raise column.refusal(expected, cells, f"give {choices}, or {column.option('ignore')} if all are deliveries")
    return [bool(verdicts[cell]) for _, cell in column.cells]
