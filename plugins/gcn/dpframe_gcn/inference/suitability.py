"""Which trained models fit a problem's inputs, and which of them it should get without asking."""

import numpy as np

import dpframe

CAPACITATED = "cvrp"
"""This model's inputs follow from demands and a capacity, so it fits any problem whose hooks show them."""
GENERAL = "routes"
"""The model that takes ``dpframe.route_features``."""


def _lineage(problem: dpframe.Problem) -> list[type[dpframe.Problem]]:
    """Its class, and the ancestors whose ``features`` it keeps."""
    ancestors = (cls for cls in type(problem).__mro__ if issubclass(cls, dpframe.Problem))
    return [cls for cls in ancestors if cls.features is type(problem).features]


def fitting_names(problem: dpframe.Problem, *, same_moves: bool = False) -> list[str]:
    """The problems whose checkpoints take this one's features, itself first. By default it gets only the models of
    those with the ``same_moves``, since a subclass with other constraints may be misled by its parent's."""
    if problem.model_name is not None:
        return [problem.name, problem.model_name]
    return [cls.name for cls in _lineage(problem) if not same_moves or dpframe.keeps_moves(problem, cls)]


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
    own = dpframe.Problem not in _lineage(problem)
    if model != CAPACITATED or problem.name == model or (own and model in fitting_names(problem)):
        return None
    return dpframe.Loads.of(problem)


def has_other_state(problem: dpframe.Problem) -> bool:
    """Besides its load. Borrowed corrections of the score know nothing of that, and make backhauls worse."""
    return len(problem.state_variables()) > 1
