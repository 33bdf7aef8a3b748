"""Values that break a requirement must stop the block, and so must a clock of another period.

Values that just meet it must not.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from sympy import Expr

from modgen._base.errors import InputError
from modgen._generate.cascade.bindings import BoundValues
from modgen._generate.problem.model import SAMPLE_PERIOD
from modgen._system.numbers import Mpf, Values, evaluate
from modgen._verify.case import Case
from modgen._verify.engines.rumoca import REFUSES_DELAY
from modgen._verify.measurements import PlannedCheck, Simulation, combined, must_stop
from modgen._verify.start_cases import allows
from modgen._verify.start_runs import first_instant
from modgen._verify.verdict import Check

NAME = "assertions"
_MOST_REQUIREMENTS = 16
_BEYOND = 1e-3  # how far past its bound a value goes, as a fraction of the bound
_NEGATIVE_DELAY = "Negative delay requested"  # omc, which may come to that before an assertion
_WRONG_CLOCK = 1.01


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    tested = case.job.tested
    if not (case.is_retuned and tested.is_generated and case.instance.has_starts):
        return
    yield from planned_refusals(
        case, first_instant(case, "InitialState").simulation, partial(allows, case)
    )


def planned_refusals(
    case: Case, run: Simulation, is_allowed: Callable[[Values], bool]
) -> Iterator[PlannedCheck]:
    """`run` is a short one, which the block must take at any values that are allowed."""
    parts = []

    def at(name: str, value: Mpf) -> tuple[str, Simulation]:
        overrides = {**run.overrides, name: float(value)}
        controls = {key: overrides[key] for key in case.instance.out_of_the_way}
        return f"{name} = {float(value):.6g}", replace(run, overrides=overrides, controls=controls)

    for requirement in case.problem.requirements[:_MOST_REQUIREMENTS]:
        for name, inside, outside in _edge(case, requirement.condition):
            label, broken = at(name, outside)
            message = f'The block runs, although "{requirement.message}".'
            parts.append((label, must_stop(NAME, broken, message, _reasons(case, name, outside))))
            if inside is None or (case.has_dead_time and not inside):
                continue  # No engine takes a dead time of 0.
            if is_allowed({**case.values, name: inside}):
                label, allowed = at(name, inside)
                parts.append(
                    (label, PlannedCheck(NAME, (allowed,), lambda _: Check(NAME, "passed")))
                )
    if case.instance.clock:
        message = f"The block runs, although its clock does not tick at {SAMPLE_PERIOD}."
        slow = replace(run, clock_factor=_WRONG_CLOCK)
        parts.append(("a slower clock", must_stop(NAME, slow, message)))
    if parts:
        yield combined(NAME, parts)


def _reasons(case: Case, name: str, value: Mpf) -> tuple[str, ...]:
    """Engines stop at a negative dead time by themselves, so there the message must fit too."""
    if value >= 0 or not case.has_dead_time:
        return ("",)
    broken = (r for r in case.problem.requirements if not _holds(case, r.condition, name, value))
    return (*(requirement.message for requirement in broken), REFUSES_DELAY, _NEGATIVE_DELAY)


def _holds(case: Case, condition: Expr, name: str, value: Mpf) -> bool:
    with suppress(InputError, ArithmeticError):
        return bool(
            evaluate(condition, BoundValues({**case.values, name: value}, case.job.block.bindings))
        )
    return True


def _edge(case: Case, condition: Expr) -> list[tuple[str, Mpf | None, Mpf]]:
    """Return a parameter, a value that just meets the condition, and one that just breaks it.

    The second breaks few other conditions, if any. No value is just above a strict bound of 0.
    """
    holds = partial(_holds, case)
    found = []
    # No engine need survive a period of 0.
    for name in sorted(
        {str(symbol) for symbol in condition.free_symbols} & case.values.keys() - {SAMPLE_PERIOD}
    ):
        own, inside = case.values[name], None
        tries = (own * factor for factor in (0, -_BEYOND, 1e6, -1e6))
        outside = next((value for value in tries if not holds(condition, name, value)), None)
        if outside is None:
            continue
        if outside == -_BEYOND * own:
            inside = 0 * own
        elif outside or not holds(condition, name, own * 1e-6):
            inside, direction = own, 1 if outside > own else -1
            for _ in range(60):
                middle = (inside + outside) / 2
                is_met = holds(condition, name, middle)
                inside, outside = (middle, outside) if is_met else (inside, middle)
            step = direction * _BEYOND * abs(outside)
            inside, outside = inside - step, outside + step
        if not holds(condition, name, outside):
            others = sum(not holds(r.condition, name, outside) for r in case.problem.requirements)
            found.append((others, name, inside, outside))
    return [edge[1:] for edge in sorted(found)[:1]]
