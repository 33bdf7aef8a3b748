"""Closed forms and sequences, against plain recursion and against the differential equation."""

import numpy as np
import pytest
import sympy
from analysis.systems import (
    TENTH,
    analyze,
    assert_close,
    both_modes,
    discrete_matrices,
    jordan,
    k,
    mixed,
    recursion,
    sampled,
    t,
)
from sympy import DiracDelta, KroneckerDelta, Matrix, Rational, cos, exp, pi, sin

HALF = Rational(1, 2)
TICKS = range(7)
QUARTER_TURN = Matrix([[0, 1], [-1, 0]])
DELAY_AND_LAG = mixed(jordan((0, 2), (HALF, 1)))


@both_modes
@pytest.mark.parametrize(
    ("A", "u"),
    [
        (DELAY_AND_LAG, k**2 - 3),
        (DELAY_AND_LAG, k * HALF**k),
        (DELAY_AND_LAG, KroneckerDelta(k, 0) + k * KroneckerDelta(k - 1, 1)),
        (DELAY_AND_LAG, exp(-k / 3) * sin(k + 1)),
        (DELAY_AND_LAG, (-2 * HALF / 3) ** (k + 1)),
        (jordan((1, 2)), k),
        (jordan((-1, 1)), cos(pi * k)),
        (QUARTER_TURN, sin(pi * k / 2)),
        (QUARTER_TURN / 2, cos(k) ** 2),
    ],
    ids=lambda value: "" if value.is_Matrix else str(value),
)
def test_discrete_closed_form_follows_the_recursion(A, u, exact):
    analysis = analyze(A, D=[[2]], discrete=True, exact=exact)
    x0, inputs = np.arange(A.rows) + 1, sampled(Matrix([u]), TICKS).real
    response, sequence = analysis.response(u, x0), analysis.sequence(inputs.round(3), x0)
    assert not response.state.has(sympy.I)
    for formulas, samples, u_weight, x_weight in [
        (response, sequence, 1, 1),
        (response.zero_input, sequence.zero_input, 0, 1),
        (response.zero_state, sequence.zero_state, 1, 0),
    ]:
        matrices, start = discrete_matrices(analysis), x0 * x_weight
        states, outputs = recursion(matrices, inputs * u_weight, start)
        assert_close(sampled(formulas.state, TICKS), states)
        assert_close(sampled(formulas.output, TICKS), outputs)
        states, outputs = recursion(matrices, inputs.round(3) * u_weight, start)
        assert_close(samples.state, states)
        assert_close(samples.output, outputs)


@both_modes
@pytest.mark.parametrize(
    ("A", "u"),
    [
        (QUARTER_TURN, sin(t)),
        (jordan((0, 2)), t**2),
        (mixed(jordan((-1, 2), (-2, 1))), t * exp(-t) + 2**t),
        (Matrix([[0, 1], [-3, -1]]), cos(2 * t + pi / 3) + sympy.cosh(t)),
    ],
    ids=lambda value: "" if value.is_Matrix else str(value),
)
def test_continuous_closed_form_solves_the_equation(A, u, exact):
    x0, B = Matrix(range(1, A.rows + 1)), sympy.ones(A.rows, 1)
    response = analyze(A, D=[[2]], exact=exact).response(u, x0)
    x, times = response.state, [TENTH, 2]
    assert_close(x.subs(t, 0), x0)
    assert_close(sampled(x.diff(t), times, t), sampled(A * x + B * u, times, t))
    assert_close(sampled(response.output, times, t), sampled(B.T * x + Matrix([2 * u]), times, t))


def test_resonance_gives_a_growing_sine():
    analysis = analyze(QUARTER_TURN, [0, 1], [[1, 0]], exact=True)
    assert analysis.response(sin(t)).output[0] == sin(t) / 2 - t * cos(t) / 2


def test_continuous_impulse_passes_through_d():
    analysis = analyze([[-2]], [3], [[1]], [[5]], exact=True)
    expected = 3 * exp(-2 * t) + 5 * DiracDelta(t)
    assert analysis.impulse_response[0] == analysis.response(DiracDelta(t)).output[0] == expected
    assert analysis.response(sympy.Heaviside(t)).output == analysis.step_response


@both_modes
@pytest.mark.parametrize("A", [DELAY_AND_LAG, jordan((0, 3))])
def test_impulse_and_step_response_of_every_channel(A, exact):
    B, C, D = [[1, 0], [0, 1], [1, 2]], [[1, 1, 0], [0, 2, 1]], [[0, 1], [2, 0]]
    analysis = analyze(A, B, C, D, discrete=True, exact=exact)
    for column, unit in enumerate(np.eye(2)):
        pulse = [unit * (tick == 0) for tick in TICKS]
        cases = [(analysis.impulse_response, pulse), (analysis.step_response, [unit] * len(TICKS))]
        for formula, inputs in cases:
            expected = recursion(discrete_matrices(analysis), inputs, np.zeros(3))[1]
            assert_close(sampled(formula[:, column], TICKS), expected)


@both_modes
def test_t_means_the_time_of_a_tick(exact):
    analysis = analyze([[-2]], sample_period=TENTH, exact=exact)
    inputs = [[np.sin(0.3 * tick)] for tick in TICKS]
    expected = recursion(discrete_matrices(analysis), inputs, [0])[1]
    assert_close(sampled(analysis.response(sin(3 * t)).output, TICKS), expected)


def test_symbols_are_matched_by_name():
    a, tick = sympy.Symbol("a", real=True), sympy.Symbol("k", integer=True)
    analysis = analyze([[a]], discrete=True, exact=True)
    response = analysis.response(sympy.Symbol("a") ** tick, x0=[sympy.Symbol("x")])
    assert response.zero_state.output[0] == tick * a**tick / a
    assert response.zero_input.output[0] == sympy.Symbol("x") * a**tick


@both_modes
def test_a_system_without_states_is_a_gain(exact):
    analysis = analyze(sympy.zeros(0), D=[[3]], sample_period=TENTH, method="foh", exact=exact)
    assert_close(analysis.response(k).output.subs(k, 2), [[6]])
    assert_close(analysis.sequence([1, 2]).output, [[3], [6]])
    assert analysis.sequence([]).output.shape == (0, 1)
    assert analysis.Ad.shape == analysis.transition().shape == (0, 0)
    assert analysis.resolvent.matrix.shape == analysis.minimal_realization().A.shape == (0, 0)
    assert_close(analysis.transfer_function().numerator, [3])
