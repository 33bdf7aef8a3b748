"""A run in stretches of equal length, with an input that jumps from each to the next."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from modgen._reference.realization import Array
from modgen._reference.response import Stimulus
from modgen._system.roots.dead_times import longest_dead_time
from modgen._verify.case import Case, once_per_case
from modgen._verify.instances import JUMPS
from modgen._verify.start_runs import distinct

_STEPS = 120  # of a stretch, at most
_RADIANS = 40  # of an oscillation in a stretch
_DECAY = 3  # time constants in that many radians, from which an oscillation does not last
_FEWEST_TICKS = 6
_DEAD_TIMES = 1.37  # in a stretch, at least
_PERIODS = 1.13  # of the sine, in a stretch


@dataclass(frozen=True, eq=False)
class Timeline:
    time: Array  # the instants or ticks of all stretches
    steps: int  # in each
    period: float | None
    direction: Array  # the inputs at a level of 1

    @property
    def length(self) -> float:
        """Of one stretch."""
        return float(self.time[self.steps] - self.time[0])

    def start_of(self, stretch: int) -> float:
        """In a sampled block, that lies between two ticks."""
        return float(self.time[stretch * self.steps]) - (self.period or 0) / 2

    def stimulus(self, levels: Sequence[float], amplitude: float = 0.0) -> Stimulus:
        """Return an input that takes these levels in turn, and stays at the last."""
        first, *later = (tuple((level * self.direction).tolist()) for level in levels)
        jumps = tuple((self.start_of(k), row) for k, row in enumerate(later, 1))
        amplitudes = tuple((amplitude * self.direction).tolist())
        return Stimulus(first, amplitudes, _PERIODS * math.tau / self.length, jumps)


@once_per_case
def timeline_of(case: Case) -> Timeline:
    reference, stretches = case.reference, JUMPS + 1
    # What acts on the states must have passed the dead times within its stretch.
    controls = case.problem.controls
    acts = controls.prevents_windup or controls.rate_limit or controls.reset
    settled = _DEAD_TIMES * longest_dead_time(case.system, case.values) * acts
    if reference.period is None:
        is_growing = any(pole.real > 0 for pole in reference.poles)
        length = reference.spans[0] / (stretches if is_growing else 2)
        # The solver's error adds up over a lasting oscillation, and a limit hides most of the peak.
        ringing = (p for p in reference.poles if -p.real * _RADIANS < _DECAY * abs(p.imag))
        length = min([length, *(_RADIANS / abs(pole) for pole in ringing)])
        length = max(length, settled)
        time: Array = np.linspace(0, stretches * length, stretches * _STEPS + 1)
        return Timeline(time, _STEPS, None, distinct(case, "u"))
    if max(map(abs, reference.discrete_poles), default=0) > 1:
        steps = max(reference.ticks // stretches, 2)
    else:
        steps = max(min(reference.ticks // 4, _STEPS), _FEWEST_TICKS)
    steps = max(steps, math.ceil(settled / reference.period))
    time = reference.first_tick + reference.period * np.arange(stretches * steps)
    return Timeline(time, steps, reference.period, distinct(case, "u"))
