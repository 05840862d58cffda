"""Which trained models fit a problem's inputs, and which of them it should get without asking."""

import numpy as np

import dpframe

CAPACITATED = "cvrp"
"""This model's inputs follow from demands and a capacity, so it fits any problem whose hooks show them."""
GENERAL = "routes"
"""The model that takes ``dpframe.route_features``."""
MEANING = ("feasible_actions", "rules", "move_kinds", "unserved_penalties")
"""The methods that say what a good solution looks like."""


def _names(problem: dpframe.Problem, *methods: str) -> list[str]:
    """Its own name, and then the one that it gives, or else those of the ancestors whose ``methods`` it keeps."""
    if problem.model_name is not None:
        return [problem.name, problem.model_name]
    own = [getattr(type(problem), method, None) for method in methods]
    ancestors = [cls for cls in type(problem).__mro__ if issubclass(cls, dpframe.Problem)]
    return [problem.name, *(cls.name for cls in ancestors if [getattr(cls, name, None) for name in methods] == own)]


def fitting_names(problem: dpframe.Problem) -> list[str]:
    """The problems whose checkpoints take this one's features. The first is its own name."""
    return _names(problem, "features")


def suitable_names(problem: dpframe.Problem) -> list[str]:
    """Those whose models it gets by default. A subclass with other constraints may be misled by its parent's."""
    return _names(problem, "features", *MEANING)


def has_routes(problem: dpframe.Problem) -> bool:
    """And distances, as a general model needs."""
    return bool(problem.via_depot) and not isinstance(problem, dpframe.Sequencing)


def is_capacitated(problem: dpframe.Problem) -> bool:
    """Whether the hooks show a problem that the capacitated model helps. It sees distances alone, so it would
    mislead where something else, such as windows, decides who is a neighbour."""
    if problem.model_name is not None or not problem.via_depot:
        return False
    by_distance = np.array_equal(dpframe.checked_separation(problem), problem.distance.numpy(force=True))
    return by_distance and dpframe.Loads.of(problem) is not None


def borrowed_loads(problem: dpframe.Problem, model: str) -> dpframe.Loads | None:
    """The loads whose features stand in for the problem's own, where ``model`` was not trained on those."""
    own = type(problem).features is not dpframe.Problem.features
    if model != CAPACITATED or problem.name == model or (own and model in fitting_names(problem)):
        return None
    return dpframe.Loads.of(problem)


def has_other_state(problem: dpframe.Problem) -> bool:
    """Besides its load. Borrowed corrections of the score know nothing of that, and make backhauls worse."""
    return len(problem.state_variables()) > 1
