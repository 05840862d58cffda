"""Gives a command the flags that the readers and the writers declare."""

import enum
import functools
import inspect
import typing
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

from dpframe.batch.loader import Loader
from dpframe.cli import options
from dpframe.cli.display import output
from dpframe.errors import blaming
from dpframe.io.formats import Option, loaded_values
from dpframe.registry import Registry

_METAVARS = {str: "TEXT", int: "N", float: "X", Path: "FILE"}


class WriterValues(dict[str, Any]):
    """As the type of a command's parameter, it stands for the options of all writers."""


def _loader(
    plugin: options.Plugin = None,
    load: options.Load = None,
    rounding: options.Rounding = "auto",
    vehicles: options.Vehicles = None,
    capacity: options.Capacity = None,
    encoding: options.Encoding = None,
    **values: Any,
) -> Loader:
    if encoding is not None:
        from dpframe.model.data.decoding import codec

        codec(encoding)  # A misspelt one is refused once, not for each file of a batch.
    return Loader(
        plugin=plugin,
        load=options.plugin_files(load),
        rounding=rounding,
        vehicles=vehicles,
        capacity=int(capacity) if capacity is not None and capacity.is_integer() else capacity,
        encoding=encoding,
        options=values,
    )


def with_flags(command: Callable[..., object], registry: Registry) -> Callable[..., None]:
    """The command as typer is to see it. It shows its notices, and takes ``--load``, which may be where it is from."""
    own, usual = _parameters(command), _parameters(_loader)
    declared = {Loader: registry.options("reader", "option"), WriterValues: registry.options("writer")}
    flags: dict[str, inspect.Parameter] = {}
    for name, parameter in own.items():
        if parameter.annotation is Loader:
            flags |= {key: each for key, each in usual.items() if key not in own}
        if parameter.annotation in declared:
            taken = (each for each in declared[parameter.annotation] if each.name not in own)
            flags |= {_key(each): _as_parameter(each) for each in taken}
        else:
            flags[name] = parameter
    flags.setdefault("load", usual["load"])

    @functools.wraps(command, assigned=["__doc__", "__name__"])
    def run(**given: Any) -> None:
        arguments = {name: given.get(name) for name in own}
        with output.notices(quiet=given.get("quiet", False)):
            for name, parameter in own.items():
                if parameter.annotation is Loader:
                    general = {key: given[key] for key in usual if key not in own}
                    arguments[name] = _loader(**general, **_values(declared[Loader], given))
                elif parameter.annotation is WriterValues:
                    arguments[name] = _values(declared[WriterValues], given)
            command(**arguments)

    run.__signature__ = inspect.Signature(list(flags.values()))  # type: ignore[attr-defined]
    run.__annotations__ = {}
    return run


def _parameters(function: Callable[..., object]) -> dict[str, inspect.Parameter]:
    hints = typing.get_type_hints(function, include_extras=True)
    return {
        name: parameter.replace(kind=parameter.KEYWORD_ONLY, annotation=hints.get(name, parameter.annotation))
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind is not parameter.VAR_KEYWORD
    }


def _key(option: Option) -> str:
    return f"format_{option.name}"


def _as_parameter(option: Option) -> inspect.Parameter:
    # A path stays as it was typed, so that messages show it so.
    kind: Any = option.type if option.type in (int, float, bool) else str
    kind = enum.StrEnum("Choices", {each: each for each in option.choices}) if option.choices else kind
    metavar = option.metavar or (None if option.choices else _METAVARS.get(option.type))
    flag = options.option(option.help, option.flag, metavar=metavar)
    annotation = Annotated[(list[kind] if option.repeated else kind) | None, flag]  # type: ignore[valid-type]
    return inspect.Parameter(_key(option), inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _values(declared: Iterable[Option], given: Mapping[str, Any]) -> dict[str, Any]:
    values = {}
    for option in declared:
        if (value := given.get(_key(option))) is not None:
            if option.choices:
                value = list(map(str, value)) if option.repeated else str(value)
            with blaming(f"option {option.flag}"):
                values[option.name] = option.parse(value) if option.parse else value
    return loaded_values(declared, values, given.get("encoding"))
