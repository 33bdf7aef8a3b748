"""The kinds of static node. A new one is a class here, and a rule in the reference."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, Self

import sympy
from sympy import Expr

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._system.graph.forms import (
    Change,
    Compound,
    IfExpression,
    LinearForm,
    Nonlinear,
    Value,
    combination,
    difference,
    total,
    walk,
)
from modgen._system.graph.operations import Operation, call
from modgen._system.numbers import ONE

CALLED: dict[str, type[StaticNode]] = {}  # by the word that calls them in a diagram
_PARTLY_DEFINED = ("sqrt", "log", "log10", "asin", "acos")


class Order(NamedTuple):
    """A requirement that one value is not above another. The message has a {} for each."""

    low: Value
    high: Value
    message: str = "the lower limit {} must not be above the upper limit {}"
    is_strict: bool = False


@dataclass(frozen=True)
class StaticNode(Nonlinear):
    """A function of signals. An argument that reads only parameters is a sympy expression."""

    arguments: tuple[Any, ...]

    usage: ClassVar[str] = ""  # of a kind that is called by name, as in "deadband(v, width)"
    reads_twice: ClassVar[bool] = False  # so that a formula as its first argument gets a name

    def __init_subclass__(cls) -> None:
        if cls.usage:
            CALLED[cls.usage.partition("(")[0]] = cls

    @classmethod
    def of(cls, arguments: list[Any]) -> Self:
        """Return the node of a call, or refuse its arguments."""
        if len(arguments) != cls.usage.count(",") + 1 or _holds_list(arguments):
            raise InputError(f"Write it as {cls.usage}.")
        return cls(tuple(arguments))

    @property
    def parts(self) -> Iterable[Value]:
        return self.arguments

    def mapped(self, change: Change) -> Self:
        return replace(self, arguments=tuple(map(change, self.arguments)))

    @abstractmethod
    def written(self, *arguments: Any) -> Value:
        """Return the node in Modelica, given its arguments in Modelica."""

    @property
    def passed(self) -> tuple[Value, ...]:
        """The arguments of which a limiter or a gate puts one out unchanged."""
        return ()

    @property
    def ordered(self) -> Iterable[Order]:
        """What it requires of those of its arguments that are no signals."""
        return ()

    @property
    def is_partly_defined(self) -> bool:
        """Whether it has no value for some arguments."""
        return False


class Constant(StaticNode):
    """A term that reads no signal."""

    def written(self, *arguments: Any) -> Value:
        return arguments[0]


class Limiter(StaticNode):
    usage = "limit(v, low, high)"

    def written(self, *arguments: Any) -> Value:
        v, low, high = arguments
        return call("min", call("max", v, low), high)

    @property
    def passed(self) -> tuple[Value, ...]:
        return self.arguments[:1]

    @property
    def ordered(self) -> Iterable[Order]:
        return [Order(self.arguments[1], self.arguments[2])]


class _Gate(StaticNode):
    @classmethod
    def of(cls, arguments: list[Any]) -> Self:
        if len(arguments) < 2 or _holds_list(arguments):
            raise InputError(f"Write it as {cls.usage}.")
        return cls(tuple(arguments))

    def written(self, *arguments: Any) -> Value:
        value: Value = arguments[0]
        for other in arguments[1:]:
            value = call(self.usage.partition("(")[0], value, other)
        return value

    @property
    def passed(self) -> tuple[Value, ...]:
        return self.arguments


class Minimum(_Gate):
    usage = "min(a, b, ...)"


class Maximum(_Gate):
    usage = "max(a, b, ...)"


class Deadband(StaticNode):
    """0 while v is within -width and width, and beyond that v's excess."""

    usage = "deadband(v, width)"
    reads_twice = True

    def written(self, *arguments: Any) -> Value:
        v, width = arguments
        below = -width if isinstance(width, Expr) else combination([(-ONE, width)])
        return difference(v, call("min", call("max", v, below), width))

    @property
    def ordered(self) -> Iterable[Order]:
        return [Order(sympy.S.Zero, self.arguments[1], "the width {1} must not be negative")]


