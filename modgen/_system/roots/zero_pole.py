"""Zeros and poles of a transfer function, factor by factor."""

import math
from functools import partial
from typing import NamedTuple

from modgen._base import limits
from modgen._system.designs.elements import RATIONAL_ELEMENTS, rational_of
from modgen._system.factoring import roots_of
from modgen._system.model import Series
from modgen._system.numbers import Mpf, Values, evaluate_real, mp, rounded
from modgen._system.polynomial import VARIABLE, Polynomial
from modgen._system.roots.bypass import without_bypassed
from modgen._system.roots.designs import design_roots, quadratic_roots
from modgen._system.roots.rounding import may_be_rounded, settled
from modgen._system.roots.state_space import as_complex

_COEFFICIENT_ERROR = 2.0**-50
# The sections of a block hold the roots as the coefficients give them, so a wider scatter is real.
_SCATTER = 1e-4
_CANCELLED = 1e-11  # the most by which a simple zero misses the pole that it cancels, relatively


class ZerosAndPoles(NamedTuple):
    zeros: list[complex]
    poles: list[complex]


def zero_pole(system: Series, values: Values) -> ZerosAndPoles:
    return ZerosAndPoles(series_roots(system, values, "zero"), series_roots(system, values, "pole"))


def factors_of(system: Series, kind: str) -> list[Polynomial]:
    """Return the polynomials whose roots are zeros, or poles."""
    elements = (rational_of(d) for d in system.designs if d.family in RATIONAL_ELEMENTS)
    functions = (system.rational, *elements)
    return [p for f in functions for p in (f.numerator if kind == "zero" else f.denominator)]


def series_roots(system: Series, values: Values, kind: str) -> list[complex]:
    # The zeros of a long FIR filter take longer, and generating it never needs them.
    limit = limits.ROOT_STEPS * (4 if system.is_delay_line else 1)
    system, found = without_bypassed(system, values), []
    for factor in factors_of(system, kind):
        if factor == VARIABLE:
            found.append(0j)
            continue
        coefficients = coefficient_values(factor, values)
        roots = as_complex(_polynomial_roots(factor, coefficients, limit), kind)
        # In s, each coefficient of a quadratic decides alone whether a root is on the axis.
        is_plain = len(roots) <= 2 and system.domain != "z"
        if not is_plain and may_be_rounded(map(float, coefficients)):
            roots = settled(roots, system.domain, _SCATTER, partial(_is_rounding, coefficients))
        found += roots
    for design in system.designs:
        if design.family not in RATIONAL_ELEMENTS:
            found += as_complex(design_roots(design, values)[kind == "pole"], kind)
    return found


def coefficient_values(polynomial: Polynomial, values: Values) -> list[Mpf]:
    coefficients = [evaluate_real(c, values) for c in polynomial]
    while len(coefficients) > 1 and not coefficients[-1]:
        coefficients.pop()
    return coefficients


def _polynomial_roots(polynomial: Polynomial, coefficients: list[Mpf], limit: int) -> list[Mpf]:
    leading = coefficients[-1]
    if len(coefficients) <= 2:
        return [-c / leading for c in coefficients[:-1]]
    if len(coefficients) == 3:
        return quadratic_roots(-coefficients[1] / leading, coefficients[0] / leading)
    pairs = zip(polynomial, coefficients, strict=False)
    return roots_of(tuple(c if c.is_Rational else rounded(v, mp.dps) for c, v in pairs), limit)


def _is_rounding(coefficients: list[Mpf], cluster: list[complex], point: complex) -> bool:
    if any(abs(root - point) > _SCATTER * abs(point) for root in cluster):
        return False
    if len(cluster) == 1 and abs(cluster[0] - point) <= _COEFFICIENT_ERROR * abs(point):
        return True
    return all(vanishes(coefficients, point, order) for order in range(len(cluster)))


def vanishes(
    coefficients: list[Mpf], point: complex, order: int = 0, error: float = _COEFFICIENT_ERROR
) -> bool:
    """Tell whether this derivative of a polynomial is 0 at `point`, but for rounding."""
    size = _derivative([abs(c) for c in coefficients], abs(point), order)
    return bool(abs(_derivative(coefficients, point, order)) <= error * size)


def _derivative(coefficients: list[Mpf], point: complex, order: int) -> Mpf:
    """Return a coefficient of the Taylor series."""
    terms = [c * math.comb(power, order) for power, c in enumerate(coefficients)]
    return mp.polyval(terms[order:][::-1], point)


def multiplicity(coefficients: list[Mpf], point: complex) -> int:
    """Count the roots of a polynomial that lie at `point`, but for rounding."""
    degree = len(coefficients) - 1
    count = next((k for k in range(degree) if not vanishes(coefficients, point, k)), degree)
    if not count or not point:
        return count
    # Terms also cancel near a crowd of other roots. The Taylor series tells how near they are.
    *lower, leading = (abs(_derivative(coefficients, point, k)) for k in range(count + 1))
    radius = abs(point) * mp.root(_CANCELLED, count)
    return count * all(c <= leading * radius ** (count - k) for k, c in enumerate(lower))
