"""The defaults of init, x_start and y_start, which the other checks override."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from modgen._verify.case import Case
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.equilibrium import equilibrium_of
from modgen._verify.measurements import PlannedCheck, not_run
from modgen._verify.start_runs import first_instant
from modgen._verify.verdict import Check

NAME = "default start"


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    if case.is_retuned:
        return
    if not case.instance.has_starts:
        reason = "It takes a class whose own file declares init, x_start and y_start, unmodified."
        yield not_run("start modes", reason)
        return
    rest, u = equilibrium_of(case), None
    if case.problem.init == "InitialOutput" and rest.gain is not None and not rest.sets_outputs:
        u = np.linalg.pinv(rest.gain) @ (case.problem.y_start - case.y0)  # Only u can give y_start.
    simulation = replace(
        first_instant(case, case.problem.init, u).simulation,
        variables=("init", "x_start", "y_start"),
        is_from_rest=False,
    )
    if case.problem.operating_point:
        instance = replace(simulation.instance, keeps_y_start=True)
        simulation = replace(simulation, instance=instance)
    yield PlannedCheck(NAME, (simulation,), partial(judged_defaults, case))


def judged_defaults(case: Case, result: Trajectories) -> Check:
    problem, instance = case.problem, case.instance
    if not result.signals["init"][0]:
        return Check(NAME, "failed", f"init should be {problem.init}.")
    x_start = problem.x_start if len(problem.x_start) == instance.size else (0.0,) * instance.size
    names = instance.names("x_start") + instance.names("y_start")
    for name, expected in zip(names, x_start + problem.y_start, strict=True):
        found = result.signals[name][0]
        if not np.isclose(found, expected, rtol=case.tolerance, atol=0):
            return Check(NAME, "failed", f"{name} is {found:.9g}, and should be {expected:.9g}.")
    return Check(NAME, "passed")
