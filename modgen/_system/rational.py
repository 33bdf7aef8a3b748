"""Rational functions that keep the user's factors: nothing cancels, and products stay products."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import and_

import sympy
from sympy import Expr

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._system import polynomial
from modgen._system.effort import spend
from modgen._system.numbers import ONE, ZERO
from modgen._system.polynomial import VARIABLE, Polynomial, total_degree

_ADDED_AT_ONCE = 16  # past it, adding by halves saves multiplying each term by every denominator


@dataclass(frozen=True)
class Rational:
    """gain * prod(numerator) / prod(denominator), each factor of degree 1 or more."""

    gain: Expr = ONE
    numerator: tuple[Polynomial, ...] = ()
    denominator: tuple[Polynomial, ...] = ()
    # Divisors of the numerator that were written as denominators, and that a division moved up.
    moved_up: tuple[Polynomial, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        _check_degrees(total_degree(self.numerator), self.denominator)
        spend((len(self.numerator) + len(self.denominator)) / 30)

    @property
    def is_constant(self) -> bool:
        return not self.numerator and not self.denominator

    @property
    def expressions(self) -> tuple[Expr, ...]:
        """Every coefficient, in the order of reading."""
        factors = self.numerator + self.denominator
        return (self.gain, *(c for factor in factors for c in reversed(factor)))

    def substituted(self, replacements: dict[Expr, Expr]) -> Rational:
        def within(factors: tuple[Polynomial, ...]) -> tuple[Polynomial, ...]:
            return tuple(tuple(c.xreplace(replacements) for c in factor) for factor in factors)

        sides = self.numerator, self.denominator, self.moved_up
        return Rational(self.gain.xreplace(replacements), *map(within, sides))

    def refactored(self, image: Callable[[Polynomial], Rational]) -> Rational:
        """Put the image of each factor in its place."""
        above, below = (multiply(map(image, side)) for side in (self.numerator, self.denominator))
        return Rational(self.gain) * above * below**-1

    def __mul__(self, other: Rational) -> Rational:
        return Rational(
            self.gain * other.gain,
            self.numerator + other.numerator,
            self.denominator + other.denominator,
            self.moved_up + other.moved_up,
        )

    def __pow__(self, exponent: int) -> Rational:
        if exponent < 0 and self.gain == 0:
            raise InputError("This divides by zero.")
        above, below = self.numerator * abs(exponent), self.denominator * abs(exponent)
        if exponent < 0:
            return Rational(self.gain**exponent, below, above, moved_up=below)
        return Rational(self.gain**exponent, above, below, self.moved_up * exponent)


def check_order(order: int) -> None:
    if order > limits.ORDER:
        raise InputError(f"The order is {order}, past the limit of {limits.ORDER}.")


def _check_degrees(above: int, denominator: Sequence[Polynomial]) -> None:
    """What may be a delay line is held to the limit on taps, as the variable is not known here."""
    order = max(above, total_degree(denominator))
    if order > limits.ORDER and not (order < limits.TAPS and set(denominator) == {VARIABLE}):
        check_order(order)


def from_coefficients(coefficients: Sequence[Expr]) -> Rational:
    """Return the polynomial with these coefficients, lowest power first."""
    factor = polynomial.trimmed(coefficients)
    if len(factor) <= 1:
        return Rational(factor[0] if factor else ZERO)
    if not any(c != 0 for c in factor[:-1]):
        return Rational(factor[-1], (VARIABLE,) * polynomial.degree(factor))
    return Rational(ONE, (factor,))


def multiply(factors: Iterable[Rational]) -> Rational:
    listed = list(factors)
    lengths = (polynomial.digits(factor.gain) for factor in listed)
    polynomial.check_digits(sum(length for length in lengths if length > 1))
    return Rational(
        sympy.Mul(*(factor.gain for factor in listed)),
        tuple(part for factor in listed for part in factor.numerator),
        tuple(part for factor in listed for part in factor.denominator),
        tuple(part for factor in listed for part in factor.moved_up),
    )


def summed(terms: Sequence[Rational]) -> Rational:
    """Add over the least common denominator. Numerator factors that all terms share stay."""
    if all(term.is_constant for term in terms):
        return Rational(polynomial.total(term.gain for term in terms))
    if len(terms) > _ADDED_AT_ONCE and any(term.denominator for term in terms):
        return summed([summed(terms[: len(terms) // 2]), summed(terms[len(terms) // 2 :])])
    spend(sum(len(term.numerator) + len(term.denominator) for term in terms) / 3)
    denominator: Counter[Polynomial] = Counter()
    shared = Counter(terms[0].numerator)
    for term in terms:
        denominator |= Counter(term.denominator)
        shared &= Counter(term.numerator)
    _check_degrees(0, list(denominator.elements()))
    addends, moved_up = [], []
    for term in terms:
        extension = denominator - Counter(term.denominator)
        factors = (Counter(term.numerator) - shared) + extension
        moved_up.append(Counter(term.moved_up) + extension)
        addends.append(polynomial.scaled(polynomial.product(list(factors.elements())), term.gain))
    sides = shared, denominator, reduce(and_, moved_up)
    rest = Rational(ONE, *(tuple(side.elements()) for side in sides))
    total = polynomial.add(addends)
    if polynomial.degree(total) > limits.ORDER:  # allowed only over the delays of a delay line
        return Rational(ONE, (total, *rest.numerator), rest.denominator, rest.moved_up)
    return from_coefficients(total) * rest
