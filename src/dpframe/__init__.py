"""Restricted dynamic programming for routing problems. ``__all__`` is the public API; all else may change."""

import concurrent.futures.thread  # noqa: F401 - torch needs it, and it cannot load once the main thread has ended
import importlib
import logging
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dpframe.api import heatmap, read, verify
    from dpframe.arrays import as_table
    from dpframe.dominance import Pareto
    from dpframe.errors import Error, Infeasible, InputError, Interrupted, InvalidSolution, NoHeatmap, PluginError
    from dpframe.explanation import Explanation, explain
    from dpframe.extras import import_extra
    from dpframe.formats.distances import distance_matrix
    from dpframe.formats.text import Text
    from dpframe.hookspecs import hookimpl
    from dpframe.instance import Instance
    from dpframe.neighbours import nearest, spacing
    from dpframe.problem import Problem
    from dpframe.result import Result
    from dpframe.runtime.budget import check_deadline
    from dpframe.runtime.compiler import jit
    from dpframe.runtime.torch_state import torch_threads
    from dpframe.scoring import Score
    from dpframe.search import solve
    from dpframe.state import Move, State, Step

# Names load on first use: importing torch takes a second, and `dpframe --help` should not wait for it.
_HOMES = {
    "Error": "errors",
    "Explanation": "explanation",
    "Infeasible": "errors",
    "InputError": "errors",
    "Instance": "instance",
    "Interrupted": "errors",
    "InvalidSolution": "errors",
    "Move": "state",
    "NoHeatmap": "errors",
    "Pareto": "dominance",
    "PluginError": "errors",
    "Problem": "problem",
    "Result": "result",
    "Score": "scoring",
    "State": "state",
    "Step": "state",
    "Text": "formats.text",
    "as_table": "arrays",
    "check_deadline": "runtime.budget",
    "distance_matrix": "formats.distances",
    "explain": "explanation",
    "heatmap": "api",
    "hookimpl": "hookspecs",
    "import_extra": "extras",
    "jit": "runtime.compiler",
    "nearest": "neighbours",
    "read": "api",
    "solve": "search",
    "spacing": "neighbours",
    "torch_threads": "runtime.torch_state",
    "verify": "api",
}

__all__ = [
    "Error",
    "Explanation",
    "Infeasible",
    "InputError",
    "Instance",
    "Interrupted",
    "InvalidSolution",
    "Move",
    "NoHeatmap",
    "Pareto",
    "PluginError",
    "Problem",
    "Result",
    "Score",
    "State",
    "Step",
    "Text",
    "as_table",
    "check_deadline",
    "distance_matrix",
    "explain",
    "heatmap",
    "hookimpl",
    "import_extra",
    "jit",
    "nearest",
    "read",
    "solve",
    "spacing",
    "torch_threads",
    "verify",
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
