"""The reference's simulation of diagrams, against closed forms and scipy."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import modgen
from modgen._library.diagram_view import network_at, usual_point
from modgen._reference.diagram.rest import from_rest
from modgen._reference.diagram.running import Runs
from modgen._reference.response import Stimulus

ONE = Stimulus((1.0,), (0.0,))


def network_of(source, **options):
    problem = modgen.generate(source, **options)._block.problem
    return problem, network_at(problem, problem.values)


def simulated(source, time, stimulus=ONE):
    _, network = network_of(source)
    start = from_rest(network, np.array(stimulus.levels))
    return Runs(network, time[-1]).solved(stimulus, start).at(np.array(time, float))[:, 0]


def test_an_exciter_whose_state_stops_at_its_limit():
    source = "input u; output y = limit(100/(0.1*s + 1), 0, 5, non_windup)*(s + 1)/(10*s + 1)*u"
    error = Stimulus((0.3,), (0.0,), 0, ((2.0, (0.0,)),))
    assert_allclose(simulated(source, [0.5, 1.5, 2.2], error), [4.03900311, 5, 4.85343325], 2e-9)


def test_a_relay_and_a_gate_in_a_loop_with_dead_time():
    """The integrator rises until its delayed output passes 0.5, which gives a triangle."""
    source = "input u; v = (if exp(-s)*v > 0.5 then -u else u)/s; output y = max(v, 0.2)"
    time = np.linspace(0, 9, 50)
    triangle = np.abs((time + 2.5) % 4 - 2) - 0.5
    assert_allclose(simulated(source, time), np.maximum(triangle, 0.2), atol=1e-9)


def test_a_smith_predictor_with_a_limit():
    """The controller asks for 2 at first, and the limit holds it at 1.5 for over 4 s."""
    source = """input u; output y = exp(-5*s)*p; p = 1/(10*s + 1)*c
        c = limit(pid(k=2, Ti=10), -1.5, 1.5, clamp)*(u - y - p + exp(-5*s)*p)"""
    assert_allclose(simulated(source, [4, 9]), [0, 1.5 * (1 - np.exp(-0.4))], atol=1e-9)


def test_a_state_that_slides_along_a_moving_bound():
    source = "input u; output y = limit(2/s, 0, 1 + u/s/2, non_windup)*u"
    assert_allclose(simulated(source, [0.5, 2, 4]), [1, 2, 3], atol=1e-9)


def test_a_smooth_nonlinear_loop():
    def rates(t, x):
        return [x[1], (1 - x[0] ** 2) * x[1] - np.tanh(x[0]) + np.sin(2 * t)]

    source, time = "input u; v = ((1 - y^2)*v - tanh(y) + u)/s; output y = v/s", np.arange(9.0)
    expected = solve_ivp(rates, (0, 8), [0, 0], "DOP853", time, rtol=1e-12, atol=1e-13).y[0]
    assert_allclose(simulated(source, time, Stimulus((0.0,), (1.0,), 2.0)), expected, atol=1e-8)


def test_the_set_point_of_a_given_output():
    source = "input u; output y = limit(K/(s + 1), -5, 5, non_windup)*(r - u - y^3/100)"
    values = {"K": 10, "u": 1, "y_start": 2}
    problem, network = network_of(source, parameters=values, free="r", init="InitialOutput")
    assert_allclose(usual_point(problem, problem.values, network).inputs, [1, 1.28])
