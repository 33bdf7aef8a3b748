"""The matrices of a compiled block: from the engine, or for a discrete block from its runs."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg

from modgen._base import limits
from modgen._generate.problem.model import ports_of
from modgen._reference.continuous import ContinuousModel
from modgen._reference.part_by_part import PartByPartModel
from modgen._reference.realization import Array, Realization
from modgen._reference.resolvent import entry_rounding
from modgen._reference.response import Stimulus
from modgen._verify.case import Case, once_per_case
from modgen._verify.comparison import held_values
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.instances import Instance
from modgen._verify.measurements import PlannedCheck, Simulation
from modgen._verify.references import without_dead_time
from modgen._verify.verdict import Check

TOLERANCE = 1e-6  # of the checks that use the matrices
TOO_SLOW = f"The step response does not settle within {limits.SETTLING_TICKS} ticks."
NO_MATRICES = "No engine gives the matrices of a block with this kind of dead time."
_FEW_STATES = 8  # up to which a run for each state costs no more than one long step


def rounding_of(case: Case) -> float:
    """Return the relative error that floating point leaves in the entries of the matrices."""
    reference = case.reference
    # Discretizing a mode faster than the ticks multiplies the errors by that ratio.
    stiffness = max(map(abs, reference.poles), default=0) * (reference.period or 0)
    # The entries of an ss stand in the block as they are. Others are sums or products over states.
    is_computed = case.has_mass_matrix or (reference.period and reference.poles)
    is_given = case.is_state_space and not is_computed
    return entry_rounding(0 if is_given else reference.order) * (1 + stiffness)


@once_per_case
def undelayed(case: Case) -> Case | None:
    """Return a continuous block with each delay(v, T) in its text replaced by v, if that can be.

    No engine differentiates through a delay. Its steady start does not begin with a pause.
    """
    tested = case.job.tested
    instance = case.instance
    if instance.has_window or not (tested.is_generated and tested.text and instance.has_starts):
        return None
    if not case.has_rest:
        return None
    job = replace(case.job, tested=tested.without_delays)
    instances = {"InitialState": Instance(job, "SteadyState")}
    system = without_dead_time(case.system)
    return replace(case, job=job, instances=instances, system=system, cache={})


def planned_on_matrices(
    case: Case, name: str, judge: Callable[[Realization], Check]
) -> PlannedCheck | None:
    """Plan a check of the block's matrices, or return None if they cannot be had."""
    runs = unit_runs(case)
    if case.problem.sampling and not runs:
        return None

    def judge_finite(*results: Any) -> Check:
        found = identified(case, results) if runs else results[0]
        if not all(np.isfinite(matrix).all() for matrix in (found.A, found.B, found.C, found.D)):
            return Check(name, "failed", "The block's matrices are not finite.")
        return judge(found)

    return PlannedCheck(name, runs or (case.linearization,), judge_finite)


@once_per_case
def unit_runs(case: Case) -> tuple[Simulation, ...]:
    """Two ticks from an x_start in each state, and then from a step on each input."""
    instance, inputs = case.instance, ports_of(case.system)[0]
    if not (case.problem.sampling and instance.tested.is_generated and instance.has_starts):
        return ()
    if instance.size > limits.DENSE_ORDER or (instance.size > _FEW_STATES and settling_steps(case)):
        return ()
    model, is_implicit = case.reference.model, case.method and case.method.is_implicit
    if isinstance(model, PartByPartModel) and is_implicit and (model.ticks == 1).any():
        return ()  # At the second tick, x holds a share of what comes out of that dead time.
    runs = []
    for unit in (_unit(case) * np.eye(instance.size + inputs)).tolist():
        run = _step(case, unit[instance.size :], 2)
        overrides = {**case.overrides, **dict(zip(instance.names("x_start"), unit, strict=False))}
        runs.append(replace(run, overrides=overrides, variables=("y", "x"), is_shared=True))
    return tuple(runs)


def _unit(case: Case) -> float:
    """Return a size for those runs beside which an operating point takes no digits."""
    return 2.0**40 if case.problem.operating_point else 1.0


def identified(case: Case, results: Sequence[Trajectories]) -> Realization:
    """Return the matrices from the results of `unit_runs`, for the states that x_start sets.

    Some methods move x at a tick before they put it out: x = P*state + Q*u. The runs show P too.
    """
    size, reference = case.instance.size, case.reference
    x, y = (
        np.stack(
            [held_values(r, case.instance.names(variable), reference) for r in results], axis=2
        )
        / _unit(case)
        for variable in ("x", "y")
    )
    later = np.hstack([x[1, :, :size], x[1, :, size:] - x[0, :, size:]])
    A, B = np.hsplit(_solved(x[0, :, :size], later), [size])
    return Realization(A, B, y[0, :, :size], y[0, :, size:])


@once_per_case
def settling_steps(case: Case) -> tuple[Simulation, ...]:
    """A step on each input until it has settled to rounding, or nothing if that takes too long."""
    model, most = case.reference.model, limits.SETTLING_TICKS
    assert not isinstance(model, ContinuousModel)
    if max(map(abs, case.reference.discrete_poles), default=0) ** (1 / 30) > 1 - 1 / most:
        return ()
    units, ticks = np.eye(ports_of(case.system)[0]), model.order + 2
    most += model.memory
    for unit in units:
        pulse = np.abs(model.response(np.eye(most, 1) * unit))
        left = np.cumsum(pulse[::-1], axis=0)[::-1]
        ticks = max(ticks, int((left > np.finfo(float).eps * left[0]).any(axis=1).sum()) + 2)
    return tuple(_step(case, unit.tolist(), ticks) for unit in units) if ticks < most else ()


def _step(case: Case, levels: Sequence[float], ticks: int) -> Simulation:
    reference = case.reference
    assert reference.period is not None
    stimulus = Stimulus(tuple(levels), (0.0,) * len(levels))
    stop = reference.first_tick + (ticks - 0.25) * reference.period
    return Simulation(case.instance, stimulus, stop, 2 * ticks - 1, case.overrides)


def _solved(matrix: Array, right: Array) -> Array:
    """Solve by elimination in the order of the states, which keeps the zeros of a cascade."""
    if not np.isfinite(matrix).all() or np.array_equal(matrix, np.eye(len(matrix))):
        return right
    # Transposed, a cascade is block upper triangular, so that pivoting stays within a section.
    with warnings.catch_warnings(action="ignore"):  # A wrong block's may be singular, and fails.
        factors = scipy.linalg.lu_factor(matrix.T)
    solution = np.zeros_like(right)
    with np.errstate(all="ignore"):
        for _ in range(2):
            residual = right - matrix @ solution
            solution += scipy.linalg.lu_solve(factors, residual, trans=1, check_finite=False)
    return solution
