"""Arithmetic on single numbers and symbols, within the limits."""

import math

import sympy
from sympy import Expr

from modgen._base import limits
from modgen._base.errors import InputError
from modgen._system.effort import SYMBOLIC, spend
from modgen._system.numbers import as_rational, brief, evaluate, evaluate_real, mp, rounded
from modgen._system.polynomial import check_digits, digits, steps_for

_FUNCTIONS = {"ln": sympy.log, "abs": sympy.Abs, "log10": lambda x: sympy.log(x) / sympy.log(10)}
# sympy looks for exact roots and logarithms by factoring integers, which only small ones survive.
_LARGEST_EXACT = 10**12
_SIMPLIFYING = 10 * SYMBOLIC  # steps for sympy to look at a root or a function


def checked(expression: Expr) -> Expr:
    spend(steps_for(expression) * (4 if expression.is_number else 1))
    check_digits(digits(expression))
    for factor in sympy.Mul.make_args(expression):
        if factor.is_Pow and factor.exp.is_Rational:
            check_exponent(factor.exp)
    if expression.is_number and not expression.is_Rational:
        value = evaluate(expression)
        if value:
            check_digits(abs(float(mp.log10(abs(value)))))
    return expression


def check_exponent(exponent: Expr) -> None:
    if abs(evaluate_real(exponent)) > limits.EXPONENT:
        raise InputError(f"The exponent {brief(exponent)} is past the limit of {limits.EXPONENT}.")


def exponentiated(base: Expr, exponent: Expr) -> Expr:
    if not exponent.is_number:
        return sympy.Pow(base, exponent, evaluate=False)
    check_exponent(exponent)
    if base == 0 and evaluate_real(exponent) < 0:
        raise InputError("This divides by zero.")
    check_digits((digits(base) - math.log10(2)) * float(abs(evaluate_real(exponent))))
    if exponent.is_Integer:
        return checked(base**exponent)
    spend(_SIMPLIFYING)
    if base.is_number and max(digits(base), 6 * digits(exponent)) > math.log10(_LARGEST_EXACT):
        return rounded(evaluate_real(sympy.Pow(base, as_rational(exponent), evaluate=False)))
    return checked(sympy.Pow(base, exponent, evaluate=None if base.is_number else False))


def function(name: str, argument: Expr) -> Expr:
    if name == "sqrt":
        return exponentiated(argument, sympy.S.Half)
    spend(_SIMPLIFYING)
    apply = _FUNCTIONS.get(name) or getattr(sympy, name)
    if not argument.is_number:
        with sympy.evaluate(False):
            return apply(argument)
    with sympy.evaluate(False):
        written = apply(argument)
    value = evaluate_real(written)
    if digits(argument) > math.log10(_LARGEST_EXACT):
        return checked(rounded(value))
    # Keep only results such as cos(pi) = -1; sympy's others may use functions Modelica lacks.
    simplified = apply(argument)
    return checked(simplified if simplified.is_Rational else written)
