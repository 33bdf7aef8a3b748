"""Each refused spelling against the cause, the advice and the place in its message."""

import subprocess
import sys
import time
from pathlib import Path

import pytest
from read.trees import parse

import modgen
from modgen import InputError
from modgen._read.syntax.messages import error_at


def refusal(text, read=modgen.system):
    with pytest.raises(InputError) as caught:
        read(text)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("1/2s", 4, "Write 1/(2s) or (1/2)*s."),
        ("1/s(s+1)", 4, "Write 1/(s(s+1)) or (1/s)*(s+1)."),
        ("1/(s+1)(s+2)", 8, "Write 1/((s+1)(s+2)) or (1/(s+1))*(s+2)."),
        ("1+K/τs", 6, "Write K/(τs) or (K/τ)*s."),
        ("1/-2 s", 6, "Write 1/(-2 s) or (1/-2)*s."),
        ("sqrt(3)/2j", 10, "Write sqrt(3)/(2j) or (sqrt(3)/2)*j."),
        ("e^-2s/(s+1)", 5, "Write exp(-2s)"),
        ("2^3^2", 4, "(a^b)^c or a^(b^c)"),
        ("1/(0,5*s+1)", 5, "decimal comma. Write 0.5"),
        ("1/(s(0,5s+1))", 7, "Write 0.5"),
        ("1/(tau(0,5s+1))", 9, "Write 0.5"),
        ("sqrt(0,5)", 7, "Write 0.5"),
        ("butter(4,f_cut=2,5)", 17, "Write 2.5"),
        ("butter(f_cut=2,5kHz, order=2)", 15, "Write 2.5"),
        ("pade(0,5, 3)", 7, "Write 0.5"),
        ("[0,5 1,5]", 3, "Write 0.5 with a point, or '0, 5'"),
        ("[0,5\t1\n2\t3]", 3, "Write 0.5"),
        ("[0,5, 1]", 3, "Write 0.5"),
        ("[1,05]", 3, "Write 1.05"),
        ("1,000/s", 2, "or 1000 if"),
        ("0·5", 2, "decimal point"),
        ("1 000", 3, "Two numbers stand side by side"),
        ("[1.2.3]", 5, "Two numbers stand side by side"),
        ("[1 000 2]", 4, "without separators"),
        ("[1\u202f500]", 3, "without separators"),
        ("1_000", 2, "without separators"),
        ("1'000", 2, "without separators"),
        ("(s+1)2", 6, "'^' for a power"),
        ("1.5x10^3", 4, "letter x"),
        ("[-2 +3j, -2 -3j]", 5, "This row has commas"),
        ("[2 a, b]", 4, "This row has commas"),
        ("[-2 +3j -2 -3j]", 5, "one complex number or two items"),
        ("{1 -2}", 4, "only commas separate"),
        ("[0 1]'", 6, "transpose"),
        ("[0 1].'", 6, "transpose"),
        ("K[s+1]", 2, "Group terms with ( )"),
        ("ωn^2", 2, "Write ω_n for one name or ω*n"),
        ("Δt", 2, "Write Δ_t"),
        ("2*größe", 5, "A name cannot hold 'ö'"),
        ("1/(\u0441+1)", 4, "cyrillic"),
        ("-2±3j", 3, "Write both values"),
        (r"\frac{1}{s}", 1, "LaTeX"),
        ("5%", 2, "percentage"),
        ("1\x1b[2J", 2, "U+001B"),
        ("1\udcff", 2, "U+DCFF"),
        ("s^3 + ... + 1", 7, "Write out every term"),
        ("s+1 ----- s+2", 5, "fraction bar"),
        ("(s+1)\n(s+2)", 1, "operator at the line break"),
        ("sin w", 5, "Expected '(' after the function"),
        ("f(x=1mhz)", 6, "MHz for mega or mHz for milli"),
        ("f(x=2*pi*50 rad/s)", 13, "A unit can only follow a plain number"),
        ("f(x=10^3 Hz)", 10, "A unit can only follow a plain number"),
        ("f(x=[1 kHz])", 8, "A unit can only follow a plain number"),
        ("f(a=1, a=2)", 8, "'a' is given twice"),
        ("f(a=1, 2)", 8, "cannot follow a named one"),
        ("f(a='low)", 5, "quotation mark ' is never closed"),
        ("1/(s+1", 3, "This '(' is never closed: expected ')', but found the end of the text"),
        ("tf([1 2)", 4, "This '[' is never closed: expected ']', but found ')'"),
        ("s+1)", 4, "no bracket is open"),
        ("", 1, "Expected a number, a name or an opening bracket, but found the end"),
        ("s+ ", 3, "after '+', but found the end of the text"),
        ("s+*2", 3, "after '+', but found '*'"),
        ("[1,,2]", 4, "after ',', but found ','"),
        ("(1, 2)", 3, "A list goes in square brackets"),
        ("1/s; 2/s", 4, "Give one expression"),
        ("G(x) = 1/x", 6, "leading G(s)"),
        ("__import__('os').system('ls')", 17, "'.'"),
    ],
)
def test_refusal(text, column, message):
    error = refusal(text)
    assert message in error
    assert f"column {column}:" in error


