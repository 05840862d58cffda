"""What the readers of solution files share."""

import itertools
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from dpframe.io.tsplib.keywords import words
from dpframe.model.data.instance import Label
from dpframe.model.data.text import Line, Text

KIND_REMARK = "dpframe kind"
"""Begins a comment that goes on with a stop, and the name of the kind of move that leads to it."""
NODE_REMARK, VEHICLE_REMARK = "dpframe node", "dpframe vehicle"
"""Each begins a comment that goes on with a number in the file, and what the table calls that, as a JSON object."""


class Walk(NamedTuple):
    """One route as a file lists it, with or without its ends."""

    nodes: list[int]
    line: int | None = None
    vehicle: float | None = None
    driver: Label | None = None
    """The vehicle, if the file has its name."""


class Choice(NamedTuple):
    """The kind of the move to a stop, by name."""

    stop: int
    name: str
    line: int | None = None


@attrs.frozen
class Listing:
    """What a file lists, before the problem's kinds of move make routes of it."""

    walks: list[Walk]
    cost: float | None = None
    choices: list[Choice] = attrs.field(factory=list)
    labels: Sequence[Label] | None = None
    """If there are any, walks and choices hold places in this list until they are matched with the nodes."""
    complete: bool = False
    """Whether the labels include the stops that are left out, so that any other stop is new to the plan."""
    editable: bool = False
    """Whether people move its stops about as rows, each with a kind that may not fit its new place."""


def node_in(text: Text, id_: float, node_of: Mapping[Any, int], line: int | None = None) -> int:
    if id_ not in node_of:
        raise text.error(f"expected a node of the instance ({min(node_of)} to {max(node_of)}), got {id_:.15g}", line)
    return node_of[id_]


def nodes_in(text: Text, lines: list[Line], node_of: Mapping[int, int]) -> list[int]:
    ids = text.numbers(lines).tolist()
    return [node_in(text, id_, node_of, line) for id_, (line, _) in zip(ids, words(lines), strict=True)]


def round_trips(nodes: list[int], line: int | None = None) -> list[Walk]:
    """Each stretch between visits to the depot is a route, whether or not the file writes the depot at the ends."""
    return [Walk([0, *stretch, 0], line) for away, stretch in itertools.groupby(nodes, bool) if away]


def choices_in(text: Text, comments: Iterable[Line], node_of: Mapping[int, int]) -> list[Choice]:
    choices = []
    for number, comment in comments:
        if match := re.match(rf"{KIND_REMARK}(?: |$)(?:(\d\S*) (.+))?", " ".join(comment.split()), re.IGNORECASE):
            expected = f"expected a stop and the name of a kind of move after {KIND_REMARK!r}"
            text.require([bool(match[1])], [(number, comment)], expected)
            choices.append(Choice(nodes_in(text, [(number, match[1])], node_of)[0], match[2], number))
    return choices


def label_remark(subject: str, number: int, label: Label) -> str:
    parts = {part: " ".join(value.split()) for part in ("id", "name", "key") if (value := getattr(label, part))}
    row = {} if label.number == number else {"number": label.number}
    return f"{subject} {number} {json.dumps(parts | row, ensure_ascii=False)}"


def labels_in(text: Text, comments: Iterable[Line], subject: str) -> dict[int, Label]:
    """What each ``label_remark`` about this subject says, by its number."""
    labels = {}
    for line, comment in comments:
        if match := re.fullmatch(rf"\s*{subject} ([0-9]{{1,18}}) (.*)", comment):
            try:
                label = Label(**{"number": int(match[1])} | json.loads(match[2]))
            except (ValueError, TypeError, RecursionError):
                label = Label()
            if list(map(type, label)) != [int, str, str, str]:
                raise text.error(f"expected an id, a name or a key as a JSON object, got {match[2][:60]!r}", line)
            labels[int(match[1])] = label
    return labels


def stated_cost(text: Text, line: Line) -> float:
    cost = float(text.table([line], ["cost"], unbounded=True)[0, 0])
    return int(cost) if cost.is_integer() else cost
