"""Imports of optional dependencies."""

import importlib
from types import ModuleType

from dpframe.errors import InputError


def import_extra(module: str, extra: str) -> ModuleType:
    """Import ``module``, or name the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f'{module.partition(".")[0]} is not installed; run `pip install ".[{extra}]"` in the dpframe source folder'
        ) from error
