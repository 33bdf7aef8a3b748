"""Seeded properties: the parser agrees with exact arithmetic, and never fails in another way."""

import operator
from fractions import Fraction
from math import prod

from hypothesis import given, settings
from hypothesis import strategies as st
from read.trees import parse, parse_value

from modgen import InputError
from modgen._read.syntax.tree import Addition, ArrayLiteral, Multiplication, Name, Numeral, Power

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)

SYMBOLS = {"s": Fraction(3, 7), "omega0": Fraction(5)}
SUM, PRODUCT, POWER, ATOM = range(4)
OPERATORS = [
    (["+", " + "], operator.add, SUM),
    (["-", " - ", "−"], operator.sub, SUM),
    (["*", " * ", "·", " .* "], operator.mul, PRODUCT),
    (["/", " / ", "÷"], operator.truediv, PRODUCT),
]
FRAGMENTS = [
    *"0159.,;=+-*/^()[]{}'\" \n\tsejzπωΔ²⁻₀ₙ√−·_\u200b\x00é",
    *["tf(", "sqrt(", "G(s)=", "f_cut=", "kHz", "rad/s", "1e3", "...\n", "[1 2]", "(s+1)"],
]


def value_of(node):
    match node:
        case Numeral(_, value):
            return value
        case Name(_, name):
            return SYMBOLS[name]
        case Addition(_, terms):
            return sum(sign * value_of(term) for sign, term in terms)
        case Multiplication(_, factors):
            return prod(value_of(factor) ** exponent for exponent, factor in factors)
        case Power(_, base, exponent):
            return value_of(base) ** value_of(exponent)
        case ArrayLiteral(_, items):
            return [value_of(item) for item in items]


@st.composite
def expressions(draw, binding=SUM, depth=3):
    """Draw a text and its value, with no more parentheses than precedence needs."""
    form = draw(st.sampled_from(["binary", "power", "negation", "leaf"])) if depth else "leaf"
    if form == "leaf":
        text = draw(st.sampled_from(["2", "0.1", ".5", "3e-2", "s", "ω₀"]))
        return text, SYMBOLS.get(text.replace("ω₀", "omega0")) or Fraction(text)
    if form == "binary":
        spellings, apply, level = draw(st.sampled_from(OPERATORS))
        left, a = draw(expressions(level, depth - 1))
        right, b = draw(expressions(level + 1, depth - 1).filter(lambda pair: pair[1] != 0))
        text, value = left + draw(st.sampled_from(spellings)) + right, apply(a, b)
    elif form == "power":
        base, a = draw(expressions(ATOM, depth - 1).filter(lambda pair: pair[1] != 0))
        suffix, n = draw(st.sampled_from([("^2", 2), ("**3", 3), ("^-1", -1), ("⁻²", -2)]))
        text, value, level = base + suffix, a**n, POWER
    else:
        operand, a = draw(expressions(POWER, depth - 1))
        text, value, level = f"-{operand}", -a, PRODUCT
    return (text if level >= binding else f"({text})"), value


@seeded
@given(expressions())
def test_an_expression_has_its_exact_value(expression):
    text, value = expression
    assert value_of(parse(text)) == value


@settings(seeded, max_examples=60)
@given(
    st.lists(st.lists(expressions(depth=1), min_size=1, max_size=3), min_size=2, max_size=3),
    st.sampled_from([" ", "\t", ", ", ","]),
    st.sampled_from([";", "; ", "\n", ";\r\n"]),
)
def test_a_matrix_keeps_its_items(rows, between_items, between_rows):
    body = between_rows.join(between_items.join(text for text, _ in row) for row in rows)
    assert value_of(parse(f"[{body}]")) == [[value for _, value in row] for row in rows]


@settings(seeded, max_examples=400)
@given(
    st.lists(st.sampled_from(FRAGMENTS), max_size=12).map("".join)
    | st.lists(st.integers(0, 0x10FFFF).map(chr), max_size=6).map("".join),
    st.sampled_from(["{}", "[{}]", "tf({})"]),
    st.sampled_from([parse, parse_value]),
)
def test_any_text_gives_a_tree_or_one_error(fragment, frame, read):
    text = frame.format(fragment)
    try:
        assert 0 <= read(text).position < len(text)
    except InputError as error:
        *_, place, _, caret = lines = str(error).split("\n")
        assert "column" in place
        assert caret.strip() == "^"
        assert all(line.isprintable() for line in lines)
