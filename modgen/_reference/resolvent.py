"""Frequency responses and eigenvalues of matrices, each with a bound on what rounding does to it.

States that feed back into each other form a group, and each group is reduced on its own. So the
sections of a cascade never mix, and a gain of 1e-200 keeps its digits.
"""

from functools import lru_cache
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from modgen._reference.realization import Array, Realization

_PASSES = 3  # one solution, and two steps of iterative refinement


def entry_rounding(order: int) -> float:
    """Return the relative error of an entry: 64 operations, and 8 for each state it spans."""
    return float(np.finfo(float).eps) * (64 + 8 * order)


@np.errstate(all="ignore")
def bounded_response(
    system: Realization, points: Array, rounding: float, normwise: bool = False
) -> tuple[Array, Array]:
    """Return C*(point*I - A)^-1*B + D and a bound on its error, as [point, output, input].

    The bound is the first-order effect of changing each entry by `rounding` of itself, plus twice
    that of the residual which the solution leaves. With `normwise`, each state's equation is off
    by `rounding` of that state's peak too, as after a matrix exponential.
    """
    A, B, C, D = system.A, system.B, system.C, system.D
    if not len(A):
        constant = np.tile(D.astype(complex), (len(points), 1, 1))
        return constant, rounding * np.abs(constant)
    states, residuals = _solve(A, B, points)
    influence, sizes = np.abs(_solve(A.T, C.T, points)[0]), np.abs(states)
    terms = (_operator(np.abs(A)) @ sizes.reshape(len(A), -1)).reshape(sizes.shape)
    terms += np.abs(points)[:, None] * sizes + np.abs(B)[:, None]
    if normwise:
        terms += np.where(np.isfinite(sizes), sizes, 0).max(axis=1, keepdims=True)
    bound = np.einsum("npo,npi->poi", influence, rounding * terms + 2 * np.abs(residuals))
    bound += rounding * (np.einsum("on,npi->poi", np.abs(C), sizes) + np.abs(D))
    return np.einsum("on,npi->poi", C, states) + D, bound


def bounded_eigenvalues(A: Array, rounding: float) -> tuple[Array, Array]:
    """Return the eigenvalues, and how far errors of `rounding` in the entries can move each."""
    values, bounds = np.zeros(len(A), complex), np.zeros(len(A))
    for group in _groups(A):
        part = _balanced(A[np.ix_(group, group)])[0]
        decomposition: Any = scipy.linalg.eig(part, left=True)
        values[group], left, right = decomposition
        cosines = np.abs(np.sum(left.conj() * right, axis=0))
        # A repeated eigenvalue has no condition number. It moves by a root of the error.
        shift = np.minimum(rounding / np.maximum(cosines, 1e-300), rounding ** (1 / len(group)))
        bounds[group] = shift * np.abs(part).sum(axis=0).max()
    return values, bounds


def channel_zeros(system: Realization) -> Array:
    """Return the finite zeros from each input to each output, with no bound on their errors."""
    size = len(system.A)
    found = [np.zeros(0, complex)]
    mass = np.diag([1.0] * size + [0.0])
    for output, source in np.ndindex(system.D.shape if size else (0, 0)):
        column, row = system.B[:, [source]], system.C[[output]]
        pencil = np.block([[system.A, column], [row, system.D[output, source]]])
        with np.errstate(all="ignore"):
            zeros = scipy.linalg.eigvals(_balanced(pencil)[0], mass)
        found.append(zeros[np.isfinite(zeros)])
    return np.concatenate(found)


def _solve(A: Array, B: Array, points: Array) -> tuple[Array, Array]:
    """Return (point*I - A)^-1*B and its residual, as [state, point, input]."""
    size, shifts = len(A), np.repeat(points, B.shape[1])
    into, back, upper = _triangular_form(A)
    ends = size - np.argmax(upper[:, ::-1] != 0, axis=1)
    matrix, right = _operator(A), np.tile(B, len(points)).astype(complex)
    solution, residual = np.zeros_like(right), right
    for _ in range(_PASSES):
        step = into @ residual
        for k in reversed(range(size)):
            step[k] += upper[k, k + 1 : ends[k]] @ step[k + 1 : ends[k]]
            step[k] /= shifts - upper[k, k]
        solution += back @ step
        residual = right - shifts * solution + matrix @ solution
    return solution.reshape(size, len(points), -1), residual.reshape(size, len(points), -1)


def _triangular_form(A: Array) -> tuple[Any, Any, Array]:
    """Return V^-1, V and the upper triangle of V^-1*A*V, from a Schur form of each group."""
    into, back = np.zeros(A.shape, complex), np.zeros(A.shape, complex)
    first = 0
    for group in _groups(A):
        part, scales = _balanced(A[np.ix_(group, group)])
        basis = scipy.linalg.schur(part, output="complex")[1]
        back[group, first : first + len(group)] = scales[:, None] * basis
        into[first : first + len(group), group] = basis.conj().T / scales
        first += len(group)
    return _operator(into), _operator(back), np.triu(into @ A @ back)


def _groups(A: Array) -> tuple[Array, ...]:
    """Return the strongly connected sets of states, each before those that it reads."""
    return _groups_of_pattern(len(A), np.packbits(A != 0).tobytes()) if len(A) else ()


@lru_cache(maxsize=256)
def _groups_of_pattern(size: int, bits: bytes) -> tuple[Array, ...]:
    """Retuning a system keeps its pattern of zeros, so the same few come again and again."""
    reads = np.unpackbits(np.frombuffer(bits, np.uint8), count=size**2).reshape(size, size)
    count, labels = connected_components(reads, connection="strong")
    order = TopologicalSorter[int](dict.fromkeys(range(count), ()))
    readers, sources = (labels[places].tolist() for places in np.nonzero(reads))
    for reader, source in sorted(set(zip(readers, sources, strict=True))):
        if reader != source:
            order.add(source, reader)
    return tuple(np.flatnonzero(labels == label) for label in order.static_order())


def _balanced(matrix: Array) -> tuple[Array, Array]:
    if not np.isfinite(matrix).all():  # LAPACK would complain on standard output.
        raise FloatingPointError("A matrix has an entry that is not finite.")
    balance: Any = scipy.linalg.get_lapack_funcs("gebal", (matrix,))
    balanced, _, _, scales, _ = balance(matrix, scale=1, permute=0)
    return balanced, scales


def _operator(matrix: Array) -> Any:
    is_sparse = len(matrix) > 50 and np.count_nonzero(matrix) < matrix.size / 10
    return scipy.sparse.csr_array(matrix) if is_sparse else matrix
