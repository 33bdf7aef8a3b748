"""Each accepted spelling against the tree that it must give."""

from fractions import Fraction

import numpy as np
import pytest
from read.trees import parse, parse_value

from modgen._read.syntax import FUNCTIONS
from modgen._read.syntax.tree import (
    Addition,
    ArrayLiteral,
    FunctionCall,
    Multiplication,
    Name,
    NumberWithUnit,
    Numeral,
    Power,
    Text,
)


def outline(node):
    """Write a tree without its positions, and with every operation in parentheses."""
    match node:
        case Numeral(_, value, imaginary):
            return f"{value}{'j' * imaginary}"
        case NumberWithUnit(_, value, unit):
            return f"<{value} {unit}>"
        case Name(_, name):
            return name
        case Text(_, value):
            return f"'{value}'"
        case Addition(_, terms):
            return "(" + " ".join(f"{'+' if s > 0 else '-'}{outline(n)}" for s, n in terms) + ")"
        case Multiplication(_, factors):
            return "(" + " ".join(f"{'*' if e > 0 else '/'}{outline(n)}" for e, n in factors) + ")"
        case Power(_, base, exponent):
            return f"({outline(base)}^{outline(exponent)})"
        case FunctionCall(_, function, arguments, keywords):
            named = [f"{name}={outline(value)}" for name, value in keywords]
            return f"{function}<{', '.join([*map(outline, arguments), *named])}>"
        case ArrayLiteral(_, items):
            return f"[{', '.join(map(outline, items))}]"


TREES = {
    "0.1": "1/10",
    "1e-3": "1/1000",
    ".5": "1/2",
    "5.": "5",
    "1E3": "1000",
    "3j": "3j",
    "1e3i": "1000j",
    "j": "j",
    "i2": "i2",
    "true": "true",
    "a+b-c": "(+a +b -c)",
    "a*b/c*d": "(*a *b /c *d)",
    "a/(b*c)": "(*a /(*b *c))",
    "a-(b-c)": "(+a -(+b -c))",
    "-s^2": "(-(s^2))",
    "(-s)^2": "((-s)^2)",
    "-2*s+1": "(-(*2 *s) +1)",
    "a*-b": "(-(*a *b))",
    "a - -b": "(+a +b)",
    "z^-1": "(z^(-1))",
    "z^-1*b": "(*(z^(-1)) *b)",
    "(2^3)^2": "((2^3)^2)",
    "2 s^2/3": "(*2 *(s^2) /3)",
    "K(s+1)": "(*K *(+s +1))",
    "2e": "(*2 *e)",
    "2jw": "(*2 *jw)",
    "Sqrt (2)": "Sqrt<2>",
    "Lead_Lag(1)": "Lead_Lag<1>",
    "ChebyshevI(4)": "ChebyshevI<4>",
    "buterworth(4,10)": "buterworth<4, 10>",
    "f()": "f<>",
    "f(x=1)": "f<x=1>",
    "f(1, type=low-pass)": "f<1, type=(+low -pass)>",
    "f(a='x', b=\"it's\")": "f<a='x', b='it's'>",
    r"ss('C:\new – é.mat')": r"ss<'C:\new – é.mat'>",
    "notch(50Hz, Q=2s+1)": "notch<<50 Hz>, Q=(+(*2 *s) +1)>",
    "f(a=-3 dB, b=100 rad/s)": "f<a=<-3 dB>, b=<100 rad/s>>",
    "exp(-2s)": "exp<(-(*2 *s))>",
    "tf([2s])": "tf<[(*2 *s)]>",
    "pid(1,0,5)": "pid<1, 0, 5>",
    "2s": "(*2 *s)",
    "[]": "[]",
    "[1]": "[1]",
    "[0,5]": "[0, 5]",
    "[1 -2]": "[1, (-2)]",
    "[1 - 2]": "[(+1 -2)]",
    "[0;1]": "[[0], [1]]",
    "[0 1; 2]": "[[0, 1], [2]]",
    "[[1,4]]": "[[1, 4]]",
}

