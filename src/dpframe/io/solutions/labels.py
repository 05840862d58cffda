"""What a saved plan and a message call a node or a vehicle."""

from typing import NamedTuple

from dpframe.io.nodes import file_ids
from dpframe.model.data.instance import Instance


class Label(NamedTuple):
    """Any part may be missing."""

    number: int | None = None
    id: str = ""
    name: str = ""
    key: str = ""
    """For one that neither id nor name tells from the others."""

    def __str__(self) -> str:
        if self.id and self.name and self.id not in (self.name, *self.name.split()):
            return f"{self.id} ({self.name})"
        return self.name or self.id or str(self.number)


def is_labelled(instance: Instance) -> bool:
    """Otherwise the file's own numbers say everything."""
    return bool(instance.order_ids) or instance.numbered_by_row


def node_labels(instance: Instance) -> list[Label]:
    """Without keys."""
    blank = [""] * instance.size
    return list(map(Label, map(int, file_ids(instance, first=0)), instance.order_ids or blank, instance.names or blank))


def captions(instance: Instance) -> list[str]:
    """What messages call each node, such as ``SO-1 (Bakery)``."""
    return list(map(str, node_labels(instance)))
