"""The examples of M. Sami Fadali's notes "Discrete-Time State-Space Equations".

Where the notes have misprints, the figures here are the corrected ones.
"""

import pytest
import sympy
from analysis.systems import TENTH, analyze, assert_close, both_modes, k, s, sampled, t, z
from sympy import Matrix, Rational, exp

MOTOR = [[0, 1, 0], [0, 0, 1], [0, -10, -11]], [0, 0, 10]
POSITION = [[0, 1], [-2, -3]], [0, 1]
HALF = Rational(1, 2)

HOLD_EQUIVALENTS = {
    "7.15": (
        *MOTOR,
        Rational(1, 100),
        [
            [1.0, 0.00999837825688, 4.82120060475e-05],
            [0.0, 0.99951787994, 0.00946804619036],
            [0.0, -0.0946804619036, 0.895369371846],
        ],
        [[1.62174312051e-06], [0.000482120060475], [0.0946804619036]],
    ),
    "c2d": (
        [[1, 2], [3, 4]],
        [0, 1],
        Rational(1, 100),
        [[1.01035625048, 0.0205091221434], [0.0307636832151, 1.0411199337]],
        [[0.000101689410514], [0.0102037163664]],
    ),
    "7.16": (
        *POSITION,
        TENTH,
        [[0.990944082994, 0.086106664958], [-0.172213329916, 0.73262408812]],
        [[0.00452795850303], [0.086106664958]],
    ),
    "double integrator": ([[0, 1], [0, 0]], [0, 1], sympy.S.One, [[1, 1], [0, 1]], [[0.5], [1]]),
}


@both_modes
@pytest.mark.parametrize("name", HOLD_EQUIVALENTS)
def test_hold_equivalent(name, exact):
    A, B, period, Ad, Bd = HOLD_EQUIVALENTS[name]
    analysis = analyze(A, B, sample_period=period, exact=exact)
    assert_close(analysis.Ad, Ad, 1e-11)  # the figures have 12 digits
    assert_close(analysis.Bd, Bd, 1e-11)


def test_7_15_keeps_the_constituent_matrices_of_the_continuous_system():
    analysis = analyze(*MOTOR, sample_period=Rational(1, 100), exact=True)
    expected = [
        (Matrix([[10, 11, 1], [0, 0, 0], [0, 0, 0]]) / 10,),
        (Matrix([[0, -10, -1], [0, 10, 1], [0, -10, -1]]) / 9,),
        (Matrix([[0, 1, 1], [0, -10, -10], [0, 100, 100]]) / 90,),
    ]
    assert analysis.continuous.eigenvalues == (0, -1, -10)
    assert analysis.eigenvalues == (1, exp(-Rational(1, 100)), exp(-TENTH))
    assert [each.matrices for each in analysis.constituents] == expected
    assert [each.matrices for each in analysis.continuous.constituents] == expected
    assert analysis.stability == "marginally stable"


def test_7_16_in_continuous_time():
    analysis = analyze(*POSITION, exact=True)
    assert analysis.resolvent.adjugate == (sympy.eye(2), Matrix([[3, 1], [-2, 0]]))
    assert analysis.resolvent.characteristic == (1, 3, 2)
    assert analysis.resolvent.matrix == Matrix([[s + 3, 1], [-2, s]]) / (s**2 + 3 * s + 2)
    slow, fast = exp(-t), exp(-2 * t)
    phi = Matrix([[2, 1], [-2, -1]]) * slow + Matrix([[-1, -1], [2, 2]]) * fast
    assert analysis.transition() == phi
    response = analysis.response(1, x0=[1, 0])
    assert response.zero_input.state == Matrix([2 * slow - fast, -2 * slow + 2 * fast])
    assert response.zero_state.state == Matrix([HALF - slow + fast / 2, slow - fast])
    assert response.state == Matrix([HALF + slow - fast / 2, -slow + fast])


def test_7_16_samples_are_those_of_the_continuous_solution():
    analysis = analyze(*POSITION, sample_period=TENTH, exact=True)
    discrete, continuous = (each.response(1, [1, 0]) for each in (analysis, analysis.continuous))
    assert discrete.state == continuous.state.subs(t, k / 10)
    assert discrete.zero_state.state == continuous.zero_state.state.subs(t, k / 10)
    assert analysis.transition() == analysis.continuous.transition(k / 10)
    assert analysis.sequence([1] * 4, [1, 0]).state[3, :] == discrete.state.subs(k, 3).T


@both_modes
def test_7_17_with_the_position_as_output(exact):
    analysis = analyze(*POSITION, [[1, 0]], sample_period=TENTH, exact=exact)
    modes = analysis.transfer_function().modes
    assert_close([mode.pole for mode in modes], [exp(-TENTH), exp(-2 * TENTH)])
    assert_close([mode.residues for mode in modes], [[9.5163e-2], [-9.0635e-2]], 1e-5)
    assert len(analysis.decoupling_zeros.output) == 0


@both_modes
def test_7_17_with_a_hidden_mode(exact):
    analysis = analyze(*POSITION, [[1, 1]], sample_period=TENTH, exact=exact)
    g, lost = analysis.transfer_function(), analysis.decoupling_zeros
    assert_close(lost.output, [exp(-TENTH)])
    assert len(lost.input) == len(lost.input_output) == len(g.zeros) == 0
    assert_close(g.poles, [exp(-2 * TENTH)])
    assert_close(g.gain, 0.0906346, 1e-6)
    step = [[(1 - exp(-2 * TENTH * tick)) / 2] for tick in range(8)]
    assert_close(sampled(analysis.step_response, range(8)), step)
    assert analysis.Ad.shape == (2, 2)
    assert analysis.minimal_realization().A.shape == (1, 1)


def test_7_17_reads_as_in_the_notes():
    analysis = analyze(*POSITION, [[1, 1]], sample_period=TENTH, exact=True)
    pole = exp(-2 * TENTH)
    assert analysis.transfer_function().ratio == (HALF - pole / 2) / (z - pole)
    assert analysis.step_response[0] == HALF - exp(-k / 5) / 2
