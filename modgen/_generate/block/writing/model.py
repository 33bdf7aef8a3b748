"""What is to be written, and the statements that continuous and sampled blocks share."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from sympy import Expr

from modgen._generate.block.controls.model import Variable
from modgen._generate.block.controls.wrapping import Wrapped
from modgen._generate.block.operating_point import InnerSignals
from modgen._generate.block.parts import Part
from modgen._generate.cascade.bindings import (
    ArrayFormula,
    Binder,
    Binding,
    EllipticRoots,
    ForEach,
)
from modgen._generate.statements.arrays import with_dot_product
from modgen._generate.statements.expressions import Call, Comprehension, Span, Vector
from modgen._generate.statements.model import Component, Equation
from modgen._system.graph.forms import LinearForm, Value
from modgen._system.numbers import ONE


@dataclass(frozen=True)
class Contents:
    inner: InnerSignals
    part: Part
    controls: Wrapped
    targets: tuple[str, ...]  # y_start within the limits
    nominal: tuple[Expr, ...]
    binder: Binder


def definition_of(binding: Binding) -> Component:
    value: Value
    match binding.value:
        case ArrayFormula(value=value):
            pass
        case ForEach(index, size, element):
            value = Comprehension(element, index, Span(1, size))
        case EllipticRoots(order, odd, ripple, discrimination):
            places = Vector(tuple(ONE * number for number in odd))
            value = Call("ellipticRoots", (ONE * order, places, ripple, discrimination), True)
        case tuple(items):
            value = Vector(items)
        case scalar:
            value = scalar
    return Component(binding.name, binding.description, binding.shape, value, unit=binding.unit)


def inner_components(contents: Contents) -> Iterator[Component]:
    """Declare the signals between the connectors."""
    for port in contents.inner.variables:
        yield Component(port.name, port.description, port.shape)
    *groups, last = contents.part.dynamics.groups
    for group in groups:
        if not (group.dead_time and group.dead_time.is_mean):
            yield from (Component(name, group.description) for name, _ in group.outputs)
    limiter = contents.controls.limiter
    if limiter.outputs:
        pairs = zip(last.outputs, contents.inner.problem.ports.output_signals, strict=True)
        yield from (Component(v, f"{y} before the limits") for (v, _), y in pairs)
    yield from components_of(limiter.variables)


def components_of(variables: Iterable[Variable]) -> list[Component]:
    return [Component(v.name, v.description, type=v.type) for v in variables]


def equations_of(variables: Iterable[Variable]) -> list[Equation]:
    return [Equation(variable.name, variable.value) for variable in variables]


def assignments(pairs: Iterable[tuple[str, LinearForm]]) -> list[Equation]:
    return [Equation(name, with_dot_product(value)) for name, value in pairs]
