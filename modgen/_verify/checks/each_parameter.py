"""Each parameter of a foreign class is retuned by itself, so that none can hide another.

So is each of a generated block that has failed only when retuned, to name the one at fault.
"""

import math
from collections.abc import Iterator

from modgen._generate.problem.model import Declaration
from modgen._verify.case import Case
from modgen._verify.checks import frequency_response, limits, rate_limits, reset, time_response
from modgen._verify.instances import Job
from modgen._verify.measurements import PlannedCheck, combined, not_run
from modgen._verify.retuning import retuned

NAME = "each parameter"
NO_VALUES = "No other values meet the requirements."
_SAME = 1e-6  # A default may be rounded by hand.


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    if not case.is_retuned and (case.job.seeks_parameter or not case.job.tested.is_generated):
        yield from _one_by_one(case)


def _one_by_one(default: Case) -> Iterator[PlannedCheck]:
    problem = default.problem
    for declaration in problem.declarations:
        name = f"parameter {declaration.name}"
        reason = why_not_tunable(default.job, declaration)
        if reason or (values := retuned(default.job.block, [declaration])) is None:
            yield not_run(name, reason or NO_VALUES)
            continue
        case = default.at(values)
        is_control = declaration.name in problem.controls.names.values()
        kinds = (limits, rate_limits, reset) if is_control else (time_response, frequency_response)
        label = case.changes_from(problem.values)
        parts = [(label, check) for kind in kinds for check in kind.plan_checks(case)]
        # Why a kind cannot run on this class at all, its own check says.
        if parts := [part for part in parts if part[1].measurements]:
            yield combined(name, parts)


def why_not_tunable(job: Job, declaration: Declaration) -> str | None:
    """A name that modgen chose, such as k, means the same in a class only with the same default."""
    if job.tested.is_generated or declaration.name in job.block.problem.controls.inputs:
        return None
    if not set(declaration.elements) <= set(job.defaults):
        return f"The class has no parameter {declaration.name}."
    is_users = any(symbol in job.block.problem.given.symbols for symbol in declaration.symbols)
    return None if is_users else other_default(job, declaration)


def other_default(job: Job, declaration: Declaration) -> str | None:
    for name, value in zip(declaration.elements, declaration.values, strict=True):
        found = job.defaults.get(name, value)
        if not (math.isnan(found) or math.isclose(found, value, rel_tol=_SAME)):
            return f"{name} is {found:.9g} in the class, and {value:.9g} in the source."
    return None
