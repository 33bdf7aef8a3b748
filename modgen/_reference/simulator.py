"""Simulate a linear system whose cut channels are closed by dead times and static functions.

Within a step each signal is a polynomial, found by collocation at Radau's points. A step is cut
short until the highest terms of those polynomials are negligible. That also closes in on each jump
and each corner of a limiter or a gate, so a static function need not say where it switches.
"""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.linalg
from numpy.polynomial import chebyshev, legendre

from modgen._base.errors import InputError
from modgen._reference.realization import Array, Realization
from modgen._reference.response import Stimulus

_DEGREE = 12
_TOLERANCE = 1e-10  # of a signal's peak, for the two highest terms of its polynomial
_CANCELLED = 1e-3  # of the terms of a signal: a smaller peak is lost in their rounding
_LONGEST, _SHORTEST = 2.0**-4, 2.0**-43  # step, as a share of the run
_SAME_INSTANT = 2.0**-47  # of the run
_ITERATIONS = 30  # of the static functions in a step, which is cut short if they do not settle
_MOST_TRIALS = 100_000
_MOST_PASSES = 4

# The start of a step and Radau's points, from -1 to 1.
_NODES = np.array([-1, *legendre.legroots([0] * (_DEGREE - 1) + [-1, 1]).real[:-1], 1])
_SHARES = (_NODES + 1) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_SLOPES = 2 * chebyshev.chebvander(_NODES, _DEGREE - 1) @ chebyshev.chebder(_TO_SERIES)


@dataclass(frozen=True)
class DeadTime:
    time: float  # above 0
    past: float = 0.0  # what it gives until then


@dataclass(frozen=True)
class Static:
    """`function` takes `width` signals and gives one, each as an array over some instants."""

    function: Callable[..., Array]
    width: int = 1


type Channel = DeadTime | Static


def simulate(
    system: Realization,
    channels: Sequence[Channel],
    stimulus: Stimulus,
    time: Array,
    start: Array | None = None,
) -> Array:
    """Return a row of outputs for each instant, from the states `start` at 0.

    The first outputs of `system` are what the channels take, and its first inputs what they give.
    At a jump, an output has its new value.
    """
    stepper = _Stepper(system, channels, stimulus, float(time[-1]) * (1 + _LONGEST / 64))
    x = np.zeros(len(system.A)) if start is None else start
    # Errors count against the peaks, which a first pass without any control estimates.
    scales = np.full(len(channels) + len(system.C), np.inf)
    for _ in range(_MOST_PASSES):
        history, peaks = stepper.run(x, scales)
        if (scales <= 10 * peaks)[peaks > 0].all():
            break
        scales = peaks
    outputs = range(stepper.taken, len(system.C))
    return np.column_stack([history.at(row, time, stepper.slack) for row in outputs])


def _polynomials(places: Array) -> Array:
    """Return Chebyshev's polynomials, with a row for each place between -1 and 1."""
    angles = np.arccos(np.minimum(np.maximum(places, -1), 1))
    return np.asarray(np.cos(angles[:, None] * np.arange(_DEGREE + 1)))


class _History:
    """The polynomials of all outputs in the steps so far."""

    def __init__(self, outputs: int) -> None:
        self._count = 0
        self._edges = np.zeros(64)
        self._series = np.zeros((64, _DEGREE + 1, outputs))

    def add(self, end: float, series: Array) -> None:
        if self._count + 1 == len(self._edges):
            self._edges = np.concatenate([self._edges, self._edges])
            self._series = np.concatenate([self._series, self._series])
        self._series[self._count] = series
        self._count += 1
        self._edges[self._count] = end

    def at(self, output: int, time: Array, side: Array | float) -> Array:
        """Where two steps meet, an instant belongs to the one that holds time + side."""
        steps = np.searchsorted(self._edges[1 : self._count], time + side)
        begin, end = self._edges[steps], self._edges[steps + 1]
        terms = _polynomials(2 * (time - begin) / (end - begin) - 1)
        return np.asarray((terms * self._series[steps, :, output]).sum(axis=1))


