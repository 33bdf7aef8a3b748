"""The checks of a diagram: at its defaults, retuned, and with its time constants bypassed."""

from collections.abc import Iterator
from contextlib import suppress

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._generate.problem.control_checks import removable
from modgen._generate.problem.model import START_TIME
from modgen._system.numbers import Values, mp
from modgen._verify.case import Case, default_case
from modgen._verify.checks import each_parameter, unplanned, with_values
from modgen._verify.diagram.case import DiagramCase
from modgen._verify.diagram.given_start import plan_given_start
from modgen._verify.diagram.linearization import plan_linearization
from modgen._verify.diagram.responses import NAME, plan_coverage, plan_responses
from modgen._verify.diagram.starts import NAMES, STEADY, plan_starts, starts_to_try
from modgen._verify.diagram.stimuli import Search, searched
from modgen._verify.instances import Job
from modgen._verify.measurements import PlannedCheck, not_run
from modgen._verify.retuning import meets_requirements, retuned

_NO_STARTS = "It takes a class whose own file declares init, x_start and y_start, unmodified."


def planned_diagram_checks(job: Job) -> list[PlannedCheck]:
    """What cannot be planned becomes an error."""
    plan: list[PlannedCheck] = []
    try:
        plan += _checks(job)
    except Exception as error:
        plan.append(unplanned(NAME, error))
    return plan


def _checks(job: Job) -> Iterator[PlannedCheck]:
    default, problem = DiagramCase(default_case(job)), job.block.problem
    if (
        not problem.sampling
        and (size := sum(default.network.system.B.shape)) > limits.SIMULATED_DIAGRAM
    ):
        reason = (
            f"The diagram has {size} states, inputs and nonlinear nodes, past the limit of "
            f"{limits.SIMULATED_DIAGRAM} that the reference simulates. Split it into blocks."
        )
        yield not_run(NAME, reason)
        return
    search = searched(default)
    yield from plan_responses(default, search)
    yield from plan_coverage(default, search.missed)
    if default.case.instance.has_starts:
        yield from plan_given_start(default)
        yield from _at_rest(default, search)
    else:
        yield not_run("start modes", _NO_STARTS)
    for other, keeps_structure in _other_values(default.case):
        search = searched(other)
        checks = list(plan_responses(other, search))
        if keeps_structure and other.case.instance.has_starts:
            checks += _at_rest(other, search)
        yield from (with_values(other.case, check) for check in checks)


def _at_rest(diagram: DiagramCase, search: Search) -> Iterator[PlannedCheck]:
    starts = {mode: starts_to_try(diagram, search, mode) for mode in NAMES}
    for mode, own in starts.items():
        yield from plan_starts(diagram, mode, own)
    if not diagram.period:
        yield from plan_linearization(diagram, starts[STEADY])


def _other_values(default: Case) -> Iterator[tuple[DiagramCase, bool]]:
    """Yield each case, and whether its starts count. The defaults decide what is an integrator."""
    job, problem = default.job, default.problem
    tunable = [
        d
        for d in problem.declarations
        if d.name != START_TIME and not each_parameter.why_not_tunable(job, d)
    ]
    others = [d for d in tunable if all(d.values)]
    if others and (values := retuned(job.block, others)):
        yield DiagramCase(default.at(values), ", retuned"), True
    if len(others) < len(tunable) and (values := retuned(job.block, tunable)):
        yield DiagramCase(default.at(values), ", zeros retuned"), False
    if problem.controls.bypass and (values := _bypassed(default, {d.name for d in tunable})):
        yield DiagramCase(default.at(values), ", bypassed"), False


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
