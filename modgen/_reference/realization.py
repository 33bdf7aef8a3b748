"""Numeric matrices for a system, built without the cascade's pairing, scaling or order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from modgen._base.errors import InputError
from modgen._reference.descriptor import solved_matrices
from modgen._reference.numbers import Values, float_of, mp, product, value_of
from modgen._reference.zero_pole import ZeroPole, zero_pole
from modgen._system.model import (
    Delay,
    Diagram,
    Feedback,
    MovingAverage,
    Pid2,
    Product,
    Series,
    SparseStateSpace,
    StateSpace,
    Sum,
    System,
    TransferMatrix,
)

type Array = NDArray[Any]

_MOST_POINTS = 400


@dataclass(frozen=True)
class Realization:
    """The matrices may be complex, but the response to a real input is real."""

    A: Array
    B: Array
    C: Array
    D: Array

    @staticmethod
    def of_gain(D: Array) -> Realization:
        return Realization(np.zeros((0, 0)), np.zeros((0, D.shape[1])), np.zeros((len(D), 0)), D)


class Cut(NamedTuple):
    """A dead time, or the window of a moving average."""

    time: float
    is_average: bool


Part = Series | StateSpace | SparseStateSpace | Pid2
type LeafRealizer = Callable[[Part, Values], Realization]


def realize(system: System, values: Values, *, undelayed: bool = False) -> Realization:
    """The states are those of the parts, in their order. `undelayed` takes each dead time as 1."""
    realization, cuts = opened(system, values, undelayed=undelayed)
    if cuts:
        raise InputError("A system with dead time has no state-space matrices.")
    return realization


def realize_leaf(system: Part, values: Values) -> Realization:
    if isinstance(system, SparseStateSpace):
        return Realization(*solved_matrices(system))
    if isinstance(system, StateSpace):
        return _as_given(system, values)
    if isinstance(system, Pid2):
        return _pid2(system, values)
    if system.is_delay_line:
        taps = taps_of(system, values)[None]
        order = taps.size - 1
        return Realization(np.eye(order, k=-1), np.eye(order, 1), taps[:, 1:], taps[:, :1])
    return from_roots(zero_pole(system, values), system.domain == "z")


def opened(
    system: System,
    values: Values,
    realizer: LeafRealizer = realize_leaf,
    *,
    undelayed: bool = False,
) -> tuple[Realization, list[Cut]]:
    """Cut out each dead time. What it gives becomes an input, and what it takes an output.

    Those come first, in the order of the cuts.
    """
    if isinstance(system, Part):
        return realizer(system, values), []
    wiring = _Wiring(values, realizer, undelayed)
    inputs = system.shape[1]
    outputs = wiring.through(system, wiring.variables(inputs, []))
    upper, lower = wiring.stacked(wiring.rates), wiring.stacked([*wiring.taken, outputs])
    x, u = wiring.states, [*wiring.given, *range(inputs)]
    return Realization(upper[:, x], upper[:, u], lower[:, x], lower[:, u]), wiring.cuts


class _Wiring:
    """A signal is a row of weights, with a column for each variable that has been made so far."""

    def __init__(self, values: Values, realizer: LeafRealizer, undelayed: bool) -> None:
        self._values, self._realizer, self._undelayed = values, realizer, undelayed
        self._width = 0
        self.states: list[int] = []
        self.rates: list[Array] = []
        self.cuts: list[Cut] = []
        self.taken: list[Array] = []
        self.given: list[int] = []

    def variables(self, count: int, columns: list[int]) -> Array:
        columns += range(self._width, self._width + count)
        self._width += count
        return np.eye(count, self._width, self._width - count)

    def stacked(self, signals: Sequence[Array]) -> Array:
        padded = [np.pad(rows, ((0, 0), (0, self._width - rows.shape[1]))) for rows in signals]
        return np.vstack([np.zeros((0, self._width)), *padded])

    def through(self, system: System, inputs: Array) -> Array:
        if system.shape == (1, 1) and len(inputs) > 1:
            return self.stacked([self.through(system, row[None]) for row in inputs])
        if isinstance(system, Product):
            for part in system.parts:
                inputs = self.through(part, inputs)
            return inputs
        if isinstance(system, Sum):
            terms = self.stacked([self.through(part, inputs) for part in system.parts])
            return np.asarray(terms.reshape(len(system.parts), -1, self._width).sum(axis=0))
        if isinstance(system, TransferMatrix):
            entries = self.stacked(
                [self.through(g, inputs[[j]]) for row in system.rows for j, g in enumerate(row)]
            )
            return np.asarray(entries.reshape(*system.shape, self._width).sum(axis=1))
        if isinstance(system, Delay | MovingAverage):
            time = float_of(system.time, self._values)
            if self._undelayed or not time:
                return inputs
            self.cuts.append(Cut(time, isinstance(system, MovingAverage)))
            self.taken.append(inputs)
            return self.variables(1, self.given)
        if isinstance(system, Feedback):
            return self._loop(system, inputs)
        assert not isinstance(system, Diagram)  # Its parts are realized one by one.
        own = self._realizer(system, self._values)
        known = self.stacked([self.variables(len(own.A), self.states), inputs])
        self.rates.append(np.hstack([own.A, own.B]) @ known)
        return np.asarray(np.hstack([own.C, own.D]) @ known)

    def _loop(self, loop: Feedback, inputs: Array) -> Array:
        """Take the input of the forward path as unknown, and then solve for it."""
        unknown: list[int] = []
        rates, taken = len(self.rates), len(self.taken)
        outputs = self.through(loop.parts[0], self.variables(len(inputs), unknown))
        back = self.through(loop.parts[1], outputs)
        error = self.stacked([inputs]) + loop.sign * self.stacked([back])
        direct = error[:, unknown]
        error[:, unknown] = 0
        error = _around(direct, error)

        def solved(signal: Array) -> Array:
            rows = self.stacked([signal])
            weights = rows[:, unknown]
            rows[:, unknown] = 0
            return np.asarray(rows + weights @ error)

        self.rates[rates:] = map(solved, self.rates[rates:])
        self.taken[taken:] = map(solved, self.taken[taken:])
        return solved(outputs)


def _around(direct: Array, rest: Array) -> Array:
    """Solve signal = direct*signal + rest."""
    try:
        return np.linalg.solve(np.eye(len(direct)) - direct, rest)
    except np.linalg.LinAlgError:
        raise InputError("The loop is ill-posed: its feed-through has no solution.") from None


def closed(system: Realization, gains: Array) -> Realization:
    """Close the first channels of an opened system, each by a gain."""
    count, size = len(gains), len(system.A)
    whole = np.block([[system.A, system.B], [system.C, system.D]])
    cuts = slice(size, size + count)
    column: Array = gains[:, None]
    taken: Array = column * whole[cuts]
    others = np.delete(whole, cuts, axis=0)
    given = _around(taken[:, cuts], np.delete(taken, cuts, axis=1))
    upper, lower = np.vsplit(np.delete(others, cuts, axis=1) + others[:, cuts] @ given, [size])
    return Realization(*np.hsplit(upper, [size]), *np.hsplit(lower, [size]))


def _pid2(system: Pid2, values: Values) -> Realization:
    """The states are the integral of the error, and the filtered input of the derivative."""
    given = {name: float_of(value, values) for name, value in system.design.arguments.items()}
    direct = np.array([given.get("wp", 1.0), -1.0])
    rates, rows, weights = [], [], []
    if "Ti" in given:
        rates, rows, weights = [0.0], [np.array([1.0, -1.0])], [1 / given["Ti"]]
    if given.get("Td"):
        Nd, weighted = given["Nd"], np.array([given.get("wd", 0.0), -1.0])
        rates.append(-Nd / given["Td"])
        rows.append(Nd / given["Td"] * weighted)
        weights.append(-Nd)
        direct += Nd * weighted
    B, k = np.reshape(rows, (-1, 2)), given["k"]
    return Realization(np.diag(rates), B, k * np.array([weights]), k * direct[None])


def _as_given(system: StateSpace, values: Values) -> Realization:
    A, B, C, D = (
        np.array([[float_of(entry, values) for entry in row] for row in matrix])
        for matrix in (system.A, system.B, system.C, system.D)
    )
    states, (outputs, inputs) = len(A), D.shape
    return Realization(
        A.reshape(states, states), B.reshape(states, inputs), C.reshape(outputs, states), D
    )


def taps_of(system: Series, values: Values) -> Array:
    """All poles are at 0, so the numerator holds the taps, and its roots are not needed."""
    function = system.rational
    order = sum(len(factor) - 1 for factor in function.denominator)
    scale = mp.fprod(value_of(factor[-1], values) for factor in function.denominator)
    above = [value_of(function.gain, values) / scale]
    for factor in function.numerator:
        above = product(above, [value_of(c, values) for c in factor])
    taps = np.zeros(order + 1)
    taps[order + 1 - len(above) :] = [float(c) for c in reversed(above)]
    return taps


def from_roots(roots: ZeroPole, is_discrete: bool = False) -> Realization:
    """Chain one complex first-order section for each pole. No polynomial is ever formed."""
    if len(roots.zeros) > len(roots.poles):
        raise InputError("The system is improper: its numerator has the higher degree.")
    poles = np.array([complex(p) for p in roots.poles])
    partners = _nearest_poles([complex(z) for z in roots.zeros], poles)
    size = len(poles)
    rows = np.zeros((size, size + 1), complex)
    output = np.zeros(size + 1, complex)
    output[size], gain = 1, roots.gain
    slowest = min((abs(p) for p in poles if p), default=1.0)
    for k, place in enumerate(_tame_order(poles, partners, is_discrete)):
        pole, zero = poles[place], partners.get(place)
        rate = 1.0 if is_discrete else abs(pole) or slowest
        rows[k] = rate * output
        rows[k, k] = pole
        if zero is not None:
            scale = rate / max(rate, abs(zero))
            output *= scale
            output[k] = scale * (pole - zero) / rate
        else:
            scale = rate
            output = np.eye(1, size + 1, k, complex)[0]
        gain /= mp.mpf(scale)
    if gain and not 1e-300 <= abs(gain) <= 1e300:
        raise InputError(f"The gain is {mp.nstr(gain, 3)}, outside the range 1e-300 to 1e300.")
    output *= float(gain)
    return Realization(rows[:, :size], rows[:, size:], output[None, :size], output[None, size:])


def _tame_order(poles: Array, partners: dict[int, complex], is_discrete: bool) -> list[int]:
    """Order the sections so that none amplifies what those before it have buried in rounding.

    A rounding error reaches the output scaled by the peak gain before it times the peak gain after
    it. Each next section is the one that keeps this product smallest.
    """
    roots = np.concatenate([poles, list(partners.values())])
    margin = 1 / (len(poles) + 10)
    if is_discrete:
        points = (1 + margin) * np.exp(1j * np.unique([*np.angle(roots).round(3), 0, np.pi]))
    else:
        sizes = np.abs(roots[roots != 0]) if roots.any() else np.ones(1)
        heights = np.unique(
            [*roots.imag[roots.imag != 0], *sizes, sizes.min() / 10, sizes.max() * 10]
        )
        points = margin * np.abs(heights) + 1j * heights
    points = points[:: 1 + len(points) // _MOST_POINTS]
    gaps: Array = points - poles[:, None]
    distances: Array = np.abs(gaps) + 1e-300
    gains = -np.log(distances)
    for place, zero in partners.items():
        gains[place] += np.log(np.abs(points - zero) + 1e-300)
    total, before = gains.sum(axis=0), np.zeros(len(points))
    left, order = list(range(len(poles))), []
    while left:
        tried = before + gains[left]
        order.append(left.pop(int(np.argmin(tried.max(axis=1) + (total - tried).max(axis=1)))))
        before += gains[order[-1]]
    return order


def _nearest_poles(zeros: list[complex], poles: Array) -> dict[int, complex]:
    partners: dict[int, complex] = {}
    for zero in sorted(zeros, key=lambda z: np.abs(poles - z).min()):
        distance = np.abs(poles - zero)
        distance[list(partners)] = np.inf
        partners[int(np.argmin(distance))] = zero
    return partners
