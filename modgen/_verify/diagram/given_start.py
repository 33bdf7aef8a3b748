"""The defaults of the start parameters, and a start from x_start."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from modgen._reference.realization import Array
from modgen._reference.response import Stimulus
from modgen._verify.checks import default_start
from modgen._verify.comparison import values_at
from modgen._verify.diagram.case import DiagramCase
from modgen._verify.diagram.starts import REFUSALS
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.measurements import PlannedCheck, Simulation, Unmeasured
from modgen._verify.retuning import GOLDEN
from modgen._verify.verdict import Check

NAME = "initial state"


def plan_given_start(diagram: DiagramCase) -> Iterator[PlannedCheck]:
    case, problem = diagram.case, diagram.problem
    stop = 1.75 * diagram.period if diagram.period else diagram.stops[-1] / 1000
    stimulus = Stimulus(problem.levels, (0.0,) * len(problem.levels))
    variables = ("init", "x_start", "y_start")
    own = Simulation(
        case.instances[problem.init],
        stimulus,
        stop,
        7,
        {},
        variables,
        is_from_rest=False,
        refusals=REFUSALS,
    )
    yield PlannedCheck(default_start.NAME, (own,), partial(_of_defaults, diagram), optional=1)
    method = case.method
    if method and (method.is_implicit or method.hold in (0, 2)):
        return  # The first tick moves the states already.
    # Limits may move the state of a limited part.
    is_free = np.array(
        [not e.controls.acts_on_states for e in problem.elements for _ in e.x_start], bool
    )
    if is_free.any() and case.has_expected_states:
        given = 0.1 + np.arange(1, len(is_free) + 1) * GOLDEN % 1
        overrides = dict(zip(case.instance.names("x_start"), given.tolist(), strict=True))
        run = Simulation(case.instance, stimulus, stop, 7, overrides, ("x",))
        yield PlannedCheck(NAME, (run,), partial(_of_states, diagram, given, is_free), optional=1)


def _of_defaults(diagram: DiagramCase, result: Trajectories | Unmeasured) -> Check:
    if not isinstance(result, Unmeasured):
        return default_start.judged_defaults(diagram.case, result)
    if result.is_refusal or (result.is_run and result.status == "failed"):
        reason = (
            "The block does not start at the usual levels of its inputs. Give those with --set."
        )
        return Check(default_start.NAME, "not run", f"{reason} {result.message}")
    return Check(default_start.NAME, result.status, result.message)


def _of_states(
    diagram: DiagramCase, given: Array, is_free: Array, result: Trajectories | Unmeasured
) -> Check:
    if isinstance(result, Unmeasured):  # Such states may be beyond what a function takes.
        return Check(NAME, "not run" if result.is_run else result.status, result.message)
    names = diagram.case.instance.names("x")
    time = np.array([0, diagram.period or result.time[-1] / 7])
    errors = np.abs(values_at(result, names, time, diagram.period)[0] - given) * is_free
    if not errors.max() <= diagram.case.tolerance:
        return Check(NAME, "failed", f"{names[errors.argmax()]} does not start at its x_start.")
    return Check(NAME, "passed")
