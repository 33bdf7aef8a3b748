"""Roots and real factors of polynomials."""

from collections.abc import Sequence
from typing import Any, TypeVar

import flint
import sympy
from sympy import Expr

from modgen import _limits
from modgen._system.numbers import ONE, Mpf, mp, rounded
from modgen._system.polynomial import (
    Polynomial,
    degree,
    is_numeric,
    multiplied_out,
    term_count,
    to_flint,
)
from modgen._system.rational import Rational, from_coefficients, multiply

Item = TypeVar("Item")

_ROOT_BITS = 112


def roots_of(polynomial: Polynomial) -> list[Mpf]:
    """Return a numeric polynomial's roots, certified to 30 digits. Real ones are exactly real."""
    with flint.ctx.workprec(_ROOT_BITS):
        found = to_flint(polynomial).complex_roots()
    roots = []
    for root, multiplicity in found:
        roots += [mp.mpc(_midpoint(root.real), _midpoint(root.imag))] * multiplicity
    return roots


def _midpoint(ball: Any) -> Mpf:
    if ball.contains(0):
        return mp.zero
    mantissa, exponent = ball.mid().man_exp()
    return mp.ldexp(int(mantissa), int(exponent))


def interleaved(items: Sequence[Item]) -> list[Item]:
    """Reorder by bit-reversed rank, so that every leading part samples the whole evenly.

    Given sections from the most to the least damped, each partial cascade then looks like a
    lower-order version of the whole. Left sorted, a cascade of order 100 would first bury the
    band edge in rounding errors and then amplify them.
    """
    if len(items) <= 2:
        return list(items)
    return interleaved(items[::2]) + interleaved(items[1::2])


def split(polynomial: Polynomial) -> Rational:
    """Split a polynomial into factors of degree 1 and 2, as far as its symbols allow."""
    if degree(polynomial) <= 2:
        return Rational(ONE, (polynomial,))
    if is_numeric(polynomial):
        return _split_numeric(polynomial)
    return _split_symbolic(polynomial)


def _split_numeric(polynomial: Polynomial) -> Rational:
    roots = roots_of(polynomial)
    real = sorted((root.real for root in roots if not root.imag), key=abs, reverse=True)
    upper = [root for root in roots if root.imag > 0]
    upper.sort(key=lambda root: (rounded(mp.arg(root), 20), abs(root)), reverse=True)
    quadratics = [(rounded(abs(r) ** 2), rounded(-2 * r.real), ONE) for r in interleaved(upper)]
    return Rational(polynomial[-1], (*quadratics, *((rounded(-root), ONE) for root in real)))


def _split_symbolic(polynomial: Polynomial) -> Rational:
    unsplit = Rational(ONE, (polynomial,))
    variable = sympy.Dummy("s")
    whole = sympy.Add(*(c * variable**power for power, c in enumerate(polynomial)))
    above, below = whole.as_numer_denom()
    if term_count(above) > _limits.SYMBOLIC_TERMS:
        return unsplit
    terms, generators = sympy.polys.polyutils.dict_from_expr(multiplied_out(above), expand=False)
    if variable not in generators or max(map(sum, terms)) > _limits.FACTORED_DEGREE:
        return unsplit
    ring = flint.fmpq_mpoly_ctx.get([f"g{k}" for k in range(len(generators))], "lex")
    content, found = ring.from_dict({e: flint.fmpq(c.p, c.q) for e, c in terms.items()}).factor()
    parts = [(_in_variable(factor, generators, variable), count) for factor, count in found]
    if any(degree(part) == degree(polynomial) for part, _ in parts):
        return unsplit
    parts.sort(key=lambda item: sympy.default_sort_key(item[0]))
    factors = [Rational(sympy.Rational(int(content.p), int(content.q)) / below)]
    for part, count in parts:
        numeric = degree(part) > 2 and is_numeric(part)
        factors.append((_split_numeric(part) if numeric else from_coefficients(part)) ** count)
    return multiply(factors)


def _in_variable(factor: Any, generators: Sequence[Expr], variable: Expr) -> Polynomial:
    place = generators.index(variable)
    columns: list[list[Expr]] = [[] for _ in range(int(factor.degrees()[place]) + 1)]
    for exponents, number in factor.terms():
        powers = (g ** int(e) for g, e in zip(generators, exponents, strict=True) if g != variable)
        coefficient = sympy.Rational(int(number.p), int(number.q))
        columns[int(exponents[place])].append(sympy.Mul(coefficient, *powers))
    return tuple(sympy.Add(*column) for column in columns)


def split_all(function: Rational) -> Rational:
    above = multiply(map(split, function.numerator))
    below = multiply(map(split, function.denominator))
    return Rational(function.gain) * above * below**-1
