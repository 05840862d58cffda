"""Hypothesis strategies for small instances and for reachable states."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import attrs
import numpy as np
from hypothesis import strategies as st

from dpframe.errors import Error, InputError, PluginError, blaming
from dpframe.model.data.instance import Array, Instance
from dpframe.model.moves import Moves
from dpframe.model.problem import Problem, Sequencing
from dpframe.model.state import State
from dpframe.model.verification import moves_of
from dpframe.testing.candidates import orders
from dpframe.testing.oracle import MOST_STOPS, whole_space
from dpframe.testing.planting import FAR, Draws, planted

NODES, MOST_NODES = {False: 6, True: 5}, {False: 9, True: 7}
"""By ``via_depot``, for the paper's moves. The first make 120 tours, or 192 sequences of routes."""
ORDERS = 1000
"""Other problems get as many stops as can be served in this many ways, and at least three, which dominance needs."""
PLANTED_STOPS = 6
"""For dominance, which needs room for routes both before and after the rivals meet."""
LARGEST = 16
"""The most nodes, places included, that are considered."""

Instances = st.SearchStrategy[Instance]
Strategy = st.SearchStrategy[Instance | Problem]


class Source(NamedTuple):
    strategy: Strategy
    share: float = 1.0
    """Of the examples."""
    tightened: float = 0.0
    """The share of its instances whose limits are lowered until they bind. For a limit that nothing draws,
    it is ``trial.MOSTLY``."""
    deep: bool = False
    """Whether its instances have more stops than most checks need."""


def instances(problem: type[Problem], *, max_nodes: int | None = None) -> Instances:
    """Instances with the constraints that ``problem`` honours, and those of its own ``generate``."""
    usable = [source.strategy for source in _drawn(problem, max_nodes) if not source.deep]
    return cast(Instances, st.one_of(usable))


def sources(problem: type[Problem]) -> list[Source]:
    """What the problem's ``testing_strategy`` gives, or else what can be drawn for any problem."""
    with blaming(culprit := f"plugin {problem.name}, testing_strategy"):
        own = problem.testing_strategy()
    if own is None:
        return _drawn(problem, None)
    if not isinstance(own, st.SearchStrategy):
        raise PluginError(f"{culprit}: expected a hypothesis strategy or None, got {own!r:.80}")
    return [Source(own, tightened=0.25), Source(own, 0.5, deep=True)]


def _drawn(problem: type[Problem], max_nodes: int | None) -> list[Source]:
    """Those that shrink well come first."""
    generate = functools.partial(_generate, problem)
    own = _Sizes(problem, generate, 3, max_nodes) if problem.distributions else None
    # A generator that draws the problem's own data knows more about it than its sections say.
    plant = functools.partial(planted, problem=problem, sections=own is None or not own.extras)
    sizes = _Sizes(problem, lambda size: plant(Draws(None, size, least=size)), 2, max_nodes)
    # Planted limits are tight from the start, but for those in the problem's own data.
    tightened = 0.5 if sizes.extras else 0.0
    small = Source(_planted(plant, sizes, sizes.most), tightened=tightened)
    deep = Source(_planted(plant, sizes, sizes.deepest(PLANTED_STOPS)), 0.5, tightened, deep=True)
    if own is None:
        return [small, deep]
    # Small sizes test little, so the largest is drawn as often as all the others.
    size = st.integers(own.least, 2 * own.most - own.least).map(functools.partial(min, own.most))
    larger = st.sampled_from(range(own.most, own.deepest(MOST_STOPS) + 1))
    seeds = st.binary(min_size=3, max_size=3).map(int.from_bytes)
    generated, larger_ones = (
        st.builds(generate, each, st.sampled_from(problem.distributions), seeds) for each in (size, larger)
    )
    if not own.extras:
        return [small, Source(generated, 0.1, tightened=0.5), deep]
    # Only the plugin can draw data of its own, so its instances do the work that planted ones cannot.
    mine = [Source(generated, tightened=0.75), Source(larger_ones, tightened=0.75, deep=True)]
    if issubclass(problem, Sequencing):
        return mine
    # With the usual moves, a plugin may count on the geometry of its own instances.
    if not all(moves.usual and not moves.optional for moves in own.moves.values()):
        mine = [
            source._replace(strategy=strategy, share=0.5)
            for source in mine
            for strategy in (_perturbed(cast(Instances, source.strategy)), source.strategy)
        ]
    return [small, *mine, deep] if sizes.moves else [small._replace(share=0.1), *mine]


