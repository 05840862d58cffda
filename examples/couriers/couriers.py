"""A format of instances, a format of plans, a command, and a column of its own, all without a change to dpframe.

dpframe solve parcels.drops --load couriers.py --block 100 -o round.manifest
dpframe solve parcels.csv --load couriers.py --vehicles 3
dpframe count parcels.csv --load couriers.py
"""

import attrs
import torch

import dpframe
from dpframe.commands import Files, Loader
from dpframe.io import Option, Reader, Writer
from dpframe_vrp import Vrp


def read_drops(source, block=1.0):
    """The word DROPS, then a line with the avenue and the street of each address. The first is the office."""
    text = source.text
    (_, title), *lines = text.lines()
    if title != "DROPS":
        return None
    text.node_count((1, str(len(lines))))
    points = text.table(lines, ["avenue", "street"])
    blocks = abs(points[:, None] - points).sum(axis=2)
    return dpframe.Instance(blocks * block, coordinates=points, unit="m")


def write_manifest(solution, greeting="Good morning"):
    names = solution.instance.names or solution.instance.ids
    rounds = (" > ".join(str(names[node]) for node in route) for route in solution.result.routes)
    return "\n".join(["MANIFEST", greeting, *rounds, ""])


def count(files: Files, loader: Loader):
    """Count the addresses in each file."""
    for file in files:
        print(f"{file}: {loader.instance(file).size - 1} addresses")


@attrs.frozen
class ExpressFirst(dpframe.RouteRule):
    express: torch.Tensor

    def drive(self, state, leg):
        return dpframe.Step(feasible=leg.begins | ~self.express[leg.to])

    def check(self, routes):
        for route in routes:
            for stop in route.stops[1:]:
                if self.express[stop]:
                    raise dpframe.InvalidSolution("the express parcel for {} is not the first of its round", stop)


@attrs.frozen(eq=False, repr=False)
class Couriers(Vrp):
    """An express parcel is the first of its round. A table's column Express says which those are."""

    express: torch.Tensor = attrs.field(
        default=None, kw_only=True, converter=attrs.converters.optional(dpframe.as_table)
    )
    sections = (dpframe.Section("express", per="node", holds=bool),)

    def rules(self):
        return super().rules() if self.express is None else [*super().rules(), ExpressFirst(self.express)]


@dpframe.hookimpl
def dpframe_readers():
    return [Reader("drops", read_drops, "a list of drops", options=[Option("block", "A block, in metres.", float)])]


@dpframe.hookimpl
def dpframe_writers():
    def is_manifest(file):
        return file.data.startswith(b"MANIFEST")

    greeting = Option("greeting", "The first line of a manifest.")
    return [Writer("manifest", write_manifest, ".manifest", options=[greeting], recognise=is_manifest)]


@dpframe.hookimpl
def dpframe_commands():
    return {"count": count}


@dpframe.hookimpl
def dpframe_problems():
    return [Couriers]
