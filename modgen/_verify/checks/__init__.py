"""The kinds of check. Each file plans the measurements of one kind, and judges their results."""

from collections.abc import Callable, Iterable
from functools import partial

from modgen._verify import reach
from modgen._verify.case import Case, cases_of
from modgen._verify.checks import (
    bypass,
    control_parameters,
    default_start,
    error_bound,
    free_response,
    frequency_response,
    index_reduction,
    initial_output,
    limited_starts,
    limits,
    moving_parameters,
    rate_limits,
    refusals,
    reset,
    small_values,
    specification,
    stability,
    state_matrices,
    steady_start,
    time_response,
)
from modgen._verify.instances import Job
from modgen._verify.measurements import PlannedCheck, not_run
from modgen._verify.start_cases import at_each_start
from modgen._verify.verdict import broken_down

KINDS: dict[str, Callable[[Case], Iterable[PlannedCheck]]] = {
    "step": time_response.plan_checks,
    frequency_response.NAME: frequency_response.plan_checks,
    specification.NAME: specification.plan_checks,
    error_bound.NAME: error_bound.plan_checks,
    stability.NAME: stability.plan_checks,
    state_matrices.NAME: state_matrices.plan_checks,
    default_start.NAME: default_start.plan_checks,
    free_response.NAME: free_response.plan_checks,
    steady_start.NAME: partial(at_each_start, steady_start.NAME, steady_start.plan_check),
    initial_output.NAME: partial(at_each_start, initial_output.NAME, initial_output.plan_check),
    small_values.NAME: small_values.plan_checks,
    control_parameters.NAME: control_parameters.plan_checks,
    limits.NAME: limits.plan_checks,
    rate_limits.NAME: rate_limits.plan_checks,
    limited_starts.NAME: limited_starts.plan_checks,
    reset.NAME: reset.plan_checks,
    bypass.NAME: bypass.plan_checks,
    moving_parameters.NAME: moving_parameters.plan_checks,
    refusals.NAME: refusals.plan_checks,
    index_reduction.NAME: index_reduction.plan_checks,
}


def planned_checks(job: Job, kinds: Iterable[str]) -> list[PlannedCheck]:
    """Plan these kinds for each set of values. What cannot be planned becomes an error."""
    try:
        cases = cases_of(job)
    except Exception as error:
        return [_unplanned("retuned", error)]
    plan: list[PlannedCheck] = []
    for name in kinds:
        for case in cases:
            try:
                plan += map(reach.if_affordable, KINDS[name](case))
            except Exception as error:
                plan.append(_unplanned(case.named(name), error))
    if job.block.problem.declarations and len(cases) == 1:
        plan.append(not_run("retuned", "No other values meet the requirements."))
    return plan


def _unplanned(name: str, error: Exception) -> PlannedCheck:
    return PlannedCheck(name, (), lambda: broken_down(name, error))
