"""Typical sizes of the states of a sparse system, found without its eigenvalues."""

import math
from contextlib import suppress

import numpy as np
from scipy.sparse.linalg import splu
from sympy import Expr

from modgen._generate.block.nominal import PROBE, powers_of_ten
from modgen._system.roots.dominant import fastest_rate
from modgen._system.sparse_model import Sparse, SparseStateSpace

_DECADES_SEARCHED = 12  # below the fastest rate, where A is singular


def sparse_nominal(system: SparseStateSpace) -> tuple[Expr, ...]:
    A, B, E = system.A.tocsc(), system.B.toarray(), system.mass
    fastest = fastest_rate(A, E)
    slowest = _slowest_rate(A, E, fastest * 10.0**-_DECADES_SEARCHED)
    peaks = np.zeros(system.order)
    for decade in range(round(math.log10(slowest)), round(math.log10(fastest)) + 1):
        with suppress(RuntimeError):  # singular by underflow
            response = splu((10.0**decade * PROBE * E - A).tocsc()).solve(B + 0j)
            peaks = np.maximum(peaks, np.abs(response).max(axis=1))
    return powers_of_ten(peaks.tolist())


def _slowest_rate(A: Sparse, E: Sparse, least: float) -> float:
    """Estimate the smallest pole other than 0, by inverse iteration on A*x for a random x."""
    try:
        solve = splu((A - least * E).tocsc()).solve
    except RuntimeError:
        return least
    vector, rates = np.random.default_rng(0).normal(size=A.shape[0]), []
    for _ in range(8):
        # A takes out the integrators, and the second solution undoes it for the other modes.
        vector = solve(E @ solve(A @ vector / np.abs(vector).max()))
        rates.append(np.abs(vector).max())
        if not 0 < rates[-1] < math.inf:
            return least
    return max(1 / math.sqrt(rates[-1] * rates[-2]), least)
