"""InitialState starts at x_start. So does NoInit, where nothing else decides the start."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from modgen._reference.part_by_part import PartByPartModel
from modgen._reference.realization import Array, Realization
from modgen._reference.response import continuous_response
from modgen._system.model import StateSpace
from modgen._verify.case import Case
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.identification import identified, unit_runs
from modgen._verify.measurements import PlannedCheck, combined, not_run
from modgen._verify.start_runs import StartRun, distinct, first_instant, start_run, worst_of
from modgen._verify.verdict import Check

NAME = "free response"
NO_INIT = "start guesses"
_NOT_FREE = "y is not the free response"
_FOLLOWED_STATES = 20  # A longer cascade amplifies the solver's error in arbitrary states.
_DENSE_ENTRIES = 20_000
_TIME_CONSTANTS = 10  # of the fastest mode, in a free response


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    if case.is_retuned or not case.instance.has_starts:
        return
    yield plan_check(case, "InitialState")
    if _is_too_dense(case):
        yield not_run(NO_INIT, "Engines take minutes to choose the start of so dense a block.")
    else:
        yield plan_check(case, "NoInit")


def plan_check(case: Case, mode: str) -> PlannedCheck:
    name = NO_INIT if mode == "NoInit" else NAME
    is_known = case.is_state_space and case.has_expected_states
    # An implicit method takes x_start as the memory before its step, and goes this share of a tick.
    share = float(case.method.implicit_share) if case.method and not case.job.block.in_z else 0.0
    units = unit_runs(case) if share and not is_known else ()
    starts = {"x_start": distinct(case, "x_start"), "y_start": distinct(case, "y_start")}
    is_followed = name == NAME and not is_known and _follows_own_matrices(case)
    if is_followed or (is_known and case.reference.period is None):
        fastest = max(map(abs, case.reference.poles), default=0) or 1e-300
        span = min(case.reference.spans[-1], _TIME_CONSTANTS / fastest)
        run = start_run(case, mode, span, **starts)
    else:
        run = first_instant(case, mode, **starts)
    judge = partial(_judge, name, run, is_known, share)
    check = PlannedCheck(name, (run.simulation, *units), judge)
    if not is_followed:
        return check
    later = PlannedCheck(name, (run.simulation, case.linearization), partial(_later, run))
    return combined(name, [("", check), ("", later)])


def _follows_own_matrices(case: Case) -> bool:
    is_small = 0 < case.instance.size <= _FOLLOWED_STATES
    is_linearized = case.problem.sampling is None and not case.has_dead_time
    return is_small and is_linearized and case.has_expected_states


def _later(run: StartRun, result: Trajectories, matrices: Realization) -> Check:
    """The reference has other states. The block's own matrices pass the frequency response."""
    simulation = run.simulation
    expected = continuous_response(
        matrices, simulation.stimulus, simulation.stop_time, simulation.intervals, run.x_start
    )
    terms = np.abs(matrices.C) @ np.abs(run.x_start)
    return worst_of(run.case, NAME, [run.output(result, expected, terms, _NOT_FREE)])


def _is_too_dense(case: Case) -> bool:
    is_matrix = isinstance(case.system, StateSpace) and case.problem.sampling is None
    entries = np.count_nonzero(case.reference.realization.A) if is_matrix else 0
    return case.problem.init != "NoInit" and bool(entries > _DENSE_ENTRIES)


def _judge(
    name: str,
    run: StartRun,
    is_known: bool,
    share: float,
    result: Trajectories,
    *units: Trajectories,
) -> Check:
    case, parts = run.case, [run.before_first_tick(result, run.y_start)]
    matrices = (
        case.reference.realization if is_known else identified(case, units) if units else None
    )
    # Under foh and impulse, x holds a share of the input of its part, which other parts may give.
    is_mixed = (
        isinstance(case.reference.model, PartByPartModel)
        and case.method
        and case.method.hold in (0, 2)
    )
    if (matrices is not None or not share) and not is_mixed:
        expected, scale = _first_states(run, matrices, share)
        found = run.read(result, "x")[:1]
        expected = np.where(case.instance.is_state, expected, found)
        parts.append(run.deviation("x", found, expected, scale, "x does not start at x_start"))
    if is_known:
        start = run.x_start[case.instance.is_state]
        free = case.reference.response(run.simulation.stimulus, run.time, start)
        terms = np.abs(case.reference.realization.C) @ np.abs(start)
        parts.append(run.output(result, free, terms, _NOT_FREE))
    return worst_of(case, name, parts)


def _first_states(run: StartRun, matrices: Realization | None, share: float) -> tuple[Array, Array]:
    """Return the states at the start, and the sizes of the terms that they are sums of."""
    start = run.x_start
    if matrices is None or not share:
        return start, np.abs(start)
    A = matrices.A
    return (1 - share) * start + share * A @ start, np.abs(start) + np.abs(A) @ np.abs(start)
