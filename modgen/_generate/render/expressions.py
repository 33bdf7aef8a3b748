"""Print the expressions of statements, with no more brackets than they need."""

from collections.abc import Collection, Sequence
from enum import IntEnum
from typing import NamedTuple

import sympy
from sympy import Expr

from modgen._generate.statements.expressions import (
    Call,
    Comprehension,
    Floats,
    FloatSum,
    Member,
    Named,
    Operation,
    Slice,
    Span,
    String,
    Table,
    Vector,
)
from modgen._system import printer
from modgen._system.graph.forms import IfExpression, LinearForm, Value

_ESCAPES = {ord(c): "\\" + e for c, e in zip('\\"\n\r\t\a\b\f\v', '\\"nrtabfv', strict=True)}
_TERMS_WIDTH = 76  # of the numbers on one line, which leaves room for what stands before them
_MANY_NUMBERS = 200  # from which they are put into lines here, as breaking them later takes long
_LONG_VECTOR, _LONG_ITEM = 60, 24  # characters


class _Rank(IntEnum):
    """How tightly an expression binds."""

    IF = 0
    OR = 1
    AND = 2
    NOT = 3
    RELATION = 4
    SUM = 5
    PRODUCT = 6
    POWER = 7
    ATOM = 8


_OPERATORS = {"or": _Rank.OR, "and": _Rank.AND, "+": _Rank.SUM, "*": _Rank.PRODUCT}


class _Text(NamedTuple):
    text: str
    rank: _Rank = _Rank.ATOM

    def within(self, rank: _Rank) -> str:
        return f"({self.text})" if self.rank < rank else self.text


def escaped(text: str) -> str:
    return text.translate(_ESCAPES)


def literal(values: Sequence[float], shape: Sequence[int]) -> str:
    """Print a number, a vector, or a matrix that is listed row by row."""
    texts = [printer.number(value) for value in values]
    if len(shape) == 2:
        rows = (texts[k : k + shape[1]] for k in range(0, len(texts), shape[1]))
        return "[" + "; ".join(", ".join(row) for row in rows) + "]"
    if len(texts) > _MANY_NUMBERS:
        return "{" + _in_lines([f"{text}," for text in texts[:-1]] + texts[-1:]) + "}"
    return "{" + ", ".join(texts) + "}" if shape else texts[0]


