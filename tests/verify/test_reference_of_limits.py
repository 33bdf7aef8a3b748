"""The reference for limits and moving parameters, against closed forms and small Euler steps."""

from dataclasses import replace

import numpy as np
import pytest

from modgen._read.text import read_system
from modgen._reference.discrete import discrete_model
from modgen._reference.limited import Limited
from modgen._reference.paths import input_paths, side_by_side
from modgen._reference.placement import dead_times_first
from modgen._reference.realization import opened, realize
from modgen._reference.response import Stimulus
from modgen._reference.switching import limited_response
from modgen._reference.varying import varying_response

PI = "pid(k=2, Ti=0.5)"


def limited(source, mode):
    matrices = realize(read_system(source), {})
    return Limited(matrices, mode, bool(matrices.D.any()), tracking_time=0.9 * 0.5)


def response(system, stimulus, limit, stop, rate=1e9, swing=0, start=None):
    bounds = Stimulus((-limit, limit, -rate, rate), (0, swing, 0, 0), stimulus.frequency)
    return limited_response(system, stimulus, bounds, stop, round(20 * stop), start)


@pytest.mark.parametrize(
    ("source", "mode", "limit", "later", "expected"),
    [
        (PI, "clamp", 3, -1, 3),
        (PI, "non_windup", 3, -1, -0.06039477),
        (PI, "conditional", 3, -1, -2),
        (PI, "back_calculation", 3, -1, -0.23684254),
        ("lead_lag(0.3, 1.5, gain=2)", "non_windup", 1, -1, 0.02929696),
        ("2/(0.5*s+1)", "non_windup", 1, 0, 0.60653066),
    ],
)
def test_the_worked_values(source, mode, limit, later, expected):
    for sign in (1, -1):
        stimulus = Stimulus((sign,), (0,), 0, ((2, (sign * later,)),))
        y, has_slid = response(limited(source, mode), stimulus, limit, 2.25)
        assert y[-1] == pytest.approx(sign * expected, abs=1e-8)
        assert not has_slid


def test_a_rate_limited_lag_ramps_and_then_settles():
    y, _ = response(limited("2/(0.5*s+1)", "clamp"), Stimulus((1,), (0,)), 9, 2, rate=1)
    assert y[[20, 40]] == pytest.approx([1, 2 - 0.5 * np.exp(-1)], abs=1e-10)


def test_a_lag_with_a_limited_input_heads_for_the_limit():
    lag = replace(limited("-2/(0.5*s+1)", "input"), input_gain=-2)
    y, _ = response(lag, Stimulus((-5,), (0,)), 2, 2, rate=1)
    assert y[[20, 40]] == pytest.approx([1, 2 - 0.5 * np.exp(-1)], abs=1e-10)


def behind_dead_times(source, mode):
    paths = input_paths(*opened(dead_times_first(read_system(source)), {}))
    system, ways = side_by_side(paths), tuple((path.delay, path.windows) for path in paths)
    return Limited(system, mode, bool(system.D.any()), tracking_time=0.9 * 0.5, ways=ways)


@pytest.mark.parametrize(
    ("mode", "expected"),
    [("non_windup", -0.06039477), ("conditional", -2), ("back_calculation", -0.23684254)],
)
def test_a_dead_time_only_delays_the_worked_values(mode, expected):
    stimulus, stop = Stimulus((1,), (0,), 0, ((2, (-1,)),)), 2.25 + 0.37
    bounds = Stimulus((-3, 3, -1e9, 1e9), (0,) * 4)
    late = behind_dead_times(f"{PI}*exp(-0.37*s)", mode)
    y, _ = limited_response(late, stimulus, bounds, stop, 30)
    assert y[-1] == pytest.approx(expected, abs=1e-8)


def test_an_integrator_behind_a_mean_stops_at_its_limit():
    # The mean of the input rises from 0 to 1 until 2 s, and falls from 3 s on through 0 at 4 s.
    stimulus, bounds = Stimulus((1,), (0,), 0, ((3, (-1,)),)), Stimulus((-9, 1.5, -9, 9), (0,) * 4)
    y, _ = limited_response(
        behind_dead_times("moving_average(2)/s", "non_windup"), stimulus, bounds, 6, 6
    )
    assert y == pytest.approx([0, 0.25, 1, 1.5, 1.5, 1, 0], abs=1e-9)


