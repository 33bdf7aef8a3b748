"""The analog low-pass prototypes, from scipy.signal, and from mpmath where floats are too short."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from modgen._reference.numbers import Number, Values, mp

type Roots = tuple[Number, ...]

_SCIPY_BESSEL_ORDER = 60  # besselap overflows at about 85
_NEWTON_STEPS = 12


def prototype(
    family: str, order: int, normalized: bool, given: Values
) -> tuple[Roots, Roots, Number]:
    """Return the zeros, the poles and the DC gain of the low-pass with its cut-off at 1 rad/s."""
    if family == "elliptic":
        dc_gain = 1 if order % 2 else 10 ** (-given["A_ripple"] / 20)
        return *_elliptic(order, given["A_ripple"], given["A_stop"]), dc_gain
    decibels = float(given.get("A_ripple", given.get("A_stop", 0)))
    return _in_floats(family, order, normalized, decibels)


@lru_cache(maxsize=64)
def _in_floats(
    family: str, order: int, normalized: bool, decibels: float
) -> tuple[Roots, Roots, Number]:
    zeros, poles = _unnormalized(family, order, decibels)
    if normalized and family not in ("butterworth", "chebyshev2"):
        last_peak = math.sin(math.pi * (order - 1) / (2 * order)) if family == "chebyshev1" else 0
        poles = poles / _three_decibels_down(poles, last_peak)
    return tuple(map(mp.mpc, zeros)), tuple(map(mp.mpc, poles)), 1


def _unnormalized(family: str, order: int, decibels: float) -> tuple[Any, Any]:
    if family == "critical_damping":
        return (), -np.ones(order)
    if family == "bessel":
        return (), bessel_poles(order)
    from scipy import signal  # slow to import

    if family == "butterworth":
        return signal.buttap(order)[:2]
    if family == "chebyshev1":
        return signal.cheb1ap(order, decibels)[:2]
    if family == "chebyshev2":
        with np.errstate(all="ignore"):  # in the gain, which is not used
            return signal.cheb2ap(order, decibels)[:2]
    raise NotImplementedError(f"The reference does not know the family {family}.")


def _three_decibels_down(poles: Any, low: float) -> float:
    """Bisect for that frequency above `low`, past which the gain only falls."""

    def is_above(frequency: float) -> bool:
        return bool(20 * np.log10(np.abs(1 - 1j * frequency / poles)).sum() < 3)

    high = 1.0
    while is_above(high):
        high *= 2
    while high - low > 2 * math.ulp(high):
        middle = (low + high) / 2
        low, high = (middle, high) if is_above(middle) else (low, middle)
    return high


@lru_cache(maxsize=16)
def bessel_poles(order: int) -> Any:
    """Return the poles for a delay of 1 s."""
    from scipy import signal  # slow to import

    known = min(order, _SCIPY_BESSEL_ORDER)
    poles = signal.besselap(known, "delay")[1]
    if order == known:
        return poles

    def places(count: int) -> Any:
        even = (2 * np.arange(count) + 1 - count) / (count + 0.5)
        return (1 + even) ** (2 / 3) - (1 - even) ** (2 / 3)  # they thin out towards the ends

    # Scaled by the order, the poles of all orders lie near one curve. Bessel's differential
    # equation gives sum(1/(p - others)) = 1 + order/p at each, which Newton's method solves.
    curve = np.polyfit(places(known), poles[np.argsort(poles.imag)] / (known + 0.5), 7)
    poles = (order + 0.5) * np.polyval(curve, places(order))
    for _ in range(_NEWTON_STEPS):
        pushes = 1 / (poles[:, None] - poles + np.eye(order)) - np.eye(order)
        slopes = pushes**2 + np.diag(order / poles**2 - (pushes**2).sum(axis=1))
        poles = poles - np.linalg.solve(slopes, pushes.sum(axis=1) - 1 - order / poles)
    return (poles + poles[::-1].conj()) / 2


@lru_cache(maxsize=16)
def _elliptic(order: int, ripple: Number, stop: Number) -> tuple[Roots, Roots]:
    """Jacobi's cd is a ratio of theta functions, whose nome solves the degree equation."""

    def nome_and_offset() -> tuple[Number, Number]:
        passing, stopping = (mp.powm1(10, loss / 10) for loss in (ripple, stop))
        m = passing / stopping
        K, other_K = (mp.elliprf(0, complement, 1) for complement in (1 - m, m))
        # The integral F(atan(1/sqrt(passing)) | 1 - m), in Carlson's form.
        offset = mp.elliprf(passing, passing + m, passing + 1)
        return mp.exp(-mp.pi * other_K / K / order), offset / K

    # At a high order, the poles come this many digits near the imaginary axis.
    lost = int(mp.pi**2 / -mp.log(nome_and_offset()[0]) / mp.ln10)
    zeros, poles = [], []
    with mp.extradps(lost):
        nome, offset = nome_and_offset()
        root_of_modulus = mp.jtheta(2, 0, nome) / mp.jtheta(3, 0, nome)

        def cd(place: Number) -> Number:
            angle = mp.pi * place / (2 * order)
            return mp.jtheta(2, angle, nome) / mp.jtheta(3, angle, nome) / root_of_modulus

        for odd in range(1, order, 2):
            zero, pole = mp.j / (root_of_modulus**2 * cd(odd)), mp.j * cd(odd - mp.j * offset)
            zeros += [zero, mp.conj(zero)]
            poles += [pole, mp.conj(pole)]
        if order % 2:
            poles.append(-mp.im(cd(order - mp.j * offset)))
    return tuple(zeros), tuple(poles)
