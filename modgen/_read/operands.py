"""What a value means where a system is wanted. Text and Python share these rules."""

from dataclasses import replace
from typing import Any

import sympy
from sympy import Expr

from modgen._base.errors import InputError
from modgen._read import scalars
from modgen._system import connection, dead_time
from modgen._system.conjugates import with_real_factors
from modgen._system.degrees import check_size
from modgen._system.model import Connection, Series, System
from modgen._system.numbers import brief
from modgen._system.polynomial import VARIABLE, total_degree
from modgen._system.rational import Rational


def as_scalar(value: Any) -> Expr:
    if isinstance(value, list):
        raise InputError(
            "Square brackets and braces make a list, as in tf([1], [2, 1]). "
            "To group, write round ones, as in 1/(s*(s + 1))."
        )
    if not isinstance(value, Expr):
        raise InputError("A number or a symbol is needed here.")
    return value


def as_system(value: Any) -> System:
    return value if isinstance(value, System) else connection.constant(as_scalar(value))


def as_operand(value: Any) -> System:
    """Like `as_system`, but a list of several entries is a transfer matrix."""
    if not isinstance(value, list):
        return as_system(value)
    rows = value if all(isinstance(row, list) for row in value) else [value]
    if sum(map(len, rows)) <= 1:
        return as_system(value)
    return connection.transfer_matrix([[as_system(entry) for entry in row] for row in rows])


def variable_system(name: str) -> Series:
    return Series(Rational(sympy.S.One, (VARIABLE,)), domain="z" if name == "z" else "s")


def raised(base: System, exponent: Expr) -> System:
    if not exponent.is_Integer:
        raise InputError(
            f"The exponent {brief(exponent)} must be a whole number: a transfer function is a "
            "ratio of polynomials."
        )
    scalars.check_exponent(exponent)
    if isinstance(base, Series):
        scalars.exponentiated(base.rational.gain, exponent)
    return connection.power(base, int(exponent))


def exponential(exponent: System, variable: str) -> System:
    """Return exp(a - T*s), a dead time."""
    if variable == "z" or exponent.domain == "z":
        raise InputError("exp(...) of z is no ratio of polynomials. A delay by n periods is z^-n.")
    if isinstance(exponent, Series) and not exponent.designs:
        function = exponent.rational
        if not function.denominator and total_degree(function.numerator) == 1:
            offset, slope = (function.gain * c for c in function.numerator[0])
            delay = dead_time.delay(-slope)
            if offset == 0:
                return delay
            return connection.in_series([as_system(scalars.function("exp", offset)), delay])
    raise InputError(
        f"exp(...) of {variable} is no ratio of polynomials, and is read only as a dead time, "
        f"exp(-T*{variable})."
    )


def not_rational(function: str, variable: str) -> InputError:
    return InputError(f"{function}(...) of {variable} is no ratio of polynomials.")


def finished(system: System) -> System:
    """Check what was read as a whole, and join its complex factors."""
    if isinstance(system, Connection):
        return replace(system, parts=tuple(map(finished, system.parts)))
    if not isinstance(system, Series):
        return system
    for coefficient in dict.fromkeys(system.rational.expressions):
        scalars.checked(coefficient)
    check_size(replace(system, designs=()))
    return replace(system, rational=with_real_factors(system.rational))
