"""The output is driven into both limits and out again, by jumps with a sine on top."""

from collections.abc import Iterator

import numpy as np

from modgen._verify.case import Case
from modgen._verify.limiting import (
    given_controls,
    level_to_reach,
    output_limits,
    own_controls,
    planned_against_limits,
    reach_of,
)
from modgen._verify.measurements import PlannedCheck
from modgen._verify.timeline import timeline_of

NAME = "limits"
# Each large level is followed by a small one, which shows what the states did meanwhile.
LEVELS = (0, 2.3, -0.19, -4.1, 0.23, 3.1, -1.3)
RIPPLE = 0.61  # lets a controller slide along its limit
_SWINGS = {"yMin": -0.13, "yMax": 0.21}  # of limits that are inputs, as shares of their distance
_RATES = {"rateMin": -7.3, "rateMax": 5.9}  # in reaches for each stretch


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    if not case.problem.controls.limit:
        return
    instance, line, level = case.instance, timeline_of(case), level_to_reach(case)
    stimulus = line.stimulus([level * share for share in LEVELS], level * RIPPLE)
    controls = own_controls(case, "yMin", "yMax")
    # At these rates, both kinds of limit have their turn.
    for usual, rate in _RATES.items():
        controls |= dict.fromkeys(instance.control(usual), rate * reach_of(case)[0] / line.length)
    yield planned_against_limits(case, case.named(NAME), stimulus, controls)
    if instance.control("limitBand") and not case.is_retuned:
        # Most blocks do not slide under jumps alone, and then get no allowance for their band.
        jumps = line.stimulus([level * share for share in LEVELS])
        yield planned_against_limits(case, "limits, jumps only", jumps, controls)
    if (far := controls | given_controls(case, "yMin", "yMax")) != controls:
        # The runs above have a nearer limit in its place. It must not change what the other does.
        yield planned_against_limits(case, case.named("far limit"), stimulus, far)
    distances = np.ptp(output_limits(case), axis=0)
    swings = {
        name: share * distance
        for usual, share in _SWINGS.items()
        for name, distance in zip(instance.control(usual), distances, strict=True)
        if name in instance.input_parameters
    }
    if swings:
        yield planned_against_limits(case, case.named("moving limits"), stimulus, controls, swings)
