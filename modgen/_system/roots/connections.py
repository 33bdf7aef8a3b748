"""The matrices of connected systems at given values, from which their roots are found."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count
from typing import TypeAlias

from modgen._base.errors import InputError
from modgen._system.described import StateMatrices
from modgen._system.designs.elements import RATIONAL_ELEMENTS, rational_of
from modgen._system.factoring import interleaved
from modgen._system.model import (
    Delay,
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
    is_constant,
)
from modgen._system.numbers import Mpf, Values, evaluate_real, mp, to_float
from modgen._system.roots.bypass import without_bypassed
from modgen._system.roots.designs import design_gain, design_roots
from modgen._system.roots.rounding import Rows
from modgen._system.roots.zero_pole import coefficient_values, factors_of
from modgen._system.sparse import exact_state_space

# A linear combination. States count from 0 up, and all other variables from -1 down.
_Signal: TypeAlias = dict[int, Mpf]

_CANCELLED = 2.0**-50  # of its terms: a block, which computes in floats, finds such a sum 0
_STAND_IN_RATE = 1.737  # arbitrary, so that it meets no pole of the system


class IllPosedError(InputError):
    """The feed-through around a loop leaves its signals without a unique solution."""


def is_ill_posed(loop: Feedback, values: Values) -> bool:
    """Tell whether I - sign*H*G is singular at infinite frequency, here or in a loop within."""
    try:
        Network(loop, values)
    except IllPosedError:
        return True
    return False


class Network:
    """The equations of a system.

    A dead time or a moving average is stood in for by a section of first order that has the same
    value and slope at s = 0. `stand_ins` lists the poles of those sections.
    """

    def __init__(self, system: System, values: Values) -> None:
        self._values, self._unknowns = values, count(-1, -1)
        self._rates: list[_Signal] = []
        self.stand_ins: list[float] = []
        self._inputs = [next(self._unknowns) for _ in range(system.shape[1])]
        self._outputs = self._through(system, [{key: mp.one} for key in self._inputs])

    @property
    def order(self) -> int:
        return len(self._rates)

    @property
    def rows(self) -> Rows:
        """[A, B; C, D]."""
        keys = [*range(self.order), *self._inputs]
        return tuple(
            tuple(to_float(row[k], "A gain of the connection") if k in row else 0.0 for k in keys)
            for row in (*self._rates, *self._outputs)
        )

    @property
    def arrays(self) -> StateMatrices:
        import numpy as np

        rows, parts = np.array(self.rows), (slice(self.order), slice(self.order, None))
        return StateMatrices(*(rows[i, j] for i in parts for j in parts))

    def _through(self, system: System, inputs: list[_Signal]) -> list[_Signal]:
        match system:
            case Series():
                return [self._series(system, signal) for signal in inputs]
            case StateSpace():
                return self._state_space(system, inputs)
            case SparseStateSpace():
                return self._state_space(exact_state_space(system, "A connection"), inputs)
            case Delay() | MovingAverage():
                return [self._stand_in(system, signal) for signal in inputs]
            case Pid2():
                return [self._pid2(system, *inputs)]
            case Product():
                for part in system.parts:
                    inputs = self._through(part, inputs)
                return inputs
            case Sum():
                terms = [self._through(part, inputs) for part in system.parts]
                return [_total((1, term) for term in row) for row in zip(*terms, strict=True)]
            case TransferMatrix():
                return [
                    _total((1, self._through(g, [u])[0]) for g, u in zip(row, inputs, strict=True))
                    for row in system.rows
                ]
            case Feedback():
                return self._loop(system, inputs)

    def _loop(self, loop: Feedback, inputs: list[_Signal]) -> list[_Signal]:
        """Open the loop at the input of G, then solve for that input by elimination."""
        first, keys = self.order, [next(self._unknowns) for _ in inputs]
        outputs = self._through(loop.parts[0], [{key: mp.one} for key in keys])
        returned = self._through(loop.parts[1], outputs)
        residuals = [
            _total([(1, u), (loop.sign, back), (-1, {key: mp.one})])
            for key, u, back in zip(keys, inputs, returned, strict=True)
        ]
        for key in keys:
            sizes = [abs(residual.get(key, 0)) for residual in residuals]
            pivot = residuals.pop(sizes.index(max(sizes)))
            if key not in pivot:
                raise IllPosedError("The loop is ill-posed: its feed-through has a loop gain of 1.")
            residuals, outputs, self._rates[first:] = (
                [_total([(1, x), (-x.get(key, 0) / pivot[key], pivot)]) for x in signals]
                for signals in (residuals, outputs, self._rates[first:])
            )
        return outputs

    def _state_space(self, system: StateSpace, inputs: list[_Signal]) -> list[_Signal]:
        signals = [{self.order + k: mp.one} for k in range(len(system.A))] + inputs
        rows = [
            _total(
                (evaluate_real(entry, self._values), signal)
                for entry, signal in zip(left + right, signals, strict=True)
                if entry != 0
            )
            for left, right in zip(system.A + system.C, system.B + system.D, strict=True)
        ]
        self._rates += rows[: len(system.A)]
        return rows[len(system.A) :]

    def _series(self, system: Series, signal: _Signal) -> _Signal:
        values = self._values
        if is_constant(system):
            return _total([(evaluate_real(system.rational.gain, values), signal)])
        system = without_bypassed(system, values)
        gain = evaluate_real(system.rational.gain, values)
        above, below = (
            [coefficient_values(factor, values) for factor in factors_of(system, kind)]
            for kind in ("zero", "pole")
        )
        for design in system.designs:
            if design.family in RATIONAL_ELEMENTS:
                gain *= evaluate_real(rational_of(design).gain, values)
            else:
                zeros, poles = design_roots(design, values)
                above, below = above + _real_factors(zeros), below + _real_factors(poles)
                gain *= design_gain(design, values)
        return _total([(gain, self._fraction(above, below, signal))])

    def _fraction(self, above: list[list[Mpf]], below: list[list[Mpf]], signal: _Signal) -> _Signal:
        """Divide factor by factor, and differentiate as soon as the states allow it."""
        waiting, room = list(above), 0
        for factor in [[mp.one], *below]:
            signal, room = self._divided(signal, factor), room + len(factor) - 1
            while fitting := next((f for f in waiting if len(f) <= room + 1), None):
                waiting.remove(fitting)
                derivatives = [signal]
                for _ in fitting[1:]:
                    last = derivatives[-1]
                    derivatives.append(_total((c, self._rates[k]) for k, c in last.items()))
                signal = _total(zip(fitting, derivatives, strict=True))
                room -= len(fitting) - 1
        if waiting:
            raise InputError("A part is improper: its numerator has the higher degree.")
        return signal

    def _divided(self, signal: _Signal, factor: Sequence[Mpf]) -> _Signal:
        *lower, leading = factor
        if not leading:
            raise InputError("A denominator is 0.")
        if not lower:
            return _total([(1 / leading, signal)])
        states = [{self.order + k: mp.one} for k in range(len(lower))]
        terms = [(-c / leading, state) for c, state in zip(lower, states, strict=True)]
        # A DC gain near 1 keeps a long chain within the range of floats.
        scale = _decade(lower[0] / leading) / _decade(max(map(abs, signal.values()), default=1))
        self._rates += [*states[1:], _total([(scale, signal), *terms])]
        return _total([(1 / (scale * leading), states[0])])

    def _stand_in(self, system: Delay | MovingAverage, signal: _Signal) -> _Signal:
        lag = evaluate_real(system.time, self._values) / (1 if isinstance(system, Delay) else 2)
        if not lag:
            return signal
        rate = mp.mpf(mp.nstr(_STAND_IN_RATE / lag, 4))
        self.stand_ins.append(-float(rate))
        return self._fraction([[rate, 1 - lag * rate]], [[rate, mp.one]], signal)

    def _pid2(self, system: Pid2, wanted: _Signal, measured: _Signal) -> _Signal:
        given = {k: evaluate_real(v, self._values) for k, v in system.design.arguments.items()}

        def error(weight: Mpf) -> _Signal:
            return _total([(weight, wanted), (-1, measured)])

        terms = [error(given.get("wp", 1))]
        if "Ti" in given:
            terms.append(self._divided(error(1), [mp.zero, given["Ti"]]))
        if Td := given.get("Td"):
            lag = [mp.one, Td / given["Nd"]]
            terms.append(self._fraction([[mp.zero, Td]], [lag], error(given.get("wd", 0))))
        return _total((given["k"], term) for term in terms)


def _decade(number: Mpf) -> Mpf:
    """Scaling by a power of ten keeps a short decimal short, and so its roots exact."""
    return mp.mpf(10) ** mp.nint(mp.log10(abs(number))) if number else mp.one


def _real_factors(roots: Sequence[Mpf]) -> list[list[Mpf]]:
    return [
        [abs(root) ** 2, -2 * root.real, mp.one] if root.imag else [-root.real, mp.one]
        for root in interleaved([root for root in roots if root.imag >= 0])
    ]


def _total(terms: Iterable[tuple[Mpf, _Signal]]) -> _Signal:
    columns: dict[int, list[Mpf]] = defaultdict(list)
    for weight, signal in terms:
        for key, c in signal.items() if weight else ():
            columns[key].append(weight * c)
    sums = {key: mp.fsum(column) for key, column in columns.items()}
    return {key: c for key, c in sums.items() if abs(c) > _CANCELLED * max(map(abs, columns[key]))}
