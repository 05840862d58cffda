"""What tells the nodes and the vehicles of a table apart, in a way that outlasts the order of its rows."""

import collections
import decimal
import functools
import hashlib
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from dpframe import Instance
from dpframe.io import Label

_NUMBER = re.compile(r"\+?\d{1,40}([.,]\d{1,40})?", re.ASCII)
_FRAGILE = re.compile(r"\d{12,}|\d+e\d+|(\d{1,4}|[a-z]{3,4})([-/. ]+(\d{1,4}|[a-z]{3,4})){1,2}")


def place(label: Label) -> str:
    """A key says where the stop lies, then ``#`` and a digest of its data, and another of its remarks if it has any."""
    return label.key.partition("#")[0].strip()


def digest(label: Label) -> str:
    """Of its data."""
    return label.key.partition("#")[2].partition("#")[0]


def plain_name(label: Label) -> str:
    """Empty where the id only stands in for a name."""
    return "" if label.name == label.id else plain(label.name)


@functools.lru_cache(2**16)
def plain(cell: str) -> str:
    """What is left of an id or a name when a spreadsheet or an editor has saved it again: 007 may become 7."""
    text = unicodedata.normalize("NFC", " ".join(cell.split())).casefold()
    return f"{decimal.Decimal(text.replace(',', '.')).normalize():f}" if _NUMBER.fullmatch(text) else text


def is_fragile(id_: str) -> bool:
    """Whether a spreadsheet may round it, or take it for a date."""
    month_or_number = not re.match(r"(?i)(?!jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]", id_)
    return month_or_number and bool(_FRAGILE.fullmatch(id_.casefold()))


def ids_are_numbers(instance: Instance) -> bool:
    """Whether ``Instance.ids`` spell the orders' own ids, if there are any, and are no positions that happen to."""
    if not instance.order_ids:
        return True
    return not instance.numbered_by_row and all(label.id in ("", str(label.number)) for label in instance.labels)


def shown_ids(instance: Instance) -> Sequence[int | str]:
    """The column ``id`` of a plan. It holds numbers unless that would change the spelling of one."""
    if not instance.order_ids or ids_are_numbers(instance):
        return list(map(int, instance.ids or range(instance.size)))
    if all(re.fullmatch(r"(0|[1-9][0-9]{0,10})?", id_) for id_ in instance.order_ids):
        return [int(id_) if id_ else "" for id_ in instance.order_ids]
    return instance.order_ids


def saved_labels(instance: Instance) -> list[Label]:
    """The nodes as a plan saves them: with a key for those that need one."""
    labels = instance.labels
    if not instance.is_labelled:
        return labels
    ids = collections.Counter(plain(label.id) for label in labels)
    names = collections.Counter(plain_name(label) for label in labels)

    def is_clear(label: Label) -> bool:
        named = bool(plain_name(label)) and names[plain_name(label)] == 1
        if not label.id:
            return named or not instance.numbered_by_row
        respelled = _NUMBER.fullmatch(label.id) and plain(label.id) != label.id
        return ids[plain(label.id)] == 1 and not respelled and (named or not is_fragile(label.id))

    if all(clear := list(map(is_clear, labels))):
        return labels
    return [label if ok else keyed for label, ok, keyed in zip(labels, clear, keyed_labels(instance), strict=True)]


def keyed_labels(instance: Instance) -> list[Label]:
    """Each node, with its key."""
    labels = instance.labels
    tables: list[Any] = [instance.demand, instance.windows, instance.service, instance.node_traits]
    own = {each.name for each in instance.sections if each.per == "node" and each.holds != "node"}
    tables += [instance.extras[name] for name in sorted(own & instance.extras.keys())]
    columns = [table.tolist() if isinstance(table, np.ndarray) else table for table in tables if table is not None]
    data = [[column[node] for column in columns] for node in range(instance.size)]
    remarks = zip(*(cells for _, cells in sorted(instance.remarks.items())), strict=True)
    endings = list(map(_digest, remarks)) or [""] * instance.size
    keys = (f"{_place(instance, node)} {_digest(data[node])}{endings[node]}" for node in range(instance.size))
    return [label._replace(key=key.strip()) for label, key in zip(labels, keys, strict=True)]


def keyed_vehicles(instance: Instance) -> dict[int, Label]:
    """Each named vehicle by its id, with its key."""
    names, traits = instance.vehicle_names, instance.vehicle_traits
    keys = {id_: _digest(traits.get(id_)) if instance.fleet_numbered_by_row else f"#{id_}" for id_ in names}
    return {id_: Label(id_, name=name, key=keys[id_]) for id_, name in names.items()}


def is_anonymous(instance: Instance) -> bool:
    """Whether the vehicles have neither names nor numbers of their own."""
    return instance.fleet_numbered_by_row and all(name == str(id_) for id_, name in instance.vehicle_names.items())


def saved_vehicles(instance: Instance) -> dict[int, Label]:
    """The vehicles as a plan saves them: with a key for those that need one."""
    counts, anonymous = collections.Counter(map(plain, instance.vehicle_names.values())), is_anonymous(instance)
    return {
        id_: label if anonymous or counts[plain(label.name)] > 1 else label._replace(key="")
        for id_, label in keyed_vehicles(instance).items()
    }


def _place(instance: Instance, node: int) -> str:
    if instance.coordinates is None:
        return ""
    point = instance.coordinates[node].tolist()
    return "at " + " ".join(f"{value:.10g}" for value in (point[::-1] if instance.on_globe else point))


def _digest(data: object) -> str:
    # Whole numbers are floats as soon as another row has a fraction.
    return "#" + hashlib.sha256(re.sub(r"\.0\b", "", repr(data)).encode(errors="replace")).hexdigest()[:8]