def test_a_sine_behind_a_mean_and_a_dead_time():
    system = behind_dead_times("moving_average(2)*exp(-0.3*s)/s", "non_windup")
    y, _ = limited_response(
        system, Stimulus((0,), (1,), 3), Stimulus((-9, 9, -9, 9), (0,) * 4, 3), 5, 11
    )
    since = np.maximum(np.linspace(0, 5, 12)[:, None] - [0.3, 2.3], 0)
    assert y == pytest.approx((since - np.sin(3 * since) / 3) / 6 @ [1, -1], abs=1e-10)


def test_the_first_tick_has_its_rate():
    gain = discrete_model(read_system("1/s"), {}, 0.1, "backward_euler").realization
    bounds, inputs = np.tile([-9, 9, -1, 1], (2, 1)), np.full((2, 1), 5.0)
    y = Limited(gain, "clamp", False, 0.1).ticks(inputs, bounds, np.zeros(1), before=0)
    assert y == pytest.approx([0.1, 0.2])


def test_sliding_is_the_limit_of_chattering():
    stimulus, step = Stimulus((1,), (0.9,), 3, ((3, (-0.5,)),)), 5e-5
    y, has_slid = response(limited(PI, "conditional"), stimulus, 3, 4, swing=0.4)
    time, integral, chattering = np.arange(0, 4 + step / 2, step), 0, []
    for (u,), high in zip(stimulus.at(time), 3 + 0.4 * np.sin(3 * time), strict=True):
        v = 2 * u + integral
        chattering.append(min(max(v, -3), high))
        integral += step * 4 * u * (u * (v - chattering[-1]) <= 0)
    assert has_slid
    np.testing.assert_allclose(y, chattering[::1000], atol=1e-3)


@pytest.mark.parametrize("mode", ["non_windup", "conditional", "back_calculation"])
def test_short_ticks_approach_the_continuous_response(mode):
    source, period = "pid(k=2, Ti=0.5, Td=0.2)", 2e-4
    stimulus = Stimulus((1,), (0.3,), 4, ((1, (-0.4,)),))
    matrices = discrete_model(read_system(source), {}, period, "tustin").realization
    time = period * np.arange(10001)
    sampled = Limited(matrices, mode, True, period, 0.9 * 0.5).ticks(
        stimulus.at(time), np.tile([-3, 3, -1e9, 1e9], (len(time), 1)), np.zeros(2)
    )
    y, _ = response(limited(source, mode), stimulus, 3, 2)
    np.testing.assert_allclose(sampled[::250], y, atol=0.02)


@pytest.mark.parametrize(
    ("mode", "integral"), [("non_windup", 3), ("conditional", 1), ("back_calculation", 2.8)]
)
def test_the_equilibrium_on_a_limit(mode, integral):
    system, u = limited(PI, mode), np.ones(1)
    assert system.unlimited(system.resting_at(3, u), u) == pytest.approx(2 + integral)


def test_a_lag_whose_time_constant_grows():
    lag = read_system("1/(T*s+1)")
    y = varying_response(
        lag,
        "T",
        lambda p: {"T": 1.5 + p / 2},
        lambda t: min(t - 1, 1),
        Stimulus((1,), (0,)),
        np.r_[0, 2],
    )
    assert y[-1] == pytest.approx(0.75, abs=1e-9)


def test_a_dead_time_that_grows():
    # With T = 1 + t/2, the delayed input is 1 + sin(t/2 - 1) from t = 2 on.
    wave, time = Stimulus((1,), (1,), 1), np.r_[0, 1.9, 4]
    for source, last in {"delay(T)": 1 + np.sin(1), "delay(T)/s": 4 - 2 * np.cos(1)}.items():
        y = varying_response(
            read_system(source), "T", lambda p: {"T": 2 + p}, lambda t: t / 2 - 1, wave, time
        )
        assert y == pytest.approx([0, 0, last], abs=1e-8)


def test_a_gain_does_not_move_the_integral_part():
    pid = read_system("pid(k=K, Ti=0.5)")
    step = Stimulus((1,), (0,))
    y = varying_response(pid, "K", lambda p: {"K": 2 + p}, np.sin, step, np.r_[0, 2])
    assert y[-1] == pytest.approx(2 + np.sin(2) + 2 * (4 + 1 - np.cos(2)), abs=1e-9)
