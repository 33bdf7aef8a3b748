"""The Jinja environment, and the filters that turn values into Modelica."""

import html
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import jinja2
import sympy
from sympy import Expr

from modgen._generate.block.linear import Call, IfExpression, LinearForm, Operand
from modgen._generate.problem.naming import element_names
from modgen._generate.render.arrays import shifted, with_dot_product
from modgen._generate.render.wrapping import wrap_lines
from modgen._system import printer

_ESCAPES = {ord(c): "\\" + e for c, e in zip('\\"\n\r\t\a\b\f\v', '\\"nrtabfv', strict=True)}


def render(template: str, **context: object) -> str:
    return wrap_lines(environment().get_template(template).render(context))


@cache
def environment() -> jinja2.Environment:
    package = Path(__file__).parents[2]
    result = jinja2.Environment(
        # A wheel holds the templates inside the package, and a checkout beside it.
        loader=jinja2.FileSystemLoader([package / "templates", package.parent / "templates"]),
        autoescape=jinja2.select_autoescape(["html.j2"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    result.filters |= {
        "expr": _modelica_text,
        "branch": _branch,
        "eventless": _eventless,
        "number": printer.number,
        "string": lambda text: f'"{text.translate(_ESCAPES)}"',
        "html": lambda text: html.escape(text, quote=False).translate(_ESCAPES),
        "dims": lambda shape: f"[{','.join(map(str, shape))}]" if shape else "",
        # omc takes sample() and hold() of scalars only.
        "subscripts": lambda shape: element_names("", shape),
        "literal": _literal,
        "shifted": shifted,
    }
    return result


def _literal(values: Sequence[float], shape: Sequence[int]) -> str:
    texts = [printer.number(value) for value in values]
    if len(shape) == 2:
        rows = (texts[k : k + shape[1]] for k in range(0, len(texts), shape[1]))
        return "[" + "; ".join(", ".join(row) for row in rows) + "]"
    return "{" + ", ".join(texts) + "}" if shape else texts[0]


def _modelica_text(value: Expr | LinearForm) -> str:
    if not isinstance(value, LinearForm):
        return printer.expression(value)
    value = with_dot_product(value)
    if len(value.terms) == 1 and value.terms[0][0] == 1:
        return _bare(value.terms[0][1])
    return printer.signed_sum(
        [
            _signed_term(
                coefficient, _bare(part) if isinstance(part, str | Call) else f"({_bare(part)})"
            )
            for coefficient, part in value.terms
        ]
    )


def _branch(value: LinearForm) -> str:
    text = _modelica_text(value)
    return f"({text})" if text.startswith("if ") else text


def _eventless(value: Expr) -> str:
    text = _modelica_text(value)
    return f"noEvent({text})" if value.has(sympy.Rel) else text


def _signed_term(coefficient: Expr, operand: str) -> tuple[bool, str]:
    """Write -(a + b)*u, where sympy has (-a - b)*u."""
    factors, is_flipped = list(sympy.Mul.make_args(coefficient)), False
    for k, factor in enumerate(factors):
        if factor.is_Add and all(term.as_coeff_Mul()[0] < 0 for term in factor.args):
            factors[k], is_flipped = -factor, not is_flipped
            coefficient = sympy.Mul(*factors, evaluate=False)
    is_negative, text = printer.term(coefficient, operand)
    return is_negative != is_flipped, text


def _bare(operand: Operand) -> str:
    if isinstance(operand, IfExpression):
        condition, then = _modelica_text(operand.condition), _branch(operand.then)
        if operand.no_event:
            condition = f"noEvent({condition})"
        otherwise = _modelica_text(operand.otherwise)
        space = "" if otherwise.startswith("if ") else " "
        return f"if {condition} then {then} else{space}{otherwise}"
    if isinstance(operand, Call):
        return f"{operand.function}({', '.join(map(_modelica_text, operand.arguments))})"
    return operand if isinstance(operand, str) else _modelica_text(operand)
