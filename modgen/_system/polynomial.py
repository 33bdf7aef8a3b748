"""Polynomials as tuples of coefficients, lowest power first."""

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import Any

import flint
import sympy
from sympy import Expr

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._system.effort import SYMBOLIC, spend
from modgen._system.numbers import ONE, ZERO, as_rational

type Polynomial = tuple[Expr, ...]

VARIABLE: Polynomial = (ZERO, ONE)


def degree(polynomial: Polynomial) -> int:
    return len(polynomial) - 1


def total_degree(polynomials: Iterable[Polynomial]) -> int:
    return sum(degree(polynomial) for polynomial in polynomials)


def is_numeric(polynomial: Polynomial) -> bool:
    return all(coefficient.is_number for coefficient in polynomial)


def trimmed(coefficients: Sequence[Expr]) -> Polynomial:
    """Drop the zero coefficients of the highest powers."""
    end = len(coefficients)
    while end and coefficients[end - 1] == 0:
        end -= 1
    return tuple(coefficients[:end])


def add(polynomials: Iterable[Polynomial]) -> Polynomial:
    return trimmed([total(column) for column in zip_longest(*polynomials, fillvalue=ZERO)])


def total(terms: Iterable[Expr]) -> Expr:
    """Add, and stop as soon as the fractions outgrow the limit."""
    constant, others = ZERO, []
    for term in terms:
        if not term.is_Rational:
            others.append(term)
        elif term.p:
            constant += term
            check_digits(digits(constant))
    spend(sum(map(steps_for, others)))
    return sympy.Add(constant, *others) if others else constant


def digits(expression: Expr) -> float:
    """Return the length of the longest exact number."""
    numbers = [expression] if expression.is_Rational else expression.atoms(sympy.Rational)
    bits = max((max(abs(n.p), n.q).bit_length() for n in numbers), default=0)
    return bits * math.log10(2)


def steps_for(expression: Expr) -> float:
    """Estimate the effort of one operation on `expression`."""
    if expression.is_Rational:
        return 1 + digits(expression) / 200
    return SYMBOLIC + 4 * node_count(expression)


@lru_cache(maxsize=4096)
def node_count(expression: Expr) -> int:
    return 1 + sum(map(node_count, expression.args))


def scaled(polynomial: Polynomial, factor: Expr) -> Polynomial:
    spend(sum(steps_for(factor) + steps_for(c) for c in polynomial if c is not ZERO))
    return tuple(factor * coefficient if coefficient != 0 else ZERO for coefficient in polynomial)


def product(factors: Sequence[Polynomial]) -> Polynomial:
    """Multiply out. A lone factor keeps its coefficients as they were written."""
    others = [factor for factor in factors if factor != VARIABLE]
    shift = (ZERO,) * (len(factors) - len(others))
    if len(others) <= 1:
        return shift + (others[0] if others else (ONE,))
    spend(sum(map(len, others)))
    if all(is_numeric(factor) and not is_complex(factor) for factor in others):
        return shift + _numeric_product(others)
    return shift + _symbolic_product(others)


def is_complex(polynomial: Polynomial) -> bool:
    return any(not c.is_Rational and c.has(sympy.I) for c in polynomial)


def to_fmpq(constant: Expr) -> Any:
    number = as_rational(constant)
    return flint.fmpq(number.p, number.q)


def from_fmpq(number: Any) -> Expr:
    return sympy.Rational(int(number.p), int(number.q))


def to_flint(polynomial: Polynomial) -> Any:
    return flint.fmpq_poly(list(map(to_fmpq, polynomial)))


def from_flint(polynomial: Any) -> Polynomial:
    return tuple(map(from_fmpq, polynomial.coeffs()))


def _numeric_product(factors: Sequence[Polynomial]) -> Polynomial:
    result = flint.fmpq_poly([1])
    for factor in factors:
        result *= to_flint(factor)
        bits = max(result.numer().height_bits(), result.denom().bit_length())
        check_digits(bits * math.log10(2))
        spend(len(result) * bits / 20_000)
    return from_flint(result)


def check_digits(digits: float) -> None:
    if digits > limits.NUMBER_DIGITS:
        raise InputError(f"A number grows past the limit of {limits.NUMBER_DIGITS} digits.")


def _symbolic_product(factors: Sequence[Polynomial]) -> Polynomial:
    result, work = factors[0], 0
    for factor in factors[1:]:
        terms = sum(map(term_count, result)) * sum(map(term_count, factor))
        check_terms(work := work + terms)
        spend(SYMBOLIC * terms)
        rows = [(ZERO,) * power + scaled(result, c) for power, c in enumerate(factor)]
        result = tuple(multiplied_out(coefficient) for coefficient in add(rows))
    return result


def check_terms(count: int) -> None:
    if count > limits.SYMBOLIC_TERMS:
        raise InputError(
            f"Multiplying out takes more than the limit of {limits.SYMBOLIC_TERMS} symbolic "
            "terms. Write the system as a product of factors."
        )


def multiplied_out(expression: Expr) -> Expr:
    return sympy.expand(expression, power_base=False, power_exp=False, log=False)


@lru_cache(maxsize=4096)
def term_count(expression: Expr) -> int:
    """Return an upper bound on the terms that multiplying out makes, without doing it."""
    counts = [term_count(argument) for argument in expression.args]
    if expression.is_Add:
        count = sum(counts)
    elif expression.is_Pow and expression.exp.is_Rational:
        count = math.comb(int(abs(expression.exp)) + counts[0], counts[0] - 1)
    else:
        count = math.prod(counts)
    return min(count, limits.SYMBOLIC_TERMS + 1)
