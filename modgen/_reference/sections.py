"""Real matrices for a transfer function, as a chain of sections of first and second order."""

import numpy as np

from modgen._base.errors import InputError
from modgen._reference.numbers import Values, mp
from modgen._reference.paths import in_series
from modgen._reference.realization import Part, Realization, realize_leaf
from modgen._reference.zero_pole import zero_pole
from modgen._system.model import Series

_REAL = 1e-14  # of a root's size: a smaller imaginary part is rounding

type _Roots = list[complex]  # of one section: a real root, two real ones or a conjugate pair


def real_leaf(system: Part, values: Values) -> Realization:
    """Like `realize_leaf`, for a caller that needs real states."""
    if not isinstance(system, Series) or system.is_delay_line:
        return realize_leaf(system, values)
    roots = zero_pole(system, values)
    if len(roots.zeros) > len(roots.poles):
        raise InputError("The system is improper: its numerator has the higher degree.")
    poles, zeros = (_grouped(list(map(complex, side))) for side in (roots.poles, roots.zeros))
    slowest = min((abs(p) for group in poles for p in group if p), default=1.0)
    chain, gain = Realization.of_gain(np.eye(1)), roots.gain
    for below, above in _paired(poles, zeros):
        rate = 1.0 if system.domain == "z" else max(map(abs, below)) or slowest
        section, scale = _section(np.array(below) / rate, np.array(above) / rate, rate)
        chain = in_series(chain, section)
        gain *= scale * mp.mpf(rate) ** (len(above) - len(below))
    return Realization(chain.A, chain.B, float(gain) * chain.C, float(gain) * chain.D)


def _grouped(roots: _Roots) -> list[_Roots]:
    """The pairs come first, from the most damped on."""
    upper = sorted((r for r in roots if r.imag > _REAL * abs(r)), key=lambda r: r.real / abs(r))
    real = (complex(r.real) for r in roots if abs(r.imag) <= _REAL * abs(r))
    return [[r, r.conjugate()] for r in upper] + [[r] for r in real]


def _paired(poles: list[_Roots], zeros: list[_Roots]) -> list[tuple[_Roots, _Roots]]:
    """Give each zero to the nearest section that has room."""
    while sum(len(group) == 2 for group in zeros) > sum(len(group) == 2 for group in poles):
        poles = [poles[-2] + poles[-1], *poles[:-2]]
    sections: list[tuple[_Roots, _Roots]] = [(group, []) for group in poles]
    for group in zeros:
        roomy = (each for each in sections if len(each[0]) - len(each[1]) >= len(group))
        min(roomy, key=lambda each: abs(each[0][0] - group[0]))[1].extend(group)
    return sections


def _section(poles: np.ndarray, zeros: np.ndarray, rate: float) -> tuple[Realization, float]:
    """Return the section of these roots in units of `rate`, and the gain that it leaves out."""
    below, order = np.poly(poles).real, len(poles)
    above = np.pad(np.atleast_1d(np.poly(zeros)).real, (order - len(zeros), 0))
    above /= (scale := np.abs(above).max())
    A = np.vstack([-below[1:], np.eye(order - 1, order)])
    C, D = (above - above[0] * below)[None, 1:], above[None, :1]
    return Realization(rate * A, rate * np.eye(order, 1), C, D), float(scale)
