"""Roots and real factors of polynomials."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import flint
import sympy
from sympy import Expr

from modgen._base import limits
from modgen._system.aberth import enclosed_roots
from modgen._system.numbers import ONE, Mpf, mp, rounded
from modgen._system.polynomial import (
    Polynomial,
    check_digits,
    degree,
    from_fmpq,
    is_numeric,
    multiplied_out,
    term_count,
    to_flint,
    to_fmpq,
)
from modgen._system.rational import Rational, from_coefficients, multiply


def roots_of(polynomial: Polynomial, limit: int = limits.ROOT_STEPS) -> list[Mpf]:
    """Return a numeric polynomial's roots, certified to 30 digits. Real ones are exactly real."""
    return list(_roots(polynomial, limit))


@lru_cache(maxsize=64)
def _roots(polynomial: Polynomial, limit: int) -> tuple[Mpf, ...]:
    at_origin = next((power for power, c in enumerate(polynomial) if c != 0), 0)
    whole = to_flint(polynomial[at_origin:]).numer()
    check_digits(whole.height_bits() * math.log10(2))
    roots = [mp.mpc(0)] * at_origin
    for factor, multiplicity in whole.factor_squarefree()[1]:
        for ball in enclosed_roots(factor, limit):
            root = mp.mpc(_midpoint(ball.real), _midpoint(ball.imag))
            if root.imag >= 0:
                roots += ([root, mp.conj(root)] if root.imag else [root]) * multiplicity
    return tuple(sorted(roots, key=lambda root: (abs(root.imag), root.real)))


def _midpoint(ball: Any) -> Mpf:
    if ball.contains(0):
        return mp.zero
    mantissa, exponent = ball.mid().man_exp()
    return mp.ldexp(int(mantissa), int(exponent))


def interleaved[Item](items: Sequence[Item]) -> list[Item]:
    """Reorder by bit-reversed rank, so that every leading part samples the whole evenly.

    Given sections from the most to the least damped, each partial cascade then looks like a
    lower-order version of the whole. Left sorted, a cascade of order 100 would first bury the
    band edge in rounding errors and then amplify them.
    """
    if len(items) <= 2:
        return list(items)
    return interleaved(items[::2]) + interleaved(items[1::2])


def split(polynomial: Polynomial, terms: int = limits.SYMBOLIC_TERMS) -> Rational:
    """Split into factors of degree 1 and 2, as far as the symbols allow within `terms` terms."""
    if degree(polynomial) <= 2:
        return Rational(ONE, (polynomial,))
    if is_numeric(polynomial):
        return _split_numeric(polynomial)
    return _split_symbolic(polynomial, terms)


def _split_numeric(polynomial: Polynomial) -> Rational:
    roots = roots_of(polynomial)
    real = sorted((root.real for root in roots if not root.imag), key=abs, reverse=True)
    upper = [root for root in roots if root.imag > 0]
    upper.sort(key=lambda root: (rounded(mp.arg(root), 20), abs(root)), reverse=True)
    quadratics = [(rounded(abs(r) ** 2), rounded(-2 * r.real), ONE) for r in interleaved(upper)]
    return Rational(polynomial[-1], (*quadratics, *((rounded(-root), ONE) for root in real)))


@lru_cache(maxsize=64)
def _split_symbolic(polynomial: Polynomial, most_terms: int) -> Rational:
    unsplit = Rational(ONE, (polynomial,))
    variable = sympy.Dummy("s")
    whole = sympy.Add(*(c * variable**power for power, c in enumerate(polynomial)))
    above, below = whole.as_numer_denom()
    if term_count(above) > most_terms:
        return unsplit
    terms, generators = sympy.polys.polyutils.dict_from_expr(multiplied_out(above), expand=False)
    if variable not in generators or max(map(sum, terms)) > limits.FACTORED_DEGREE:
        return unsplit
    ring = flint.fmpq_mpoly_ctx.get([f"g{k}" for k in range(len(generators))], "lex")
    content, found = ring.from_dict({e: to_fmpq(c) for e, c in terms.items()}).factor()
    place = generators.index(variable)
    if any(factor.degrees()[place] == degree(polynomial) for factor, _ in found):
        return unsplit
    parts = [(_in_variable(factor, generators, variable), count) for factor, count in found]
    parts.sort(key=lambda item: sympy.default_sort_key(item[0]))
    factors = [Rational(from_fmpq(content) / below)]
    for part, count in parts:
        numeric = degree(part) > 2 and is_numeric(part)
        factors.append((_split_numeric(part) if numeric else from_coefficients(part)) ** count)
    return multiply(factors)


def _in_variable(factor: Any, generators: Sequence[Expr], variable: Expr) -> Polynomial:
    place = generators.index(variable)
    columns: list[list[Expr]] = [[] for _ in range(int(factor.degrees()[place]) + 1)]
    for exponents, number in factor.terms():
        powers = (
            g ** int(e) for g, e in zip(generators, exponents, strict=True) if e and g != variable
        )
        columns[int(exponents[place])].append(sympy.Mul(from_fmpq(number), *powers))
    return tuple(sympy.Add(*column) for column in columns)


def split_all(function: Rational) -> Rational:
    large = {factor for factor in function.numerator + function.denominator if degree(factor) > 2}
    share = limits.SYMBOLIC_TERMS // max(sum(not is_numeric(factor) for factor in large), 1)
    return function.refactored(lambda factor: split(factor, share))
