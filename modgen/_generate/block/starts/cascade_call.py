"""Starts of a cascade with many tunable roots, which the function cascadeStart works out."""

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
from modgen._generate.cascade.bypass import is_washout
from modgen._generate.cascade.scaling import Section
from modgen._generate.problem.model import X_START, Y_START
from modgen._generate.problem.naming import IndexedName
from modgen._generate.statements.expressions import Call, Named, Slice, Span, Vector, product, table
from modgen._system import polynomial
from modgen._system.conditions import first_of, greater, negation, nonzero
from modgen._system.graph.forms import LinearForm, Value, combination, signal, times, total
from modgen._system.numbers import ONE, ZERO, symbol
from modgen._system.polynomial import Polynomial

# The columns of the function's result. Its rows are the states, the output, and the output's slope.
_STEADY_PER_INPUT, _STEADY_HELD, _GIVEN_PER_INPUT, _GIVEN_PER_TARGET = range(1, 5)


def called_starts(part: Part, request: StartRequest, step: Expr, context: BuildContext) -> Starts:
    assert part.cascade is not None
    (u,), (target,), size = request.inputs, request.targets, len(request.levels)
    shape, value = (size + 2, 4), _call(part, request, step, context)
    if not request.is_reused:
        value = only_in((STEADY, OUTPUT), value, shape)
    description = "Weights of the first states and output, as cascadeStart describes them"
    name = context.binder.formula("weights", value, shape, description)

    def at(row: int, column: int) -> Expr:
        return symbol(IndexedName(name, row, column))

    def steady(row: int) -> LinearForm:
        return total(times(at(row, _STEADY_PER_INPUT), u), IndexedName(name, row, _STEADY_HELD))

    def given(row: int) -> LinearForm:
        return combination([(at(row, _GIVEN_PER_INPUT), u), (at(row, _GIVEN_PER_TARGET), target)])

    def states(column: int) -> Slice:
        return Slice(name, (Span(1, size), column))

    rows, output, slope = range(1, size + 1), size + 1, at(size + 2, _STEADY_PER_INPUT)
    last_level = IndexedName(name, size + 1 - part.cascade.sections[-1].order, _STEADY_HELD)
    moves = greater(at(output, _GIVEN_PER_TARGET))
    checks = [
        reaches(times(at(output, _GIVEN_PER_INPUT), u), target, moves),
        has_gain(context.known.nonzero(part.cascade.gain.doit()), target),
    ]
    at_rest = total(product(states(_STEADY_PER_INPUT), u), states(_STEADY_HELD))
    placed = total(product(states(_GIVEN_PER_INPUT), u), product(states(_GIVEN_PER_TARGET), target))
    return Starts(
        Initialization(tuple(map(steady, rows)), vector=at_rest),
        Initialization(tuple(map(given, rows)), checks=open_checks(checks), vector=placed),
        (steady(output),),
        (no_drift(signal(u), [signal(last_level)], negation(nonzero(slope))),),
        (slope,),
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
        "order": Vector(tuple(sympy.Integer(section.order) for section in sections)),
        "inScale": Vector(tuple(section.input_scale for section in sections)),
        "outScale": Vector(tuple(section.output_scale for section in sections)),
        "gain": part.cascade.gain,
        "x_start": X_START,
        "origin": ONE * int(request.in_z),
        "step": step,
    }
    return Call("cascadeStart", tuple(Named(*item) for item in arguments.items()), is_shared=True)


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
