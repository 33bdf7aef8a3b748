"""The matrices of connected systems at given values, from which their roots are found."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from sympy import Expr

from modgen._base.errors import InputError
from modgen._system.described import StateMatrices
from modgen._system.designs.elements import RATIONAL_ELEMENTS, rational_of
from modgen._system.factoring import interleaved
from modgen._system.graph import linear_view
from modgen._system.graph.forms import Weights
from modgen._system.graph.linear_view import Arithmetic, Equations, IllPosedError, of_matrices
from modgen._system.graph.lowering import lowered
from modgen._system.graph.nodes import DeadTime, Linear, Static
from modgen._system.model import Feedback, Series, SparseStateSpace, StateSpace, System
from modgen._system.numbers import Mpf, Values, evaluate_real, mp, to_float
from modgen._system.roots.bypass import without_bypassed
from modgen._system.roots.designs import design_gain, design_roots
from modgen._system.roots.rounding import Rows
from modgen._system.roots.zero_pole import coefficient_values, factors_of
from modgen._system.sparse import exact_state_space

_CANCELLED = 2.0**-50  # of its terms: a block, which computes in floats, finds such a sum 0
_STAND_IN_RATE = 1.737  # arbitrary, so that it meets no pole of the system


def is_ill_posed(loop: Feedback, values: Values) -> bool:
    """Tell whether I - sign*H*G is singular at infinite frequency, here or in a loop within.

    Nothing comes straight back through a dead time.
    """
    try:
        Network(loop, values, cuts_dead_times=True)
    except IllPosedError:
        return True
    return False


class _AtValues(Arithmetic):
    def __init__(self, values: Values) -> None:
        self._values = values

    def number(self, coefficient: Expr) -> Mpf:
        return evaluate_real(coefficient, self._values)

    def summed(self, terms: Iterable[tuple[Mpf, Weights]]) -> Weights:
        return _total(terms)

    def inverse(self, matrix: linear_view.Rows, loop: Static) -> tuple[Mpf, linear_view.Rows]:
        """Eliminate in [matrix, I], where an entry that cancels up to rounding is 0."""
        names = loop.outputs
        left = [
            _total([(1, dict(zip(names, row, strict=True))), (1, {f"{name}'": 1})])
            for name, row in zip(names, matrix, strict=True)
        ]
        done: list[Weights] = []
        for name in names:
            pivot = left.pop(max(range(len(left)), key=lambda k: abs(left[k].get(name, 0))))
            if name not in pivot:
                raise IllPosedError
            pivot = _total([(1 / pivot[name], pivot)])
            left, done = (
                [_total([(1, row), (-row.get(name, 0), pivot)]) for row in rows]
                for rows in (left, done)
            )
            done.append(pivot)
        return 1, [[row.get(f"{name}'", 0) for name in names] for row in done]


class Network:
    """The linear view of a system, in numbers.

    Unless it is cut out, a dead time or a moving average is stood in for by a section of first
    order that has the same value and slope at s = 0. `stand_ins` lists the poles of those sections.
    """

    def __init__(self, system: System, values: Values, cuts_dead_times: bool = False) -> None:
        self._values, self._cuts_dead_times = values, cuts_dead_times
        self._arithmetic = _AtValues(values)
        self.stand_ins: list[float] = []
        self._view = linear_view.linear_view(lowered(system), self._arithmetic, self._realized)

    @property
    def order(self) -> int:
        return len(self._view.states)

    @property
    def cuts(self) -> tuple[DeadTime, ...]:
        """The dead times that have the last columns and rows."""
        return self._view.cuts

    @property
    def rows(self) -> Rows:
        """[A, B; C, D]."""
        upper, lower = self._view.rows(0)
        return tuple(
            tuple(to_float(entry, "A gain of the connection") if entry else 0.0 for entry in row)
            for row in upper + lower
        )

    @property
    def arrays(self) -> StateMatrices:
        import numpy as np

        rows, parts = np.array(self.rows), (slice(self.order), slice(self.order, None))
        return StateMatrices(*(rows[i, j] for i in parts for j in parts))

    def _realized(self, node: Linear | DeadTime) -> Equations | None:
        if isinstance(node, DeadTime):
            is_cut = self._cuts_dead_times and evaluate_real(node.time, self._values)
            return None if is_cut else self._stand_in(node)
        system = node.system
        if isinstance(system, Series):
            chain = _Chain(iter(node.states))
            return chain.rates, [chain.series(system, self._values, {node.inputs[0]: mp.one})]
        if isinstance(system, SparseStateSpace):
            system = exact_state_space(system, "A connection")
        assert isinstance(system, StateSpace)
        return of_matrices(system.rows, node, self._arithmetic)

    def _stand_in(self, node: DeadTime) -> Equations:
        lag = evaluate_real(node.time, self._values) / (2 if node.is_mean else 1)
        chain, signal = _Chain(iter([f"state of {node.output}"])), {node.input: mp.one}
        if lag:
            rate = mp.mpf(mp.nstr(_STAND_IN_RATE / lag, 4))
            self.stand_ins.append(-float(rate))
            signal = chain.fraction([[rate, 1 - lag * rate]], [[rate, mp.one]], signal)
        return chain.rates, [signal]


class _Chain:
    """The factors of a transfer function in series. Each method returns the signal after them."""

    def __init__(self, states: Iterator[str]) -> None:
        self._states = states
        self.rates: dict[str, Weights] = {}

    def series(self, system: Series, values: Values, signal: Weights) -> Weights:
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
        return _total([(gain, self.fraction(above, below, signal))])

    def fraction(self, above: list[list[Mpf]], below: list[list[Mpf]], signal: Weights) -> Weights:
        """Divide factor by factor, and differentiate as soon as the states allow it."""
        waiting, room = list(above), 0
        for factor in [[mp.one], *below]:
            signal, room = self._divided(signal, factor), room + len(factor) - 1
            while fitting := next((f for f in waiting if len(f) <= room + 1), None):
                waiting.remove(fitting)
                derivatives = [signal]
                for _ in fitting[1:]:
                    last = derivatives[-1]
                    derivatives.append(_total((c, self.rates[k]) for k, c in last.items()))
                signal = _total(zip(fitting, derivatives, strict=True))
                room -= len(fitting) - 1
        if waiting:
            raise InputError("A part is improper: its numerator has the higher degree.")
        return signal

    def _divided(self, signal: Weights, factor: Sequence[Mpf]) -> Weights:
        *lower, leading = factor
        if not leading:
            raise InputError("A denominator is 0.")
        if not lower:
            return _total([(1 / leading, signal)])
        names = [next(self._states) for _ in lower]
        states = [{name: mp.one} for name in names]
        terms = [(-c / leading, state) for c, state in zip(lower, states, strict=True)]
        # A DC gain near 1 keeps a long chain within the range of floats.
        scale = _decade(lower[0] / leading) / _decade(max(map(abs, signal.values()), default=1))
        self.rates |= zip(names, [*states[1:], _total([(scale, signal), *terms])], strict=True)
        return _total([(1 / (scale * leading), states[0])])


def _decade(number: Mpf) -> Mpf:
    """Scaling by a power of ten keeps a short decimal short, and so its roots exact."""
    return mp.mpf(10) ** mp.nint(mp.log10(abs(number))) if number else mp.one


def _real_factors(roots: Sequence[Mpf]) -> list[list[Mpf]]:
    return [
        [abs(root) ** 2, -2 * root.real, mp.one] if root.imag else [-root.real, mp.one]
        for root in interleaved([root for root in roots if root.imag >= 0])
    ]


def _total(terms: Iterable[tuple[Mpf, Weights]]) -> Weights:
    columns: dict[str, list[Mpf]] = defaultdict(list)
    for weight, signal in terms:
        for key, c in signal.items() if weight else ():
            columns[key].append(weight * c)
    sums = {key: mp.fsum(column) for key, column in columns.items()}
    return {key: c for key, c in sums.items() if abs(c) > _CANCELLED * max(map(abs, columns[key]))}
