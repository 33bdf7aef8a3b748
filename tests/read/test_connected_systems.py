"""Loops, sums, matrices and dead time, from text and from Python."""

import control
import numpy as np
import pytest
import scipy.sparse
import sympy
from scipy import signal

import modgen

s = control.tf("s")
POINTS = [0.3j, 2j, 1 + 20j]
BUTTERWORTH = control.tf(*signal.butter(2, 10 * np.pi, analog=True))
SECOND_ORDER = "ss([-1 2; 0 -3], [1 0; 1 1], [1 0; 2 1], [0 0; 0 1])"
MATRIX = "[2/(5*s+1), -1/(3*s+1); 0.5/(4*s+1), 3/(2*s+1)]"


def second_order(p):
    return control.ss([[-1, 2], [0, -3]], [[1, 0], [1, 1]], [[1, 0], [2, 1]], [[0, 0], [0, 1]])(p)


def matrix(p):
    return np.array([[2 / (5 * p + 1), -1 / (3 * p + 1)], [0.5 / (4 * p + 1), 3 / (2 * p + 1)]])


def assert_response(source, expected, **options):
    A, B, C, D = modgen.generate(source, **options).matrices
    for p in POINTS:
        found = C @ np.linalg.solve(p * np.eye(len(A)) - A, B) + D
        np.testing.assert_allclose(found, np.atleast_2d(expected(p)), rtol=1e-9, atol=1e-14)


CONNECTED = {
    "feedback(pid(k=2,Ti=0.5)/(s+1), butterworth(2,5))": control.feedback(
        2 * (1 + 2 / s) / (s + 1), BUTTERWORTH
    ),
    "feedback(1/(s+3), 2, sign=1)": control.feedback(1 / (s + 3), 2, sign=1),
    "tf(2*feedback(1/s, 1/(s+2)))": 2 * control.feedback(1 / s, 1 / (s + 2)),
    "1 - butterworth(2,5)": 1 - BUTTERWORTH,
    "(1 - butterworth(2,5))^2": (1 - BUTTERWORTH) ** 2,
    MATRIX: matrix,
    f"{MATRIX} * {SECOND_ORDER}": lambda p: matrix(p) @ second_order(p),
    f"{SECOND_ORDER} - 2*{MATRIX}": lambda p: second_order(p) - 2 * matrix(p),
    f"[1 -1] * {MATRIX} / (s+1)": lambda p: np.array([[1, -1]]) @ matrix(p) / (p + 1),
    f"feedback({MATRIX})": lambda p: np.linalg.solve(np.eye(2) + matrix(p), matrix(p)),
    f"feedback(1, {MATRIX})": lambda p: np.linalg.inv(np.eye(2) + matrix(p)),
    "pid(Kp=2, Ki=3, Kd=0.5, Tf=0.1)": 2 + 3 / s + 0.5 * s / (0.1 * s + 1),
    "pid(Ki=3)": 3 / s,
    "pid(Kp=2, Kd=0.5, Tf=0) / (s+1)": (2 + 0.5 * s) / (s + 1),
    "pid(k=2, Ti=4, Td=3, Nd=inf) / (s+1)": 2 * (1 + 1 / (4 * s) + 3 * s) / (s + 1),
}


@pytest.mark.parametrize("source", CONNECTED)
def test_a_connection_has_the_response_of_its_formula(source):
    assert_response(source, CONNECTED[source])


def low_pass(p):
    return signal.freqs(*signal.butter(2, 10 * np.pi, analog=True), [p / 1j])[1][0]


MADE_PROPER = {
    "[1; s; s^2]*butterworth(2,5)": lambda p: np.array([[1], [p], [p**2]]) * low_pass(p),
    "butterworth(2,5)*[s, 0; 2, s^2]": lambda p: np.array([[p, 0], [2, p**2]]) * low_pass(p),
    "1/(s+1)*[1, s^2]/(s+2)": lambda p: np.array([[1, p**2]]) / (p + 1) / (p + 2),
    "([1, s^2]/(s+1))/(s+2)": lambda p: np.array([[1, p**2]]) / (p + 1) / (p + 2),
    "(-[1, s])/(s+2)": lambda p: -np.array([[1, p]]) / (p + 2),
    f"{MATRIX}*[1; s]/(s+2)": lambda p: matrix(p) @ [[1], [p]] / (p + 2),
    "([1 2]*[1; s])/(s+2)": lambda p: (1 + 2 * p) / (p + 2),
    "([1; s] - [s; 2])/(s+2)": lambda p: np.array([[1 - p], [p - 2]]) / (p + 2),
    "(s + butterworth(2,5))/(s+2)": lambda p: (p + low_pass(p)) / (p + 2),
    "((s^2 + butterworth(2,5))/(s+2))/(s+3)": lambda p: (p**2 + low_pass(p)) / (p + 2) / (p + 3),
    "[1; s + butterworth(2,5)]/(s+2)": lambda p: np.array([[1], [p + low_pass(p)]]) / (p + 2),
}


