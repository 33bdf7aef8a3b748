"""The one printer of expressions. Its output is Modelica, and modgen's own language too."""

from collections.abc import Sequence
from decimal import Decimal
from functools import reduce

import sympy
from sympy import Expr

from modgen._base.errors import InputError
from modgen._system.numbers import brief, evaluate, to_float

_FUNCTIONS = {"exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"}
_RELATIONS = {
    "StrictGreaterThan": ">",
    "GreaterThan": ">=",
    "StrictLessThan": "<",
    "LessThan": "<=",
}
_LARGEST_INTEGER = 10**6  # larger ones print as reals, as a product of Integers can overflow


def number(value: float) -> str:
    """Return the shortest text that reads back as `value`."""
    if value == int(value) and abs(value) < _LARGEST_INTEGER:
        return str(int(value))
    decimal = Decimal(repr(value)).normalize()
    if 1e-4 <= abs(value) < _LARGEST_INTEGER:
        return f"{decimal:f}"
    return f"{decimal:e}".replace("e+", "e")


def expression(node: Expr) -> str:
    """Print `node`, or refuse it: nothing is guessed about what Modelica might accept."""
    if node.is_Symbol:
        return str(node.name)
    if node.is_Add:
        terms = sorted(node.args, key=lambda term: (_is_negative(term), term.is_number))
        return signed_sum([term(t) for t in terms])
    if node.is_Rational or node.is_Mul or node.is_Pow:
        return signed_sum([term(node)])
    if node is sympy.pi:
        return "pi"
    if node is sympy.E:
        return "exp(1)"
    return _other(node)


def _other(node: Expr) -> str:
    kind = type(node).__name__
    if kind in _FUNCTIONS or kind == "Abs":
        return f"{kind.lower()}({expression(node.args[0])})"
    if kind in ("Min", "Max"):
        return reduce(lambda a, b: f"{kind.lower()}({a}, {b})", map(expression, node.args))
    if kind in _RELATIONS:
        return f"{expression(node.lhs)} {_RELATIONS[kind]} {expression(node.rhs)}"
    if kind in ("And", "Or"):
        return f" {kind.lower()} ".join(
            f"({expression(part)})" if part.func is sympy.Or else expression(part)
            for part in node.args
        )
    if kind in ("BooleanTrue", "BooleanFalse"):
        return str(node).lower()
    if kind == "Piecewise":
        *branches, (otherwise, _) = node.args
        chain = " else".join(f"if {expression(c)} then {expression(v)}" for v, c in branches)
        return f"{chain} else {expression(otherwise)}"
    raise InputError(f"{brief(node)} cannot be written in Modelica.")


def signed_sum(terms: Sequence[tuple[bool, str]]) -> str:
    """Join (is negative, text) pairs."""
    if not terms:
        return "0"
    (negative, first), *rest = terms
    return "-" * negative + first + "".join(f" {'+-'[sign]} {text}" for sign, text in rest)


def term(coefficient: Expr, operand: str | None = None) -> tuple[bool, str]:
    """Print `coefficient` times `operand` as a sign and one fraction."""
    constant, factors = coefficient.as_coeff_mul()
    above, below = _rational(abs(constant))
    for factor in sorted(factors, key=lambda f: (not f.is_number, not f.as_base_exp()[0].is_Atom)):
        if factor.is_Pow and _is_negative(factor.exp):
            below.append(_power(factor.base, -factor.exp))
        else:
            above.append(_power(*factor.args) if factor.is_Pow else _operand(factor))
    if operand is not None:
        above.append(operand)
    text = "*".join(above) or "1"
    if below:
        text += "/" + (below[0] if len(below) == 1 else f"({'*'.join(below)})")
    return bool(constant < 0), text


def _is_negative(node: Expr) -> bool:
    return bool(node.as_coeff_Mul()[0].is_negative)


def _rational(value: Expr) -> tuple[list[str], list[str]]:
    is_small_fraction = value.q < 1000 and value.p < 1000 and 1000 % value.q != 0
    if is_small_fraction:
        return [str(value.p)] * (value.p != 1), [str(value.q)]
    return [number(to_float(evaluate(value), "A coefficient"))] * (value != 1), []


def _power(base: Expr, exponent: Expr) -> str:
    if exponent == 1:
        return _operand(base)
    if exponent == sympy.S.Half:
        return f"sqrt({expression(base)})"
    return f"{_operand(base)}^{_operand(exponent)}"


def _operand(node: Expr) -> str:
    text = expression(node)
    if node.is_Rational:
        return f"({text})" if node < 0 or "/" in text else text
    return f"({text})" if node.is_Add or node.is_Mul or node.is_Pow or node.is_Piecewise else text


def polynomial(coefficients: Sequence[Expr], variable: str) -> str:
    """Print coefficients, given lowest power first, from the highest power down."""
    terms = []
    for power, coefficient in reversed(list(enumerate(coefficients))):
        if coefficient != 0:
            monomial = None if power == 0 else variable if power == 1 else f"{variable}^{power}"
            terms.append(term(coefficient, monomial))
    return signed_sum(terms)
