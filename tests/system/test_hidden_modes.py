"""The poles that no input reaches or no output sees. A note shows only six digits of them."""

import numpy as np
import pytest
from scipy import linalg
from system.plants import BYPASSED, ends, laplacian, masses, rotated

import modgen
from modgen._system.roots.hidden import hidden_modes


def hidden(source, **values):
    return hidden_modes(modgen.system(source)._model, values)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("(s+1)/((s+1)^2*(s+2))", [-1]),
        ("s*(s-2)/(s^3 - s^2 - 2*s)", [2, 0]),
        ("(s^2 + 0.2*s + 0.01)/(s+0.1)^3", [-0.1, -0.1]),
        ("(s^3 + s^2 + 2*s + 2)/((s^2+2)*(s+3))", [2**0.5 * 1j, -(2**0.5) * 1j]),
        ("(z^8-1)/(8*z^7*(z-1))", [1]),
        ("pid(k=2, Ti=0.5)/(0.5*s+1)", [-2]),
        ("butterworth(2, 1, highpass)/s", [0]),
        ("(s+1.000000000001)/(s+1)", []),
        ("(s+5e-7)/(s*(s+1))", []),
        ("elliptic(100, 1)", []),
        ("ss([0 1; -2 -3], [0; 1], [1 1], 0)", [-1]),
        ("ss([1 0; 0 -1], [0; 1], [1 1], 0)", [1]),
        ("ss([-1 0; 0 -1], [1; 1], [1 2], 0)", [-1]),
        ("ss([0 0; 0 0], [1 0; 0 1], [1 0; 0 1], 0)", []),
        ("ss([-1 0; 0 -2], [1; 1e-60], [1 1], 0)", []),
    ],
)
def test_typed_systems(source, expected):
    assert hidden(source) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("size", [5, 71])
def test_a_rod_heated_in_the_middle_hides_its_odd_modes(size):
    A, _, C = ends(-laplacian(size) / 3)
    expected = -4 / 3 * np.sin(np.pi * np.arange(1, size, 2) / (2 * size)) ** 2
    assert hidden(modgen.ss(A, np.eye(size)[:, [size // 2]], C, 0)) == pytest.approx(expected)
    assert hidden(modgen.ss(*ends(A), 0)) == []


def test_rotated_twins_hide_one_of_each_mode():
    A, B, C = masses(2)
    assert hidden(modgen.ss(*rotated(A, B, C), 0)) == []
    twins = linalg.block_diag(A, A)
    found = hidden(modgen.ss(*rotated(twins, np.vstack([B, B]), np.hstack([C, C])), 0))
    assert found == pytest.approx([0, 0, *np.roots([1, 0.8, 7.4])])
    apart = rotated(twins, linalg.block_diag(B, B), linalg.block_diag(C, C))
    assert hidden(modgen.ss(*apart, 0)) == []


def test_a_stiff_cascade_hides_nothing():
    rates = np.array([1e9, 1, 1, 1e-3]) / 3
    assert hidden(modgen.ss(*ends(np.diag(rates[1:], -1) - np.diag(rates)), 0)) == []


def test_connections():
    assert hidden("feedback((s+1)/(s*(s+1)), 2)") == [-1]
    assert hidden("1/(s+1) - 1/(s+1)*delay(2)") == [-1]
    assert hidden("1/s * (1 - delay(2))") == [0]
    assert hidden("[delay(1), moving_average(2); delay(1), 1/s]") == []


@pytest.mark.parametrize("source", BYPASSED)
def test_a_time_of_zero_hides_nothing(source):
    assert hidden(source, **BYPASSED[source]) == []
