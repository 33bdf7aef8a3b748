"""From text and from Python objects to systems."""

import control
import numpy as np
import pytest
import scipy.io
import sympy
from scipy import signal
from support import frequency_response
from sympy.physics.control import TransferFunction

import modgen


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("(2*s+1)/((s+1)*(s+2))", "G(s) = (2s+1)/((s+1)(s+2));"),
        ("1/(s^2+s+1)", "1/(p**2 + p + 1)"),
        ("-3*(s-1)/(s^2+4)", "−3·(s − 1)/(s² +\u00a04)"),
        ("zpk([-1], [-2+3j, -2-3j], 5)", "ZPK(-1, [-2+3i -2-3*i], 5)"),
        ("zpk([], [-2+3j, -2-3j])", "1/((s+2-3j)*(s+2+3*j))"),
        ("ss([0 1; -2 -3], [0; 1], [1 0], 0)", "ss({{0,1},{-2,-3}}, [0, 1], [[1, 0]])"),
        ("tf([1], [1, -2])", "tf(1, [1 -2])"),
        ("tf([1], [-1])", "tf(1, [1 - 2])"),
        ("chebyshev1(order=3, f_cut=2500)", "ChebyshevI(Order=3, f_cut=2.5kHz, type=LowPass)"),
        ('bessel(2, 50/pi, "highpass")', "Bessel(2, 100 rad/s, type=high-pass)"),
        ("pade(delay=0.002, order=2)", "Pade(2ms, 2)"),
        ("2/(s+1)", "sqrt(4)*cos(0)/(s + exp(0))"),
    ],
)
def test_an_ordinary_spelling_gives_the_same_block(clean, typed):
    assert modgen.generate(typed).text == modgen.generate(clean).text


def test_the_worked_example_has_its_published_matrices():
    A, B, C, D = modgen.generate("(p+1)/(p^2+p+1)").matrices
    assert (A.tolist(), B.tolist(), C.tolist(), D.tolist()) == (
        [[0, 1], [-1, -1]],
        [[0], [1]],
        [[1, 1]],
        [[0]],
    )


def test_factors_do_not_cancel():
    assert modgen.generate("(s+1)/(s+1)").parameters == {"k": 1, "n1": [1], "d1": [1]}


def test_a_sum_keeps_its_denominators():
    block = modgen.generate("1/(s+1) + 2/((s+1)*(s+3))")
    assert block.parameters == {"k": 1, "n1": [5], "d1": [1, 3]}


def test_repeated_roots_of_an_expanded_polynomial_are_exact():
    assert modgen.generate("tf([1], [1e-5, 5e-4, 1e-2, 0.1, 0.5, 1])").parameters["d1"] == [10] * 5


def test_wilkinsons_polynomial_keeps_its_roots():
    s = sympy.Symbol("s")
    block = modgen.generate(1 / sympy.expand(sympy.prod(s + k for k in range(1, 21))))
    assert sorted(block.parameters["d1"]) == list(range(1, 21))


def test_names_that_sympy_reserves_are_ordinary():
    values = {"D": 1, "E": 2, "I": 3, "N": 4, "S": 5, "gamma": 6}
    block = modgen.generate("D*E*I/(N*s + S*gamma)", parameters=values)
    assert block.parameters == values
    assert block.poles.tolist() == [-7.5]


def test_p_z_and_j_are_parameters_once_they_have_values():
    block = modgen.generate("(s+z)/(j*s+p)", parameters={"z": 1, "p": 6, "j": 2})
    assert (block.zeros.tolist(), block.poles.tolist()) == ([-1], [-3])


def test_a_symbolic_polynomial_is_factored_where_it_can_be():
    block = modgen.generate("1/(s^3 + (a+2)*s^2 + (2*a+b)*s + a*b)", parameters={"a": 1, "b": 5})
    assert [section.form for section in block._summary.sections] == [3, 5]
    assert not block.notes


def test_a_symbolic_polynomial_that_does_not_factor_stays_whole_and_says_so():
    block = modgen.generate("(s+1)/(s^3 + a*s^2 + s + b)", parameters={"a": 3, "b": 1})
    assert [section.order for section in block._summary.sections] == [3]
    assert "does not factor" in block.notes[0]
    assert "differentiated 2 times" in block.text


S, A = sympy.symbols("s a")


