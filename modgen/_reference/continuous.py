"""A continuous system at given values, with or without dead time."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from modgen._reference.descriptor import bounded_pencil_response
from modgen._reference.loops import has_loop, loop_breaks, loop_response
from modgen._reference.numbers import Values
from modgen._reference.paths import Path, in_series, paths_of
from modgen._reference.realization import Array, Cut, Realization, closed, opened, realize
from modgen._reference.response import (
    Stimulus,
    autonomous,
    continuous_response,
    expm1,
    free_outputs,
    frequency_response,
)
from modgen._system.model import SparseStateSpace, System

_SAME_INSTANT = 1e-9  # of an interval


@dataclass(frozen=True, eq=False)
class ContinuousModel:
    system: System
    values: Values

    @cached_property
    def undelayed(self) -> Realization:
        """The matrices with each dead time and moving average taken as 1."""
        if not self._opened[1]:
            return self._opened[0]
        return realize(self.system, self.values, undelayed=True)

    @cached_property
    def _opened(self) -> tuple[Realization, list[Cut]]:
        return opened(self.system, self.values)

    @property
    def order(self) -> int:
        return len(self._opened[0].A)

    @property
    def fastest_rate(self) -> float:
        """That of the fastest mode while the dead times are cut."""
        return float(np.abs(np.linalg.eigvals(self._opened[0].A)).max(initial=0))

    @property
    def delays_jumps_again(self) -> bool:
        """Whether what comes out of a dead time goes straight into one, or into a mean."""
        system, cuts = self._opened
        places = [place for place, cut in enumerate(cuts) if not cut.is_average]
        return bool(system.D[: len(cuts), places].any())

    @cached_property
    def has_loop(self) -> bool:
        """Whether a dead time or a moving average lies in a loop, so that paths have no end."""
        return not isinstance(self.system, SparseStateSpace) and has_loop(*self._opened)

    @cached_property
    def paths(self) -> list[Path]:
        """Only for a system without such a loop."""
        return paths_of(*self._opened)

    @property
    def breaks(self) -> list[float]:
        """The times after 0 at which a response may jump or bend."""
        if self.has_loop:
            return loop_breaks(*self._opened)
        return sorted({start for path in self.paths for start, _ in _corners(path)} - {0.0})

    def frequency_response(self, points: Array) -> Array:
        """Return the values at these points in s, as an array [point, output, input]."""
        if isinstance(self.system, SparseStateSpace):
            return bounded_pencil_response(self.system, points)[0]
        if self.has_loop:
            system, cuts = self._opened
            gains = np.transpose(
                [_mean(points * c.time) if c.is_average else np.exp(-points * c.time) for c in cuts]
            )
            pairs = zip(gains, points[:, None], strict=True)
            return np.array([frequency_response(closed(system, g), s)[0] for g, s in pairs])
        total = np.zeros((len(points), *self.system.shape), complex)
        for path in self.paths:
            factor = np.exp(-points * path.delay)
            for window in path.windows:
                factor = factor * _mean(points * window)
            total += factor[:, None, None] * frequency_response(path.realization, points)
        return total

    def response(
        self,
        stimulus: Stimulus,
        stop: float,
        intervals: int,
        start: Array | None = None,
        *,
        holds_first: bool = False,
    ) -> Array:
        """Return the outputs, a row for each of the intervals + 1 instants from 0 to `stop`.

        `start` holds the states of `undelayed`. Before 0, the input of each dead time is 0, or
        its first value with `holds_first`. At a jump, the output has its new value.
        """
        system, cuts = self._opened
        if not cuts:
            return continuous_response(system, stimulus, stop, intervals, start)
        x, u = np.zeros(len(system.A)) if start is None else start, np.array(stimulus.levels)
        # Count the states from their start, which then acts as one more input, of level 1.
        if holds_first:  # and count every signal from its first value
            whole = self.undelayed
            rates, offsets = whole.A @ x + whole.B @ u, np.zeros(len(system.C))
            first, u = (whole.C @ x + whole.D @ u).real, 0 * u
        else:
            rates, offsets, first = system.A @ x, system.C @ x, 0.0
        B, D = np.column_stack([system.B, rates]), np.column_stack([system.D, offsets])
        wider = Stimulus((*u, 1.0), (*stimulus.amplitudes, 0.0), stimulus.frequency)
        time = np.linspace(0, stop, intervals + 1)
        counted = Realization(system.A, B, system.C, D)
        if self.has_loop:
            return np.asarray(first + loop_response(counted, cuts, wider, time))
        paths = paths_of(counted, cuts)
        return np.asarray(first + sum(path_response(path, wider, time) for path in paths))


def _mean(x: Array) -> Array:
    """Return the gain of a moving average, where x is s times its window."""
    return np.asarray(np.where(x == 0, 1, -np.expm1(-x) / np.where(x == 0, 1, x)))


def _corners(path: Path) -> list[tuple[float, int]]:
    """Multiply out each 1 - exp(-s*window), into delays with their signs."""
    return [
        (path.delay + sum(chosen), (-1) ** sum(map(bool, chosen)))
        for chosen in product(*((0.0, window) for window in path.windows))
    ]


def without_windows(path: Path) -> list[Path]:
    """Write each mean as a difference of integrals, which loses digits over many windows."""
    system, one = path.realization, np.eye(len(path.realization.C))
    for window in path.windows:
        system = in_series(system, Realization(0 * one, one / window, one, 0 * one))
    return [
        Path(in_series(system, Realization.of_gain(sign * one)), begin)
        for begin, sign in _corners(path)
    ]


def path_response(path: Path, stimulus: Stimulus, time: Array) -> Array:
    """While the windows fill, a mean is a difference of integrals.

    Those grow without bound, so from then on it is the free response from the mean state.
    """
    system, step = path.realization, time[1]
    outputs = np.zeros((len(time), len(system.C)))

    def since(begin: float) -> int:
        return math.ceil(float(begin / step) - _SAME_INSTANT)

    def add(A: Array, C: Array, state: Array, begin: float, end: int) -> None:
        if (first := since(begin)) < end:
            state = state + expm1(A * (time[first] - begin)) @ state
            outputs[first:end] += free_outputs(A, C, state, step, end - first)

    full = path.delay + sum(path.windows)
    A, C, state = autonomous(system, stimulus)
    for window in path.windows:
        mean = np.block([[A * window, state[:, None]], [np.zeros((1, len(A) + 1))]])
        state = expm1(mean)[:-1, -1]
        one = np.eye(len(C))
        system = in_series(system, Realization(0 * one, one / window, one, 0 * one))
    add(A, C, state, full, len(time))
    A, C, state = autonomous(system, stimulus)
    for begin, sign in _corners(path):
        add(A, sign * C, state, begin, min(since(full), len(time)))
    return outputs
