"""State-space systems whose numbers stay sparse and in floating point.

numpy and scipy are imported where they are used, so that generating a filter loads neither.
"""

from dataclasses import replace
from typing import Any

import sympy
from sympy import Expr

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._system import constructors
from modgen._system.model import Connection, Domain, Series, StateSpace, System, described_like
from modgen._system.numbers import exact_rows, float_rows
from modgen._system.sparse_model import Sparse, SparseStateSpace, zero_rows

type Numbers = Any  # a number, nested lists of them, or an array of numpy or scipy.sparse

MOST_STATES = 10_000
_SINGULAR_CONDITION = 1e14


def numeric_state_space(
    A: Numbers,
    B: Numbers,
    C: Numbers,
    D: Numbers = None,
    E: Numbers = None,
    sample_period: Expr | None = None,
) -> StateSpace | SparseStateSpace | Series:
    """Return an exact system if it is small and has no E, and a sparse one otherwise.

    A vector may stand for a column of B or D, and a single 0 for a D of zeros.
    """
    import scipy.sparse

    a, b, c = _sparse(A, "A"), _sparse(B, "B"), _sparse(C, "C")
    d, e = _sparse([] if D is None else D, "D"), _sparse([] if E is None else E, "E")
    states = a.shape[0]
    if _is_empty(a):
        B, C, D = (exact_rows(matrix.toarray()) for matrix in (b, c, d))
        return constructors.ss([], B, C, D, sample_period)
    _check_square(a, "A")
    b = b.T.tocsr() if b.shape == (1, states) else b
    if b.shape[0] != states or _is_empty(b):
        raise InputError(f"B is {_size(b)}, but A is {_size(a)}: B needs {states} rows.")
    if c.shape[1] != states or _is_empty(c):
        raise InputError(f"C is {_size(c)}, but A is {_size(a)}: C needs {states} columns.")
    outputs, inputs = c.shape[0], b.shape[1]
    if _is_empty(d) or (d.shape == (1, 1) and not d.nnz):
        d = scipy.sparse.csr_array((outputs, inputs))
    d = d.T.tocsr() if inputs == 1 and d.shape == (1, outputs) else d
    if d.shape != (outputs, inputs):
        raise InputError(
            f"D is {_size(d)}, but C is {_size(c)} and B is {_size(b)}: "
            f"D must be {outputs}x{inputs}."
        )
    if not _is_empty(e) and e.shape != a.shape:
        raise InputError(f"E is {_size(e)}, but must have the size of A, {_size(a)}.")
    domain: Domain = "s" if sample_period is None else "z"
    if _is_empty(e) or not (e - _identity(states)).count_nonzero():
        if states <= limits.DENSE_ORDER and max(outputs, inputs) <= limits.ORDER:
            A, B, C, D = (exact_rows(matrix.toarray()) for matrix in (a, b, c, d))
            return StateSpace(A, B, C, D, domain, sample_period=sample_period)
        return SparseStateSpace(a, b, c, d, None, domain, sample_period=sample_period)
    _check_index(a, e)
    if zero_rows(e).sum() != zero_rows(e.T).sum():
        a, b, c, e = _with_separate_states(a, b, c, e)
    return SparseStateSpace(a, b, c, d, e, domain, sample_period=sample_period)


def dss(
    A: Any, B: Any, C: Any, D: Any, E: Any, sample_period: Expr | None = None
) -> StateSpace | SparseStateSpace | Series:
    """The descriptor system of expressions. With symbols, E is inverted, so they stay tunable."""
    system = constructors.ss(A, B, C, D, sample_period)
    mass = constructors.real_matrix(E, "E")
    if not mass:
        return system
    states = len(system.A) if isinstance(system, StateSpace) else 0
    if not isinstance(system, StateSpace) or (len(mass), len(mass[0])) != (states, states):
        raise InputError(
            f"E is {len(mass)}x{len(mass[0])}, but must have the size of A, {states}x{states}."
        )
    if not system.symbols and not sympy.Matrix(mass).free_symbols:
        a, b, c, d, e = map(float_rows, (*system.matrices, mass))
        return numeric_state_space(a, b, c, d, e, sample_period)
    inverse = _symbolic_inverse(sympy.Matrix(mass))
    a, b = ((inverse * sympy.Matrix(matrix)).tolist() for matrix in (system.A, system.B))
    return constructors.ss(a, b, system.C, system.D, sample_period)


