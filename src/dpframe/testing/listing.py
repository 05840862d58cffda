"""Writes a problem down as the code that builds it."""

import contextlib
import re
from typing import Any

import attrs
import numpy as np
from torch import Tensor

from dpframe.model.problem import Problem

WIDTH = 100
"""A longer list of records gets a line for each."""


def fields_of(problem: Problem) -> dict[str, Any]:
    """Its arguments. Tables are copied, since a faulty hook may change them."""
    return {field.alias: _plain(getattr(problem, field.name)) for field in attrs.fields(type(problem)) if field.init}


def listing(cls: type[Problem], fields: dict[str, Any]) -> str:
    lines = []
    for name, value in fields.items():
        if isinstance(value, list | tuple) and len(_code(value)) > WIDTH and attrs.has(type(value[0])):
            opening, closing = "[]" if isinstance(value, list) else "()"
            lines += [f"    {name}={opening}", *(f"        {_code(item)}," for item in value), f"    {closing},"]
        elif value is not None:
            lines.append(f"    {name}={_code(value)},")
    return "\n".join([f"problem = {cls.__name__}(", *lines, ")"])


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, Tensor | np.ndarray | np.generic) else value


def _code(value: Any) -> str:
    """An expression for the value."""
    if attrs.has(type(value)):
        return f"{type(value).__name__}({', '.join(f'{name}={_code(part)}' for name, part in _stated(value).items())})"
    if type(value) is list:
        return f"[{', '.join(map(_code, value))}]"
    if type(value) is tuple:
        return f"({_code(value[0])},)" if len(value) == 1 else f"({', '.join(map(_code, value))})"
    return re.sub(r"(?<![\w'\"])(inf|nan)(?![\w'\"=])", r'float("\1")', repr(_plain(value)))


def _stated(record: Any) -> dict[str, Any]:
    """The arguments of a record, without those that it would have anyway."""
    fields = [field for field in attrs.fields(type(record)) if field.init]
    stated = {field.alias: getattr(record, field.name) for field in fields}
    for field in fields:
        rest = {name: value for name, value in stated.items() if name != field.alias}
        # Only building it tells what a converter or a factory makes of a default. It may refuse in any way.
        with contextlib.suppress(Exception):
            if _code(getattr(type(record)(**rest), field.name)) == _code(stated[field.alias]):
                stated = rest
    return stated
