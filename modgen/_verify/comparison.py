"""Hold simulated signals against what the reference expects."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from modgen._base.errors import ModelError
from modgen._reference.realization import Array
from modgen._system.roots.dead_times import has_dead_time
from modgen._verify.blur import blur_of
from modgen._verify.case import Case
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.experiments import Experiment
from modgen._verify.instances import Instance
from modgen._verify.measurements import PlannedCheck, Simulation
from modgen._verify.references import Reference
from modgen._verify.resolution import resolution_of
from modgen._verify.verdict import Check

_SAME_INSTANT = 1e-7  # of an output interval
_ROUGHLY = 1e-2  # of its peak, to which an output must agree for a run to have shown anything
_NEAR_MISS = 1e-2  # up to which an error may be the solver's


def planned_comparison(
    case: Case,
    instance: Instance,
    experiment: Experiment,
    allowance: float = 0.0,
    **settings: Any,
) -> PlannedCheck:
    """`allowance` adds to the limit on the error. `settings` are fields of the `Simulation`."""
    experiment = replace(experiment, resolution=resolution_of(case))
    tolerance = case.tolerance + allowance + blur_of(case, experiment)
    judge = partial(compare, experiment, signals=instance.names("y"), tolerance=tolerance)

    def is_near_miss(result: Trajectories) -> bool:
        # Where an engine blurs or garbles a delayed signal, its error may be of any size.
        is_exposed = instance.delays_dynamics or (is_delayed and bool(instance.jumps))
        highest = math.inf if is_exposed else _NEAR_MISS
        return experiment.period is None and tolerance < (judge(result).error or 0) < highest

    is_delayed = experiment.period is None and has_dead_time(instance.problem.tunable)
    stimulus = experiment.stimulus
    moves = any(stimulus.amplitudes) or bool(stimulus.jumps) or instance.delays_dynamics
    simulation = Simulation(
        instance,
        experiment.stimulus,
        experiment.stop_time,
        experiment.intervals,
        experiment.overrides,
        is_near_miss=is_near_miss,
        delays_a_moving_signal=is_delayed and moves,
        **settings,
    )
    return PlannedCheck(experiment.name, (simulation,), judge)


def planned_linear_response(case: Case, instance: Instance, experiment: Experiment) -> PlannedCheck:
    """Without events, it may share a run with others."""
    longest = case.longest_time(experiment.stop_time, experiment.stimulus.frequency)
    is_shared = longest > experiment.stop_time
    return planned_comparison(case, instance, experiment, is_shared=is_shared, longest_time=longest)


def compare(
    experiment: Experiment, result: Trajectories, signals: Sequence[str], tolerance: float
) -> Check:
    def failed(message: str) -> Check:
        return Check(experiment.name, "failed", message, tolerance=tolerance)

    missing = [name for name in signals if name not in result.signals]
    if missing:
        return failed(f"The result has no signal {', '.join(missing)}.")
    step = experiment.stop_time / experiment.intervals
    end = result.time[-1] if len(result.time) else 0.0
    if not end >= experiment.stop_time - step / 2:
        return failed(f"The run ended early, at {end:.6g} s of {experiment.stop_time:.6g} s.")
    outputs = np.column_stack([result.signals[name] for name in signals])
    broken = ~np.isfinite(outputs).all(axis=1)
    if broken.any():
        return failed(f"The output is NaN or infinite at {result.time[broken][0]:.6g} s.")

    if experiment.period is None:
        rows, found = _rows_at(result.time, experiment.time, _SAME_INSTANT * step)
        if found.mean() < 0.9:
            return failed("The result lacks the instants that were asked for.")
        time, expected, simulated = (
            experiment.time[found],
            experiment.expected[found],
            outputs[rows[found]],
        )
    else:
        time, expected = experiment.time, experiment.expected
        simulated = _held(result.time, outputs, experiment)

    peak = np.maximum(np.abs(expected).max(axis=0), experiment.least_peak)
    # An output that should stay at 0 has no peak of its own.
    scale = np.where(peak > 0, peak, peak.max() or 1.0)
    errors = np.abs(simulated - expected) / np.maximum(scale, experiment.resolution / tolerance)
    error, worst = float(errors.max()), time[np.argmax(errors.max(axis=1))]
    curves = time, simulated, expected, experiment.period is not None
    is_blurred = np.abs(simulated - expected).max(axis=0) > max(_ROUGHLY, tolerance) * scale
    if error <= tolerance and is_blurred.all():
        reason = f"The output stays below {peak.max():.1e}, which the solver does not resolve."
        return Check(experiment.name, "not run", reason)
    if error <= tolerance:
        return Check(experiment.name, "passed", "", error, tolerance, *curves)
    message = f"Off by {error:.1e} of the peak at {worst:.6g} s (limit {tolerance:.0e})."
    return Check(experiment.name, "failed", message, error, tolerance, *curves)


def values_at(
    result: Trajectories, signals: Sequence[str], time: Array, period: float | None
) -> Array:
    """Return a row of the signals for each instant. With a `period`, the instants are ticks."""
    missing = [name for name in signals if name not in result.signals]
    if missing:
        raise ModelError(f"The result has no signal {', '.join(missing)}.")
    slack = period / 2 if period else _SAME_INSTANT * time[1]
    end = result.time[-1] if len(result.time) else -slack
    if not end >= time[-1] - (0 if period else time[1] / 2):
        raise ModelError(f"The run ended early, at {end:.6g} s of {time[-1]:.6g} s.")
    rows = _rows_at(result.time, time, slack)[0]
    return np.array([result.signals[name][rows] for name in signals]).reshape(-1, len(time)).T


def held_values(result: Trajectories, signals: Sequence[str], reference: Reference) -> Array:
    """Return a row of the signals for each tick of the run."""
    assert reference.period is not None
    count = round((result.time.max(initial=0) - reference.first_tick) / reference.period)
    ticks = reference.first_tick + reference.period * np.arange(max(count, 2))
    return values_at(result, signals, ticks, reference.period)


def _rows_at(stamps: Array, instants: Array, slack: float) -> tuple[Array, Array]:
    """Return the last row at each instant, which follows any event, and whether there is one."""
    rows = np.searchsorted(stamps, instants + slack, side="right") - 1
    return rows, (rows >= 0) & (stamps[rows] >= instants - slack)


def _held(stamps: Array, outputs: Array, experiment: Experiment) -> Array:
    """Return the value after each tick. Stamps near a tick repeat and run late, so read between.

    Of an early and a late reading the worse one counts, so the output must also be held.
    """
    assert experiment.period is not None
    early, late = (
        outputs[np.searchsorted(stamps, experiment.time + share * experiment.period, "right") - 1]
        for share in (0.3, 0.8)
    )
    is_worse = np.abs(late - experiment.expected) > np.abs(early - experiment.expected)
    return np.where(is_worse, late, early)
