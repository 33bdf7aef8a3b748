"""The arithmetic that every algorithm here is written against, exact or in high precision."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import sympy
from flint import acb, ctx
from numpy.typing import NDArray

# An element of a field. It supports + - * / and whole powers, also with Python integers.
Scalar: TypeAlias = Any
Array: TypeAlias = NDArray[Any]
# Coefficients, lowest power first.
Polynomial: TypeAlias = list[Scalar]
# Distinct values, each with its multiplicity.
Roots: TypeAlias = list[tuple[Scalar, int]]


class Exhausted(Exception):
    """The field ran out of precision or of room. A fresh, larger one may succeed."""


class Field(ABC):
    """Complex numbers, with a test for zero that needs no tolerance."""

    exact: bool
    zero: Scalar
    one: Scalar

    @abstractmethod
    def number(self, value: sympy.Expr) -> Scalar:
        """Read a sympy expression."""

    @abstractmethod
    def is_zero(self, x: Scalar) -> bool:
        """Tell whether `x` vanishes."""

    @abstractmethod
    def parts(self, x: Scalar) -> tuple[Scalar, Scalar]:
        """Return the real and the imaginary part."""

    @abstractmethod
    def exp(self, x: Scalar) -> Scalar:
        """Return the exponential."""

    @abstractmethod
    def estimate(self, x: Scalar) -> acb:
        """Return a numeric value to sort by. Symbols stand for fixed positive numbers."""

    @abstractmethod
    def product(self, left: Array, right: Array) -> Array:
        """Multiply two matrices."""

    @abstractmethod
    def roots(self, polynomial: Polynomial) -> Roots:
        """Solve a polynomial with real coefficients."""

    @abstractmethod
    def eigenvalues(self, block: sympy.ImmutableMatrix) -> Roots:
        """Return the eigenvalues of a matrix that does not split into smaller blocks."""

    @abstractmethod
    def export(self, x: Scalar) -> Any:
        """Return `x` as the user sees it."""

    @abstractmethod
    def export_all(self, values: Sequence[Scalar]) -> Any:
        """Return a sequence as the user sees it."""

    @abstractmethod
    def export_matrix(self, matrix: Array) -> Any:
        """Return a matrix as the user sees it."""

    @abstractmethod
    def expression(self, x: Scalar, digits: int = 15) -> sympy.Expr:
        """Return `x` for use in a formula, rounded to `digits` unless the field is exact."""

    def matrix(self, values: sympy.ImmutableMatrix) -> Array:
        result = self.zeros(*values.shape)
        for position, value in values.todok().items():
            result[position] = self.number(value)
        return result

    def zeros(self, rows: int, columns: int) -> Array:
        return np.full((rows, columns), self.zero, dtype=object)

    def identity(self, size: int) -> Array:
        result = self.zeros(size, size)
        np.fill_diagonal(result, self.one)
        return result

    def vanishes(self, matrix: Array) -> bool:
        return all(self.is_zero(x) for x in matrix.flat)

    def merged(self, roots: Iterable[tuple[Scalar, int]]) -> Roots:
        """Add up the multiplicities of equal values."""
        result: Roots = []
        for value, count in roots:
            for index, (known, known_count) in enumerate(result):
                if self.is_zero(value - known):
                    result[index] = (known, known_count + count)
                    break
            else:
                result.append((value, count))
        return result

    def dominance(self, x: Scalar, discrete: bool) -> tuple[Any, ...]:
        """Return a key that sorts slow modes first and keeps conjugates together."""
        value = self.estimate(x)
        keys = [-abs(value)] if discrete else []
        keys += [-value.real, abs(value.imag), -value.imag]
        with ctx.workprec(100):  # so that values which differ by rounding alone tie
            return tuple(0 if key.contains(0) else (+key).mid() for key in keys)


def array_of(entries: Iterable[Scalar], rows: int, columns: int) -> Array:
    return np.fromiter(entries, dtype=object, count=rows * columns).reshape(rows, columns)


def mapped(function: Callable[[Scalar], Scalar], matrix: Array) -> Array:
    return array_of(map(function, matrix.flat), *matrix.shape)


def repeated(roots: Roots) -> list[Scalar]:
    return [value for value, count in roots for _ in range(count)]
