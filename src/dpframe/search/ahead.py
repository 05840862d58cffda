"""Builds each kernel that a search may come to, whether or not a search of the problem at hand would."""

import contextlib
import copy
import functools
import itertools
import math
from collections.abc import Iterable, Iterator

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe.bounds import ranking
from dpframe.bounds.ascent import Ascent
from dpframe.bounds.claims import hook_of, relaxed_of
from dpframe.bounds.network import Network
from dpframe.engines.base import Engine
from dpframe.engines.part import whole_guide
from dpframe.errors import PluginError
from dpframe.guidance import graph
from dpframe.local_search.edge_assembly.driver import CrossKernels, cross_params
from dpframe.local_search.incumbent import NOTHING
from dpframe.local_search.lin_kernighan.driver import FreshTours, TourKernels
from dpframe.local_search.ruin_recreate.tasks import RuinKernels
from dpframe.local_search.sequence.driver import operators_for
from dpframe.local_search.sequence.loop import Schedule
from dpframe.local_search.sequence.tasks import SequenceKernels
from dpframe.model.actions import DIRECT, VIA_DEPOT, action_to
from dpframe.model.data.formula import LARGE
from dpframe.model.dominance import Pareto
from dpframe.model.hooks import Model
from dpframe.model.moves import USUAL_KINDS, Moves
from dpframe.model.problem import Problem
from dpframe.model.relaxed import Relaxed
from dpframe.model.scoring import Score
from dpframe.model.state import Move, State, Step
from dpframe.native.kernels import dry_run
from dpframe.runtime.budget import Budget
from dpframe.search.preparation import Preparation
from dpframe.search.settings import Settings
from dpframe.search.solver import solve

NODES, ROOM, ROUNDS = 30, 7, 20
"""Of the drill: enough nodes that no pass proves it at once, the stops of a route, and enough rounds to change one."""


def compile_hooks(problems: Iterable[Problem], threads: int) -> None:
    """The kernels that call the hooks of these problems."""
    waiting = iter(problems)
    # Each has tables of its own, so only a few are held at a time.
    while some := list(itertools.islice(waiting, threads)):
        ready = []
        for problem in some:
            # Hooks that count in int64 refuse a variant with fractions, and so never get such data.
            with contextlib.suppress(PluginError):
                if (prepared := Preparation(problem, Settings(threads=1), lambda _: None)).compiled:
                    # The neighbours and the policy need kernels that really run.
                    ready.append((prepared, prepared.near, _engines(prepared)))
        with dry_run(threads):
            for prepared, _, engines in ready:
                _call_local_search(prepared)
                for engine in engines:
                    _call_pass(prepared, engine)


def _call_local_search(prepared: Preparation) -> None:
    moves, budget, rng = prepared.moves, Budget(), prepared.settings.rng()
    prepared.plain_engine.replay(prepared.plain_engine.dive())
    if moves.beginning or moves.optional:
        prepared.kernels(RuinKernels).compile_ahead()
    if moves.beginning:
        return
    tour = action_to(moves.stops, DIRECT).astype(np.int32)
    prepared.kernels(SequenceKernels).run(tour, operators_for(prepared), Schedule(), budget)
    prepared.kernels(SequenceKernels).survey(tour, operators_for(prepared), Schedule(), 1)
    if moves.usual and prepared.plain_engine.memoryless:
        orders = prepared.kernels(TourKernels).nearest_neighbour_tour(rng)[None]
        prepared.kernels(FreshTours).run(0, 1, budget)
        prepared.kernels(CrossKernels).run(orders, orders, cross_params(orders, 1, 1, 0, 0.0), budget)


def _call_pass(prepared: Preparation, engine: Engine) -> None:
    size, distance = prepared.problem.size, prepared.problem.distance.numpy(force=True)
    heat = np.zeros((size, size), np.float32)
    guide = whole_guide(graph.complete(size).adjacent, heat, distance, Score(cost=1.0), prepared.moves)
    engine.replay(NOTHING)
    engine.run(prepared.layout, guide, 1, Budget())


def _engines(prepared: Preparation) -> list[Engine]:
    """The compiled ones that may run a pass."""
    if prepared.problem.size > LARGE:
        return []
    proving = [prepared.engine_for(Model(prepared.problem, score), "its bound") for score in _proving_scores(prepared)]
    return [engine for engine in (prepared.plain_engine, prepared.engine, *proving) if engine.name == "compiled"]


def _proving_scores(prepared: Preparation) -> Iterator[Score]:
    """As ``Proofs`` puts them together. Their code follows from no value of a certificate."""
    if prepared.problem.simplification:
        return
    model, moves = prepared.plain_model, prepared.moves
    hook, relaxed = hook_of(model), relaxed_of(model, recorded=True)
    own = [Score(cost=1.0, estimate=hook)] if hook else []
    scores = [ranking.highest(own)] if own else []
    if relaxed is not None:
        ascent = _ascent(tour=False)
        assert ascent.paths and ascent.paths.certificate
        network = copy.copy(ascent.network)
        network.nodes = np.zeros_like(network.nodes)  # The problem may have fewer.
        scores.append(ranking.highest([ranking.by_certificate(model, network, ascent.paths.certificate), *own]))
    yield from scores
    # Trees rank the passes where one route may have to serve all.
    if relaxed is not None and (not moves.beginning or moves.needs_counting or relaxed.routes < math.inf):
        yield from (ranking.as_veto(score, 0.0) for score in scores)


@functools.cache
def compile_others() -> None:
    """The kernels that are the same for all problems. The tensor engine comes to them without compiling any hook."""
    _ascent(tour=True)
    solve(_Drill(_distances()), rounds=ROUNDS, engine="tensor", heatmap="distance", threads=1)


def _distances() -> Tensor:
    return torch.from_numpy(np.random.default_rng(0).uniform(1, 2, (NODES, NODES)))


@attrs.frozen(eq=False, repr=False)
class _Drill(Problem):
    """Routes of at most so many stops."""

    via_depot = True

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"stops": torch.int64}

    def initial_solution(self) -> dict[str, float]:
        return {"stops": 0}

    def feasible_actions(self, state: State, move: Move) -> Step:
        direct, via = self.distance[state.node, move.to], self.distance[state.node, 0] + self.distance[0, move.to]
        stops = torch.where(move.via_depot, 0, state.stops) + (move.to != 0)
        return Step(cost=torch.where(move.via_depot, via, direct), feasible=stops <= ROOM, stops=stops)

    def dominance_rule(self) -> Pareto:
        return Pareto(lower=["cost", "stops"])


@functools.cache
def _ascent(*, tour: bool) -> Ascent:
    """One that has come to its end: of a tour with windows, or of routes with a load."""
    costs, stops = _distances().numpy(), np.arange(1, NODES)
    if tour:
        relaxed = Relaxed(costs, travel=costs, windows=np.tile([0, 2 * NODES], (NODES, 1)))
    else:
        relaxed = Relaxed(costs, demand=np.ones(NODES), capacity=ROOM)
    ascent = Ascent(Network(relaxed, Moves(NODES, USUAL_KINDS[: 2 - tour]), 4.0 * NODES))
    actions = action_to(stops, 0 if tour else VIA_DEPOT)
    while not ascent.done:
        ascent.step(4.0 * NODES, actions, Budget().flag)
    if ascent.trees:
        ascent.trees.tree_term(ascent.trees.arcs_within(4.0 * NODES))
    return ascent
