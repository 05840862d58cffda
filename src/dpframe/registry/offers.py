"""What one plugin offers through its hooks, checked."""

import difflib
import functools
import inspect
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import attrs
import pluggy

from dpframe.errors import PluginError
from dpframe.io.formats import Naming, Option, Reader, Writer
from dpframe.model import hookspecs

HOOKS = {
    "dpframe_problems": "problem",
    "dpframe_policies": "policy",
    "dpframe_heatmaps": "heatmap",
    "dpframe_readers": "reader",
    "dpframe_writers": "writer",
    "dpframe_commands": "command",
}
OWN_COMMANDS = "solve verify plugins check new-plugin generate label heatmap compile"
OWN_FLAGS = (
    "--also --beam-size --capacity --checkpoint --dense --device --encoding --engine --format --heatmap --help "
    "--initial --jobs --json --keep --knn --load --no-dominance --no-passes --output --panel --plot --plugin --policy "
    "--prove --quiet --rounding --rounds --scheduler --seed --solutions --solver --stop-gap --threads --threshold "
    "--time-limit --vehicles"
)
"""Those of the core's commands that also take the options of formats."""
OWN_KEYWORDS = "path subject result instance format plugin load rounding capacity vehicles encoding tables"
OWN_CLAIMS = [f"the command name {name!r}" for name in OWN_COMMANDS.split()]
OWN_CLAIMS += [f"the flag {flag}" for flag in OWN_FLAGS.split()]
OWN_CLAIMS += [f"the keyword {name}" for name in OWN_KEYWORDS.split()]


@attrs.frozen
class Entry:
    kind: str
    name: str
    origin: str
    version: str
    value: Any

    @property
    def options(self) -> Iterable[Option]:
        if isinstance(self.value, Reader | Writer):
            return self.value.options
        return [self.value] if isinstance(self.value, Option) else []

    def claims(self) -> Iterator[tuple[str, object]]:
        """Each name that it takes, with its meaning. Another entry may take the name only with the same meaning."""
        meaning = self.value if isinstance(self.value, Writer) else object()
        yield f"the {self.kind} name {self.name!r}", meaning
        if isinstance(self.value, Writer):
            for ending in self.value.endings:
                yield f"the ending {ending}", meaning
        for option in self.options:
            yield f"the flag {option.flag}", (self.kind, option)
            yield f"the keyword {option.name}", (self.kind, option)


def offers_of(plugin: object, hooks: Collection[str]) -> Iterator[tuple[str, str, Any]]:
    """(kind, name, value). Each plugin has a manager of its own, so that a fault is known to be this plugin's."""
    manager = pluggy.PluginManager("dpframe")
    manager.add_hookspecs(hookspecs)
    manager.register(plugin)
    for caller in manager.get_hookcallers(plugin) or []:
        if caller.name not in HOOKS:
            closest = difflib.get_close_matches(caller.name, HOOKS, n=1, cutoff=0)[0]
            raise PluginError(f"it implements the unknown hook {caller.name!r}; did you mean {closest!r}?")
        if caller.name in hooks:
            for answer in caller():
                yield from _CHECKS.get(HOOKS[caller.name], _callables)(caller.name, answer)


def _callables(hook: str, answer: Any) -> Iterator[tuple[str, str, Any]]:
    if not isinstance(answer, Mapping) or not all(map(callable, answer.values())):
        raise PluginError(f"{hook} should return a dict of names and callables, but returned {answer!r}")
    yield from ((HOOKS[hook], name, value) for name, value in answer.items())


def _formats(hook: str, answer: Any) -> Iterator[tuple[str, str, Any]]:
    cls = Reader if HOOKS[hook] == "reader" else Writer
    for each in answer if isinstance(answer, Iterable) else [answer]:
        if isinstance(each, cls):
            yield HOOKS[hook], each.name, each
        elif cls is Reader and isinstance(each, Option) and each.apply:
            yield "option", each.name, each
        elif cls is Writer and isinstance(each, Naming):
            yield "naming", "plans", each
        else:
            raise PluginError(f"{hook} should return a list of dpframe.io.{cls.__name__}, but returned {each!r:.80}")


def _problems(hook: str, answer: Any) -> Iterator[tuple[str, str, Any]]:
    from dpframe.io.tsplib.reader import is_taken
    from dpframe.model.data.sections import sections_of
    from dpframe.model.problem import Problem

    for cls in [answer] if isinstance(answer, type) else answer:
        if not (isinstance(cls, type) and issubclass(cls, Problem)):
            raise PluginError(f"{hook} should return subclasses of dpframe.Problem, but returned {cls!r}")
        if inspect.isabstract(cls):
            raise PluginError(f"the problem {cls.name} lacks the hook {', '.join(sorted(cls.__abstractmethods__))}")
        if taken := next(filter(is_taken, sections_of(cls)), None):
            raise PluginError(f"the problem {cls.name} declares {taken.spellings[0]}, which dpframe reads itself")
        yield "problem", cls.name, cls
        for name, form in cls.response_formats.items():
            yield "writer", name, _response_writer(name, form)


@functools.cache
def _response_writer(name: str, form: Any) -> Writer:
    """A problem's ``response_formats`` are writers in short. Subclasses that inherit one offer the very same."""
    return Writer(
        name,
        lambda solution: form(solution.instance, solution.problem).answer(solution.result) + "\n",
        check=form,
        failure=form.failure,
    )


_CHECKS = {"problem": _problems, "reader": _formats, "writer": _formats}
