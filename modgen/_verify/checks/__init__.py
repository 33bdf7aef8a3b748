"""The kinds of check. Each file plans the measurements of one kind, and judges their results."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from modgen._verify import reach
from modgen._verify.case import Case, default_case
from modgen._verify.checks import (
    bypass,
    control_parameters,
    default_start,
    each_parameter,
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
from modgen._verify.measurements import PlannedCheck, judged, not_run
from modgen._verify.retuning import retuned
from modgen._verify.start_cases import at_each_start
from modgen._verify.verdict import Check, broken_down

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
    each_parameter.NAME: each_parameter.plan_checks,
}
_NO_PARAMETER = "The class has none of the source's parameters."
_OTHER_STATES = (
    "The block does not declare as many states as the source gives, so its matrices, hidden poles, "
    "roots at the origin and small values are not checked. Generate it anew."
)


def planned_checks(job: Job, kinds: Collection[str]) -> list[PlannedCheck]:
    """Plan these kinds for each set of values. What cannot be planned becomes an error."""
    default, declarations = default_case(job), job.block.problem.declarations
    tunable = [d for d in declarations if not each_parameter.why_not_tunable(job, d)]
    try:
        values = retuned(job.block, tunable or declarations) if declarations else None
    except Exception as error:
        return [unplanned("retuned", error)]
    other = None if values is None else default.at(values)
    plan: list[PlannedCheck] = []
    for kind in kinds:
        plan += _planned(kind, default)
        if other and tunable:
            plan += [with_values(other, check) for check in _planned(kind, other)]
        elif other:
            plan += [not_run(check.name, _NO_PARAMETER) for check in _planned(kind, other)]
    if declarations and values is None:
        plan.append(not_run("retuned", each_parameter.NO_VALUES))
    if job.tested.is_generated and not default.has_expected_states:
        plan.append(not_run("states", _OTHER_STATES))
    return plan


def _planned(kind: str, case: Case) -> list[PlannedCheck]:
    try:
        return [reach.if_affordable(check) for check in KINDS[kind](case)]
    except Exception as error:
        return [unplanned(case.named(kind), error)]


def with_values(case: Case, check: PlannedCheck) -> PlannedCheck:
    """A failure names the values, unless one of its parts has named its own."""

    def judge(*results: Any) -> Check:
        found = judged(check, dict(zip(check.measurements, results, strict=True)))
        if found.status in ("passed", "not run") or found.message.startswith("At "):
            return found
        changes = case.changes_from(case.problem.values)
        return replace(found, message=f"At {changes}: {found.message}")

    return PlannedCheck(check.name, check.measurements, judge, len(check.measurements))


def unplanned(name: str, error: Exception) -> PlannedCheck:
    return PlannedCheck(name, (), lambda: broken_down(name, error))
