"""Nothing is zero for being small, and a 0 stands for no other value.

The block must follow values far from its defaults, and limits that lie on one side of 0.
"""

from collections.abc import Iterator, Sequence

from modgen._system.model import Connection
from modgen._system.numbers import Values, mp
from modgen._verify.case import Case
from modgen._verify.checks import (
    free_response,
    frequency_response,
    initial_output,
    limited_starts,
    rate_limits,
    reset,
    stability,
    steady_start,
)
from modgen._verify.equilibrium import equilibrium_of
from modgen._verify.limiting import (
    level_to_reach,
    limited_model,
    own_controls,
    planned_against_limits,
)
from modgen._verify.measurements import PlannedCheck, combined
from modgen._verify.retuning import with_ripples_at_the_edge, with_zeros, without_gains
from modgen._verify.start_cases import FEW_STATES, allows, origin_cases, small_case, why_not_retuned
from modgen._verify.timeline import timeline_of

NAME = "small values"
# So narrow that the rates and the inputs are below 1 as well.
_NARROW_LIMITS = (
    {"yMin": 0.029, "yMax": 0.037},
    {"yMin": 0, "yMax": 0.031, "rateMin": -0.023, "rateMax": 0.047},
    {"yMin": -0.043, "yMax": 0, "rateMin": -0.053, "rateMax": 0.019},
    {"yMin": -0.059, "yMax": 0.017},
)
_DISTANT_LIMITS = ({"yMin": 7.3, "yMax": 11.9}, {"yMin": -13.1, "yMax": -6.7})
_LEVELS = (0.11, 2.3, 0.19, -4.1, -0.23, 3.1, -1.3)
_GENTLE_LEVELS = (1.1, -0.53, 0.29, -1.3, -0.9, 0.47, -0.31)  # reach a limit by integrating


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    if not (case.is_retuned and case.has_expected_states and case.instance.size <= FEW_STATES):
        return
    small = small_case(case)
    # No engine takes a dead time of 0.
    zeros = small.values if case.has_dead_time else with_zeros(case.problem, small.values)
    sparse = [case.at(zeros)] if zeros != small.values and allows(case, zeros) else []
    checks = [
        (other, check)
        for other in (small, *sparse)
        if other is not case
        for check in _of_linear_block(other)
    ]
    edge = with_ripples_at_the_edge(case.problem, case.values)
    if edge != case.values and allows(case, edge):
        rippled = case.at(edge)
        checks += [(rippled, check) for check in frequency_response.plan_checks(rippled)]
    if isinstance(case.system, Connection) and not case.problem.sampling:
        # The states of a part go on as before when a gain of 0 cuts it off.
        cut = case.at(without_gains(case.problem, small.values))
        if cut.values != small.values and allows(case, cut.values):
            checks += [(cut, check) for check in stability.plan_checks(cut)]
    controls = case.problem.controls
    if controls.limit:
        for other, bounds in zip((case, small, case, *sparse), _NARROW_LIMITS, strict=False):
            if allows(case, values := _with_limits(other, bounds)) and _settles_at_limit(other):
                narrow = case.at(values, "narrow limits")
                has_starts = bounds["yMin"] <= 0 and not why_not_retuned(narrow)
                starts = limited_starts.plan_checks(narrow) if has_starts else ()
                checks += [(narrow, check) for check in (_jumps(narrow, _LEVELS), *starts)]
        for bounds in _DISTANT_LIMITS:
            if allows(case, values := _with_limits(case, bounds)):
                distant = case.at(values, "distant limits")
                checks.append((distant, _jumps(distant, _GENTLE_LEVELS)))
    elif controls.rate_limit:
        checks += [(small, check) for check in rate_limits.plan_checks(small)]
    if controls.reset:
        silent = (other for other in origin_cases(case) if not equilibrium_of(other).peak.any())
        for other in (small, *silent):
            checks += [(other, check) for check in reset.plan_checks(other)]
    # Why a kind of check cannot run on this block, it says under its own name.
    checks = [(other, check) for other, check in checks if check.measurements]
    default = case.problem.values
    if checks:
        yield combined(NAME, [(other.changes_from(default), check) for other, check in checks])


def _of_linear_block(case: Case) -> Iterator[PlannedCheck]:
    yield from frequency_response.plan_checks(case)
    if case.instance.has_starts and not why_not_retuned(case):
        yield steady_start.plan_check(case)
        yield initial_output.plan_check(case)
    if case.instance.has_starts and case.problem.controls.limit:
        yield free_response.plan_check(case, "InitialState")  # which limits may clamp


def _settles_at_limit(case: Case) -> bool:
    """Invented values can give zeros on which the block at its limit amplifies every error."""
    limited = limited_model(case)
    return limited is None or limited.settles_at_limit


def _jumps(case: Case, shares: Sequence[float]) -> PlannedCheck:
    """There is no sine, as a solver can step over its short visits between such limits."""
    stimulus = timeline_of(case).stimulus([level_to_reach(case) * share for share in shares])
    controls = own_controls(case, "yMin", "yMax", "rateMin", "rateMax")
    return planned_against_limits(case, NAME, stimulus, controls)


def _with_limits(case: Case, bounds: dict[str, float]) -> Values:
    values = dict(case.values)
    for usual, bound in bounds.items():
        offsets = case.y0 * usual.startswith("y")  # Limits lie around the operating point.
        pairs = zip(case.instance.control(usual), offsets, strict=False)
        values |= {name: mp.mpf(repr(float(bound + offset))) for name, offset in pairs}
    return values
