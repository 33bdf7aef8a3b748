"""The arithmetic that every algorithm here is written against, exact or in high precision."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from itertools import dropwhile
from typing import Any

import numpy as np
import sympy
from flint import acb, ctx
from numpy.typing import NDArray

# An element of a field. It supports + - * / and whole powers, also with Python integers.
type Element = Any
type FieldArray = NDArray[Any]
# Coefficients, lowest power first.
type Coefficients = list[Element]
# Distinct values, each with its multiplicity.
type RootCounts = list[tuple[Element, int]]


class Exhausted(Exception):
    """The field ran out of precision or of room. A fresh, larger one may succeed."""


class Field(ABC):
    """Complex numbers, with a test for zero that needs no tolerance."""

    exact: bool
    zero: Element
    one: Element

    @abstractmethod
    def number(self, value: sympy.Expr) -> Element:
        """Read a sympy expression."""

    @abstractmethod
    def is_zero(self, x: Element) -> bool:
        """Tell whether `x` vanishes."""

    @abstractmethod
    def parts(self, x: Element) -> tuple[Element, Element]:
        """Return the real and the imaginary part."""

    @abstractmethod
    def exp(self, x: Element) -> Element:
        """Return the exponential."""

    @abstractmethod
    def estimate(self, x: Element) -> acb:
        """Return a numeric value to sort by. Symbols stand for fixed positive numbers."""

    @abstractmethod
    def product(self, left: FieldArray, right: FieldArray) -> FieldArray:
        """Multiply two matrices."""

    @abstractmethod
    def roots(self, polynomial: Coefficients) -> RootCounts:
        """Solve a polynomial with real coefficients."""

    @abstractmethod
    def eigenvalues(self, block: FieldArray) -> RootCounts:
        """Return the eigenvalues of a sympy array that does not split into smaller blocks."""

    @abstractmethod
    def export(self, x: Element) -> Any:
        """Return `x` as the user sees it."""

    @abstractmethod
    def export_all(self, values: Sequence[Element]) -> Any:
        """Return a sequence as the user sees it."""

    @abstractmethod
    def export_matrix(self, matrix: FieldArray) -> Any:
        """Return a matrix as the user sees it."""

    @abstractmethod
    def expression(self, x: Element, digits: int = 15) -> sympy.Expr:
        """Return `x` for use in a formula, rounded to `digits` unless the field is exact."""

    def matrix(self, values: FieldArray) -> FieldArray:
        """Read an array of sympy expressions."""
        return mapped(lambda value: self.number(value) if value else self.zero, values)

    def zeros(self, rows: int, columns: int) -> FieldArray:
        return np.full((rows, columns), self.zero, dtype=object)

    def identity(self, size: int) -> FieldArray:
        result = self.zeros(size, size)
        np.fill_diagonal(result, self.one)
        return result

    def rank(self, matrix: FieldArray) -> int:
        return len(RowSpace(self, matrix).rows)

    def inverse(self, matrix: FieldArray) -> FieldArray | None:
        """Return the inverse, or None for a singular matrix."""
        size = len(matrix)
        rows = RowSpace(self, np.hstack([matrix, self.identity(size)])).rows
        if any(pivot >= size for pivot in rows):
            return None
        result = self.zeros(size, size)
        for pivot, row in rows.items():
            result[pivot] = row[size:]
        return result

    def power(self, matrix: FieldArray, exponent: int) -> FieldArray:
        result = self.identity(len(matrix))
        for bit in f"{exponent:b}":
            result = self.product(result, result)
            if bit == "1":
                result = self.product(result, matrix)
        return result

    def leverrier(self, matrix: FieldArray) -> tuple[list[FieldArray], Coefficients]:
        """Return the coefficients of adj(s*I - matrix) and of det(s*I - matrix)."""
        identity = self.identity(len(matrix))
        adjugate, characteristic, term = [], [self.one], identity
        for step in range(1, len(matrix) + 1):
            adjugate.append(term)
            term = self.product(matrix, term)
            characteristic.append(-term.trace() / step)
            np.fill_diagonal(term, term.diagonal() + characteristic[-1])
        return adjugate[::-1], characteristic[::-1]

    def combined(self, weights: FieldArray, matrices: list[FieldArray]) -> list[FieldArray]:
        """Return one weighted sum of `matrices` for each row of `weights`."""
        stacked = np.array([matrix.ravel() for matrix in matrices], dtype=object)
        return [row.reshape(matrices[0].shape) for row in self.product(weights, stacked)]

    def trimmed(self, polynomial: Coefficients) -> Coefficients:
        """Drop the vanishing coefficients of the highest powers."""
        return list(dropwhile(self.is_zero, reversed(polynomial)))[::-1]

    def vanishes(self, matrix: FieldArray) -> bool:
        return all(self.is_zero(x) for x in matrix.flat)

    def merged(self, pairs: Iterable[tuple[Element, Any]]) -> list[tuple[Element, Any]]:
        """Add up the weights, such as multiplicities, of equal values."""
        result: list[tuple[Element, Any]] = []
        for value, weight in pairs:
            for index, (known, total) in enumerate(result):
                if value is known or self.is_zero(value - known):
                    result[index] = (known, total + weight)
                    break
            else:
                result.append((value, weight))
        return result

    def dominance(self, x: Element, discrete: bool) -> tuple[Any, ...]:
        """Return a key that sorts slow modes first and keeps conjugates together."""
        value = self.estimate(x)
        keys = [-abs(value)] if discrete else []
        keys += [-value.real, abs(value.imag), -value.imag]
        with ctx.workprec(100):  # so that values which differ by rounding alone tie
            return tuple(0 if key.contains(0) else (+key).mid() for key in keys)


class RowSpace:
    """A basis in reduced echelon form that grows by one row at a time."""

    def __init__(self, field: Field, rows: Iterable[FieldArray] = ()) -> None:
        self._field = field
        self.rows: dict[int, FieldArray] = {}  # by pivot column
        for row in rows:
            self.add(row)

    def add(self, row: FieldArray) -> FieldArray | None:
        """Include `row`. Return the part of it that is new, if there is any."""
        field = self._field
        for column, known in self.rows.items():
            row = self._eliminated(row, column, known)
        pivot = next((i for i, x in enumerate(row) if not field.is_zero(x)), None)
        if pivot is None:
            return None
        row = row.copy()
        row *= 1 / row[pivot]
        row[:pivot], row[pivot] = field.zero, field.one
        self.rows = {i: self._eliminated(known, pivot, row) for i, known in self.rows.items()}
        self.rows[pivot] = row
        return row

    def _eliminated(self, row: FieldArray, column: int, pivot_row: FieldArray) -> FieldArray:
        row = row.copy() if self._field.is_zero(row[column]) else row - pivot_row * row[column]
        row[column] = self._field.zero
        return row


def to_array(entries: Iterable[Element], rows: int, columns: int) -> FieldArray:
    return np.fromiter(entries, dtype=object, count=rows * columns).reshape(rows, columns)


def mapped(function: Callable[[Element], Element], matrix: FieldArray) -> FieldArray:
    return to_array(map(function, matrix.flat), *matrix.shape)


def repeated(roots: RootCounts) -> list[Element]:
    return [value for value, count in roots for _ in range(count)]
