"""Systems from the floats of a file, through the constructors of the language."""

from collections.abc import Sequence
from typing import Any

import sympy
from sympy import Expr

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._system import connection, dead_time, digital
from modgen._system.constructors import tf
from modgen._system.model import System
from modgen._system.numbers import ONE, ZERO, exact, exact_rows
from modgen._system.sparse import Numbers, numeric_state_space


def state_space(
    A: Numbers, B: Numbers, C: Numbers, D: Numbers, E: Numbers, period: Expr | None
) -> System:
    """Without states, D may be a matrix of gains."""
    if 0 not in A.shape or D.ndim != 2:
        return numeric_state_space(A, B, C, D, E, period)
    if D.shape[0] * D.shape[1] > limits.ORDER:
        raise InputError(f"A matrix of gains is past the limit of {limits.ORDER} entries.")
    rows = exact_rows(D.toarray() if hasattr(D, "toarray") else D)
    return connection.transfer_matrix([[tf(g, ONE, period) for g in row] for row in rows])


def delayed(
    system: System, inputs: Sequence[float], outputs: Sequence[float], period: Expr | None
) -> System:
    """The delays are in seconds, or in samples if there is a period."""
    for times, at_outputs in (inputs, False), (outputs, True):
        if any(times):
            system = connection.with_delays(system, [_delay(t, period) for t in times], at_outputs)
    return system


def _delay(time: float, period: Expr | None) -> System:
    if not time:
        return tf(ONE, ONE, period)
    if period is None:
        return dead_time.delay(exact(time))
    if not (time.is_integer() and 0 < time < limits.TAPS):
        raise InputError(f"A discrete delay must be a whole number of samples below {limits.TAPS}.")
    return digital.fir([ZERO] * int(time) + [ONE], period)


def exactly(value: Any) -> Any:
    """Convert a number, or nested lists of them."""
    if isinstance(value, list | tuple):
        return [exactly(item) for item in value]
    if isinstance(value, complex):
        return exact(value.real) + sympy.I * exact(value.imag)
    return exact(float(value))
