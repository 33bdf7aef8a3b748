"""The dominant poles of loops around a dead time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lambertw
from system.trees import average, delay, loop, matrix, product, total

from modgen._system.roots.hidden import hidden_modes
from modgen._system.roots.poles import has_all_poles, ordered, poles_of, zeros_of


def lag_poles(gain, dead, rate):
    """Return roots of s + rate + gain*exp(-dead*s)."""
    branches = lambertw(-gain * dead * np.exp(rate * dead), np.arange(-9, 9))
    return ordered(branches / dead - rate, "s")


def lag_loop(gain, dead, rate):
    return product(f"{gain}/(s+{rate})", delay(dead))


@pytest.mark.parametrize(
    ("gain", "dead", "rate"),
    [(0.4, 1, 0.2), (2, 1, 0), (1000, 1, 1), (0.1, 1, 0), (3e-5, 2e4, 1e-4), (1, 1e-7, 1)],
)
def test_a_lag_has_the_poles_of_lamberts_function(gain, dead, rate):
    system = loop(lag_loop(gain, dead, rate))
    poles = poles_of(system, {})
    assert poles
    assert not has_all_poles(system)
    assert_allclose(poles, lag_poles(gain, dead, rate)[: len(poles)], rtol=1e-12)


def test_loops_side_by_side_keep_their_poles():
    G = matrix([lag_loop(2, 1, 0), "1/(s+700)"], [0, lag_loop(1, 0.3, 1)])
    poles = np.array(poles_of(loop(G), {}))
    for expected in (-700, lag_poles(2, 1, 0)[0], lag_poles(1, 0.3, 1)[0]):
        assert np.abs(poles - expected).min() < 1e-12


@pytest.mark.parametrize("gain", [0.5, 1, 1.5])
def test_a_gain_around_a_dead_time(gain):
    poles = np.array(poles_of(loop(product(gain, delay(2))), {}))
    assert_allclose(poles.real, np.log(gain) / 2, atol=1e-14)
    assert_allclose(np.exp(2j * poles.imag), -1)
    assert np.abs(poles).min() == pytest.approx(abs(np.log(gain) + np.pi * 1j) / 2)


def test_a_resonance_far_above_the_dead_time_is_found_unstable():
    (s, *_) = poles_of(loop(product("2000/(s^2+2*s+40000)", delay(1))), {})
    assert s.real > 0
    assert abs(s**2 + 2 * s + 40000 + 2000 * np.exp(-s)) < 1e-8


def test_a_mean_in_a_loop():
    s = np.array(poles_of(loop("3/s", average(2)), {}))
    assert s[0].real > 0  # The loop is stable up to a gain of pi^2/4.
    assert_allclose(2 * s**2, -3 * (1 - np.exp(-2 * s)), rtol=1e-12)


@pytest.mark.parametrize("dead", [5, 2000])
def test_a_perfect_smith_predictor_has_few_poles(dead):
    plant = "1/(10*s+1)"
    predictor = loop("pid(k=2, Ti=10)", product(total(1, product(-1, delay(dead))), plant))
    system = loop(product(predictor, delay(dead), plant))
    assert_allclose(poles_of(system, {}), [-0.1, -0.1, -0.2], rtol=1e-5)
    assert_allclose(hidden_modes(system, {}), [-0.1, -0.1], rtol=1e-5)


def test_an_integrator_stays_exact():
    assert poles_of(loop(0.3, product(total(1, product(-1, delay(1.1))), "1/s")), {})[0] == 0
    assert poles_of(loop(delay(0.7), sign=1), {}).count(0) == 1


def test_the_zeros_are_those_of_the_forward_path_and_the_poles_of_the_other():
    system = loop(product("(s+3)/(s+1)^2", delay(1)), "1/(s+7)")
    assert_allclose(zeros_of(system, {}), [-3, -7])
