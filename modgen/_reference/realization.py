"""Numeric matrices for a system, built without the cascade's pairing, scaling or order."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from modgen._reference.zero_pole import ZeroPole, zero_pole
from modgen._system.model import Series, StateSpace, System
from modgen._system.numbers import Values, evaluate_real, mp, to_float
from modgen._system.polynomial import product, total_degree

Array: TypeAlias = NDArray[Any]


@dataclass(frozen=True)
class Realization:
    """The matrices may be complex, but the response to a real input is real."""

    A: Array
    B: Array
    C: Array
    D: Array


def realize(system: System, values: Values) -> Realization:
    if isinstance(system, StateSpace):
        A, B, C, D = (
            np.array([[float(evaluate_real(e, values)) for e in row] for row in matrix])
            for matrix in system.matrices
        )
        return Realization(A, B, C, D)
    if system.is_delay_line:
        return _shift_register(system, values)
    return from_roots(zero_pole(system, values), system.domain == "z")


def _shift_register(system: Series, values: Values) -> Realization:
    function = system.rational
    order, scale = total_degree(function.denominator), product(function.denominator)[-1]
    taps = np.zeros(order + 1)
    for power, coefficient in enumerate(product(function.numerator)):
        taps[order - power] = evaluate_real(function.gain * coefficient / scale, values)
    return Realization(np.eye(order, k=-1), np.eye(order, 1), taps[None, 1:], taps[None, :1])


def from_roots(roots: ZeroPole, is_discrete: bool = False) -> Realization:
    """Chain one complex first-order section for each pole. No polynomial is ever formed."""
    poles = _leja_order(np.array([complex(p) for p in roots.poles]))
    partners = _nearest_poles([complex(z) for z in roots.zeros], poles)
    size = len(poles)
    rows = np.zeros((size, size + 1), complex)
    output = np.zeros(size + 1, complex)
    output[size], gain = 1, roots.gain
    slowest = min((abs(p) for p in poles if p), default=1.0)
    for k, pole in enumerate(poles):
        rate = 1.0 if is_discrete else abs(pole) or slowest
        rows[k] = rate * output
        rows[k, k] = pole
        if k in partners:
            scale = rate / max(rate, abs(partners[k]))
            output *= scale
            output[k] = scale * (pole - partners[k]) / rate
        else:
            scale = rate
            output = np.eye(1, size + 1, k, complex)[0]
        gain /= mp.mpf(scale)
    output *= to_float(gain, "The gain")
    return Realization(rows[:, :size], rows[:, size:], output[None, :size], output[None, size:])


def _leja_order(points: Array) -> Array:
    """Take each next point as far as can be from those taken, which keeps partial products tame."""
    order: list[int] = []
    score = np.abs(points)
    for _ in points:
        order.append(int(np.argmax(score)))
        distance = np.log(np.abs(points - points[order[-1]]) + 1e-300)
        score = distance if len(order) == 1 else score + distance
        score[order] = -np.inf
    return points[order]


def _nearest_poles(zeros: list[complex], poles: Array) -> dict[int, complex]:
    partners: dict[int, complex] = {}
    for zero in sorted(zeros, key=lambda z: np.abs(poles - z).min()):
        distance = np.abs(poles - zero)
        distance[list(partners)] = np.inf
        partners[int(np.argmin(distance))] = zero
    return partners
