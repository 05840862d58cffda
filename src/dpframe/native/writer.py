"""Writes LLVM's text: a module, its functions, and the joins of their control flow."""

import contextlib
import functools
import itertools
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

from dpframe.native.values import Kind, Scalar, Stored, Untranslatable, common, filled, holes, kind_of

Variables = dict[str, Any]
BLOCK, RANDOM_STATE = "%block", "%random_state"
"""Every function gets the kernel's arguments and the state of its random numbers."""
FAILED = "failed"
"""Where indices are checked, the block that leaves a function after a fault."""
VECTORISED = "!llvm.loop !2"
"""Marks the jump back of a loop that is to use vector instructions. It is not unrolled first, which would hide it."""


class Module:
    def __init__(self, report: Stored | None) -> None:
        self.report = report
        """The address of the report, if indices are checked."""
        self.definitions: list[str] = []
        self.declarations: dict[str, str] = {}
        self._tags: dict[str, int] = {}

    def constant(self, text: str) -> str:
        """The address of a C string."""
        name, data = f'@"{text}"', text.encode()
        self.declarations[name] = f'{name} = private constant [{len(data) + 1} x i8] c"{text}\\00"'
        return name

    def tag(self, name: str) -> str:
        """Reads and writes under different names never touch the same memory."""
        return f"!tbaa !{self._tags.setdefault(name, 2 * len(self._tags) + 3) + 1}"

    def __str__(self) -> str:
        notes = ["!0 = !{}", '!1 = !{!"dpframe"}', '!2 = distinct !{!2, !{!"llvm.loop.unroll.disable"}}']
        for name, number in self._tags.items():
            notes += [f'!{number} = !{{!"{name}", !1, i64 0}}', f"!{number + 1} = !{{!{number}, !{number}, i64 0}}"]
        return "\n".join([*self.declarations.values(), *self.definitions, *notes])


class Edge(NamedTuple):
    """A block that is still open, and the variables at its end."""

    label: str
    variables: Variables


class Writer:
    """One function."""

    def __init__(self, module: Module) -> None:
        self.module, self._numbers = module, itertools.count()
        self.blocks: dict[str, list[str]] = {}
        self.start = self.label = self.new_block()
        self.site = ""
        """The function and the line that are being translated."""

    def new_block(self) -> str:
        label = f"b{next(self._numbers)}"
        self.blocks[label] = []
        return label

    def name(self) -> str:
        return f"%v{next(self._numbers)}"

    def do(self, instruction: str) -> None:
        self.blocks[self.label].append(instruction)

    def code(self, instruction: str) -> str:
        name = self.name()
        self.do(f"{name} = {instruction}")
        return name

    def scalar(self, kind: Kind, instruction: str) -> Scalar:
        return Scalar(kind, self.code(instruction))

    def outside(self, kind: Kind, name: str, *arguments: Scalar, traits: str = "") -> Scalar:
        """Call a function of LLVM or of the C library."""
        types = ", ".join(argument.kind.llvm for argument in arguments)
        self.module.declarations[name] = f"declare {kind.llvm} @{name}({types}) nounwind {traits}"
        return self.scalar(kind, f"call {kind.llvm} @{name}({', '.join(map(str, arguments))})")

    def reserve(self, llvm_type: str) -> str:
        """Room on the stack."""
        name = self.name()
        self.blocks[self.start].insert(0, f"{name} = alloca {llvm_type}")
        return name

    def as_kind(self, value: Any, kind: Kind | None = None) -> Scalar:
        """A scalar with code, by default of its own kind."""
        if (own := kind_of(value)) is None:
            raise Untranslatable(f"expected a number, got {value!r:.80}")
        kind = own if kind is None else kind
        if isinstance(value, Stored):
            own = Kind.INT if own == Kind.BOOL else own
            cell = self.code(f"getelementptr inbounds i64, ptr {BLOCK}, i64 {value.cell}")
            value = self.scalar(own, f"load {own.llvm}, ptr {cell}, !invariant.load !0")
        if not isinstance(value, Scalar):
            return _literal(value, kind)
        if own.llvm == kind.llvm:
            return Scalar(kind, value.code)
        if kind == Kind.BOOL:
            return self.scalar(kind, f"fcmp une {value}, 0.0" if own == Kind.FLOAT else f"icmp ne {value}, 0")
        if kind == Kind.FLOAT:
            return self.scalar(kind, f"{'sitofp' if own == Kind.INT else 'uitofp'} {value} to double")
        if own == Kind.BOOL:
            return self.scalar(kind, f"zext {value} to i64")
        # A float that does not fit gives any number, but the same at each use.
        return self.scalar(kind, f"freeze i64 {self.code(f'fptosi {value} to i64')}")

    def fork(self, test: Scalar) -> tuple[str, str]:
        yes, no = self.new_block(), self.new_block()
        self.do(f"br {test}, label %{yes}, label %{no}")
        return yes, no

    def join(self, edges: Sequence[Edge]) -> Variables:
        """Go on where the edges meet. A variable is lost unless all have it, in one shape."""
        if len(edges) == 1:
            self.label = edges[0].label
            return dict(edges[0].variables)
        forms, label = {}, self.new_block()
        for name in edges[0].variables:
            with contextlib.suppress(KeyError, Untranslatable):
                forms[name] = functools.reduce(common, [edge.variables[name] for edge in edges])
        varying = {name: form for name, form in forms.items() if form is not edges[0].variables[name]}
        names = self.name_holes(varying)
        self.lead(edges, label, varying, names)
        self.label = label
        return forms | self.fill(varying, names)

    def name_holes(self, forms: Variables) -> list[Scalar]:
        return [Scalar(kind, self.name()) for form in forms.values() for kind, _ in holes(form, form)]

    @staticmethod
    def fill(forms: Variables, names: Sequence[Scalar]) -> Variables:
        scalars = iter(names)
        return {name: filled(form, scalars) for name, form in forms.items()}

    def lead(self, edges: Sequence[Edge], label: str, forms: Variables, names: Sequence[Scalar]) -> None:
        """Close the edges with a jump to ``label``, where ``names`` take what each has in the holes of ``forms``."""
        sources = []
        for self.label, variables in edges:
            given = [pair for name, form in forms.items() for pair in holes(form, variables[name])]
            sources.append([f"[{self.as_kind(value, kind).code}, %{self.label}]" for kind, value in given])
            self.do(f"br label %{label}")
        self.blocks[label][:0] = [
            f"{name.code} = phi {name.kind.llvm} {', '.join(incoming)}"
            for name, *incoming in zip(names, *sources, strict=True)
        ]

    def text(self, header: str) -> str:
        lines = [line for label, instructions in self.blocks.items() for line in (f"{label}:", *instructions)]
        return "\n".join([f"{header} {{", *lines, "}"])


def _literal(number: Any, kind: Kind) -> Scalar:
    if kind == Kind.FLOAT:
        return Scalar(kind, "0x" + struct.pack(">d", number).hex().upper())
    return Scalar(kind, ("true" if number else "false") if kind == Kind.BOOL else str(int(number)))