# The first of each group is the clean spelling.
ALIKE = [
    ["s^2", "s**2", "s.^2", "s²", "s ^ 2", "+s^2", "--s^2", "s^+2", "((s))^(2)", "𝑠^2", "ｓ＾２"],
    ["s^(-1)", "s^-1", "s⁻¹", "s^−1", "s**-1"],
    ["1.5*10^3", "1.5×10^3", "1.5·10³", "1.5 .* 10^3", "1.5⋅10^3"],
    ["1/s", "1./s", "1 ./ s", "1÷s", "1∕s", "\ufeff1/\u200bs", "1\u00a0/\u202fs", "1/\r\ns\n"],
    ["1/s", "G = 1/s", "G(s) = 1/s;", "H(z)=1/s ;\n", "Y(s)/U(s) = 1/s", "H(z^-1) = 1/s"],
    ["1-s", "1−s", "1–s", "1 ...\n - s", "1... \r\n-s", "1\n-s"],
    ["0.001", "1e−3", "1.e-3", "1e-0003"],
    ["(s+1)*(s+2)", "(s+1)(s+2)", "(s+1) (s+2)", "(s+1) ...\n(s+2)"],
    ["s^2*(s+1)", "s^2(s+1)", "s²(s+1)"],
    ["2*zeta*omega*s", "2 zeta omega s", "2ζωs", "2ζ ω s"],
    ["2*zeta*omega0*s", "2ζω₀s", "2ζω0s"],
    ["2*pi*f", "2πf", "2pi f"],
    ["tau*s", "τs", "𝜏𝑠"],
    ["j*omega", "jω"],
    ["omega_n", "ω_n", "ωₙ"],
    ["T1*s", "T₁s"],
    ["K_alpha", "K_α"],
    ["Omega", "\u03a9", "\u2126"],
    ["mu", "\u03bc", "\u00b5"],
    ["lambda*phi", "λφ", "λϕ"],
    ["1/sqrt(2)", "1/√2", "1/√(2)"],
    ["sqrt(2)*s", "√2s", "sqrt(2)s"],
    ["1/(2*s)", "1/(2s)"],
    ["1/(2j)*e^2*s", "1/(2j)*e²s", "1/(2i)*e^(2)s"],
    ["f(t='low')", 'f(t="low")', "f(t=“low”)", "f( t = ‘low’, )", "f(t=„low“)"],
    ["[1, 2, 3]", "[1 2 3]", "{1,2,3}", "[ 1\t2  3 ]", "[1,2,3,]", "[1 2 3;]", "[1 2 ...\n3]"],
    ["[1, 2, 3]", "[1,2,\n3]", "[\n1 2 3\n]", "{1, 2,\n 3}", "[1. 2. 3.]", "[1 +2 +3]"],
    ["[1-2]", "[1 - 2]", "[1- 2]", "[(1 -2)]", "[1 -\n2]"],
    ["[-2+3j, -2-3j]", "[-2+3j -2-3j]", "[-2 + 3i, -2 - 3i]", "[-2.+3.j -2.-3.j]"],
    ["[a, b+c]", "[a (b+c)]", "{a, b +c}"],
    ["[1, 2*a]", "[1 2*a]", "[1 2a]", "[1 2 * a]", "{1, 2 a}"],
    ["[sqrt(2), a^2, -1]", "[sqrt(2) a² -1]", "[sqrt (2) a ^2 −1]"],
    [
        "[[0, 1], [-2, -3]]",
        "[0 1; -2 -3]",
        "[0,1;-2,-3]",
        "[0, 1; -2 -3;]",
        "{{0,1},{-2,-3}}",
        "[[ 0  1]\n [-2 -3]]",
        "[[0, 1],\n [-2, -3]]",
        "[[0 1] [-2 -3]]",
        "[[0 1]; [-2 -3]]",
        "[0 1\n-2 -3]",
        "[0 1;\n\n -2 -3\n]",
        "[0\t1\r\n-2\t-3\r\n]",
    ],
]


@pytest.mark.parametrize(("text", "expected"), TREES.items())
def test_tree(text, expected):
    assert outline(parse(text)) == expected


@pytest.mark.parametrize(
    ("text", "clean"), [(text, group[0]) for group in ALIKE for text in group[1:]]
)
def test_spelling_equals_the_clean_one(text, clean):
    assert outline(parse(text)) == outline(parse(clean))


@pytest.mark.parametrize("function", sorted(FUNCTIONS))
def test_math_function_is_a_call(function):
    assert outline(parse(f"2{function}(x)")) == f"(*2 *{function}<x>)"


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("2s", "2", "s"),
        ("2 sec", "2", "s"),
        ("10ms", "1e-2", "s"),
        ("10 us", "1e-5", "s"),
        ("10\u00b5s", "1e-5", "s"),
        ("10\u00a0\u03bcsec", "1e-5", "s"),
        ("1ns", "1e-9", "s"),
        ("1ps", "1e-12", "s"),
        ("1.5min", "90", "s"),
        ("+50 hz", "50", "Hz"),
        ("2.5kHz", "2500", "Hz"),
        ("2.5khz", "2500", "Hz"),
        ("2.5 KHZ", "2500", "Hz"),
        ("1MHz", "1e6", "Hz"),
        ("1Mhz", "1e6", "Hz"),
        ("1mHz", "1e-3", "Hz"),
        ("1e-1GHz", "1e8", "Hz"),
        ("100 rad/s", "100", "rad/s"),
        ("100rad / sec", "100", "rad/s"),
        ("2 krad/s", "2000", "rad/s"),
        ("−3 dB", "-3", "dB"),
        ("3db", "3", "dB"),
    ],
)
def test_quantity(text, value, unit):
    assert parse_value(text) == NumberWithUnit(0, Fraction(value), unit)
    assert parse(f"f(x={text})").keywords == (("x", NumberWithUnit(4, Fraction(value), unit)),)


@pytest.mark.parametrize("text", ["2S", "2Ms", "2 m s", "2*s", "2s+1", "[1 0]", "2j s", "-2;"])
def test_other_values_read_like_a_source(text):
    assert parse_value(text) == parse(text)


def test_positions_index_the_text_as_typed():
    text = "\ufeffG(s) = ω₀\u200b² − f(K=[1 τ])"
    (_, power), (_, call) = parse(text).terms
    array = call.keywords[0][1]
    nodes = [power.base, power.exponent, call, array, *array.items]
    assert "".join(text[node.position] for node in nodes) == "ω²f[1τ"


@pytest.mark.parametrize(("comma", "semicolon"), [(",", ";"), (", ", "; "), (" ", "\n ")])
def test_long_rows_read_like_short_ones(comma, semicolon):
    matrix = np.random.default_rng(0).normal(size=(3, 40)) * 1e-4
    text = semicolon.join(comma.join(map(str, row)) for row in matrix.tolist())
    rows = parse_value(f"[{text}]").items
    read = [[float(getattr(item, "value", "nan")) for item in row.items] for row in rows]
    assert read == matrix.tolist()
