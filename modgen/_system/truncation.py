"""Balanced truncation in floating point, by the square-root method."""

from dataclasses import replace
from decimal import ROUND_CEILING, Context
from typing import NamedTuple

import numpy as np
import scipy.linalg

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._system.degrees import degrees_of
from modgen._system.described import StateMatrices
from modgen._system.factoring import split_all
from modgen._system.gramians import Split, dense_split, sparse_split
from modgen._system.model import Series, StateSpace
from modgen._system.numbers import float_rows
from modgen._system.roots.connections import Network
from modgen._system.sparse_model import Dense, SparseStateSpace

_SPARSE_STATES = 600  # from here on, the low-rank iteration is tried first
_DENSE_STATES = 2000
_NEGLIGIBLE = 1e-13  # of the largest Hankel singular value
_ROUNDING_SHARE = 0.01  # of the bound, which rounding the entries may add
_ACCURACY = 1e-9  # of the peak gain: what the bound allows for the errors of the arithmetic


class Truncation(NamedTuple):
    arrays: StateMatrices
    bound: float
    peak: float  # of the stable part
    full_order: int
    kept: int  # unstable and integrating modes


def balanced_truncation(
    system: Series | StateSpace | SparseStateSpace,
    order: int | None,
    tolerance: float | None,
    keep_dc: bool,
) -> Truncation:
    discrete = system.domain == "z"
    split = _split(system, discrete)
    balanced, hankel, weights = _balanced(split)
    kept = len(split.kept.A)
    points = _frequency_points(balanced.A, discrete)
    response = _response(balanced, points)
    peak = _peak(response)
    tails = 2 * np.append(np.cumsum(hankel[::-1])[::-1], 0)[: len(weights) + 1]
    bounds = [_rounded_up((1 + _ROUNDING_SHARE) * tail + _ACCURACY * peak) for tail in tails]
    count = _stable_order(
        bounds, weights, kept, order, None if tolerance is None else tolerance * peak
    )
    stable = _first_states(balanced, count, keep_dc, discrete)
    if count and not _is_stable(stable.A, discrete):
        raise InputError(
            f"With {count + kept} states the reduced model is not stable, as the cut parts states "
            "of equal weight. Take another order."
        )
    for digits in range(6, 18):  # the fewer, the more surely every machine gets the same
        short = _shortened(stable, digits)
        if keep_dc:
            rest = float(discrete)
            gain = _response(balanced, np.array([rest]))[0].real
            missing = gain - _response(short, np.array([rest]))[0].real
            short = short._replace(D=_rounded(short.D + missing, 12, 1e-12 * abs(gain).max()))
        rounded = _response(short, points)
        change = _peak(rounded - _response(stable, points))
        if change <= (_ROUNDING_SHARE * tails[count] + _ACCURACY * peak) / 4:
            break
    if _peak(rounded - response) > bounds[count]:
        raise InputError("Rounding errors are too large in this model for balred to bound them.")
    A, B, C, _ = _shortened(_with_fixed_signs(split.kept), 14)
    arrays = StateMatrices(
        scipy.linalg.block_diag(A, short.A),
        np.vstack([B, short.B]),
        np.hstack([C, short.C]),
        short.D,
    )
    full_order = system.order if isinstance(system, SparseStateSpace) else len(split.A) + kept
    return Truncation(arrays, bounds[count], peak, full_order, kept)


def _split(system: Series | StateSpace | SparseStateSpace, discrete: bool) -> Split:
    if isinstance(system, Series):
        return dense_split(_realization(system), discrete)
    if isinstance(system, StateSpace):
        arrays = (np.array(float_rows(matrix)) for matrix in system.matrices)
        return dense_split(StateMatrices(*arrays), discrete)
    is_explicit = not system.algebraic[0].any()
    if system.order >= _SPARSE_STATES and is_explicit and (split := sparse_split(system)):
        return split
    if system.order > _DENSE_STATES:
        reason = (
            "its iteration does not converge, as with lightly damped or fast unstable modes"
            if is_explicit
            else "E is singular"
        )
        raise InputError(
            f"balred cannot reduce these {system.order} states, because {reason}. Such a model "
            f"may have {_DENSE_STATES} states."
        )
    return dense_split(StateMatrices(*system.explicit()), discrete)


def _realization(series: Series) -> StateMatrices:
    """Return sections in series, as multiplying the factors out would ruin the roots."""
    above, order = degrees_of(series)
    if not order or above > order:
        raise InputError("balred needs a system with poles, and with no more zeros than poles.")
    if not series.is_delay_line:
        series = replace(series, rational=split_all(series.rational))
    return Network(series, {}).arrays


def _balanced(split: Split) -> tuple[StateMatrices, Dense, Dense]:
    """Return the balanced stable part, all Hankel singular values, and those of its states."""
    product = split.L.T @ (split.R if split.E is None else split.E @ split.R)
    U, hankel, Vt = np.linalg.svd(product, full_matrices=False)
    weights = hankel[hankel > _NEGLIGIBLE * hankel.max(initial=0)]
    count = len(weights)
    left = (split.L @ U[:, :count] / np.sqrt(weights)).T
    right = split.R @ Vt[:count].T / np.sqrt(weights)
    arrays = StateMatrices(left @ (split.A @ right), left @ split.B, split.C @ right, split.kept.D)
    return _with_fixed_signs(arrays), hankel, weights


