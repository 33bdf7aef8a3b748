"""The checks of a diagram: at its defaults, and at other values."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from functools import partial

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._generate.problem.control_checks import removable
from modgen._generate.problem.model import START_TIME
from modgen._system.numbers import Values, mp
from modgen._verify.case import Case, default_case
from modgen._verify.checks import (
    default_start,
    each_parameter,
    free_response,
    frequency_response,
    limited_starts,
    refusals,
    small_values,
    unplanned,
    with_values,
)
from modgen._verify.diagram.case import DiagramCase
from modgen._verify.diagram.given_start import (
    plan_default_start,
    plan_given_start,
    plan_refusals,
    plan_start_beyond_limits,
)
from modgen._verify.diagram.linearization import plan_linearization
from modgen._verify.diagram.responses import NAME, plan_responses
from modgen._verify.diagram.starts import NAMES, OUTPUT, STEADY, plan_starts
from modgen._verify.engines.protocol import Engine
from modgen._verify.instances import Job
from modgen._verify.measurements import PlannedCheck, not_run
from modgen._verify.retuning import meets_requirements, retuned, shrunk_diagram

type _Kind = Callable[[DiagramCase], Iterable[PlannedCheck]]

# Beside the responses. Each needs a class that has the start modes.
_KINDS: dict[str, _Kind] = {
    default_start.NAME: plan_default_start,
    free_response.NAME: plan_given_start,
    limited_starts.NAME: plan_start_beyond_limits,
    NAMES[STEADY]: partial(plan_starts, mode=STEADY),
    NAMES[OUTPUT]: partial(plan_starts, mode=OUTPUT),
    frequency_response.NAME: plan_linearization,
    refusals.NAME: plan_refusals,
}
_SPREAD = 1e3  # of the time scales, up to which small values may widen it
_NO_STARTS = "It takes a class whose own file declares init, x_start and y_start, unmodified."


def planned_diagram_checks(job: Job, engine: Engine, kinds: Collection[str]) -> list[PlannedCheck]:
    """`kinds` are among those of any block. What cannot be planned becomes an error."""
    plan: list[PlannedCheck] = []
    try:
        plan += _checks(
            job, engine, [plan for kind, plan in _KINDS.items() if kind in kinds], "step" in kinds
        )
    except Exception as error:
        plan.append(unplanned(NAME, error))
    return plan


def _checks(
    job: Job, engine: Engine, kinds: list[_Kind], has_responses: bool
) -> Iterator[PlannedCheck]:
    default = DiagramCase(default_case(job), engine)
    size = 0 if default.period else sum(default.network.system.B.shape)
    if size > limits.SIMULATED_DIAGRAM:
        reason = (
            f"The diagram has {size} states, inputs and nonlinear nodes, past the limit of "
            f"{limits.SIMULATED_DIAGRAM} that the reference simulates. Split it into blocks."
        )
        yield not_run(NAME, reason)
        return
    if not (has_starts := default.case.instance.has_starts):
        yield not_run("start modes", _NO_STARTS)
    for diagram, keeps_structure in ((default, True), *_other_values(default)):
        own = [*[plan_responses] * has_responses, *kinds * (has_starts and keeps_structure)]
        for check in (check for plan in own for check in plan(diagram)):
            yield check if diagram is default else with_values(diagram.case, check)


def _other_values(original: DiagramCase) -> Iterator[tuple[DiagramCase, bool]]:
    """Yield each case, and whether its starts count. The defaults decide what is an integrator."""
    default = original.case
    job, problem = default.job, default.problem
    tunable = [
        d
        for d in problem.declarations
        if d.name != START_TIME and not each_parameter.why_not_tunable(job, d)
    ]
    others = [d for d in tunable if all(d.values)]
    if others and (values := retuned(job.block, others)):
        yield original.at(values, "retuned"), True
    if small := _small(original, {d.name for d in tunable}):
        yield small, True
    if len(others) < len(tunable) and (values := retuned(job.block, tunable)):
        yield original.at(values, "zeros retuned"), False
    if problem.controls.bypass and (values := _bypassed(default, {d.name for d in tunable})):
        yield original.at(values, "bypassed"), False


def _small(original: DiagramCase, tunable: set[str]) -> DiagramCase | None:
    """Nothing is zero for being small. The diagram must stay as tame as it is, though."""
    default = original.case
    kept = [
        name for d in default.problem.declarations if d.name not in tunable for name in d.elements
    ]
    for with_times in (True, False) if original.usual else ():
        values = shrunk_diagram(default.job.block, kept, with_times)
        small = original.at(values, small_values.NAME, is_brief=True)
        is_tame = small.usual and small.grows <= original.grows
        if is_tame and values != default.values and small.spread <= max(original.spread, _SPREAD):
            return small
    return None


def _bypassed(default: Case, tunable: set[str]) -> Values | None:
    """Make as many time constants 0 as the block allows, if need be with those of the zeros."""
    problem, found = default.problem, dict(default.values)
    times = {d.name for d in problem.declarations if d.unit == "s"}
    for part in (each.given for each in problem.elements if each.controls.bypass):
        lags = {s.name for value in removable(part) for s in value.free_symbols}
        for names in (lags, lags | (times & {s.name for s in part.symbols})):
            values = found | dict.fromkeys(names & tunable, mp.zero)
            with suppress(InputError):
                if meets_requirements(default.job.block, values):
                    found = values
                    break
    return found if found != default.values else None
