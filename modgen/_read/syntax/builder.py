"""Build the syntax tree from the rules of the grammar, with one method for each rule."""

import unicodedata
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from lark import ParseTree, Token, Tree

from modgen._base import limits
from modgen._base.characters import SUPERSCRIPT_DIGITS, ascii_name
from modgen._read.syntax.messages import Refusal, shortened
from modgen._read.syntax.tree import (
    Addition,
    ArrayLiteral,
    FunctionCall,
    Multiplication,
    Name,
    Node,
    NumberWithUnit,
    Numeral,
    Power,
    Text,
)
from modgen._read.syntax.units import read_unit_of_number

# Room for a sum, a product and a power in each bracket, and far from Python's recursion limit.
_MAXIMUM_DEPTH = 3 * (limits.NESTING + 1) + 1


class _Phrase(NamedTuple):
    """A node with the span of its text, parentheses included, and the depth of its tree."""

    node: Node
    start: int
    end: int
    depth: int = 1


class _Signs(NamedTuple):
    sign: int
    start: int


class _Factor(NamedTuple):
    """Operands that stand side by side, after their signs."""

    signs: _Signs
    operands: tuple[_Phrase, ...]


class _Term(NamedTuple):
    signs: _Signs
    magnitude: _Phrase


class _Keyword(NamedTuple):
    name: Token
    value: _Phrase


def build(typed: str, derivation: ParseTree) -> Node:
    """Apply the rules from the leaves up. This takes half the time of lark's Transformer."""
    pending, parents_first = [derivation], []
    while pending:
        parents_first.append(rule := pending.pop())
        pending += [child for child in rule.children if isinstance(child, Tree)]
    builder = _Builder(typed)
    built: dict[int, Any] = {}
    for rule in reversed(parents_first):
        children = [built.pop(id(child), child) for child in rule.children]
        built[id(rule)] = getattr(builder, rule.data)(*children)
    root: _Phrase = built[id(derivation)]
    return root.node


