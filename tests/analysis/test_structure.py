"""Transfer functions, stability, decoupling zeros and minimal realizations."""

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
    lags,
    mixed,
    mixer,
    numbers,
    s,
)
from sympy import Matrix, Rational, pi, sqrt

TURN = Matrix([[0, 1], [-1, 0]])
a, b, T = sympy.symbols("a b T", real=True)


def realization(numerator, denominator):
    """Return the controllable canonical form of a strictly proper ratio."""
    bottom = sympy.Poly(denominator, s)
    top = sympy.Poly(numerator, s).all_coeffs()[::-1]
    n = bottom.degree()
    return Matrix.companion(bottom).T, sympy.eye(n)[:, -1], [top + [0] * (n - len(top))]


def markov(matrices, count=8):
    A, B, C, D = map(numbers, matrices)
    return [D] + [C @ np.linalg.matrix_power(A, i) @ B for i in range(count)]


@both_modes
def test_three_forms_of_a_ratio_with_a_common_factor(exact):
    top, bottom = 3 * (s + 4) ** 2 * (s + 1), (s + 1) ** 3 * (s**2 + 2 * s + 5)
    g = analyze(*realization(top, bottom), exact=exact).transfer_function()
    assert_close(g.numerator, [3, 24, 48])
    assert_close(g.denominator, [1, 4, 10, 12, 5])
    assert_close(g.zeros, [-4, -4])
    assert_close(g.poles, [-1, -1, -1 + 2j, -1 - 2j])
    assert (g.gain, g.direct) == (3, 0)
    assert_close(g.modes[0].residues, [4.5, 6.75])
    for form in (g.ratio, g.factored, g.partial_fractions):
        assert_close(form.subs(s, 2), (top / bottom).subs(s, 2))


def test_repeated_irrational_zeros_are_found_as_such():
    top = (s**2 + sqrt(2) * s + 1) ** 2
    zeros = analyze(*realization(top, (s + 1) ** 5), exact=False).transfer_function().zeros
    assert_close(zeros, np.array([-1 + 1j, -1 + 1j, -1 - 1j, -1 - 1j]) / np.sqrt(2), 1e-15)


@both_modes
def test_each_channel_has_its_own_poles(exact):
    analysis = analyze(sympy.diag(-1, -2), sympy.eye(2), [[1, 0], [1, 3]], exact=exact)
    assert_close(analysis.transfer_function(1, 1).poles, [-2])
    assert_close(
        [numbers(m.residues[0]) for m in analysis.modes], [[[1, 0], [1, 0]], [[0, 0], [0, 3]]]
    )
    nothing = analysis.transfer_function(0, 1)
    assert nothing.ratio == nothing.factored == nothing.partial_fractions == 0
    assert nothing.gain == 0


def test_the_exact_ratio_needs_no_eigenvalues():
    bottom = s**3 + a * s + b
    g = analyze(*realization(s + 1, bottom * (s + 1)), exact=True).transfer_function()
    assert g.ratio == 1 / bottom


def test_exact_zeros_without_a_closed_form_are_rounded():
    g = analyze(*realization(s**3 - 2, (s + 1) ** 4), exact=True).transfer_function()
    assert_close(g.zeros, np.cbrt(2) * np.exp(np.array([0, 2j, -2j]) * np.pi / 3))
    assert_close(g.factored.subs(s, 1), -1 / 16)


@both_modes
@pytest.mark.parametrize(
    ("A", "options", "expected"),
    [
        (Matrix([[-Rational(1, 10**40)]]), {}, "asymptotically stable"),
        (TURN + sympy.eye(2) / 10**40, {}, "unstable"),
        (mixed(sympy.diag(TURN, TURN)), {}, "marginally stable"),
        (mixed(sympy.diag(TURN, TURN) + jordan((0, 4)) ** 2), {}, "unstable"),
        (realization(1, s**3 + s + 1)[0], {}, "unstable"),
        (sympy.zeros(2), {"sample_period": TENTH}, "marginally stable"),
        (jordan((0, 2)), {"sample_period": TENTH}, "unstable"),
        (TURN * pi, {"sample_period": 1}, "marginally stable"),
        (TURN, {"sample_period": TENTH, "method": "tustin"}, "marginally stable"),
        (TURN, {"sample_period": TENTH, "method": "euler"}, "unstable"),
        (TURN, {"sample_period": TENTH, "method": "backward_euler"}, "asymptotically stable"),
        (Matrix([[-20]]), {"sample_period": TENTH, "method": "euler"}, "marginally stable"),
        (Matrix([[3, 4], [-4, 3]]) / 5, {"discrete": True}, "marginally stable"),
        (jordan((-1, 2)), {"discrete": True}, "unstable"),
        (jordan((0, 2)), {"discrete": True}, "asymptotically stable"),
    ],
)
def test_stability(A, options, expected, exact):
    assert analyze(A, exact=exact, **options).stability == expected


