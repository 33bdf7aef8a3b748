"""tf, zpk, factors and ss: systems from coefficients, roots and matrices."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import sympy
from sympy import Expr

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._system import rational
from modgen._system.conjugates import with_real_factors
from modgen._system.connection import as_series
from modgen._system.model import Matrix, Series, StateSpace, System
from modgen._system.numbers import ONE, ZERO, brief
from modgen._system.polynomial import product
from modgen._system.rational import Rational, check_order, from_coefficients

# An expression, or nested lists of expressions.
type Nested = Any


class _Convolution(list[Expr]):
    """The coefficients of a product, which remember its factors."""

    factors: tuple[tuple[Expr, ...], ...]


def conv(a: Nested, b: Nested) -> list[Expr]:
    vectors = real_vector(a, "a"), real_vector(b, "b")
    if not all(vectors):
        raise InputError("conv takes two lists of coefficients, as in conv([1 1], [1 2]).")
    length = sum(map(len, vectors)) - 1
    if length > limits.TAPS:
        raise InputError(f"conv gives {length} coefficients, past the limit of {limits.TAPS}.")
    coefficients = product(vectors)
    result = _Convolution((*coefficients, *[ZERO] * (length - len(coefficients))))
    result.factors = (*_factors_of(a, "a"), *_factors_of(b, "b"))
    return result


def _factors_of(value: Nested, name: str) -> tuple[tuple[Expr, ...], ...]:
    return value.factors if isinstance(value, _Convolution) else (real_vector(value, name),)


def _polynomial(value: Nested, name: str) -> Rational:
    return rational.multiply(from_coefficients(f[::-1]) for f in _factors_of(value, name))


def tf(num: Nested, den: Nested = None, sample_period: Expr | None = None) -> Series:
    if isinstance(num, System) and den is None and sample_period is None:
        return as_series(num, "be one transfer function")
    if den is None:
        raise InputError("tf takes a numerator and a denominator, as in tf([1], [2, 1]).")
    above, below = _polynomial(num, "num"), _polynomial(den, "den")
    if below.gain == 0:
        raise InputError("The denominator of tf is zero.")
    if not _vector(num, "num"):
        raise InputError("The numerator of tf is empty.")
    return _series(above * below**-1, sample_period)


def zpk(
    zeros: Nested, poles: Nested, gain: Nested = ONE, sample_period: Expr | None = None
) -> Series:
    above, below = (
        tuple((-root, ONE) for root in _vector(roots, name))
        for roots, name in ((zeros, "zeros"), (poles, "poles"))
    )
    return _series(with_real_factors(Rational(_scalar(gain, "gain"), above, below)), sample_period)


def factors(
    k: Nested = ONE, n1: Nested = (), n2: Nested = (), d1: Nested = (), d2: Nested = ()
) -> Series:
    def side(linear: Nested, quadratic: Nested, letter: str) -> Rational:
        first = [(a, ONE) for a in real_vector(linear, letter + "1")]
        rows = real_matrix(quadratic, letter + "2")
        if rows and len(rows[0]) != 2:
            raise InputError(
                f"{letter}2 needs two columns, a row [a1, a2] for each s^2 + a1*s + a2."
            )
        return Rational(ONE, (*first, *((a2, a1, ONE) for a1, a2 in rows)))

    parts = Rational(_scalar(k, "k")), side(n1, n2, "n"), side(d1, d2, "d") ** -1
    return Series(rational.multiply(parts), domain="s")


def ss(
    A: Nested, B: Nested, C: Nested, D: Nested = ZERO, sample_period: Expr | None = None
) -> StateSpace | Series:
    a, b, c, d = (real_matrix(m, name) for m, name in zip((A, B, C, D), "ABCD", strict=True))
    states = len(a)
    if not states:
        if b or c or len(d) != 1 or len(d[0]) != 1:
            raise InputError("A is empty. Without states, B and C must be empty and D a number.")
        return _series(Rational(d[0][0]), sample_period)
    if len(a[0]) != states:
        raise InputError(f"A must be square, but is {_size(a)}.")
    if _is_flat(B) and b and len(b[0]) == states:
        b = tuple((entry,) for entry in b[0])
    if len(b) != states:
        raise InputError(f"B is {_size(b)}, but A is {_size(a)}: B needs {states} rows.")
    if not c or len(c[0]) != states:
        raise InputError(f"C is {_size(c)}, but A is {_size(a)}: C needs {states} columns.")
    outputs, inputs = len(c), len(b[0])
    if d in ((), ((ZERO,),)):
        d = ((ZERO,) * inputs,) * outputs
    if _is_flat(D) and inputs == 1 and len(d) == 1:
        d = tuple((entry,) for entry in d[0])
    if (len(d), len(d[0])) != (outputs, inputs):
        raise InputError(
            f"D is {_size(d)}, but C is {_size(c)} and B is {_size(b)}: "
            f"D must be {outputs}x{inputs}."
        )
    system = StateSpace(a, b, c, d)
    if sample_period is None:
        return system
    return replace(system, domain="z", sample_period=sample_period)


def _series(function: Rational, sample_period: Expr | None) -> Series:
    if sample_period is not None:
        return Series(function, domain="z", sample_period=sample_period)
    return Series(function, domain=None if function.is_constant else "s")


def _size(matrix: Matrix) -> str:
    return f"{len(matrix)}x{len(matrix[0])}" if matrix else "empty"


def _is_list(value: Nested) -> bool:
    return isinstance(value, list | tuple)


def _is_flat(value: Nested) -> bool:
    return _is_list(value) and not any(map(_is_list, value))


def _entry(value: Nested, name: str) -> Expr:
    if not isinstance(value, Expr):
        raise InputError(f"{name} must be made of numbers and symbols, nested no deeper.")
    return value


def _scalar(value: Nested, name: str) -> Expr:
    entries = _vector(value, name)
    if len(entries) != 1:
        raise InputError(f"{name} must be one number or symbol.")
    return _real(entries, name)[0]


def _real(entries: Sequence[Expr], name: str) -> tuple[Expr, ...]:
    for entry in entries:
        if not entry.is_Rational and entry.has(sympy.I):
            raise InputError(f"{name} must be real, but holds {brief(entry)}.")
    return tuple(entries)


def _vector(value: Nested, name: str) -> list[Expr]:
    rows = _rows(value, name)
    if len(rows) > 1 and len(rows[0]) > 1:
        raise InputError(f"{name} must be a row or a column, but is {_size(rows)}.")
    return [entry for row in rows for entry in row]


def real_vector(value: Nested, name: str) -> tuple[Expr, ...]:
    return _real(_vector(value, name), name)


def real_matrix(value: Nested, name: str) -> Matrix:
    rows = _rows(value, name)
    check_order(max((len(rows), *map(len, rows))))
    return tuple(_real(row, name) for row in rows)


def _rows(value: Nested, name: str) -> Matrix:
    if not _is_list(value):
        return ((_entry(value, name),),)
    rows = [value] if _is_flat(value) else value
    for number, row in enumerate(rows, 1):
        if not _is_list(row):
            raise InputError(f"{name} mixes rows with single entries.")
        if len(row) != len(rows[0]):
            raise InputError(
                f"Row {number} of {name} has {len(row)} entries, but row 1 has {len(rows[0])}."
            )
    return tuple(tuple(_entry(entry, name) for entry in row) for row in rows if row)
