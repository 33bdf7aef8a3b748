"""Polynomials and truncated power series over a field, lowest power first."""

from itertools import zip_longest

from modgen._analysis.field import Exhausted, Field, Polynomial, Roots, Scalar, repeated


def trimmed(field: Field, polynomial: Polynomial) -> Polynomial:
    length = len(polynomial)
    while length and field.is_zero(polynomial[length - 1]):
        length -= 1
    return polynomial[:length]


def add(first: Polynomial, second: Polynomial) -> Polynomial:
    return [a + b for a, b in zip_longest(first, second, fillvalue=0)]


def scaled(polynomial: Polynomial, factor: Scalar) -> Polynomial:
    return [coefficient * factor for coefficient in polynomial]


def multiply(first: Polynomial, second: Polynomial, length: int | None = None) -> Polynomial:
    """Multiply, and keep `length` coefficients if it is given."""
    if length is None:
        length = len(first) + len(second) - 1
    result = [first[0] * 0] * length
    for i, a in enumerate(first[:length]):
        for j, b in enumerate(second[: length - i]):
            result[i + j] = result[i + j] + a * b
    return result


def reciprocal(series: Polynomial, length: int) -> Polynomial:
    result = [1 / series[0]]
    for power in range(1, length):
        known = sum(a * b for a, b in zip(series[1 : power + 1], reversed(result), strict=False))
        result.append(-known * result[0])
    return result


def from_roots(field: Field, roots: Roots) -> Polynomial:
    result = [field.one]
    for root in repeated(roots):
        result = multiply(result, [-root, field.one])
    return result


def divide(dividend: Polynomial, divisor: Polynomial) -> tuple[Polynomial, Polynomial]:
    """Return the quotient and the remainder."""
    remainder, quotient = list(dividend), []
    inverse = 1 / divisor[-1]
    while len(remainder) >= len(divisor):
        factor = remainder.pop() * inverse
        quotient.append(factor)
        for offset, coefficient in enumerate(reversed(divisor[:-1]), start=1):
            remainder[-offset] = remainder[-offset] - factor * coefficient
    return quotient[::-1], remainder


def common_factor(field: Field, first: Polynomial, second: Polynomial) -> Polynomial:
    """Return the monic greatest common divisor."""
    while second := trimmed(field, second):
        first, second = second, divide(first, second)[1]
    return scaled(first, 1 / first[-1])


def square_free(field: Field, polynomial: Polynomial) -> list[tuple[Polynomial, int]]:
    """Split into factors without repeated roots, each with its multiplicity."""
    at_least = []  # entry i holds, once each, the roots that occur more than i times
    while len(polynomial) > 1:
        slope = [coefficient * power for power, coefficient in enumerate(polynomial)][1:]
        common = common_factor(field, polynomial, slope)
        at_least.append(_exact_quotient(field, polynomial, common))
        polynomial = common
    pairs = zip(at_least, [*at_least[1:], [field.one]], strict=False)
    factors = [_exact_quotient(field, more, fewer) for more, fewer in pairs]
    return [(factor, count) for count, factor in enumerate(factors, start=1) if len(factor) > 1]


def _exact_quotient(field: Field, dividend: Polynomial, divisor: Polynomial) -> Polynomial:
    quotient, remainder = divide(dividend, divisor)
    if not quotient or trimmed(field, remainder):
        raise Exhausted
    return quotient


def without_plain_roots(field: Field, polynomial: Polynomial) -> tuple[Polynomial, Roots]:
    """Divide out the roots 0, 1 and -1, which discretization makes many of."""
    roots: Roots = []
    for root in (field.zero, field.one, -field.one):
        while len(polynomial) > 1:
            quotient, remainder = divide(polynomial, [-root, field.one])
            if not field.is_zero(remainder[0]):
                break
            polynomial = quotient
            roots.append((root, 1))
    return polynomial, field.merged(roots)
