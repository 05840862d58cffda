"""A plugin for ``--load``: the toy problems, in files that hold the word TOY, a problem's name and some JSON."""

import json

import attrs
import numpy as np

import dpframe
import toy_problems


@attrs.frozen(eq=False, repr=False)
class Yard(toy_problems.Fleet):
    file_types = ("YARD",)

    @classmethod
    def read(cls, text, rounding):
        if not text.content.startswith("TOY "):
            return None
        _, kind, rest = text.content.split(None, 2)
        data = json.loads(rest)
        points, names = data.pop("points", None), data.pop("names", None)
        size = len(points or data["durations"])
        if "fleet" in data:
            data["fleet"] = [toy_problems.Vehicle(**vehicle) for vehicle in data["fleet"]]
        fields = {"kind": kind, "ids": tuple(range(10, 10 + size)), "names": names, "extras": data}
        if points is None:
            return dpframe.Instance.without_distances(size, **fields)
        points = np.array(points, float)
        return dpframe.Instance(dpframe.distance_matrix(points, "nint"), coordinates=points, rounding="nint", **fields)


@attrs.frozen(eq=False, repr=False)
class Longest(Yard):
    """For ``verify`` alone: its cost is that of the dearest route."""

    file_types = ()

    def check(self, routes):
        return max(Yard.check(self, [route]) for route in routes)


@attrs.frozen(eq=False, repr=False)
class Walk(toy_problems.Errands):
    file_types = ("WALK",)


@attrs.frozen(eq=False, repr=False)
class Shop(toy_problems.FlowShop):
    file_types = ("SHOP",)


@dpframe.hookimpl
def dpframe_problems():
    return [Yard, Longest, Walk, Shop]
