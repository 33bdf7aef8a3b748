"""Exact numbers and symbols, and their evaluation."""

import math
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import Any

import mpmath
import sympy
from sympy import Expr

from modgen._base.errors import InputError

# A private context: its exponent cannot overflow, and its precision is not the caller's.
mp = mpmath.mp.clone()
mp.dps = 40

type Mpf = Any
type Values = Mapping[str, Mpf]

ZERO, ONE = sympy.S.Zero, sympy.S.One
NO_LIMIT = 1e60  # stands for an infinite limit, as Modelica.Constants.inf does up to MSL 4.0
_SMALLEST, _LARGEST = mp.mpf("1e-300"), mp.mpf("1e300")


def symbol(name: str) -> Expr:
    return sympy.Symbol(name, real=True)


def exact(value: float | Fraction) -> Expr:
    """Read a float as the decimal that it prints as, so that 0.1 is 1/10."""
    if isinstance(value, float):
        if not math.isfinite(value):
            raise InputError(f"{value} is not a finite number.")
        value = Fraction(repr(float(value)))
    return sympy.Rational(value.numerator, value.denominator)


def rounded(value: Mpf, digits: int = 30) -> Expr:
    """Return a computed number as an exact decimal."""
    return exact(Fraction(mp.nstr(value, digits)))


def as_rational(constant: Expr) -> Expr:
    return constant if constant.is_Rational else rounded(evaluate(constant), mp.dps)


def to_float(value: Mpf, what: str) -> float:
    if value and not _SMALLEST <= abs(value) <= _LARGEST:
        raise InputError(
            f"{what} is {mp.nstr(value, 3)}, outside the range 1e-300 to 1e300 that Modelica's "
            "Real can work with."
        )
    return float(value)


def _power(base: Mpf, exponent: Mpf) -> Mpf:
    if base and abs(exponent * mp.log(abs(base))) > 1e5:
        raise OverflowError
    return base**exponent


def _bounded(function: Callable[[Mpf], Mpf], limit: float) -> Callable[[Mpf], Mpf]:
    """mpmath would otherwise work for hours on exp(exp(100)) or its sine."""

    def call(argument: Mpf) -> Mpf:
        if abs(argument) > limit:
            raise OverflowError
        return function(argument)

    return call


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "Add": lambda *terms: mp.fsum(terms),
    "Mul": lambda *factors: mp.fprod(factors),
    "Pow": _power,
    "Pi": lambda: +mp.pi,
    "Exp1": lambda: +mp.e,
    "ImaginaryUnit": lambda: mp.j,
    "Abs": abs,
    "Min": min,
    "Max": max,
    "StrictGreaterThan": lambda left, right: left > right,
    "StrictLessThan": lambda left, right: left < right,
    "GreaterThan": lambda left, right: left >= right,
    "LessThan": lambda left, right: left <= right,
    "And": lambda *conditions: all(conditions),
    "Or": lambda *conditions: any(conditions),
    "BooleanTrue": lambda: True,
    "BooleanFalse": lambda: False,
    **{name: getattr(mp, name) for name in ("log", "asin", "acos", "atan", "tanh")},
    **{name: _bounded(getattr(mp, name), 1e5) for name in ("exp", "sinh", "cosh")},
    **{name: _bounded(getattr(mp, name), 1e20) for name in ("sin", "cos", "tan")},
}


def evaluate(expression: Expr, values: Values | None = None) -> Mpf:
    """Return the value of an expression or a condition, with symbols looked up by name."""
    try:
        return _evaluate(expression, {} if values is None else values)
    except ZeroDivisionError:
        raise InputError(f"{brief(expression)} divides by zero.") from None
    except OverflowError:
        raise InputError(f"{brief(expression)} is too large to compute.") from None


def evaluate_real(expression: Expr, values: Values | None = None) -> Mpf:
    value = evaluate(expression, values)
    if value.imag or not mp.isfinite(value):
        raise InputError(f"{brief(expression)} is not a finite real number.")
    return value.real


def float_rows(
    matrix: Iterable[Iterable[Expr]], values: Values | None = None, what: str = "An entry"
) -> tuple[tuple[float, ...], ...]:
    def number(entry: Expr) -> float:
        if entry.is_Rational and max(abs(entry.p), entry.q).bit_length() < 990:
            return float(entry.p / entry.q)
        return to_float(evaluate_real(entry, values), what)

    return tuple(tuple(map(number, row)) for row in matrix)


def exact_rows(array: Any) -> tuple[tuple[Expr, ...], ...]:
    """Return the entries of a NumPy matrix as the decimals that they print as."""
    return tuple(tuple(exact(x) if x else ZERO for x in row) for row in array.tolist())


def _evaluate(expression: Expr, values: Values) -> Mpf:
    if expression.is_Symbol:
        return values[expression.name]
    if expression.is_Rational:
        return mp.mpf(expression.p) / expression.q
    if expression.is_Piecewise:
        chosen = next(value for value, when in expression.args if _evaluate(when, values))
        return _evaluate(chosen, values)
    operation = _OPERATIONS.get(type(expression).__name__)
    if operation is None:
        raise InputError(f"{brief(expression)} is not a finite number that Modelica can compute.")
    return operation(*(_evaluate(argument, values) for argument in expression.args))


class _MessagePrinter(sympy.StrPrinter):  # type: ignore[misc]
    def _print_ImaginaryUnit(self, _: Expr) -> str:
        return "j"

    def _print_Rational(self, number: Expr) -> str:
        if max(abs(number.p), number.q) > 10**12:
            return str(mp.nstr(evaluate(number), 6))
        return str(Fraction(number.p, number.q))

    _print_Integer = _print_Rational


def brief(expression: Expr) -> str:
    """Return an expression for a message."""
    # Sorting the terms would evaluate them.
    text: str = _MessagePrinter({"order": "none"}).doprint(expression).replace("**", "^")
    return text if len(text) <= 70 else text[:67] + "..."
