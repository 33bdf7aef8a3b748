"""Descriptor systems and balanced truncation, against frequency responses solved directly."""

import re

import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import scipy.sparse
import sympy
from scipy.sparse.linalg import splu

import modgen
from modgen import InputError, balred, dss, ss

FREQUENCIES = np.geomspace(1e-3, 3, 25)


def response(A, B, C, D, E=None, points=1j * FREQUENCIES):
    A = scipy.sparse.csc_array(A)
    E = scipy.sparse.eye_array(A.shape[0]) if E is None else scipy.sparse.csc_array(E)
    return np.array(
        [C @ splu((complex(p) * E - A).tocsc()).solve(np.add(B, 0j)) + D for p in points]
    )


def reduced_block(system, **size):
    """Return the block of the reduced system, and the bound that its note states."""
    block = modgen.generate(balred(system, **size))
    return block, float(re.search(r"at most ([\d.e+-]*\d)", " ".join(block.notes))[1])


def largest(responses):
    return np.linalg.norm(responses, 2, axis=(1, 2)).max()


def rod(states, insulated=False):
    """Heat flows in at one end. Two points are measured."""
    A = scipy.sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(states, states)).tolil()
    if insulated:
        A[0, 0] = A[-1, -1] = -1
    E = scipy.sparse.diags_array([0.1, 0.7, 0.2], offsets=[-1, 0, 1], shape=A.shape)
    C = np.vstack([np.eye(1, states, 1), np.eye(1, states, 7)])
    return A.tocsr(), np.eye(states, 1), C, np.array([[0.5], [0]]), E


@pytest.mark.parametrize(
    "E", [[[2, 1], [0, 3]], [[2, 0], [0, 0]], [[0, 2], [0, 0]], [[2, 1], [0, 0]]]
)
def test_a_mass_matrix_of_index_up_to_1(E):
    matrices = np.array([[-1.0, 2], [1, -4]]), np.array([[1.0], [2]]), np.array([[3.0, 1]]), 0.5
    system = dss(*matrices, E)
    rows, columns = system._model.algebraic
    assert rows.sum() == columns.sum()
    assert response(*modgen.generate(system).matrices) == pytest.approx(
        response(*matrices, np.array(E))
    )
    assert {system._model} == {dss(*matrices, E)._model}
    assert system._model != dss(*matrices, 2 * np.array(E))._model


@pytest.mark.parametrize(
    ("E", "message"),
    [
        ([[1, 0], [0, 0]], "do not give index 1"),
        ([[0.1, 0.3], [0.7, 2.1]], "no row of zeros"),
        ([[0, 0], [0, 0]], "E is zero"),
        ([[1]], "size of A"),
    ],
)
def test_a_mass_matrix_that_is_refused(E, message):
    with pytest.raises(InputError, match=message):
        dss([[0, 1], [1, 0]], [1, 1], [1, 0], 0, E)


def test_units_do_not_make_a_mass_matrix_singular():
    system = dss(-np.eye(2), [1, 1], [1, 1], 0, np.diag([1e-15, 1e9]))
    assert len(modgen.generate(system).matrices[0]) == 2


def test_dss_keeps_symbols():
    system = modgen.analyze(dss([[-1, 1], [1, -1]], [1, 1], [1, 1], 0, "[m 1; 1 m]"))
    (m,) = system.A.free_symbols
    assert sympy.simplify(system.B[0, 0] - 1 / (m + 1)) == 0
    assert sympy.simplify(system.A[0, 1] - 1 / (m - 1)) == 0


@pytest.mark.parametrize("keep_dc", [False, True])
@pytest.mark.parametrize("period", [None, 0.1])
@pytest.mark.parametrize(("states", "insulated"), [(40, False), (40, True), (2500, True)])
def test_the_error_is_within_the_bound(states, insulated, period, keep_dc):
    A, B, C, D, E = rod(states, insulated)
    A = A if period is None else E + 0.1 * A
    full = dss(A, B, C, D, E, period)
    reduced, bound = reduced_block(full, tolerance=1e-4, keep_dc=keep_dc)
    points = 1j * FREQUENCIES if period is None else np.exp(0.1j * FREQUENCIES)
    error = largest(response(*reduced.matrices, points=points) - response(A, B, C, D, E, points))
    assert bound / 100 < error <= bound
    assert len(reduced.matrices[0]) < 20
    held = reduced._block.problem.given  # what the check "error bound" works from
    assert (held.full, held.error_bound) == (full._model, bound)
    assert reduced.parameters.get("samplePeriod") == period
    rest = [0.0 if period is None else 1.0]
    if insulated:
        assert reduced.matrices[0][0, 0] == rest[0]
        return
    gain = response(A, B, C, D, E, rest)
    assert bound <= 1e-4 * largest(gain)
    share = largest(response(*reduced.matrices, points=rest) - gain) / largest(gain)
    assert (share < 1e-11) == keep_dc