@pytest.mark.parametrize(
    ("A", "options", "expected"),
    [
        ([[a]], {}, "undecided"),
        ([[-1 - a**2]], {}, "asymptotically stable"),
        ([[a, 0], [1, 1]], {}, "unstable"),
        ([[0, 1], [-a, 0]], {}, "undecided"),
        ([[0, 1], [-(a**2) - 1, 0]], {}, "marginally stable"),
        ([[-1, a], [0, -2]], {"sample_period": T}, "asymptotically stable"),
        ([[-1]], {"sample_period": T, "method": "euler"}, "undecided"),
        (realization(1, s**3 + a * s + b)[0], {}, "undecided"),
        (realization(1, s**3 + s + 1)[0], {"sample_period": T, "B": [a, 0, 0]}, "unstable"),
    ],
)
def test_stability_with_symbols(A, options, expected):
    assert analyze(A, exact=True, **options).stability == expected


@both_modes
@pytest.mark.parametrize("values", [(-1, -2, -3, -4), (-1, -1, -1, -1), (0, -1, 0, -1)])
@pytest.mark.parametrize("period", [None, TENTH])
def test_a_known_kalman_decomposition(period, values, exact):
    unseen, kept, neither, unreached = values
    # The second and third state are the minimal part.
    A = Matrix(
        [
            [unseen, 1, 2, 1, 1],
            [0, kept, 1, 0, 1],
            [0, 0, kept, 0, 2],
            [0, 0, 0, neither, 1],
            [0, 0, 0, 0, unreached],
        ]
    )
    B, C = (
        Matrix([[1, 0], [0, 0], [0, 1], [0, 0], [0, 0]]),
        Matrix([[0, 1, 0, 0, 0], [0, 0, 0, 0, 1]]),
    )
    P = mixer(5)
    analysis = analyze(mixed(A), P * B, C * P.inv(), sample_period=period, exact=exact)

    def mapped(*poles):
        poles = sorted(poles, reverse=True)
        return poles if period is None else np.exp(np.array(poles) / 10)

    lost = analysis.decoupling_zeros
    assert_close(lost.input, mapped(neither, unreached))
    assert_close(lost.output, mapped(unseen, neither))
    assert_close(lost.input_output, mapped(neither))
    minimal = analysis.minimal_realization()
    assert minimal.A.shape == (2, 2)
    full = discrete_matrices(analysis) if period else (A, B, C, analysis.D)
    assert_close(markov(minimal), markov(full))


@both_modes
def test_a_repeated_eigenvalue_can_be_lost_in_part(exact):
    # No product with a constituent matrix vanishes here, and yet a state is lost.
    analysis = analyze(-sympy.eye(2), [1, 0], [[1, 0]], exact=exact)
    lost = analysis.decoupling_zeros
    assert [list(x) for x in (lost.input, lost.output, lost.input_output)] == [[-1]] * 3


@both_modes
@pytest.mark.parametrize(("period", "states"), [(Rational(1, 2), 2), (1, 1), (2, 0)])
def test_sampling_in_step_with_an_oscillation_hides_it(period, states, exact):
    analysis = analyze(TURN * pi, [0, 1], [[1, 0]], sample_period=period, exact=exact)
    assert len(analysis.decoupling_zeros.input) == 2 - states
    minimal = analysis.minimal_realization()
    assert minimal.A.shape == (states, states)
    assert_close(markov(minimal), markov(discrete_matrices(analysis)))


@both_modes
def test_a_minimal_system_keeps_its_states(exact):
    analysis = analyze(*lags([1, 2, 3]), sample_period=TENTH, method="tustin", exact=exact)
    for same, given in zip(
        analysis.minimal_realization(), discrete_matrices(analysis), strict=True
    ):
        assert_close(same, given, 0)
