"""The routes that have been found, and the share of each in the relaxation's solution."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dpframe.model.data.instance import Array


class Columns(NamedTuple):
    stops: Array
    starts: Array
    """Route r is stops[starts[r]:starts[r + 1]]."""
    shares: Array
    idle: Array
    """For how many rounds each has had no share."""

    @classmethod
    def of(cls, stops: Array, lengths: Array) -> Columns:
        return cls(stops.astype(np.int32), _starts(lengths), np.zeros(len(lengths)), np.zeros(len(lengths), np.int64))

    @property
    def lengths(self) -> Array:
        return np.asarray(self.starts[1:] - self.starts[:-1])

    def only(self, kept: Array) -> Columns:
        lengths = self.lengths
        return Columns(self.stops[kept.repeat(lengths)], _starts(lengths[kept]), self.shares[kept], self.idle[kept])

    def plus(self, more: Columns) -> Columns:
        more = more._replace(starts=more.starts[1:] + self.starts[-1])
        return Columns(*map(np.concatenate, zip(self, more, strict=True)))

    def flow(self) -> tuple[Array, Array, Array]:
        """The origin, the target and the share of each route's arcs, including those from and to node 0."""
        stops = self.stops.astype(np.int64)
        origins, targets = np.insert(stops, self.starts[:-1], 0), np.insert(stops, self.starts[1:], 0)
        return origins, targets, self.shares.repeat(self.lengths + 1)


def _starts(lengths: Array) -> Array:
    return np.concatenate([[0], lengths]).cumsum(dtype=np.int64)
