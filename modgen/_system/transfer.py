"""The transfer function of a SISO state-space system, in exact arithmetic."""

from typing import Any

import flint
import sympy

from modgen import _limits
from modgen._errors import InputError
from modgen._system.model import Matrix, StateSpace
from modgen._system.numbers import as_rational
from modgen._system.polynomial import Polynomial, add, from_flint, multiplied_out, scaled
from modgen._system.rational import Rational, from_coefficients

_ROUNDING = flint.fmpq(1, 2**50)


def transfer_function(system: StateSpace) -> Rational:
    """Use det(sI - A + B*C) = det(sI - A)*(1 + C*(sI - A)^-1*B). No mode is cancelled."""
    strictly_proper, denominator = _symbolic(system) if system.symbols else _numeric(system)
    numerator = add([strictly_proper, scaled(denominator, system.D[0][0])])
    return from_coefficients(numerator) * from_coefficients(denominator) ** -1


def exact_matrix(matrix: Matrix) -> Any:
    return flint.fmpq_mat([[flint.fmpq(e.p, e.q) for e in map(as_rational, r)] for r in matrix])


def _numeric(system: StateSpace) -> tuple[Polynomial, Polynomial]:
    if len(system.A) > _limits.DENSE_ORDER:
        raise InputError(
            f"ss(...) has {len(system.A)} states, and converts to a transfer function up to the "
            f"limit of {_limits.DENSE_ORDER}."
        )
    A, B, C = (exact_matrix(matrix) for matrix in (system.A, system.B, system.C))
    denominator = A.charpoly()
    numerator = (A - B * C).charpoly() - denominator
    kept = A.nrows() - _vanishing_markov_parameters(A, B, C)
    return from_flint(numerator)[:kept], from_flint(denominator)


def _vanishing_markov_parameters(A: Any, B: Any, C: Any) -> int:
    """Count the leading C*A^k*B that are only what rounding the entries leaves of zero.

    Taken at face value, each would add a zero near infinity. The test compares with the size of
    the terms that cancel, so scaling the states or the time does not change it.
    """
    size_a, size_b, size_c = _sizes(A), _sizes(B), _sizes(C)
    states: int = A.nrows()
    rights, lefts = [B], [C]
    for count in range(states):
        # First-order effect of a relative error in every entry of B, C and each A.
        effect = (size_c * _sizes(rights[-1]) + _sizes(lefts[-1]) * size_b)[0, 0]
        for left, right in zip(lefts[:-1], reversed(rights[:-1]), strict=True):
            effect += (_sizes(left) * size_a * _sizes(right))[0, 0]
        if abs((C * rights[-1])[0, 0]) > _ROUNDING * states * effect:
            return count
        rights.append(A * rights[-1])
        lefts.append(lefts[-1] * A)
    return states


def _sizes(matrix: Any) -> Any:
    return flint.fmpq_mat(matrix.nrows(), matrix.ncols(), [abs(e) for e in matrix.entries()])


def _symbolic(system: StateSpace) -> tuple[Polynomial, Polynomial]:
    entries = [e for m in system.matrices for row in m for e in row if not e.is_number]
    if len(system.A) > _limits.SYMBOLIC_STATES or len(entries) > _limits.SYMBOLIC_ENTRIES:
        raise InputError(
            f"A symbolic ss(...) converts to a transfer function up to the limits of "
            f"{_limits.SYMBOLIC_STATES} states and {_limits.SYMBOLIC_ENTRIES} symbolic entries."
        )
    A, B, C = (sympy.Matrix(matrix) for matrix in (system.A, system.B, system.C))
    denominator = tuple(map(multiplied_out, reversed(A.charpoly().all_coeffs())))
    closed = tuple(map(multiplied_out, reversed((A - B * C).charpoly().all_coeffs())))
    return add([closed, scaled(denominator, -sympy.S.One)]), denominator
