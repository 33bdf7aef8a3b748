"""The dominant poles of a loop around a dead time or a moving average.

Rational approximations of the dead times give the poles roughly, and Newton's method on the exact
characteristic equation gives their digits.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modgen._system.model import Feedback
from modgen._system.numbers import Values, evaluate_real
from modgen._system.roots import state_space
from modgen._system.roots.connections import Network
from modgen._system.roots.rounding import Rows

type _Array = NDArray[Any]
type _Timed = tuple[float, bool]  # a time, and whether it is the window of a moving average

_ORDERS = (16, 21)  # of two approximations. Where they agree on a pole, it is one of the loop's.
_REACH = 15  # s times the dead time, up to which they are good
_AGREED = 1e-3
_CANCELLED = 1e-12
_MORE_POLES = 4  # that are given, beyond one for each state
_ITERATIONS = 50
_SAME = 1e-6  # of a root. A double one has only half the digits.


def loop_poles(loop: Feedback, values: Values) -> list[complex]:
    """Return the poles nearest to 0, the one farthest right, and those that no dead time moves."""
    rows, timed = _cut(loop, values)
    poles: list[complex] = []
    for group in state_space.coupled_states(rows):
        part, own = state_space.part_of(rows, group), tuple(map(timed.get, group))
        poles += _dominant(part, own) if any(own) else state_space.eigenvalues(part, "s")
    longest = max((time for time, _ in timed.values()), default=0)
    if any(0 < abs(pole) * longest < _AGREED for pole in poles):
        # At the origin the stand-ins of a network are exact, and so are its integrators.
        network = Network(loop, values)
        exact = state_space.eigenvalues(
            state_space.part_of(network.rows, range(network.order)), "s"
        )
        poles = [0j] * exact.count(0) + sorted(poles, key=abs)[exact.count(0) :]
    return poles


def _cut(loop: Feedback, values: Values) -> tuple[Rows, dict[int, _Timed]]:
    """Return A with a row and a column added for each dead time, and which ones those are.

    The row is what the dead time takes, and the column where its output goes.
    """
    network = Network(loop, values, cuts_dead_times=True)
    rows, size, cuts = network.rows, network.order, network.cuts
    kept, columns = ([*range(size), *range(end - len(cuts), end)] for end in np.shape(rows))
    timed = ((float(evaluate_real(cut.time, values)), cut.is_mean) for cut in cuts)
    return state_space.part_of(rows, kept, columns), dict(enumerate(timed, size))


@lru_cache(maxsize=64)
@np.errstate(all="ignore")
def _dominant(rows: Rows, timed: tuple[_Timed | None, ...]) -> tuple[complex, ...]:
    """The states and dead times of `rows` all act on each other."""
    if rows == ((0.0,),):
        return ()  # a dead time that lies in no loop
    loop, states = _Loop(np.array(rows), timed), timed.count(None)
    rough, other = (np.linalg.eigvals(loop.approximated(order)) for order in _ORDERS)
    near = _AGREED * np.maximum(np.abs(rough), _AGREED / loop.longest)
    is_agreed = np.abs(rough[:, None] - other).min(axis=1) < near
    cancels = loop.cancels_dead_times()
    found: list[complex] = []
    for guess, reach in zip(rough[is_agreed], near[is_agreed], strict=True):
        if cancels and guess.real * loop.longest < -_REACH:
            found.append(_tidy(complex(guess)))  # Terms this large do not cancel in floats.
        elif abs((root := loop.refined(guess)[0]) - guess) < 10 * reach:
            found.append(_tidy(root))
    upper = [root for root in found if root.imag >= 0]
    for guess in () if cancels else loop.fast_guesses():
        root, has_settled = loop.refined(guess)
        if has_settled and root.imag > _REACH / loop.longest:
            upper += [_tidy(root)] * all(abs(root - known) > _SAME * abs(root) for known in upper)
    kept: list[complex] = []
    for root in sorted(upper, key=abs):
        slowest = max((known.real for known in kept), default=-math.inf)
        is_slowest = root.real == max(other.real for other in upper) > slowest + 1e-12 * abs(root)
        if len(kept) < states + _MORE_POLES or is_slowest:
            kept += [root, root.conjugate()] if root.imag else [root]
    return tuple(kept)


def _tidy(root: complex) -> complex:
    real = root.real if abs(root.real) > 1e-14 * abs(root) else 0.0
    return complex(real, root.imag if abs(root.imag) > _SAME * abs(root) else 0.0)


class _Loop:
    """At a pole, s*x = A*x holds in the rows of states, and x = exp(-s*time)*A*x in the others."""

    def __init__(self, A: _Array, timed: tuple[_Timed | None, ...]) -> None:
        self._A, self._is_state = A, np.array([entry is None for entry in timed])
        self._timed = [(place, *entry) for place, entry in enumerate(timed) if entry]
        self.longest = max(time for _, time, _ in self._timed)

    def approximated(self, order: int) -> _Array:
        """Return A where each dead time keeps its past as a series of Legendre's polynomials."""
        i, j = np.indices((order, order))
        forgetting = (2 * i + 1) * np.where(i < j, -1, (-1.0) ** (i - j + 1))
        states = np.flatnonzero(self._is_state)
        size = len(states) + order * len(self._timed)
        own = np.zeros((size, size))
        into, out_of = np.zeros((size, len(self._A))), np.zeros((len(self._A), size))
        into[range(len(states)), states] = out_of[states, range(len(states))] = 1
        for count, (place, time, is_average) in enumerate(self._timed):
            series = slice(len(states) + count * order, len(states) + (count + 1) * order)
            own[series, series], into[series, place] = forgetting / time, -forgetting[:, 0] / time
            # The first term is the mean, and their sum the oldest value.
            out_of[place, series] = np.eye(1, order) if is_average else 1
        return np.asarray(own + into @ self._A @ out_of)

    def cancels_dead_times(self) -> bool:
        """Whether the equation is the same without them, as that of a perfect Smith predictor."""
        s = complex(0.3, 1) / self.longest
        whole = self._equation(s)[0]
        cut = np.where(self._is_state[:, None], whole, np.eye(len(whole)))
        return bool(abs(np.linalg.det(np.linalg.solve(cut, whole)) - 1) < _CANCELLED)

    def refined(self, s: complex) -> tuple[complex, bool]:
        """Return where Newton's method leads, and whether it has settled there."""
        for _ in range(_ITERATIONS):
            matrix, slope = self._equation(s)
            if not np.isfinite(matrix).all():
                return complex(math.nan), False
            try:
                step = 1 / np.trace(np.linalg.solve(matrix, slope))
            except np.linalg.LinAlgError:
                return complex(s), True
            s = s - complex(step)
            if abs(step) <= 1e-13 * abs(s):
                return complex(s), True
        return complex(s), False

    def _equation(self, s: complex) -> tuple[_Array, _Array]:
        """Return the matrix that is singular at a pole, and its derivative."""
        gains, slopes = np.ones(len(self._A), complex), np.zeros(len(self._A), complex)
        for place, time, is_average in self._timed:
            gains[place] = delayed = np.exp(-s * time)
            slopes[place] = -time * delayed
            if is_average:
                gains[place] = -np.expm1(-s * time) / (s * time) if s else 1
                is_small = abs(s * time) < _SAME
                slopes[place] = -time / 2 if is_small else (delayed - gains[place]) / s
        matrix = np.diag(np.where(self._is_state, s, 1)) - gains[:, None] * self._A
        return matrix, np.diag(self._is_state) - slopes[:, None] * self._A

    def fast_guesses(self) -> Iterator[complex]:
        """Yield points around the highest loop gain beyond the reach of the approximations."""
        x, lowest = self._is_state, _REACH / self.longest
        A, B, C, D = (self._A[np.ix_(i, j)] for i in (x, ~x) for j in (x, ~x))
        modes = np.linalg.eigvals(A)
        highest = 10 * np.abs(modes).max(initial=lowest)
        rates = np.append(np.geomspace(lowest, highest, 40), modes.imag[modes.imag > lowest])
        windows = np.array([time * is_average for _, time, is_average in self._timed])

        def gain(rate: float) -> float:
            point = complex(_SAME * rate, rate)
            around = C @ np.linalg.solve(point * np.eye(len(A)) - A, B) + D
            return float(
                np.abs(np.linalg.eigvals(around / np.maximum(windows * rate / 2, 1))).max()
            )

        if gain(peak := max(rates, key=gain)) > 0.5:
            yield from (
                complex(0.1, peak * self.longest + k * math.pi / 2) / self.longest
                for k in range(-4, 5)
            )
