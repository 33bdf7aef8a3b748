"""Signals as polynomials within a step, which are known by their values at Radau's points."""

import numpy as np
from numpy.polynomial import chebyshev, legendre

from modgen._reference.realization import Array

DEGREE = 12

# The start of a step and Radau's points, from -1 to 1.
NODES = np.array([-1, *legendre.legroots([0] * (DEGREE - 1) + [-1, 1]).real[:-1], 1])
SHARES = (NODES + 1) / 2
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
SLOPES = 2 * chebyshev.chebvander(NODES, DEGREE - 1) @ chebyshev.chebder(TO_SERIES)


def polynomials(places: Array) -> Array:
    """Return Chebyshev's polynomials, with a row for each place between -1 and 1."""
    angles = np.arccos(np.minimum(np.maximum(places, -1), 1))
    return np.asarray(np.cos(angles[:, None] * np.arange(DEGREE + 1)))


def shortened(values: Array, share: float) -> Array:
    """Return the values at the nodes of a step that lasts only this share of its length."""
    return np.asarray(polynomials(2 * share * SHARES - 1) @ TO_SERIES @ values)


class History:
    """The polynomials of all outputs in the steps so far."""

    def __init__(self, outputs: int) -> None:
        self._count = 0
        self._edges = np.zeros(64)
        self._series = np.zeros((64, DEGREE + 1, outputs))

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
        terms = polynomials(2 * (time - begin) / (end - begin) - 1)
        return np.asarray((terms * self._series[steps, :, output]).sum(axis=1))