@pytest.mark.parametrize("text", ["s+1\n-----\ns+2", "  1\n  -\n  s"])
def test_the_parser_leaves_a_fraction_bar_to_the_reader_of_displays(text):
    assert "fraction bar" in refusal(text, parse)
    assert "column 1:" in refusal(text, parse)


@pytest.mark.parametrize(
    ("text", "message"), [("0,5", "Write 0.5"), ("1 MHZ", "ambiguous"), ("T=2", "found '='")]
)
def test_refused_value(text, message):
    assert message in refusal(text, modgen.delay)


@pytest.mark.parametrize(
    ("spell", "limit"),
    [
        (lambda n: "(" * n + "s" + ")" * n, 50),
        (lambda n: "1+s*(" * n + "s" + ")^2" * n, 50),
        (lambda n: "[" * n + "]" * n, 50),
        (lambda n: "s".ljust(n), 120_000),
        (lambda n: f"1e{n}", 1000),
        (lambda n: f"1e-{n}", 1000),
        (lambda n: "0." + "7" * (n - 1), 5000),
        (lambda n: "s" + "²" * n, 5000),
        (lambda n: "a" * n, 100),
    ],
)
def test_limit_is_exact_and_stated(spell, limit):
    assert parse(spell(limit)).position >= 0
    assert f"limit of {limit}" in refusal(spell(limit + 1))


@pytest.mark.parametrize(
    "text",
    [
        "(" * 5000,
        "9^" * 5000 + "9",
        "1e" + "9" * 90_000,
        "1/" + "s " * 5000,
        "-" * 90_000,
        "'" * 9001,
        "..." + " " * 90_000,
        "[1;1+2*s^-" * 50 + "1" + "]" * 50,
    ],
    ids=lambda text: text[:10],
)
def test_huge_text_gets_a_short_refusal_quickly(text):
    started = time.process_time()
    assert len(refusal(text)) < 600
    assert time.process_time() - started < 2


def test_long_chains_stay_flat():
    assert len(parse("+".join(["s"] * 2000)).terms) == 2000
    assert len(parse("/".join(["s"] * 2000)).factors) == 2000
    assert parse("- " * 2001 + "s").terms[0][1].name == "s"


@pytest.mark.parametrize(
    ("text", "position", "lines"),
    [
        ("1/x", 2, ["At column 3:", "  1/x", "    ^"]),
        ("1/x\n", 99, ["At line 2, column 1:", "", "  ^"]),
        ("1+\r\n2*x\r\n+3", 6, ["At line 2, column 3:", "  2*x", "    ^"]),
        ("\x1b\t\u202ex\x00", 3, ["At column 4:", "  ? ?x?", "     ^"]),
        ("\ufeff1/\u200bx", 4, ["At column 5:", "  1/x", "    ^"]),
        ("（x", 1, ["At column 2:", "  （x", "    ^"]),
        (
            "a" * 500 + "x" + "b" * 500,
            500,
            ["At column 501:", f"  ...{'a' * 36}x{'b' * 35}...", " " * 41 + "^"],
        ),
    ],
    ids=range(7),
)
def test_error_at(text, position, lines):
    assert str(error_at(text, position, "Wrong\x07.")).split("\n") == ["Wrong?.", *lines]


def test_parsing_loads_no_numeric_library():
    code = (
        "import sys; from modgen._read.syntax import parse; parse('1/s');"
        "print({'numpy', 'scipy', 'sympy'} & set(sys.modules))"
    )
    root = Path(__file__).parents[2]
    output = subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True)
    assert output.strip() == "set()"
