"""How systems and blocks look in Jupyter: a formula in LaTeX, and a card in HTML."""

import re
from collections.abc import Sequence

import sympy
from sympy import Expr

from modgen._base.characters import legible
from modgen._base.plurals import channels
from modgen._generate.render.blocks import description_of
from modgen._generate.render.environment import environment
from modgen._report.root_map import multiplicities
from modgen._report.show import parameter_values
from modgen._report.summary import Summary
from modgen._system import printer
from modgen._system.degrees import degrees_of
from modgen._system.describe import Notation
from modgen._system.designs import catalog
from modgen._system.model import (
    Connection,
    Delay,
    Design,
    Diagram,
    Leaf,
    MovingAverage,
    Pid2,
    Product,
    Series,
    SparseStateSpace,
    StateSpace,
    Sum,
    System,
)
from modgen._system.numbers import ZERO, evaluate, mp
from modgen._system.polynomial import Polynomial
from modgen._system.rational import Rational
from modgen._system.roots.poles import listed

_LONGEST = 1500  # characters of LaTeX
_MOST_COEFFICIENTS = 200
_LARGEST_MATRIX = 10  # rows or columns
_DIGITS = 6


def block_html(summary: Summary, text: str) -> str:
    block = summary.subject
    values = parameter_values(block)
    card = (
        environment()
        .get_template("report/block_card.html.j2")
        .render(
            summary=summary,
            problem=block.problem,
            description=description_of(block),
            parameters=[(d, _numbers(values[d.name])) for d in block.problem.declarations],
            poles=_roots(summary.poles) + ("" if summary.has_all_poles else " and faster ones"),
            zeros="not computed" if summary.zeros is None else _roots(summary.zeros),
            text=text,
        )
    )
    return legible(card)


def _numbers(value: float | list[float] | list[list[float]]) -> str:
    return f"[{', '.join(map(_numbers, value))}]" if isinstance(value, list) else f"{value:.6g}"


def _roots(roots: list[complex]) -> str:
    texts = [
        listed([root]).replace("+/-", "±").replace(" ", "\N{NO-BREAK SPACE}")
        + (f" ({count} times)" if count > 1 else "")
        for root, count in multiplicities(roots).items()
        if root.imag >= 0
    ]
    return ", ".join(texts) or "none"


def latex(system: System) -> str:
    """Write a system with the factors that the user gave."""
    if isinstance(system, Diagram):
        text = rf"\text{{Block diagram with {channels(system.shape)}}}"
    elif isinstance(system, StateSpace | SparseStateSpace):
        text = _state_space(system)
    else:
        text = _LATEX.formula(system)
    if isinstance(system, Connection) and len(text) > 2 * _LONGEST:
        text = (
            rf"\text{{Connection of order {degrees_of(system)[1]} with {channels(system.shape)}}}"
        )
    if system.sample_period is not None:
        text += rf", \quad \text{{sampled every }} {_expression(system.sample_period)}\,\text{{s}}"
    return rf"$\displaystyle {text}$"


def _state_space(system: StateSpace | SparseStateSpace) -> str:
    (outputs, inputs), order = system.shape, degrees_of(system)[1]
    if isinstance(system, StateSpace) and max(inputs, outputs, order) <= _LARGEST_MATRIX:
        A, B, C, D = (_LATEX.matrix(rows, _expression) for rows in system.matrices)
        x, u, y = (f"{name}_k" if system.domain == "z" else name for name in "xuy")
        change = "x_{k+1}" if system.domain == "z" else r"\dot{x}"
        rows = rf"{change} &= {A} {x} + {B} {u} \\ {y} &= {C} {x} + {D} {u}"
        if len(rows) <= 2 * _LONGEST:
            return rf"\begin{{aligned}} {rows} \end{{aligned}}"
    return rf"\text{{State-space system of order {order} with {channels(system.shape)}}}"


def _leaf(system: Leaf) -> str:
    match system:
        case Series():
            return _series(system)
        case Delay():
            return f"e^{{{_polynomial((ZERO, -system.time), 's')}}}"
        case MovingAverage():
            time = _operand(system.time)
            return rf"\frac{{1 - e^{{-{time} \, s}}}}{{{time} \, s}}"
        case Pid2():
            return _design(system.design)
    return rf"\left\{{{_state_space(system)}\right\}}"


def _product(system: Product) -> str:
    if all(part.is_siso for part in system.parts):
        parts = sorted(system.parts, key=lambda part: isinstance(part, Delay))
    else:
        parts = list(system.parts[::-1])
    first, *rest = map(_factor, parts)
    later = (rf"\left({text}\right)" if text[0] == "-" else text for text in rest)
    return r" \cdot ".join([first, *later]).replace(r"-1 \cdot ", "-", int(first == "-1"))


