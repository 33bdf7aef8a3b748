"""Split a system into its stable part and the rest, and factor the Gramians of the stable part."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from modgen._system.described import StateMatrices
from modgen._system.sparse_model import Dense, Sparse, SparseStateSpace

_EPSILON = float(np.finfo(float).eps)
_RESIDUAL = 1e-20  # of a Lyapunov equation, as a share of its right side
_ADI_STEPS = 150
_ADI_COLUMNS = 1500
_SLOW_MODES = 12  # that are searched for unstable and integrating ones in a sparse system


@dataclass(frozen=True)
class Split:
    """The Gramians of the stable part are P = R*R' and Q = L*L'."""

    A: Sparse  # or dense
    B: Dense
    C: Dense
    E: Sparse | None
    R: Dense
    L: Dense
    kept: StateMatrices  # the unstable and integrating modes, with the feed-through of the system


def dense_split(system: StateMatrices, discrete: bool) -> Split:
    system = _block_triangular(system)
    A, (scale, _) = scipy.linalg.matrix_balance(system.A, permute=False, separate=True)
    noise = 50 * _EPSILON * float(np.linalg.norm(A, 1))
    T, U = scipy.linalg.schur(A)
    stable = ~_are_kept(_diagonal_poles(T), noise, discrete)
    count = int(stable.sum())
    if count < len(A):
        T, U, *_ = scipy.linalg.lapack.dtrsen(stable.astype(np.int32), T, U, job="N")
    B, C = U.T @ (system.B / scale[:, None]), system.C * scale @ U
    first, rest = slice(count), slice(count, None)
    if 0 < count < len(A):
        blocks = T[first, first], T[rest, rest], -T[first, rest]
        X, factor, _ = scipy.linalg.lapack.dtrsyl(*blocks, isgn=-1)
        B[first] -= X @ B[rest] / factor
        C[:, rest] += C[:, first] @ X / factor
    kept = StateMatrices(_settled(T[rest, rest], noise, discrete), B[rest], C[:, rest], system.D)
    A, B, C = T[first, first], B[first], C[:, first]
    if not count:
        return Split(A, B, C, None, A, A, kept)
    triangle, basis = scipy.linalg.rsf2csf(A, np.eye(count))
    R = basis @ _hammarling(triangle, basis.conj().T @ B, discrete)
    # In the reverse order of the states, the transpose is upper triangular too.
    mirrored = triangle.conj().T[::-1, ::-1], (C @ basis).conj().T[::-1]
    L = basis @ _hammarling(*mirrored, discrete)[::-1]
    return Split(A, B, C, None, _real_factor(R), _real_factor(L), kept)


def sparse_split(system: SparseStateSpace) -> Split | None:
    """Use the low-rank ADI iteration. Return None where it does not converge.

    It converges only if what is left beside the slow modes is stable, which it thereby proves.
    """
    discrete = system.domain == "z"
    A, B, C = system.A.tocsc(), system.B.toarray(), system.C.toarray()
    E = scipy.sparse.eye_array(system.order, format="csc") if system.E is None else system.E.tocsc()
    # The bilinear transformation keeps the Gramians.
    F, M, weight = (A - E, A + E, np.sqrt(2)) if discrete else (A, E, 1.0)
    try:
        noise = 50 * _EPSILON * float(abs(A).sum(axis=1).max() / abs(E).sum(axis=1).mean())
        V, W = _slow_kept_modes(F, M, noise)
        W = W @ np.linalg.inv(V.T @ (E.T @ W))
        T, U = scipy.linalg.schur(W.T @ (A @ V)) if V.size else (np.zeros((0, 0)),) * 2
        V, W = V @ U, W @ U
        kept = StateMatrices(_settled(T, noise, discrete), W.T @ B, C @ V, system.D.toarray())
        B, C = B - E @ V @ kept.B, C - kept.C @ (E.T @ W).T
        R = _low_rank_adi(F, M, weight * B, E @ V, W)
        L = None if R is None else _low_rank_adi(F.T, M.T, weight * C.T, E.T @ W, V)
    except RuntimeError, ArpackError, np.linalg.LinAlgError:  # a singular matrix
        return None
    return None if R is None or L is None else Split(A, B, C, E, R, L, kept)


def _block_triangular(system: StateMatrices) -> StateMatrices:
    """Put each group of coupled states before the groups that drive it.

    The Schur decomposition then takes the groups one by one. In any other order its rounding errors
    couple them, which moves the poles of a long chain of sections far away.
    """
    A, B, C, D = system
    labels = connected_components(A != 0, connection="strong")[1]  # drivers have the lower ones
    order = np.argsort(-labels, kind="stable")
    return StateMatrices(A[np.ix_(order, order)], B[order], C[:, order], D)


def _diagonal_poles(T: Dense) -> Dense:
    poles = np.diag(T).astype(complex)
    for k in np.flatnonzero(np.diag(T, -1)):
        poles[k : k + 2] = np.linalg.eigvals(T[k : k + 2, k : k + 2])
    return poles


def _are_kept(poles: Dense, noise: float, discrete: bool) -> Dense:
    kept: Dense = (abs(poles) - 1 if discrete else poles.real) >= -noise
    # Rounding splits a double integrator into a stable and an unstable mode.
    distance = abs(poles - discrete)
    split = distance[kept & (distance < noise / np.sqrt(50 * _EPSILON))]
    kept |= distance <= 2 * split.max(initial=-1)
    return kept


def _settled(T: Dense, noise: float, discrete: bool) -> Dense:
    """Put integrators back on their place, from which rounding has moved them."""
    shift = discrete * np.eye(len(T))
    settled: Dense = np.where(abs(T - shift) <= noise, shift, T)
    return settled


def _hammarling(T: Dense, B: Dense, discrete: bool) -> Dense:
    """Return the triangular factor of the Gramian of an upper triangular T.

    Factoring the Gramian itself would lose the Hankel singular values below 1e-8 of the largest.
    """
    unit = np.eye(len(T))
    if discrete:  # the bilinear transformation keeps the Gramian
        B = np.sqrt(2) * scipy.linalg.solve_triangular(T + unit, B)
        T = scipy.linalg.solve_triangular(T + unit, T - unit)
    poles, shifted = np.diag(T).copy(), np.array(T, order="F")
    B, factor = B.astype(complex), np.zeros(T.shape, complex)
    negligible = _EPSILON**4 * np.linalg.norm(B)
    for k in reversed(range(len(T))):
        size = np.linalg.norm(B[k])
        if size <= negligible:
            continue
        factor[k, k] = pivot = size / np.sqrt(-2 * poles[k].real)
        if k:
            row = B[k] / pivot
            np.fill_diagonal(shifted, poles + poles[k].conjugate())
            right = B[:k] @ row.conj() + shifted[:k, k] * pivot
            # LAPACK reads the leading block of these columns in place.
            factor[:k, k] = -scipy.linalg.lapack.ztrtrs(shifted[:, :k], right)[0]
            B[:k] -= np.outer(factor[:k, k], row)
    return factor


def _real_factor(factor: Dense) -> Dense:
    sizes = np.linalg.norm(factor, axis=0)
    factor = factor[:, sizes >= _EPSILON**2 * sizes.max()]
    triangle: Any = np.linalg.qr(np.hstack([factor.real, factor.imag]).T, mode="r")
    return np.asarray(triangle).T


def _slow_kept_modes(A: Sparse, E: Sparse, noise: float) -> tuple[Dense, Dense]:
    """Return bases of the right and left eigenvectors of the slow modes that are not stable."""
    shift = 1e3 * noise
    solver: Any = splu((A - shift * E).tocsc())
    start = np.cos(np.arange(A.shape[0]) ** 2)
    operator: Any = LinearOperator
    bases = []
    for product in (lambda x: solver.solve(E @ x)), (lambda x: solver.solve(E.T @ x, "T")):
        inverse = operator(A.shape, product, dtype=float)
        values, vectors = eigs(inverse, _SLOW_MODES, v0=start, maxiter=50)
        vectors = vectors[:, _are_kept(shift + 1 / values, noise, discrete=False)]
        both = np.hstack([vectors.real, vectors.imag])
        bases.append(scipy.linalg.orth(both, 1e-12) if both.size else both)
    return bases[0], bases[1]


def _low_rank_adi(A: Sparse, E: Sparse, B: Dense, along: Dense, dual: Dense) -> Dense | None:
    """Solve A*Z*Z'*E' + E*Z*Z'*A' + B*B' = 0. Rounding errors `along` kept modes are removed."""
    residual, size = B, np.linalg.norm(B)
    blocks: list[Dense] = [np.zeros((len(B), 1))]
    shifts: list[complex] = []
    for _ in range(_ADI_STEPS):
        left = np.linalg.norm(residual)
        if left <= np.sqrt(_RESIDUAL) * size:
            return np.hstack(blocks)
        if not left < 1e8 * size or len(blocks) * B.shape[1] > _ADI_COLUMNS:
            break
        recent = blocks[1:][-max(2, 24 // B.shape[1]) :]
        shifts = shifts or _shifts(A, E, recent, residual)
        shift = shifts.pop(0)
        if shift.imag:  # one complex solution gives the steps of both conjugates
            step = splu((A + shift * E).tocsc()).solve(residual.astype(complex))
            ratio, gain = shift.real / shift.imag, 2 * np.sqrt(-shift.real)
            real = step.real + ratio * step.imag
            blocks += [gain * real, gain * np.hypot(ratio, 1) * step.imag]
            residual = residual + gain**2 * (E @ real)
        else:
            step = splu((A + shift.real * E).tocsc()).solve(residual)
            blocks.append(np.sqrt(-2 * shift.real) * step)
            residual = residual - 2 * shift.real * (E @ step)
        residual = residual - along @ (dual.T @ residual)
    return None


def _shifts(A: Sparse, E: Sparse, recent: list[Dense], residual: Dense) -> list[complex]:
    """Return a few Ritz values from the latest steps, chosen to damp the residual most."""
    basis = np.linalg.qr(np.hstack([*recent, residual]))[0]
    mass = basis.T @ (E @ basis)
    poles, vectors = np.linalg.eig(np.linalg.solve(mass, basis.T @ (A @ basis)))
    weights = np.linalg.norm(np.linalg.solve(mass @ vectors, basis.T @ residual), axis=1)
    weights *= np.linalg.norm(mass @ vectors, axis=0)
    poles = -np.maximum(abs(poles.real), 1e-6 * abs(poles)) + 1j * poles.imag
    poles, weights = poles[poles != 0], weights[poles != 0]
    if not poles.size:
        raise np.linalg.LinAlgError
    shifts = []
    for _ in range(min(3, len(poles))):
        shift = complex(poles[weights.argmax()])
        shifts.append(shift if abs(shift.imag) > 1e-4 * abs(shift) else complex(shift.real))
        for root in {shifts[-1], shifts[-1].conjugate()}:
            weights = weights * abs((poles - root.conjugate()) / (poles + root))
    return shifts
