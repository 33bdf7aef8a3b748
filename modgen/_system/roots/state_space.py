"""Eigenvalues and zeros of numeric matrices: exactly where they are small, else in floats."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, partial
from itertools import chain
from typing import Any

import flint

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._system.described import StateMatrices
from modgen._system.factoring import roots_of
from modgen._system.model import SparseStateSpace, StateSpace
from modgen._system.numbers import Mpf, Values, float_rows, to_float
from modgen._system.polynomial import from_flint
from modgen._system.roots.rounding import Rows, matrix_roots, may_be_rounded
from modgen._system.transfer import determinant_digits, exact_fraction, vanishing_markov_parameters

_EXACT_STATES = 30  # of a matrix with computed entries, whose exact polynomials are long


def as_complex(roots: Iterable[Mpf], kind: str) -> list[complex]:
    listed_roots = list(roots)
    for root in listed_roots:
        to_float(abs(root), f"The size of a {kind}")
    return [complex(root) for root in listed_roots]


def system_matrix(system: StateSpace | SparseStateSpace, values: Values) -> Rows:
    """Return [A, B; C, D]."""
    if isinstance(system, SparseStateSpace):
        A, B, C, D = (tuple(map(tuple, matrix.tolist())) for matrix in system.explicit())
    else:
        A, B, C, D = (float_rows(getattr(system, k), values, f"An entry of {k}") for k in "ABCD")
    return tuple(left + right for left, right in zip(A + C, B + D, strict=True))


def part_of(rows: Rows, kept: Sequence[int], columns: Sequence[int] | None = None) -> Rows:
    return tuple(tuple(rows[i][j] for j in (kept if columns is None else columns)) for i in kept)


@lru_cache(maxsize=4)
def eigenvalues(rows: Rows, domain: str | None) -> tuple[complex, ...]:
    """Found group by group, so that the rounding errors of one group cannot reach another."""
    groups = (part_of(rows, states) for states in coupled_states(rows))
    return tuple(root for group in groups for root in _group_eigenvalues(group, domain))


def coupled_states(rows: Rows) -> list[list[int]]:
    """Return the groups of states that all act on each other."""
    reached = closure(rows)
    groups: dict[int, list[int]] = {}
    for state, bits in enumerate(reached):
        groups.setdefault(bits, []).append(state)
    return list(groups.values())


def closure(rows: Rows) -> list[int]:
    """Return for each state, as bits, itself and the states that act on it by any path."""
    reached = [sum(1 << j for j, x in enumerate(row) if x or i == j) for i, row in enumerate(rows)]
    for middle in range(len(rows)):
        reached = [bits | reached[middle] if bits >> middle & 1 else bits for bits in reached]
    return reached


def _group_eigenvalues(rows: Rows, domain: str | None) -> list[complex]:
    def exactly(given: Rows) -> list[complex]:
        if len(given) == 1:
            return [complex(given[0][0])]
        return exact_roots(decimal_matrix(given).charpoly(), "pole")

    if suits_exact_arithmetic(rows):
        with suppress(InputError):  # past a limit of the exact root finder
            return matrix_roots(exactly, rows, domain) if is_computed(rows) else exactly(rows)
    from modgen._system.roots import floating

    return as_complex(matrix_roots(floating.raw_eigenvalues, rows, domain), "pole")


@lru_cache(maxsize=4)
def zeros(rows: Rows, domain: str | None) -> tuple[complex, ...]:
    """Return the finite zeros of the system matrix of one channel, hidden modes included."""
    if suits_exact_arithmetic(rows, border=1):
        with suppress(InputError):  # past a limit of the exact root finder
            solve = partial(_exact_zeros, vanishing_markov_parameters(*_exact_parts(rows)[:3]))
            return tuple(matrix_roots(solve, rows, domain) if is_computed(rows) else solve(rows))
    from modgen._system.roots import floating

    solve = partial(floating.raw_zeros, floating.relative_degree(rows))
    return tuple(as_complex(matrix_roots(solve, rows, domain), "zero"))


def _exact_zeros(vanishing: int, rows: Rows) -> list[complex]:
    A, B, C, D = _exact_parts(rows)
    numerator, denominator = exact_fraction(A, B, C, vanishing)
    return exact_roots(numerator + D[0, 0] * denominator, "zero")


def _exact_parts(rows: Rows) -> list[Any]:
    return list(map(decimal_matrix, StateMatrices.of_rows(rows, len(rows) - 1)))


def exact_roots(polynomial: Any, kind: str) -> list[complex]:
    return as_complex(roots_of(from_flint(polynomial)), kind) if polynomial.degree() > 0 else []


def decimal_matrix(rows: Rows) -> Any:
    """Read each float as the decimal that it prints as."""
    fractions = ([Fraction(repr(x)) for x in row] for row in rows)
    return flint.fmpq_mat([[flint.fmpq(*x.as_integer_ratio()) for x in row] for row in fractions])


def is_computed(rows: Rows) -> bool:
    return may_be_rounded(chain.from_iterable(rows))


def suits_exact_arithmetic(rows: Rows, border: int = 0) -> bool:
    """`border` counts the rows that belong to no state."""
    if len(rows) - border > (_EXACT_STATES if is_computed(rows) else limits.DENSE_ORDER):
        return False
    return determinant_digits(decimal_matrix(rows)) < limits.NUMBER_DIGITS / 2