@pytest.mark.parametrize("source", MADE_PROPER)
def test_a_factor_makes_the_entries_beside_it_proper(source):
    assert_response(source, MADE_PROPER[source])


def test_an_entry_of_0_gets_no_states_from_such_a_factor():
    assert len(modgen.generate("[s, 0; 0, 1]/(s+1)").matrices[0]) == 2


def test_an_improper_sum_in_a_divisor_keeps_the_order_of_its_factors():
    # The loop is 1/(s + 1), so the divisor is (s^2 + s + 1)/((s + 1)*(s + 3)).
    assert modgen.generate("1/((s + feedback(1/s))/(s + 3))").parameters["n1"] == [1, 3]


@pytest.mark.parametrize("source", ["[1; s^2]/(s+1)", "2*[1; s]", "(s^2 + delay(1))/(s+1)"])
def test_an_entry_that_stays_improper_is_refused(source):
    with pytest.raises(modgen.InputError, match="improper: its numerator has degree"):
        modgen.generate(source)


@pytest.mark.parametrize(
    "source",
    [
        *CONNECTED,
        "(s+1)*exp(-(a+b)*s)/(s+2) - moving_average(T)",
        "1/(s+1) * pid2(2, 1, 0.1, wd=0.5) * [1; exp(-s)]",
        "feedback(1/(z-1), tf(1, [1 0], 0.1))",
        "sos([0 0 2 1 -0.5 0.3; 1 1 0 1 -0.2 0], 3, 0.1) / (z - 0.5)",
        "dss([-1 0; 0 -2], [1; 1], [1 1], 0, [2 1; 0 1])",
    ],
)
def test_a_system_reads_back_from_its_text(source):
    text = str(modgen.system(source))
    assert str(modgen.system(text)) == text
    if source in CONNECTED:
        assert_response(text, CONNECTED[source])


@pytest.mark.parametrize(
    "source",
    [
        "2*exp(-s*1.5)/(4*s+1)",
        "2e^(-1.5s)/(4s+1)",
        "2 e^{-1.5s}/(4s+1)",
        "exp(-3p/2)*2/(4p+1)",
        "delay(1500ms)*2/(4*s+1)",
        "delay(0.75)^2*2/(4*s+1)",
        "tf(2, [4 1], 'InputDelay', 1.5)",
        "tf(2, [4 1], ioDelay=1.5)",
        modgen.delay(1.5) * 2 / "4*s+1",
    ],
    ids=str,
)
def test_spellings_of_a_dead_time(source):
    assert str(modgen.system(source)) == "exp(-1.5*s) * 2/(4*s + 1)"


def test_a_dead_time_in_sympy_and_in_a_joined_name():
    p, T = sympy.symbols("s T")
    assert str(modgen.system(sympy.exp(-T * p))) == "exp(-T*s)"
    assert modgen.generate("exp(-sT)", parameters={"T": 2}).parameters == {"T": 2}


def test_the_delay_of_a_discrete_system_counts_periods():
    assert_response("tf(1, [1 -0.5], 0.1, 'InputDelay', 2)", lambda z: z**-2 / (z - 0.5))


def test_transfer_matrices_from_python():
    p = sympy.Symbol("s")
    theirs = control.tf([[[2], [-1]], [[0.5], [3]]], [[[5, 1], [3, 1]], [[4, 1], [2, 1]]])
    mixed = [[modgen.tf(2, [5, 1]), "-1/(3s+1)"], [0.5 / (4 * p + 1), 3 / (2 * s + 1)]]
    for source in (theirs, mixed, sympy.Matrix(matrix(p))):
        assert_response(source, matrix)
    gains = np.array([[1.0, 2.0], [3.0, 4.0]])
    assert_response(gains @ modgen.system(mixed), lambda p: gains @ matrix(p))
    assert_response(modgen.system(mixed) * gains.tolist(), lambda p: matrix(p) @ gains)
    assert_response(modgen.feedback(1 / s, "1/(s+2)"), control.feedback(1 / s, 1 / (s + 2)))


@pytest.mark.parametrize("source", [([1, 2], [1, 3]), [[1, 2], [1, 3]], "[1 2 3]"], ids=str)
def test_bare_coefficients_are_no_matrix_of_gains(source):
    with pytest.raises(modgen.InputError, match=r"tf\("):
        modgen.system(source)


