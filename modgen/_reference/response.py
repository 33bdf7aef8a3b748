"""Exact responses from matrix exponentials: no solver, and so no solver's tolerance."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from modgen._base.errors import InputError
from modgen._reference.realization import Array, Realization

_PADE_SIZE = 100  # above it, a matrix of twice the size costs too much
_TAYLOR_TERMS = 10  # which leave out 1e-20 at a norm of 1/16
_INSTANTS_AT_ONCE = 16


@dataclass(frozen=True)
class Stimulus:
    """Input j is levels[j] + amplitudes[j]*sin(frequency*t), from t = 0 on.

    Each of the `jumps` is a time and the levels from then on. The linear responses take none.
    """

    levels: tuple[float, ...]
    amplitudes: tuple[float, ...]
    frequency: float = 0.0
    jumps: tuple[tuple[float, tuple[float, ...]], ...] = ()

    def at(self, time: Array) -> Array:
        waves: Array = np.outer(np.sin(self.frequency * time), self.amplitudes)
        levels = np.array([self.levels, *(later for _, later in self.jumps)])
        passed = np.searchsorted([when for when, _ in self.jumps], time, side="right")
        return np.asarray(waves + levels[passed])


def expm1(matrix: Array) -> Array:
    """Return exp(matrix) - I. Squaring in that form keeps the slow modes of a stiff system."""
    size = len(matrix)
    if not size:
        return matrix
    halvings = max(0, math.frexp(np.abs(matrix).sum(axis=0).max(initial=0))[1] + 4)
    small, zero = matrix / 2.0**halvings, np.zeros_like(matrix)
    if size <= _PADE_SIZE:
        change = scipy.linalg.expm(np.block([[small, small], [zero, zero]]))[:size, size:]
    else:
        change = zero
        for power in range(_TAYLOR_TERMS, 0, -1):
            change = (small + small @ change) / power
    for _ in range(halvings):
        change = 2 * change + change @ change
    return change


def continuous_response(
    system: Realization, stimulus: Stimulus, stop: float, intervals: int, start: Array | None = None
) -> Array:
    """Return the outputs, a row for each of the intervals + 1 instants from 0 to `stop`."""
    A, C, state = autonomous(system, stimulus, start)
    return free_outputs(A, C, state, stop / intervals, intervals + 1)


def autonomous(
    system: Realization, stimulus: Stimulus, start: Array | None = None
) -> tuple[Array, Array, Array]:
    """Return A, C and the first state, with three more states: a constant, a sine and a cosine."""
    size, w = len(system.A), stimulus.frequency
    mixing = np.array([stimulus.levels, stimulus.amplitudes, np.zeros(len(stimulus.levels))]).T
    source = np.array([[0, 0, 0], [0, 0, w], [0, -w, 0]])
    return (
        np.block([[system.A, system.B @ mixing], [np.zeros((3, size)), source]]),
        np.hstack([system.C, system.D @ mixing]),
        np.concatenate([np.zeros(size) if start is None else start, [1, 0, 1]]),
    )


def free_outputs(A: Array, C: Array, state: Array, step: float, count: int) -> Array:
    """Return `count` rows. It advances several instants at once, which shortens the loop."""
    change, latest = expm1(A * step).T, state[None]
    while len(latest) < min(count, _INSTANTS_AT_ONCE):
        latest = np.vstack([latest, latest + latest @ change])
        change = 2 * change + change @ change
    states = [latest]
    for _ in range((count - 1) // len(latest)):
        states.append(states[-1] + states[-1] @ change)
    outputs: Array = np.vstack(states)[:count] @ C.T
    return outputs.real


def sampled(
    system: Realization, method: str, period: float, prewarp: float | None = None
) -> Realization:
    """Return the discrete equivalent. Tustin's rule is exact at `prewarp` Hz, if that is given."""
    return discretized(system, method, period, implicit_time(method, period, prewarp))


def implicit_time(method: str, period: float, prewarp: float | None) -> float:
    if method != "tustin":
        return period if method == "backward_euler" else 0.0
    if prewarp is None:
        return period / 2
    # The rule is s = (z - 1)/(z + 1)/step, and s = j*w must meet z = exp(j*w*period).
    s = 2j * math.pi * prewarp
    return (cmath.tanh(s * period / 2) / s).real


def discretized(system: Realization, method: str, period: float, implicit: float) -> Realization:
    """`implicit` is the part of a period that Tustin and backward Euler take at its end."""
    A, B, C, D = system.A, system.B, system.C, system.D
    size, width = B.shape
    identity = np.eye(size)
    if not size:
        return system
    if method == "matched":
        raise InputError("The method matched takes only transfer functions and designs.")
    if method == "euler":
        return Realization(identity + period * A, period * B, C, D)
    if method in ("tustin", "backward_euler"):
        whole = 2 * implicit if method == "tustin" else implicit
        solved = np.linalg.inv(identity - implicit * A)
        Ad, Bd = identity + whole * solved @ A, whole * solved @ B
        return Realization(Ad, Bd, C @ solved, D + implicit * C @ solved @ B)
    ramp = np.zeros((size + 2 * width,) * 2, A.dtype)
    ramp[:size, : size + width] = np.hstack([A, B]) * period
    ramp[size : size + width, size + width :] = np.eye(width)
    change, held, rising = np.hsplit(expm1(ramp)[:size], [size, size + width])
    if method == "zoh":
        return Realization(identity + change, held, C, D)
    if method == "foh":
        return Realization(identity + change, held + change @ rising, C, D + C @ rising)
    if method == "impulse":
        return Realization(identity + change, period * (B + change @ B), C, period * C @ B)
    raise NotImplementedError(f"The reference does not know the method {method}.")


def discrete_response(system: Realization, inputs: Array, start: Array | None = None) -> Array:
    """Return a row of outputs for each row of `inputs`."""
    state = np.zeros(len(system.A)) if start is None else start
    outputs = []
    for sample in inputs:
        outputs.append(system.C @ state + system.D @ sample)
        state = system.A @ state + system.B @ sample
    return np.real(np.array(outputs))


def frequency_response(system: Realization, points: Array) -> Array:
    """Return C*(point*I - A)^-1*B + D at each point, as an array [point, output, input]."""
    if not len(system.A):
        return np.tile(system.D.astype(complex), (len(points), 1, 1))
    identity = np.eye(len(system.A))
    is_triangular = not np.triu(system.A, 1).any()

    def solve(matrix: Array) -> Array:
        if is_triangular:
            return scipy.linalg.solve_triangular(matrix, system.B, lower=True)
        return np.linalg.solve(matrix, system.B)

    return np.array([system.C @ solve(point * identity - system.A) + system.D for point in points])
