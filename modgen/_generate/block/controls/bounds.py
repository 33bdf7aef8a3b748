"""The limits of one signal, and the expressions that hold a value within them."""

from dataclasses import dataclass

import sympy
from sympy import Expr

from modgen._generate.cascade.bindings import Binder
from modgen._generate.problem.model import Controls
from modgen._generate.problem.naming import element_names
from modgen._generate.statements.expressions import call
from modgen._system.conditions import first_of, greater, less
from modgen._system.graph.forms import LinearForm, Operand, signal
from modgen._system.numbers import symbol

_NARROWEST = sympy.Rational(1, 10**11)  # stands in for the distance of two equal limits


@dataclass(frozen=True)
class Bounds:
    low: str
    high: str

    def held(self, value: Operand) -> LinearForm:
        return between(value, self.low, self.high)

    @property
    def symbols(self) -> tuple[Expr, Expr]:
        return symbol(self.low), symbol(self.high)

    @property
    def width(self) -> Expr:
        low, high = self.symbols
        return first_of([(high - low, greater(high, low))], _NARROWEST)


def between(value: Operand, low: Operand, high: Operand) -> LinearForm:
    """min and max raise no events."""
    return signal(call("min", call("max", value, low), high))


def output_bounds(controls: Controls, shape: tuple[int, ...]) -> list[Bounds]:
    lows, highs = (element_names(controls.names[name], shape) for name in ("yMin", "yMax"))
    return list(map(Bounds, lows, highs, strict=True))


def within_limits(
    name: str, stem: str, controls: Controls, shape: tuple[int, ...], binder: Binder
) -> tuple[str, ...]:
    """Return the elements of the parameter `name`, clamped if the block has limits."""
    if not controls.limit:
        return element_names(name, shape)
    values = []
    for element, bounds in zip(
        element_names(name, shape), output_bounds(controls, shape), strict=True
    ):
        value, (low, high) = symbol(element), bounds.symbols
        values.append(first_of([(high, greater(value, high)), (low, less(value, low))], value))
    bound = binder.bind(stem, tuple(values) if shape else values[0], f"{name} within the limits")
    return element_names(bound, shape)
