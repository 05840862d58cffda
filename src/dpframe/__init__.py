"""Restricted dynamic programming for routing problems. ``__all__`` is the public API; all else may change."""

import concurrent.futures.thread  # noqa: F401 - torch needs it, and it cannot load once the main thread has ended
import importlib
import logging
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dpframe.api import heatmap, read, verify
    from dpframe.errors import Error, Infeasible, InputError, InvalidSolution, NoHeatmap, PluginError
    from dpframe.guidance.loads import Loads
    from dpframe.guidance.neighbours import nearest, spacing
    from dpframe.guidance.route_features import route_features
    from dpframe.io.distances import distance_matrix
    from dpframe.learning.score_loss import Rehearsal
    from dpframe.model.answers import checked_separation
    from dpframe.model.arrays import as_array, as_distance, as_table
    from dpframe.model.composite import Composite
    from dpframe.model.dominance import Pareto
    from dpframe.model.hookspecs import hookimpl
    from dpframe.model.instance import Instance
    from dpframe.model.moves import Kind
    from dpframe.model.precision import leeway
    from dpframe.model.problem import Problem, Sequencing
    from dpframe.model.relaxed import Relaxed
    from dpframe.model.result import Interrupted, Result, Route
    from dpframe.model.rules import Leg, RouteRule, Rule
    from dpframe.model.scoring import Corrections, Score
    from dpframe.model.sections import Section
    from dpframe.model.state import Move, State, Step
    from dpframe.model.text import Text
    from dpframe.native.compiler import jit
    from dpframe.runtime.budget import check_deadline
    from dpframe.runtime.extras import import_extra
    from dpframe.runtime.torch_state import torch_threads
    from dpframe.runtime.writing import write_atomically
    from dpframe.search import solve
    from dpframe.search.explanation import Explanation, explain

# Names load on first use: importing torch takes a second, and `dpframe --help` should not wait for it.
_HOMES = {
    "Composite": "model.composite",
    "Corrections": "model.scoring",
    "Error": "errors",
    "Explanation": "search.explanation",
    "Infeasible": "errors",
    "InputError": "errors",
    "Instance": "model.instance",
    "Interrupted": "model.result",
    "InvalidSolution": "errors",
    "Kind": "model.moves",
    "Leg": "model.rules",
    "Loads": "guidance.loads",
    "Move": "model.state",
    "NoHeatmap": "errors",
    "Pareto": "model.dominance",
    "PluginError": "errors",
    "Problem": "model.problem",
    "Rehearsal": "learning.score_loss",
    "Relaxed": "model.relaxed",
    "Result": "model.result",
    "Route": "model.result",
    "RouteRule": "model.rules",
    "Rule": "model.rules",
    "Score": "model.scoring",
    "Section": "model.sections",
    "Sequencing": "model.problem",
    "State": "model.state",
    "Step": "model.state",
    "Text": "model.text",
    "as_array": "model.arrays",
    "as_distance": "model.arrays",
    "as_table": "model.arrays",
    "check_deadline": "runtime.budget",
    "checked_separation": "model.answers",
    "distance_matrix": "io.distances",
    "explain": "search.explanation",
    "heatmap": "api",
    "hookimpl": "model.hookspecs",
    "import_extra": "runtime.extras",
    "jit": "native.compiler",
    "leeway": "model.precision",
    "nearest": "guidance.neighbours",
    "read": "api",
    "route_features": "guidance.route_features",
    "solve": "search",
    "spacing": "guidance.neighbours",
    "torch_threads": "runtime.torch_state",
    "verify": "api",
    "write_atomically": "runtime.writing",
}

__all__ = [
    "Composite",
    "Corrections",
    "Error",
    "Explanation",
    "Infeasible",
    "InputError",
    "Instance",
    "Interrupted",
    "InvalidSolution",
    "Kind",
    "Leg",
    "Loads",
    "Move",
    "NoHeatmap",
    "Pareto",
    "PluginError",
    "Problem",
    "Rehearsal",
    "Relaxed",
    "Result",
    "Route",
    "RouteRule",
    "Rule",
    "Score",
    "Section",
    "Sequencing",
    "State",
    "Step",
    "Text",
    "as_array",
    "as_distance",
    "as_table",
    "check_deadline",
    "checked_separation",
    "distance_matrix",
    "explain",
    "heatmap",
    "hookimpl",
    "import_extra",
    "jit",
    "leeway",
    "nearest",
    "read",
    "route_features",
    "solve",
    "spacing",
    "torch_threads",
    "verify",
    "write_atomically",
]

logging.getLogger("dpframe").addHandler(logging.NullHandler())

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in ("plots", "policies", "testing"):
            return importlib.import_module(f"dpframe.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'dpframe' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"dpframe.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return list(__all__)
