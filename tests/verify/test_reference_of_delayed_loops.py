"""The reference for loops around a dead time, and its simulator, against closed forms."""

import math

import control
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import gammainc
from system.trees import average, delay, loop, matrix, part, product, total

from modgen import InputError
from modgen._reference.continuous import ContinuousModel
from modgen._reference.discrete import discrete_model
from modgen._reference.placement import delays_only_inputs
from modgen._reference.response import Stimulus, discrete_response

STEP = Stimulus((1.0,), (0.0,))
LOOP = loop(product("2/(5*s+1)", delay(1)))


def step(system, stop, intervals=200):
    time = np.linspace(0, stop, intervals + 1)
    return time, ContinuousModel(system, {}).response(STEP, stop, intervals)[:, 0]


def returns(time, gain, dead, lags, lag, count=400):
    """Return the step response of feedback(G) as that of G - G^2 + G^3 - ..., for equal lags."""
    since = [np.maximum(time - k * dead, 0) / lag for k in range(count)]
    return -sum((-gain) ** k * gammainc(k * lags, since[k]) for k in range(1, count))


def test_the_figures_of_a_lag_in_a_loop():
    assert_allclose(step(LOOP, 3, 2)[1], [0, 0.19032516, 0.58926752], atol=6e-9)


@pytest.mark.parametrize(
    ("gain", "dead", "lags", "lag"),
    [(2, 1, 1, 5), (0.7, 1, 1, 1e-5), (0.9, 1e-5, 1, 3), (1e-9, 0.37, 2, 1), (0.8, 2, 20, 0.1)],
    ids=["usual", "stiff", "short dead time", "small gain", "high order"],
)
def test_equal_lags_in_a_loop(gain, dead, lags, lag):
    time, found = step(loop(product(f"{gain}/({lag}*s+1)^{lags}", delay(dead))), 19.7)
    assert_allclose(found, returns(time, gain, dead, lags, lag), atol=1e-9 * gain, rtol=0)


def test_jumps_come_round_two_dead_times():
    first, second = 1, math.sqrt(2)
    system = loop(1, total(product(0.5, delay(first)), product(0.3, delay(second))))
    time, found = step(system, 11.9, 97)
    expected = sum(
        math.comb(i + j, i) * (-0.5) ** i * (-0.3) ** j * (time >= i * first + j * second)
        for i in range(12)
        for j in range(9)
    )
    assert_allclose(found, expected, atol=1e-10)
    breaks = np.unique(np.round(ContinuousModel(system, {}).breaks, 9))
    assert_allclose(breaks[:5], [1, second, 2, 1 + second, 2 * second])


def test_a_large_state_does_not_disturb_small_signals():
    """Scaling all times leaves the response as it is, while the integral grows with them."""
    short, long = (
        step(
            loop(product(f"pid(k=0.110017, Ti={34592.4 * scale})", delay(35246.8 * scale))),
            2589022.9 / 1.001 * scale,
        )[1]
        for scale in (1e-5, 1)
    )
    assert_allclose(long, short, atol=1e-10)


def test_a_smith_predictor_takes_the_dead_time_out_of_the_loop():
    plant = "1/(10*s+1)"
    predictor = loop("pid(k=2, Ti=10)", product(total(1, product(-1, delay(5))), plant))
    time, found = step(loop(product(predictor, delay(5), plant)), 60)
    assert_allclose(found, 1 - np.exp(-np.maximum(time - 5, 0) / 5), atol=1e-10)


def test_a_mean_in_a_loop():
    time, found = step(loop(average(2)), 4, 40)
    # der(y) = (1 - y)/2 until the window is full, and then (y(t - 2) - y)/2.
    late = np.maximum(time - 2, 0)
    assert_allclose(found, 1 - np.exp(-time / 2) - late / 2 * np.exp(-late / 2), atol=1e-10)


def test_a_loop_that_held_its_first_values_stays_at_rest():
    model = ContinuousModel(loop(product(delay(1), "ss([-1], [1], [3], 0)")), {})
    assert_allclose(model.response(STEP, 5, 9, np.array([0.25]), holds_first=True), 0.75)


def test_the_frequency_response_of_a_loop_of_matrices():
    G = matrix([product("1/s", delay(1)), 0.2], [average(2), product("3/(s+2)", delay(0.3))])
    for s in (0.01j, 0.7j, 40j):
        mean = (1 - np.exp(-2 * s)) / (2 * s)
        g = np.array([[np.exp(-s) / s, 0.2], [mean, 3 * np.exp(-0.3 * s) / (s + 2)]])
        found = ContinuousModel(loop(G), {}).frequency_response(np.array([s]))[0]
        assert_allclose(found, np.linalg.solve(np.eye(2) + g, g), rtol=1e-10)


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (product("1/(s+1)", delay(1)), True),
        (product(loop("1/s"), total(1, delay(1)), average(2)), True),
        (product(matrix([1], ["1/s"]), matrix([delay(1), 2])), True),
        (product(matrix([1], ["1/s"]), matrix([2, delay(1)])), False),
        (product(*[total(1, product("1/s", delay(1)))] * 2), False),
        (loop(0.5, delay(1)), False),
    ],
)
def test_where_dead_times_act(system, expected):
    assert delays_only_inputs(system) == expected


@pytest.mark.parametrize("method", ["zoh", "foh", "tustin", "euler", "backward_euler", "impulse"])
def test_a_sampled_loop_is_that_of_its_sampled_parts(method):
    s, z = control.tf("s"), np.exp(1j * np.array([0.01, 0.3, 2]))
    name = method.replace("backward_euler", "backward_diff")
    G, H = (control.c2d(g, 0.25, name)(z) for g in (2 / (5 * s + 1), 1 / (s**2 + s + 3)))
    model = discrete_model(loop(LOOP.parts[0], "1/(s^2+s+3)"), {}, 0.25, method)
    assert_allclose(model.frequency_response(z).squeeze(), G / (z**4 + G * H), rtol=1e-9)


@pytest.mark.parametrize("dead", [0.03, 0.1, 0.27])
def test_a_held_signal_is_delayed_by_any_time(dead):
    """A controller of gain 3 holds its output, and an integrator gets that `dead` later."""
    model = discrete_model(loop(product("3/s", delay(dead))), {}, 0.1, "zoh")
    y = np.zeros(30)
    for k in range(1, len(y)):
        y[k] = 3 * (1 - y[:k]) @ np.clip(0.1 * (k - np.arange(k)) - dead, 0, 0.1)
    inputs = np.ones((len(y), 1))
    assert_allclose(model.response(inputs)[:, 0], y, atol=1e-13)
    x = np.arange(model.order) + 1.0
    assert_allclose(model.response(inputs, x), discrete_response(model.realization, inputs, x))
    matrices, z = model.realization, np.exp(0.4j)
    expected = matrices.C @ np.linalg.solve(z * np.eye(model.order) - matrices.A, matrices.B)
    assert_allclose(model.frequency_response(np.array([z]))[0], expected)


def test_a_sampled_loop_needs_whole_periods_under_tustin():
    with pytest.raises(InputError, match="whole number of periods"):
        discrete_model(loop(product(part("1/s"), delay(0.25))), {}, 0.1, "tustin")