def _generate(problem: type[Problem], size: int, distribution: str = "", seed: int = 0) -> Instance:
    with blaming(f"plugin {problem.name}, generate with {size} nodes"):
        return problem.generate(np.random.default_rng(seed), size, distribution or problem.distributions[0])


class _Sizes:
    """How many nodes to draw. That depends on the places and the kinds of move, which only a built problem tells."""

    def __init__(
        self, problem: type[Problem], example: Callable[[int], Instance], least: int, max_nodes: int | None
    ) -> None:
        self.moves: dict[int, Moves] = {}
        self.extras: set[str] = set()
        self.most, limit = NODES[bool(problem.via_depot)], MOST_NODES[bool(problem.via_depot)]
        for size in range(least, LARGEST + 1):
            # A crash is left to the trial, which reports it with its instance.
            with contextlib.suppress(Error), blaming(problem.name):
                instance = example(size)
                self.extras |= instance.extras.keys()
                moves = moves_of(problem.from_instance(instance))
                if len(moves.stops) > MOST_STOPS:
                    break
                self.moves[size] = moves
        self.least = least
        if any(issubclass(problem, Sequencing) or not moves.usual for moves in self.moves.values()):
            self.least, limit = min(self.moves), max(3, *self.moves)
            stops = {size: len(moves.stops) for size, moves in self.moves.items()}
            quick = (size for size, count in stops.items() if count <= 3 or orders(self.moves[size], count) <= ORDERS)
            self.most = max(quick, default=self.least)
        if max_nodes is not None:
            if not max(3, self.least) <= max_nodes <= limit:
                raise InputError(
                    f"expected from {max(3, self.least)} to {limit} nodes for {problem.name}, got {max_nodes}"
                )
            self.most = max_nodes

    def deepest(self, stops: int) -> int:
        """The most nodes with up to that many stops, and no fewer than usual."""
        return max([self.most, *(size for size, moves in self.moves.items() if len(moves.stops) <= stops)])


@st.composite
def _planted(draw: st.DrawFn, plant: Callable[..., Instance], sizes: _Sizes, nodes: int) -> Instance:
    draws = Draws(draw, nodes, least=sizes.least)
    moves = sizes.moves.get(draws.size)
    return plant(draws, is_stop=moves.is_stop if moves and moves.size == draws.size else None)


@st.composite
def _perturbed(draw: st.DrawFn, source: Instances) -> Instance:
    """Generators mostly draw points in a plane. This gives each arc the length of another, or none."""
    instance = draw(source)
    draws = Draws(draw, instance.size, least=instance.size)

    def shuffled(matrix: Array) -> Array:
        lengths = np.sort(matrix[np.isfinite(matrix)])
        drawn = lengths[draws.by_arc(FAR) * (len(lengths) - 1) // FAR] * ~np.eye(instance.size, dtype=bool)
        return np.where(np.isfinite(matrix), drawn, matrix)

    names = ["distance", *instance.constraints & {"travel_time"}]
    matrices: dict[str, Any] = {name: shuffled(getattr(instance, name)) for name in names}
    return attrs.evolve(instance, coordinates=None, rounding="explicit", **matrices)


def states(problem: Problem) -> st.SearchStrategy[State]:
    """The states that the hooks can reach on a small problem, each as one row."""
    space = whole_space(problem)
    places = [(depth, row) for depth, layer in enumerate(space.layers) for row in range(len(layer))]
    return st.sampled_from(places).map(lambda place: space.state(place[0], np.array(place[1:])))
