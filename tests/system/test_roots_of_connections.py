"""Poles and zeros of loops, sums, matrices and dead times."""

import control
import numpy as np
import pytest
from scipy import signal
from system.plants import BYPASSED

import modgen

s = control.tf("s")
W = 2 * np.pi


def roots(source, bypass=False, **values):
    """Return the poles and the zeros, as lists."""
    block = modgen.generate(source, parameters=values, bypass=bypass)
    return block.poles.tolist(), None if block.zeros is None else block.zeros.tolist()


def assert_same(found, expected):
    assert len(found) == len(expected)
    for root in expected:
        assert min(abs(root - other) for other in found) <= 1e-8 * max(abs(root), 1)


@pytest.mark.parametrize(
    ("text", "polynomials"),
    [
        ("butterworth(2,5)", signal.butter(2, 5 * W, analog=True)),
        ("butterworth(3,1,type='highpass',gain=1)", signal.butter(3, W, "high", analog=True)),
        ("elliptic(4,1,A_ripple=1,A_stop=40)", signal.ellip(4, 1, 40, W, analog=True)),
        (
            "butterworth(2,f_min=1,f_cut=2,type='bandpass')",
            signal.butter(2, [W, 2 * W], "bandpass", analog=True),
        ),
        ("pade(delay=0.3,order=3)", control.pade(0.3, 3)),
    ],
)
def test_a_design_in_a_loop_and_in_a_sum(text, polynomials):
    H, G = control.tf(*polynomials), 2 * (1 + 2 / s) / (s + 1)
    poles, zeros = roots(f"feedback(pid(k=2,Ti=0.5)/(s+1), {text})")
    assert_same(poles, control.feedback(G, H).poles())
    assert_same(zeros, control.feedback(G, H).zeros())
    assert_same(roots(f"2 + {text}")[1], (2 + H).zeros())


def test_roots_that_are_exact_stay_so():
    assert roots("feedback(1/(s^3+3*s^2+3*s))")[0] == [-1, -1, -1]
    assert roots("feedback(1/(s+1), sign=1)")[0] == [0]
    assert roots("1 - butterworth(2,5)")[1][0] == 0
    assert len(roots("1 - butterworth(2,5,type='highpass')")[1]) == 1


def test_a_loop_around_a_matrix():
    matrix = "[1/(s+1), 2; 0.5, 3/(s+2)]"
    G = control.ss(np.diag([-1, -2]), np.diag([1, 3]), np.eye(2), [[0, 2], [0.5, 0]])
    with pytest.raises(modgen.InputError, match="ill-posed"):
        roots(f"feedback({matrix})")
    poles, zeros = roots(f"feedback({matrix}, 2)")
    assert_same(poles, control.feedback(G, 2 * np.eye(2)).poles())
    assert zeros is None


def test_ill_posed_depends_on_the_values():
    closed = "feedback(k*(s+1)/(3*s+2), sign=1)"
    with pytest.raises(modgen.InputError, match="ill-posed"):
        roots(closed, k=3)
    assert roots(closed, k=3.0001)[0] == pytest.approx([-10001])


def test_dead_time():
    lagged = "(s+3)/(4*s+1) * delay(1.5) * delay(20)"
    assert roots(lagged) == ([-0.25], [-3])
    assert roots(f"1 + {lagged}")[1] is None
    assert roots("moving_average(2)") == ([], None)


def test_pid2():
    controller = "pid2(k=2, Ti=0.5, Td=Td, Nd=10, wp=1, wd=0)"
    assert roots(controller, Td=0.1)[0] == [0, -100]
    assert roots(controller, bypass=True, Td=0)[0] == [0]


@pytest.mark.parametrize("source", BYPASSED)
def test_a_time_of_zero_leaves_a_gain_of_one(source):
    assert roots(source, bypass=True, **BYPASSED[source]) == ([], [])
