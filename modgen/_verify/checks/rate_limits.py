"""A lag is made to rise and to fall faster than it may."""

from collections.abc import Iterator

import numpy as np

from modgen._verify.case import Case
from modgen._verify.checks.limits import LEVELS, RIPPLE
from modgen._verify.limiting import own_controls, planned_against_limits, unit_step
from modgen._verify.measurements import PlannedCheck
from modgen._verify.timeline import timeline_of

NAME = "rate limits"
_SWING = 0.3  # of a rate that is an input


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    if not case.problem.controls.rate_limit:
        return
    line, rates = timeline_of(case), own_controls(case, "rateMin", "rateMax")
    steepest = np.abs(np.diff(unit_step(case), axis=0)).max() * line.steps / line.length
    level = (max(map(abs, rates.values())) or 1) / (steepest or 1)
    # The first tick of a sampled block has its rate too, so the input does not begin at 0.
    shares = LEVELS[1:] if line.period else LEVELS
    stimulus = line.stimulus([level * share for share in shares], level * RIPPLE)
    swings = {n: _SWING * rate for n, rate in rates.items() if n in case.instance.input_parameters}
    yield planned_against_limits(case, case.named(NAME), stimulus, rates, swings)
