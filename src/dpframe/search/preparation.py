"""From a problem and the user's settings to an engine and a guide for the whole instance."""

import functools
from collections.abc import Callable

import attrs
import numpy as np
import torch

from dpframe.engines.base import Engine
from dpframe.engines.correction import corrected
from dpframe.engines.cpu import CompiledEngine
from dpframe.engines.part import Guide, whole_guide, whole_layout
from dpframe.engines.tensor import TensorEngine
from dpframe.errors import InputError, PluginError, blaming, unexpected
from dpframe.guidance import graph
from dpframe.guidance.graph import Graph
from dpframe.guidance.heatmaps import Heatmap, balance
from dpframe.guidance.prices.pricing import Reheat
from dpframe.local_search.context import Context
from dpframe.model.answers import check_properties, checked_score, require_all
from dpframe.model.data.formula import LARGE, MAX_TABLE, require_memory
from dpframe.model.data.instance import Array
from dpframe.model.data.precision import on_host
from dpframe.model.hooks import Model
from dpframe.model.partials import routes_of
from dpframe.model.problem import Problem, on_device
from dpframe.model.scoring import Policy, Score, policy_name
from dpframe.model.verification import reported_cost
from dpframe.registry import installed
from dpframe.runtime import machine
from dpframe.runtime.budget import check_deadline
from dpframe.search.settings import Settings
from dpframe.tracing.operations import Unsupported

MEMORY_SHARE = 0.9


def _resolve(problem: Problem, wanted: Policy | str | None) -> tuple[Policy, str]:
    """A problem's own policy takes the place of a registered one of the same name."""
    with blaming(f"plugin {problem.name}, hook scoring_policy"):
        own = problem.scoring_policy()
    if not (isinstance(own, str) or callable(own)):
        raise PluginError(f"plugin {problem.name}, hook scoring_policy: expected a policy or its name, got {own!r:.80}")
    if wanted is None or (callable(own) and wanted == policy_name(own)):
        wanted = own
    if isinstance(wanted, str):
        return installed().find("policy", wanted), wanted
    if isinstance(wanted, Score):
        return (lambda _: wanted), "custom"
    if not callable(wanted):
        raise InputError(f"expected policy to be a name or a function that returns a Score, got {wanted!r:.80}")
    return wanted, policy_name(wanted)


