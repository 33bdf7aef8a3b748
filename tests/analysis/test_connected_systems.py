"""The analysis of connections, of dead time and of the method matched."""

import control
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy import signal

import modgen

s = control.tf("s")
POINTS = np.array([0.3 + 0.1j, 2j, -5 + 1j])
Z = np.exp(POINTS / 10)
BUTTERWORTH = control.tf(*signal.butter(2, 10 * np.pi, analog=True))


def values(source, points=POINTS, **options):
    found = modgen.analyze(source, exact=False, **options)
    matrices = (getattr(found, name + "d" * found.discrete) for name in "ABCD")
    return control.ss(*matrices)(points)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (
            "feedback(pid(k=2,Ti=0.5)/(s+1), butterworth(2,5))",
            control.feedback((2 + 4 / s) / (s + 1), BUTTERWORTH),
        ),
        ("1 - butterworth(2,5)", 1 - BUTTERWORTH),
        ("feedback((s+2)/(s+1), 3, sign=1)", control.feedback((s + 2) / (s + 1), 3, 1)),
        ("[1, 2/s] * [1/(s+1), 3; 0, s/(s+2)] * [1; -1]", 1 / (s + 1) - 3 - 2 / (s + 2)),
        ("[1, 1] * feedback(2*[1/s, 0; 0, 3]) * [1; 1]", 2 / (s + 2) + 6 / 7),
        (
            "pid2(k=2, Ti=0.5, Td=0.1, Nd=10, wp=0.7, wd=0.2) * [1; 3]",
            2 * (-2.3 - 4 / s - 2.8 * 0.1 * s / (0.01 * s + 1)),
        ),
        ("lead_lag(0, 0) * pade(delay=0) * pid(k=2, Ti=1, Td=0)", 2 + 2 / s),
    ],
)
def test_matrices_of_a_connection(source, expected):
    assert_allclose(values(source), expected(POINTS), rtol=1e-10)


def test_a_loop_keeps_its_symbols():
    found = modgen.analyze("feedback(k/(T*s+1))")
    k, T = (sympy.Symbol(name, real=True) for name in "kT")
    assert sympy.simplify(found.eigenvalues[0] + (1 + k) / T) == 0


def test_a_bypassed_factor_leaves_no_mode():
    assert modgen.analyze("lead_lag(0, 0)/(s+1)").eigenvalues == (-1,)


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("exp(-s)/(s+1)", {}, "dead time"),
        ("moving_average(2)", {}, "moving average"),
        ("moving_average(2)", {"sample_period": 0.1}, "samples="),
        ("exp(-T*s)/(s+1)", {"sample_period": 0.1}, "needs numbers"),
        ("exp(-s)/(s+1)", {"sample_period": 0.3, "method": "tustin"}, "whole number"),
        ("feedback(s/(s+1), 1, sign=1)", {}, "ill-posed"),
        ("[1/s, 1]", {"sample_period": 0.1, "method": "matched"}, "only transfer functions"),
        ("s+1", {"sample_period": 0.1, "method": "matched"}, "improper"),
        ("s+1", {"sample_period": 0.1}, "improper"),
    ],
)
def test_questions_without_an_answer(source, options, cause):
    with pytest.raises(modgen.InputError, match=cause):
        modgen.analyze(source, **options)


def test_a_sampled_dead_time():
    found = modgen.analyze("2*exp(-1.5*s)/(4*s+1)", sample_period=0.4, exact=False)
    time = np.maximum(0.4 * np.arange(9) - 1.5, 0)
    assert_allclose(found.sequence(np.ones(9)).output[:, 0], 2 - 2 * np.exp(-time / 4), atol=1e-14)
    assert found.stability == "asymptotically stable"


@pytest.mark.parametrize(
    ("source", "system", "added"),
    [
        ("(s+2)/(s+10)", (s + 2) / (s + 10), 0),
        ("(3*s+6)/(s^2+4*s+13)", (3 * s + 6) / (s**2 + 4 * s + 13), 0),
        ("butterworth(2,5)/(s^3+2*s^2+3*s+1)", BUTTERWORTH / (s**3 + 2 * s**2 + 3 * s + 1), 4),
    ],
)
def test_matched(source, system, added):
    expected = control.c2d(system, 0.1, "matched")(Z) * ((Z + 1) / 2) ** added
    options = {"sample_period": 0.1, "method": "matched"}
    assert_allclose(values(source, Z, **options), expected, rtol=1e-9)
    assert_allclose(values(f"{source}*exp(-0.2*s)", Z, **options), expected / Z**2, rtol=1e-9)


def test_matched_with_symbols():
    a, T = (sympy.Symbol(name, real=True) for name in "aT")
    found = modgen.analyze("a/(s*(s+a))", sample_period="T", method="matched")
    z, pole = found.variable, sympy.exp(-a * T)
    expected = T / (z - 1) * (1 - pole) / (z - pole) * (z + 1) / 2
    assert sympy.simplify(found.transfer_function().ratio - expected) == 0
    assert set(found.continuous.eigenvalues) == {0, -a}


@pytest.mark.parametrize(
    ("method", "rate"), [("tustin", 20 * (Z - 1) / (Z + 1)), ("backward_euler", 10 * (Z - 1) / Z)]
)
def test_an_ideal_pid(method, rate):
    found = values("pid(Kp=2, Ki=3, Kd=0.5)", Z, sample_period=0.1, method=method)
    assert_allclose(found, 2 + 3 / rate + 0.5 * rate, rtol=1e-12)


@pytest.mark.parametrize("exact", [True, False])
def test_the_continuous_form_of_matched_keeps_the_arithmetic(exact):
    analysis = modgen.analyze("(s+2)/(s+10)", sample_period=0.01, method="matched", exact=exact)
    assert analysis.continuous.exact is exact
    assert list(analysis.continuous.eigenvalues) == [-10]
