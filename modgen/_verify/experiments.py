"""Runs, with what the reference expects of each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from modgen._generate.problem.model import Problem
from modgen._reference.realization import Array
from modgen._reference.response import Stimulus
from modgen._verify.references import Reference

_INTERVALS = 1000
FINEST_INTERVAL = 1.25e-12  # omc does not call its solver for an interval below 1e-12 s
# An engine draws straight lines between the points that it stores for a delay. A sine of this
# many periods, stored this many times in an interval, is off by 1e-7.
_DELAYED_PERIODS = 2.63
DELAYED_POINTS = 20
FINE_POINTS = 8  # times as many steps in a finer run, and points that a delay interpolates
_SPREAD = 3  # stored points that a jump spreads over, times the root of how often it has come round
_FEW_PERIODS = 2.13


@dataclass(frozen=True, eq=False)
class Experiment:
    name: str
    stimulus: Stimulus
    stop_time: float
    intervals: int
    time: Array  # the instants that are compared
    expected: Array  # a row for each
    overrides: Mapping[str, float] = field(default_factory=dict)  # of the block's parameters
    period: float | None = None  # of a block that holds its output from each instant to the next
    least_peak: Array | float = 0.0  # errors count against the peak, or this if it is larger
    resolution: Array | float = 0.0  # of each output: no limit on its error is tighter than this


def instants(reference: Reference, span: float, intervals: int = _INTERVALS) -> Array:
    """Return even steps over the span, or the ticks of a discrete block."""
    if reference.period is None:
        return np.linspace(0, span, max(int(min(span / FINEST_INTERVAL, intervals)), 1) + 1)
    return reference.first_tick + reference.period * np.arange(reference.ticks)


def binary_instants(span: float) -> Array:
    """Return steps of a power of 2, in which runs over other spans can find their instants too."""
    step = 2.0 ** max(round(math.log2(span / _INTERVALS)), math.ceil(math.log2(FINEST_INTERVAL)))
    count = round(span / step)
    return step * np.arange(count + 1.0) if count > 1 else np.linspace(0, span, 2)


def experiment_of(
    reference: Reference, name: str, stimulus: Stimulus, time: Array, expected: Array | None = None
) -> Experiment:
    """What is expected at those instants defaults to the linear response from rest."""
    expected = reference.response(stimulus, time) if expected is None else expected
    if reference.period is not None:
        # The output is read in the middle of each period, so the run ends between two ticks.
        stop, intervals = float(time[-1]) + 0.75 * reference.period, 4 * len(time) - 1
        return Experiment(name, stimulus, stop, intervals, time, expected, {}, reference.period)
    kept = is_clear(reference, stimulus, time)
    intervals = (len(time) - 1) * (DELAYED_POINTS if reference.breaks else 1)
    return Experiment(name, stimulus, float(time[-1]), intervals, time[kept], expected[kept])


def is_clear(reference: Reference, stimulus: Stimulus, time: Array) -> Array:
    """Return which instants to compare. Where the output may jump, an engine is on either side."""
    if reference.period is not None:
        return np.ones(len(time), bool)
    jumps, breaks = [when for when, _ in stimulus.jumps], np.array(reference.breaks)
    reach = np.full(len(breaks), time[1] / 4)
    if reference.blurs_jumps:
        reach += _SPREAD * np.sqrt(breaks / breaks[0]) * time[1] / DELAYED_POINTS
    clear = (np.abs(time[:, None] - jumps) > time[1] / 4).all(axis=1)
    for start in (0, *jumps):
        clear &= (np.abs(time[:, None] - start - breaks) > reach).all(axis=1)
    return np.asarray(clear)


def sine_frequency(reference: Reference, span: float) -> float:
    highest = _DELAYED_PERIODS * math.tau / span if reference.breaks else math.inf
    return min(reference.frequency(span), highest)


def all_at_once(reference: Reference, inputs: int) -> Experiment:
    """A step and a sine on every input, each of another size, over the longest time scale."""
    span, sizes = reference.spans[0], 1 / np.sqrt(np.arange(inputs) + 1)
    frequency = _FEW_PERIODS * math.tau / span
    stimulus = Stimulus(tuple(sizes.tolist()), tuple((sizes[::-1] / 2).tolist()), frequency)
    return experiment_of(reference, "step and sine", stimulus, instants(reference, span))


def steps_and_sines(
    problem: Problem, reference: Reference, short_floor: float, is_plain: bool
) -> list[Experiment]:
    """A step on each input and a sine on all of them, over each of the system's time scales.

    In a shorter run, an error counts against no less than `short_floor` of the longest run's peak.
    """
    names = problem.ports.input_signals
    inputs = len(names)
    nothing = (0.0,) * inputs
    longest: dict[str, Array] = {}
    found = []
    for span in reference.spans:
        stimuli = {
            "step" if inputs == 1 else f"step on {names[k]}": Stimulus(tuple(row), nothing)
            for k, row in enumerate(np.eye(inputs).tolist())
        }
        amplitudes = tuple(1 / math.sqrt(k + 1) for k in range(inputs))
        stimuli["sine"] = Stimulus(nothing, amplitudes, sine_frequency(reference, span))
        time = binary_instants(span) if is_plain else instants(reference, span)
        for name, stimulus in stimuli.items():
            if reference.blurs_jumps and any(stimulus.levels):
                # The bench makes a later jump a steep ramp, which is safe to delay many times.
                stimulus = Stimulus(nothing, nothing, jumps=((float(time[1]), stimulus.levels),))
            is_short = name in longest
            label = f"{name}, first {span:.2g} s" if is_short else name
            experiment = experiment_of(reference, label, stimulus, time)
            if is_short:
                experiment = replace(experiment, least_peak=short_floor * longest[name])
            longest.setdefault(name, np.abs(experiment.expected).max(axis=0))
            found.append(experiment)
    return found
