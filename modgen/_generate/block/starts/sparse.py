"""The equilibria of a large model, from one sparse factorization of A."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse.linalg import splu
from sympy import false

from modgen._generate.block.sparse.equations import sum_form
from modgen._generate.block.starts.equilibria import equilibria_in_floats, resting_order
from modgen._generate.block.starts.model import (
    HIDDEN_BY_ROUNDING,
    Initialization,
    StartCheck,
    StartRequest,
    Starts,
    no_drift,
    reaches,
)
from modgen._system.graph.forms import signal
from modgen._system.graph.nodes import Signals
from modgen._system.sparse_model import Dense, SparseStateSpace

_SINGULAR = 1e13  # the condition of A, with its rows scaled, at which it may have an integrator
_NO_EFFECT = 1e-11  # of the largest effect of a state on an output
_DENSE_STATES = 1500  # up to which integrators are worked out, in full matrices
_NO_SPARSE_START = (
    f"A is singular, and above {_DENSE_STATES} states only InitialState and NoInit work then"
)


def sparse_starts(system: SparseStateSpace, states: Signals, request: StartRequest) -> Starts:
    kept = ~system.algebraic[1]
    free = [state for state, is_kept in zip(states, kept, strict=True) if is_kept]
    levels = tuple(level for level, is_kept in zip(request.levels, kept, strict=True) if is_kept)
    request = replace(request, levels=levels)

    def start(weights: Dense, checks: tuple[StartCheck, ...], digits: int) -> Initialization:
        names = (*request.inputs, *request.targets, *levels)
        rows = (
            [(float(f"{row[k]:.{digits}g}"), names[k]) for k in np.flatnonzero(row)]
            for row in weights
        )
        equations = tuple(zip(map(signal, free), map(sum_form, rows), strict=True))
        return Initialization(equations=equations, checks=checks)

    def refused(check: StartCheck) -> Starts:
        held = tuple(zip(map(signal, free), map(signal, levels), strict=True))
        only_held = Initialization(equations=held, checks=(check,))
        return Starts(only_held, only_held)

    drifts: tuple[StartCheck, ...] = ()
    if regular := _regular_weights(system):
        steady, given, missed = regular[0][kept], regular[1][kept], regular[2]
    elif system.order <= _DENSE_STATES:
        A, B, C, D = system.explicit()
        if not (found := equilibria_in_floats(np.hstack([A, B]), np.hstack([C, D]), None)):
            return refused(HIDDEN_BY_ROUNDING)
        steady, placed = found.steady.states, found.given
        given, missed = placed.states, {k: placed.outputs[k] for k in placed.missed}
        held = [signal(x) for k, x in enumerate(levels) if steady[:, k - len(levels)].any()]
        drifts = tuple(no_drift(request.rounded_form(row), held) for row in found.drifts)
    else:
        return refused(StartCheck(false, None, _NO_SPARSE_START))
    # Where a state hardly acts on y, its weights of u and y_start are large and must cancel.
    misses = tuple(reaches(request.rounded_form(y), request.targets[k]) for k, y in missed.items())
    return Starts(start(steady, (), 14), start(given, misses, 17), drifts=drifts)


def _regular_weights(system: SparseStateSpace) -> tuple[Dense, Dense, dict[int, Dense]] | None:
    """Return the states of both starts as weights of u and y_start, and the outputs that miss."""
    size, (outputs, inputs) = system.order, system.shape
    A, B, C, D = system.A, system.B.toarray(), system.C.toarray(), system.D.toarray()
    try:
        factors: Any = splu(A.tocsc())
    except RuntimeError:  # exactly singular
        return None
    probe = abs(A).sum(axis=1) * np.random.default_rng(0).uniform(0.5, 1, size)
    if not np.abs(factors.solve(probe)).max() < _SINGULAR:
        return None
    steady = np.hstack([-factors.solve(B), np.zeros((size, outputs))])
    output = C @ steady + np.hstack([D, np.zeros((outputs, outputs))])

    # One state for each output gives up der(x) = 0.
    E = system.mass
    effects = (E.T @ factors.solve(C.T.copy(), "T")).T
    order = np.array(resting_order(B)[::-1])
    rest, noise = effects[:, order], _NO_EFFECT * np.abs(effects).max(axis=1, keepdims=True)
    rows, columns = [], []
    while (acts := np.abs(rest) > noise).any():
        column, row = np.argwhere(acts.T)[0]
        rows.append(row)
        columns.append(order[column])
        rest = rest - np.outer(rest[:, column] / rest[row, column], rest[row])
        rest[row] = 0
    given = steady
    if rows:
        shortfall = np.eye(outputs, inputs + outputs, inputs)[rows] - output[rows]
        directions = factors.solve(E.tocsc()[:, columns].toarray())
        given = steady + (directions @ np.linalg.inv(effects[np.ix_(rows, columns)])) @ shortfall
    reached = C @ given + np.hstack([D, np.zeros((outputs, outputs))])
    return steady, given, {k: reached[k] for k in range(outputs) if k not in rows}
