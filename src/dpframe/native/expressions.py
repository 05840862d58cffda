"""Translates the expressions of one function."""

import ast
import builtins
import functools
import itertools
from collections.abc import Mapping, Sequence
from types import FunctionType
from typing import Any, Protocol

from dpframe.native import arithmetic, library, memory
from dpframe.native.intrinsics import Blank
from dpframe.native.memory import Place
from dpframe.native.values import Kind, Table, Untranslatable, is_constant
from dpframe.native.writer import Edge, Variables, Writer

RESULT = "the result"
"""The variable that carries a value to a join."""


class Callees(Protocol):
    blanks: Mapping[str, Any]

    def call(self, writer: Writer, function: Any, arguments: Sequence[Any]) -> Any: ...


class Expressions:
    def __init__(self, writer: Writer, variables: Variables, function: FunctionType, callees: Callees) -> None:
        self.writer, self.variables, self._callees = writer, variables, callees
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        self._names = function.__globals__ | {name: cell.cell_contents for name, cell in cells}
        """What the function sees outside itself."""

    def edge(self, result: Any = None) -> Edge:
        return Edge(self.writer.label, self.variables | {RESULT: result})

    def enter(self, edges: Sequence[Edge]) -> Any:
        """Go on where the edges meet, and return their result."""
        self.variables = self.writer.join(edges)
        if RESULT not in self.variables:
            raise Untranslatable("the branches give values of different shapes")
        return self.variables.pop(RESULT)

    def value(self, node: ast.expr) -> Any:
        found = self.place(node)
        return found.read(self.writer) if isinstance(found, Place) else found

    def place(self, node: ast.expr) -> Any:
        """Like ``value``, but a number in memory is not yet read."""
        match node:
            case ast.Constant(constant):
                return constant
            case ast.Name(name):
                return self._named(name)
            case ast.Tuple(items):
                return tuple(self._values(items))
            case ast.Attribute(owner, name):
                return self._attribute(self.value(owner), name)
            case ast.Subscript(owner, indices):
                return self._subscript(self.value(owner), indices)
            case ast.Slice(start, stop, step):
                return slice(*(part and self.value(part) for part in (start, stop, step)))
            case ast.BinOp(left, operation, right):
                return self.binary(type(operation), self.value(left), self.value(right))
            case ast.UnaryOp(operation, operand):
                return arithmetic.unary(self.writer, type(operation), self.value(operand))
            case ast.Compare(left, operations, rights):
                return self._chain(operations, self._values([left, *rights]))
            case ast.BoolOp(operation, operands):
                return self._first_that_is(isinstance(operation, ast.Or), operands)
            case ast.IfExp(test, if_true, if_false):
                return self._either(test, if_true, if_false)
            case ast.Call(function, arguments, []):
                return self.call(self.value(function), self._values(arguments))
        raise Untranslatable(f"the expression {ast.unparse(node)}")

    def branch(self, test: ast.expr) -> tuple[list[Edge], list[Edge]]:
        """The edges on which it holds, and those on which it does not. A constant leaves one side without any."""
        if isinstance(test, ast.UnaryOp) and isinstance(test.op, ast.Not):
            return self.branch(test.operand)[::-1]
        if not isinstance(test, ast.BoolOp):
            return self.fork(self.value(test))
        side, settled, open_edges = -1 if isinstance(test.op, ast.Or) else 1, [], [self.edge()]
        for operand in test.values:
            if open_edges:
                self.enter(open_edges)
                open_edges, decided = self.branch(operand)[::side]
                settled += decided
        return (open_edges, settled) if side > 0 else (settled, open_edges)

    def fork(self, value: Any, result: Any = None) -> tuple[list[Edge], list[Edge]]:
        test, edge = arithmetic.truth(self.writer, value), self.edge(result)
        if isinstance(test, bool):
            return ([edge], []) if test else ([], [edge])
        yes, no = self.writer.fork(test)
        return [Edge(yes, edge.variables)], [Edge(no, edge.variables)]

    def binary(self, operation: type, left: Any, right: Any) -> Any:
        if operation not in library.LONG_OPERATORS:
            return arithmetic.binary(self.writer, operation, left, right)
        if operation is ast.Pow and is_constant(left) and is_constant(right):
            return left**right
        real = arithmetic.kind_for(left, right) == Kind.FLOAT
        operands = [self.writer.as_kind(each, Kind.FLOAT if real else Kind.INT) for each in (left, right)]
        return self.call(library.LONG_OPERATORS[operation][real], operands)

    def call(self, function: Any, arguments: Sequence[Any]) -> Any:
        if function in library.BUILT_IN:
            return library.BUILT_IN[function](self.writer, *arguments)
        if isinstance(function, functools.partial) or hasattr(function, "_make"):
            return function(*arguments)
        return self._callees.call(self.writer, function, arguments)

    def _named(self, name: str) -> Any:
        for scope in (self.variables, self._names, vars(builtins)):
            if name in scope:
                return self._callees.blanks[scope[name].name] if isinstance(scope[name], Blank) else scope[name]
        raise Untranslatable(f"{name} is not set, in one shape, on every way here")

    def _values(self, nodes: Sequence[ast.expr]) -> list[Any]:
        parts = (self.value(node.value) if isinstance(node, ast.Starred) else [self.value(node)] for node in nodes)
        return list(itertools.chain.from_iterable(parts))

    def _attribute(self, owner: Any, name: str) -> Any:
        if not isinstance(owner, Table):
            found = getattr(owner, name)
            return self._callees.blanks[found.name] if isinstance(found, Blank) else found
        if name == "view":
            return functools.partial(memory.viewed, owner)
        if name == "ravel":
            return functools.partial(memory.flat, self.writer, owner)
        return owner.shape if name == "shape" else memory.field(self.writer, owner, name)

    def _subscript(self, owner: Any, indices: ast.expr) -> Any:
        index = self.value(indices)
        if isinstance(owner, Table):
            if _counts_from_the_end(indices):
                raise Untranslatable("an index that counts from the end")
            return memory.subscript(self.writer, owner, index if isinstance(index, tuple) else [index])
        return owner[index] if isinstance(index, int | slice) else arithmetic.pick(self.writer, owner, index)

    def _chain(self, operations: Sequence[ast.cmpop], operands: Sequence[Any]) -> Any:
        """Unlike Python, this evaluates all operands."""
        pairs = zip(operations, itertools.pairwise(operands), strict=True)
        tests = [arithmetic.compare(self.writer, type(operation), *pair) for operation, pair in pairs]
        return functools.reduce(functools.partial(self.binary, ast.BitAnd), tests)

    def _first_that_is(self, wanted: bool, operands: Sequence[ast.expr]) -> Any:
        ends = []
        for operand in operands[:-1]:
            value = self.value(operand)
            decided, open_edges = self.fork(value, value)[:: 1 if wanted else -1]
            ends += decided
            if not open_edges:
                return self.enter(ends)
            self.enter(open_edges)
        last = self.value(operands[-1])
        return self.enter([*ends, self.edge(last)])

    def _either(self, test: ast.expr, if_true: ast.expr, if_false: ast.expr) -> Any:
        ends = []
        for edges, node in zip(self.branch(test), (if_true, if_false), strict=True):
            if edges:
                self.enter(edges)
                value = self.value(node)
                ends.append(self.edge(value))
        return self.enter(ends)


def _counts_from_the_end(index: ast.AST) -> bool:
    if isinstance(index, ast.Tuple | ast.Slice):
        return any(map(_counts_from_the_end, ast.iter_child_nodes(index)))
    return isinstance(index, ast.UnaryOp) and isinstance(index.op, ast.USub)
