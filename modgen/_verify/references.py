"""The reference of a block at one set of parameter values."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from sympy import Expr

from modgen._generate.problem.model import PREWARP, SAMPLE_PERIOD, START_TIME, Problem
from modgen._reference.continuous import ContinuousModel
from modgen._reference.descriptor import bounded_pencil_response
from modgen._reference.discrete import SampledModel, discrete_model
from modgen._reference.part_by_part import MOST_STATES, PartByPartModel
from modgen._reference.placement import dead_times_first
from modgen._reference.realization import Array, Realization
from modgen._reference.resolvent import bounded_response
from modgen._reference.response import Stimulus, sampled
from modgen._system.model import (
    Connection,
    Delay,
    MovingAverage,
    Pid2,
    Series,
    SparseStateSpace,
    System,
)
from modgen._system.numbers import ZERO, Values
from modgen._system.roots import time_scales
from modgen._system.roots.dead_times import has_dead_time, has_delayed_loop, longest_dead_time
from modgen._system.roots.poles import poles_of
from modgen._system.roots.zero_pole import zero_pole
from modgen._verify.reach import affordable_spans

# Rounding excites an unstable mode even where no input does. It must stay far below the limit.
_MOST_GROWTH = 1e4
# In a run. An engine needs to store a signal at least twice within a dead time, to delay it.
_DEAD_TIMES = 5e3
_ROUND_TRIPS = 2.6  # of a loop, in a run. Only the second one shows what is fed back.


@dataclass(frozen=True, eq=False)
class Reference:
    """A system, continuous or sampled as its block is."""

    model: ContinuousModel | SampledModel
    undelayed: Callable[[], Realization]
    poles: list[complex]  # in s, and empty for a system given in z
    spans: list[float]
    period: float | None = None
    first_tick: float = 0.0
    ticks: int = 0
    discrete_poles: list[complex] = field(default_factory=list)  # in z, of a discrete block
    # Whether a jump that has left one dead time passes another, with no event to mark it.
    blurs_jumps: bool = False

    @cached_property
    def realization(self) -> Realization:
        """The matrices, with each dead time and moving average taken as 1."""
        return self.undelayed()

    @property
    def order(self) -> int:
        """The number of states, with the past inputs that a discrete block keeps."""
        return self.model.order

    @cached_property
    def breaks(self) -> list[float]:
        """How long after a jump of the input a continuous output may jump or bend."""
        return self.model.breaks if isinstance(self.model, ContinuousModel) else []

    def response(self, stimulus: Stimulus, time: Array, start: Array | None = None) -> Array:
        """`time` holds the ticks, or even steps from 0 with one at each jump of the stimulus."""
        model = self.model
        if not isinstance(model, ContinuousModel):
            return model.response(stimulus.at(time), start)
        outputs = model.response(stimulus, time[-1], len(time) - 1, start)
        before = stimulus.levels
        for when, levels in stimulus.jumps:
            step = Stimulus(tuple(np.subtract(levels, before)), (0.0,) * len(levels))
            first, before = round(when / time[1]), levels
            outputs[first:] += model.response(step, time[-1] - time[first], len(time) - 1 - first)
        return outputs

    def bounded_response(
        self, points: Array, rounding: float, normwise: bool = False
    ) -> tuple[Array, Array]:
        """Return the gains at points in s or z, and what rounding may do to them.

        Continuous dead times count as 1.
        """
        if isinstance(self.model, ContinuousModel):
            if isinstance(given := self.model.system, SparseStateSpace) and given.E is not None:
                return bounded_pencil_response(given, points, rounding)
            return bounded_response(self.realization, points, rounding, normwise)
        if isinstance(self.model, PartByPartModel):
            at = self.model.at
            found = [bounded_response(at(z), np.array([z]), rounding, normwise) for z in points]
            return np.vstack([gain for gain, _ in found]), np.vstack([bound for _, bound in found])
        gains, bounds = [], []
        for taps, system in self.model.terms:
            gain, bound = bounded_response(system, points, rounding, normwise)
            gains.append(gain * np.polyval(taps[::-1], 1 / points)[:, None, None])
            bounds.append(bound * np.abs(taps).sum())
        return np.sum(gains, axis=0), np.sum(bounds, axis=0)

    def frequency(self, span: float) -> float:
        if self.period is None:
            return time_scales.probe_frequency(self.poles, span)
        rate = time_scales.probe_frequency(self.poles, self.ticks * self.period)
        return min(rate, 1.1 / self.period) if self.poles else 0.7 / self.period


def reference_of(problem: Problem, system: System, values: Values) -> Reference:
    poles = [] if is_delay_line(system) else poles_of(system, values)
    sampling, dead_time = problem.sampling, longest_dead_time(system, values)
    round_trips = _ROUND_TRIPS * dead_time * has_delayed_loop(system)
    if sampling is None:
        zeros = telling_zeros(system, values)
        spans = time_scales.spans(poles, zeros, dead_time)
        spans[0] = max(spans[0], round_trips)
        spans = affordable_spans(system, poles, spans)
        continuous = ContinuousModel(dead_times_first(system), values)
        blurs = False
        if has_dead_time(system) and (breaks := continuous.breaks):
            spans = [min(span, dead_time + _DEAD_TIMES * breaks[0]) for span in spans]
            # omc loses such an event after a few rounds, and among those of a control block.
            blurs = continuous.delays_jumps_again and bool(continuous.has_loop or problem.controls)
        return Reference(continuous, lambda: continuous.undelayed, poles, spans, blurs_jumps=blurs)
    period = float(values[SAMPLE_PERIOD])
    first = time_scales.first_tick(float(values.get(START_TIME, 0)), period)
    how = values, period, sampling.method, prewarp_of(problem, values)
    model = discrete_model(system, *how)

    def undelayed() -> Realization:
        if isinstance(model, PartByPartModel):
            return model.at(1.0)
        plain = without_dead_time(system)
        return (model if plain == system else discrete_model(plain, *how)).realization

    in_z = sampled_poles(problem, values, poles).tolist()
    if isinstance(model, PartByPartModel):
        in_z = model.poles.tolist() if model.order <= MOST_STATES else in_z
    elif sampling.traits and sampling.traits.is_implicit and len(undelayed().A) > len(poles):
        in_z = np.linalg.eigvals(undelayed().A).tolist()  # an improper system gets more poles
    ticks = time_scales.tick_count(in_z, model.order)
    if (radius := max(map(abs, in_z), default=0)) > 1:
        ticks = min(ticks, max(int(math.log(_MOST_GROWTH, radius)), 2) + model.memory)
    ticks = max(ticks, math.ceil(round_trips / period))
    in_s = [] if system.domain == "z" else poles
    return Reference(model, undelayed, in_s, [ticks * period], period, first, ticks, in_z)


def telling_zeros(system: System, values: Values) -> list[complex]:
    """Return the zeros that tell a time scale. Those of pid2 are from the measurement on."""
    if isinstance(system, Pid2):
        system = system.from_measurement
    return list(map(complex, zero_pole(system, values).zeros)) if isinstance(system, Series) else []


def is_delay_line(system: System) -> bool:
    return isinstance(system, Series) and system.is_delay_line


def without_dead_time(system: System) -> System:
    """Make each dead time and the window of each moving average 0."""
    return with_dead_times(system, lambda _: ZERO)


def with_dead_times(system: System, changed: Callable[[Expr], Expr]) -> System:
    if isinstance(system, Delay | MovingAverage):
        return replace(system, time=changed(system.time))
    if isinstance(system, Connection):
        return replace(system, parts=tuple(with_dead_times(p, changed) for p in system.parts))
    return system


def sampled_poles(problem: Problem, values: Values, poles: Sequence[complex] | Array) -> Array:
    """Return the poles of the block, from those of the system as given."""
    roots = np.array(poles, complex)
    method = problem.sampling.traits if problem.sampling else None
    if method is None:
        return roots
    period = float(values[SAMPLE_PERIOD])
    if method.is_exponential or method.matches_roots:
        return np.asarray(np.exp(roots * period))
    column = np.zeros((len(roots), 1))
    modal = Realization(np.diag(roots), column, column.T, np.zeros((1, 1)))
    return np.diag(sampled(modal, method.name, period, prewarp_of(problem, values)).A)


def prewarp_of(problem: Problem, values: Values) -> float | None:
    return float(values[PREWARP]) if problem.sampling and problem.sampling.prewarped else None
