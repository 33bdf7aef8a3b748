"""The values of formulas, by sympy, and the roots of polynomials, by flint."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import flint
import mpmath
import sympy
from sympy import Expr

from modgen._base.errors import InputError

mp = mpmath.mp.clone()
mp.dps = 40

type Number = Any  # of mpmath, whose exponent cannot overflow
type Values = Mapping[str, Number]

_ROOT_BITS = 80


def value_of(formula: Expr, values: Values) -> Number:
    if formula.is_Rational:
        return mp.fdiv(formula.p, formula.q)
    if formula.is_Symbol:
        return mp.convert(values[formula.name])
    given = {x: sympy.Float(mp.convert(values[x.name]), mp.dps) for x in formula.free_symbols}
    result = formula.xreplace(given).evalf(mp.dps)
    if not (result.is_Number and result.is_finite):
        raise InputError(f"The reference finds no finite real value for {str(formula)[:70]}.")
    return mp.convert(result)


def float_of(formula: Expr, values: Values) -> float:
    return float(formula.p / formula.q if formula.is_Rational else value_of(formula, values))


def product(first: Sequence[Number], second: Sequence[Number]) -> list[Number]:
    """Multiply two polynomials. Here as everywhere, the lowest power comes first."""
    result = [mp.zero] * (len(first) + len(second) - 1)
    for i, a in enumerate(first):
        for j, b in enumerate(second if a else ()):
            result[i + j] += a * b
    return result


def quadratic_roots(c: Number, b: Number, a: Number) -> tuple[Number, Number]:
    root = mp.sqrt(b * b - 4 * a * c)
    q = -(b + root) / 2 if mp.re(mp.conj(b) * root) >= 0 else (root - b) / 2
    return (q / a, c / q) if q else (mp.zero, mp.zero)


def fraction_of(formula: Expr, values: Values) -> Any:
    """Keep a rational number exact, so that a repeated root stays one."""
    if formula.is_Rational:
        return flint.fmpq(formula.p, formula.q)
    return flint.fmpq(*map(int, mpmath.libmp.to_rational(value_of(formula, values)._mpf_)))


@lru_cache(maxsize=64)
def polynomial_roots(coefficients: tuple[Any, ...]) -> tuple[Number, ...]:
    """The coefficients are flint's fractions, and the last is not 0."""
    at_origin = next(power for power, c in enumerate(coefficients) if c)
    rest = coefficients[at_origin:]
    # flint starts on the unit circle, so bring the geometric mean of the roots there.
    ratio = rest[0] / rest[-1]
    exponent = round((ratio.p.bit_length() - ratio.q.bit_length()) / max(len(rest) - 1, 1))
    scaled = flint.fmpq_poly([c * flint.fmpq(2) ** (exponent * k) for k, c in enumerate(rest)])
    with flint.ctx.workprec(_ROOT_BITS):
        balls = scaled.complex_roots()
    roots = [mp.zero] * at_origin
    for ball, count in balls:
        roots += [mp.mpc(*(_middle(part, exponent) for part in (ball.real, ball.imag)))] * count
    return tuple(roots)


def _middle(ball: Any, shift: int) -> Number:
    mantissa, exponent = ball.mid().man_exp()
    return mp.zero if ball.contains(0) else mp.ldexp(int(mantissa), int(exponent) + shift)