def second_order(
    M: Numbers, D: Numbers, K: Numbers, B: Numbers, C: Numbers = None, Cv: Numbers = None
) -> StateSpace | SparseStateSpace | Series:
    """M*q'' + D*q' + K*q = B*u, y = C*q + Cv*q', with the states q and then q'."""
    from scipy.sparse import block_array, csr_array

    m, b = _sparse(M, "M"), _sparse(B, "B")
    _check_square(m, "M")
    size = m.shape[0]
    d, k = csr_array(m.shape) if D is None else _sparse(D, "D"), _sparse(K, "K")
    for name, matrix in ("The damping D", d), ("K", k):
        if matrix.shape != m.shape:
            raise InputError(f"{name} is {_size(matrix)}, but must have the size of M, {_size(m)}.")
    b = b.T if b.shape == (1, size) else b
    if b.shape[0] != size:
        raise InputError(f"B is {_size(b)}, but M is {_size(m)}: B needs {size} rows.")
    given = {name: _sparse(c, name) for name, c in (("C", C), ("Cv", Cv)) if c is not None}
    outputs = max((c.shape[0] for c in given.values()), default=0)
    for name, c in given.items():
        if c.shape != (outputs, size):
            raise InputError(f"{name} is {_size(c)}, but must be {outputs}x{size}.")
    unit = _identity(size)
    return numeric_state_space(
        block_array([[None, unit], [-k, -d]]),
        block_array([[csr_array(b.shape)], [b]]),
        block_array([[given.get(name, csr_array((outputs, size))) for name in ("C", "Cv")]]),
        E=block_array([[unit, None], [None, m]]),
    )


def exact_state_space(system: SparseStateSpace, need: str) -> StateSpace:
    """Return the system with exact matrices and without E. `need` names what asks for that."""
    if system.is_large:
        raise InputError(
            f"{need} takes a state-space system of up to {limits.ORDER} states, and this one has "
            f"{system.order}. Reduce it first, as in balred(..., tolerance=1e-4)."
        )
    A, B, C, D = map(exact_rows, system.explicit())
    solved = "E is solved for, and x leaves out the algebraic unknowns."
    notes = system.notes + (solved,) * bool(system.algebraic[1].any())
    return replace(described_like(StateSpace(A, B, C, D), system), notes=notes)


def with_exact_leaves(system: System, need: str) -> System:
    """Apply `exact_state_space` to each sparse part."""
    if isinstance(system, Connection):
        return replace(system, parts=tuple(with_exact_leaves(p, need) for p in system.parts))
    return exact_state_space(system, need) if isinstance(system, SparseStateSpace) else system


def _sparse(numbers: Numbers, name: str) -> Sparse:
    import numpy as np
    import scipy.sparse

    given: Any = numbers if scipy.sparse.issparse(numbers) else np.atleast_2d(numbers)
    if given.ndim != 2 or given.dtype.kind not in "biuf":
        raise InputError(f"{name} must be a matrix of real numbers.")
    if max(given.shape) > MOST_STATES:
        raise InputError(
            f"{name} is {_size(given)}, past the limit of {MOST_STATES} rows and columns."
        )
    matrix: Any = scipy.sparse.csr_array(given.astype(float))
    # The graph routines and LU factorization of scipy 1.13 take only 32-bit indices.
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        raise InputError(f"{name} has an entry that is not finite (NaN or Inf).")
    return matrix


def _identity(size: int) -> Sparse:
    import scipy.sparse

    return scipy.sparse.eye_array(size, format="csr")


def _is_empty(matrix: Sparse) -> bool:
    return 0 in matrix.shape


