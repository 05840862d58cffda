"""The public names, arguments and flags of whichever dpframe is imported, as plain data."""

import enum
import importlib
import inspect
import typing

import attrs
import typer

from dpframe.cli.app import app

MODULES = ("dpframe", "dpframe.policies", "dpframe.testing", "dpframe.plots")
PLUGINS = ("dpframe_tsp", "dpframe_cvrp", "dpframe_tsptw", "dpframe_vrptw", "dpframe_gcn")
PLAIN = (bool, int, float, str, type(None))


def parameters(function):
    """[name, kind, default] for each; the default is "required", "optional", or a list that holds it."""
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # Not callable, or a built-in constructor.
        return []

    def default(value):
        return "required" if value is inspect.Parameter.empty else [value] if isinstance(value, PLAIN) else "optional"

    return [[each.name, each.kind.name, default(each.default)] for each in listed]


def _ours(cls):
    return [base for base in cls.__mro__ if base.__module__.startswith("dpframe")]


def python_names():
    """Each dotted name, with its parameters if it can be called and its public bases if it is a class."""
    names = {}
    for module in map(importlib.import_module, MODULES + PLUGINS):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            names[path] = {"parameters": parameters(value)}
            if not inspect.isclass(value):
                continue
            public = [base for base in value.__mro__ if base.__module__ == "builtins" or base.__name__ in _core_names()]
            names[path]["bases"] = [base.__name__ for base in public]
            members = {member for base in _ours(value) for member in vars(base)}
            members |= set(attrs.fields_dict(value)) if attrs.has(value) else set()
            for member in sorted(member for member in members if not member.startswith("_")):
                names[f"{path}.{member}"] = {"parameters": parameters(getattr(value, member, None))}
    return names


def _core_names():
    return importlib.import_module("dpframe").__all__


def _choices(option):
    hint = option.type_descriptor.annotation
    kinds = [kind for kind in (hint, *typing.get_args(hint)) if isinstance(kind, enum.EnumType)]
    return [choice.value for kind in kinds for choice in kind]


def flags():
    """Each "command --flag" or "command argument", with what it takes."""
    root = typer.main.get_command(app)
    return {
        f"{name} {spelling}": {
            "required": option.required,
            "switch": getattr(option, "is_flag", False),
            "repeats": option.multiple or option.nargs < 0,
            "default": option.default if isinstance(option.default, PLAIN) else None,
            "choices": _choices(option),
        }
        for name, command in {"dpframe": root, **root.commands}.items()
        for option in command.params
        for spelling in option.opts
    }
