"""The poles of the compiled block, hidden ones too."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import linear_sum_assignment

from modgen._reference.part_by_part import PartByPartModel
from modgen._reference.realization import Array, Realization, realize
from modgen._reference.resolvent import bounded_eigenvalues
from modgen._system.roots.dead_times import has_delayed_loop
from modgen._system.roots.poles import listed
from modgen._verify.case import Case
from modgen._verify.identification import (
    NO_MATRICES,
    TOLERANCE,
    planned_on_matrices,
    rounding_of,
    undelayed,
)
from modgen._verify.measurements import PlannedCheck, not_run
from modgen._verify.references import sampled_poles
from modgen._verify.verdict import Check

NAME = "stability"


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    name = case.named(NAME)
    if case.has_dead_time and not case.problem.sampling:
        # The poles without the dead times show a wrong part. The steps show a wrong dead time.
        plain = undelayed(case)
        planned = plain and planned_on_matrices(plain, name, partial(_judge, plain, case))
        yield planned or not_run(name, NO_MATRICES)
        return
    reason = "It takes the block's matrices, which its step response does not give."
    yield planned_on_matrices(case, name, partial(_judge, case, case)) or not_run(name, reason)


def _judge(case: Case, whole: Case, matrices: Realization) -> Check:
    """`case` is `whole` without its continuous dead times."""
    name, tolerance = case.named(NAME), case.job.tolerance or TOLERANCE
    is_discrete, rounding = case.reference.period is not None, rounding_of(case)
    poles, bounds = bounded_eigenvalues(matrices.A, rounding)
    if isinstance(model := case.reference.model, PartByPartModel):
        expected = bounded_eigenvalues(model.within_a_tick, rounding)[0]
    elif case.method and case.job.block.in_z:
        expected = np.array(case.reference.discrete_poles, complex)
    else:
        given = realize(case.system, case.values, undelayed=True).A
        expected = sampled_poles(case.problem, case.values, bounded_eigenvalues(given, rounding)[0])
    # An entry that is a difference can be a remainder of rounding, where it should be 0.
    scale = np.abs(expected).max(initial=1 if is_discrete else 1 / case.reference.spans[0])
    bounds = 2 * bounds + rounding * scale

    def growth(roots: Array) -> Array:
        return np.abs(roots) - 1 if is_discrete else roots.real

    def allowance(roots: Array) -> Array:
        return np.asarray(tolerance * np.abs(roots - is_discrete))

    margins = bounds if case.job.tested.is_generated else bounds + allowance(poles)
    growing = poles[growth(poles) > margins]
    allowed = int(np.sum(growth(expected) > rounding / 8 * np.abs(expected)))
    if len(growing) > allowed:
        message = (
            f"The block has unstable poles at {_listed(growing)}. The reference has {allowed}."
        )
        return Check(name, "failed", message)
    if case.has_expected_states and len(poles) == len(expected):
        is_far = np.abs(poles[:, None] - expected) > (bounds + allowance(poles))[:, None]
        is_far |= (growth(poles) < -bounds)[:, None] & (growth(expected) >= 0)
        rows, columns = linear_sum_assignment(is_far)
        if (wrong := poles[rows[is_far[rows, columns]]]).size:
            return Check(name, "failed", f"The reference has no pole at {_listed(wrong)}.")
    is_unstable = bool(len(growing))
    if has_delayed_loop(whole.system):  # Its dead times move the poles.
        own = np.array(whole.reference.discrete_poles if is_discrete else whole.reference.poles)
        is_unstable = bool((growth(own) > allowance(own) + rounding * scale).any())
    return Check(name, "passed", "The reference is unstable too." if is_unstable else "")


def _listed(poles: Array) -> str:
    return listed(list(dict.fromkeys(complex(p.real, abs(p.imag)) for p in poles))[:4])
