"""Bad input, and questions that are out of reach."""

import pytest
import sympy
from analysis.systems import TENTH, analyze, butterworth, k, lags, t
from sympy import ImmutableMatrix, Rational

from modgen._analysis import has_closed_form
from modgen._errors import InputError

a = sympy.Symbol("a", real=True)
CUBIC = [[0, 1, 0], [0, 0, 1], [-1, -1, 0]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"B": [1, 2], "D": [[0]]}, "B is 2x1, but must be 1x1"),
        ({"C": [[sympy.I]]}, "real and finite"),
        ({"C": [[a]]}, "needs a value for a"),
        ({"sample_period": sympy.S.Zero}, "must be positive, not 0"),
        ({"sample_period": -TENTH}, "must be positive, not -1/10"),
        ({"sample_period": TENTH, "method": "tustn"}, "Did you mean 'tustin'"),
        ({"sample_period": TENTH, "method": "impulse", "D": [[1]]}, "needs D = 0"),
        ({"sample_period": TENTH, "prewarp": 1}, "method 'tustin'"),
        ({"sample_period": TENTH, "method": "tustin", "prewarp": 5}, "half the sample rate, 5 Hz"),
    ],
)
def test_bad_systems(options, message):
    with pytest.raises(InputError, match=message):
        analyze([[-1]], exact=False, **options)


@pytest.mark.parametrize(
    ("discrete", "question", "message"),
    [
        (False, lambda x: x.Ad, "Ad needs a discrete system"),
        (False, lambda x: x.sequence([1]), "needs a discrete system"),
        (False, lambda x: x.response(k), "is t, not k"),
        (False, lambda x: x.response(sympy.Heaviside(t - 1)), "no closed form"),
        (False, lambda x: x.response(sympy.exp(t**2)), "no closed form"),
        (False, lambda x: x.response(t**10**6), "no closed form"),
        (True, lambda x: x.continuous, "no continuous form"),
        (True, lambda x: x.transition(-1), "whole number from 0"),
        (True, lambda x: x.transition(0.5), "whole number from 0"),
        (True, lambda x: x.response(t), "t needs a sample period"),
        (True, lambda x: x.response(1 / (k + 1)), r"pass the samples to sequence\(\)"),
        (True, lambda x: x.response("k"), "numbers or sympy expressions"),
        (True, lambda x: x.response([1, 2]), "one value per input: 1, not 2"),
        (True, lambda x: x.response(a), "a needs a value"),
        (True, lambda x: x.response(x0=[1, 2]), "one value per state: 1, not 2"),
        (True, lambda x: x.sequence([[1, 2]]), r"\(N, 1\), not \(1, 2\)"),
        (True, lambda x: x.sequence([float("nan")]), "real and finite"),
        (True, lambda x: x.transfer_function(0, 1), "no input 1"),
    ],
)
def test_bad_questions(discrete, question, message):
    with pytest.raises(InputError, match=message):
        question(analyze([[-1]], discrete=discrete, exact=False))


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda: analyze(CUBIC, exact=True).eigenvalues, "degree 3"),
        (lambda: analyze(sympy.eye(21), exact=True), "20 states"),
        (lambda: analyze(*butterworth(20, 1), exact=True).step_response, "out of reach"),
        (lambda: analyze([[3]], discrete=True, exact=True).transition(10**9), "digits"),
        (lambda: analyze(*lags([1] * 61), exact=False).constituents, "60 states"),
    ],
)
def test_what_is_out_of_reach(question, message):
    with pytest.raises(InputError, match=message):
        question()


def test_many_questions_do_not_wear_an_exact_analysis_out():
    analysis = analyze([[-1]], exact=True)
    assert all(analysis.transition(i)[0] == sympy.exp(-i) for i in range(100))


def test_cached_arrays_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        analyze([[-1]], exact=False).A[0, 0] = 1


@pytest.mark.parametrize(
    ("A", "expected"),
    [
        (sympy.zeros(0), True),
        ([[1, 2], [3, 4]], True),
        ([[0, 1], [-a, -1]], True),
        ([[-Rational(5, 10**7)]], True),
        (butterworth(2, 10)[0], True),
        (CUBIC, False),
        ([[0.990944082994, 0.086106664958], [-0.1722133299, 0.73262408812]], False),
        (sympy.eye(5), False),
    ],
)
def test_has_closed_form(A, expected):
    assert has_closed_form(ImmutableMatrix(A)) is expected
