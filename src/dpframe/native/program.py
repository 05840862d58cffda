"""Translates a kernel, and each function that it calls once for each form of its arguments."""

import ast
import functools
import inspect
import textwrap
from collections.abc import Mapping, Sequence
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from dpframe.native import checks
from dpframe.native.arguments import unpacked
from dpframe.native.statements import Statements
from dpframe.native.values import Kind, Scalar, Stored, Untranslatable, filled, form_of, holes, key_of
from dpframe.native.writer import BLOCK, FAILED, RANDOM_STATE, Module, Writer

ENTRY = "entry"
_SOURCE = "__source__"
_PASSED = (Scalar, int, float, np.generic)


class _Callee(NamedTuple):
    name: str
    result: Any
    """A form."""
    struct: str
    """The type in which its holes are returned."""


def translate(function: FunctionType, signature: Any, blanks: str, *, checked: bool) -> str:
    """A module whose function ``ENTRY`` takes the block of arguments and returns a double.

    ``blanks`` is source that defines what the kernel leaves open. If ``checked``, the last argument is the report.
    """
    names = {_SOURCE: blanks}
    exec(blanks, names)  # It only defines constants and functions, and dpframe itself wrote it.
    arguments, size = unpacked(signature)
    arguments, report = (arguments[:-1], arguments[-1].data) if checked else (arguments, None)
    program = _Program(names, size, report)
    writer = Writer(program.module)
    writer.do(f"{RANDOM_STATE} = alloca i64")
    writer.do(f"store i64 0, ptr {RANDOM_STATE}")
    result = program.call(writer, function, arguments)
    writer.do(f"ret {writer.as_kind(result or 0, Kind.FLOAT)}")
    writer.blocks[FAILED] = ["ret double 0.0"]
    program.module.definitions.append(writer.text(f"define double @{ENTRY}({program.block}) nounwind"))
    return str(program.module)


@functools.lru_cache(64)
def _definitions(source: str) -> dict[str, ast.FunctionDef]:
    return {node.name: node for node in ast.parse(source).body if isinstance(node, ast.FunctionDef)}


@functools.cache
def _definition_on_disk(function: FunctionType) -> ast.FunctionDef:
    """Blank lines keep its line numbers."""
    lines, first = inspect.getsourcelines(function)
    match ast.parse("\n" * (first - 1) + textwrap.dedent("".join(lines))).body:
        case [ast.FunctionDef(name=function.__name__) as definition]:
            return definition
    raise Untranslatable(f"{function.__name__} has no def at line {first} of {function.__code__.co_filename}")


class _Program:
    def __init__(self, blanks: Mapping[str, Any], size: int, report: Stored | None) -> None:
        self.module, self.blanks = Module(report), blanks
        self.block = f"ptr align 8 dereferenceable({max(size, 1)}) {BLOCK}"
        self._callees: dict[Any, _Callee] = {}

    def call(self, writer: Writer, function: Any, arguments: Sequence[Any]) -> Any:
        function = inspect.unwrap(function)
        if not isinstance(function, FunctionType):
            raise Untranslatable(f"a call of {function!r}")
        # A lone argument of the kernel is passed like any number, lest the function be compiled once more for it.
        forms = tuple(form_of(each, Stored if isinstance(each, Stored) else _PASSED) for each in arguments)
        if (key := (function, key_of(forms))) not in self._callees:
            self._callees[key] = self._define(function, forms)
        name, result, struct = self._callees[key]
        passed = [str(writer.as_kind(value, kind)) for kind, value in holes(forms, tuple(arguments))]
        whole = writer.code(f"call {struct} @{name}({', '.join([f'ptr {BLOCK}', f'ptr {RANDOM_STATE}', *passed])})")
        parts = [
            writer.scalar(kind, f"extractvalue {struct} {whole}, {place}")
            for place, (kind, _) in enumerate(holes(result, result))
        ]
        checks.heed_report(writer)
        return filled(result, iter(parts))

    def _define(self, function: FunctionType, forms: tuple[Any, ...]) -> _Callee:
        source, writer = function.__globals__.get(_SOURCE), Writer(self.module)
        definition = _definitions(source)[function.__name__] if source else _definition_on_disk(function)
        if len(forms) != len(definition.args.args):
            raise Untranslatable(f"{function.__name__} takes {len(definition.args.args)} arguments, got {len(forms)}")
        parameters = dict(zip([each.arg for each in definition.args.args], forms, strict=True))
        names = writer.name_holes(parameters)
        body = Statements(writer, writer.fill(parameters, names), function, self)
        value = body.enter([*body.run(definition.body, [body.edge()]), *body.returns])
        result, whole = form_of(value, Scalar), "undef"
        struct = f"{{{', '.join(kind.llvm for kind, _ in holes(result, result))}}}"
        for place, (_, part) in enumerate(holes(result, value)):
            whole = writer.code(f"insertvalue {struct} {whole}, {part}, {place}")
        writer.do(f"ret {struct} {whole}")
        writer.blocks[FAILED] = [f"ret {struct} undef"]
        name = f"{function.__name__}.{len(self.module.definitions)}"
        listed = ", ".join([self.block, f"ptr {RANDOM_STATE}", *map(str, names)])
        traits = "nounwind noinline" if hasattr(function, "is_subroutine") else "nounwind alwaysinline"
        if self.module.report is not None:
            # Optimising all those branches would take longer than the tests run.
            traits = "nounwind noinline optnone"
        self.module.definitions.append(writer.text(f"define internal {struct} @{name}({listed}) {traits}"))
        return _Callee(name, result, struct)
