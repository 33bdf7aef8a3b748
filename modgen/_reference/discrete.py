"""A discrete system at given values: one in z, or the equivalent of a continuous one."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import scipy.linalg

from modgen._base.errors import InputError
from modgen._reference.mapping import chain_of, matched, with_s_replaced
from modgen._reference.numbers import Values
from modgen._reference.part_by_part import PartByPartModel
from modgen._reference.paths import Path, input_paths, paths_of
from modgen._reference.placement import dead_times_first, delays_only_inputs
from modgen._reference.realization import (
    Array,
    Cut,
    LeafRealizer,
    Part,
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
from modgen._system.model import Leaf, Series, System, is_constant, leaves_of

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
        driven, direct = np.vstack(rows), np.asarray(sum(outputs))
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
        return np.asarray(sum(outputs))

    def frequency_response(self, points: Array) -> Array:
        """Return the values at these points in z, as an array [point, output, input]."""
        parts = [
            np.polyval(taps[::-1], 1 / points)[:, None, None] * frequency_response(system, points)
            for taps, system in self.terms
        ]
        return np.asarray(np.sum(parts, axis=0))


type SampledModel = DiscreteModel | PartByPartModel


def discrete_model(
    system: System,
    values: Values,
    period: float,
    method: str | None = None,
    prewarp: float | None = None,
    realizer: LeafRealizer = realize_leaf,
) -> SampledModel:
    """`method` is None for a system in z. Tustin's rule is exact at `prewarp` Hz, if given."""
    if isinstance(system, Series) and system.is_delay_line:
        return DiscreteModel(((taps_of(system, values), Realization.of_gain(np.eye(1))),))
    rule = _Rule(period, method, implicit_time(method, period, prewarp) if method else 0.0)
    if not delays_only_inputs(system):
        return _part_by_part(dead_times_first(system), values, rule, realizer)
    whole, cuts, rule = _as_one(system, values, rule, realizer)
    return DiscreteModel(tuple(_term(path, rule) for path in paths_of(whole, cuts)))


def sampled_input_paths(
    system: System, values: Values, period: float, method: str | None, prewarp: float | None
) -> list[Path]:
    """Return the `input_paths` of the discrete equivalent. Each delay is a number of ticks."""
    rule = _Rule(period, method, implicit_time(method, period, prewarp) if method else 0.0)
    whole, cuts, rule = _as_one(dead_times_first(system), values, rule, realize_leaf)
    found = []
    for path in input_paths(whole, cuts):
        (ticks, excess), system_in_z = rule.ticks(path.delay), rule.applied(path.realization)
        if excess:
            early = rule.applied(path.realization, excess).B
            found.append(Path(replace(system_in_z, B=early, D=0 * system_in_z.D), ticks - 1))
            system_in_z = replace(system_in_z, B=system_in_z.B - early)
        found.append(Path(system_in_z, ticks))
    return found


@dataclass(frozen=True)
class _Rule:
    period: float
    method: str | None  # None for matrices that are discrete already
    late: float  # the part of a period that an implicit method takes at its end

    def applied(self, system: Realization, period: float | None = None) -> Realization:
        if self.method is None:
            return system
        return discretized(system, self.method, period or self.period, self.late)

    def ticks(self, delay: float) -> tuple[int, float]:
        """Return a dead time in ticks, rounded up, and the time by which those are too long."""
        periods = delay / self.period
        if periods > _MOST_TICKS:
            raise InputError(f"A dead time lasts more than the limit of {_MOST_TICKS} periods.")
        ticks = math.ceil(periods - _WHOLE)
        if ticks - periods <= _WHOLE:
            return ticks, 0.0
        if self.method != "zoh":
            raise InputError(
                f"The dead time of {delay:g} s is not a whole number of periods of "
                f"{self.period:g} s. Only the method zoh takes that."
            )
        return ticks, ticks * self.period - delay

    def of_leaves(self, system: System, values: Values, realizer: LeafRealizer) -> LeafRealizer:
        """Return what discretizes each leaf by itself. An improper one needs its roots for that."""
        by_roots = self.late and any(_is_improper(leaf, values) for leaf in leaves_of(system))
        early = self.late if self.method == "tustin" else 0.0

        def discrete(leaf: Part, values: Values) -> Realization:
            if by_roots and isinstance(leaf, Series):
                return from_roots(with_s_replaced(zero_pole(leaf, values), self.late, early), True)
            return self.applied(realizer(leaf, values))

        return discrete


def _as_one(
    system: System, values: Values, rule: _Rule, realizer: LeafRealizer
) -> tuple[Realization, list[Cut], _Rule]:
    """Return the opened system, and the rule that is still to be applied to it."""
    done = replace(rule, method=None)
    if rule.method == "matched":
        roots, delay = chain_of(system, values)
        in_z = from_roots(matched(roots, rule.period), True)
        # The one cut takes the input, and what it gives drives the states.
        B, C = np.hstack([in_z.B, 0 * in_z.B]), np.vstack([0 * in_z.C, in_z.C])
        D = np.array([[0, 1], [in_z.D.item(), 0]])
        whole, cuts = (Realization(in_z.A, B, C, D), [Cut(delay, False)]) if delay else (in_z, [])
        return whole, cuts, done
    if rule.late and any(_is_improper(leaf, values) for leaf in leaves_of(system)):
        # A rule of integration only replaces s, so it can be applied part by part.
        return *_opened(system, values, rule.of_leaves(system, values, realizer)), done
    return *_opened(system, values, realizer), rule


def _opened(
    system: System, values: Values, realizer: LeafRealizer
) -> tuple[Realization, list[Cut]]:
    whole, cuts = opened(system, values, realizer)
    if any(cut.is_average for cut in cuts):
        raise InputError("A sampled moving average counts ticks: write moving_average(samples=n).")
    return whole, cuts


def _part_by_part(
    system: System, values: Values, rule: _Rule, realizer: LeafRealizer
) -> PartByPartModel:
    parts, cuts = _opened(system, values, rule.of_leaves(system, values, realizer))

    def last_of_period(time: float, leaf: Part, values: Values) -> Realization:
        """A change between ticks drives the part that it meets, whose output is held."""
        own = realizer(leaf, values)
        if is_constant(leaf):
            return own
        return Realization(0 * own.A, rule.applied(own, time).B, 0 * own.C, 0 * own.D)

    timing, early = [rule.ticks(cut.time) for cut in cuts], 0 * parts.B[:, : len(cuts)]
    for place, (ticks, excess) in enumerate(timing):
        if not ticks:
            raise InputError("A dead time in a sampled loop is too short to tell from 0.")
        if excess:
            early[:, place] = opened(system, values, partial(last_of_period, excess))[0].B[:, place]
    return PartByPartModel(parts, np.array([ticks for ticks, _ in timing], int), early)


def _is_improper(leaf: Leaf, values: Values) -> bool:
    if not isinstance(leaf, Series):
        return False
    roots = zero_pole(leaf, values)
    return len(roots.zeros) > len(roots.poles)


def _term(path: Path, rule: _Rule) -> tuple[Array, Realization]:
    given, (ticks, excess) = path.realization, rule.ticks(path.delay)
    system = rule.applied(given)
    if excess:
        # The whole ticks are too long by a part of a period, so read the output that much later.
        ahead = rule.applied(given, excess)
        system = Realization(system.A, system.B, given.C @ ahead.A, given.D + given.C @ ahead.B)
    return np.eye(1, ticks + 1, ticks)[0], system
