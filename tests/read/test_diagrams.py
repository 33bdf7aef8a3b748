"""The language of block diagrams: what a text means, and how a bad one is refused."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import equations_of

import modgen
from modgen._base import limits

Y = "input u; output y = "
LAG = "input u\nv = 2*u\noutput y = 1/(s + 1)*v"


def generated(source, **options):
    names = {"K": 2, "T": 0.5, "r": 1}
    values = {name: value for name, value in names.items() if re.search(rf"\b{name}\b", source)}
    return modgen.generate(source, parameters=values | options.pop("parameters", {}), **options)


@pytest.mark.parametrize(
    "source",
    [
        "input u; v = 2*u; output y = 1/(s + 1)*v",
        "% A lag.\r\n\r\ninput u\r\nv = 2*u % twice\r\noutput y = 1/(s + 1)*v\r\n",
        "input u; output y; v = 2u; y = v/(s + 1);",
        "input u\nv = 2*\n  u\noutput y = (1/(s\n + 1))*v",
        "input u\nv = 2 ...\n  *u\nG = 1/(s + 1)\noutput y = G*v",
    ],
)
def test_spellings_of_one_diagram(source):
    assert equations_of(generated(source)) == equations_of(generated(LAG))


def test_statements_stand_in_any_order():
    block = generated("input u; output y = 1/(s + 1)*v; v = 2*u")
    assert sorted(equations_of(block)) == sorted(equations_of(generated(LAG)))


def test_the_keywords_are_names_outside_a_diagram():
    block = modgen.generate("limit*table/(s + 1)", parameters={"limit": 2, "table": 3})
    assert block.parameters == {"limit": 2, "table": 3}


def test_other_names_are_parameters_and_numbers_stay_numbers():
    block = generated(Y + "limit(K/(3*s + 1), -4, r, non_windup)*u")
    assert block.parameters == {"K": 2, "r": 1}


def test_a_constant_may_be_a_coefficient():
    block = generated("input u; c = max(2*T, 0.1); output y = 1/(c*s + 1)*u")
    assert block.parameters == {"T": 0.5}
    assert_allclose(block.poles, [-1])


def test_parts_are_not_merged_across_signals():
    block = generated("input u; v = 1/(s + 1)*u; output y = (s + 1)/(s + 2)*v")
    assert_allclose(block.poles, [-1, -2])


def test_each_use_of_a_named_system_has_its_own_states():
    assert_allclose(generated("input a, b; G = 1/(s + 1); output y = G*a + G*b").poles, [-1, -1])


@pytest.mark.parametrize(
    "system",
    [
        "butterworth(4, 10)",
        "1/(s^5 + 2*s^4 + 7*s^3 + 6*s^2 + 4*s + 1)",
        "pid(k=2, Ti=1, Td=0.1)",
        "feedback(3/(s*(s + 2)))",
        "notch(f=50, Q=5)*pade(0.3, 3)",
        "ss([0 1; -2 -3], [0; 1], [1 0], 4)",
    ],
)
def test_a_part_is_the_system_that_it_is_alone(system):
    def response(source):
        A, B, C, D = modgen.generate(source).matrices
        return [C @ np.linalg.solve(s * np.eye(len(A)) - A, B) + D for s in (0.3j, 40j)]

    assert_allclose(response(f"{Y}({system})*u"), response(system), rtol=1e-9)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("input u\ny = u\noutput y = 2*u", "y is defined twice: here, and on line 2.\nAt line 3"),
        ("input u, u; output y = u", "u is defined twice"),
        ("input u\noutput y = 1/(s + 1)*e", "e is not defined"),
        ("input u\n\noutput y = u + e", "No statement defines e (line 3)"),
        ("input u; output y", "The output y is not defined"),
        ("input u; y = u", "has no output"),
        ("input u; output u", "u is an input"),
        ("input u = 1", "has no formula"),
        ("input u output y = u", "Found 'output' after a signal's name"),
        ("input u; output if = u", "'if' is a keyword"),
        ("input u; output s = u", "s is the variable of transfer functions"),
        ("input u; output x = u", "x cannot be defined"),
        ("input u\ne = u - y\noutput y = limit(e, 0, 1)", "loop through e (line 2), y (line 3)"),
        (Y + "y + u", "Its gain is 1"),
        (Y + "1/(s + 1)*K", "K is a parameter"),
        (Y + "1/(s + 1)*u*u", "unclear which signal"),
        (Y + "1/(s + u)*u", "A signal cannot be a coefficient"),
        (Y + "pid(k=u, Ti=1)*u", "k is a signal"),
        (Y + "max(K, 1)/(s + 1)*u", "needs its own statement"),
        (Y + "s*u", "In y (line 1): The system is improper"),
        (Y + "[1/s; 1]*u", "2 outputs, for 1 name"),
        (Y + "pid2(k=1, Ti=1)*u", "2 inputs, and is given 1 signal"),
        (Y + "limit(1/s, 0, 1)*u", "write limit(G, low, high, mode)"),
        (Y + "limit(1/s, 0, 1, soft)*u", "'soft' is no limit mode"),
        (Y + "limit(1/s, 1, 0, clamp)*u", "the lower limit 1 must not be above"),
        (Y + "limit(1/(s + 1)^2, 0, 1, non_windup)*u", "In y (line 1): --limit non_windup"),
        (Y + "feedback(limit(1/s, 0, 1, clamp))*u", "A limited part is not linear"),
        (Y + "rate_limit(u, -1, 1)", "with a short T"),
        (Y + "rate_limit(1/s, 1, 1)*u", "the fastest fall 1 must not be positive"),
        (Y + "deadband(u, -1)", "the width -1 must not be negative"),
        (Y + "table(u, [1, 0; 0, 2])", "1 must be below 0"),
        (Y + "table(u, [1, 0])", "two points or more"),
        (Y + "min(u)", "min(a, b, ...)"),
        (Y + "if u then 1 else 0", "needs a comparison"),
        (Y + "if u > 0 then 1", "Expected 'else'"),
        (Y + "if 0 < u < 1 then 1 else 0", "Join two comparisons"),
        (Y + "u > 0", "A comparison is no number"),
        (Y + "time*u", "cannot read the time"),
    ],
)
def test_a_bad_diagram_is_refused(source, message):
    with pytest.raises(modgen.InputError, match=re.escape(message)):
        generated(source)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("K/(s + 1)*(r - u)", {"free": "K"}, "it is a coefficient of a part"),
        ("r - u", {"free": "u"}, "--free takes a parameter"),
        ("r - u", {"free": "q"}, "no parameter 'q'"),
        ("r - K*u", {"free": ["r", "K"]}, "the diagram has 1 output"),
        ("s/(s + 1)*(r - u)", {"free": "r"}, "at rest it does not set y"),
        ("u", {"parameters": {"y": 1}}, "y (line 1) is defined in the diagram"),
        ("u", {"signals": {"u": "w"}}, "have their names in it"),
        ("1/s*(u - y)", {"sample_period": 0.1, "method": "tustin"}, "Use zoh or euler"),
    ],
)
def test_options_that_do_not_fit_are_refused(source, options, message):
    with pytest.raises(modgen.InputError, match=re.escape(message)):
        generated(Y + source, **options)


def test_a_diagram_is_no_linear_system():
    with pytest.raises(modgen.InputError, match="cannot be connected"):
        modgen.feedback(LAG)
    with pytest.raises(modgen.InputError, match="not linear"):
        modgen.analyze(LAG)


def test_the_limit_of_size():
    chain = "; ".join(f"v{k + 1} = v{k}" for k in range(limits.SIGNALS))
    with pytest.raises(modgen.InputError, match=f"limit of {limits.SIGNALS} signals"):
        modgen.generate(f"input v0; output v1; {chain}")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_diagram_in_a_file(cli, tmp_path, encoding):
    (tmp_path / "lag.txt").write_text(LAG, encoding, newline="\r\n")
    assert cli("generate", "lag.txt", "--name", "Lag")[1] == modgen.generate(LAG, name="Lag").text


def test_an_error_names_the_file_and_its_line(cli, tmp_path):
    (tmp_path / "lag.txt").write_text(LAG + "\nv = u\n")
    status, _, error = cli("generate", "lag.txt")
    assert (status, "lag.txt" in error, "line 4" in error) == (2, True, True)