def _with_fixed_signs(system: StateMatrices) -> StateMatrices:
    """Make the first large entry in each row of B positive."""
    A, B, C, D = system
    first = (abs(B) >= 0.6 * abs(B).max(axis=1, keepdims=True)).argmax(axis=1)
    signs = np.where(B[np.arange(len(B)), first] < 0, -1.0, 1.0)
    return StateMatrices(signs[:, None] * A * signs, signs[:, None] * B, C * signs, D)


def _stable_order(
    bounds: list[float], weights: Dense, kept: int, order: int | None, allowed: float | None
) -> int:
    most = min(len(weights), limits.ORDER - kept)
    if not kept + most:
        raise InputError("No state of the system is between an input and an output: it is a gain.")
    if kept > (order or limits.ORDER):
        raise InputError(
            f"balred keeps the {kept} unstable and integrating modes, which is more than "
            f"{order or limits.ORDER} states."
        )
    if order is not None:
        return min(order - kept, most)
    for count in range(0 if kept else 1, most + 1):
        parts_equals = 0 < count < most and weights[count] > (1 - 1e-9) * weights[count - 1]
        if bounds[count] <= (allowed or 0) and not parts_equals:
            return count
    raise InputError(
        f"balred cannot reach this tolerance, which allows an error of {allowed:.3g}. With "
        f"{kept + most} states, the bound is {bounds[most]:.3g}."
    )


def _first_states(
    system: StateMatrices, count: int, keep_dc: bool, discrete: bool
) -> StateMatrices:
    A, B, C, D = system
    first, rest = slice(count), slice(count, None)
    if not keep_dc or count == len(A):
        return StateMatrices(A[first, first], B[first], C[:, first], D)
    # The other states take their steady values at once.
    steady = discrete * np.eye(len(A) - count) - A[rest, rest]
    from_x, from_u = np.linalg.solve(steady, A[rest, first]), np.linalg.solve(steady, B[rest])
    return StateMatrices(
        A[first, first] + A[first, rest] @ from_x,
        B[first] + A[first, rest] @ from_u,
        C[:, first] + C[:, rest] @ from_x,
        D + C[:, rest] @ from_u,
    )


def _is_stable(A: Dense, discrete: bool) -> bool:
    poles = np.linalg.eigvals(A)
    return bool((abs(poles) < 1 if discrete else poles.real < 0).all())


def _frequency_points(A: Dense, discrete: bool) -> Dense:
    """Return values of s or z that cover the corners of all modes and meet their resonances."""
    poles = np.linalg.eigvals(A)
    poles = np.log(poles[poles != 0]) if discrete else poles
    corners = abs(poles[poles != 0]) if poles.any() else np.ones(1)
    sweep = np.geomspace(corners.min() / 10, corners.max() * 10, 200)
    heights: Dense = poles.imag
    resonances: Dense = heights[heights > 0]
    frequencies = np.concatenate([[0], sweep, resonances])
    points: Dense = np.exp(1j * np.minimum(frequencies, np.pi)) if discrete else 1j * frequencies
    return points


def _response(system: StateMatrices, points: Dense) -> Dense:
    """Return the transfer matrix at each point."""
    if not len(system.A):
        return np.asarray(np.tile(system.D, (len(points), 1, 1)))
    T, U = scipy.linalg.schur(system.A, output="complex")
    B, C = U.conj().T @ system.B, system.C @ U
    states = np.zeros((len(T), len(points), B.shape[1]), complex)
    for k in reversed(range(len(T))):
        drive = B[k] + np.tensordot(T[k, k + 1 :], states[k + 1 :], 1)
        states[k] = drive / (points - T[k, k])[:, None]
    response: Dense = np.tensordot(C, states, 1).transpose(1, 0, 2) + system.D
    return response


def _peak(response: Dense) -> float:
    return float(np.linalg.norm(response, 2, axis=(1, 2)).max())


def _shortened(system: StateMatrices, digits: int) -> StateMatrices:
    """Round the entries. One that is far below its neighbours is noise, and becomes 0."""
    A, B, C, D = system
    noise = 10.0 ** -(digits + 2)
    sizes = abs(A).max(axis=1, initial=0)
    return StateMatrices(
        _rounded(A, digits, noise * np.minimum.outer(sizes, sizes)),
        _rounded(B, digits, noise * abs(B).max(axis=0, initial=0)),
        _rounded(C, digits, noise * abs(C).max(axis=1, initial=0, keepdims=True)),
        D if digits > 15 else _rounded(D, 15, 0),
    )


def _rounded(matrix: Dense, digits: int, noise: Dense | float) -> Dense:
    entries = np.where(abs(matrix) <= noise, 0, matrix).ravel().tolist()
    return np.array([float(f"{entry:.{digits}g}") for entry in entries]).reshape(matrix.shape)


def _rounded_up(bound: float) -> float:
    return float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(float(bound)))
