"""Eigenvalues, zeros and hidden modes of large or rounded matrices, before any is moved."""

import math
from contextlib import suppress
from functools import cache
from typing import cast

import numpy as np
import scipy.linalg
from scipy.sparse.csgraph import connected_components

from modgen._system.roots.rounding import Rows, perturbed
from modgen._system.sparse_model import Dense
from modgen._system.transfer import MARKOV_ERROR

_STIFF = 1e8  # the ratio of eigenvalues past which the small ones lose half their digits
_NEARLY_SINGULAR = 1e11  # a condition number for relative errors in the entries
_LARGE_FEEDBACK = 1e3
_ERROR = 1e-10  # the relative error that the entries are given
_AMPLIFICATION = 100  # a weight that this error multiplies by more was only rounding
_WIDEST_CLUSTER = 1e-3  # of the largest entry: a wider cluster is not one repeated eigenvalue


def raw_eigenvalues(rows: Rows | Dense) -> list[complex]:
    """Small eigenvalues drown in the rounding of large ones, so they come from the inverse."""
    with np.errstate(all="ignore"):
        A = _balanced(np.array(rows, float))
        roots = _by_size(np.linalg.eigvals(A))
        inverse = _inverse(A) if abs(roots[-1]) > _STIFF * abs(roots[0]) else None
        if inverse is not None:
            middle = math.sqrt(np.abs(A).max()) / math.sqrt(np.abs(inverse).max())
            small = [1 / r for r in np.linalg.eigvals(inverse) if abs(r) * middle > 1]
            roots[: len(small)] = map(complex, small)
    return roots


def _balanced(matrix: Dense) -> Dense:
    result: Dense = scipy.linalg.lapack.dgebal(matrix, scale=1, permute=0)[0]
    return result


def _by_size(roots: Dense) -> list[complex]:
    return sorted(map(complex, roots), key=abs)


def _inverse(A: Dense) -> Dense | None:
    """Return None if small relative errors in the entries could make the matrix singular."""
    sizes = np.abs(A).max(axis=1)
    column: Dense = sizes[:, None]
    scaled: Dense = A / column
    try:
        inverse: Dense = np.linalg.inv(scaled)
    except np.linalg.LinAlgError:
        return None
    inverse = inverse / sizes
    # Power iteration bounds the spectral radius of |inverse|*|A|, Bauer's condition number.
    vector = np.ones(len(A))
    for _ in range(4):
        previous = vector / vector.max()
        vector = np.abs(inverse) @ (np.abs(A) @ previous)
    return inverse if (vector / previous).max() < _NEARLY_SINGULAR else None


@np.errstate(all="ignore")
def relative_degree(rows: Rows) -> int:
    """Count the leading Markov parameters, from D on, that are zero but for rounding.

    The test is that of `vanishing_markov_parameters`, in floats.
    """
    system, degree = np.array(rows), 0
    # An output that is one state goes without arithmetic. A long chain would underflow below.
    while not system[-1, -1] and np.count_nonzero(system[-1]) == 1:
        system, degree = _differentiated(system), degree + 1
    if system[-1, -1]:
        return degree
    A, states = system[:-1, :-1], len(system) - 1
    sizes = np.abs(A)
    # Row k holds C*A^k or A^k*B, divided by the exponential of its entry in `logs`.
    lefts, rights, pushed = np.zeros((3, states, states))
    left_logs, right_logs = np.zeros((2, states + 1))
    left, right = system[-1, :-1], system[:-1, -1]
    for k in range(states):
        if not (left.any() and right.any()):
            break
        for vector, table, logs in ((left, lefts, left_logs), (right, rights, right_logs)):
            table[k] = vector / np.abs(vector).max()
            logs[k] = logs[k - 1] + math.log(np.abs(vector).max())
        pushed[k] = sizes @ np.abs(rights[k])
        unit = left_logs[0] + right_logs[k]
        inner = np.exp(left_logs[:k] + right_logs[:k][::-1] - unit)
        effect = np.abs(lefts[0]) @ np.abs(rights[k])
        effect += np.exp(left_logs[k] + right_logs[0] - unit) * np.abs(lefts[k]) @ np.abs(rights[0])
        effect += inner @ (np.abs(lefts[:k]) * pushed[:k][::-1]).sum(axis=1)
        if abs(lefts[0] @ rights[k]) > MARKOV_ERROR * states * effect:
            return degree + k + 1
        left, right = lefts[k] @ A, A @ rights[k]
    return len(rows)


