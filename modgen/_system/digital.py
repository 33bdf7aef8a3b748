"""Digital filters, whose coefficients count in powers of z^-1: fir, filt and sos."""

from collections.abc import Sequence

import sympy
from sympy import Expr

from modgen._base.errors import InputError
from modgen._system.constructors import Nested, real_matrix, real_vector
from modgen._system.degrees import check_taps
from modgen._system.model import Series
from modgen._system.numbers import ONE, ZERO
from modgen._system.polynomial import VARIABLE, Polynomial, degree, trimmed
from modgen._system.rational import Rational, from_coefficients, multiply


def fir(taps: Nested, sample_period: Expr | None = None) -> Series:
    return _delay_line(_coefficients(taps, "taps"), ONE, sample_period)


def filt(b: Nested, a: Nested = ONE, sample_period: Expr | None = None) -> Series:
    above, below = _coefficients(b, "b"), trimmed(_coefficients(a, "a"))
    if not below or below[0] == 0:
        raise InputError("The first coefficient of a must not be 0: it weighs the present output.")
    if len(below) == 1:
        return _delay_line(above, 1 / below[0], sample_period)
    above = trimmed(above) or (ZERO,)
    shift = Rational(ONE, (VARIABLE,)) ** (len(below) - len(above))
    function = multiply([from_coefficients(above[::-1]), Rational(ONE, (), (below[::-1],)), shift])
    return Series(function, domain="z", sample_period=sample_period)


def sos(matrix: Nested, gain: Nested = ONE, sample_period: Expr | None = None) -> Series:
    rows = real_matrix(matrix, "matrix")
    if not rows or len(rows[0]) != 6:
        raise InputError("sos needs a row [b0 b1 b2 a0 a1 a2] of six numbers for each section.")
    parts, sections = [Rational(sympy.Mul(*_coefficients(gain, "gain")))], []
    for number, row in enumerate(rows, 1):
        if row[3] == 0:
            raise InputError(f"a0, the fourth number in row {number} of sos, must not be 0.")
        # A row of first order has two states too, since its zeros can be retuned.
        above = trimmed(row[2::-1]) or (ZERO,)
        parts += [_whole(above), Rational(ONE, (), (row[:2:-1],))]
        sections.append(degree(above))
    return Series(
        multiply(parts), domain="z", sample_period=sample_period, sections=tuple(sections)
    )


def mean_of_samples(samples: Expr, sample_period: Expr | None = None) -> Series:
    if not samples.is_Integer or samples < 1:
        raise InputError("samples must be a whole number, 1 or more.")
    check_taps(int(samples))
    return _delay_line((1 / samples,) * int(samples), ONE, sample_period)


def _delay_line(taps: Sequence[Expr], gain: Expr, sample_period: Expr | None) -> Series:
    check_taps(len(taps))
    above, delays = trimmed(taps[::-1]) or (ZERO,), (VARIABLE,) * (len(taps) - 1)
    # Made at once, as only a function with its delays may be past the limit on the order.
    gain, factors = (gain, (above,)) if degree(above) else (gain * above[0], ())
    return Series(Rational(gain, factors, delays), domain="z", sample_period=sample_period)


def _whole(factor: Polynomial) -> Rational:
    return Rational(ONE, (factor,)) if degree(factor) else Rational(factor[0])


def _coefficients(value: Nested, name: str) -> tuple[Expr, ...]:
    if coefficients := real_vector(value, name):
        return coefficients
    raise InputError(f"{name} is empty.")
