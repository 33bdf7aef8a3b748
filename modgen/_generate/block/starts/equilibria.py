"""The start of a system of matrices: the first independent equations of a list.

SteadyState takes der(x) = 0. InitialOutput takes y = y_start first, and then der(x) = 0 as far as
that still can hold. For x1' = u - x1, x2' = x1 - x2 and y = x2, that gives x2 = y_start and
x1 = x2: the equation of x1 gives way, since the input enters it.

An integrator cannot rest under an input. In its place stands an equation that says where it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modgen._generate.block.starts.elimination import Elimination
from modgen._system.sparse_model import Dense


class SingularError(ArithmeticError):
    """The elimination has taken a number for 0 in one place and not in another."""


def resting_order(B: Dense) -> list[int]:
    """Return the states in the order in which InitialOutput keeps them at rest.

    The last gives way first. So one that an input drives takes up y_start, if it can.
    """
    return sorted(range(len(B)), key=lambda k: bool((B[k] != 0).any()))


@dataclass(frozen=True)
class Solution:
    """Each row has a weight for each input, then for each y_start, then for each x_start."""

    states: Dense
    outputs: Dense
    missed: list[int]  # the outputs that no state sets


class Equilibria:
    """Each equation is a row: the weights of x, and then those of the signals on its right side."""

    def __init__(self, upper: Dense, lower: Dense, elimination: Elimination) -> None:
        """`upper` is [A B], or in z [A - I, B]. `lower` is [C D]."""
        self.size = size = len(upper)
        (self.A, self._B), (self._C, self._D) = (np.hsplit(m, [size]) for m in (upper, lower))
        self._elimination, self.order = elimination, resting_order(self._B)
        signals = self._unit(self._D.shape[1] + len(lower) + size)
        self._inputs, targets, self._levels = np.vsplit(signals, [self._D.shape[1], -size])
        self.rests = np.hstack([self.A, -self._B @ self._inputs])  # der(x) = 0
        self.reaches = np.hstack([self._C, targets - self._D @ self._inputs])  # y = y_start
        self.holds = np.hstack([self._unit(size), self._levels])  # x = x_start
        # `index` is the length of the longest chain of integrators.
        self.index, self._pivots, self._basis = self._row_space(self.A, self.order[::-1])

    @property
    def integrators(self) -> int:
        return self.size - len(self._basis)

    def steady(self) -> Solution:
        return self._solved(self._settles, self._pins)

    def given(self) -> Solution:
        return self._solved(self.reaches, self._settles, self._pins)

    def drifts(self) -> Dense:
        """Return the weighted sums of the inputs that must be 0 if the outputs are to stay."""
        product, echelon = self._elimination.product, self._elimination.echelon
        right, left, count = self._null_space(self._pivots, self._basis), self._modes, self.index
        if not count:
            return self._D[:0]
        # This part of B*u falls on the integrators. It is the slope of the states.
        shares = np.hstack([product(left, right.T), product(left, self._B)])
        slopes = [product(right.T, echelon(shares, len(left))[1][:, len(left) :])]
        while len(slopes) < count:
            slopes.append(product(self.A, slopes[-1]))
        return echelon(np.vstack([product(self._C, s) for s in slopes]), self._D.shape[1])[1]

    def independent(self, *equations: Dense) -> list[int]:
        """Return the places of the equations that do not depend on earlier ones."""
        weights = np.vstack(equations)[:, : self.size]
        return self._elimination.echelon(weights.T, len(weights))[0]

    def _solved(self, *equations: Dense) -> Solution:
        product, size, rows = self._elimination.product, self.size, np.vstack(equations)
        kept = self.independent(rows) if len(rows) > size else list(range(size))
        states = self._elimination.echelon(rows[kept], size)[1][:, size:]
        if len(states) < size:
            raise SingularError
        outputs = product(np.hstack([self._C, self._D]), np.vstack([states, self._inputs]))
        return Solution(states, outputs, [k for k in range(len(self._C)) if k not in kept])

    @cached_property
    def _settles(self) -> Dense:
        """Every mode is at rest but the integrators: der(x) lies along their directions."""
        return self._elimination.product(self._basis[::-1], self.rests)

    @cached_property
    def _modes(self) -> Dense:
        """Rows that tell where the integrators stand, whatever the other modes do."""
        if not self.index:
            return self.A[:0]
        return self._null_space(*self._row_space(self.A.T, range(self.size))[1:])

    @cached_property
    def _pins(self) -> Dense:
        """The integrators stand where x_start puts the first state that each one moves.

        One that drives another comes first, so that the last of a chain takes up y_start.
        """
        if not self.index:
            return self.rests[:0]
        product, columns = self._elimination.product, list(range(self.size))[::-1]
        pivots, rows = self._echelon(self.A, columns)
        free = sorted(set(columns) - set(pivots))
        held = self._null_space(pivots, rows).T @ self._levels[free]
        chains = [self._modes]
        while len(chains) < self.index:
            chains.insert(0, product(chains[0], self.A))
        modes = np.vstack(chains)
        return np.hstack([modes, product(modes, held)])

    def _row_space(self, matrix: Dense, columns: Sequence[int]) -> tuple[int, list[int], Dense]:
        """Return the power from which a matrix keeps its rank, and the echelon form there."""
        power, pivots, basis = 0, list(columns), self._unit(self.size)[list(columns)]
        while len(basis):
            found, rows = self._echelon(self._elimination.product(basis, matrix), columns)
            if len(rows) == len(basis):
                break
            power, pivots, basis = power + 1, found, rows
        return power, pivots, basis

    def _echelon(self, matrix: Dense, columns: Sequence[int]) -> tuple[list[int], Dense]:
        """Eliminate the columns in this order."""
        pivots, rows = self._elimination.echelon(matrix[:, list(columns)], len(columns))
        return [columns[k] for k in pivots], rows[:, np.argsort(columns)]

    def _null_space(self, pivots: list[int], rows: Dense) -> Dense:
        """Return a row for each column of an echelon form that has no pivot."""
        free = sorted(set(range(self.size)) - set(pivots))
        vectors = self._unit(self.size)[free]
        vectors[:, pivots] = -rows[:, free].T
        return vectors

    def _unit(self, size: int) -> Dense:
        return np.eye(size, dtype=self.A.dtype)
