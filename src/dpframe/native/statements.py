"""Translates the statements of one function. Variables are values, not memory, so each loop names what it carries."""

import ast
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import Any, NamedTuple

from dpframe.native import arithmetic, checks, library, memory
from dpframe.native.expressions import Callees, Expressions
from dpframe.native.memory import Place
from dpframe.native.values import Kind, Table, Untranslatable, common, form_of, key_of
from dpframe.native.writer import VECTORISED, Edge, Variables, Writer

Head = Callable[[], tuple[list[Edge], list[Edge]]]
"""Begins a turn of a loop, and returns the edges that lead to its body, and those that leave it instead."""
NEW_ARRAY = "the new array"
"""The variable that a comprehension fills."""


class _Loop(NamedTuple):
    onward: list[Edge]
    out: list[Edge]


class Statements(Expressions):
    def __init__(self, writer: Writer, variables: Variables, function: FunctionType, callees: Callees) -> None:
        super().__init__(writer, variables, function, callees)
        self._where = f"{function.__module__}.{function.__name__}"
        self._loops, self.returns = list[_Loop](), list[Edge]()

    def run(self, body: Sequence[ast.stmt], edges: Sequence[Edge]) -> list[Edge]:
        """From the edges that lead to ``body``, those that leave its end."""
        if not edges:
            return []
        self.enter(edges)
        for statement in body:
            self.writer.site = site = f"{self._where}, line {statement.lineno}"
            try:
                if not self._goes_on_after(statement):
                    return []
            except Untranslatable as fault:
                fault.site = fault.site or site
                raise
        return [self.edge()]

    def place(self, node: ast.expr) -> Any:
        match node:
            case ast.Call(ast.Attribute(_, "array"), [ast.ListComp(item, [clause]), dtype]):
                return self._comprehension(item, clause, self.value(dtype))
        return super().place(node)

    def _comprehension(self, item: ast.expr, clause: ast.comprehension, dtype: Any) -> Table:
        """An array on the stack, which a loop of vector instructions fills."""
        match clause:
            case ast.comprehension(ast.Name() as index, ast.Call(ast.Name("range"), [length]) as over, []):
                table = self.variables[NEW_ARRAY] = memory.on_stack(self.writer, self.value(length), dtype)
                store = ast.copy_location(ast.Assign([ast.Subscript(ast.Name(NEW_ARRAY), index)], item), item)
                self.enter(self._for(index, index, over, [store], vectorised=True))
                return table
        raise Untranslatable("a comprehension that is not over range(length)")

    def _goes_on_after(self, statement: ast.stmt) -> bool:
        match statement:
            case ast.Expr(value):
                self.value(value)
            case ast.Assign(targets, value):
                result = self.value(value)
                for target in targets:
                    self._assign(target, result)
            case ast.AnnAssign(target, _, value) if value:
                self._assign(target, self.value(value))
            case ast.AugAssign(target, operation, value):
                self._update(target, type(operation), value)
            case ast.If(test, body, otherwise):
                yes, no = self.branch(test)
                return self._meet([*self.run(body, yes), *self.run(otherwise, no)])
            case ast.While(test, body, []):
                return self._meet(self._loop(statement, lambda: self.branch(test), body))
            case ast.For(target, over, body, []):
                return self._meet(self._for(statement, target, over, body))
            case ast.Return(value):
                result = value and self.value(value)
                self.returns.append(self.edge(result))
                return False
            case ast.Break() | ast.Continue():
                loop = self._loops[-1]
                edges = loop.out if isinstance(statement, ast.Break) else loop.onward
                edges.append(self.edge())
                return False
            case _:
                raise Untranslatable(f"the statement {ast.unparse(statement):.80}")
        return True

    def _meet(self, edges: Sequence[Edge]) -> bool:
        if edges:
            self.enter(edges)
        return bool(edges)

    def _assign(self, target: ast.expr, value: Any) -> None:
        if isinstance(target, ast.Name):
            self.variables[target.id] = value
        elif isinstance(target, ast.Tuple):
            for pair in zip(target.elts, value, strict=True):
                self._assign(*pair)
        elif isinstance(place := self.place(target), Place):
            place.write(self.writer, value)
        elif isinstance(value, Table) and not value.shape:
            memory.copy_record(self.writer, place, value)
        elif isinstance(value, Table):
            cells, source = (memory.flat(self.writer, table) for table in (place, value))
            checks.check(self.writer, cells.shape[0], source.shape[0], span=0)
            self.call(library.copy, [cells, source])
        else:
            self.call(library.fill, [memory.flat(self.writer, place), value])

    def _update(self, target: ast.expr, operation: type, value: ast.expr) -> None:
        if isinstance(place := self.place(target), Place):
            place.write(self.writer, self.binary(operation, place.read(self.writer), self.value(value)))
        else:
            self._assign(target, self.binary(operation, place, self.value(value)))

    def _for(
        self, loop: ast.AST, target: ast.expr, over: ast.expr, body: Sequence[ast.stmt], *, vectorised: bool = False
    ) -> list[Edge]:
        writer, counter, items = self.writer, f"counter {len(self._loops)}", None
        match over:
            case ast.Call(ast.Name("range"), arguments):
                bounds = [self.value(argument) for argument in arguments]
                start, stop, step = [0, *bounds, 1] if len(bounds) == 1 else [*bounds, 1][:3]
            case _:
                items = self.value(over)
                start, stop, step = 0, self.call(len, [items]), 1
        test = ast.Gt if isinstance(step, int) and step < 0 else ast.Lt
        if isinstance(start, int) and isinstance(stop, int) and not arithmetic.compare(writer, test, start, stop):
            return [self.edge()]
        self.variables[counter], end = writer.as_kind(start, Kind.INT), writer.as_kind(stop, Kind.INT)

        def head() -> tuple[list[Edge], list[Edge]]:
            index = self.variables[counter]
            inward, out = self.fork(arithmetic.compare(writer, test, index, end))
            self.enter(inward)
            self.variables[counter] = writer.scalar(Kind.INT, f"add nsw {index}, {writer.as_kind(step).code}")
            if isinstance(items, Table):
                item = memory.subscript(writer, items, [index])
                self._assign(target, item.read(writer) if isinstance(item, Place) else item)
            else:
                self._assign(target, index if items is None else arithmetic.pick(writer, items, index))
            return [self.edge()], out

        return self._loop(loop, head, body, counter, vectorised=vectorised)

    def _loop(
        self, loop: ast.AST, head: Head, body: Sequence[ast.stmt], *hidden: str, vectorised: bool = False
    ) -> list[Edge]:
        """Guess the forms of what the loop changes, and translate it again whenever they turn out too narrow."""
        writer, entry = self.writer, self.edge()
        stored = [node.id for node in ast.walk(loop) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]
        changed = dict.fromkeys([*stored, *hidden])
        fixed = {name: value for name, value in self.variables.items() if name not in changed}
        forms = {name: form_of(self.variables[name]) for name in changed if name in self.variables}
        blocks, returns, site = len(writer.blocks), len(self.returns), writer.site
        while True:
            writer.site = site
            top, names, edges = writer.new_block(), writer.name_holes(forms), _Loop([], [])
            writer.label, self.variables = top, fixed | writer.fill(forms, names)
            self._loops.append(edges)
            inward, edges.out[:] = head()
            edges.onward.extend(self.run(body, inward))
            self._loops.pop()
            wider = _widened(forms, edges.onward)
            if key_of(tuple(wider.items())) == key_of(tuple(forms.items())):
                writer.lead([entry, *edges.onward], top, forms, names)
                if vectorised:
                    writer.blocks[edges.onward[0].label][-1] += f", {VECTORISED}"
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
