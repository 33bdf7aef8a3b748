"""A discrete system at given values: one in z, or the equivalent of a continuous one."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from modgen._base.errors import InputError
from modgen._reference.mapping import chain_of, matched, with_s_replaced
from modgen._reference.numbers import Values
from modgen._reference.paths import Path, paths_of
from modgen._reference.realization import (
    Array,
    LeafRealizer,
    Realization,
    from_roots,
    opened,
    realize_leaf,
    taps_of,
)
from modgen._reference.response import (
    discrete_response,
    discretized,
    frequency_response,
    implicit_time,
)
from modgen._reference.zero_pole import zero_pole
from modgen._system.model import Leaf, Pid2, Series, StateSpace, System, leaves_of

_WHOLE = 1e-9  # of a period: a dead time this near to a whole number of them is one
_MOST_TICKS = 1_000_000


@dataclass(frozen=True, eq=False)
class DiscreteModel:
    """A sum of terms, each an FIR filter on every input that is followed by a realization.

    The states are the past inputs, the latest first, and then those of each realization.
    """

    terms: tuple[tuple[Array, Realization], ...]

    @property
    def memory(self) -> int:
        """The number of past ticks whose inputs are kept."""
        return max(len(taps) for taps, _ in self.terms) - 1

    @property
    def order(self) -> int:
        width: int = self.terms[0][1].D.shape[1]
        return self.memory * width + sum(len(system.A) for _, system in self.terms)

    @cached_property
    def realization(self) -> Realization:
        """Dense matrices, which nothing else here needs."""
        width = self.terms[0][1].D.shape[1]
        past = self.memory * width
        rows, outputs = [np.eye(past, past + width)], []
        for taps, system in self.terms:
            mixing = np.kron(np.pad(taps, (0, self.memory + 1 - len(taps))), np.eye(width))
            rows.append(system.B @ mixing)
            outputs.append(system.D @ mixing)
        driven, direct = np.vstack(rows), np.sum(outputs, axis=0)
        A = scipy.linalg.block_diag(np.zeros((past, past)), *(s.A for _, s in self.terms))
        A = A.astype(np.result_type(A, driven))
        A[:, :past] = driven[:, width:]
        C = np.hstack([direct[:, width:], *(system.C for _, system in self.terms)])
        return Realization(A, driven[:, :width], C, direct[:, :width])

    def response(self, inputs: Array, start: Array | None = None) -> Array:
        """Return a row of outputs for each row of `inputs`."""
        width, memory = inputs.shape[1], self.memory
        sizes = [memory * width, *(len(system.A) for _, system in self.terms)]
        past, *states = np.split(np.zeros(self.order) if start is None else start, np.cumsum(sizes))
        columns = np.vstack([past.reshape(memory, width)[::-1], inputs]).T
        outputs = []
        for (taps, system), state in zip(self.terms, states, strict=False):
            skipped = memory + 1 - len(taps)
            filtered = [np.convolve(column[skipped:], taps, "valid") for column in columns]
            outputs.append(discrete_response(system, np.transpose(filtered), state))
        return np.asarray(np.sum(outputs, axis=0))

    def frequency_response(self, points: Array) -> Array:
        """Return the values at these points in z, as an array [point, output, input]."""
        parts = [
            np.polyval(taps[::-1], 1 / points)[:, None, None] * frequency_response(system, points)
            for taps, system in self.terms
        ]
        return np.asarray(np.sum(parts, axis=0))


def discrete_model(
    system: System,
    values: Values,
    period: float,
    method: str | None = None,
    prewarp: float | None = None,
    realizer: LeafRealizer = realize_leaf,
) -> DiscreteModel:
    """`method` is None for a system in z. Tustin's rule is exact at `prewarp` Hz, if given."""
    if isinstance(system, Series) and system.is_delay_line:
        return DiscreteModel(((taps_of(system, values), Realization.of_gain(np.eye(1))),))
    if method is None:
        return DiscreteModel(((np.ones(1), opened(system, values, realizer)[0]),))
    late = implicit_time(method, period, prewarp)
    if method == "matched":
        roots, delay = chain_of(system, values)
        in_z = from_roots(matched(roots, period), True)
        return DiscreteModel((_term(Path(in_z, delay), period),))
    if not late or not any(_is_improper(leaf, values) for leaf in leaves_of(system)):
        paths = paths_of(*opened(system, values, realizer))
        return DiscreteModel(tuple(_term(path, period, method, late) for path in paths))

    def by_rule(leaf: Series | StateSpace | Pid2, values: Values) -> Realization:
        """A rule of integration only replaces s, so it can be applied part by part."""
        if not isinstance(leaf, Series):
            return discretized(realizer(leaf, values), method, period, late)
        early = late if method == "tustin" else 0.0
        return from_roots(with_s_replaced(zero_pole(leaf, values), late, early), True)

    paths = paths_of(*opened(system, values, by_rule))
    return DiscreteModel(tuple(_term(path, period) for path in paths))


def _is_improper(leaf: Leaf, values: Values) -> bool:
    if not isinstance(leaf, Series):
        return False
    roots = zero_pole(leaf, values)
    return len(roots.zeros) > len(roots.poles)


def _term(
    path: Path, period: float, method: str | None = None, late: float = 0.0
) -> tuple[Array, Realization]:
    """`method` is None where the path's realization is discrete already."""
    if path.windows:
        raise InputError("A sampled moving average counts ticks: write moving_average(samples=n).")
    given, periods = path.realization, path.delay / period
    if periods > _MOST_TICKS:
        raise InputError(f"A dead time lasts more than the limit of {_MOST_TICKS} periods.")
    ticks = math.ceil(periods - _WHOLE)
    system = given if method is None else discretized(given, method, period, late)
    if ticks - periods > _WHOLE:
        if method != "zoh":
            raise InputError(
                f"The dead time of {path.delay:g} s is not a whole number of periods of "
                f"{period:g} s. Only the method zoh takes that."
            )
        # The whole ticks are too long by a part of a period, so read the output that much later.
        ahead = discretized(given, method, ticks * period - path.delay, 0.0)
        system = Realization(system.A, system.B, given.C @ ahead.A, given.D + given.C @ ahead.B)
    return np.eye(1, ticks + 1, ticks)[0], system
