"""Translates the statements of one function. Variables are values, not memory, so each loop names what it carries."""

import ast
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from dpframe.native import arithmetic, checks, library, memory
from dpframe.native.expressions import Expressions
from dpframe.native.memory import Place
from dpframe.native.values import Kind, Table, Untranslatable, common, form_of, key_of
from dpframe.native.writer import Edge, Variables

Head = Callable[[], tuple[list[Edge], list[Edge]]]
"""Begins a turn of a loop, and returns the edges that lead to its body, and those that leave it instead."""


class _Loop(NamedTuple):
    onward: list[Edge]
    out: list[Edge]


class Statements:
    def __init__(self, expressions: Expressions, where: str) -> None:
        self._here, self._writer, self._where = expressions, expressions.writer, where
        self._loops: list[_Loop] = []
        self.returns: list[Edge] = []

    def run(self, body: Sequence[ast.stmt], edges: Sequence[Edge]) -> list[Edge]:
        """From the edges that lead to ``body``, those that leave its end."""
        if not edges:
            return []
        self._here.enter(edges)
        for statement in body:
            self._writer.site = site = f"{self._where}, line {statement.lineno}"
            try:
                if not self._goes_on_after(statement):
                    return []
            except Untranslatable as fault:
                fault.site = fault.site or site
                raise
        return [self._here.edge()]

    def _goes_on_after(self, statement: ast.stmt) -> bool:
        here = self._here
        match statement:
            case ast.Expr(value):
                here.value(value)
            case ast.Assign(targets, value):
                result = here.value(value)
                for target in targets:
                    self._assign(target, result)
            case ast.AnnAssign(target, _, value) if value:
                self._assign(target, here.value(value))
            case ast.AugAssign(target, operation, value):
                self._update(target, type(operation), value)
            case ast.If(test, body, otherwise):
                yes, no = here.branch(test)
                return self._meet([*self.run(body, yes), *self.run(otherwise, no)])
            case ast.While(test, body, []):
                return self._meet(self._loop(statement, lambda: here.branch(test), body))
            case ast.For(target, over, body, []):
                return self._meet(self._for(statement, target, over, body))
            case ast.Return(value):
                result = value and here.value(value)
                self.returns.append(here.edge(result))
                return False
            case ast.Break() | ast.Continue():
                loop = self._loops[-1]
                edges = loop.out if isinstance(statement, ast.Break) else loop.onward
                edges.append(here.edge())
                return False
            case _:
                raise Untranslatable(f"the statement {ast.unparse(statement):.80}")
        return True

    def _meet(self, edges: Sequence[Edge]) -> bool:
        if edges:
            self._here.enter(edges)
        return bool(edges)

    def _assign(self, target: ast.expr, value: Any) -> None:
        here = self._here
        if isinstance(target, ast.Name):
            here.variables[target.id] = value
        elif isinstance(target, ast.Tuple):
            for pair in zip(target.elts, value, strict=True):
                self._assign(*pair)
        elif isinstance(place := here.place(target), Place):
            place.write(self._writer, value)
        elif isinstance(value, Table) and not value.shape:
            memory.copy_record(self._writer, place, value)
        elif isinstance(value, Table):
            cells, source = (memory.flat(self._writer, table) for table in (place, value))
            checks.check(self._writer, cells.shape[0], source.shape[0], span=0)
            here.call(library.copy, [cells, source])
        else:
            here.call(library.fill, [memory.flat(self._writer, place), value])

    def _update(self, target: ast.expr, operation: type, value: ast.expr) -> None:
        here = self._here
        if isinstance(place := here.place(target), Place):
            place.write(self._writer, here.binary(operation, place.read(self._writer), here.value(value)))
        else:
            self._assign(target, here.binary(operation, place, here.value(value)))

    def _for(self, loop: ast.stmt, target: ast.expr, over: ast.expr, body: Sequence[ast.stmt]) -> list[Edge]:
        here, writer, counter, items = self._here, self._writer, f"counter {len(self._loops)}", None
        match over:
            case ast.Call(ast.Name("range"), arguments):
                bounds = [here.value(argument) for argument in arguments]
                start, stop, step = [0, *bounds, 1] if len(bounds) == 1 else [*bounds, 1][:3]
            case _:
                items = here.value(over)
                start, stop, step = 0, here.call(len, [items]), 1
        test = ast.Gt if isinstance(step, int) and step < 0 else ast.Lt
        if isinstance(start, int) and isinstance(stop, int) and not arithmetic.compare(writer, test, start, stop):
            return [here.edge()]
        here.variables[counter], end = writer.as_kind(start, Kind.INT), writer.as_kind(stop, Kind.INT)

        def head() -> tuple[list[Edge], list[Edge]]:
            index = here.variables[counter]
            inward, out = here.fork(arithmetic.compare(writer, test, index, end))
            here.enter(inward)
            here.variables[counter] = writer.scalar(Kind.INT, f"add nsw {index}, {writer.as_kind(step).code}")
            if isinstance(items, Table):
                item = memory.subscript(writer, items, [index])
                self._assign(target, item.read(writer) if isinstance(item, Place) else item)
            else:
                self._assign(target, index if items is None else arithmetic.pick(writer, items, index))
            return [here.edge()], out

        return self._loop(loop, head, body, counter)

    def _loop(self, loop: ast.stmt, head: Head, body: Sequence[ast.stmt], *hidden: str) -> list[Edge]:
        """Guess the forms of what the loop changes, and translate it again whenever they turn out too narrow."""
        here, writer, entry = self._here, self._writer, self._here.edge()
        stored = [node.id for node in ast.walk(loop) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]
        changed = dict.fromkeys([*stored, *hidden])
        fixed = {name: value for name, value in here.variables.items() if name not in changed}
        forms = {name: form_of(here.variables[name]) for name in changed if name in here.variables}
        blocks, returns, site = len(writer.blocks), len(self.returns), writer.site
        while True:
            writer.site = site
            top, names, edges = writer.new_block(), writer.name_holes(forms), _Loop([], [])
            writer.label, here.variables = top, fixed | writer.fill(forms, names)
            self._loops.append(edges)
            inward, edges.out[:] = head()
            edges.onward.extend(self.run(body, inward))
            self._loops.pop()
            wider = _widened(forms, edges.onward)
            if key_of(tuple(wider.items())) == key_of(tuple(forms.items())):
                writer.lead([entry, *edges.onward], top, forms, names)
                return edges.out
            forms, self.returns[returns:] = wider, []
            for label in list(writer.blocks)[blocks:]:
                del writer.blocks[label]


def _widened(forms: Variables, edges: Sequence[Edge]) -> Variables:
    """A variable that changes its shape is not carried round."""
    wider = {}
    for name, form in forms.items():
        try:
            for edge in edges:
                form = common(form, edge.variables[name])
        except (KeyError, Untranslatable):
            continue
        wider[name] = form
    return wider
