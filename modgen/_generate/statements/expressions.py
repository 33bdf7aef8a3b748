"""The expressions that statements need beyond linear forms: calls, arrays and conditions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import sympy

from modgen._system.graph.forms import Change, Compound, Operand, Value
from modgen._system.graph.operations import Call as Call
from modgen._system.graph.operations import Operation as Operation
from modgen._system.graph.operations import call as call


@dataclass(frozen=True)
class Vector(Compound):
    """{a, b, c}"""

    items: tuple[Value, ...]

    @property
    def parts(self) -> Iterable[Value]:
        return self.items

    def mapped(self, change: Change) -> Vector:
        return Vector(tuple(map(change, self.items)))


@dataclass(frozen=True)
class Table(Compound):
    """[a, b; c, d], of scalars or of matrices. A row gets a line unless the table `is_packed`."""

    rows: tuple[tuple[Value, ...], ...]
    is_packed: bool = False

    @property
    def parts(self) -> Iterable[Value]:
        return (entry for row in self.rows for entry in row)

    def mapped(self, change: Change) -> Table:
        return replace(self, rows=tuple(tuple(map(change, row)) for row in self.rows))


@dataclass(frozen=True)
class Span:
    """The subscripts from `first` to `last`, upwards or downwards."""

    first: int
    last: int


@dataclass(frozen=True)
class Slice(Compound):
    """A part of an array. The subscript None takes a whole dimension."""

    array: str
    subscripts: tuple[int | Span | None, ...]

    @property
    def parts(self) -> Iterable[Value]:
        return (self.array,)

    def mapped(self, change: Change) -> Slice:
        return self


@dataclass(frozen=True)
class Comprehension(Compound):
    """{element for index in span}, or its sum."""

    element: Value
    index: str
    span: Span
    is_summed: bool = False

    @property
    def parts(self) -> Iterable[Value]:
        return (self.element,)

    def mapped(self, change: Change) -> Comprehension:
        return replace(self, element=change(self.element))


@dataclass(frozen=True)
class FloatSum(Compound):
    """A linear form whose weights stay floats, because a large model has too many for sympy."""

    weights: tuple[float, ...]
    operands: tuple[Operand, ...]

    @property
    def parts(self) -> Iterable[Value]:
        return self.operands

    def mapped(self, change: Change) -> FloatSum:
        return replace(self, operands=tuple(map(change, self.operands)))


@dataclass(frozen=True)
class Named(Compound):
    """name=value, as an argument or an attribute. With `each`, it holds for every element."""

    name: str
    value: Value
    each: bool = False
    is_final: bool = False
    attributes: tuple[Named, ...] = ()  # of the component that it modifies

    @property
    def parts(self) -> Iterable[Value]:
        return (self.value,)

    def mapped(self, change: Change) -> Named:
        return replace(self, value=change(self.value))


class Literal(Compound):
    """A constant, which reads no variable."""

    @property
    def parts(self) -> Iterable[Value]:
        return ()

    def mapped(self, change: Change) -> Literal:
        return self


@dataclass(frozen=True)
class Floats(Literal):
    """A number, or an array of numbers that are listed row by row."""

    values: tuple[float, ...]
    shape: tuple[int, ...] = ()


@dataclass(frozen=True)
class String(Literal):
    text: str


@dataclass(frozen=True)
class Member(Literal):
    """A value of an enumeration, such as Init.SteadyState."""

    enumeration: str
    name: str


def product(*factors: Value) -> Operation:
    """A product whose factors keep their order, as those of matrices must."""
    return Operation("*", factors)


def table(rows: Iterable[Iterable[Value]], is_packed: bool = False) -> Table:
    return Table(tuple(map(tuple, rows)), is_packed)


def joined(items: Sequence[Value], is_array: bool) -> Value:
    """Return the vector of the items, or the only one where it stands for a scalar."""
    return Vector(tuple(items)) if is_array else items[0]


def both(*conditions: Value) -> Value:
    return _connected("and", conditions, sympy.true, sympy.false)


def either(*conditions: Value) -> Value:
    return _connected("or", conditions, sympy.false, sympy.true)


def opposite(condition: Value) -> Value:
    if condition is sympy.true or condition is sympy.false:
        return ~condition
    return Operation("not", (condition,))


def in_mode(*modes: str) -> Value:
    """Return the condition that `init` is one of these."""
    return either(*(Operation("==", ("init", Member("Init", mode))) for mode in modes))


def _connected(operator: str, conditions: Sequence[Value], neutral: Value, settled: Value) -> Value:
    if any(condition is settled for condition in conditions):
        return settled
    kept = tuple(condition for condition in conditions if condition is not neutral)
    return Operation(operator, kept) if kept[1:] else kept[0] if kept else neutral
