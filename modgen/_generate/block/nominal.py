"""Typical sizes of the states. They steer the solver's error control and change no equation.

They are numbers, from the default values: OpenModelica's solver takes a nominal value as 1 if it
depends on a parameter, and then crawls at high frequencies.
"""

import math
from contextlib import suppress

import sympy
from sympy import Expr

from modgen._generate.block.dynamics import Dynamics
from modgen._generate.block.sections import output_weights
from modgen._generate.cascade.decomposition import Cascade
from modgen._generate.cascade.scaling import Section
from modgen._system.numbers import ONE, Mpf, Values, evaluate_real, mp
from modgen._system.roots.state_space import eigenvalues

PROBE = 0.07 + 0.29j  # off both axes, where neither a resonance nor an unstable pole is likely
_SCALES_APART = 1e3  # the ratio of time scales past which a slow state would go unnoticed
_SMALLEST = -5  # decades: any less would ask the solver to resolve rounding errors


def cascade_nominal(cascade: Cascade, values: Values) -> tuple[Expr, ...]:
    """A unit-gain section far slower than the others holds tiny states while those move."""
    speeds = [None if s.factors.is_scaled else _speed(s, values) for s in cascade.sections]
    rates = [speed for speed in speeds if speed]
    if any(not evaluate_real(section.denominator[0], values) for section in cascade.sections):
        # With an integrator, as in a PI controller, a zero sets a time scale too.
        rates += [_fastest_zero(section, values) for section in cascade.sections]
    fastest = max(rates, default=1.0)
    nominal, decades = [], 0
    for section, speed in zip(cascade.sections, speeds, strict=True):
        if speed and fastest > _SCALES_APART * speed:
            decades = max(decades + int(mp.nint(mp.log10(speed / fastest))), _SMALLEST)
        step = mp.log10(evaluate_real(section.rate, values))
        # Past a root at the origin, a later state has the unit gain, and those before integrate it.
        integrations = _integrations(section)
        sizes = [(k - integrations) * step for k in range(section.order)]
        powers = (decades + int(mp.floor(size + 0.25)) for size in sizes)
        nominal += [sympy.Integer(10) ** min(max(power, -300), 300) for power in powers]
        if integrations:
            decades += min(_output_decades(section, sizes, values), 0)
    return tuple(nominal)


def _integrations(section: Section) -> int:
    return next((k for k, c in enumerate(section.denominator[:-1]) if c != 0), 0)


def _output_decades(section: Section, sizes: list[Mpf], values: Values) -> int:
    of_states, direct, divisor = output_weights(section)
    parts = zip((direct, *of_states), (0, *sizes), strict=True)
    peak = max(abs(evaluate_real(weight / divisor, values)) * 10**size for weight, size in parts)
    return int(mp.nint(mp.log10(peak))) if peak else 0


def _speed(section: Section, values: Values) -> Mpf:
    if _integrations(section):
        return evaluate_real(section.rate, values)
    ratio = evaluate_real(section.input_scale / section.denominator[-1], values)
    return abs(ratio) ** (1 / section.order)


def _fastest_zero(section: Section, values: Values) -> Mpf:
    leading, *lower = (abs(evaluate_real(c, values)) for c in reversed(section.numerator))
    return max((mp.root(c / leading, k) for k, c in enumerate(lower, 1) if leading), default=0)


def state_space_nominal(dynamics: Dynamics, values: Values) -> tuple[Expr, ...]:
    """Take the largest response of each state over the system's time scales, to a power of ten."""
    import numpy as np

    size = len(dynamics.states)
    rows = np.array(dynamics.rows(lambda entry: float(evaluate_real(entry, values)))[0])
    A, B = rows[:, :size], rows[:, size:]
    peaks = np.zeros(size)
    with np.errstate(all="ignore"):
        poles = eigenvalues(tuple(map(tuple, A.tolist())), "s")
        decades = {round(math.log10(abs(pole))) for pole in poles if pole}
        for decade in decades or {0}:
            point = 10.0**decade * PROBE
            with suppress(np.linalg.LinAlgError):  # singular by underflow
                response = np.linalg.solve(point * np.eye(size) - A, B)
                peaks = np.maximum(peaks, np.abs(response).max(axis=1))
    return powers_of_ten(peaks.tolist())


def power_of_ten(size: Mpf) -> Expr:
    """Return the nearest power of ten, or 1 for a size of 0."""
    power = int(mp.nint(mp.log10(abs(size)))) if size else 0
    return sympy.Integer(10) ** min(max(power, -300), 300)


def powers_of_ten(peaks: list[float]) -> tuple[Expr, ...]:
    powers = [round(math.log10(peak)) if 1e-300 < peak < 1e300 else 0 for peak in peaks]
    if all(abs(power) <= 2 for power in powers):
        return (ONE,) * len(peaks)
    return tuple(sympy.Integer(10) ** power for power in powers)
