"""SteadyState: nothing moves, and y is the DC gain in lowest terms times u."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.linalg

from modgen._system.model import Connection, Pid2, Series, StateSpace
from modgen._system.numbers import mp
from modgen._verify.case import Case
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.equilibrium import (
    drifts_of,
    equilibrium_of,
    integrated_inputs,
)
from modgen._verify.limiting import far_states, output_limits, own_controls
from modgen._verify.measurements import PlannedCheck, combined, must_stop, not_run
from modgen._verify.start_cases import allows
from modgen._verify.start_runs import (
    ROUNDING,
    Deviation,
    StartRun,
    distinct,
    first_instant,
    start_run,
    worst_of,
)
from modgen._verify.verdict import Check

NAME = "steady start"
_SMALL_INPUT = 1e-6
_MOST_INPUTS = 3
_CLEARLY = 1e-3  # the share of an input that must reach an integrator
_FEW_STATES = 3


def plan_check(case: Case) -> PlannedCheck:
    if not case.has_rest:
        return not_run(case.named(NAME), "The loop is ill-posed without its dead time.")
    rest, x_start = equilibrium_of(case), distinct(case, "x_start")
    u = distinct(case, "u") * (rest.gain is not None)
    if rest.poles and rest.gain is not None:
        x_start[:] = 0  # A hidden integrator may add its x_start to y.
    elif rest.poles > 1 and case.job.tested.has_first_release_starts:
        x_start[:] = 0  # An integrator that holds a value would drive the next.
    span = case.reference.spans[0]
    run = start_run(case, "SteadyState", span, u, x_start, distinct(case, "y_start"))
    name = case.named(NAME)
    parts = [PlannedCheck(name, (run.simulation,), partial(_judge, run))]
    if rest.poles and case.has_expected_states and not case.job.tested.has_first_release_starts:
        parts += _hidden_integrator(case) if rest.gain is not None else _driven_integrator(case)
    return combined(name, [("", part) for part in parts]) if parts[1:] else parts[0]


def _driven_integrator(case: Case) -> Iterator[PlannedCheck]:
    """There is no steady state if an input reaches an integrator, however small it is."""
    rates = integrated_inputs(case)
    is_integrated = np.abs(rates).max(axis=0, initial=0) > _CLEARLY
    is_integrated &= drifts_of(case).any(axis=0)  # An integrator that y does not show may ramp.
    if case.problem.controls.limit not in (None, "clamp"):
        is_integrated[:] = False  # It rests on a limit.
    for u in np.eye(rates.shape[1])[is_integrated][:_MOST_INPUTS]:
        run = first_instant(case, "SteadyState", _SMALL_INPUT * u, None, distinct(case, "y_start"))
        message = "The block starts, although the input of an integrator is not 0."
        yield must_stop(case.named(NAME), run.simulation, message)
    if case.is_retuned:
        yield _at_zero(case)
    if case.is_retuned and case.problem.controls.prevents_windup and not case.label:
        yield from _beyond_the_limits(case)
    if case.is_retuned and isinstance(case.system, Pid2) and not case.label:
        yield from _without_gain(case, str(case.system.design.arguments.get("k")))
    # In a few states, inputs that cancel at the integrators do so within the block's margin.
    balanced = scipy.linalg.null_space(rates) if rates.size else rates
    is_controller = isinstance(case.system, Pid2)
    is_small = case.instance.size <= _FEW_STATES and not case.problem.sampling
    is_chain = equilibrium_of(case).poles > equilibrium_of(case).free_states  # may need u = 0
    if balanced.size and (is_small or is_controller) and not is_chain:
        u = balanced @ distinct(case, "u")[: balanced.shape[1]]
        u[0] *= 1 + ROUNDING * is_controller
        # The margin grows with each of u and x_start, so each is the larger one once.
        x_start = distinct(case, "x_start") * (10 if case.is_retuned else 1e-4)
        steady = start_run(case, "SteadyState", case.reference.spans[0], u, x_start)
        idle = first_instant(case, "SteadyState", None, x_start)
        judge = partial(_judge_balanced, steady, idle)
        yield PlannedCheck(case.named(NAME), (steady.simulation, idle.simulation), judge)


def _judge_balanced(
    run: StartRun, idle: StartRun, result: Trajectories, without_input: Trajectories
) -> Check:
    """Such inputs leave an integral part at x_start, and a mode where it is without them."""
    case, first = run.case, run.read(result, "y")[0]
    # x and y may be far smaller than the inputs, which cancel only up to rounding.
    scale = equilibrium_of(case).scale
    parts = [run.movement(result, 0), run.before_first_tick(result, first, scale)]
    if isinstance(case.system, Pid2):
        held, share = _held(run, result), min(1, abs(run.x_start[0]) / scale.max())
        parts.append(replace(held, error=held.error * share))  # The integral part takes that up.
    elif isinstance(case.system, StateSpace):
        modes = scipy.linalg.null_space(case.reference.realization.A.T).T
        x = run.read(result, "x")[0]
        moved = np.abs(modes @ (x - idle.read(without_input, "x")[0])).max(initial=0)
        message = "An integrating mode is not where x_start puts it"
        parts.append(Deviation(moved / np.abs(x).max(), message))
    return _aside(case, parts)


def _beyond_the_limits(case: Case) -> Iterator[PlannedCheck]:
    """Without an input, an integrator holds as much of x_start as the limits allow."""
    rest = equilibrium_of(case)
    if not (rest.poles == 1 and rest.sets_outputs and drifts_of(case).any()):
        return
    controls = own_controls(case, "yMin", "yMax")
    ends = [first_instant(case, "InitialOutput", y_start=limit) for limit in output_limits(case)]
    runs = [first_instant(case, "SteadyState", None, sign * far_states(case)) for sign in (-1, 1)]

    def judge(*results: Trajectories) -> Check:
        x = np.vstack([run.read(r, "x")[0] for run, r in zip(runs + ends, results, strict=True)])
        message, scale = "An integrator is not held at a limit", np.abs(x[2:]).max()
        either = (runs[0].deviation("x", x[:2], x[k], scale, message) for k in ([2, 3], [3, 2]))
        return _aside(case, [min(either, key=lambda deviation: deviation.error)])

    limited = (replace(run.simulation, controls=controls) for run in runs)
    yield PlannedCheck(case.named(NAME), (*limited, *(end.simulation for end in ends)), judge)


def _without_gain(case: Case, gain: str) -> Iterator[PlannedCheck]:
    """At a gain of 0 no input reaches the integral part, which holds x_start."""
    if gain not in case.values or not allows(case, {**case.values, gain: mp.zero}):
        return
    run = first_instant(case, "SteadyState", distinct(case, "u"), distinct(case, "x_start"))

    def judge(result: Trajectories) -> Check:
        first = run.read(result, "y")[0]
        return _aside(case, [_held(run, result), run.before_first_tick(result, first)])

    silent = replace(run.simulation, overrides={**run.simulation.overrides, gain: 0.0})
    yield PlannedCheck(case.named(NAME), (silent,), judge)


def _at_zero(case: Case) -> PlannedCheck:
    """Where all signals are 0, a margin has no size to go by. The block must stay at 0."""
    run = first_instant(case, "SteadyState")

    def judge(result: Trajectories) -> Check:
        parts = [run.output(result, run.y_start, 1, "y is not 0"), run.before_first_tick(result, 0)]
        return _aside(case, parts)

    return PlannedCheck(case.named(NAME), (run.simulation,), judge)


def _hidden_integrator(case: Case) -> Iterator[PlannedCheck]:
    """Without an input, an integrator that y does not show is at its x_start, or all is at 0."""
    starts = distinct(case, "x_start"), distinct(case, "y_start")
    run = start_run(case, "SteadyState", case.reference.spans[0], None, *starts)
    poles = equilibrium_of(case).poles - 1  # One integrator may drive the next.

    def judge(result: Trajectories) -> Check:
        return _aside(case, [_held(run, result), run.movement(result, poles)])

    yield PlannedCheck(case.named(NAME), (run.simulation,), judge)


def _aside(case: Case, parts: list[Deviation]) -> Check:
    """Judge a further run. If that passes, the result shows the error and curves of the first."""
    check = worst_of(case, NAME, parts)
    return Check(check.name, "passed") if check.status == "passed" else check


def _judge(run: StartRun, result: Trajectories) -> Check:
    case, rest = run.case, equilibrium_of(run.case)
    first = run.read(result, "y")[0]
    if rest.gain is None:
        parts = [run.output(result, first, rest.scale, "y moves"), _held(run, result)]
    else:
        level = rest.gain @ run.u
        parts = [run.output(result, level, rest.scale, "y does not stay at the DC gain times u")]
    # A hidden integrator may ramp, as y does not show it.
    ramps = rest.poles if rest.poles > rest.integrations else 0
    if rest.peak.any() or not case.is_retuned:  # Retuned to a gain of 0, any state will do.
        parts.append(run.movement(result, ramps))
    parts.append(run.before_first_tick(result, first, rest.scale))
    return worst_of(case, NAME, parts)


def _hides_integrator(case: Case) -> bool:
    """A connection can hide one, as feedback(s/(s + 1), 1/s) and (1 - exp(-s))/s do."""
    rest = equilibrium_of(case)
    is_connected = isinstance(case.system, Connection) and not drifts_of(case).any()
    return rest.poles > rest.integrations or is_connected


def _held(run: StartRun, result: Trajectories) -> Deviation:
    """Each integrator that drives no other leaves one state free, which must be at x_start."""
    case, count = run.case, 1
    rest, found = equilibrium_of(case), run.read(result, "x")[0]
    if not run.x_start.all() or (not found.any() and _hides_integrator(case)):
        return Deviation()  # An integrator that y does not show may also leave all at 0.
    if not isinstance(case.system, Series):
        count = rest.free_states
    misses = np.sort(np.abs(found / run.x_start - 1))
    return Deviation(float(misses[:count].max(initial=0)), "An integrator does not hold x_start")
