"""Finds the numbers in the data of a problem, however it is nested, and makes copies with one of them changed."""

from __future__ import annotations

import dataclasses
import itertools
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np
import torch

from dpframe.model.data.instance import Instance
from dpframe.model.data.sections import sections_of
from dpframe.model.problem import Problem

Path = tuple[Any, ...]
"""Names, keys and indices that lead to a number."""


class Draft(NamedTuple):
    """What a problem is built from."""

    subject: Instance | Problem
    defaults: Mapping[str, Any]
    """The fields of the problem that no instance fills."""


class Parameter(NamedTuple):
    path: Path
    value: float
    """Infinite for None."""
    whole: bool
    least: float = 0
    undrawn: bool = False
    """Whether it is a field's default."""

    @property
    def name(self) -> str:
        """The same for all entries of a table, and for a field of all records in a list."""
        return ".".join(key for key in self.path[1:] if isinstance(key, str) and key != "extras")

    @property
    def alone(self) -> bool:
        """Whether it is a field by itself, and no part of a table or a record."""
        return len([key for key in self.path[1:] if key != "extras"]) == 1


def draft_of(subject: Instance | Problem, problem: Problem) -> Draft:
    """``problem`` is built from ``subject``."""
    filled = {*attrs.fields_dict(Instance), *getattr(subject, "extras", ())}
    own = (field for field in at_default(problem) if field.name not in filled)
    return Draft(subject, {str(field.alias): getattr(problem, field.name) for field in own})


def at_default(problem: Problem) -> list[attrs.Attribute[Any]]:
    """The fields that hold a plain default: None, a number, a word or an empty tuple."""
    fields = (field for field in attrs.fields(type(problem)) if field.init)
    values = ((field, getattr(problem, field.name, None)) for field in fields)
    plain = (type(None), int, float, str)
    return [
        field
        for field, value in values
        if all(isinstance(each, plain) or (isinstance(each, tuple) and not each) for each in (value, field.default))
        and value == field.default
    ]


def defaults_of(draft: Draft, problem: Problem) -> Iterator[Parameter]:
    """None counts as a number where the field's annotation allows one."""
    for field in (field for field in attrs.fields(type(problem)) if field.alias in draft.defaults):
        value, stated = draft.defaults[field.alias], re.findall(r"\b(?:int|float)\b", str(field.type))
        if value is None and stated:
            yield Parameter(("defaults", field.alias), math.inf, "float" not in stated, undrawn=True)
        yield from (number._replace(undrawn=True) for number in _parameters_in(value, ("defaults", field.alias)))


def parameters_of(draft: Draft, problem: Problem) -> Iterator[Parameter]:
    """All that might be a limit."""
    subject, fields = draft.subject, attrs.fields(type(problem))
    yield from defaults_of(draft, problem)
    for name in ("capacity", "vehicles", "max_length"):
        if name in problem.honours and isinstance(value := getattr(subject, name, ()), int | float | None):
            yield Parameter(("subject", name), value or math.inf, name == "vehicles" or isinstance(value, int))
    windows = getattr(subject, "windows", None)
    if "windows" in problem.honours and _is_table(windows):
        for number in _parameters_in(windows, ("subject", "windows")):
            if number.path[-1][-1] == 1:
                yield number
    if isinstance(subject, Instance):
        yield from _parameters_in(subject.extras, ("subject", "extras"))
        return
    for field in fields:
        value = getattr(subject, field.name, None)
        own = field.name not in attrs.fields_dict(Instance) or any(_parts(part) for part in _parts(value).values())
        if field.init and own and field.alias not in draft.defaults:
            yield from _parameters_in(value, ("subject", field.name))


def _is_table(value: object) -> bool:
    return isinstance(value, np.ndarray | torch.Tensor)


def _parameters_in(value: Any, path: Path) -> Iterator[Parameter]:
    if _is_table(value):
        table = np.asarray(value.numpy(force=True) if isinstance(value, torch.Tensor) else value)
        # Signs mark amounts that must cancel out.
        if table.dtype.kind in "iuf" and not (table < 0).any():
            ordered = table.shape[1:] == (2,) and (table[:, 0] <= table[:, 1]).all()
            for index in map(tuple, np.argwhere(table > 0).tolist()):
                least = table[index[0], 0].item() if ordered and index[1] else 0
                yield Parameter((*path, index), table[index].item(), table.dtype.kind != "f", least)
    elif isinstance(value, int | float | np.integer | np.floating):
        if value > 0 and not isinstance(value, bool):
            yield Parameter(path, float(value), isinstance(value, int | np.integer))
    else:
        for key, part in _parts(value).items():
            yield from _parameters_in(part, (*path, key))


def _parts(value: Any) -> Mapping[Any, Any]:
    if attrs.has(type(value)):
        return {field.name: getattr(value, field.name) for field in attrs.fields(type(value)) if field.init}
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.init}
    if isinstance(value, list | tuple):
        return dict(zip(getattr(value, "_fields", range(len(value))), value, strict=True))
    return value if isinstance(value, Mapping) else {}


def replaced(whole: Any, path: Path, value: float) -> Any:
    """A copy of ``whole`` with another number at the end of ``path``."""
    if not path:
        return value
    key = path[0]
    if _is_table(whole):
        table = whole.clone() if isinstance(whole, torch.Tensor) else whole.copy()
        table[key] = value
        return table
    part = replaced(_parts(whole)[key], path[1:], value)
    if attrs.has(type(whole)):
        changes = {str(attrs.fields_dict(type(whole))[key].alias): part}
        if isinstance(whole, Problem):
            # A field that was filled from the data of records must be filled from them again.
            filled = (each.name for each in sections_of(type(whole)) if ("data", each.name) in itertools.pairwise(path))
            changes |= dict.fromkeys(filled)
        return attrs.evolve(whole, **changes)
    if dataclasses.is_dataclass(whole) and not isinstance(whole, type):
        return dataclasses.replace(whole, **{key: part})
    parts = {**_parts(whole), key: part}
    if isinstance(whole, Mapping):
        return parts
    return type(whole)(**parts) if hasattr(whole, "_fields") else type(whole)(parts.values())
