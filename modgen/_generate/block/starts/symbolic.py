"""Starts of a small system of symbolic matrices, for each count of its integrators.

These are the steps of drazin.py in closed form: if the characteristic polynomial is s^m*q(s), the
Drazin inverse of A is A^m*r(A)^(m + 1), where r(s) = (1 - q(s)/q(0))/s.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import sympy
from sympy import Expr
from sympy.polys.matrices import DomainMatrix

from modgen._base.limits import SYMBOLIC_STATES
from modgen._generate.block.context import BuildContext
from modgen._generate.block.dynamics import Dynamics
from modgen._generate.block.linear import LinearForm, signal
from modgen._generate.block.starts import cases
from modgen._generate.block.starts.cases import Assumptions, chosen, chosen_each, where
from modgen._generate.block.starts.model import (
    RETUNED,
    Initialization,
    StartCheck,
    Starts,
    StartSignals,
    no_drift,
    open_checks,
    reaches,
)
from modgen._system.numbers import evaluate

_MOST_CASES = 8
_FORM_SYMBOLS = 8
_FORM_TERMS = 12  # of the characteristic polynomial, multiplied out
_ALL_CASES = 5  # entries of A other than 0, up to which every case is written out
_ONE_CASE = 12  # the same for the case of the default values
_STEADY, _GIVEN = False, True


@dataclass(frozen=True)
class _MatrixStart:
    states: tuple[LinearForm, ...]
    outputs: tuple[LinearForm, ...]
    unmet: dict[int, LinearForm]  # the drifts of a steady start, or the outputs that miss y_start
    held: tuple[str, ...]


def symbolic_starts(
    dynamics: Dynamics, signals: StartSignals, in_z: bool, context: BuildContext
) -> Starts | None:
    """Return None where the closed forms would be too long, and equations serve as well."""
    size = len(dynamics.states)
    upper, lower = map(sympy.Matrix, dynamics.rows())
    system = upper.col_join(lower)
    if in_z:
        system[:size, :size] -= sympy.eye(size)
    entries = len(system[:size, :size].values())
    if size > SYMBOLIC_STATES or entries > _ONE_CASE or len(system.free_symbols) > _FORM_SYMBOLS:
        return None
    polynomial = _characteristic(system[:size, :size])
    if sum(len(sympy.Add.make_args(c.expand())) for c in polynomial) > _FORM_TERMS:
        return None
    known, targets = context.known, signals.targets
    start = partial(_start_in_case, system, polynomial, signals)

    def attempt(at_defaults: bool) -> Starts | None:
        try:
            steady, given = (
                cases.all_cases(partial(start, mode), context, _MOST_CASES, at_defaults)
                for mode in (_STEADY, _GIVEN)
            )
        except cases.TooManyCasesError:
            return None
        held = [signal(h) for h in sorted({h for _, r in steady for h in r.held})]
        return Starts(
            _initialization(steady, lambda _, drift, unless: no_drift(drift, held, unless)),
            _initialization(given, lambda k, output, unless: reaches(output, targets[k], unless)),
            chosen_each(steady, lambda r: r.outputs),
        )

    if entries <= _ALL_CASES and (starts := attempt(False)):
        return starts
    # Where the terms of the determinant cancel, A stays as it is and its powers grow long.
    factors = (factor for factor in known.uncertain(polynomial[0]) if not factor.is_Add)
    is_singular = polynomial[0] == 0 or not all(evaluate(f, context.values) for f in factors)
    return attempt(True) if is_singular else None


def _initialization(
    results: cases.Cases[_MatrixStart], check: Callable[[int, LinearForm, Expr], StartCheck]
) -> Initialization:
    def check_of(key: int) -> StartCheck:
        value = chosen(results, lambda result: result.unmet.get(key))
        return check(key, value, where(results, lambda result: key not in result.unmet))

    keys = sorted({key for _, result in results for key in result.unmet})
    case, _ = results[0]
    is_usual = case.condition(case.answers if case.at_defaults else ())
    checks = [StartCheck(is_usual, None, RETUNED), *map(check_of, keys)]
    return Initialization(chosen_each(results, lambda r: r.states), checks=open_checks(checks))


def _characteristic(A: sympy.Matrix) -> list[Expr]:
    """Return the characteristic polynomial, lowest power first."""
    exact = DomainMatrix.from_Matrix(A)
    return [sympy.factor(exact.domain.to_sympy(c)) for c in reversed(exact.charpoly())]


def _tidy(matrix: sympy.Matrix) -> sympy.Matrix:
    return matrix.applyfunc(sympy.factor)


def _start_in_case(
    system: sympy.Matrix,
    polynomial: Sequence[Expr],
    signals: StartSignals,
    is_given: bool,
    case: Assumptions,
) -> _MatrixStart:
    inputs, targets, levels = signals.inputs, signals.targets, signals.levels
    size = system.rows - len(targets)
    count = next(power for power, c in enumerate(polynomial) if case.is_nonzero(c))
    system, identity = system.applyfunc(case.reduced), sympy.eye(size)
    A, B = system[:size, :size], system[:size, size:]
    C, D = system[size:, :size], system[size:, size:]

    lowest, *higher = map(case.reduced, polynomial[count:])
    factor = sympy.zeros(size)
    for coefficient in reversed(higher):
        factor = _tidy(factor * A - coefficient / lowest * identity)
    inverse = factor
    for _ in range(count):
        inverse = _tidy(inverse * _tidy(A * factor))
    chains = [_tidy(identity - A * inverse)][:count]
    while 0 < len(chains) < count and any(following := _tidy(A * chains[-1])):
        chains.append(following)

    x = _tidy(-inverse * B).row_join(sympy.zeros(size, len(targets) + size))
    direct = D.row_join(sympy.zeros(len(targets), len(targets) + size))

    def linear(row: sympy.Matrix) -> LinearForm:
        return signals.form(map(case.reduced, row))

    def move(
        directions: sympy.Matrix, rows: sympy.Matrix, miss: Callable[[int], sympy.Matrix]
    ) -> list[int]:
        """Move x along the first directions that act on the rows. Return the rows that are left."""
        nonlocal x
        left = list(range(rows.rows))
        for column in range(directions.cols):
            effects = ((k, sympy.factor(rows[k, :].dot(directions[:, column]))) for k in left)
            row, effect = next(((k, e) for k, e in effects if case.is_nonzero(e)), (None, None))
            if row is not None:
                left.remove(row)
                direction = _tidy(directions[:, column] / effect)
                x = _tidy(x - direction * miss(row))
                directions = _tidy(directions - direction * (rows[row, :] * directions))
        return left

    unit = sympy.eye(x.cols)
    unmet: dict[int, LinearForm] = {}
    if is_given:
        # Integrators take up y_start, the last of a chain first. Then the states that u drives.
        order = sorted(range(size), key=lambda k: (not any(B[k, :]), -k))
        directions = sympy.Matrix.hstack(*(c[:, ::-1] for c in chains[::-1]), inverse[:, order])
        left = move(directions, C, lambda k: C[k, :] * x + direct[k, :] - unit[len(inputs) + k, :])
        unmet = {k: linear(_tidy(C[k, :] * x + direct[k, :])) for k in left}
    elif chains:
        drifts = _tidy(sympy.Matrix.vstack(*(C * chain * B for chain in chains)))
        for k in range(drifts.rows):
            scale = next((entry for entry in drifts[k, :] if case.is_nonzero(entry)), None)
            if (
                scale is not None
                and (drift := linear(_tidy(drifts[k, :] / scale))) not in unmet.values()
            ):
                unmet[len(unmet)] = drift
        move(
            chains[-1],
            identity,
            lambda k: _undriven(x[k, :], len(inputs)) - unit[k - size, :],
        )
    states = tuple(linear(x[k, :]) for k in range(size))
    y = _tidy(C * x + direct)
    held = tuple(level for k, level in enumerate(levels) if any(x[:, k - size]))
    outputs = tuple(linear(y[k, :]) for k in range(y.rows))
    return _MatrixStart(states, outputs, unmet, held)


def _undriven(row: sympy.Matrix, inputs: int) -> sympy.Matrix:
    """Leave out the weights of the inputs, to which x_start is added."""
    return sympy.zeros(1, inputs).row_join(row[:, inputs:])