class Lookup(StaticNode):
    """Straight lines between points, and level beyond the ends. The arguments are v, x1, y1, ..."""

    usage = "table(v, [x1, y1; x2, y2; ...])"
    reads_twice = True

    @classmethod
    def of(cls, arguments: list[Any]) -> Self:
        rows = arguments[1] if len(arguments) == 2 and not _holds_list(arguments[:1]) else None
        is_table = isinstance(rows, list) and all(isinstance(r, list) and len(r) == 2 for r in rows)
        if not (rows and is_table and rows[1:]):
            raise InputError(f"Write it as {cls.usage}, with two points or more.")
        if len(rows) > limits.TABLE_POINTS:
            raise InputError(f"The table is past the limit of {limits.TABLE_POINTS} points.")
        if not all(isinstance(entry, Expr) for row in rows for entry in row):
            raise InputError("The points of a table are numbers or parameters.")
        return cls((arguments[0], *(entry for row in rows for entry in row)))

    @property
    def points(self) -> list[tuple[Expr, Expr]]:
        return list(zip(self.arguments[1::2], self.arguments[2::2], strict=True))

    def written(self, *arguments: Any) -> Value:
        """Each stretch adds its rise as far as v has come. That raises no events."""
        stretches = []
        for (left, low), (right, high) in pairwise(self.points):
            reached = call("min", call("max", arguments[0], left), right)
            covered = combination([(ONE, reached), *constant(-left).terms])
            stretches.append(((high - low) / (right - left), written(covered)))
        return total(written(constant(self.points[0][1])), combination(stretches))

    @property
    def ordered(self) -> Iterable[Order]:
        message = "the points of a table go from left to right, so {} must be below {}"
        return [Order(a, b, message, True) for a, b in pairwise(self.arguments[1::2])]


@dataclass(frozen=True)
class Elementary(StaticNode):
    function: str  # as Modelica calls it

    def written(self, *arguments: Any) -> Value:
        return call(self.function, *arguments)

    @property
    def is_partly_defined(self) -> bool:
        return self.function in _PARTLY_DEFINED


@dataclass(frozen=True)
class Operator(StaticNode):
    """A product, a quotient or a power."""

    sign: str

    def written(self, *arguments: Any) -> Value:
        return Operation(self.sign, arguments)

    @property
    def is_partly_defined(self) -> bool:
        exponent = self.arguments[-1]
        is_whole = isinstance(exponent, Expr) and exponent.is_Integer and exponent >= 0
        return self.sign == "/" or (self.sign == "^" and not is_whole)


@dataclass(frozen=True)
class Condition(StaticNode):
    """A comparison, or and, or and not of conditions."""

    sign: str

    def written(self, *arguments: Any) -> Value:
        return Operation(self.sign, arguments)


class Switch(StaticNode):
    """if ... then ... else"""

    def written(self, *arguments: Any) -> Value:
        """In search of an event, a solver evaluates a branch beyond its condition.

        So a branch that may have no value there, such as a root, is chosen without an event.
        """
        inner = (node for branch in self.arguments[1:] for node in nodes_in(branch))
        condition, then, otherwise = arguments
        return IfExpression(condition, then, otherwise, any(n.is_partly_defined for n in inner))


def constant(value: Expr) -> LinearForm:
    """Return a value as a term of a sum of signals."""
    if value == 0:
        return LinearForm()
    sign = -ONE if value.as_coeff_Mul()[0] < 0 else ONE
    return LinearForm(((sign, Constant((sign * value,))),))


def nodes_in(value: Value) -> Iterator[StaticNode]:
    return (part for part in walk(value) if isinstance(part, StaticNode))


def written(value: Any) -> Any:
    """Return an expression with each of its static nodes in Modelica."""
    if isinstance(value, StaticNode):
        return value.written(*map(written, value.arguments))
    if isinstance(value, LinearForm):
        return combination((weight, written(operand)) for weight, operand in value.terms)
    return value.mapped(written) if isinstance(value, Compound) else value


def _holds_list(arguments: Iterable[Any]) -> bool:
    return any(isinstance(argument, list) for argument in arguments)
