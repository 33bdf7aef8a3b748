"""The exact matrices of a connection, from those of its parts."""

from collections.abc import Callable
from functools import reduce

import sympy
from sympy import Matrix

from modgen._analysis.plant import Plant
from modgen._base.errors import InputError
from modgen._system.described import StateMatrices
from modgen._system.model import (
    Delay,
    Feedback,
    MovingAverage,
    Pid2,
    Product,
    Series,
    SparseStateSpace,
    StateSpace,
    Sum,
    System,
    TransferMatrix,
)
from modgen._system.sparse import exact_state_space

DEAD_TIME_HAS_NO_MATRICES = (
    "A continuous system with dead time or a moving average has no state-space matrices. "
    "Give a sample period, or write pade(...) for the dead time."
)


def connected(system: System, of_series: Callable[[Series], StateSpace]) -> StateSpace:
    """The states are those of the parts, in their order."""

    def matrices(part: System) -> StateMatrices:
        if isinstance(part, Series | StateSpace):
            return _matrices(of_series(part) if isinstance(part, Series) else part)
        if isinstance(part, SparseStateSpace):
            return _matrices(exact_state_space(part, "An analysis"))
        if isinstance(part, Pid2):
            return _pid2(part)
        if isinstance(part, Delay | MovingAverage):
            if part.time != 0:
                raise InputError(DEAD_TIME_HAS_NO_MATRICES)
            return _gain(sympy.eye(1))
        inner = list(map(matrices, part.parts))
        outputs, inputs = map(sympy.eye, part.shape)
        match part:
            case Product():
                return reduce(_in_series, inner)
            case Feedback():
                return _closed(inner[0], _widened(inner[1], outputs.rows), part.sign)
            case Sum():
                spread = Matrix.vstack(*[inputs] * len(inner))
                gather = Matrix.hstack(*[outputs] * len(inner))
            case TransferMatrix():
                spread = Matrix.vstack(*[inputs] * outputs.rows)
                gather = sympy.diag(*[sympy.ones(1, inputs.rows)] * outputs.rows)
        A, B, C, D = (sympy.diag(*group) for group in zip(*inner, strict=True))
        return StateMatrices(A, B * spread, gather * C, gather * D * spread)

    A, B, C, D = (tuple(map(tuple, matrix.tolist())) for matrix in matrices(system))
    return StateSpace(A, B, C, D, system.domain or "s")


def _matrices(system: StateSpace) -> StateMatrices:
    arrays = Plant(system).matrices
    return StateMatrices(*(Matrix(*array.shape, list(array.flat)) for array in arrays))


def _gain(D: Matrix) -> StateMatrices:
    return StateMatrices(sympy.zeros(0, 0), sympy.zeros(0, D.cols), sympy.zeros(D.rows, 0), D)


def _widened(part: StateMatrices, channels: int) -> StateMatrices:
    """A scalar constant scales every channel."""
    is_scalar = not part.A.rows and part.D.shape == (1, 1)
    return _gain(part.D[0] * sympy.eye(channels)) if is_scalar else part


def _in_series(first: StateMatrices, second: StateMatrices) -> StateMatrices:
    A1, B1, C1, D1 = _widened(first, second.D.cols)
    A2, B2, C2, D2 = _widened(second, D1.rows)
    A = A1.row_join(sympy.zeros(A1.rows, A2.rows)).col_join((B2 * C1).row_join(A2))
    return StateMatrices(A, B1.col_join(B2 * D1), (D2 * C1).row_join(C2), D2 * D1)


def _closed(forward: StateMatrices, back: StateMatrices, sign: int) -> StateMatrices:
    A, B, C, D = _in_series(forward, back)
    difference = sympy.eye(D.rows) - sign * D
    determinant = sympy.cancel(difference.det())
    if determinant == 0:
        raise InputError("The loop is ill-posed: its feed-through has a loop gain of 1.")
    inverse = difference.adjugate() / determinant
    output = forward.C.row_join(sympy.zeros(forward.C.rows, back.A.rows))
    returned, direct = sign * inverse * C, forward.D
    return StateMatrices(
        A + B * returned, B * inverse, output + direct * returned, direct * inverse
    )


def _pid2(system: Pid2) -> StateMatrices:
    """The states are the integral part and the filtered input of the derivative part."""
    given = system.design.arguments
    k = given["k"]
    A, B, C, D = _gain(k * Matrix([[given.get("wp", 1), -1]]))
    if "Ti" in given:
        A, B, C = Matrix([0]), k / given["Ti"] * Matrix([[1, -1]]), Matrix([1])
    if given.get("Td", 0) != 0:
        Nd, error = given["Nd"], Matrix([[given.get("wd", 0), -1]])
        rate = Nd / given["Td"]
        A, B = sympy.diag(A, -rate), B.col_join(rate * error)
        C, D = C.row_join(Matrix([-k * Nd])), D + k * Nd * error
    return StateMatrices(A, B, C, D)
