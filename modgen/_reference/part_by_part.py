"""A sampled system whose parts are discretized one by one, as a dead time does not act on u."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from modgen._reference.realization import Array, Realization, closed
from modgen._reference.resolvent import bounded_eigenvalues
from modgen._reference.response import frequency_response

MOST_STATES = 1000  # up to which the poles take seconds at most


@dataclass(frozen=True, eq=False)
class PartByPartModel:
    """The states are what each dead time has taken, the latest first, and then the parts' own.

    `parts` has an input and an output for each dead time, ahead of the system's own. Where a dead
    time is shorter than its ticks, its next value arrives within the period. Its column of `early`
    says how that change moves the states.
    """

    parts: Realization
    ticks: Array  # of each dead time, rounded up, and so at least 1
    early: Array

    @property
    def memory(self) -> int:
        return int(self.ticks.sum())

    @property
    def order(self) -> int:
        return self.memory + len(self.parts.A)

    @cached_property
    def realization(self) -> Realization:
        parts, count, size = self.parts, len(self.ticks), self.order
        # Rows of weights on the states and the inputs.
        unit = np.eye(size + parts.D.shape[1] - count)
        oldest = np.cumsum(self.ticks) - 1
        known = np.vstack([unit[self.memory : size], unit[oldest], unit[size:]])
        outputs = np.hstack([parts.C, parts.D]) @ known
        stored = np.roll(unit[: self.memory], 1, axis=0).astype(outputs.dtype)
        stored[oldest + 1 - self.ticks] = outputs[:count]
        own = np.hstack([parts.A, parts.B]) @ known + self.early @ (stored[oldest] - unit[oldest])
        upper = np.vstack([stored, own])
        return Realization(*np.hsplit(upper, [size]), *np.hsplit(outputs[count:], [size]))

    @cached_property
    def poles(self) -> Array:
        """One for each state. Those of a dead time that lies in no loop are exactly 0."""
        return bounded_eigenvalues(self.realization.A, 0)[0]

    @cached_property
    def within_a_tick(self) -> Array:
        """Return A of the parts' own states, while the dead times hold nothing but zeros."""
        count = len(self.ticks)
        return np.asarray(self.parts.A + self.early * (self.ticks == 1) @ self.parts.C[:count])

    def response(self, inputs: Array, start: Array | None = None) -> Array:
        """Return a row of outputs for each row of `inputs`."""
        parts, count, first = self.parts, len(self.ticks), int(self.ticks.max(initial=0))
        start = np.zeros(self.order) if start is None else start
        *pasts, x = np.split(start, np.cumsum(self.ticks))
        outputs, lines = np.zeros((first + len(inputs), len(parts.C))), np.arange(count)
        for line, past in enumerate(pasts):
            outputs[first - len(past) : first, line] = past[::-1].real
        for now, u in enumerate(inputs, first):
            given = outputs[now - self.ticks, lines]
            known = np.concatenate([given, u])
            outputs[now] = (parts.C @ x + parts.D @ known).real
            change = outputs[now + 1 - self.ticks, lines] - given
            x = parts.A @ x + parts.B @ known + self.early @ change
        return outputs[first:, count:]

    def at(self, point: complex) -> Realization:
        """Return matrices that have the response of the whole at this one point in z."""
        ahead = np.pad(self.early, ((0, 0), (0, self.parts.B.shape[1] - len(self.ticks))))
        return closed(replace(self.parts, B=self.parts.B + (point - 1) * ahead), point**-self.ticks)

    def frequency_response(self, points: Array) -> Array:
        """Return the values at these points in z, as an array [point, output, input]."""
        return np.array([frequency_response(self.at(z), np.array([z]))[0] for z in points + 0j])