@pytest.mark.parametrize(
    "source",
    [
        (2 * S + 6) / ((S + 1) * (S + 2)),
        4 / (S + 1) - 2.0 / (S + 2),
        signal.lti([2, 6], [1, 3, 2]),
        signal.ZerosPolesGain([-3], [-1, -2], 2),
        signal.lti([2, 6], [1, 3, 2]).to_ss(),
        control.tf([2, 6], [1, 3, 2]),
        control.ss(control.tf([2, 6], [1, 3, 2])),
        2 * modgen.system("s+3") / modgen.tf([1, 3, 2], [1]),
        np.float64(4) * modgen.zpk([], [-1]) - modgen.factors(k=2, d1=[2]),
    ],
    ids=lambda source: type(source).__name__,
)
def test_objects_of_other_libraries(source):
    (value,) = frequency_response(modgen.generate(source), [1j])
    assert value == pytest.approx((2j + 6) / ((1j + 1) * (1j + 2)), rel=1e-12)


@pytest.mark.parametrize(("variable", "other"), ["zp", "sz", "pz", "qp"])
def test_a_sympy_transfer_function_is_discrete_in_z_alone(variable, other):
    v, gain = sympy.symbols([variable, other])
    source = TransferFunction(gain, 2 * v - 1, v)
    block = modgen.generate(source, parameters={gain: 3}, sample_period=0.1)
    pole = 0.5 if variable == "z" else np.exp(0.5 * 0.1)
    assert block.matrices[0].item() == pytest.approx(pole, rel=1e-12)
    assert block.parameters[other] == 3


def test_a_parameter_of_a_sympy_transfer_function_does_not_become_its_variable():
    z = sympy.Symbol("z")
    with pytest.raises(modgen.InputError, match="no parameter can be named s"):
        modgen.system(TransferFunction(1, z - S, z))


def test_sympy_symbols_become_parameters():
    assert modgen.generate(A / (S + A), parameters={A: 3}).parameters == {"a": 3}


@pytest.mark.parametrize(
    "source", [signal.dlti([1], [1, -0.5], dt=0.1), control.tf(1, [1, -0.5], 0.1)]
)
def test_discrete_objects_bring_their_period(source):
    assert modgen.generate(source).parameters == {
        "k": 1,
        "d1": [-0.5],
        "samplePeriod": 0.1,
        "startTime": 0,
    }


def test_badly_scaled_matrices_convert_without_inventing_zeros():
    block = modgen.generate("tf(ss([0 1 0; 0 0 1e4; 0 -1 -1e3], [0;0;1e3], [1 0 0], 0))")
    assert (block.zeros.size, block.relative_degree, block.parameters["k"]) == (0, 3, 1e7)


def test_rounded_matrices_convert_without_inventing_zeros():
    A, B, C, D = signal.zpk2ss([-7], [-1, -2, -3, -4, -5], 1)
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(5, 5)))[0]
    rotated = modgen.ss(rotation @ A @ rotation.T, rotation @ B, C @ rotation.T, D)
    np.testing.assert_allclose(modgen.generate(modgen.tf(rotated)).zeros, [-7], rtol=1e-9)


def test_a_small_but_real_zero_survives_the_conversion():
    assert modgen.generate("tf(ss([0 1; -2 -3], [0; 1], [1 1e-20]))").zeros.tolist() == [-1e20]


@pytest.mark.parametrize("save", [scipy.io.savemat, lambda path, m: np.savez(path, **m)])
def test_matrices_come_from_files(tmp_path, save):
    path = tmp_path / ("my plant é.mat" if save is scipy.io.savemat else "my plant é.npz")
    save(path, {"A": [[0, 1], [-2, -3]], "B": [[0], [1]], "C": [[1, 0]], "D": 0})
    expected = "ss([0, 1; -2, -3], [0; 1], [1, 0], [0])"
    assert str(modgen.system(path)) == expected
    assert str(modgen.system(f'ss("{path.as_posix()}")')) == expected


@pytest.mark.parametrize(
    "source",
    [
        "ss([0.5 1; 0 0.25], [0; 1], [1 0], 0, sample_period=0.1)",
        "ss(0.5, [1 2], [1; 3], sample_period=1/3)",
        "tf([2, 1], [1, -0.5, 0.06], sample_period=10ms)",
        "zpk([], [0, 0.5, 0.5], 3, sample_period=2)",
        "-tf(3, 1, sample_period=2)",
    ],
)
def test_the_text_of_a_discrete_system_reads_back(source):
    system = modgen.system(source)
    assert modgen.generate(str(system)).text == modgen.generate(system).text


@pytest.mark.parametrize(
    ("system", "is_noted"),
    [
        ("pid(2, 4, 0.2)", True),
        ("pid(2, 4) * 1/(s+1)", True),
        (modgen.pid(2, 4, 0.2), True),
        ("pid(2, Ti=4, Td=0.2)", False),
        (modgen.pid(k=2, Ti=4, Td=0.2), False),
    ],
)
def test_unnamed_arguments_of_pid_are_said_not_to_be_matlabs(system, is_noted):
    block = modgen.generate(system)
    assert block.parameters["Ti"] == 4
    assert any("Kp, Ki and Kd" in note for note in block.notes) == is_noted
