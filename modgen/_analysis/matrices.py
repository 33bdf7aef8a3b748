"""Linear algebra over a field."""

from collections.abc import Iterable

import numpy as np

from modgen._analysis.field import Array, Field, Polynomial


class RowSpace:
    """A basis in reduced echelon form that grows by one row at a time."""

    def __init__(self, field: Field, rows: Iterable[Array] = ()) -> None:
        self._field = field
        self.rows: dict[int, Array] = {}  # by pivot column
        for row in rows:
            self.add(row)

    def add(self, row: Array) -> Array | None:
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

    def _eliminated(self, row: Array, column: int, pivot_row: Array) -> Array:
        row = row.copy() if self._field.is_zero(row[column]) else row - pivot_row * row[column]
        row[column] = self._field.zero
        return row


def rank(field: Field, matrix: Array) -> int:
    return len(RowSpace(field, matrix).rows)


def inverse(field: Field, matrix: Array) -> Array | None:
    """Return the inverse, or None for a singular matrix."""
    size = len(matrix)
    rows = RowSpace(field, np.hstack([matrix, field.identity(size)])).rows
    if any(pivot >= size for pivot in rows):
        return None
    result = field.zeros(size, size)
    for pivot, row in rows.items():
        result[pivot] = row[size:]
    return result


def power(field: Field, matrix: Array, exponent: int) -> Array:
    result = field.identity(len(matrix))
    for bit in f"{exponent:b}":
        result = field.product(result, result)
        if bit == "1":
            result = field.product(result, matrix)
    return result


def leverrier(field: Field, matrix: Array) -> tuple[list[Array], Polynomial]:
    """Return the coefficients of adj(s*I - matrix) and of det(s*I - matrix), lowest power first."""
    identity = field.identity(len(matrix))
    adjugate, characteristic, term = [], [field.one], identity
    for step in range(1, len(matrix) + 1):
        adjugate.append(term)
        term = field.product(matrix, term)
        characteristic.append(-term.trace() / step)
        np.fill_diagonal(term, term.diagonal() + characteristic[-1])
    return adjugate[::-1], characteristic[::-1]


def combined(field: Field, weights: Array, matrices: list[Array]) -> list[Array]:
    """Return one weighted sum of `matrices` for each row of `weights`."""
    stacked = np.array([matrix.ravel() for matrix in matrices], dtype=object)
    return [row.reshape(matrices[0].shape) for row in field.product(weights, stacked)]
