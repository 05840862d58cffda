"""What a message calls a node."""

from dpframe.model.data.instance import Instance


def captions(instance: Instance) -> list[str]:
    return list(map(str, instance.labels))
