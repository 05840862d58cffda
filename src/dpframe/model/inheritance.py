"""When a subclass keeps what its base claims about the solutions.

A claim, such as a bound, is made for the class whose body states it. It lapses in a subclass that redefines what it is
about, or a method or a property that the claiming class added for its own use, since the hooks may call that. Stating
the claim again keeps it. The claims of a ``Composite`` are those of its rules, for the class that first lists them.
"""

import functools
import inspect
import types

STEPS = frozenset({"feasible_actions", "initial_solution", "start_route", "drive", "end_route"})
KINDS = frozenset({"move_kinds", "via_depot"})
MOVES = STEPS | KINDS | {"rules", "unserved_penalties"}
"""All that says which moves there are, and what they cost."""
ABOUT = {
    "relaxed_form": STEPS | KINDS,
    "remaining_cost_bound": MOVES,
    "precheck": KINDS | {"check", "unserved_penalties"},
}
_CODE = (types.FunctionType, property, functools.cached_property, staticmethod, classmethod)


def holds(subject: object, claim: str) -> bool:
    """Whether the ``claim`` of a problem or a rule was made for it as it is."""
    cls = type(subject)
    author = next(base for base in cls.__mro__ if claim in vars(base))
    if _is_abstract(vars(author).get("rules")):
        if _redefined(cls, author) & ABOUT[claim] & STEPS:
            return False
        listing = [base for base in cls.__mro__ if "rules" in vars(base) and not _is_abstract(vars(base)["rules"])]
        author = listing[-1]
    return not _redefined(cls, author) & (ABOUT[claim] | _helpers(author))


def keeps_moves(subject: object, base: type) -> bool:
    """Whether a problem or a rule has the very moves and costs of ``base``, so that all it knows of them is true."""
    return not _redefined(type(subject), base) & (MOVES | _helpers(base))


def _is_abstract(method: object) -> bool:
    return bool(getattr(method, "__isabstractmethod__", False))


def _redefined(cls: type, base: type) -> set[str]:
    """What its other classes define anew. Any of them may be reached through ``super()``."""
    others = [each for each in cls.__mro__ if each not in base.__mro__]
    members = [member for each in others for member in vars(each).items()]
    return {name for name, value in members if value is not inspect.getattr_static(base, name, None)}


def _helpers(cls: type) -> set[str]:
    """The methods and properties that it has beyond dpframe's interface."""
    interface = {name for base in cls.__mro__ if base.__module__.startswith("dpframe.") for name in vars(base)}
    code = {name for base in cls.__mro__ for name, value in vars(base).items() if isinstance(value, _CODE)}
    return {name for name in code - interface if not name.startswith("__")}