@attrs.define(init=False, eq=False, repr=False)
class Preparation(Context):
    """Adds what passes need: the policy, the heatmap and the graph. Only the cheap checks happen at once."""

    settings: Settings
    engine_name: str
    policy_name: str
    heatmap_name: str | None
    _policy: Policy
    _heatmap: Heatmap
    _notify: Callable[[str], None]

    def __init__(self, problem: Problem, settings: Settings, notify: Callable[[str], None]) -> None:
        self.problem, self.settings, self._notify = on_device(problem, torch.device(settings.device)), settings, notify
        self._policy, self.policy_name = _resolve(problem, settings.policy)
        if self.policy_name == "ordered" and settings.policy is None and not settings.single_pass:
            # The rounds are that local search, so passes add more if they start afresh. Prices take n² time.
            self._policy, self.policy_name = _resolve(problem, "cost" if problem.size > LARGE else "priced")
        self._heatmap = Heatmap(settings.heatmap, settings.checkpoint, installed())
        self.heatmap_name = None
        model = Model(self.problem, Score(), dominance=settings.dominance, counted=False)
        check_properties(self.problem)
        engine = self._fastest_engine(model, f"the hooks of {problem.name}", "for the whole search")
        layout, self.engine_name = whole_layout(model.moves), engine.name
        threads, asks_for_passes = settings.thread_count, settings.asks_for_passes
        super().__init__(self.problem, model.moves, layout, model, engine, threads, asks_for_passes)
        if problem.size > MAX_TABLE and not self.large:
            wanted = "the tensor engine" if self.engine_name == "tensor" else "a beam, a policy, a heatmap or a graph"
            raise InputError(f"the instance has {problem.size:,} nodes, but with {wanted} the limit is {MAX_TABLE:,}")
        if not self.large:
            require_memory(problem.size, 12)

    def engine_for(self, model: Model, score: str) -> Engine:
        """For passes under a model with a score, which ``score`` names in messages."""
        if not self.compiled:
            return TensorEngine(model)
        return self._fastest_engine(model, f"{self.problem.name} with {score}", "for those passes alone")

    def _fastest_engine(self, model: Model, subject: str, extent: str) -> Engine:
        if self.settings.engine != "tensor" and self.settings.on_cpu:
            try:
                return CompiledEngine(model, self.settings.thread_count)
            except Unsupported as operation:
                reason = f"the compiled engine cannot run {subject}: {operation}"
                if self.settings.engine == "compiled":
                    raise InputError(reason) from operation
                self._notify(f"{reason}; using the tensor engine, which is much slower, {extent}")
        return TensorEngine(model)

    @functools.cached_property
    def unguided(self) -> bool:
        """Whether anytime search should leave all to local search. A beam does not see that one more stop, or one route
        fewer, is worth any detour, so under charges that rank it only serves to prove small instances."""
        return self.large or self.ranked or (self.many_kinds and not self.asks_for_passes) or not self.settings.guided

    @functools.cached_property
    def score(self) -> Score:
        return checked_score(self._policy, self.problem, f"policy {self.policy_name} on plugin {self.problem.name}")

    @functools.cached_property
    def engine(self) -> Engine:
        engine = self._engine_under(self.score)
        self.engine_name = engine.name
        return engine

    def _engine_under(self, score: Score) -> Engine:
        model = Model(self.problem, score, dominance=self.settings.dominance, policy=self.policy_name)
        return self.engine_for(model, f"policy {self.policy_name}")

    @functools.cached_property
    def for_parts(self) -> tuple[Engine, Score]:
        """Where only the policy does not compile, parts rank without its estimate, and so stay compiled."""
        if self.engine.name == self.plain_engine.name:
            return self.engine, self.score
        cost = self.score.cost or float(not self.score.heat)
        score = attrs.evolve(self.score, cost=cost, estimate=None, update=None, variables={})
        return self._engine_under(score), score

    @property
    def heat(self) -> Array:
        return self._heat_and_graph[0]

    @property
    def graph(self) -> Graph:
        return self._heat_and_graph[1]

    @functools.cached_property
    def _heat_and_graph(self) -> tuple[Array, Graph]:
        """A threshold of the user's applies to the provider's heat, and the default one to the policy's."""
        settings, heat = self.settings, self._provided_heat()
        build = functools.partial(
            graph.build, self.problem, threshold=settings.threshold, knn=settings.knn, dense=settings.dense
        )
        thresholded = None if settings.threshold is None else build(heat)
        heat = self._reheated(heat)
        return heat, thresholded or build(heat)

    def _provided_heat(self) -> Array:
        score, settings = self.score, self.settings
        unused = not (score.heat or score.potential) and (settings.dense or settings.knn is not None)
        if (unused or (self.dense and settings.checkpoint is None)) and settings.heatmap is None:
            return np.zeros((self.problem.size, self.problem.size), np.float32)
        with blaming(f"heatmap for plugin {self.problem.name}"):
            # Corrections take copies of two tables of all pairs.
            correctable = score.correctable and self.problem.size <= LARGE
            heat = self._heatmap.compute(self.problem, self._notify, corrected=correctable)
        self.heatmap_name = self._heatmap.name
        check_deadline()
        return heat

    def _reheated(self, heat: Array) -> Array:
        if self.score.balance and self._heatmap.calibrated:
            heat = balance(heat, tour=not self.problem.via_depot)
        if (reheat := self.score.reheat) is None:
            return heat
        if isinstance(reheat, Reheat) and (self._heatmap.calibrated or self._heatmap.corrections is not None):
            reheat = reheat.for_a_model()
        culprit = f"policy {self.policy_name} on plugin {self.problem.name}, reheat"
        with blaming(culprit):
            heat = np.require(on_host(reheat(heat)), np.float32, ["C", "W"])
        if heat.shape != self.problem.distance.shape:
            raise unexpected(culprit, f"heat of shape {tuple(self.problem.distance.shape)}", heat)
        if not 0 <= heat.min() <= heat.max() < np.inf:
            require_all(culprit, "finite heat of at least 0", heat, (heat >= 0) & (heat < np.inf))
        check_deadline()
        return heat

    @functools.cached_property
    def guide(self) -> Guide:
        adjacent, distance = self.graph.adjacent, self.problem.distance.numpy(force=True)
        check_deadline()
        guide = whole_guide(adjacent, self.heat, distance, self.score, self.moves)
        corrections = self._heatmap.corrections
        return guide if corrections is None else corrected(guide, self.layout, corrections)

    @functools.cached_property
    def widest_beam(self) -> int:
        """The beam that fits in the memory that is free now, on the host and on the device."""
        widest, engine = self.beam_within(machine.free_memory(self.settings.memory_limit)), self.plain_engine
        return int(min(widest, engine.beam_on_device(self.layout)))

    def beam_within(self, memory: int) -> int:
        """This leaves room for the tables and a policy's variables."""
        room, threads = MEMORY_SHARE * memory - 12 * self.problem.size**2, self.settings.thread_count
        return min(max(1, int(room / (self.plain_engine.bytes_per_state(self.layout) + 48 * threads))), 2**28)

    def reported(self, cost: float, actions: Array | None) -> float:
        """What users are told that a solution costs."""
        return cost if actions is None else reported_cost(self.problem, routes_of(actions, self.moves), cost)

    def holds_charges(self, cost: float, actions: Array | None) -> bool:
        """Whether the cost that the search minimises has charges for a rank in it."""
        return abs(cost - self.reported(cost, actions)) > self.problem.tie_charges + 1e-9 * abs(cost)

    def too_wide(self, beam_size: int) -> InputError:
        fitting = int(float(f"{0.9 * self.widest_beam:.2g}"))
        advice = f"a beam size of {fitting} would" if fitting else "nor would any other"
        return InputError(f"a beam of {beam_size:,} does not fit in the memory that is free; {advice}")
