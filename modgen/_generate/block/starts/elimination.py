"""Gauss-Jordan elimination in floats and in formulas. Each has its own way of telling a 0."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import sympy
from sympy import Expr

from modgen._generate.block.starts.cases import Assumptions
from modgen._system.graph.forms import factor
from modgen._system.numbers import ZERO
from modgen._system.sparse_model import Dense


class Elimination(Protocol):
    def product(self, left: Dense, right: Dense) -> Dense: ...

    def echelon(self, matrix: Dense, width: int) -> tuple[list[int], Dense]:
        """Reduce the first `width` columns, from the left.

        Return the columns that do not depend on earlier ones, and the row that has a 1 in each.
        """


@dataclass(frozen=True)
class InFloats:
    """A sum is 0 if it is small beside its own terms. Nothing is 0 for being small by itself."""

    tolerance: float  # for a difference of two terms. A sum of many may be ten times as far off.

    def product(self, left: Dense, right: Dense) -> Dense:
        return _kept(left @ right, 10 * self.tolerance * (np.abs(left) @ np.abs(right)))

    def echelon(self, matrix: Dense, width: int) -> tuple[list[int], Dense]:
        rows = np.array(matrix, float)
        sizes, pivots = np.abs(rows), list[int]()
        for column in range(width):
            if (k := len(pivots)) == len(rows):
                break
            best = k + int(np.argmax(np.abs(rows[k:, column])))
            if not (pivot := rows[best, column]):
                continue
            pivots.append(column)
            rows[[best, k]] = rows[k], rows[best] / pivot
            sizes[[best, k]] = sizes[k], sizes[best] / abs(pivot)
            others = np.setdiff1d(np.flatnonzero(rows[:, column]), k)
            changed, factors = np.ix_(others, np.flatnonzero(rows[k])), rows[others, column, None]
            sizes[changed] = np.maximum(sizes[changed], np.abs(factors) * sizes[k, changed[1]])
            values = rows[changed] - factors * rows[k, changed[1]]
            rows[changed] = _kept(values, self.tolerance * sizes[changed])
        return pivots, rows[: len(pivots)]


def _kept(values: Dense, rounding: Dense) -> Dense:
    return np.where(np.abs(values) > rounding, values, 0.0)


class InFormulas:
    """Works in one case of which factors are 0. Each question about a pivot adds a case."""

    def __init__(self, case: Assumptions) -> None:
        self._case = case
        self._zeros = [_solved(zero) for zero, answer in case.answers.items() if not answer]

    def product(self, left: Dense, right: Dense) -> Dense:
        return self._tidy(left @ right)

    def echelon(self, matrix: Dense, width: int) -> tuple[list[int], Dense]:
        rows, size, pivots = self._tidy(matrix), len(matrix), list[int]()
        if 0 < size <= width:
            # In the usual case, one question about a determinant stands for all about pivots.
            square = sympy.Matrix(rows[:, :size])
            if self._is_nonzero(determinant := self._value(square.det(method="berkowitz"))):
                adjugate = square.adjugate(method="berkowitz") if size > 1 else sympy.eye(1)
                return list(range(size)), self._tidy(np.array(adjugate) @ rows / determinant)
        for column in range(width):
            k = len(pivots)
            if (best := self._pivot(list(rows[k:, column]))) is None:
                continue
            pivots.append(column)
            rows[[k + best, k]] = rows[k].copy(), rows[k + best] / rows[k + best, column]
            factors = rows[:, column] * (np.arange(size) != k).astype(int)
            rows = self._tidy(rows - np.outer(factors, rows[k]))
        return pivots, rows[: len(pivots)]

    def _pivot(self, entries: Sequence[Expr]) -> int | None:
        """Prefer an entry that needs no question."""
        places = sorted(range(len(entries)), key=lambda k: self._case.answer(entries[k]) is None)
        return next((k for k in places if self._is_nonzero(entries[k])), None)

    def _is_nonzero(self, value: Expr) -> bool:
        return bool(value != 0) and all(map(self._case.is_nonzero, _factors(value)))

    def _value(self, entry: Any) -> Expr:
        value = sympy.sympify(entry)
        for old, new in self._zeros:
            value = value.xreplace({old: new})
        value = factor(value)
        return ZERO if any(self._case.answers.get(f) is False for f in _factors(value)) else value

    def _tidy(self, matrix: Dense) -> Dense:
        return np.asarray(np.vectorize(self._value, otypes=[object])(matrix))


def _factors(value: Expr) -> list[Expr]:
    """Return the factors of the numerator, scaled so that 2 - 2*T is asked as T - 1."""
    bases = (part.as_base_exp()[0] for part in sympy.Mul.make_args(sympy.numer(value)))
    found = []
    for base in (base for base in bases if not base.is_number):
        terms = sorted(
            (t.as_coeff_Mul() for t in sympy.Add.make_args(base)), key=lambda t: str(t[1])
        )
        found.append(base / terms[-1][0])
    return found


def _solved(zero: Expr) -> tuple[Expr, Expr]:
    """Return what to replace where an expression is 0: for T - 1, that is T by 1."""
    for name in sympy.ordered(zero.free_symbols):
        if (slope := zero.diff(name)).is_number:
            return name, sympy.expand(name - zero / slope)
    return zero, ZERO
