"""The discretization methods against scipy, and the warnings about them."""

import numpy as np
import pytest
from scipy import signal
from support import frequency_response

import modgen
from modgen._verify.experiments import reference_of

IN_SCIPY = {
    "zoh": "zoh",
    "foh": "foh",
    "impulse": "impulse",
    "tustin": "bilinear",
    "euler": "euler",
    "backward_euler": "backward_diff",
}


@pytest.mark.parametrize("method", IN_SCIPY)
@pytest.mark.parametrize(
    "source", ["(s+3)/((s^2+s+4)*s)", "ss([0 1; 0 0], [0 1; 1 0], [1 0; 2 1], 0)"]
)
def test_against_cont2discrete(source, method):
    continuous = modgen.generate(source).matrices
    expected = signal.cont2discrete(continuous, 0.1, IN_SCIPY[method])[:4]
    block = modgen.generate(source, sample_period=0.1, method=method)
    for found, wanted in zip(block.matrices, expected, strict=True):
        np.testing.assert_allclose(found, wanted, atol=1e-13)

    problem = block._block.problem
    reference = reference_of(problem, problem.given, problem.values).realization
    found = transfer(reference.A, reference.B, reference.C, reference.D)
    assert found == pytest.approx(transfer(*expected), rel=1e-11)


def transfer(A, B, C, D, z=0.6 + 0.9j):
    return C @ np.linalg.solve(z * np.eye(len(A)) - A, B) + D


def test_prewarping_makes_one_frequency_exact():
    source, w = "butterworth(order=3, f_cut=30)", 2 * np.pi * 30
    exact = frequency_response(modgen.generate(source), [1j * w])[0]
    for prewarp, is_exact in ((30, True), (None, False)):
        block = modgen.generate(source, sample_period=0.01, method="tustin", prewarp=prewarp)
        assert (abs(transfer(*block.matrices, np.exp(0.01j * w)) - exact) < 1e-12) == is_exact


@pytest.mark.parametrize(
    ("period", "method", "warning"),
    [
        (0.001, "zoh", None),
        (0.1, "zoh", "too long for the pole at 10 Hz: half the sample rate is 5 Hz"),
        (0.01, "euler", None),
        (0.03, "euler", "makes this system unstable. Use a period below 0.02251 s"),
        (0.03, "tustin", None),
    ],
)
def test_warnings(period, method, warning):
    block = modgen.generate("butterworth(order=2, f_cut=10)", sample_period=period, method=method)
    assert [warning in note for note in block.notes] == ([True] if warning else [])
    is_unstable = abs(np.linalg.eigvals(block.matrices[0])).max() > 1
    assert is_unstable == ("unstable" in (warning or ""))
