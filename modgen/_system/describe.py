"""Systems as text in modgen's own language."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from sympy import Expr

from modgen._base import limits
from modgen._system import printer
from modgen._system.designs import catalog
from modgen._system.model import (
    Delay,
    Design,
    Diagram,
    Feedback,
    Leaf,
    Matrix,
    MovingAverage,
    Pid2,
    Product,
    Series,
    SparseStateSpace,
    Sum,
    System,
    TransferMatrix,
    leaves_of,
)
from modgen._system.numbers import ONE, ZERO, exact_rows
from modgen._system.polynomial import Polynomial, product


@dataclass(frozen=True)
class Notation:
    """How a language writes systems. The templates take their content with %."""

    leaf: Callable[[Leaf], str]
    product: Callable[[Product], str]
    polynomial: Callable[[Polynomial, str], str]
    brackets: str = "(%s)"
    power: str = "%s^%d"
    loop: str = "feedback(%s, %s)"
    positive_loop: str = "feedback(%s, %s, sign=1)"
    table: str = "[%s]"
    next_row: str = "; "
    next_column: str = ", "

    def formula(self, system: System) -> str:
        match system:
            case Product():
                return self.product(system)
            case Sum():
                terms = map(self.formula, system.parts)
                return printer.signed_sum([(t[0] == "-", t.removeprefix("-")) for t in terms])
            case Feedback():
                template = self.positive_loop if system.sign > 0 else self.loop
                return template % tuple(map(self.formula, system.parts))
            case TransferMatrix():
                return self.matrix(system.rows, self.formula)
            case Diagram():
                return system.netlist.text.strip()
        return self.leaf(system)

    def matrix(self, rows: Iterable[Iterable[Any]], write: Callable[[Any], str]) -> str:
        return self.table % self.next_row.join(self.next_column.join(map(write, r)) for r in rows)

    def factors(self, factors: Iterable[Polynomial], variable: str) -> list[str]:
        """Equal neighbours become one power."""
        texts = []
        for factor, repeats in groupby(factors):
            text, count = self.polynomial(factor, variable), len(list(repeats))
            text = text if text == variable else self.brackets % text
            texts.append(self.power % (text, count) if count > 1 else text)
        return texts


def fraction(
    numerator: Sequence[Polynomial],
    denominator: Sequence[Polynomial],
    variable: str,
    gain: Expr = ONE,
) -> str:
    above, below = _TEXT.factors(numerator, variable), _TEXT.factors(denominator, variable)
    if len(numerator) == 1 and sum(c != 0 for c in numerator[0]) == 1 and gain == 1:
        above = [printer.polynomial(numerator[0], variable)]
    text = printer.signed_sum([printer.term(gain, "*".join(above) or None)])
    if not below:
        return text
    return f"{text}/{below[0]}" if len(below) == 1 else f"{text}/({'*'.join(below)})"


def matrix(rows: Matrix) -> str:
    return _TEXT.matrix(rows, printer.expression)


def design_call(design: Design) -> str:
    arguments = {name: printer.expression(value) for name, value in design.arguments.items()}
    if design.family in catalog.FAMILIES or design.family == "pade":
        arguments = {"order": str(design.order), **arguments}
    if design.type != "lowpass":
        arguments["type"] = f'"{design.type}"'
    if not design.normalized:
        arguments["normalized"] = "false"
    if arguments.get("gain") == "1":
        del arguments["gain"]
    listed = (
        f"{name}={value}" for name, value in arguments.items() if value != "0" or name != "order"
    )
    return f"{design.family}({', '.join(listed)})"


def source(system: System) -> str:
    """Return text that reads back as the same system."""
    text = formula(system)
    is_whole = isinstance(system, Diagram) or system.sample_period is None
    if is_whole or any(map(_states_period, leaves_of(system))):
        return text
    # A formula in z has no place for the period, so a factor of 1 carries it.
    return f"{_operand(system)} * tf(1, 1{_timing(system)})"


def formula(system: System) -> str:
    """Like `source`, but the sample period may be left out."""
    return _TEXT.formula(system)


def _product(system: Product) -> str:
    is_siso = all(part.is_siso for part in system.parts)
    return _short(" * ".join(map(_operand, system.parts[:: 1 if is_siso else -1])))


def _leaf(system: Leaf) -> str:
    match system:
        case Series():
            return _series(system)
        case Delay():
            return f"exp({printer.signed_sum([printer.term(-system.time, 's')])})"
        case MovingAverage():
            return f"moving_average({printer.expression(system.time)})"
        case SparseStateSpace():
            return _sparse(system)
        case Pid2():
            return design_call(system.design)
    return f"ss({', '.join(map(matrix, system.matrices))}{_timing(system)})"


def _sparse(system: SparseStateSpace) -> str:
    """No text can hold a matrix past the limit on the order, so that is only named."""
    outputs, inputs = system.shape
    if system.is_large:
        return f"<sparse model: order {system.order}, inputs {inputs}, outputs {outputs}>"
    matrices = (system.A, system.B, system.C, system.D, system.E)
    listed = ", ".join(matrix(exact_rows(m.toarray())) for m in matrices if m is not None)
    return f"{'ss' if system.E is None else 'dss'}({listed}{_timing(system)})"


def _operand(system: System) -> str:
    return f"({formula(system)})" if isinstance(system, Sum) else formula(system)


def _timing(system: System) -> str:
    period = system.sample_period
    return "" if period is None else f", sample_period={printer.expression(period)}"


def _states_period(leaf: System) -> bool:
    return not isinstance(leaf, Series) or bool(leaf.sections) or _is_long(leaf)


def _is_long(system: Series) -> bool:
    """Whether this is a delay line that no formula could give, for the limit on exponents."""
    return system.is_delay_line and len(system.rational.denominator) > limits.EXPONENT


def _series(system: Series) -> str:
    function = system.rational
    if system.sections:
        rows = tuple(
            (*_delayed(above or (ONE,), len(below), 3), *_delayed(below, len(below), 3))
            for above, below in system.pairs
        )
        return f"sos({matrix(rows)}, {printer.expression(function.gain)}{_timing(system)})"
    length = len(function.denominator) + 1
    if _is_long(system) and len(above := product(function.numerator)) <= length:
        call = f"fir({matrix((_delayed(above, length, length),))}{_timing(system)})"
        return printer.signed_sum([printer.term(function.gain, call)])
    text = fraction(function.numerator, function.denominator, system.domain or "s", function.gain)
    for design in system.designs:
        text += f" {'/' if design.inverted else '*'} {design_call(design)}"
    return _short(text)


def _short(product: str) -> str:
    """Leave out a leading factor of 1, but keep its sign."""
    return re.sub(r"^(-?)1 \* (?!-)", r"\1", product)


def _delayed(factor: Polynomial, terms: int, length: int) -> Polynomial:
    """Return `length` coefficients of factor/z^(terms - 1), from that of z^0 down."""
    return (ZERO,) * (terms - len(factor)) + factor[::-1] + (ZERO,) * (length - terms)


_TEXT = Notation(_leaf, _product, printer.polynomial)
