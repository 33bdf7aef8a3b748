"""Conditions on parameters, left out wherever the structure already decides them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import sympy
from sympy import Expr

from modgen._system.numbers import ZERO, evaluate


@dataclass(frozen=True)
class Requirement:
    """Checked when generating, and asserted by the block when someone retunes it."""

    condition: Expr
    message: str


def greater(left: Expr, right: Expr = ZERO) -> Expr:
    return sympy.StrictGreaterThan(left, right, evaluate=False)


def at_least(left: Expr, right: Expr = ZERO) -> Expr:
    return sympy.GreaterThan(left, right, evaluate=False)


def less(left: Expr, right: Expr = ZERO) -> Expr:
    return sympy.StrictLessThan(left, right, evaluate=False)


def at_most(left: Expr, right: Expr = ZERO) -> Expr:
    return sympy.LessThan(left, right, evaluate=False)


def all_of(conditions: Iterable[Expr]) -> Expr:
    parts = list(dict.fromkeys(c for c in conditions if c is not sympy.true))
    if any(part is sympy.false for part in parts):
        return sympy.false
    return parts[0] if len(parts) == 1 else sympy.And(*parts)


def negation(condition: Expr) -> Expr:
    if condition.is_Relational:
        opposite = {">": "<=", "<=": ">", "<": ">=", ">=": "<"}[condition.rel_op]
        return sympy.Rel(*condition.args, opposite, evaluate=False)
    if condition.args:
        return sympy.Or(*map(negation, condition.args))
    return ~condition


def is_positive(expression: Expr) -> bool:
    """Decide by structure alone, which is quick on expressions of any size."""
    if expression.is_number:
        return bool(evaluate(expression).real > 0)
    if expression.is_Symbol:
        return bool(expression.is_positive)
    if expression.is_Add or expression.is_Mul:
        return all(map(is_positive, expression.args))
    return is_positive(expression.base) if expression.is_Pow else expression.func is sympy.exp


def doubtful_factors(expression: Expr) -> dict[Expr, Expr]:
    """Return the factors that some parameter value could make zero, with their exponents."""
    found = {}
    for factor in sympy.Mul.make_args(expression):
        base, exponent = factor.as_base_exp()
        if not factor.is_number and not is_positive(base):
            found[base] = exponent
    return found


def nonzero(expression: Expr) -> Expr:
    """Return the condition under which `expression` is neither zero nor a division by zero."""
    if expression == 0:
        return sympy.false
    bases = doubtful_factors(expression)
    return all_of(greater(sympy.Abs(base, evaluate=False)) for base in bases)


def divisors(expression: Expr) -> Iterator[Expr]:
    """Yield what `expression` divides by and could be zero, innermost first."""
    for node in sympy.postorder_traversal(expression):
        if node.is_Pow and node.exp.is_Rational and node.exp < 0:
            yield from doubtful_factors(node.base)


def first_of(choices: Sequence[tuple[Expr, Expr]], otherwise: Expr) -> Expr:
    """Return the if-expression over (value, condition) pairs, without its dead branches."""
    branches = []
    for value, condition in choices:
        if condition is sympy.true:
            otherwise = value
            break
        if condition is not sympy.false:
            branches.append((value, condition))
    if not branches:
        return otherwise
    return sympy.Piecewise(*branches, (otherwise, True), evaluate=False)
