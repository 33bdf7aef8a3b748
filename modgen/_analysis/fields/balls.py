"""Numeric arithmetic: high-precision numbers that carry a bound on their own error.

A value counts as zero when cancellation has left nothing that its error bound can tell from
zero. That does not depend on scale: 1e-400, computed without cancellation, is not zero.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy
from flint import acb, acb_mat, acb_poly, arb, ctx

from modgen._analysis.fields.field import (
    Coefficients,
    Exhausted,
    Field,
    FieldArray,
    RootCounts,
    to_array,
)
from modgen._analysis.fields.polynomials import deflated, square_free
from modgen._base.errors import InputError
from modgen._system import aberth
from modgen._system.polynomial import to_fmpq
from modgen._system.transfer import exact_matrix

# An error below the smallest double cannot show in a result. A larger one asks for more precision.
UNDERFLOW = arb(2) ** -1100
_DOUBLE_BITS = 60
_SWEEPS_IF_SIMPLE = 40
_SWEEPS_AT_MOST = 600
_FUNCTIONS = {sympy.exp: acb.exp, sympy.sin: acb.sin, sympy.cos: acb.cos, sympy.tan: acb.tan}


def ball_of(value: sympy.Expr, symbols: Mapping[sympy.Symbol, sympy.Expr] | None = None) -> acb:
    """Evaluate an expression at the working precision."""
    if value.is_Rational:
        return acb(to_fmpq(value))
    if value.is_Symbol and symbols:
        return ball_of(symbols[value])
    if value is sympy.pi:
        return acb.pi()
    if value is sympy.I:
        return acb(0, 1)
    if value.is_Add or value.is_Mul or value.is_Pow or value.func in _FUNCTIONS:
        arguments = [ball_of(argument, symbols) for argument in value.args]
        if value.is_Pow:
            return arguments[0] ** arguments[1]
        if value.is_Add:
            return sum(arguments)
        return math.prod(arguments) if value.is_Mul else _FUNCTIONS[value.func](*arguments)
    parts = value.xreplace(symbols or {}).evalf(ctx.dps + 10).as_real_imag()
    if not all(part.is_Number and part.is_finite for part in parts):
        raise InputError(f"The analysis cannot evaluate {value}.")
    slack = arb(1, arb(2) ** -ctx.prec)
    return acb(*(ball_of(sympy.Rational(part)).real * slack for part in parts))


def _is_zero(x: arb) -> bool:
    if not x.contains(0):
        return False
    if not x.rad() < UNDERFLOW:
        raise Exhausted
    return True


def _double(x: arb) -> float:
    if _is_zero(x) or abs(x) < UNDERFLOW:
        return 0.0
    if x.rel_accuracy_bits() < _DOUBLE_BITS:
        raise Exhausted
    if math.isinf(result := float(x)):
        raise out_of_range(x)
    return result


def out_of_range(x: arb) -> InputError:
    return InputError(
        f"The result holds {x.str(3, radius=False)}, which is outside the range of "
        "floating-point numbers."
    )


def _float(x: arb, digits: int) -> sympy.Expr:
    if _is_zero(x):
        return sympy.S.Zero
    if x.rel_accuracy_bits() < 4 * digits:
        raise Exhausted
    return sympy.Float(x.mid().str(digits + 3, radius=False), digits)


def flint_matrix(matrix: FieldArray) -> acb_mat:
    return acb_mat(*matrix.shape, list(matrix.flat))


class Balls(Field):
    """Complex balls at flint's working precision, rounded to doubles on the way out."""

    exact = False
    zero = acb(0)
    one = acb(1)

    def number(self, value: sympy.Expr) -> acb:
        return ball_of(value)

    def is_zero(self, x: acb) -> bool:
        return bool(x.contains(self.zero)) and _is_zero(x.real) and _is_zero(x.imag)

    def parts(self, x: acb) -> tuple[acb, acb]:
        return acb(x.real), acb(x.imag)

    def exp(self, x: acb) -> acb:
        return x.exp()

    def estimate(self, x: acb) -> acb:
        return x

    def product(self, left: FieldArray, right: FieldArray) -> FieldArray:
        entries = (flint_matrix(left) * flint_matrix(right)).entries()
        return to_array(entries, left.shape[0], right.shape[1])

    def roots(self, polynomial: Coefficients) -> RootCounts:
        polynomial, roots = deflated(self, polynomial)
        simple = _simple_roots(polynomial, _SWEEPS_IF_SIMPLE)
        if simple is not None:
            return roots + [(root, 1) for root in simple]
        for factor, count in square_free(self, polynomial):
            simple = _simple_roots(factor, _SWEEPS_AT_MOST)
            if simple is None:
                raise Exhausted
            roots += [(root, count) for root in simple]
        return roots

    def eigenvalues(self, block: FieldArray) -> RootCounts:
        if not all(entry.is_Rational for entry in block.flat):
            return self.roots(flint_matrix(self.matrix(block)).charpoly().coeffs())
        return list(exact_matrix(block.tolist()).charpoly().complex_roots())

    def export(self, x: acb) -> float | complex:
        real, imaginary = _double(x.real), _double(x.imag)
        return complex(real, imaginary) if imaginary else real

    def export_all(self, values: Sequence[acb]) -> Any:
        array = np.array([self.export(x) for x in values])
        array.flags.writeable = False  # results are cached, so callers share them
        return array

    def export_matrix(self, matrix: FieldArray) -> Any:
        return self.export_all(list(matrix.flat)).reshape(matrix.shape)

    def expression(self, x: acb, digits: int = 15) -> sympy.Expr:
        real, imaginary = _float(x.real, digits), _float(x.imag, digits)
        return real if imaginary is sympy.S.Zero else real + imaginary * sympy.I


def _simple_roots(coefficients: Coefficients, sweeps: int) -> list[acb] | None:
    """Enclose each root in a ball of its own by Aberth's iteration, or return None.

    flint's own solver starts all roots on one circle and is slow on clusters. Sampled systems have
    tight clusters at 0 and 1, so each root starts at its own scale here.
    """
    if len(coefficients) <= 2:
        return [-constant / coefficients[-1] for constant in coefficients[:-1]]
    if len(coefficients) == 3:
        return _quadratic_roots(*coefficients)
    polynomial = acb_poly(coefficients)
    roots = _first_guesses(polynomial)
    balls = list(roots)
    for count, _ in enumerate(aberth.sweeps(polynomial, roots, balls, ctx.prec)):
        if count == sweeps:
            return None
    return balls if aberth.are_apart(balls) else None


def _quadratic_roots(c: acb, b: acb, a: acb) -> list[acb] | None:
    discriminant = (b * b - 4 * a * c).real
    if discriminant.contains(0):
        return None
    root = acb(discriminant).sqrt()
    larger = -(b + root) / 2 if b.real > 0 else (root - b) / 2
    return [larger / a, c / larger]


def _first_guesses(polynomial: acb_poly) -> list[acb]:
    guesses = _polygon_guesses(polynomial)
    shifted = _polygon_guesses(polynomial(acb_poly([1, 1])))
    near_one = [(1 + offset).mid() for offset in shifted if abs(offset) < 0.01]
    guesses.sort(key=lambda guess: abs(float(abs(guess).log())))
    return near_one + guesses[len(near_one) :]


def _polygon_guesses(polynomial: acb_poly) -> list[acb]:
    """Spread points over the circles that the Newton polygon predicts for the roots."""
    with ctx.workprec(64):
        return [(arb(size).exp() * acb(turn)).mid() for size, turn in aberth.on_circles(polynomial)]
