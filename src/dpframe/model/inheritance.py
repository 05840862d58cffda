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
    "relaxed_form": STEPS | KINDS | {"rules"},
    "remaining_cost_bound": MOVES,
    "precheck": KINDS | {"check", "rules", "unserved_penalties"},
    "symmetric": STEPS | {"rules"},
}
_SLOT = types.MemberDescriptorType
"""attrs turns a cached property into one, which a subclass that redefines the property shares."""
_CODE = (types.FunctionType, property, functools.cached_property, staticmethod, classmethod, _SLOT)


def holds(subject: object, claim: str) -> bool:
    """Whether the ``claim`` of a problem or a rule was made for it as it is."""
    cls, about = type(subject), ABOUT[claim]
    author = next(base for base in cls.__mro__ if claim in vars(base))
    if any(_asks_for_rules(base) and vars(base).get(claim) is vars(author)[claim] for base in cls.__mro__):
        about -= {"rules"}
    if _asks_for_rules(author):
        if _redefined(cls, author) & about & STEPS:
            return False
        author = [base for base in cls.__mro__ if "rules" in vars(base) and not _asks_for_rules(base)][-1]
    return not _redefined(cls, author) & (about | _helpers(author))


def keeps_moves(subject: object, base: type) -> bool:
    """Whether a problem or a rule has the very moves and costs of ``base``, so that all it knows of them is true."""
    return not _redefined(type(subject), base) & (MOVES | _helpers(base))


def _asks_for_rules(cls: type) -> bool:
    return bool(getattr(vars(cls).get("rules"), "__isabstractmethod__", False))


def _redefined(cls: type, base: type) -> set[str]:
    """What its other classes define anew. Any of them may be reached through ``super()``."""
    members = [member for each in cls.__mro__ if each not in base.__mro__ for member in vars(each).items()]
    return {name for name, new in members if type(new) is _SLOT or new is not inspect.getattr_static(base, name, None)}


def _helpers(cls: type) -> set[str]:
    """The methods and properties that it has beyond dpframe's interface."""
    interface = {name for base in cls.__mro__ if base.__module__.startswith("dpframe.") for name in vars(base)}
    fields = {field.name for field in getattr(cls, "__attrs_attrs__", ())}
    code = {name for base in cls.__mro__ for name, value in vars(base).items() if isinstance(value, _CODE)}
    return {name for name in code - interface - fields if not name.startswith("__")}