class _Builder:
    def __init__(self, typed: str) -> None:
        self._typed = typed

    def number(self, token: Token) -> _Phrase:
        start, end = _span(token)
        return _Phrase(Numeral(start, _numeral_value(token, start), token[-1] in "ij"), start, end)

    def name(self, token: Token) -> _Phrase:
        start, end = _span(token)
        return _Phrase(Name(start, ascii_name(str(token))), start, end)

    def text(self, token: Token) -> _Phrase:
        start, end = _span(token)
        return _Phrase(Text(start, token[1:-1]), start, end)

    def quantity(self, signs: _Signs | None, number: Token, unit: Token) -> _Phrase:
        sign, start = signs or (1, _span(number)[0])
        reading = read_unit_of_number(unit)
        assert reading is not None
        scale, base_unit = reading
        value = sign * scale * _numeral_value(number, start)
        return _Phrase(NumberWithUnit(start, value, base_unit), start, _span(unit)[1])

    def group(self, opener: Token, content: _Phrase, closer: Token) -> _Phrase:
        return content._replace(start=_span(opener)[0], end=_span(closer)[1])

    def root(self, symbol: Token, radicand: _Phrase) -> _Phrase:
        start = _span(symbol)[0]
        return _parent(FunctionCall(start, "sqrt", (radicand.node,), ()), radicand.end, [radicand])

    def signs(self, *tokens: Token) -> _Signs:
        return _Signs(-1 if tokens.count("-") % 2 else 1, _span(tokens[0])[0])

    def power(self, base: _Phrase, _: Token, signs: _Signs | None, exponent: _Phrase) -> _Phrase:
        return _raised(base, self.sum(_Term(signs, exponent)) if signs else exponent)

    def superscript(self, base: _Phrase, token: Token) -> _Phrase:
        start, end = _span(token)
        value = _numeral_value(token, start)
        magnitude = _Phrase(Numeral(start, abs(value)), start, end)
        return _raised(base, self.sum(_Term(_Signs(-1 if value < 0 else 1, start), magnitude)))

    def factor(self, signs: _Signs | None, *operands: _Phrase) -> _Factor:
        for operand in operands[:-1]:
            self._refuse_open_exponential(operand, operands[-1].end)
        return _Factor(signs or _Signs(1, operands[0].start), operands)

    def product(self, head: _Factor, *rest: Token | _Factor) -> _Term:
        if not rest and len(head.operands) == 1:
            return _Term(head.signs, head.operands[0])
        children = (head, *rest)
        factors = [child for child in children if isinstance(child, _Factor)]
        exponents = [1] + [-1 if "/" in c else 1 for c in children if isinstance(c, Token)]
        sign, start = 1, head.operands[0].start
        operands: list[tuple[int, _Phrase]] = []
        for exponent, factor in zip(exponents, factors, strict=True):
            if exponent < 0:
                self._refuse_open_divisor(start, factor)
            sign *= factor.signs.sign
            operands += [(exponent, operand) for operand in factor.operands]
        signs = _Signs(sign, head.signs.start)
        node = Multiplication(
            start, tuple((exponent, operand.node) for exponent, operand in operands)
        )
        return _Term(signs, _parent(node, operands[-1][1].end, [pair[1] for pair in operands]))

    def sum(self, head: _Term, *rest: Token | _Term) -> _Phrase:
        if not rest and head.signs.sign > 0:
            return head.magnitude
        children = (head, *rest)
        terms = [child for child in children if isinstance(child, _Term)]
        operators = [1] + [-1 if c == "-" else 1 for c in children if isinstance(c, Token)]
        signed = tuple(
            (operator * term.signs.sign, term.magnitude.node)
            for operator, term in zip(operators, terms, strict=True)
        )
        magnitudes = [term.magnitude for term in terms]
        return _parent(Addition(head.signs.start, signed), magnitudes[-1].end, magnitudes)

    def joined(self, left: _Phrase, operator: Token, right: _Phrase) -> _Phrase:
        """A comparison, an and or an or becomes a call of its operator."""
        node = FunctionCall(left.start, str(operator), (left.node, right.node), ())
        return _parent(node, right.end, [left, right])

    def led(self, word: Token, *rest: Token | _Phrase) -> _Phrase:
        """So does an if or a not."""
        operands = [child for child in rest if isinstance(child, _Phrase)]
        node = FunctionCall(_span(word)[0], str(word), tuple(each.node for each in operands), ())
        return _parent(node, operands[-1].end, operands)

    def keyword(self, name: Token, _: Token, value: _Phrase) -> _Keyword:
        return _Keyword(name, value)

    def arguments(self, *children: Token | _Phrase | _Keyword) -> list[_Phrase | _Keyword]:
        return [child for child in children if not isinstance(child, Token)]

    def call(
        self, function: Token, _: Token, arguments: list[_Phrase | _Keyword] | None, closer: Token
    ) -> _Phrase:
        positional: list[_Phrase] = []
        keywords: dict[str, _Phrase] = {}
        for argument in arguments or ():
            if isinstance(argument, _Keyword):
                name = ascii_name(str(argument.name))
                if name in keywords:
                    raise Refusal(_span(argument.name)[0], f"The argument '{name}' is given twice.")
                keywords[name] = argument.value
            elif keywords:
                raise Refusal(
                    argument.start,
                    "An argument without a name cannot follow a named one. "
                    "Write it as name=value, or move it to the front.",
                )
            else:
                positional.append(argument)
        node = FunctionCall(
            _span(function)[0],
            ascii_name(str(function)),
            tuple(argument.node for argument in positional),
            tuple((name, value.node) for name, value in keywords.items()),
        )
        return _parent(node, _span(closer)[1], [*positional, *keywords.values()])

    def row(self, *children: Token | _Phrase) -> list[_Phrase]:
        return [child for child in children if isinstance(child, _Phrase)]

    def numbers(self, token: Token) -> list[_Phrase]:
        start, end = _span(token)
        numerals = token.replace(",", " ").split()
        values = {numeral: _numeral_value(numeral, start) for numeral in dict.fromkeys(numerals)}
        return [_Phrase(Numeral(start, values[numeral]), start, end) for numeral in numerals]

    def rows(self, *children: Token | list[_Phrase]) -> list[_Phrase]:
        """Return the items of the enclosing array."""
        rows = [child for child in children if isinstance(child, list)]
        if len(rows) == 1:
            return rows[0]
        return [
            row[0]  # already in brackets, as NumPy prints it
            if len(row) == 1 and isinstance(row[0].node, ArrayLiteral)
            else _array(row[0].start, row[-1].end, row)
            for row in rows
        ]

    def array(self, opener: Token, items: list[_Phrase] | None, closer: Token) -> _Phrase:
        return _array(_span(opener)[0], _span(closer)[1], items or [])

    def _refuse_open_divisor(self, product_start: int, divisor: _Factor) -> None:
        """Refuse ``1/2s``, and likewise ``1/2j``."""
        head, end = divisor.operands[0], divisor.operands[-1].end
        if len(divisor.operands) > 1:
            head_end, rest_start = head.end, divisor.operands[1].start
        elif isinstance(head.node, Numeral) and head.node.imaginary and not self._grouped(head):
            head_end = rest_start = end - 1
        else:
            return
        start = divisor.signs.start
        raise Refusal(
            rest_start,
            f"'{self._quote(product_start, end)}' is ambiguous: it is unclear where the "
            f"denominator ends. Write {self._quote(product_start, start)}"
            f"({self._quote(start, end)}) or "
            f"({self._quote(product_start, head_end)})*{self._quote(rest_start, end)}.",
        )

    def _refuse_open_exponential(self, operand: _Phrase, end: int) -> None:
        """Refuse ``e^-2s``, which is meant as a delay but would read as a gain times s."""
        match operand.node:
            case Power(base=Name(name="e"), exponent=exponent):
                if self._grouped(operand) or self._typed[operand.end - 1] in SUPERSCRIPT_DIGITS:
                    return
                raise Refusal(
                    operand.end,
                    f"'{self._quote(operand.start, end)}' is ambiguous: it is unclear where the "
                    f"exponent ends. Write exp({self._quote(exponent.position, end)}), "
                    "or put '*' after the exponent.",
                )

    def _grouped(self, phrase: _Phrase) -> bool:
        return self._typed[phrase.end - 1] in ")）"

    def _quote(self, start: int, end: int) -> str:
        return shortened(self._typed[start:end])


