"""The defaults of the limits and y_reset, which the other checks override.

A lower limit that is bound to its upper one must follow it.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modgen._verify.case import Case
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.measurements import PlannedCheck
from modgen._verify.start_runs import first_instant
from modgen._verify.verdict import Check

NAME = "control parameters"


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    is_generated = case.job.tested.is_generated and case.instance.has_starts
    if not (is_generated and case.instance.control_parameters):
        return
    problem, name = case.problem, case.named(NAME)
    instance = replace(case.instance, keeps_controls=True)
    bound = {
        low: high
        for usual, upper in (("yMin", "yMax"), ("rateMin", "rateMax"))
        for low, high in zip(instance.control(usual), instance.control(upper), strict=True)
        if any(d.binding and low in d.elements for d in problem.declarations)
    }
    if case.is_retuned and not bound:
        return
    overrides = {high: case.overrides[high] for high in bound.values() if case.is_retuned}
    expected = {n: float(problem.values[n]) for n in instance.control_parameters} | overrides
    expected |= {low: -expected[high] for low, high in bound.items()}
    run = first_instant(case, "InitialState").simulation
    run = replace(run, instance=instance, overrides=overrides, variables=("control",))

    def judge(result: Trajectories) -> Check:
        copies = instance.names("control")
        for (parameter, value), copy in zip(expected.items(), copies, strict=True):
            if not np.isclose(found := result.signals[copy][0], value, case.tolerance, 0):
                return Check(name, "failed", f"{parameter} is {found:.9g}, not {value:.9g}.")
        return Check(name, "passed")

    yield PlannedCheck(name, (run,), judge)
