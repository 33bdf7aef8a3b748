"""Calls and operators, for what is not a weighted sum."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import sympy

from modgen._system.graph.forms import Change, Compound, Value


@dataclass(frozen=True)
class Call(Compound):
    """A call of a built-in function, or with `is_shared` of one that comes with the block."""

    function: str
    arguments: tuple[Value, ...] = ()
    is_shared: bool = False

    @property
    def parts(self) -> Iterable[Value]:
        return self.arguments

    def mapped(self, change: Change) -> Call:
        return replace(self, arguments=tuple(map(change, self.arguments)))


@dataclass(frozen=True)
class Operation(Compound):
    """The operands with the operator between them, or after "not" the only one."""

    operator: str
    operands: tuple[Value, ...]

    @property
    def parts(self) -> Iterable[Value]:
        return self.operands

    def mapped(self, change: Change) -> Operation:
        return replace(self, operands=tuple(map(change, self.operands)))


def call(function: str, *arguments: Value | int) -> Call:
    return Call(function, tuple(sympy.Integer(a) if isinstance(a, int) else a for a in arguments))
