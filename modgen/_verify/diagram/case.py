"""What the checks of a diagram share at one set of values: its reference and its time scale."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from modgen._base.errors import InputError
from modgen._generate.problem.model import SAMPLE_PERIOD, Problem
from modgen._library.diagram_view import network_at, reference_values, spans_at, usual_point
from modgen._reference.diagram.network import Network
from modgen._reference.diagram.rest import Point, from_rest
from modgen._reference.diagram.rules import Side
from modgen._reference.diagram.running import Runs, modes_of
from modgen._reference.diagram.ticking import SampledDiagram, Timing
from modgen._reference.realization import Array
from modgen._reference.response import Stimulus
from modgen._system.numbers import Values
from modgen._system.roots.dead_times import longest_dead_time
from modgen._verify.case import Case
from modgen._verify.engines.protocol import Engine
from modgen._verify.instances import JUMPS
from modgen._verify.references import prewarp_of

STRETCHES = JUMPS + 1  # of a run, between the jumps of its inputs
_TICKS = (9, 60)  # in a stretch, at least and at most
_POINTS = 200  # in a stretch of a continuous run
_PERIODS, _DELAYED_PERIODS = 5.3, 2.63  # of the sine in a run. An engine delays a fast one badly.
_WAIT = 1.3  # dead times in a stretch, at least


@dataclass(frozen=True)
class Run:
    """What the reference gives for a stimulus."""

    at: Callable[[Array], Array]  # the signals at these instants, or at the ticks
    dwell: Counter[Hashable]  # the share of the run on each side of each limiter and gate
    peaks: Array | None = None  # of what the cuts and nodes of a continuous diagram take


@dataclass(frozen=True, eq=False)
class DiagramCase:
    case: Case
    engine: Engine
    suffix: str = ""  # of the names of its checks
    original: DiagramCase | None = None  # the same at its defaults, if this one is retuned
    is_brief: bool = False  # It gets one run from rest, and only the starts within its limits.
    _runs: dict[float, Runs] = field(default_factory=dict)

    @property
    def cache(self) -> dict[object, Any]:
        return self.case.cache

    def at(self, values: Values, label: str, is_brief: bool = False) -> DiagramCase:
        return DiagramCase(self.case.at(values), self.engine, f", {label}", self, is_brief)

    @property
    def problem(self) -> Problem:
        return self.case.problem

    @property
    def signals(self) -> Sequence[str]:
        return self.case.instance.watched

    @cached_property
    def network(self) -> Network:
        return network_at(self.problem, self.case.values, self.signals)

    @cached_property
    def usual(self) -> Point | None:
        """None where the usual levels leave it without a value, or where a part is improper."""
        with suppress(InputError):
            return usual_point(self.problem, self.case.values, self.network)
        return None

    @property
    def inputs(self) -> Array:
        """The usual levels of the inputs, and then the free parameters as they are given."""
        guesses = (float(self.case.values[name]) for name in self.problem.free.values())
        return np.array([*self.problem.levels, *guesses])

    @property
    def period(self) -> float | None:
        return float(self.case.values[SAMPLE_PERIOD]) if self.problem.sampling else None

    @cached_property
    def _sampled(self) -> SampledDiagram:
        problem, values = self.problem, self.case.values
        assert problem.diagram and problem.sampling and self.period
        timing = Timing(self.period, problem.sampling.method, prewarp_of(problem, values))
        return SampledDiagram(problem.diagram, reference_values(problem, values), timing)

    @property
    def sides(self) -> list[Side]:
        return self._sampled.sides if self.period else self.network.sides

    @cached_property
    def dead_time(self) -> float:
        """All of them together."""
        assert self.problem.diagram is not None
        values = self.case.bound_values
        return sum(longest_dead_time(part, values) for part in self.problem.diagram.parts)

    @property
    def grows(self) -> bool:
        modes = modes_of(self.usual) if self.usual else []
        if self.problem.tunable.domain == "z":
            return any(abs(mode) > 1 + 1e-9 for mode in modes)
        return any(mode.real > 1e-9 * abs(mode) for mode in modes)

    @property
    def spread(self) -> float:
        """The ratio of its longest time scale to its shortest."""
        modes = modes_of(self.usual) if self.usual and not self.network.is_discrete else []
        times = (self.period, *(cut.time for cut in self.network.cuts)) if modes else ()
        rates = [*(abs(mode) for mode in modes if mode), *(1 / time for time in times if time)]
        return max(rates, default=1) / min(rates, default=1)

    @cached_property
    def stops(self) -> list[float]:
        """The lengths of runs: one for the slowest modes, and one for each far faster group."""
        spans = spans_at(self.usual, self.period or 1) if self.usual else [1.0]
        waited = STRETCHES * _WAIT * self.dead_time
        longest = spans[0] if self.grows else max(2 * spans[0], waited)
        if self.period is None:
            return [float(f"{span:.3g}") for span in (longest, *spans[1:])]
        ticks = np.clip(round(longest / STRETCHES / self.period), *_TICKS)
        waiting = math.ceil(_WAIT * self.dead_time / self.period)
        return [STRETCHES * int(max(ticks, waiting)) * self.period]

    def instants(self, stop: float) -> Array:
        if self.period:
            return self.period * np.arange(round(stop / self.period))
        return np.linspace(0, stop, STRETCHES * _POINTS + 1)

    def stimulus(self, stop: float, levels: Array, amplitudes: Array) -> Stimulus:
        """`levels` has a row for each stretch up to the last jump, which is between instants."""
        step, periods = self.instants(stop)[1], _DELAYED_PERIODS if self.dead_time else _PERIODS
        times = stop * np.arange(1, len(levels)) / STRETCHES - 0.43 * step
        jumps = tuple(zip(times.tolist(), map(tuple, levels[1:].tolist()), strict=True))
        frequency = periods * math.tau / stop
        return Stimulus(tuple(levels[0].tolist()), tuple(amplitudes.tolist()), frequency, jumps)

    def run(
        self, stimulus: Stimulus, stop: float, start: Point | None = None, is_rough: bool = False
    ) -> Run:
        """It starts from states of 0, unless it has a `start`."""
        if self.period:
            time = self.instants(stop)
            rows, ticks = self._sampled.run(stimulus.at(time), self.signals)
            return Run(lambda _: rows, Counter({side: n / len(time) for side, n in ticks.items()}))
        inputs = np.append(stimulus.levels, self.inputs[len(stimulus.levels) :])
        if (start := start or from_rest(self.network, inputs)) is None:
            raise InputError("A function of the diagram has no value while all its states are 0.")
        if stop not in self._runs:
            self._runs[stop] = Runs(self.network, stop)
        solution = self._runs[stop].solved(stimulus, start, is_rough)
        dwell = Counter({side: time / stop for side, time in solution.dwell.items()})
        return Run(solution.at, dwell, solution.peaks[self.network.given :])

    def with_network(self, network: Network) -> DiagramCase:
        """Return the same case with a reference that is slightly changed."""
        changed = replace(self, _runs={})
        changed.__dict__["network"] = network
        return changed
