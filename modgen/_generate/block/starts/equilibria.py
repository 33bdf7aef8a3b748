"""The start of a system of matrices: the first independent equations of a list.

SteadyState takes der(x) = 0. InitialOutput takes y = y_start first, and then der(x) = 0 as far as
that still can hold. For x1' = u - x1, x2' = x1 - x2 and y = x2, that gives x2 = y_start and
x1 = x2: the equation of x1 gives way, since the input enters it.

An integrator cannot rest under an input. In its place stands an equation that says where it is.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modgen._generate.block.starts.elimination import Elimination, InFloats
from modgen._system.sparse_model import Dense

# The first is the usual one. Full matrices that were computed can need a wider one.
_TOLERANCES = (1e-12, 1e-11, 1e-10, 1e-9, 1e-8, 1e-7, 1e-6, 1e-13, 1e-14, 1e-15)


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

    @cached_property
    def steady(self) -> Solution:
        return self._solved(self._settles, self._pins)

    @cached_property
    def given(self) -> Solution:
        return self._solved(self.reaches, self._settles, self._pins)

    @cached_property
    def drifts(self) -> Dense:
        """The weighted sums of the inputs that must be 0 if the outputs are to stay."""
        product, echelon = self._elimination.product, self._elimination.echelon
        right, left, count = self._null_space(self._pivots, self._basis), self._modes, self.index
        if not count:
            return self._D[:0]
        # This part of B*u falls on the integrators. It is the slope of the states.
        shares = np.hstack([product(left, right.T), product(left, self._B)])
        slopes = [product(right.T, self._solution(shares, len(left)))]
        while len(slopes) < count:
            slopes.append(product(self.A, slopes[-1]))
        return echelon(np.vstack([product(self._C, s) for s in slopes]), self._D.shape[1])[1]

    @property
    def is_solvable(self) -> bool:
        with suppress(SingularError):
            return bool(self.steady and self.given) and self.drifts is not None
        return False

    @cached_property
    def settling(self) -> list[int]:
        """The rows of A^index that do not depend on earlier ones in `order`."""
        return self._row_space(self.A.T, self.order)[1]

    def power_times(self, rows: Dense) -> Dense:
        """Multiply by A^index from the left."""
        for _ in range(self.index):
            rows = self._elimination.product(self.A, rows)
        return rows

    def independent(self, *equations: Dense) -> list[int]:
        """Return the places of the equations that do not depend on earlier ones."""
        weights = np.vstack(equations)[:, : self.size]
        return self._elimination.echelon(weights.T, len(weights))[0]

    def _solved(self, *equations: Dense) -> Solution:
        product, size, rows = self._elimination.product, self.size, np.vstack(equations)
        kept = self.independent(rows) if len(rows) > size else list(range(size))
        states = self._solution(rows[kept], size)
        outputs = product(np.hstack([self._C, self._D]), np.vstack([states, self._inputs]))
        return Solution(states, outputs, [k for k in range(len(self._C)) if k not in kept])

    def _solution(self, equations: Dense, unknowns: int) -> Dense:
        pivots, rows = self._elimination.echelon(equations, unknowns)
        if len(pivots) < unknowns:
            raise SingularError
        return rows[:, unknowns:]

    @cached_property
    def _settles(self) -> Dense:
        """Every mode is at rest but the integrators: der(x) lies along their directions."""
        return self._elimination.product(self._basis[::-1], self.rests)

    @cached_property
    def _modes(self) -> Dense:
        """Rows that tell where the integrators stand, whatever the other modes do."""
        if not self.index:
            return self.A[:0]
        modes = self._null_space(*self._row_space(self.A.T, range(self.size))[1:])
        if len(modes) != self.integrators:
            raise SingularError
        return modes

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


def equilibria_in_floats(upper: Dense, lower: Dense, integrators: int | None) -> Equilibria | None:
    """Return them at the first tolerance at which the elimination finds that many integrators.

    Failing that, more of them will do: the others are too slow to tell from integrators in floats.
    """
    others = []
    for tolerance in _TOLERANCES:
        found = Equilibria(upper, lower, InFloats(tolerance))
        if integrators in (None, found.integrators) and found.is_solvable:
            return found
        others.append(found)
    enough = (found for found in others if found.integrators >= (integrators or 0))
    return next((found for found in enough if found.is_solvable), None)
