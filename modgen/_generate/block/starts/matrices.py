"""Starts of a part that is known by its matrices. `equilibria` says which equations hold.

They are solved here if the matrices are numbers, or so small that every case of their integrators
can be written out. Any other block solves them itself: see `equations`.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import sympy
from sympy import Expr

from modgen._base.limits import SYMBOLIC_STATES
from modgen._generate.block.context import BuildContext
from modgen._generate.block.parts import Part
from modgen._generate.block.starts.cases import (
    Assumptions,
    Cases,
    TooManyCasesError,
    all_cases,
    chosen,
    chosen_each,
    where,
)
from modgen._generate.block.starts.elimination import InFormulas
from modgen._generate.block.starts.equations import StartEquations
from modgen._generate.block.starts.equilibria import Equilibria, SingularError, equilibria_in_floats
from modgen._generate.block.starts.model import (
    HIDDEN_BY_ROUNDING,
    Initialization,
    StartCheck,
    StartRequest,
    Starts,
    no_drift,
    open_checks,
    reaches,
)
from modgen._system.conditions import all_of, first_of
from modgen._system.graph.forms import (
    LinearForm,
    combination,
    signal,
    signals_in,
    substituted,
    weights,
)
from modgen._system.graph.linear_view import Rows
from modgen._system.model import Matrix, StateSpace
from modgen._system.numbers import ZERO, Values, evaluate_real
from modgen._system.roots.state_space import eigenvalues

# Above this many states, OpenModelica takes minutes to translate the equations, and loses digits.
_SOLVED_BY_ENGINE = 20
_MOST_ENTRIES = 5  # of A other than 0, up to which every case is written out
_MOST_SYMBOLS = 8
_MOST_CASES = 24


def matrix_starts(
    part: Part, request: StartRequest, equilibrium: Matrix, context: BuildContext
) -> Starts:
    """`equilibrium` replaces the rows [A B] where a sampling method has one of its own."""
    if part.sparse:
        from modgen._generate.block.starts.sparse import sparse_starts  # loads scipy

        return sparse_starts(part.sparse, part.dynamics.states, request)
    upper, lower = part.dynamics.rows()
    if not upper:
        outputs = tuple(map(request.form, lower))
        checks = tuple(map(reaches, outputs, request.targets, strict=True))
        return Starts(Initialization(), Initialization(checks=checks), outputs)
    for k, row in enumerate(upper if request.in_z else ()):
        row[k] -= 1
    starts = _solved(part, upper, lower, request, equilibrium, context)
    if request.needs_integral_gains and not equilibrium:
        starts = replace(starts, integral_gains=_slopes(upper, lower[0], starts, request))
    return starts


def _solved(
    part: Part,
    upper: Rows,
    lower: Rows,
    request: StartRequest,
    equilibrium: Matrix,
    context: BuildContext,
) -> Starts:
    is_numeric = part.dynamics.is_numeric and not equilibrium
    if not (is_numeric or equilibrium) and _is_small(part, upper, lower):
        with suppress(TooManyCasesError, SingularError):
            steady, given = (
                all_cases(partial(_in_case, upper, lower, request, mode), context, _MOST_CASES)
                for mode in (_steady, _given)
            )
            return _written_out(steady, given, request)
    found = _at_defaults(upper, lower, request.in_z, context.values_without_bypass)
    if found is None:
        refused = Initialization(tuple(map(signal, request.levels)), checks=(HIDDEN_BY_ROUNDING,))
        return Starts(refused, refused, (LinearForm(),) * len(lower))
    if is_numeric and (request.needs_states or found.index or found.size > _SOLVED_BY_ENGINE):
        form, only = request.rounded_form, Assumptions(context)
        return _written_out([(only, _steady(found, form))], [(only, _given(found, form))], request)
    rests = list(map(list, equilibrium)) or upper
    return StartEquations(part, found, rests, lower, request, context).starts()


def _at_defaults(upper: Rows, lower: Rows, in_z: bool, values: Values) -> Equilibria | None:
    """The poles say how many integrators there are, so that notes and starts agree on that."""

    def numbers(rows: Iterable[Iterable[Expr]]) -> list[tuple[float, ...]]:
        return [tuple(float(evaluate_real(e, values)) if e != 0 else 0.0 for e in r) for r in rows]

    size, origin = len(upper), int(in_z)
    A = ([*row[:k], row[k] + origin, *row[k + 1 : size]] for k, row in enumerate(upper))
    integrators = eigenvalues(tuple(numbers(A)), "z" if in_z else "s").count(origin)
    return equilibria_in_floats(np.array(numbers(upper)), np.array(numbers(lower)), integrators)


def _is_small(part: Part, upper: Rows, lower: Rows) -> bool:
    if not (part.node and isinstance(part.node.system, StateSpace)) or len(upper) > SYMBOLIC_STATES:
        return False
    entries = sum(entry != 0 for row in upper for entry in row[: len(upper)])
    symbols = sympy.Matrix(upper + lower).free_symbols
    return entries <= _MOST_ENTRIES and len(symbols) <= _MOST_SYMBOLS


@dataclass(frozen=True)
class _Start:
    states: tuple[LinearForm, ...]
    outputs: tuple[LinearForm, ...]
    unmet: dict[int, LinearForm]  # the drifts of a steady start, or the outputs that miss y_start


type _Form = Callable[[Sequence[Any]], LinearForm]  # of a row of weights


def _steady(equilibria: Equilibria, form: _Form) -> _Start:
    found, drifts = equilibria.steady, dict(enumerate(map(form, equilibria.drifts)))
    return _Start(tuple(map(form, found.states)), tuple(map(form, found.outputs)), drifts)


def _given(equilibria: Equilibria, form: _Form) -> _Start:
    found = equilibria.given
    missed = {k: form(found.outputs[k]) for k in found.missed}
    return _Start(tuple(map(form, found.states)), (), missed)


def _in_case(
    upper: Rows,
    lower: Rows,
    request: StartRequest,
    mode: Callable[[Equilibria, _Form], _Start],
    case: Assumptions,
) -> _Start:
    above, below = (
        np.array([[case.reduced(entry) for entry in row] for row in rows], object)
        for rows in (upper, lower)
    )
    return mode(Equilibria(above, below, InFormulas(case)), request.form)


def _written_out(steady: Cases[_Start], given: Cases[_Start], request: StartRequest) -> Starts:
    read = {name for _, start in steady for x in start.states for name in signals_in(x)}
    held = [signal(level) for level in request.levels if level in read]
    drifts = _checks(steady, lambda _, drift, unless: no_drift(drift, held, unless))
    misses = _checks(given, lambda k, output, unless: reaches(output, request.targets[k], unless))
    return Starts(
        Initialization(chosen_each(steady, lambda start: start.states)),
        Initialization(chosen_each(given, lambda start: start.states), checks=misses),
        chosen_each(steady, lambda start: start.outputs),
        drifts,
    )


def _checks(
    cases: Cases[_Start], check: Callable[[int, LinearForm, Expr], StartCheck]
) -> tuple[StartCheck, ...]:
    def check_of(key: int) -> StartCheck:
        value = chosen(cases, lambda start: start.unmet.get(key))
        return check(key, value, where(cases, lambda start: key not in start.unmet))

    return open_checks(map(check_of, sorted({key for _, start in cases for key in start.unmet})))


def _slopes(
    upper: Rows, output: list[Expr], starts: Starts, request: StartRequest
) -> tuple[Expr, ...]:
    """Under InitialOutput only the integrator moves, so der(y) is its gain times the input.

    At values for which no integrator reaches y_start, the gain is 0.
    """
    size = len(upper)
    names = (*(f"state {k}" for k in range(size)), *request.inputs)
    rates = (combination(zip(row, names, strict=True)) for row in upper)
    slope = combination(zip(output, rates, strict=False))
    found = weights(substituted(slope, dict(zip(names, starts.output.states, strict=False))))
    exists = all_of(check.unless for check in starts.output.checks)
    gains = (sympy.sympify(found.get(name, ZERO)) for name in request.inputs)
    return tuple(first_of([(gain, exists)], ZERO) for gain in gains)
