"""Tell which poles are integrators, also where the coefficients in z are rounded."""

from dataclasses import replace

from modgen._system.factoring import split
from modgen._system.model import Series, System
from modgen._system.numbers import ONE, ZERO, Values, evaluate_real
from modgen._system.polynomial import Polynomial, degree, is_numeric
from modgen._system.rational import Rational
from modgen._system.roots.poles import poles_of

NEAR_ONE = 1e-12  # a pole in z that is this close to 1 is an integrator
_FARTHEST_MOVE = 1e-9  # of a pole that rounding took off 1: any more would change the response


def integrator_count(system: System, values: Values) -> int:
    origin = int(system.domain == "z")
    return sum(abs(pole - origin) <= NEAR_ONE * origin for pole in poles_of(system, values))


def roots_at_one(factor: Polynomial, values: Values) -> int:
    """Count the roots of a polynomial in z that would be integrators if they were poles."""
    numbers = [evaluate_real(c, values) for c in factor]
    if abs(sum(numbers)) > NEAR_ONE * len(numbers) * sum(map(abs, numbers)):
        return 0  # which saves finding the roots
    return integrator_count(Series(Rational(ONE, (), (factor,)), domain="z"), values)


def with_exact_integrators(system: Series) -> Series:
    """Move a pole that rounding took off 1 back, before splitting hides that it was rounding."""
    function = system.rational
    if system.domain != "z" or system.sections:
        return system
    gain, factors = function.gain, list[Polynomial]()
    for factor in function.denominator:
        is_rounded = is_numeric(factor) and sum(factor) != 0 and roots_at_one(factor, {}) == 1
        parts = _with_root_at_one(factor) if is_rounded else Rational(ONE, (factor,))
        gain /= parts.gain
        factors += parts.numerator
    return replace(system, rational=replace(function, gain=gain, denominator=tuple(factors)))


def _with_root_at_one(factor: Polynomial) -> Rational:
    parts = split(factor)
    factors = list(parts.numerator)
    for place, part in enumerate(factors):
        if degree(factor) <= 2 or (degree(part) == 1 and abs(sum(part)) <= _FARTHEST_MOVE):
            factors[place] = (-sum(part[1:], ZERO), *part[1:])
            break
    return replace(parts, numerator=tuple(factors))
