"""Steps and sines from rest."""

import math
from collections.abc import Iterator
from dataclasses import replace

from modgen._reference.response import Stimulus
from modgen._verify.case import Case
from modgen._verify.comparison import planned_linear_response
from modgen._verify.equilibrium import equilibrium_of
from modgen._verify.experiments import Experiment, experiment_of, instants
from modgen._verify.measurements import PlannedCheck, not_run
from modgen._verify.start_runs import distinct

_FIRST_ROUND = 1.9  # of the shortest dead time
_INTERVALS = 100


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    for experiment in case.experiments:
        tuned = replace(experiment, name=case.named(experiment.name), overrides=case.overrides)
        yield planned_linear_response(case, case.instance, tuned)
    if case.has_dead_time and case.instance.has_starts and not case.is_retuned:
        step = case.experiments[0]
        if case.reference.blurs_jumps:  # Those steps come late, and so show no history.
            step = _first_round(case)
            yield planned_linear_response(case, case.instance, step)
        # NoInit gives a dead time the same history as InitialState.
        step = replace(step, name="step under NoInit")
        yield planned_linear_response(case, case.instances["NoInit"], step)
    span = case.reference.spans[0]
    slowest = min((abs(pole) for pole in case.reference.poles if pole), default=math.inf)
    if not case.is_retuned and case.problem.sampling is None and slowest * span < 1:
        reason = f"Shorter times limit a run to {span:.2g} s, and it takes {1 / slowest:.2g} s."
        yield not_run("slowest mode", reason)


def _first_round(case: Case) -> Experiment:
    """Return a step on all inputs from the very start, until it has nearly come round twice."""
    reference, levels = case.reference, tuple(distinct(case, "u").tolist())
    time = instants(reference, _FIRST_ROUND * reference.breaks[0], _INTERVALS)
    step = experiment_of(
        reference, "step at the start", Stimulus(levels, (0.0,) * len(levels)), time
    )
    return replace(step, least_peak=equilibrium_of(case).peak)
