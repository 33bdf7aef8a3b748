"""InitialOutput: y starts at y_start, and the block is otherwise as steady as it can be."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from modgen._generate.cascade.bindings import BoundValues
from modgen._reference.placement import delays_only_inputs
from modgen._reference.realization import Array
from modgen._system.model import Series, SparseStateSpace, StateSpace
from modgen._system.numbers import evaluate_real
from modgen._system.roots.hidden import hidden_modes
from modgen._verify.case import Case
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.equilibrium import equilibrium_of
from modgen._verify.identification import rounding_of
from modgen._verify.measurements import PlannedCheck, Unmeasured, not_run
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

NAME = "initial output"
_OTHER_INPUT = 0.37  # times the input that holds y at y_start
_CLEAR = 1e-6  # the distance of a zero from a pole, relative to the zero
OUT_OF_REACH = ("y_start cannot be reached", "y_start must be 0")
_MISSED = "y does not start at y_start"
_IGNORED = "y does not follow u, although no state is left"


def plan_check(case: Case) -> PlannedCheck:
    name, rest, spans = case.named(NAME), equilibrium_of(case), case.reference.spans
    u, x_start = distinct(case, "u"), distinct(case, "x_start") * (rest.poles == rest.integrations)
    if rest.gain is not None:
        y_start = rest.gain @ u
        if _is_generated(case) and not rest.sets_outputs:
            y_start *= 1 + ROUNDING
        runs = [start_run(case, "InitialOutput", spans[0], u, x_start, y_start)]
        if rest.sets_outputs:
            runs.append(first_instant(case, "InitialOutput", _OTHER_INPUT * u, x_start, y_start))
        elif rest.is_precise and case.instance.size and (not y_start.any() or _is_generated(case)):
            runs.append(_elsewhere(case, u, x_start))
        judge = partial(_with_gain, runs)
    elif rest.sets_outputs:
        y_start = distinct(case, "y_start") * np.where(rest.peak > 0, rest.peak, 1)
        ends = spans[:1] if case.problem.sampling else dict.fromkeys((spans[0], spans[-1]))
        runs = [start_run(case, "InitialOutput", span, u, x_start, y_start) for span in ends]
        judge = partial(_with_integrator, runs)
    else:
        return not_run(name, "The states cannot hold each output at a value of its own.")
    simulations = tuple(run.simulation for run in runs)
    return PlannedCheck(
        name, simulations, judge, optional=int(not rest.sets_outputs and runs[1:] != [])
    )


def _is_generated(case: Case) -> bool:
    """Whether the block is a retuned transfer function, whose starts follow its values."""
    return case.is_retuned and case.has_expected_states and isinstance(case.system, Series)


def _is_bypassed(case: Case) -> bool:
    return case.problem.controls.bypass and not case.has_states


def _elsewhere(case: Case, u: Array, x_start: Array) -> StartRun:
    """A block that cannot rest at another y_start must start there, or refuse it.

    It may not refuse if y shows one of its modes, nor in a bypass, where y_start has no effect.
    """
    peak = equilibrium_of(case).peak
    y_start = distinct(case, "y_start") * np.where(peak > 0, peak, 1)
    run = first_instant(case, "InitialOutput", u, x_start, y_start)
    is_known = _is_generated(case) and case.system.domain == "s" and not case.problem.sampling
    shows_mode = is_known and len(hidden_modes(case.system, case.values)) < case.reference.order
    if _is_bypassed(case) or (shows_mode and peak.any()):
        return run
    refusals = (*run.simulation.refusals, *OUT_OF_REACH)
    is_likely = is_known or not peak.any()
    return replace(
        run, simulation=replace(run.simulation, refusals=refusals, is_likely_refused=is_likely)
    )


def _with_gain(runs: list[StartRun], at_rest: Trajectories, *others: Any) -> Check:
    """The first run has y_start = DC gain*u. The second has another u, or another y_start."""
    run = runs[0]
    case, rest = run.case, equilibrium_of(run.case)
    parts = [run.before_first_tick(at_rest, run.y_start, rest.scale)]
    if rest.is_precise:
        message = "y does not stay at y_start, which is the DC gain times u"
        moves = [run.output(at_rest, run.y_start, rest.scale, message)]
        if rest.peak.any() or not case.is_retuned:  # Retuned to a gain of 0, any state will do.
            moves.append(run.movement(at_rest, rest.poles))
        slack = _slack(runs, at_rest, *others) if rest.sets_outputs else 1
        parts += [replace(move, error=move.error / slack) for move in moves]
    else:
        parts.append(_first_output(run, at_rest))
    for other, result in zip(runs[1:], others, strict=True):
        if isinstance(result, Unmeasured):
            if result.is_refusal:
                continue
            return Check(case.named(NAME), result.status, result.message)
        if _is_bypassed(case):
            parts.append(run.deviation("y", other.read(result, "y")[:1], run.y_start, 0, _IGNORED))
            continue
        parts.append(_first_output(other, result))
        if rest.is_precise and rest.peak.any() and not rest.poles and case.has_expected_states:
            parts.append(_steadiness(other, result, run.read(at_rest, "x")[0]))
    return worst_of(case, NAME, parts)


def _slack(runs: list[StartRun], at_rest: Trajectories, other: Trajectories) -> float:
    """y_start is rounded, and a state that hardly acts on y moves far to make up for that.

    Return by how many limits it may. The second run shows how far the states go for a change of y.
    """
    case, scale = runs[0].case, runs[0].state_scale(runs[0].read(at_rest, "x")[0])
    leverage = np.abs(runs[1].read(other, "x")[0] / scale).max(initial=0)
    return max(1.0, float(leverage) * rounding_of(case) / case.tolerance)


def _with_integrator(runs: list[StartRun], *results: Trajectories) -> Check:
    """With every other mode at rest, y and x are polynomials in time."""
    case, parts = runs[0].case, []
    rest = equilibrium_of(case)
    for run, result in zip(runs, results, strict=True):
        parts += [run.before_first_tick(result, run.y_start), _first_output(run, result)]
        # A dead time behind an integrator holds its first value while that ramps.
        if rest.integrates_outputs and delays_only_inputs(case.system):
            ramp = run.polynomial_part(run.read(result, "y"), rest.integrations)
            message = "A mode other than the integrator's does not start at rest"
            parts.append(run.output(result, ramp, 0, message))
            parts.append(run.movement(result, rest.poles))
    return worst_of(case, NAME, parts)


def _first_output(run: StartRun, result: Trajectories) -> Deviation:
    scale = equilibrium_of(run.case).scale
    return run.deviation("y", run.read(result, "y")[:1], run.y_start, scale, _MISSED)


def _steadiness(run: StartRun, result: Trajectories, steady: Array) -> Deviation:
    """`steady` are the states of the first run, at rest.

    One state of one section gives y_start. The sections after it rest at y_start, and all else
    under u. Where u drives just one state, all the others rest, and so all are at y_start.
    """
    case, found = run.case, run.read(result, "x")[:1]
    block = case.job.block
    if case.samples_impulse_response:
        return Deviation()

    def deviation(expected: Array) -> Deviation:
        message = "More states move than y_start requires"
        return run.deviation("x", found, expected, run.state_scale(steady), message)

    passes_dc = equilibrium_of(case).sets_outputs
    if passes_dc and _drives_one_state(case):
        return deviation(steady)
    if block.cascade is None:
        return Deviation()
    under_u, at_y_start = (_OTHER_INPUT * steady, steady) if passes_dc else (steady, found[0])
    orders = [section.order for section in block.cascade.sections]
    owner, places = np.repeat(range(len(orders)), orders), np.arange(sum(orders))
    # In z the states of a section are successive samples, which move together.
    unit = owner if block.in_z else places
    choices = (
        np.select([unit == unit[k], owner > owner[k]], [found[0], at_y_start], under_u)
        for k in (places[:1] if passes_dc and _first_state_sets_output(case) else places)
    )
    return min(map(deviation, choices), key=lambda choice: choice.error)


def _first_state_sets_output(case: Case) -> bool:
    """Whether the first section is a continuous lead-lag whose zero is clear of its pole."""
    block = case.job.block
    if block.cascade is None or block.in_z or case.problem.sampling or case.problem.controls:
        return False
    first, bound = block.cascade.sections[0], BoundValues(case.values, block.bindings)
    if first.order != 1 or len(first.numerator) != 2 or case.job.tested.has_first_release_starts:
        return False
    a0, a1, b0, b1 = (evaluate_real(c, bound) for c in (*first.numerator, *first.denominator))
    return bool(b1 and abs(a0 * b1 - a1 * b0) > _CLEAR * abs(a0 * b1))


def _drives_one_state(case: Case) -> bool:
    if isinstance(case.system, StateSpace):
        matrices = case.system
        driven = sum(row[0] != 0 for row in matrices.B)
        return matrices.is_siso and matrices.D[0][0] == 0 and driven == 1
    if isinstance(system := case.system, SparseStateSpace):
        return system.E is None and system.is_siso and not system.D.nnz and system.B.nnz == 1
    if case.job.block.cascade is None:
        return False
    first = case.job.block.cascade.sections[0]
    return len(first.numerator) < len(first.denominator)
