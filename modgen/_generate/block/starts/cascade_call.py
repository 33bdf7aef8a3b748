"""Starts of a cascade with many tunable roots, which CascadeStart.weights works out."""

import sympy
from sympy import Expr

from modgen._generate.block.context import BuildContext
from modgen._generate.block.parts import Part
from modgen._generate.block.starts.cases import rounded_to_zero
from modgen._generate.block.starts.model import (
    OUTPUT,
    STEADY,
    Initialization,
    StartCheck,
    StartRequest,
    Starts,
    no_drift,
    only_in,
    open_checks,
    reaches,
)
from modgen._generate.block.starts.motions import state_weight
from modgen._generate.cascade.bypass import is_washout
from modgen._generate.cascade.scaling import Section
from modgen._generate.problem.model import Y_START
from modgen._generate.problem.naming import IndexedName
from modgen._generate.statements.expressions import (
    Call,
    Named,
    Slice,
    Span,
    Vector,
    product,
    table,
)
from modgen._system import polynomial
from modgen._system.conditions import first_of, greater, negation, nonzero
from modgen._system.graph.forms import LinearForm, Value, combination, signal, times, total
from modgen._system.numbers import ONE, ZERO, symbol
from modgen._system.polynomial import Polynomial


def called_starts(part: Part, request: StartRequest, step: Expr, context: BuildContext) -> Starts:
    assert part.cascade is not None
    (u,), (target,), size = request.inputs, request.targets, len(request.levels)
    value, shape = _call(part, request, step, context), (size + 2, 4)
    value = value if request.is_reused else only_in((STEADY, OUTPUT), value, shape)
    description = "Weights of u and y_start in the start of x, y and der(y)"
    W = context.binder.formula("W", value, shape, description)
    rows, output, slope, states = range(1, size + 1), size + 1, size + 2, Span(1, size)

    def at(row: int, column: int) -> Expr:
        return symbol(IndexedName(W, row, column))

    def resting(row: int) -> LinearForm:
        return total(times(at(row, 1), u), IndexedName(W, row, 2))

    def placed(row: int) -> LinearForm:
        return combination([(at(row, 3), u), (at(row, 4), target)])

    checks = [
        reaches(times(at(output, 3), u), target, greater(at(output, 4))),
        has_gain(context.known.nonzero(part.cascade.gain.doit()), target),
    ]
    last_level = signal(IndexedName(W, output - part.cascade.sections[-1].order, 2))
    at_rest = total(product(Slice(W, (states, 1)), u), Slice(W, (states, 2)))
    moved = total(product(Slice(W, (states, 3)), u), product(Slice(W, (states, 4)), target))
    return Starts(
        Initialization(tuple(map(resting, rows)), vector=at_rest),
        Initialization(tuple(map(placed, rows)), checks=open_checks(checks), vector=moved),
        (resting(output),),
        (no_drift(signal(u), [last_level], negation(nonzero(at(slope, 1)))),),
        (at(slope, 3),),
    )


def has_gain(passes: Expr, target: str) -> StartCheck:
    """Behind an output gain of 0, only a target of 0 can be reached."""
    is_possible = sympy.Or(passes, negation(nonzero(symbol(target))))
    return StartCheck(is_possible, None, f"{Y_START} cannot be reached: the gain is 0")


def _call(part: Part, request: StartRequest, step: Expr, context: BuildContext) -> Value:
    assert part.cascade is not None
    sections = part.cascade.sections
    width = max(section.order for section in sections) + 1
    sides = zip(*(_polynomials(s, part.has_bypass, context) for s in sections), strict=True)
    above, below = (table(((*p, *[ZERO] * width)[:width] for p in side), True) for side in sides)
    arguments = {
        "num": above,
        "den": below,
        "order": Vector(tuple(ONE * section.order for section in sections)),
        "inScale": Vector(tuple(section.input_scale for section in sections)),
        "outScale": Vector(tuple(section.output_scale for section in sections)),
        "gain": part.cascade.gain,
        "x_start": context.states.start,
    }
    if request.in_z or step != 0:
        places = range(width)
        rows = ([state_weight(i, j, request.in_z, step) for j in places] for i in places)
        arguments["shift" if request.in_z else "toStates"] = table(rows, True)
    named = tuple(Named(name, value) for name, value in arguments.items())
    return Call("CascadeStart.weights", named, is_shared=True)


def _polynomials(
    section: Section, has_bypass: bool, context: BuildContext
) -> tuple[Polynomial, Polynomial]:
    """Return the numerator and the denominator, in which a root at the origin is an exact 0."""
    above, below, factors = section.numerator, section.denominator, section.factors
    if has_bypass and is_washout(factors):  # which passes its input once it is bypassed
        return (first_of([(ZERO, nonzero(below[-1]))], ONE), *above[1:]), below
    coefficients = (c for p in factors.numerator + factors.denominator for c in p[:-1])
    sums = dict.fromkeys(f for c in coefficients for f in context.known.uncertain(c) if f.is_Add)
    if factors.is_scaled or not sums:
        return above, below
    names = {value: rounded_to_zero(value, context.binder) for value in sums}
    above, below = (
        polynomial.product([tuple(c.xreplace(names) for c in factor) for factor in side])
        for side in (factors.numerator, factors.denominator)
    )
    return above, below