def _factor(system: System) -> str:
    text = _LATEX.formula(system)
    is_bare = isinstance(system, Series) and not system.rational.denominator
    is_sum = isinstance(system, Sum) or (is_bare and (" + " in text or " - " in text))
    return rf"\left({text}\right)" if is_sum else text


def _series(system: Series) -> str:
    function, variable = system.rational, system.domain or "s"
    factors = {*function.numerator, *function.denominator}
    if sum(c != 0 for factor in factors for c in factor) <= _MOST_COEFFICIENTS:
        parts = [_fraction(function, variable), *map(_design, system.designs)]
        text = r" \cdot ".join(parts).removeprefix(r"1 \cdot ")
        if len(text) <= _LONGEST:
            return text
    above, below = degrees_of(system)
    return rf"\text{{Transfer function in {variable} of degree {above} over {below}}}"


def _design(design: Design) -> str:
    known = catalog.arguments_of(design.family, design.type)
    arguments = [
        _argument(name, value, known[name].unit)
        for name, value in design.arguments.items()
        if name != "gain" or value != 1
    ]
    title = catalog.title(design)
    if not design.normalized:
        title += ", not normalized"
    listed = r",\ ".join(arguments)
    return rf"\text{{{title}}}\left({listed}\right)"


def _argument(name: str, value: Expr, unit: str | None) -> str:
    stem, _, index = name.partition("_")
    label = rf"{stem}_\mathrm{{{index}}}" if index else rf"\mathrm{{{name}}}"
    suffix = rf"\,\mathrm{{{unit}}}" if unit and value.is_number else ""
    return f"{label} = {_expression(value)}{suffix}"


def _fraction(function: Rational, variable: str) -> str:
    is_negative = function.gain.could_extract_minus_sign() and not function.gain.is_Add
    gain, divisor = sympy.fraction(-function.gain if is_negative else function.gain)
    is_decimal = divisor.is_Integer and (divisor > 99 or 10**_DIGITS % divisor == 0)
    if is_decimal and gain.is_number:
        gain, divisor = gain / divisor, sympy.S.One
    above = _side(gain, function.numerator, variable)
    below = _side(divisor, function.denominator, variable)
    if below != "1":
        return "-" * is_negative + rf"\frac{{{above}}}{{{below}}}"
    is_bare_sum = gain == 1 and len(function.numerator) == 1
    return rf"-\left({above}\right)" if is_negative and is_bare_sum else "-" * is_negative + above


def _side(constant: Expr, factors: Sequence[Polynomial], variable: str) -> str:
    if not factors:
        return _expression(constant)
    if constant == 1 and len(factors) == 1:
        return _polynomial(factors[0], variable)
    texts = [] if constant == 1 else [_operand(constant)]
    return r" \, ".join(texts + _LATEX.factors(factors, variable))


def _polynomial(coefficients: Polynomial, variable: str) -> str:
    terms = []
    for power, coefficient in reversed(list(enumerate(coefficients))):
        if coefficient != 0:
            is_negative = coefficient.could_extract_minus_sign() and not coefficient.is_Add
            size = -coefficient if is_negative else coefficient
            monomial = variable if power == 1 else f"{variable}^{{{power}}}"
            parts = [_operand(size)] * bool(size != 1 or not power) + [monomial] * (power > 0)
            terms.append((bool(is_negative), r" \, ".join(parts)))
    return printer.signed_sum(terms)


def _operand(value: Expr) -> str:
    return rf"\left({_expression(value)}\right)" if value.is_Add else _expression(value)


def _expression(value: Expr) -> str:
    """Decimals are held as exact fractions, and should look like decimals again."""
    exponents = {power.exp for power in value.atoms(sympy.Pow)}
    decimals = {
        number: sympy.Float(mp.nstr(evaluate(number), _DIGITS), _DIGITS)
        for number in value.atoms(sympy.Rational) - exponents
        if not _is_short(number, is_alone=value.is_Rational)
    }
    text = sympy.latex(value.xreplace(decimals), min=-5, max=_DIGITS)
    return re.sub(r"(?<=\d)\.0(?!\d)", "", text)


def _is_short(number: Expr, is_alone: bool) -> bool:
    if number.q == 1:
        return bool(abs(number.p) < 10**_DIGITS)
    is_decimal = 10**_DIGITS % number.q == 0
    return bool(max(abs(number.p), number.q) < 100 and not (is_decimal and is_alone))


_LATEX = Notation(
    _leaf,
    _product,
    _polynomial,
    brackets=r"\left(%s\right)",
    power="%s^{%d}",
    loop=r"\operatorname{feedback}\left(%s,\ %s\right)",
    positive_loop=r"\operatorname{feedback}\left(%s,\ %s,\ \mathrm{sign} = 1\right)",
    table=r"\begin{bmatrix} %s \end{bmatrix}",
    next_row=r" \\ ",
    next_column=" & ",
)
