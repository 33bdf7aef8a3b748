"""The transfer function of a SISO state-space system, in exact arithmetic."""

import math
from collections import defaultdict
from typing import Any

import flint
import sympy
from sympy import Expr

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._system.effort import SYMBOLIC, spend
from modgen._system.model import Matrix, StateSpace
from modgen._system.numbers import ZERO
from modgen._system.polynomial import (
    Polynomial,
    add,
    check_digits,
    check_terms,
    from_flint,
    multiplied_out,
    scaled,
    term_count,
    to_fmpq,
)
from modgen._system.rational import Rational, from_coefficients

MARKOV_ERROR = 2.0**-50  # the relative error of an entry, for each state


def converts(system: StateSpace) -> bool:
    """Whether `transfer_function` takes a system of this size."""
    if not system.is_siso or len(system.A) > limits.DENSE_ORDER:
        return False
    count = len(_symbolic_entries(system))
    small = len(system.A) <= limits.SYMBOLIC_STATES and count <= limits.SYMBOLIC_ENTRIES
    return small or not count


def _symbolic_entries(system: StateSpace) -> list[Expr]:
    return [e for m in system.matrices for row in m for e in row if not e.is_number]


def transfer_function(system: StateSpace) -> Rational:
    """The denominator is det(sI - A): no mode is cancelled."""
    strictly_proper, denominator = _symbolic(system) if system.symbols else _numeric(system)
    numerator = add([strictly_proper, scaled(denominator, system.D[0][0])])
    return from_coefficients(numerator) * from_coefficients(denominator) ** -1


def exact_matrix(matrix: Matrix) -> Any:
    return flint.fmpq_mat([list(map(to_fmpq, row)) for row in matrix])


def determinant_digits(matrix: Any) -> float:
    """Estimate the length of the exact coefficients of the characteristic polynomial."""
    whole, denominator = matrix.numer_denom()
    bits = max(entry.bit_length() for entry in (denominator, *whole.entries()))
    return float(matrix.nrows() * bits * math.log10(2))


def _numeric(system: StateSpace) -> tuple[Polynomial, Polynomial]:
    if len(system.A) > limits.DENSE_ORDER:
        raise InputError(
            f"ss(...) has {len(system.A)} states, and converts to a transfer function up to the "
            f"limit of {limits.DENSE_ORDER}."
        )
    A, B, C = (exact_matrix(matrix) for matrix in (system.A, system.B, system.C))
    check_digits(length := max(map(determinant_digits, (A, A - B * C))))
    spend(A.nrows() ** 3 * (1 + length / 1000) / 10)
    numerator, denominator = exact_fraction(A, B, C, vanishing_markov_parameters(A, B, C))
    return from_flint(numerator), from_flint(denominator)


def exact_fraction(A: Any, B: Any, C: Any, vanishing: int) -> tuple[Any, Any]:
    """Return C*(sI - A)^-1*B, without the `vanishing` highest powers of its numerator."""
    denominator = A.charpoly()
    # det(sI - A + B*C) = det(sI - A)*(1 + C*(sI - A)^-1*B)
    numerator = (A - B * C).charpoly() - denominator
    return flint.fmpq_poly(numerator.coeffs()[: A.nrows() - vanishing]), denominator


def vanishing_markov_parameters(A: Any, B: Any, C: Any) -> int:
    """Count the leading C*A^k*B that are only what rounding the entries leaves of zero.

    Taken at face value, each would add a zero near infinity. The test compares with the size of
    the terms that cancel, so scaling the states or the time does not change it.
    """
    size_a, size_b, size_c = _sizes(A), _sizes(B), _sizes(C)
    states: int = A.nrows()
    error = flint.fmpq(*(MARKOV_ERROR * states).as_integer_ratio())
    rights, lefts = [B], [C]
    for count in range(states):
        # First-order effect of a relative error in every entry of B, C and each A.
        effect = (size_c * _sizes(rights[-1]) + _sizes(lefts[-1]) * size_b)[0, 0]
        for left, right in zip(lefts[:-1], reversed(rights[:-1]), strict=True):
            effect += (_sizes(left) * size_a * _sizes(right))[0, 0]
        if abs((C * rights[-1])[0, 0]) > error * effect:
            return count
        rights.append(A * rights[-1])
        lefts.append(lefts[-1] * A)
    return states


def _sizes(matrix: Any) -> Any:
    return flint.fmpq_mat(matrix.nrows(), matrix.ncols(), [abs(e) for e in matrix.entries()])


def _symbolic(system: StateSpace) -> tuple[Polynomial, Polynomial]:
    if not converts(system):
        raise InputError(
            f"A symbolic ss(...) converts to a transfer function up to the limits of "
            f"{limits.SYMBOLIC_STATES} states and {limits.SYMBOLIC_ENTRIES} symbolic entries."
        )
    check_terms(terms := sum(map(term_count, _symbolic_entries(system))))
    spend(SYMBOLIC * terms)
    variable = sympy.Dummy("s")
    pencil = [
        [variable * int(i == j) - entry for j, entry in enumerate(row)]
        for i, row in enumerate(system.A)
    ]
    bordered = [[*row, -b] for row, (b,) in zip(pencil, system.B, strict=True)]
    return _determinant([*bordered, [*system.C[0], ZERO]], variable), _determinant(pencil, variable)


def _determinant(rows: list[list[Expr]], variable: Expr) -> Polynomial:
    """Expand by minors, which unlike sympy's methods can stop when the terms get too many."""
    ring, (_, *entries) = sympy.sring([variable, *(e for row in rows for e in row)], field=True)
    minors = {0: ring.one}  # by the columns that they take, as bits
    for start in range(0, len(entries), len(rows)):
        larger: dict[int, Any] = defaultdict(lambda: ring.zero)
        for taken, minor in minors.items():
            for column, entry in enumerate(entries[start : start + len(rows)]):
                if entry and not taken >> column & 1:
                    check_terms(len(minor) * len(entry))
                    spend(len(minor) * len(entry))
                    sign = (-1) ** (taken >> column).bit_count()
                    larger[taken | 1 << column] += sign * entry * minor
        minors = larger
    result = sum(minors.values(), ring.zero)
    check_terms(len(result))
    spend(5 * SYMBOLIC * len(result))
    place = ring.symbols.index(variable)
    return tuple(
        multiplied_out(result.coeff_wrt(place, power).as_expr()) for power in range(len(rows) + 1)
    )
