"""What a plugin declares to add a format. This module is light, since ``--help`` lists the options."""

from __future__ import annotations

import os
import pkgutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import attrgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from dpframe.errors import InputError, PluginError
from dpframe.io.files import File

if TYPE_CHECKING:
    from dpframe.io.solutions.parts import Listing
    from dpframe.model.data.instance import Instance, Label
    from dpframe.model.data.sections import Section
    from dpframe.model.data.text import Text
    from dpframe.model.moves import Moves
    from dpframe.model.problem import Problem
    from dpframe.model.result import Result

_TYPES = (str, int, float, bool, Path, Path | str)


class UnknownOption(InputError, TypeError):
    """No installed format declares it. To a caller in Python, it is an unexpected keyword."""


def _as_tuple(values: Iterable[Any]) -> tuple[Any, ...]:
    return (values,) if isinstance(values, str | Option) else tuple(values)


def _as_function(given: Any) -> Any:
    """A function may be given as ``"package.module:name"``. It is then imported when it is first called."""
    if not isinstance(given, str):
        return given
    return lambda *arguments, **options: pkgutil.resolve_name(given)(*arguments, **options)


@attrs.frozen
class Option:
    """A flag of the commands, and a keyword of ``dpframe.read`` or ``dpframe.write``."""

    name: str
    """The keyword, under which the reader or the writer gets the value if there is one."""
    help: str = attrs.field(eq=False)
    type: Any = str
    """``str``, ``int``, ``float`` or ``bool``. A ``Path`` arrives as a ``File``, and so does a ``Path | str`` if there
    is such a file."""
    flag: str = attrs.field(
        default=attrs.Factory(lambda self: "--" + self.name.replace("_", "-"), takes_self=True), kw_only=True
    )
    metavar: str | None = attrs.field(default=None, kw_only=True, eq=False)
    choices: Sequence[str] = attrs.field(default=(), kw_only=True, converter=_as_tuple)
    repeated: bool = attrs.field(default=False, kw_only=True)
    """Whether the flag may be given several times, which makes a list."""
    parse: Callable[[Any], Any] | None = attrs.field(default=None, kw_only=True)
    """Makes the keyword's value of the flag's, once for a whole batch. It gives plain data, or an ``InputError``."""
    apply: Callable[[Instance, Any], Instance] | None = attrs.field(default=None, kw_only=True)
    """For an option that belongs to no reader: it changes the instance, whatever the format of its file."""

    def __attrs_post_init__(self) -> None:
        if not self.name.isidentifier() or not self.flag.startswith("--"):
            raise PluginError(f"expected an option's name to suit a keyword, and its flag to begin with --, got {self}")
        if self.type not in _TYPES or (self.repeated and self.type is bool):
            raise PluginError(f"option {self.name}: expected str, int, float, a single bool, Path or Path | str")

    def loaded(self, value: Any, encoding: str | None) -> Any:
        """The value as the reader or the writer gets it."""
        if not self.repeated or isinstance(value, Mapping):
            return self._loaded(value, encoding)
        return [self._loaded(each, encoding) for each in (value if isinstance(value, list | tuple | set) else [value])]

    def _loaded(self, value: Any, encoding: str | None) -> Any:
        if self.choices and value not in self.choices:
            raise InputError(f"expected one of {', '.join(self.choices)} for {self.name}, got {value!r}")
        if self.type == Path | str:
            is_word = isinstance(value, str) and not os.path.isfile(value)
            return value if is_word or isinstance(value, tuple | list) else File.load(value, encoding)
        return File.load(value, encoding) if self.type is Path else _as_decimal(value)


def _as_decimal(number: Any) -> Any:
    """A float32 scalar as the decimal that it was rounded from."""
    if not hasattr(number, "dtype") or number.ndim:
        return number
    from dpframe.model.data.arrays import as_table

    return as_table(number).item()


@attrs.frozen(kw_only=True)
class Source:
    """What a reader gets: the file, and what the user has asked for."""

    file: File
    rounding: str = "auto"
    capacity: float | None = attrs.field(default=None, converter=_as_decimal)
    vehicles: int | None = None
    """dpframe puts this and ``capacity`` into the instance afterwards."""
    plugin: type[Problem] | None = None
    """The problem that the user chose."""
    problems: Sequence[type[Problem]] = ()
    """All that are installed: the chosen one first, and fallbacks last."""

    @property
    def text(self) -> Text:
        """If the file is no text, asking for this passes it on to the next reader."""
        return self.file.text

    @property
    def sections(self) -> tuple[Section, ...]:
        """The data that the problems declare. Of two sections with one name, that of the earlier problem."""
        from dpframe.model.data.sections import sections_of

        return tuple({each.name: each for cls in reversed(self.problems) for each in sections_of(cls)}.values())


