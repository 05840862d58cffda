"""Property tests for a problem, on instances small enough to enumerate. ``check(MyProblem)`` runs them all."""

from dpframe.runtime.extras import import_extra

import_extra("hypothesis", "testing")

from dpframe.testing.checks import (  # noqa: E402
    check,
    check_bounds,
    check_dominance,
    check_engines,
    check_hooks,
    check_search,
    check_solutions,
)
from dpframe.testing.oracle import solutions  # noqa: E402
from dpframe.testing.planting import own_data  # noqa: E402
from dpframe.testing.strategies import instances, states  # noqa: E402
from dpframe.testing.trial import Counterexample  # noqa: E402

__all__ = [
    "Counterexample",
    "check",
    "check_bounds",
    "check_dominance",
    "check_engines",
    "check_hooks",
    "check_search",
    "check_solutions",
    "instances",
    "own_data",
    "solutions",
    "states",
]
