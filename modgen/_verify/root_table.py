"""The poles, zeros and gain that a block has, beside those that it should have."""

import numpy as np

from modgen._base import limits
from modgen._reference.realization import Array, Realization
from modgen._reference.resolvent import bounded_eigenvalues, bounded_response, channel_zeros
from modgen._system.roots.poles import listed
from modgen._verify.case import Case

_LISTED = 6  # roots, with a conjugate pair as one
_NEGLIGIBLE = 1e-7  # of a root's size, or of the poles', for a part that is only rounding


def beside_the_reference(case: Case, found: Realization) -> str:
    """Return a line each for the poles, and for the zeros and gain of a single channel."""
    expected = case.reference.realization
    if max(len(found.A), len(expected.A)) > limits.DENSE_ORDER:
        return ""
    is_discrete = case.reference.period is not None
    rows = zip(_facts(found, is_discrete), _facts(expected, is_discrete), strict=True)
    return "".join(f"\n{name}: found {own}; expected {right}" for (name, own), (_, right) in rows)


def _facts(matrices: Realization, is_discrete: bool) -> list[tuple[str, str]]:
    variable = " in z" * is_discrete
    poles = bounded_eigenvalues(matrices.A, 0)[0]
    sizes = np.abs(poles[poles != 0]) if poles.any() else np.ones(1)
    facts = [(f"Poles{variable}", _listed(poles, sizes.min()))]
    if matrices.D.shape == (1, 1):
        zeros = channel_zeros(matrices)
        zeros = zeros[np.abs(zeros) * _NEGLIGIBLE < sizes.max()]
        gain = bounded_response(matrices, np.array([complex(is_discrete)]), 0)[0].item().real
        facts.append((f"Zeros{variable}", _listed(zeros, sizes.min())))
        facts.append(("DC gain", f"{gain:.6g}" if np.isfinite(gain) else "none"))
    return facts


def _listed(roots: Array, least: float) -> str:
    noise = _NEGLIGIBLE * np.maximum(np.abs(roots), least)
    real, imaginary = (np.where(abs(part) > noise, part, 0) for part in (roots.real, roots.imag))
    upper = sorted((real + 1j * imaginary)[imaginary >= 0].tolist(), key=abs)
    return listed(upper[:_LISTED]) + ", ..." * (len(upper) > _LISTED)