def _differentiated(system: Dense) -> Dense:
    """Make the output, which must have D = 0, a state. Its derivative is the new output."""
    pivot = int(np.argmax(np.abs(system[-1, :-1])))
    weights = np.append(system[-1, :-1] / system[-1, pivot], 0)
    result = np.vstack([system[:-1], weights @ system])
    result -= np.outer(result[:, pivot], weights)
    return np.delete(np.delete(result, pivot, 0), pivot, 1)


def raw_zeros(degree: int, rows: Rows) -> list[complex]:
    """Solve the pencil [A - s*I, B; C, D], once its `degree` zeros at infinity are taken out."""
    if degree >= len(rows) - 1:
        return []
    system = _balanced(np.array(rows))
    for _ in range(degree):
        system = _differentiated(system)
    A, B, C, D = system[:-1, :-1], system[:-1, -1], system[-1, :-1], system[-1, -1]
    feedback, size = np.outer(B, C / D), np.abs(A).max()
    roots = sorted(raw_eigenvalues(A - feedback), key=abs)
    if not size or np.abs(feedback).max() <= _LARGE_FEEDBACK * size:
        return roots
    # Dividing by a small D gives the far zeros well, and the QZ algorithm the others.
    far = [root for root in roots if abs(root) > _LARGE_FEEDBACK * size]
    system[:, -1] *= size / np.abs(B).max()
    system[-1] *= size / np.abs(C).max()
    with np.errstate(all="ignore"):
        pencil = scipy.linalg.eigvals(system, np.diag([1.0] * len(A) + [0.0]))
    near = _by_size(pencil[np.isfinite(pencil)])[: len(A) - len(far)]
    return near + roots[len(near) :]


@np.errstate(all="ignore")
def hidden_eigenvalues(A: Rows, B: Rows, C: Rows) -> list[complex]:
    a, b, c = map(np.array, (A, B, C))
    roots, weights = _modes(a, b, c)
    moved, moved_weights = _modes(*(np.array(perturbed(m, _ERROR, 0)) for m in (A, B, C)))
    distances = np.abs(roots[:, None] - moved)
    shifts = distances.min(axis=1)
    is_hidden = (_AMPLIFICATION * weights <= moved_weights[distances.argmin(axis=1)]).any(axis=1)

    @cache
    def closed_loop(decade: int) -> Dense:
        return _closed_loop(a, b, c, 10.0**decade)

    count, labels = connected_components(np.abs(roots[:, None] - roots) <= shifts[:, None])
    size, found = np.abs(a).max() or 1.0, []
    for label in range(count):
        members = labels == label
        cluster = roots[members]
        if len(cluster) == 1:
            found += list(cluster[is_hidden[members]])
            continue
        # A repeated eigenvalue has no eigenvectors of its own. Count those that feedback leaves.
        centre, radius = cluster.mean(), shifts[members].max() + _ERROR / _AMPLIFICATION * size
        if radius < _WIDEST_CLUSTER * size:
            rate = abs(centre) if abs(centre) > radius else size
            left = np.abs(closed_loop(round(math.log10(rate))) - centre) <= radius
            found += [centre] * min(int(left.sum()), len(cluster))
    return [complex(root) for root in found]


def _modes(A: Dense, B: Dense, C: Dense) -> tuple[Dense, Dense]:
    """Return the eigenvalues, and for each how much the inputs reach it and the outputs see it."""
    roots, left, right = cast("tuple[Dense, Dense, Dense]", scipy.linalg.eig(A, left=True))
    weights = np.abs(left.conj().T @ B).max(axis=1), np.abs(C @ right).max(axis=0)
    return roots, np.stack(weights, axis=1)


def _closed_loop(A: Dense, B: Dense, C: Dense, rate: float) -> Dense:
    """Return the eigenvalues under an arbitrary feedback that acts at about this rate."""
    gain = np.random.default_rng(0).uniform(0.5, 1.5, (B.shape[1], len(C)))
    with suppress(np.linalg.LinAlgError):
        response = np.abs(C @ np.linalg.solve(rate * (0.7 + 2.9j) * np.eye(len(A)) - A, B))
        outputs = np.where(response.any(axis=1), response.max(axis=1), 1)
        inputs = np.where(response.any(axis=0), (response / outputs[:, None]).max(axis=0), 1)
        gain /= np.outer(inputs, outputs)
    return np.array(raw_eigenvalues(A + np.nan_to_num(B @ gain @ C)))
