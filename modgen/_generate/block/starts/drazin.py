"""The start of a system of numeric matrices, by the Drazin inverse of A.

That inverse acts on every mode but those of the integrators.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from modgen._system.sparse_model import Dense

# A sum is 0 if it is this small beside its own terms. Nothing is 0 for being small by itself.
_ELIMINATED = 1e-12
CANCELLED_SUM = 1e-11
_ROUNDS = 3
_LAST_DIGITS = np.array(1e-15)  # of a weight of 1


@dataclass(frozen=True)
class StartWeights:
    """Each array has a column for each input, then for each y_start, then for each x_start."""

    steady: Dense
    steady_outputs: Dense
    drifts: Dense  # the outputs stay only where these are 0
    given: Dense  # the states that give y_start
    missed: dict[int, Dense]  # the outputs that they cannot set
    unsteady: list[int]  # the equations der(x) = 0 that they give up
    integrates: bool


def start_weights(A: Dense, B: Dense, C: Dense, D: Dense, in_z: bool) -> StartWeights:
    size, (outputs, inputs) = len(A), D.shape
    inverse, chains, held = _drazin(_clean_minus(A, np.eye(size)) if in_z else A)
    direct = np.hstack([D, np.zeros((outputs, outputs + size))])
    steady = np.hstack([-_clean_dot(inverse, B), np.zeros((size, outputs)), held])
    drifts = [row for chain in chains for row in _clean_dot(_clean_dot(C, chain), B) if row.any()]

    def output_of(states: Dense) -> Dense:
        return _clean_dot(np.hstack([C, np.eye(outputs)]), np.vstack([states, direct]))

    # Integrators take up y_start, the last of a chain first. Then come the states that u drives.
    order = sorted(range(size), key=lambda k: (not B[k].any(), -k))
    directions = np.hstack([*(chain[:, ::-1] for chain in chains[::-1]), inverse[:, order]])
    missed, moves, unsteady = list(range(outputs)), [], []
    while missed and (effects := _clean_dot(C[missed], directions)).any():
        column, row = np.argwhere(effects.T)[0]
        direction = directions[:, column] / effects[row, column]
        moves.append((missed.pop(row), direction))
        directions = _clean_minus(directions, np.outer(direction, effects[row]))
        unsteady.append(order[column % size])
    # A weak effect gives huge states that cancel. The later rounds make up for what that loses.
    given = steady
    for output, direction in moves * _ROUNDS:
        miss = output_of(given)[output]
        miss[inputs + output] = _kept(miss[inputs + output] - 1, _LAST_DIGITS)
        given = _clean_minus(given, np.outer(direction, miss))
    return StartWeights(
        steady,
        output_of(steady),
        np.array([row / row[np.abs(row).argmax()] for row in drifts]),
        given,
        {output: output_of(given)[output] for output in missed},
        unsteady,
        bool(chains),
    )


def _drazin(A: Dense) -> tuple[Dense, list[Dense], Dense]:
    """Return the inverse, P, A*P, ... for the projector P on the integrators, and one on A*x = 0.

    This is the shuffle algorithm of Anstreicher and Rothblum: reduce [A, I], move the right half of
    each zero row to the left, and repeat until there is none.
    """
    size, index = len(A), 0
    identity = np.eye(size)
    rows = np.hstack([A, identity])
    empty = _reduce(rows)
    held = identity - rows[:, :size]
    while empty.any() and index < size:
        rows[empty] = np.roll(rows[empty], size, axis=1)
        empty, index = _reduce(rows), index + 1
    inverse, others = rows[:, size:], identity
    for _ in range(index):
        others = _clean_dot(_clean_dot(inverse, others), A)
    chains = [_clean_minus(identity, others)]
    while len(chains) < index:
        chains.append(_clean_dot(A, chains[-1]))
    return _clean_dot(inverse, others), chains[:index], held


def _reduce(rows: Dense) -> NDArray[np.bool_]:
    """Eliminate in place, with the pivot of column k in row k. Return which rows have none."""
    empty, sizes = np.ones(len(rows), dtype=bool), np.abs(rows)
    for k in reversed(range(len(rows))):
        best = int(np.argmax(np.abs(rows[:, k]) * empty))
        if not (pivot := rows[best, k] * empty[best]):
            continue
        empty[k] = False
        rows[[best, k]] = rows[k], rows[best] / pivot
        sizes[[best, k]] = sizes[k], sizes[best] / abs(pivot)
        others = np.setdiff1d(np.flatnonzero(rows[:, k]), k)
        factors = rows[others, k : k + 1]
        sizes[others] = np.maximum(sizes[others], np.abs(factors) * sizes[k])
        rows[others] = _kept(rows[others] - factors * rows[k], _ELIMINATED * sizes[others])
    return empty


def _clean_dot(left: Dense, right: Dense) -> Dense:
    return _kept(left @ right, CANCELLED_SUM * (np.abs(left) @ np.abs(right)))


def _clean_minus(left: Dense, right: Dense) -> Dense:
    return _kept(left - right, CANCELLED_SUM * np.abs(left))


def _kept(values: Dense, rounding: Dense) -> Dense:
    return np.where(np.abs(values) > rounding, values, 0.0)
