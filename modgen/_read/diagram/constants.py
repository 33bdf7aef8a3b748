"""A statement that reads only parameters is a constant, also if it holds min, max or if."""

from typing import Any

import sympy
from sympy import Expr

from modgen._read import scalars
from modgen._system.diagram.statics import written
from modgen._system.graph.forms import IfExpression, LinearForm
from modgen._system.graph.operations import Call, Operation

_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "and": "or", "or": "and"}


def as_constant(value: LinearForm) -> Expr:
    """`value` reads no signal."""
    return _formula(written(value))


def _formula(value: Any) -> Expr:
    match value:
        case LinearForm(terms):
            return sympy.Add(*(weight * _formula(operand) for weight, operand in terms))
        case IfExpression(condition, then, otherwise):
            branches = (_formula(then), _condition(condition)), (_formula(otherwise), True)
            return sympy.Piecewise(*branches, evaluate=False)
        case Call("min" | "max" as name, arguments):
            return getattr(sympy, name.title())(*map(_formula, arguments), evaluate=False)
        case Call(name, (argument,)):
            return scalars.function(name, _formula(argument))
        case Operation("*", operands):
            return sympy.Mul(*map(_formula, operands))
        case Operation(sign, (left, right)):
            first, second = _formula(left), _formula(right)
            return first / second if sign == "/" else scalars.exponentiated(first, second)
    return value


def _condition(value: Any, holds: bool = True) -> Expr:
    if value.operator == "not":
        return _condition(value.operands[0], not holds)
    sign = value.operator if holds else _OPPOSITES[value.operator]
    if sign in ("and", "or"):
        return getattr(sympy, sign.title())(*(_condition(each, holds) for each in value.operands))
    return sympy.Rel(*map(_formula, value.operands), sign, evaluate=False)