@attrs.frozen
class Reader:
    """A format of instances."""

    name: str
    read: Callable[..., Instance | None] = attrs.field(converter=_as_function)
    """``(source, **options)``. It sees files of every format, and returns None for those of another."""
    description: str = ""
    """What messages call such a file, such as "a table of stops"."""
    options: Sequence[Option] = attrs.field(default=(), kw_only=True, converter=_as_tuple)
    rank: int = attrs.field(default=0, kw_only=True)
    """Lower ranks are tried first. TSPLIB has 2."""

    def __str__(self) -> str:
        return self.description or f"the format {self.name}"


def _as_endings(endings: Iterable[str]) -> tuple[str, ...]:
    return tuple("." + ending.lower().removeprefix(".") for ending in _as_tuple(endings))


@attrs.frozen
class Writer:
    """A format of solutions."""

    name: str
    """The value of ``--format``."""
    write: Callable[..., str | bytes] = attrs.field(converter=_as_function)
    """``(solution, **options)`` gives the content of the file."""
    endings: Sequence[str] = attrs.field(default=(), converter=_as_endings)
    """Of the files for which ``-o`` and ``--also`` choose it."""
    options: Sequence[Option] = attrs.field(default=(), kw_only=True, converter=_as_tuple)
    check: Callable[..., object] | None = attrs.field(default=None, kw_only=True, converter=_as_function)
    """``(instance, problem, **options)`` runs before the search, and raises ``InputError`` if writing would fail."""
    recognise: Callable[[File], bool] | None = attrs.field(default=None, kw_only=True, converter=_as_function)
    """Whether a file holds what it writes. The command line replaces no other file."""
    failure: Callable[..., str] | None = attrs.field(default=None, kw_only=True, converter=_as_function)
    """``(message, *, internal)`` gives the answer of ``--format`` where there is no solution. ``internal`` says that
    the input is not to blame."""
    read: Callable[[Text, Instance, Moves], Listing | None] | None = attrs.field(
        default=None, kw_only=True, converter=_as_function
    )
    """Reads what it wrote, for ``verify`` and ``--initial``. It returns None for a text in another format."""

    def __str__(self) -> str:
        return f"a {self.endings[0]} file" if self.endings else f"--format {self.name}"


def _as_it_stands(listing: Listing, instance: Instance, moves: Moves, *, as_start: bool) -> Listing:
    if listing.labels is not None:
        raise InputError("the plan has ids and names for its stops, but no installed plugin can match them")
    return listing


@attrs.frozen(kw_only=True)
class Naming:
    """What saved plans call the nodes and the vehicles of an instance that has ids or names for them, and how those
    are found again. One plugin may return its own from ``dpframe_writers``."""

    nodes: Callable[[Instance], list[Label]] = attrs.field(default=attrgetter("labels"), converter=_as_function)
    vehicles: Callable[[Instance], dict[int, Label]] = attrs.field(default=lambda _: {}, converter=_as_function)
    """By their ids. Those without a label go by number."""
    times: Callable[[Instance, Result], dict[str, Any]] = attrs.field(default=lambda *_: {}, converter=_as_function)
    """Those of the result's details that are times on the instance's clock, as text."""
    matched: Callable[..., Listing] = attrs.field(default=_as_it_stands, converter=_as_function)
    """``(listing, instance, moves, *, as_start)`` gives the listing in the instance's own nodes and vehicles, or raises
    ``InvalidSolution`` with what has changed. ``as_start`` says that a search goes on from it."""


def own_values(owner: Reader | Writer, values: Mapping[str, Any]) -> dict[str, Any]:
    """Those that belong to its options."""
    return {option.name: values[option.name] for option in owner.options if option.name in values}


def foreign_option(
    values: Mapping[str, Any], used: Iterable[Reader | Writer], known: Sequence[Reader | Writer]
) -> str | None:
    """Says of the first of the ``values`` that none of the ``used`` formats takes, what it is for."""
    taken = {option.name for each in used for option in each.options}
    for option in (option for each in known for option in each.options):
        if option.name in values and option.name not in taken:
            return f"{option.flag} is for {' or '.join(str(each) for each in known if option in each.options)}"
    return None


def loaded_values(options: Iterable[Option], values: Mapping[str, Any], encoding: str | None = None) -> dict[str, Any]:
    """The ``values`` that are given, in the order of their ``options``, and with their files read."""
    named = {option.name: option for option in options}
    if unknown := values.keys() - named.keys():
        raise UnknownOption(f"expected an option among {', '.join(named) or 'none'}, got {min(unknown)!r}")
    empty = {name for name, value in values.items() if isinstance(value, tuple | list | dict) and not value}
    given = {name: value for name, value in values.items() if value is not None and name not in empty}
    return {name: option.loaded(given[name], encoding) for name, option in named.items() if name in given}
