"""Starts of a cascade with many tunable roots, which the functions of CascadeStart work out."""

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
from modgen._generate.problem.model import X_START, Y_START
from modgen._generate.problem.naming import IndexedName
from modgen._generate.statements.expressions import (
    Call,
    Named,
    Slice,
    Span,
    Vector,
    call,
    in_mode,
    product,
    table,
)
from modgen._system import polynomial
from modgen._system.conditions import first_of, greater, negation, nonzero
from modgen._system.graph.forms import LinearForm, Value, combination, signal, times, total
from modgen._system.numbers import ONE, ZERO, symbol
from modgen._system.polynomial import Polynomial

_COLUMNS = 12  # of the survey, before those of the polynomials


def called_starts(part: Part, request: StartRequest, step: Expr, context: BuildContext) -> Starts:
    assert part.cascade is not None
    (u,), (target,), size = request.inputs, request.targets, len(request.levels)
    sections, gain, binder = part.cascade.sections, part.cascade.gain, context.binder
    width = max(section.order for section in sections) + 1

    def bound(name: str, value: Value, shape: tuple[int, int], description: str) -> str:
        value = value if request.is_reused else only_in((STEADY, OUTPUT), value, shape)
        return binder.formula(name, value, shape, description)

    value, shape = _survey(part, request, width, context), (len(sections), _COLUMNS + 2 * width)
    survey = bound("survey", value, shape, "The sections near the origin")

    def weights(name: str, is_steady: Value, description: str) -> str:
        arguments = survey, ONE * size, gain, _shift(width, request.in_z, step), is_steady
        return bound(
            name, Call("CascadeStart.weights", arguments, True), (size + 2, 2), description
        )

    # The rows are the states, then the output, and last the slope of the output.
    steady = given = weights("W", in_mode(STEADY), "Weights in x, in y and in its slope")
    if request.is_reused:
        given = weights("WGiven", sympy.false, "The weights of InitialOutput, in any mode")
    rows, output, slope, states = range(1, size + 1), size + 1, size + 2, Span(1, size)

    def at(name: str, row: int, column: int) -> Expr:
        return symbol(IndexedName(name, row, column))

    def resting(row: int) -> LinearForm:
        return total(times(at(steady, row, 1), u), IndexedName(steady, row, 2))

    def placed(row: int) -> LinearForm:
        return combination([(at(given, row, 1), u), (at(given, row, 2), target)])

    checks = [
        reaches(times(at(given, output, 1), u), target, greater(at(given, output, 2))),
        has_gain(context.known.nonzero(gain.doit()), target),
    ]
    last_level = signal(IndexedName(steady, output - sections[-1].order, 2))
    at_rest = total(product(Slice(steady, (states, 1)), u), Slice(steady, (states, 2)))
    moved = total(product(Slice(given, (states, 1)), u), product(Slice(given, (states, 2)), target))
    return Starts(
        Initialization(tuple(map(resting, rows)), vector=at_rest),
        Initialization(tuple(map(placed, rows)), checks=open_checks(checks), vector=moved),
        (resting(output),),
        (no_drift(signal(u), [last_level], negation(nonzero(at(steady, slope, 1)))),),
        (at(given, slope, 1),),
    )


def has_gain(passes: Expr, target: str) -> StartCheck:
    """Behind an output gain of 0, only a target of 0 can be reached."""
    is_possible = sympy.Or(passes, negation(nonzero(symbol(target))))
    return StartCheck(is_possible, None, f"{Y_START} cannot be reached: the gain is 0")


def _survey(part: Part, request: StartRequest, width: int, context: BuildContext) -> Value:
    assert part.cascade is not None
    sections = part.cascade.sections
    sides = zip(*(_polynomials(s, part.has_bypass, context) for s in sections), strict=True)
    above, below = (table(((*p, *[ZERO] * width)[:width] for p in side), True) for side in sides)
    arguments = {
        "num": above,
        "den": below,
        "order": Vector(tuple(ONE * section.order for section in sections)),
        "inScale": Vector(tuple(section.input_scale for section in sections)),
        "outScale": Vector(tuple(section.output_scale for section in sections)),
        "x_start": X_START,
        "shift": _shift(width, request.in_z, ZERO),
    }
    named = tuple(Named(name, value) for name, value in arguments.items())
    return Call("CascadeStart.survey", named, is_shared=True)


def _shift(width: int, in_z: bool, step: Expr) -> Value:
    """Return the matrix that turns a section's first state and its derivatives into its states."""
    if not in_z and step == 0:
        return call("identity", width)
    return table(
        ([state_weight(i, j, in_z, step) for j in range(width)] for i in range(width)), True
    )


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
