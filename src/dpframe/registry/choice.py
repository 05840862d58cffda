"""Which problem an instance states. One that would not honour a constraint is refused."""

import logging
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from dpframe.errors import InputError, blaming, unexpected
from dpframe.model.data.arcs import without_huge_arcs
from dpframe.model.data.instance import Instance
from dpframe.model.data.sections import sections_of
from dpframe.model.problem import Problem
from dpframe.registry.offers import Entry

logger = logging.getLogger("dpframe")

OTHER_RULES = {
    "OVRP": "routes that do not return to the depot",
    "OVRPTW": "routes that do not return to the depot",
    "HPP": "a path that does not return to its start",
    "HCP": "a tour over given edges",
    "BWTSP": "limits between black and white nodes",
    "RCTVRP": "a limit on risk",
    "RCTVRPTW": "a limit on risk",
    **dict.fromkeys(("CCVRP", "MLP", "TRP", "MTRP", "MTRPD"), "the least sum of arrival times"),
}
"""Values of TYPE that change the problem although no keyword or section says so."""


def build(problems: Sequence[Entry], instance: Instance, chosen: type[Problem] | None) -> Problem:
    """Unless one is ``chosen``, it is one that honours every constraint: the file's own type first, then ours, then
    the simplest. So installing a plugin never changes how a file that was understood before is solved, unless by a
    fallback."""
    if chosen is None and not _is_timed(instance) and np.any(closed := _closed_by_time(instance)):
        instance = instance.evolve(distance=np.where(closed, np.inf, instance.distance))

    def rank(entry: Entry) -> tuple[bool, bool, bool, int]:
        cls = entry.value
        return instance.kind not in cls.file_types, bool(cls.fallback), entry.origin != "dpframe", len(cls.honours)

    able = [entry.value for entry in sorted(problems, key=rank) if not _unmet(entry.value, instance)]
    if chosen and (unmet := _unmet(chosen, instance, chosen=True)):
        advice = f"the plugin {able[0].name} can" if able else "no installed plugin can"
        raise InputError(f"the plugin {chosen.name} cannot honour {unmet}; {advice}")
    cls = chosen or _inferred(problems, instance, able)
    if "travel_time" in instance.constraints and "travel_time" not in cls.honours:
        logger.info("the plugin %s does not use the travel times, which restrict nothing without windows", cls.name)
    with blaming(culprit := f"plugin {cls.name}, from_instance"):
        problem: object = cls.from_instance(instance)
    if not isinstance(problem, Problem):
        raise unexpected(culprit, "a problem", problem)
    return problem


def _inferred(problems: Sequence[Entry], instance: Instance, able: list[type[Problem]]) -> type[Problem]:
    kind = instance.kind
    claimed = not kind or any(kind in entry.value.file_types for entry in problems)
    if not claimed and kind in OTHER_RULES:
        raise InputError(f"no installed plugin solves TYPE {kind}, which asks for {OTHER_RULES[kind]}")
    if not able:
        raise InputError(f"no installed plugin honours {_describe(_binding(instance))}")
    if not claimed:
        advice = f"if that type adds no rule to those that the file states, give --plugin {able[0].name}"
        raise InputError(f"no installed plugin solves TYPE {kind}; {advice}")
    return able[0]


def _unmet(cls: type[Problem], instance: Instance, *, chosen: bool = False) -> str:
    """What ``cls`` would not honour, or nothing. A single tour honours a fleet of one."""
    if instance.kind in OTHER_RULES and instance.kind not in cls.file_types and not (chosen and _may_differ(cls)):
        return f"TYPE {instance.kind}, which asks for {OTHER_RULES[instance.kind]}"
    declared = sections_of(cls)
    honoured = {*cls.honours, *(section.title for section in instance.sections if section in declared)}
    if instance.vehicles == 1 and not cls.via_depot:
        honoured.add("vehicles")
    return _describe(_binding(instance) - honoured)


def _may_differ(cls: type[Problem]) -> bool:
    """Whether it may solve a TYPE that it does not list: it lists none, or has other moves than the base that does."""
    lister = next(base for base in cls.__mro__ if "file_types" in vars(base))
    moves = ("feasible_actions", "move_kinds")
    return not cls.file_types or any(getattr(cls, hook) is not getattr(lister, hook, None) for hook in moves)


def _binding(instance: Instance) -> frozenset[str]:
    """The constraints and the keywords of own data, less travel times where nothing could depend on the time.

    A length limit adds service times to distances, so it counts as a limit on time. So may a plugin's own data.
    """
    own = {section.title for section in instance.sections if section.name in instance.extras}
    binds = _is_timed(instance) or np.any(_closed_by_time(instance))
    return (instance.constraints if binds else instance.constraints - {"travel_time"}) | own


def _is_timed(instance: Instance) -> bool:
    return bool(instance.constraints & {"windows", "max_length"} or instance.extras or instance.kind in OTHER_RULES)


def _closed_by_time(instance: Instance) -> Any:
    """The arcs that only the travel times forbid, or False."""
    times = instance.table("travel_time")
    if not isinstance(times, np.ndarray) or (times := without_huge_arcs(times)).max() < math.inf:
        return False
    return np.isinf(times) & np.isfinite(without_huge_arcs(instance.distance))


def _describe(constraints: frozenset[str]) -> str:
    words = {
        "demand": "demands (DEMAND_SECTION)",
        "capacity": "a capacity (CAPACITY)",
        "vehicles": "a fleet limit (VEHICLES or --vehicles)",
        "max_length": "a route-length limit (DISTANCE)",
        "windows": "time windows (TIME_WINDOW_SECTION)",
        "precedence": "precedence constraints (SOP)",
        "fixed_edges": "fixed edges (FIXED_EDGES_SECTION)",
        "travel_time": "travel times (TRAVEL_TIME_SECTION)",
    }
    own = sorted(constraints - words.keys())
    return " and ".join([*(text for name, text in words.items() if name in constraints), *own])