def test_the_bound_is_twice_the_hankel_singular_values_left_out():
    random = np.random.default_rng(1)
    A, B, C = random.normal(size=(8, 8)) - 4 * np.eye(8), *random.normal(size=(2, 8, 8))
    P = scipy.linalg.solve_continuous_lyapunov(A, -B @ B.T)
    Q = scipy.linalg.solve_continuous_lyapunov(A.T, -C.T @ C)
    textbook = 2 * np.sort(np.sqrt(np.linalg.eigvals(P @ Q).real))[:5].sum()
    reduced, bound = reduced_block(ss(A, B, C), order=3)
    assert textbook <= bound <= 1.02 * textbook
    # The coordinates of the full model leave no trace.
    T = random.normal(size=(8, 8))
    inverse = np.linalg.inv(T)
    other, _ = reduced_block(ss(T @ A @ inverse, T @ B, C @ inverse), order=3)
    np.testing.assert_equal(other.matrices, reduced.matrices)


def test_unstable_and_integrating_modes_are_kept():
    full = "(s + 3)/(s^2*(s - 2)*(s^2 + 4)*(s + 1)*(s + 50)*(s + 70))"
    reduced, bound = reduced_block(full, order=6)
    A = reduced.matrices[0]
    assert np.poly(A[:5, :5]) == pytest.approx([1, -2, 4, -8, 0, 0], abs=1e-9)
    s = 1j * FREQUENCIES[10:]
    wanted = (s + 3) / (s**2 * (s - 2) * (s**2 + 4) * (s + 1) * (s + 50) * (s + 70))
    assert abs(response(*reduced.matrices, points=s).ravel() - wanted).max() <= bound
    with pytest.raises(InputError, match="keeps the 5 unstable and integrating modes"):
        balred(full, order=4)


def test_a_design_is_reduced_from_its_roots():
    reduced, bound = reduced_block("3*butterworth(order=30, f_cut=0.2)", tolerance=1e-3)
    wanted = 3 / np.sqrt(1 + (FREQUENCIES / (0.4 * np.pi)) ** 60)
    assert len(reduced.matrices[0]) < 30
    assert abs(abs(response(*reduced.matrices)).ravel() - wanted).max() <= bound


@pytest.mark.parametrize(
    ("source", "zeros_poles_gain"),
    [
        ("butterworth(80, 3/pi)", scipy.signal.butter(80, 6, analog=True, output="zpk")),
        ("chebyshev1(39, 1/(2*pi), normalized=false)", scipy.signal.cheb1ap(39, 0.5)),
        ("(s^2 + 36)/(s*(s/30 + 1)^12)", ([6j, -6j], [0] + [-30] * 12, 30.0**12)),
    ],
    ids=["butterworth", "chebyshev", "integrator"],
)
def test_a_long_chain_of_sections_is_within_the_bound(source, zeros_poles_gain):
    reduced, bound = reduced_block(source, tolerance=1e-4)
    w = np.geomspace(0.1, 10, 60)
    wanted = scipy.signal.freqs_zpk(*zeros_poles_gain, w)[1]
    assert abs(response(*reduced.matrices, points=1j * w).ravel() - wanted).max() <= bound < 0.1


def test_states_that_add_nothing_are_left_out():
    reduced, _ = reduced_block(ss(-np.diag([1, 2, 3]), [1, 0, 1], [4, 1, 0]), order=2)
    assert [matrix.item() for matrix in reduced.matrices] == [-1, 2, 2, 0]


@pytest.mark.parametrize(
    ("source", "arguments", "message"),
    [
        ("1/(s + 1)", {}, "either order or tolerance"),
        ("1/(s + 1)", {"order": 1.5}, "whole number"),
        ("1/(s + 1)", {"tolerance": 2}, "fraction of the peak gain"),
        ("1/(s + 1)", {"tolerance": 1e-15}, "cannot reach"),
        ("1/(s + a)", {"order": 1}, "symbol a"),
        ("delay(1)/(s + 1)", {"order": 1}, "dead time"),
        ("s + 1", {"order": 1}, "no more zeros than poles"),
    ],
)
def test_refusals(source, arguments, message):
    with pytest.raises(InputError, match=message):
        balred(source, **arguments)
