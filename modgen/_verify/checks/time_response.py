"""Steps and sines from rest."""

import math
from collections.abc import Iterator
from dataclasses import replace

from modgen._verify.case import Case
from modgen._verify.comparison import planned_linear_response
from modgen._verify.measurements import PlannedCheck, not_run


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    for experiment in case.experiments:
        tuned = replace(experiment, name=case.named(experiment.name), overrides=case.overrides)
        yield planned_linear_response(case, case.instance, tuned)
    if case.has_dead_time and case.instance.has_starts and not case.is_retuned:
        # NoInit gives a dead time the same history as InitialState.
        step = replace(case.experiments[0], name="step under NoInit")
        yield planned_linear_response(case, case.instances["NoInit"], step)
    span = case.reference.spans[0]
    slowest = min((abs(pole) for pole in case.reference.poles if pole), default=math.inf)
    if not case.is_retuned and case.problem.sampling is None and slowest * span < 1:
        reason = f"Shorter times limit a run to {span:.2g} s, and it takes {1 / slowest:.2g} s."
        yield not_run("slowest mode", reason)