class ExpressionPrinter:
    """A further line of an expression is indented as if the statement began at the margin."""

    def __init__(self, shared: str = "", init: str = "Init", hidden: Collection[str] = ()) -> None:
        """`shared` is the prefix of the block's functions, and `init` the type of its init.

        A built-in function is `hidden` where something else has its name. It then gets a dot.
        """
        self._shared, self._init, self._hidden = shared, init, hidden

    def __call__(self, value: Value) -> str:
        return self._text(value).text

    def _text(self, value: Value) -> _Text:
        match value:
            case str():
                return _Text(value)
            case LinearForm():
                return self._sum(value)
            case IfExpression():
                return self._choice(value)
            case Operation(operator, operands):
                return self._operation(operator, operands)
            case Call(function, arguments, is_shared):
                name = self._shared + function if is_shared else self._built_in(function)
                return _Text(f"{name}({', '.join(map(self, arguments))})")
            case Vector(items):
                return self._vector(items)
            case Table():
                return self._table(value)
            case Slice(array, subscripts):
                return _Text(f"{array}[{','.join(map(_subscript, subscripts))}]")
            case Comprehension(element, index, span, is_summed):
                inner = f"{self(element)} for {index} in {_subscript(span)}"
                return _Text(f"{self._built_in('sum')}({inner})" if is_summed else f"{{{inner}}}")
            case FloatSum():
                return self._float_sum(value)
            case Named():
                prefix = "each " * value.each + "final " * value.is_final
                name = self(Call(value.name, value.attributes)) if value.attributes else value.name
                return _Text(f"{prefix}{name}={self(value.value)}")
            case Floats(values, shape):
                return _Text(literal(values, shape), _Rank.ATOM if shape else _Rank.SUM)
            case String(text):
                return _Text(f'"{escaped(text)}"')
            case Member(enumeration, name):
                return _Text(f"{self._init if enumeration == 'Init' else enumeration}.{name}")
        return _of_sympy(value)

    def _built_in(self, function: str) -> str:
        return f".{function}" if function in self._hidden else function

    def _sum(self, form: LinearForm) -> _Text:
        if len(form.terms) == 1 and form.terms[0][0] == 1:
            return self._text(form.terms[0][1])
        terms = [_term(c, self._text(operand).within(_Rank.PRODUCT)) for c, operand in form.terms]
        is_product = len(terms) == 1 and not terms[0][0]
        rank = _Rank.ATOM if not terms else _Rank.PRODUCT if is_product else _Rank.SUM
        return _Text(printer.signed_sum(terms), rank)

    def _float_sum(self, value: FloatSum) -> _Text:
        words = [
            ("- " if weight < 0 else "+ ") + f"{_float(abs(weight))}*".removeprefix("1*") + self(x)
            for weight, x in zip(value.weights, value.operands, strict=True)
        ]
        words[0] = "-" * (value.weights[0] < 0) + words[0][2:]
        return _Text(_in_lines(words), _Rank.SUM)

    def _choice(self, choice: IfExpression) -> _Text:
        condition = Call("noEvent", (choice.condition,)) if choice.no_event else choice.condition
        then, otherwise = self._text(choice.then).within(_Rank.OR), self._text(choice.otherwise)
        gap = " " * (otherwise.rank != _Rank.IF)
        return _Text(f"if {self(condition)} then {then} else{gap}{otherwise.text}", _Rank.IF)

    def _operation(self, operator: str, operands: Sequence[Value]) -> _Text:
        texts = list(map(self._text, operands))
        if operator == "not":
            return _Text(f"not {texts[0].within(_Rank.ATOM)}", _Rank.NOT)
        if operator in ("/", "^"):
            rank, (left, right) = _Rank.PRODUCT if operator == "/" else _Rank.POWER, texts
            left_rank = _Rank.PRODUCT if operator == "/" else _Rank.ATOM
            return _Text(left.within(left_rank) + operator + right.within(_Rank(rank + 1)), rank)
        rank = _OPERATORS.get(operator, _Rank.RELATION)
        gap, least = " " * (operator != "*"), _Rank.SUM if rank == _Rank.RELATION else rank
        return _Text(f"{gap}{operator}{gap}".join(text.within(least) for text in texts), rank)

    def _vector(self, items: Sequence[Value]) -> _Text:
        """Long formulas get a line each."""
        texts = list(map(self._text, items))
        formulas = [text for text in texts if text.rank < _Rank.ATOM]
        is_long = any(text.rank == _Rank.IF or len(text.text) > _LONG_ITEM for text in formulas)
        if is_long and texts[1:] and sum(len(text.text) for text in texts) > _LONG_VECTOR:
            return _Text("{\n  " + ",\n  ".join(text.text for text in texts) + "}")
        return _Text("{" + ", ".join(text.text for text in texts) + "}")

    def _table(self, table: Table) -> _Text:
        rows, width = [", ".join(map(self, row)) for row in table.rows], len(table.rows[0])
        is_short = len(rows) * width <= 4 or 1 in (len(rows), width)
        if table.is_packed or is_short:
            return _Text(f"[{'; '.join(rows)}]")
        return _Text("[\n  " + ";\n  ".join(rows) + "]")


def _of_sympy(value: Expr) -> _Text:
    text = printer.expression(value)
    for kinds, rank in (
        (sympy.Piecewise, _Rank.IF),
        (sympy.Or, _Rank.OR),
        (sympy.And, _Rank.AND),
        (sympy.Rel, _Rank.RELATION),
        (sympy.Add, _Rank.SUM),
    ):
        if isinstance(value, kinds):
            return _Text(text, rank)
    if value.is_Mul or value.is_Pow or value.is_Rational:
        is_plain = value.is_Rational and "/" not in text
        return _Text(
            text, _Rank.SUM if text[0] == "-" else _Rank.ATOM if is_plain else _Rank.PRODUCT
        )
    return _Text(text)


def _term(coefficient: Expr, operand: str) -> tuple[bool, str]:
    """Write -(a + b)*u, where sympy has (-a - b)*u."""
    factors, is_flipped = list(sympy.Mul.make_args(coefficient)), False
    for k, factor in enumerate(factors):
        if factor.is_Add and all(term.as_coeff_Mul()[0] < 0 for term in factor.args):
            factors[k], is_flipped = -factor, not is_flipped
            coefficient = sympy.Mul(*factors, evaluate=False)
    is_negative, text = printer.term(coefficient, operand)
    return is_negative != is_flipped, text


def _subscript(subscript: int | Span | None) -> str:
    if isinstance(subscript, Span):
        step = ":-1" * (subscript.last < subscript.first)
        return f"{subscript.first}{step}:{subscript.last}"
    return ":" if subscript is None else str(subscript)


def _float(value: float) -> str:
    return repr(value + 0.0).removesuffix(".0") if abs(value) < 1e6 else repr(value)


def _in_lines(words: Sequence[str]) -> str:
    lines, line = [], words[0]
    for word in words[1:]:
        if len(line) + len(word) >= _TERMS_WIDTH:
            lines.append(line)
            line = word
        else:
            line += " " + word
    return "\n    ".join([*lines, line])
