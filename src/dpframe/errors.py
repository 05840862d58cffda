"""The errors that a user can cause. The command line prints them without a traceback."""

import contextlib
import traceback
from collections.abc import Iterator, Sequence
from typing import Any

_NOT_A_PLUGINS = ("/dpframe/", "/torch/", "/numpy/", "<attrs generated")
"""In the name of a file."""


class Error(Exception):
    """Base of every error that dpframe raises on purpose."""


class InputError(Error, ValueError):
    """A file, an array or an option is wrong. Reads ``a.vrp, line 41: cause``."""

    def __init__(self, cause: str, file: object = None, line: int | None = None) -> None:
        place = [] if file is None else [str(file)]
        if line is not None:
            place.append(f"line {line}")
        super().__init__(f"{', '.join(place)}: {cause}" if place else cause)
        self.cause, self.file, self.line = cause, file, line


class BadArgument(InputError):
    """A value that only code can have made, such as a table of the wrong shape. Within a plugin, that is to blame."""


class PluginError(Error):
    """A plugin failed to load, or one of its hooks broke the interface."""


class _AboutNodes(Error):
    """An error whose text has one ``{}`` for each of ``nodes``, so that it can be told in a file's own ids."""

    def __init__(self, template: str, *nodes: int) -> None:
        super().__init__(template.format(*nodes) if nodes else template)
        self._template, self.nodes = template, nodes

    def describe(self, labels: Sequence[object] | None) -> str:
        """The message, with node ``i`` called ``labels[i]``."""
        if labels is None or not self.nodes:
            return str(self)
        return self._template.format(*(labels[node] for node in self.nodes))


class InvalidSolution(_AboutNodes):
    """Routes break a rule of the problem: ``InvalidSolution("node {} is served late", node)``."""


class Infeasible(_AboutNodes):
    """The data alone shows that no solution exists: ``Infeasible("customer {} fits no vehicle", node)``."""


class NoHeatmap(Error):
    """A heatmap provider has nothing that fits this problem; the text says why."""


@contextlib.contextmanager
def blaming(culprit: str) -> Iterator[None]:
    """Turn a crash in a plugin's code into an error that names the plugin, the hook and the line."""
    try:
        yield
    except Exception as error:
        if isinstance(error, Error | MemoryError) and not isinstance(error, BadArgument):
            raise
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [frame for frame in frames if not any(mark in frame.filename for mark in _NOT_A_PLUGINS)]
        place = f" ({theirs[-1].filename}, line {theirs[-1].lineno})" if theirs else ""
        cause = error if isinstance(error, BadArgument) else f"{type(error).__name__}: {error}"
        raise PluginError(f"{culprit}: {cause}{place}") from error


@contextlib.contextmanager
def declaring(culprit: str) -> Iterator[None]:
    """Like ``blaming``, where no ``InputError`` can be the user's: kinds and tables refuse bad values with one."""
    try:
        with blaming(culprit):
            yield
    except InputError as error:
        raise PluginError(f"{culprit}: {error}") from error


def unexpected(culprit: str, expected: str, got: Any) -> PluginError:
    """An array or a tensor is described by its type and shape."""
    came = f"{got.dtype} of shape {tuple(got.shape)}" if getattr(got, "ndim", 0) else f"{got!r:.80}"
    return PluginError(f"{culprit}: expected {expected}, got {came}")


def explain(error: Exception) -> str:
    """One line for the user. A fault in a plugin, or in dpframe, also says where it arose."""
    if isinstance(error, Error):
        return str(error)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    places = [f" ({frame.filename}, line {frame.lineno})" for frame in traceback.extract_tb(error.__traceback__)]
    return f"{type(error).__name__}: {error}{''.join(places[-1:])}"
