"""With time constants retuned to 0, a block is the system of lower order that is left."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from modgen._base.errors import InputError
from modgen._reference.numbers import float_of
from modgen._reference.realization import opened
from modgen._reference.zero_pole import zero_pole
from modgen._system.model import Delay, MovingAverage, Series, leaves_of
from modgen._system.numbers import Values, mp
from modgen._system.roots.poles import poles_of
from modgen._verify.case import Case
from modgen._verify.checks import (
    frequency_response,
    initial_output,
    limits,
    steady_start,
    time_response,
)
from modgen._verify.measurements import PlannedCheck, combined, must_stop
from modgen._verify.retuning import is_allowed
from modgen._verify.start_cases import why_not_retuned
from modgen._verify.start_runs import first_instant

NAME = "bypass"
_MOST_SETS = 12  # besides the largest

_Zeros = frozenset[str]


def plan_checks(case: Case) -> Iterator[PlannedCheck]:
    if not (case.problem.controls.bypass and case.is_retuned):
        return
    proper, improper = _sets_of_zeros(case)
    parts = []
    for zeros in dict.fromkeys([*proper[:_MOST_SETS], *proper[-1:]]):
        lower = case.at(_values(case, zeros), _label(zeros))
        checks = [
            *time_response.plan_checks(lower),
            *frequency_response.plan_checks(lower),
            *limits.plan_checks(lower),
        ]
        if case.instance.has_starts and not why_not_retuned(lower):
            checks += [steady_start.plan_check(lower), initial_output.plan_check(lower)]
        parts += [(f"{lower.label} ({c.name.removesuffix(', retuned')})", c) for c in checks]
    if case.instance.has_starts and not (case.method and case.method.is_implicit):
        run = first_instant(case, "InitialState").simulation
        for zeros in improper[:_MOST_SETS]:
            stopped = replace(run, overrides={**run.overrides, **dict.fromkeys(zeros, 0.0)})
            message = "The block runs, although the system is improper."
            parts.append((_label(zeros), must_stop(NAME, stopped, message)))
    if parts:
        yield combined(NAME, parts)


def _sets_of_zeros(case: Case) -> tuple[list[_Zeros], list[_Zeros]]:
    """Return the sets of parameters that lower the order, the smallest first.

    Those of the second list leave the system improper.
    """
    names = [str(symbol) for symbol in case.system.symbols]
    proper: list[_Zeros] = []
    improper: list[_Zeros] = []
    bases = [_Zeros()]
    for base in bases:
        order, excess = _degrees(case, base) or (0, 0)
        for zeros in (base | {name} for name in names if name not in base):
            degrees = None if zeros in bases else _degrees(case, zeros)
            # An improper system may become proper again, where a numerator loses its degree.
            if degrees and (degrees[0] < order or 0 < excess > degrees[1]):
                (improper if degrees[1] > 0 else proper).append(zeros)
                bases.append(zeros)
                if len(bases) > 4 * _MOST_SETS:
                    break  # Enough of the small sets: go straight on to the largest.
    return proper, improper


def _degrees(case: Case, zeros: _Zeros) -> tuple[int, int] | None:
    """Return the order, and by how much the degrees of the numerators exceed it, part by part."""
    values, order, excess = _values(case, zeros), 0, 0
    with suppress(InputError, ArithmeticError):
        if not is_allowed(case.problem, values):
            return None
        for leaf in leaves_of(case.system):
            if isinstance(leaf, Delay | MovingAverage) and not float_of(leaf.time, values):
                return None  # No engine takes a dead time of 0.
            if not isinstance(leaf, Series):
                order += len(poles_of(leaf, values))
            elif (roots := zero_pole(leaf, values)).gain or leaf.rational.gain == 0:
                order += len(roots.poles)
                excess += max(len(roots.zeros) - len(roots.poles), 0)
            else:
                return None
        if not excess:
            opened(case.system, values)  # which refuses a loop that has become ill-posed
        return order, excess
    return None


def _values(case: Case, zeros: _Zeros) -> Values:
    return {**case.values, **dict.fromkeys(zeros, mp.zero)}


def _label(zeros: _Zeros) -> str:
    return " = ".join([*sorted(zeros), "0"])
