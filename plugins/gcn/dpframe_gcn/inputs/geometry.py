"""Network inputs made from distances alone, so that moving, rotating or scaling an instance leaves them alone.

Lengths are measured against near-neighbour distances and pass through bounded or logarithmic functions, which keeps
clustered and large instances in the range seen in training.
"""

import numpy as np

import dpframe
from dpframe_gcn.inputs.neighbours import Array, depots, row_blocks

_NEAR = 5  # neighbours that set a node's own scale
_WITNESSES = 10  # neighbours that each arc is compared with
_FAR = 1000.0  # the longest length, in near-neighbour distances; forbidden arcs have it
_TINY = 0.01  # keeps ratios finite between duplicate points


def describe(problem: dpframe.Problem, neighbours: Array, reverse: Array) -> tuple[Array, Array]:
    """(n, f) inputs for nodes and (n, k, e) for arcs."""
    geometry = _Geometry(problem.distance.numpy(force=True), neighbours)
    parts = [geometry.lengths(), geometry.triangles(), geometry.position(), _ranks(reverse)]
    if problem.via_depot:
        parts.append(geometry.depot(np.array(depots(problem))))
    nodes = [column for part in parts for column in part[0]]
    edges = [np.broadcast_to(column, neighbours.shape) for part in parts for column in part[1]]
    return np.stack(nodes, -1, dtype=np.float32), np.stack(edges, -1, dtype=np.float32)


Columns = tuple[list[Array], list[Array]]
"""Inputs of shape (n,) for nodes, and inputs that broadcast to (n, k) for arcs."""


class _Geometry:
    def __init__(self, distance: Array, neighbours: Array) -> None:
        self.distance, self.neighbours = distance, neighbours
        self.origin = np.arange(len(distance))[:, None]
        raw = distance[self.origin, neighbours].astype(np.float64)
        # Negative costs are shifted away: every solution leaves each node equally often.
        self.floor = min(float(raw.min()), 0.0)
        self.unit = _typical(np.sort(raw - self.floor, axis=1)[:, :_NEAR])
        self.length = self.between(self.origin, neighbours)
        self.local = np.sort(self.length, axis=1)[:, :_NEAR].mean(1) + _TINY

    def between(self, origin: Array | int, target: Array | int) -> Array:
        return self._scaled(self.distance[origin, target])

    def _scaled(self, distance: Array) -> Array:
        scaled: Array = ((distance - self.floor) / self.unit).clip(0, _FAR)
        return scaled

    def lengths(self) -> Columns:
        """Each arc against the scale of the instance and of both its ends."""
        length, shortest = self.length, self.length.min(1)
        here, there = self.local[:, None], self.local[self.neighbours]
        back = self.between(self.neighbours, self.origin)
        return [np.log(self.local), 2 * shortest / self.local - 1], [
            2 * np.log1p(length) - 2,
            2 * np.log1p(length / here) - 2,
            2 * np.log1p(length / there) - 2,
            4 * np.exp(-length / here) - 1,
            np.tanh((length - shortest[:, None]) / here),
            np.tanh((length - shortest[self.neighbours]) / there),
            np.log1p(back) - np.log1p(length),
        ]

    def triangles(self) -> Columns:
        """Each arc i -> j against the triangles i, m, j with near nodes m: angles, and whether m is in the way."""
        witness = self.neighbours[:, :_WITNESSES].T[:, :, None]  # (w, n, 1)
        first, second = self.between(self.origin, witness), self.between(witness, self.neighbours)
        direct, other = self.length + _TINY, witness != self.neighbours
        cosine = ((first**2 + self.length**2 - second**2) / (2 * (first + _TINY) * direct)).clip(-1, 1)
        detour = (first + second - self.length).min(0, where=other, initial=_FAR)
        lune = np.maximum(first, second).min(0, where=other, initial=_FAR)
        circle = (first**2 + second**2).min(0, where=other, initial=_FAR**2)
        lean = cosine.mean(0)
        return [4 * lean[:, :_WITNESSES].mean(1) - 1], [
            *(cosine[min(rank, len(cosine) - 1)] for rank in range(3)),
            2 * lean,
            cosine.max(0, where=other & (first < self.length - _TINY), initial=-1),
            2 * np.tanh(2 * detour / self.local[:, None]) - 1,
            np.tanh(3 * (lune / direct - 1)),
            np.tanh(2 * (circle / direct**2 - 1)),
        ]

    def position(self) -> Columns:
        """How far out each node lies, and whether an arc leads outwards."""
        blocks = row_blocks(len(self.distance))
        remoteness = np.concatenate([self._scaled(self.distance[rows]).mean(1) for rows in blocks]) + _TINY
        return [np.tanh(3 * np.log(remoteness / remoteness.mean()))], [self._slope(remoteness)]

    def depot(self, homes: Array) -> Columns:
        """Depots' flags, which the input layer turns into an embedding and edge types, and polar geometry."""
        is_depot = np.isin(self.origin[:, 0], homes)
        outward, home = self.between(homes, self.origin).min(1), self.between(self.origin, homes).min(1)
        here, there = home[:, None], outward[self.neighbours]
        saving = here + there - self.length
        sideways = np.sqrt((self.length**2 - (there - here) ** 2).clip(0) + _TINY)
        return [is_depot, np.log1p(home) - 1.5, 2 * np.tanh(home / (home.mean() + _TINY)) - 1.5], [
            is_depot[:, None],
            is_depot[self.neighbours],
            self._slope(outward),
            np.arcsinh(saving) / 2 - 1,
            2 * (saving / (here + there + _TINY)).clip(-1, 1) - 1,
            2 * np.log1p(sideways) - 1.5,
        ]

    def _slope(self, height: Array) -> Array:
        slope: Array = ((height[self.neighbours] - height[:, None]) / (self.length + _TINY)).clip(-1, 1)
        return slope


def _ranks(reverse: Array) -> Columns:
    """Where j stands among the neighbours of i, and i among those of j."""
    count = reverse.shape[1]
    mutual = reverse != np.arange(reverse.size).reshape(reverse.shape)
    rank, reverse_rank = np.arange(count), np.where(mutual, reverse % count, count)
    return [2 * mutual.mean(1) - 1], [np.log1p(rank) - 2, np.log1p(reverse_rank) - 2, mutual]


def _typical(lengths: Array) -> float:
    """The median over nodes of their mean length in (n, m) ``lengths``, leaving out zeros and forbidden arcs."""
    means = np.where(np.isfinite(lengths), lengths, 0).mean(1)
    return float(np.median(means[means > 0])) if means.any() else 1.0
