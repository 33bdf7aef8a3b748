"""From each rising edge of reset, the block goes on as one that InitialOutput starts at y_reset.

In a PID controller, only the integral part jumps. A block that is not enabled puts out y_reset.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modgen._reference.realization import Array
from modgen._verify.blur import blur_of
from modgen._verify.case import Case
from modgen._verify.checks.initial_output import OUT_OF_REACH
from modgen._verify.comparison import compare, values_at
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.equilibrium import equilibrium_of
from modgen._verify.experiments import experiment_of
from modgen._verify.limiting import (
    Restart,
    delayed_paths,
    level_to_reach,
    output_limits,
    own_controls,
    planned_against_limits,
    quiet_at_first,
    reach_of,
    resets_integral,
)
from modgen._verify.measurements import PlannedCheck, Simulation, Unmeasured, combined, not_run
from modgen._verify.start_runs import distinct
from modgen._verify.timeline import timeline_of
from modgen._verify.verdict import Check

NAME = "reset"
_LEVELS = (1, -0.43)
_RIPPLE = 0.83  # keeps the derivative part of a controller away from rest


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    if not case.problem.controls.reset:
        return
    name = case.named(NAME)
    if not (case.instance.has_starts and case.has_states):
        yield not_run(name, "It takes a block with states and start modes.")
        return
    peak = equilibrium_of(case).peak
    target = distinct(case, "y_start") * np.where(peak > 0, peak, 1)
    plan = _of_controller if resets_integral(case) else _planned
    if plan is _of_controller and not equilibrium_of(case).integrations:
        yield not_run(name, "It takes an integral gain other than 0.")
        return
    parts = [("", plan(case, 1.0, target, target, {}))]
    if plan is _planned and _delays_every_input(case):
        late = _planned(case, 1.0, target, target, {}, jumps_late=True)
        parts.append(("a jump of u that is still in the dead time", late))
    if case.problem.controls.limit:
        # The defaults try the upper limit, and the retuned values the lower.
        limit = output_limits(case)[int(not case.is_retuned)]
        beyond = limit + reach_of(case) * (-1 if case.is_retuned else 1)
        level = level_to_reach(case) * (-0.3 if case.is_retuned else 0.3)
        controls = own_controls(case, "yMin", "yMax")
        parts.append(("a y_reset beyond a limit", plan(case, level, beyond, limit, controls)))
    yield combined(name, parts)


def _delays_every_input(case: Case) -> bool:
    """Whether a jump of u that comes a step before a reset reaches no state until after it."""
    line = timeline_of(case)
    step = line.length / line.steps
    return (
        case.has_dead_time
        and not case.reference.blurs_jumps
        and all(path.delay * (line.period or 1) > 2 * step for path in delayed_paths(case))
    )


def _y_reset(case: Case, values: Array) -> dict[str, float]:
    return dict(zip(case.instance.control("y_reset"), (values + case.y0).tolist(), strict=True))


def _of_controller(
    case: Case, level: float, y_reset: Array, y: Array, limits: dict[str, float]
) -> PlannedCheck:
    """Only back-calculation takes a y_reset beyond the limits as it is."""
    stimulus = timeline_of(case).stimulus([level * share for share in _LEVELS], level * _RIPPLE)
    restart = Restart(y_reset if case.problem.controls.limit == "back_calculation" else y)
    controls = limits | _y_reset(case, y_reset)
    return planned_against_limits(case, NAME, stimulus, controls, restart=restart)


def _planned(
    case: Case,
    level: float,
    y_reset: Array,
    y_start: Array,
    limits: dict[str, float],
    jumps_late: bool = False,
) -> PlannedCheck:
    """The twin is the same block under InitialOutput, which other checks hold to its promise."""
    line, instance, signals = timeline_of(case), case.instance, case.instance.names("y")
    levels = [level * share for share in _LEVELS]
    restart, stimulus = Restart(y_start), quiet_at_first(case, line.stimulus(levels))
    twin_stimulus = line.stimulus(levels[-1:])
    if jumps_late:
        when = line.start_of(restart.stretches[-1]) - line.length / line.steps
        stimulus = replace(twin_stimulus, jumps=((when, stimulus.levels),))
    linear = experiment_of(case.reference, NAME, stimulus, line.time)
    run = Simulation(
        instance,
        linear.stimulus,
        linear.stop_time,
        linear.intervals,
        case.overrides,
        refusals=() if equilibrium_of(case).sets_outputs else (*OUT_OF_REACH, "y_reset"),
        controls=limits | _y_reset(case, y_reset),
        toggles=restart.toggles(case),
        is_fine=line.period is None,
        delays_a_moving_signal=case.has_dead_time and line.period is None,
    )
    starts = zip(instance.names("y_start"), y_start.tolist(), strict=True)
    twin = replace(
        run,
        instance=case.instances["InitialOutput"],
        stimulus=twin_stimulus,
        overrides={**case.overrides, **dict(starts)},
        toggles=(),
    )

    tolerance = case.tolerance + blur_of(case, linear)

    def judge(result: Trajectories, started: Trajectories | Unmeasured) -> Check:
        if isinstance(started, Unmeasured):
            if started.is_refusal:
                return Check(NAME, "failed", "The block resets, although y_reset is out of reach.")
            return Check(NAME, started.status, started.message)
        expected = case.reference.response(run.stimulus, line.time)
        of_jump = expected - case.reference.response(twin_stimulus, line.time) if jumps_late else 0
        restarted = values_at(started, signals, line.time, line.period).copy()
        restarted[0] = y_start
        edges = restart.edges(case)
        for edge in edges:
            expected[edge:] = restarted[: len(expected) - edge]
        expected += of_jump
        expected, kept = restart.switched(case, expected, y_start, run.stimulus)
        if limits:
            kept[: edges[0]] = False
        experiment = replace(linear, time=line.time[kept], expected=expected[kept])
        return compare(experiment, result, signals, tolerance)

    return PlannedCheck(NAME, (run, twin), judge, optional=1)