def test_a_sparse_matrix_is_read_as_it_is():
    A = scipy.sparse.csr_array([[-1.0, 2.0], [0.0, -3.0]])
    assert_response(modgen.ss(A, [0, 1], [1, 0]), 2 / ((s + 1) * (s + 3)))


def test_balred_reads_a_file_by_its_name(cli, tmp_path):
    np.savez(tmp_path / "plant.npz", A=np.diag([-1.0, -50]), B=[[1], [1e-3]], C=[[1, 1e-3]])
    for plant in ('"plant.npz"', 'ss("plant.npz")', "1/(s+1) + 1e-6/(s+50)"):
        A, B, C, D = modgen.generate(f"balred({plant}, order=1, keep_dc=true)").matrices
        assert (D - C @ B / A).item() == pytest.approx(1 + 1e-6 / 50, rel=1e-10)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("1/(1 + exp(-s))", "cannot be a divisor. Write pade"),
        ("exp(2*s)", "dead time -2 is negative"),
        ("exp(-s^2)", "only as a dead time"),
        ("exp(-z)", "z^-n"),
        ("delay(1)/z", "In z, write z^-n"),
        ("feedback(1/s, 1, 2)", "must be -1 or 1"),
        ("feedback([1/s, 1])", "H needs 1 input and 2 outputs"),
        ("[1/s, 1] * [1/s, 1]", "B has 1 output and A has 2 inputs"),
        ("[1/s, 1] + 1", "must have one size"),
        ("[1/s, 1; 2]", "Row 2 of the matrix has 1"),
        ("[pid2(1), 1]", "needs one input and one output"),
        ("2*[s*(s+1)]", "To group, write round ones"),
        ("moving_average(0)", "must be positive"),
        ("moving_average(2, samples=3)", "either a time"),
        ("pid(k=1, Ki=2)", "either k, Ti, Td and Nd, or Kp"),
        ("pid(Kp=1, Tf=2)", "needs Kd"),
        ("pid2(1, wd=1)", "needs Td"),
        ("lead_lag(1, -1)", "T_lag must be positive or 0"),
        ("tf(1, [1 1], 'InputDelai', 1)", "Did you mean 'InputDelay'?"),
        ("((((1 - bessel(1, 1))^20 + 1)^20 + 1)^20 + 1)^20", "past the limit"),
    ],
)
def test_refusals(source, message):
    with pytest.raises(modgen.InputError) as refusal:
        modgen.system(source)
    assert message in str(refusal.value)


RAMP_FILTER = "(T8*s+1)^N/(T9*s+1)^(M*N)"


@pytest.mark.parametrize("read", [str, lambda text: sympy.sympify(text, {"N": sympy.Symbol("N")})])
def test_an_exponent_is_fixed_at_generation(read):
    values = {"T8": 0.5, "T9": 0.1, "M": "3", "N": 2}
    block = modgen.generate(read(RAMP_FILTER), parameters=values)
    assert block.parameters == {"T8": 0.5, "T9": 0.1}
    assert any("Fixed at generation" in note and "M = 3" in note for note in block.notes)
    assert_response(read(RAMP_FILTER), (0.5 * s + 1) ** 2 / (0.1 * s + 1) ** 6, parameters=values)


def test_an_exponent_of_zero_removes_its_factor_and_a_fraction_is_refused():
    values = {"T8": 0.5, "T9": 0.1, "M": 3, "N": 0}
    assert_response(f"{RAMP_FILTER}/(s+1)", 1 / (s + 1), parameters=values)
    with pytest.raises(modgen.InputError, match="N fixes the block's structure"):
        modgen.generate(RAMP_FILTER, parameters=values | {"N": 1.5})


def test_an_exponent_is_fixed_wherever_it_stands():
    assert_response("1/(T/n*s+1)^n", 1 / (2 * s + 1) ** 3, parameters={"T": 6, "n": 3})


@pytest.mark.parametrize("name", ["delay", "Feedback", "fir", "conv", "minreal", "balred"])
def test_a_name_with_a_value_stays_a_factor(name):
    assert_response(f"{name}(s+1)/(s+2)", 3 * (s + 1) / (s + 2), parameters={name: 3})


def test_h_is_an_hour_unless_it_has_a_value():
    assert modgen.generate("lead_lag(1, 2h)").parameters["T_lag"] == 7200
    assert modgen.generate("1/(T*s+1)", parameters={"T": "0.5 h"}).parameters == {"T": 1800}
    assert_response("lead_lag(1, 2h)", (s + 1) / (6 * s + 1), parameters={"h": 3})
