"""Discrete equivalents that are transfer functions first: matched, and those of improper ones."""

from collections.abc import Iterator

import sympy
from sympy import Expr

from modgen._analysis.sampling import warped_period
from modgen._base.errors import InputError
from modgen._base.methods import Method
from modgen._system import polynomial
from modgen._system.degrees import degrees_of
from modgen._system.designs.elements import RATIONAL_ELEMENTS, rational_of
from modgen._system.model import Series
from modgen._system.numbers import ONE, as_rational, exact, rounded
from modgen._system.polynomial import Polynomial
from modgen._system.rational import Rational, from_coefficients, multiply
from modgen._system.roots.designs import design_gain
from modgen._system.roots.zero_pole import series_roots

_HALF = ONE / 2


def discrete_series(
    system: Series, period: Expr, method: Method, prewarp: Expr | None = None
) -> Series:
    """`method` matches roots, or is an implicit rule."""
    function, (above, below) = _rational(system), degrees_of(system)
    step = warped_period(period, prewarp)
    late = sympy.Rational(method.implicit_share) * step
    divisor = (step - late, late)  # s = (z - 1)/divisor

    def image(factor: Polynomial) -> Rational:
        if method.matches_roots:
            return multiply(_matched(factor, period))
        degree = polynomial.degree(factor)
        terms = (
            polynomial.scaled(polynomial.product([(-ONE, ONE)] * k + [divisor] * (degree - k)), c)
            for k, c in enumerate(factor)
        )
        return from_coefficients(polynomial.add(terms))

    if method.matches_roots:
        at_infinity = from_coefficients((_HALF, _HALF)) ** max(below - above - 1, 0)
    else:
        at_infinity = from_coefficients(divisor) ** (below - above)
    return Series(function.refactored(image) * at_infinity, (), "z")


def _rational(system: Series) -> Rational:
    """Multiply the designs in. Those that are given by their roots are rounded."""
    parts = [system.rational]
    for design in system.designs:
        if design.family in RATIONAL_ELEMENTS:
            parts.append(rational_of(design))
            continue
        alone = Series(Rational(), (design,))
        zeros, poles = (tuple(map(_factor, _roots(alone, kind))) for kind in ("zero", "pole"))
        parts.append(Rational(rounded(design_gain(design, {})), zeros, poles))
    return multiply(parts)


def _roots(system: Series, kind: str) -> list[complex]:
    """Return the real roots, and one of each conjugate pair."""
    if system.symbols:
        raise InputError("This needs numbers in designs, and in factors above the first degree.")
    return [root for root in series_roots(system, {}, kind) if root.imag >= 0]


def _factor(root: complex) -> Polynomial:
    a, b = exact(root.real), exact(root.imag)
    return (a**2 + b**2, -2 * a, ONE) if b else (-a, ONE)


def _matched(factor: Polynomial, period: Expr) -> Iterator[Rational]:
    """Yield factors in z with the roots exp(r*period), and the same value at low frequencies."""
    if len(factor) == 2:
        constant, slope = factor
        root = sympy.exp(-constant / slope * period)
        yield Rational(constant / (1 - root) if constant != 0 else slope / period, ((-root, ONE),))
        return
    yield Rational(factor[-1])
    for pole in _roots(Series(Rational(ONE, (factor,))), "zero"):
        if not pole.imag:
            yield from _matched(_factor(pole), period)
            continue
        radius = sympy.exp(exact(pole.real) * period)
        pair = radius**2, -2 * radius * sympy.cos(exact(pole.imag) * period), ONE
        in_z = tuple(map(as_rational, pair)) if period.is_number else pair
        yield Rational(_factor(pole)[0] / sum(in_z), (in_z,))