def _size(matrix: Sparse) -> str:
    return "empty" if _is_empty(matrix) else f"{matrix.shape[0]}x{matrix.shape[1]}"


def _check_square(matrix: Sparse, name: str) -> None:
    if matrix.shape[0] != matrix.shape[1] or _is_empty(matrix):
        raise InputError(f"{name} must be square, but is {_size(matrix)}.")


def _check_index(A: Sparse, E: Sparse) -> None:
    """The index is at most 1 if E is regular once its rows of zeros are those of A."""
    from scipy.sparse import vstack

    algebraic = zero_rows(E)
    if algebraic.all():
        raise InputError("E is zero, so the system has no states.")
    if _is_regular(vstack([E[~algebraic], A[algebraic]])):
        return
    if not algebraic.any():
        raise InputError(
            "E is singular, but has no row of zeros. Combine the equations so that each "
            "algebraic one has a row of zeros in E."
        )
    raise InputError(
        f"E is singular, and its rows of zeros ({algebraic.sum()} of {len(algebraic)}) do not give "
        "index 1: the other rows of E depend on each other, or the algebraic equations do not "
        "determine the unknowns that have no derivative. Reduce the index first."
    )


def _is_regular(matrix: Sparse) -> bool:
    """Judged with rows and columns scaled to 1, as their units are arbitrary."""
    from scipy.sparse import diags_array
    from scipy.sparse.csgraph import structural_rank
    from scipy.sparse.linalg import LinearOperator, onenormest, splu

    if structural_rank(matrix.tocsr()) < matrix.shape[0]:
        return False
    for _ in "rows", "columns":
        matrix = (diags_array(1 / abs(matrix).max(axis=1).toarray().ravel()) @ matrix).T
    try:
        factors: Any = splu(matrix.tocsc())
    except RuntimeError:
        return False
    operator: Any = LinearOperator
    inverse = operator(matrix.shape, factors.solve, lambda x: factors.solve(x, "T"), dtype=float)
    # With one column the estimate draws no random numbers.
    return bool(onenormest(inverse, t=1) < _SINGULAR_CONDITION)


def _with_separate_states(A: Sparse, B: Sparse, C: Sparse, E: Sparse) -> tuple[Sparse, ...]:
    """Append the states w = E*x, where E differentiates more unknowns than it has equations.

    A Modelica tool would otherwise differentiate the algebraic equations, and with them u.
    """
    from scipy.sparse import block_array, csr_array

    mass = E[~zero_rows(E)]
    count = mass.shape[0]
    unit = _identity(count)
    return (
        block_array([[A, None], [mass, -unit]], format="csr"),
        block_array([[B], [csr_array((count, B.shape[1]))]], format="csr"),
        block_array([[C, csr_array((C.shape[0], count))]], format="csr"),
        block_array(
            [[None, _identity(E.shape[0])[:, ~zero_rows(E)]], [csr_array(mass.shape), None]],
            format="csr",
        ),
    )


def _symbolic_inverse(mass: Any) -> Any:
    """Each group of coupled equations is inverted alone, which keeps the entries short."""
    inverse = sympy.zeros(mass.rows)
    for group in mass.connected_components():
        block = mass[group, group]
        most = 4 if block.free_symbols else limits.DENSE_ORDER
        if len(group) > most:
            raise InputError(
                f"With symbols, dss inverts E, which may couple at most {most} equations, but "
                f"couples {len(group)}. Write numbers for the symbols."
            )
        # Stand-ins keep the determinant small, whatever the entries are.
        names = {entry: sympy.Dummy() for entry in block if not entry.is_Rational}
        entries = {name: entry for entry, name in names.items()}
        block = block.applyfunc(lambda entry, names=names: names.get(entry, entry))
        determinant = block.det().xreplace(entries)
        if determinant == 0:
            raise InputError("With symbols, dss needs a regular E. Write numbers for the symbols.")
        part = block.adjugate().xreplace(entries) / determinant if names else block.inv()
        for i, row in enumerate(group):
            for j, column in enumerate(group):
                inverse[row, column] = part[i, j]
    return inverse