def _span(token: Token) -> tuple[int, int]:
    return token.start_pos or 0, token.end_pos or 0


def _raised(base: _Phrase, exponent: _Phrase) -> _Phrase:
    return _parent(Power(base.start, base.node, exponent.node), exponent.end, [base, exponent])


def _array(start: int, end: int, items: list[_Phrase]) -> _Phrase:
    return _parent(ArrayLiteral(start, tuple(item.node for item in items)), end, items)


def _parent(node: Node, end: int, children: list[_Phrase]) -> _Phrase:
    depth = 1 + max((child.depth for child in children), default=0)
    if depth > _MAXIMUM_DEPTH:
        raise Refusal(
            node.position, f"Operations are nested past the limit of {_MAXIMUM_DEPTH} levels."
        )
    return _Phrase(node, node.position, end, depth)


def _numeral_value(numeral: str, position: int) -> Fraction:
    """Read a decimal such as ``1.5e-3``, ``3j`` or ``⁻¹``, leaving the imaginary unit aside."""
    numeral = unicodedata.normalize("NFKC", numeral).replace("\u2212", "-").rstrip("ij")
    mantissa, _, exponent = numeral.lower().partition("e")
    if len(mantissa.lstrip("+-").replace(".", "")) > limits.NUMBER_DIGITS:
        raise Refusal(position, f"This number is past the limit of {limits.NUMBER_DIGITS} digits.")
    # Decimal, unlike int and Fraction, reads more than 4300 digits.
    if exponent and Decimal(exponent).copy_abs() > limits.DECIMAL_EXPONENT:
        raise Refusal(
            position,
            f"The exponent of this number is past the limit of {limits.DECIMAL_EXPONENT}.",
        )
    return Fraction(Decimal(numeral))
