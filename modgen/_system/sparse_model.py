"""The kind of system whose numbers stay sparse and in floating point.

numpy and scipy are imported where they are used, so that generating a filter loads neither.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from sympy import Expr

from modgen._base import limits
from modgen._system.described import Described, Domain

if TYPE_CHECKING:
    from numpy.typing import NDArray

type Sparse = Any  # a scipy.sparse.csr_array of floats, sorted and without stored zeros
type Dense = NDArray[Any]


@dataclass(frozen=True, eq=False)
class SparseStateSpace(Described):
    """E*der(x) = A*x + B*u, y = C*x + D*u. In discrete time, x[k+1] stands for der(x).

    E is None for the identity. A singular E has as many rows as columns of zeros: the algebraic
    equations and their unknowns. A is regular where those cross, and E is regular without them.
    """

    A: Sparse
    B: Sparse
    C: Sparse
    D: Sparse
    E: Sparse | None = None
    domain: Domain = "s"

    @property
    def shape(self) -> tuple[int, int]:
        return self.D.shape[0], self.D.shape[1]

    @property
    def order(self) -> int:
        """The size of x, algebraic unknowns included."""
        return int(self.A.shape[0])

    @property
    def symbols(self) -> tuple[Expr, ...]:
        return ()

    def substituted(self, replacements: dict[Expr, Expr]) -> Self:
        return self

    @cached_property
    def mass(self) -> Sparse:
        """E, also where it is the identity."""
        from scipy.sparse import eye_array

        return eye_array(self.order, format="csr") if self.E is None else self.E

    @property
    def has_coupled_mass(self) -> bool:
        """Whether E is anything but a regular diagonal matrix."""
        return bool(self.mass.nnz != self.order or not self.mass.diagonal().all())

    @property
    def is_large(self) -> bool:
        """Whether it is past the limits of an exact StateSpace."""
        return max(self.order, *self.shape) > limits.ORDER

    @cached_property
    def algebraic(self) -> tuple[Dense, Dense]:
        """Masks of the rows and of the columns in which E is zero."""
        import numpy as np

        if self.E is None:
            return np.zeros(self.order, bool), np.zeros(self.order, bool)
        return zero_rows(self.E), zero_rows(self.E.T)

    def explicit(self) -> tuple[Dense, Dense, Dense, Dense]:
        """Return dense A, B, C and D of the system without E and without algebraic unknowns."""
        from scipy.sparse.linalg import splu

        A, B, C, D = (matrix.toarray() for matrix in (self.A, self.B, self.C, self.D))
        if self.E is None:
            return A, B, C, D
        rows, columns = self.algebraic
        if rows.any():
            solve = splu(self.A[rows][:, columns].tocsc()).solve
            from_x, from_u = solve(A[rows][:, ~columns]), solve(B[rows])
            coupling = A[~rows][:, columns]
            A, B = A[~rows][:, ~columns] - coupling @ from_x, B[~rows] - coupling @ from_u
            C, D = C[:, ~columns] - C[:, columns] @ from_x, D - C[:, columns] @ from_u
        solve = splu(self.E[~rows][:, ~columns].tocsc()).solve
        return solve(A), solve(B), C, D

    @cached_property
    def _content(self) -> tuple[object, ...]:
        matrices = (
            (m.shape, m.data.tobytes(), *(i.astype(int).tobytes() for i in (m.indices, m.indptr)))
            for m in (self.A, self.B, self.C, self.D, self.E)
            if m is not None
        )
        return (*matrices, self.domain, self.sample_period, self.notes, self.interface)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SparseStateSpace) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)


def zero_rows(matrix: Sparse) -> Dense:
    mask: Dense = matrix.tocsr().indptr[1:] == matrix.tocsr().indptr[:-1]
    return mask