class _Stepper:
    """An array of signals has a row for each node of a step."""

    def __init__(
        self, system: Realization, channels: Sequence[Channel], stimulus: Stimulus, stop: float
    ) -> None:
        self._system, self._stimulus, self._stop = system, stimulus, stop
        self._given, self.taken = len(channels), 0
        # Each with the input that it gives, and the first output that it takes.
        self._dead_times: list[tuple[DeadTime, int, int]] = []
        self._statics: list[tuple[Static, int, int]] = []
        for place, channel in enumerate(channels):
            if isinstance(channel, DeadTime):
                self._dead_times.append((channel, place, self.taken))
            else:
                self._statics.append((channel, place, self.taken))
            self.taken += channel.width if isinstance(channel, Static) else 1
        self.slack = _SAME_INSTANT * stop
        self._inwards = self.slack * np.array([1] + [0] * (_DEGREE - 1) + [-1])
        self._weights = np.abs(np.hstack([system.C, system.D])).T
        self._solution = lru_cache(maxsize=128)(self._solved)

    def run(self, x: Array, scales: Array) -> tuple[_History, Array]:
        """Return the history, and the peaks of what the channels give and of the outputs."""
        history, peaks = _History(len(self._system.C)), np.zeros(len(scales))
        t, stop, shortest = 0.0, self._stop, _SHORTEST * self._stop
        jumps = [when for when, _ in self._stimulus.jumps]
        # Where a signal may jump or bend. A step ends there only if it fails to pass over.
        corners = sorted([*jumps, *(dead.time for dead, _, _ in self._dead_times)])
        usual = length = _LONGEST * stop
        is_first_try, is_corner = True, False
        for _ in range(_MOST_TRIALS):
            states, signals, sizes, miss = self._step(t, length, x, history)
            series = _TO_SERIES @ signals
            errors = np.abs(series[-2:]).sum(axis=0) + miss
            allowed = _TOLERANCE * np.maximum(np.maximum(peaks, sizes), scales)
            if length > shortest and (miss or not (errors <= allowed).all()):
                within = (c - t for c in corners if shortest < c - t < length - shortest)
                nearest = min(within, key=lambda c: abs(c - length / 2), default=0.0)
                while not nearest and usual >= length:
                    usual /= 2
                length, is_corner, is_first_try = nearest or usual, bool(nearest), False
                continue
            t, x, peaks = t + length, states[-1], np.maximum(peaks, sizes)
            history.add(t, series[:, self._given :])
            if t >= stop:
                return history, peaks
            while corners and corners[0] <= t + shortest:
                is_corner |= heapq.heappop(corners) >= t - shortest
            for dead, _, _ in self._dead_times if is_corner else ():
                heapq.heappush(corners, t + dead.time)
            usual = length = min(usual * (1 + is_first_try), _LONGEST * stop)
            is_first_try, is_corner = True, False
        raise InputError(
            f"The reference gives up at {t:.6g} s of {stop:.6g} s, after {_MOST_TRIALS} steps: "
            "a signal jumps, switches or swings too often."
        )

    def _step(
        self, t: float, length: float, x: Array, history: _History
    ) -> tuple[Array, Array, Array, bool]:
        """Return the states, the signals, their sizes, and whether the functions did not settle."""
        system, time = self._system, t + length * _SHARES
        inputs = np.zeros((len(time), system.D.shape[1]))
        inputs[:, self._given :] = self._stimulus.at(time + self._inwards)
        for dead, given, taken in self._dead_times:
            earlier = time - dead.time
            is_stored = earlier + self._inwards >= 0
            found = history.at(taken, earlier, self._inwards) if t else 0.0
            known = ~self._is_in_step(dead, length)
            inputs[:, given] = np.where(is_stored, found, dead.past) * known
        solution, miss = self._solution(float(f"{length:.14g}")), False
        for _ in range(_ITERATIONS):
            found = (solution @ np.concatenate([x, inputs.ravel()])).reshape(len(time), -1)
            states, whole = found[:, : len(x)], found[:, len(x) :]
            outputs = (states @ system.C.T + whole @ system.D.T).real
            before = inputs.copy()
            # The shortest step keeps the first values, and so gets clear past a switch.
            read = outputs if length > _SHORTEST * self._stop else outputs[:1]
            for static, given, taken in self._statics:
                inputs[:, given] = static.function(*read.T[taken : taken + static.width])
            change = np.abs(inputs - before).max(axis=0)
            if not (miss := bool((change > _TOLERANCE / 100 * np.abs(inputs).max(axis=0)).any())):
                break
        signals = np.hstack([whole[:, : self._given].real, outputs])
        sizes = np.abs(signals).max(axis=0)
        terms = _CANCELLED * (np.abs(found) @ self._weights).max(axis=0)
        sizes[self._given :] = np.maximum(sizes[self._given :], terms)
        for _, given, taken in self._dead_times:
            sizes[given] = max(sizes[given], sizes[self._given + taken])
        return states, signals, sizes, miss

    def _is_in_step(self, dead: DeadTime, length: float) -> Array:
        """Return at which nodes a dead time gives what it took within the same step."""
        return np.asarray(length * _SHARES - dead.time > 2 * self.slack)

    def _solved(self, length: float) -> Array:
        """Return the states and inputs at all nodes, as weights of x and of the known inputs."""
        system, count = self._system, len(_NODES)
        size, width = system.B.shape
        rates, outputs = np.hstack([system.A, system.B]), np.hstack([system.C, system.D])
        # The axes are the node and the variable of an equation, and then those of an unknown.
        matrix = np.zeros((count, size + width) * 2, np.result_type(rates, outputs, float))
        right = np.zeros((count, size + width, size + count * width))
        nodes, states, inputs = np.arange(count), np.arange(size), np.arange(size, size + width)
        matrix[0, states, 0, states] = right[0, states, states] = 1
        matrix[1:, states, :, states] = _SLOPES[1:]
        matrix[nodes[1:], :size, nodes[1:]] -= length * rates
        matrix[nodes[:, None], inputs, nodes[:, None], inputs] = 1
        right[:, size:, size:] = np.eye(count * width).reshape(count, width, -1)
        for dead, given, taken in self._dead_times:
            reading = _polynomials(_NODES - 2 * dead.time / length) @ _TO_SERIES
            reading *= self._is_in_step(dead, length)[:, None]
            matrix[:, size + given] -= reading[:, :, None] * outputs[taken]
        total = count * (size + width)
        matrix, right = matrix.reshape(total, total), right.reshape(total, -1)
        factors = scipy.linalg.lu_factor(matrix)
        solution = scipy.linalg.lu_solve(factors, right)
        # Without a refinement, the rounding errors of a large state would show in small signals.
        return np.asarray(solution + scipy.linalg.lu_solve(factors, right - matrix @ solution))
