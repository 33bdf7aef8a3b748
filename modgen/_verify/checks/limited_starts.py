"""A block starts within its limits, with no state wound up beyond them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modgen._reference.realization import Array
from modgen._verify.case import Case
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.equilibrium import equilibrium_of
from modgen._verify.limiting import (
    far_states,
    level_to_reach,
    limited_model,
    output_limits,
    own_controls,
    planned_against_limits,
    reach_of,
)
from modgen._verify.measurements import PlannedCheck, combined
from modgen._verify.start_cases import why_not_retuned
from modgen._verify.start_runs import StartRun, distinct, first_instant, start_run, worst_of
from modgen._verify.timeline import timeline_of
from modgen._verify.verdict import Check

NAME = "start at a limit"
_BEYOND = 2.3  # reaches


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    if not (case.problem.controls.limit and case.instance.has_starts and case.is_retuned):
        return
    if case.original and why_not_retuned(case):
        case = case.original
    parts = [
        (f"the {side} limit, under {mode}", check)
        for side, sign in (("lower", -1), ("upper", 1))
        for mode, plan in (
            ("InitialOutput", _initial_output),
            ("InitialState", _initial_state),
            ("SteadyState", _steady_state),
        )
        for check in plan(case, sign)
    ]
    if parts:
        yield combined(NAME, parts)


def _with_limits(run: StartRun) -> StartRun:
    controls = own_controls(run.case, "yMin", "yMax")
    return replace(run, simulation=replace(run.simulation, controls=controls))


def _limit(case: Case, sign: int) -> Array:
    return np.asarray(output_limits(case)[int(sign > 0)])


def _initial_output(case: Case, sign: int) -> Iterator[PlannedCheck]:
    """A y_start beyond a limit gives the states of an unlimited block that starts on it."""
    if not equilibrium_of(case).sets_outputs:
        return
    u, limit = 0.1 * level_to_reach(case) * distinct(case, "u"), _limit(case, sign)
    beyond = limit + sign * reach_of(case)
    run = _with_limits(first_instant(case, "InitialOutput", u, y_start=beyond))
    free = first_instant(case, "InitialOutput", u, y_start=limit)

    def judge(result: Trajectories, unlimited: Trajectories) -> Check:
        y, x, expected = run.read(result, "y"), run.read(result, "x"), free.read(unlimited, "x")[0]
        parts = [
            run.before_first_tick(result, limit, reach_of(case)),
            run.deviation("y", y[:1], limit, reach_of(case), "y does not start on the limit"),
            run.deviation("x", x[:1], expected, run.state_scale(expected), "x is wound up"),
        ]
        return replace(worst_of(case, NAME, parts), name=NAME)

    yield PlannedCheck(NAME, (run.simulation, free.simulation), judge)


def _initial_state(case: Case, sign: int) -> Iterator[PlannedCheck]:
    """A state that stops at the limits is clamped, and so is where y_start would put it."""
    limited = limited_model(case)
    if not (limited and limited.stops_state and equilibrium_of(case).sets_outputs):
        return
    x_start = sign * np.abs(far_states(case))
    run = _with_limits(first_instant(case, "InitialState", x_start=x_start))
    free = [first_instant(case, "InitialOutput", y_start=limit) for limit in output_limits(case)]

    def judge(result: Trajectories, *unlimited: Trajectories) -> Check:
        y, x = run.read(result, "y")[:1], run.read(result, "x")[:1]
        side = int(np.abs(output_limits(case) - y).argmin())
        limit, expected = output_limits(case)[side], free[side].read(unlimited[side], "x")[0]
        parts = [
            run.deviation("y", y, limit, reach_of(case), "y does not start on a limit"),
            run.deviation("x", x, expected, run.state_scale(expected), "x is not clamped"),
        ]
        return replace(worst_of(case, NAME, parts), name=NAME)

    yield PlannedCheck(NAME, (run.simulation, *(other.simulation for other in free)), judge)


def _steady_state(case: Case, sign: int) -> Iterator[PlannedCheck]:
    """The block rests on the limit. When the input turns, it leaves as the reference does."""
    rest, limited, line = equilibrium_of(case), limited_model(case), timeline_of(case)
    if rest.gain is not None:
        gain = rest.gain @ line.direction
        if not gain[0] or rest.poles:
            return
        level = sign * _BEYOND * reach_of(case)[0] / gain[0]
        y = np.clip(level * gain, *output_limits(case))
    elif limited and case.problem.controls.prevents_windup and rest.poles == 1:
        push = (limited.push[len(limited.system.A) :] @ limited.held(line.direction)).real
        level, y = sign * np.sign(push) * 0.3 * level_to_reach(case), _limit(case, sign)
    else:
        return
    u = level * line.direction
    run = _with_limits(start_run(case, "SteadyState", case.reference.spans[0], u))
    # On its limit but for rounding, a sampled block may add one increment to its integral part.
    is_tie = limited is not None and limited.mode == "conditional" and limited.period is not None

    def judge(result: Trajectories) -> Check:
        parts = [
            run.output(result, y, reach_of(case), "y does not stay on the limit"),
            run.before_first_tick(result, y, reach_of(case)),
            *(() if is_tie else (run.movement(result, 0),)),
        ]
        return replace(worst_of(case, NAME, parts), name=NAME)

    yield PlannedCheck(NAME, (run.simulation,), judge)
    if limited and not is_tie:
        stimulus, controls = line.stimulus([level, -0.3 * level]), run.simulation.controls
        steady = limited.resting_at(y[0], u)
        yield planned_against_limits(case, NAME, stimulus, controls, steady=steady)
