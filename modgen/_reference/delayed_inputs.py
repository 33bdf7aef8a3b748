"""A stimulus behind dead times and moving averages, as pieces of polynomials and sines."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from modgen._reference.paths import Way
from modgen._reference.realization import Array
from modgen._reference.response import Stimulus


class _Term(NamedTuple):
    """From `start` on, a polynomial in t - start and the imaginary part of wave*exp(j*w*t)."""

    start: float
    powers: Array  # a row for each power, and a column for each input
    wave: Array


class DelayedInputs:
    """All inputs, once for each way. Before 0 they are 0, or their first values with `holds_first`.

    The basis is 1, sin(w*t), cos(w*t), and the higher powers of the time since the last change.
    """

    def __init__(self, stimulus: Stimulus, ways: Sequence[Way], holds_first: bool) -> None:
        self._frequency = stimulus.frequency
        self._degree = max(len(windows) for _, windows in ways)
        levels = np.array([stimulus.levels, *(later for _, later in stimulus.jumps)], float)
        self._past = levels[0] * holds_first
        steps = np.diff(levels, axis=0, prepend=self._past[None])
        wave = np.array(stimulus.amplitudes, complex) * bool(stimulus.frequency)
        starts = (0.0, *(when for when, _ in stimulus.jumps))
        terms = [_Term(t, steps[[k]], wave * (k == 0)) for k, t in enumerate(starts)]
        self._terms = []
        for delay, windows in ways:
            own = [self._later(term, delay) for term in terms]
            for window in windows:
                own = [part for term in own for part in self._mean(term, window)]
            self._terms.append(own)

    @property
    def changes(self) -> list[float]:
        return sorted({0.0, *(term.start for own in self._terms for term in own)})

    @property
    def rates(self) -> Array:
        """The matrix that gives the derivative of the basis."""
        rates = np.zeros((3 + self._degree,) * 2)
        rates[1, 2], rates[2, 1] = self._frequency, -self._frequency
        for power in range(1, self._degree + 1):
            rates[2 + power, 0 if power == 1 else 1 + power] = power
        return rates

    def basis(self, time: float) -> Array:
        """Return it at a change."""
        angle = self._frequency * time
        return np.array([1, np.sin(angle), np.cos(angle)] + [0] * self._degree)

    def weights(self, time: float) -> Array:
        """Return each input as weights of the basis, from `time` until the next change."""
        found = np.zeros((len(self._terms), 3 + self._degree, len(self._past)))
        found[:, 0] = self._past
        for rows, own in zip(found, self._terms, strict=True):
            for start, powers, wave in (term for term in own if term.start <= time):
                rows[1:3] += wave.real, wave.imag
                for power in range(len(powers)):
                    rows[power + 2 * bool(power)] += polynomial.polyval(time - start, powers)
                    powers = polynomial.polyder(powers) / (power + 1)
        return np.vstack(found.transpose(0, 2, 1).tolist())

    def _later(self, term: _Term, time: float) -> _Term:
        wave = term.wave * np.exp(-1j * self._frequency * time)
        return _Term(term.start + time, term.powers, wave)

    def _mean(self, term: _Term, window: float) -> Iterator[_Term]:
        """A mean is the integral less the integral a window ago, divided by the window."""
        wave = term.wave / (1j * self._frequency or 1) / window
        first = -(wave * np.exp(1j * self._frequency * term.start)).imag
        higher = term.powers / np.arange(1, len(term.powers) + 1)[:, None] / window
        yield _Term(term.start, np.vstack([first, higher]), wave)
        yield self._later(_Term(term.start, -np.vstack([first, higher]), -wave), window)
