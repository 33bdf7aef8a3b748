"""Starts where roots lie at the origin or cancel, against closed forms."""

import re

import numpy as np
import pytest
from scipy import signal
from support import ModelError, Run, at, model

import modgen

METHODS = [None, "zoh", "foh", "tustin", "euler", "backward_euler"]
TIME = np.linspace(0, 1, 11)
U, Y_START = 0.1, 0.4


def rod(size, output):
    """An insulated rod, heated at one end and cooled as much at the other if `output` is 0."""
    links = 0.1 * np.sqrt(np.arange(2, size + 1))
    A = np.diag(links, 1) + np.diag(links, -1)
    A -= np.diag(A.sum(axis=0))
    B = np.eye(size)[:, :1] - (output == 0) * np.eye(size)[:, -1:]
    # With a flow of 1 through all links, the mean temperature stays 0.
    drops = np.concatenate([[0], np.cumsum(1 / links)])
    return modgen.ss(A, B, np.eye(size)[[output]], 0), drops.mean()


def masses(output):
    """Three free unit masses in a chain, with a force on the first."""
    coupling = np.array([[-1, 1, 0], [1, -2, 1], [0, 1, -1]])
    A = np.block([[np.zeros((3, 3)), np.eye(3)], [3.7 * coupling, 0.4 * coupling]])
    return modgen.ss(A, np.eye(6)[:, 3:4], [output], 0)


def rotated(A, B, C):
    Q = np.linalg.qr(np.sqrt(np.arange(1.0, 10)).reshape(3, 3))[0]
    return modgen.ss(Q @ A @ Q.T, Q @ B, C @ Q.T, 0)


def case(source, value, retuned=None, **defaults):
    return source, defaults, retuned or {}, value


# with the DC gain in lowest terms
STEADY = [
    case("((2+4/s)/(s+1))/(1+(2+4/s)/(s+1))", 1),
    case("2*s/s", 2),
    case("3*s^2/(s^2*(s+2))", 1.5),
    case("K*s/((T*s+1)*s)", 3, K=3, T=2),
    case("K*s/(s*(T*s+1))", 3, K=3, T=2),
    case("K*s^2/(s*(T*s+1))", 0, K=3, T=2),
    case("pid(k=2, Ti=0.5, Td=0.1)*s/(s+5)", 0.8),
    case('pid(k=2, Ti=0.5)*butterworth(order=1, f_cut=1, type="highpass")', 2 / np.pi),
    case("(s+a)/((s+b)*(s+4))", 0.25, {"a": 0, "b": 0}, a=1, b=2),
    case("(s+1)*(s+2)/((s+3)*(s+4)*(s+5))", 0.1, {"n1[1]": 0, "d1[1]": 0}),
    case("a*(s+n)/((s+a)*(s+c))", 0, {"a": 0, "n": 0}, a=1, n=2, c=3),
    case("w^2*s^2/((s^2+w*s+w^2)*(s+c))", 0, {"w": 0}, w=1, c=3),
    case("(s+a-b)/(s+c-b)", 1, {"a": 0.1 + 0.2, "c": 0.3}, a=1, b=0.3, c=2),
    case("ss([0 0; 1 -2], [0; 1], [1 3], 0)", 1.5),
    case("ss([0 1; 0 -2], [1; 1], [0 3], 0)", 1.5),
    case("ss([-a 1; 0 -2], [-0.5; 1], [1 0], 0)", -0.25, {"a": 0}, a=1),
    case(rotated(np.diag([0, -1, -4]), [[1], [1], [2]], np.array([[0, 1, 1]])), 1.5),
    case(*rod(31, 0)),
    case(masses([1, 0, -1, 0, 0, 0]), 1 / 3.7),
]

# with the limit of s*G(s), which is the slope under a unit input
RAMPS = [
    case("pid(k=2, Ti=0.5, Td=0.1)", 4),
    case("(s+3)/(s*(s+2)*(s^2+s+4))", 3 / 8),
    case("K/(s*(T*s+1))", 3, K=3, T=2),
    case("butterworth(order=3, f_cut=1)*2/s", 2),
    case("2*s/s^2", 2),
    case("s^2/(s^3*(s+1)*(s+2)*(s+4))", 1 / 8),
    case("(s+1)/(s^2*(s+2))", 1 / 6, {"d1[2]": 3}),
    case('butterworth(order=1, f_cut=1, type="highpass")/s^2', 0.5 / np.pi),
    case("6/((s+1)*(s+2))", 3, {"d1[1]": 0}),
    case("6/((s+1)*(s+2))", 6, {"d1[2]": 0}),
    case("(s+3)/(s^2+2*s+4)", 1.5, {"d2[1,2]": 0}),
    case("(s+1)*(s+2)/((s+3)*(s+4)*(s+5))", 2 / 15, {"d1[2]": 0}),
    case("ss([0 1; 0 -2], [0; 1], [3 1], 0.5)", 1.5),
    case("ss([0 1; -k -2], [0; 1], [3 1], 0)", 1.5, {"k": 0}, k=1),
    case(rotated(np.diag([0, -1, -4]), [[1], [1], [2]], np.array([[2, 1, 1]])), 2),
    case(rod(31, 5)[0], 1 / 31),
    case(masses([0, 0, 0, 0, 0, 1]), 1 / 3),
]


def outputs(engine, cases, init, u=U, y_start=Y_START, **sampling):
    """Simulate the blocks side by side, retuned after they are built."""
    blocks = [
        modgen.generate(
            source, name=f"B{k}", init=init, parameters={**values, "y_start": y_start}, **sampling
        )
        for k, (source, values, _, _) in enumerate(cases)
    ]
    numbers = range(len(blocks))
    bench = model(
        "\n".join(f"B{k} b{k}; Real y{k} = b{k}.y;" for k in numbers),
        "\n".join(f"b{k}.u = {u};" for k in numbers),
        *blocks,
    )
    changes = {}
    for k, (block, (_, _, retuned, _)) in enumerate(zip(blocks, cases, strict=True)):
        for array in {name.partition("[")[0] for name in retuned if "[" in name}:
            for index, value in np.ndenumerate(block.parameters[array]):
                changes[f"b{k}.{array}[{','.join(str(i + 1) for i in index)}]"] = float(value)
        changes |= {f"b{k}.{name}": value for name, value in retuned.items()}
    with engine.build(bench) as executable:
        result = executable.run(Run(1.05, 21, tuple(f"y{k}" for k in numbers), changes))
    return np.array([at(result, f"y{k}", TIME + 0.05 * bool(sampling)) for k in numbers])


def sampled(method):
    return {"sample_period": 0.1, "method": method} if method else {}


def for_method(cases, method):
    """The larger matrices take Rumoca long to sample, and euler needs no matrix function."""
    return [c for c in cases if isinstance(c[0], str) or method in (None, "euler")]


def values_of(cases):
    return np.array([[value] for *_, value in cases])


@pytest.mark.parametrize("method", METHODS)
def test_a_steady_start_holds_the_dc_gain_in_lowest_terms(engine, method):
    cases = for_method(STEADY, method)
    y = outputs(engine, cases, "SteadyState", **sampled(method))
    np.testing.assert_allclose(y, U * values_of(cases) + 0 * TIME, atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_an_integrator_takes_up_y_start_and_ramps(engine, method):
    cases = for_method(RAMPS, method)
    y = outputs(engine, cases, "InitialOutput", **sampled(method))
    np.testing.assert_allclose(y, Y_START + U * values_of(cases) * TIME, atol=1e-7)


def test_impulse_invariance_starts_at_its_own_equilibrium(engine):
    cases = [case("3*s/(s*(s+2))", None), case("ss([0 1; 0 -2], [1; 1], [0 3], 0)", None)]
    above, below, _ = signal.cont2discrete(([3], [1, 2]), 0.1, "impulse")
    y = outputs(engine, cases, "SteadyState", **sampled("impulse"))
    np.testing.assert_allclose(y, U * above.sum() / below.sum(), rtol=1e-9)
    cases = [RAMPS[k] for k in (1, 2, 4)]
    y = outputs(engine, cases, "InitialOutput", **sampled("impulse"))
    np.testing.assert_allclose(y, Y_START + U * values_of(cases) * TIME, rtol=1e-9)


def test_roots_at_z_equal_to_one(engine):
    cases = [
        case("(1-z^-8)/(8*(1-z^-1))", 1),
        case("(z-1)^2/((z-1)^2*(z-0.5))", 2),
        case("(z^2-1.3*z+a)/(z^2-1.9*z+b)", 7, a=0.3, b=0.9),
        case("(z-1)*(z-0.3)/((z^2-1.9*z+b)*(z-0.5))", 14, b=0.9),
        case("ss([1 1; 0 0.5], [1; 1], [0 3], 0, sample_period=0.1)", 6),
    ]
    y = outputs(engine, cases, "SteadyState", u=293, sample_period=0.1)
    np.testing.assert_allclose(y, 293 * values_of(cases) + 0 * TIME, rtol=1e-9)
    cases = [
        case("z/(z-1)", 1),
        case("(z+0.2)/((z-1)*(z-0.5)*(z^2-z+0.5))", 4.8),
        case("(z+0.2)/(z^2-1.9*z+b)", 12, b=0.9),
        case("ss([a 1; 0 0.5], [0; 1], [3 0], 0, sample_period=0.1)", 6, {"a": 1}, a=0.5),
    ]
    y = outputs(engine, cases, "InitialOutput", sample_period=0.1)
    np.testing.assert_allclose(y, Y_START + U * values_of(cases) * TIME / 0.1, rtol=1e-9)


LEAD_LAG = case("K*(T1*s+1)/(T2*s+1)", None, {"T1": 3}, K=1, T1=2, T2=3)


@pytest.mark.parametrize("method", [None, "zoh", "tustin"])
@pytest.mark.parametrize("size", [1e-12, 1e12])
def test_a_lead_that_cancels_its_lag_passes_its_input(engine, method, size):
    u = f"{size}*(0.1 + 0.2)"
    y = outputs(engine, [LEAD_LAG], "InitialOutput", u, 0.3 * size, **sampled(method))
    np.testing.assert_allclose(y, 0.3 * size, rtol=1e-9)


def test_a_stable_mode_takes_up_y_start_and_decays(engine):
    cases = [
        case("k*s/(T*s+1)", Y_START * np.exp(-TIME / 2), k=3, T=2),
        case(
            "(s+2)*(s+3)/((s+1)*(s+4))",
            2 * U + (Y_START - 2 * U) * np.exp(-TIME),
            {"n1[2]": 0, "d1[2]": 0},
        ),
        case("s/(s+1)", Y_START * np.exp(-TIME)),
        case("ss(-1, 1, -1, 1)", Y_START * np.exp(-TIME)),
        case("ss(-a, 1, -a, 1)", Y_START * np.exp(-TIME), a=1),
        case("s/(s^2+w^2)", Y_START * np.cos(2 * TIME), w=2),
        case(
            "(T1*s+1)/((T2*s+1)*(T3*s+1))",
            U + (Y_START - U) * np.exp(-TIME / 4),
            {"T1": 3},
            **{"T1": 2, "T2": 3, "T3": 4},
        ),
        case("(s+1)/((s+2)*(s+4))", U / 4 + (Y_START - U / 4) * np.exp(-4 * TIME), {"n1[1]": 2}),
    ]
    y = outputs(engine, cases, "InitialOutput")
    np.testing.assert_allclose(y, [value for *_, value in cases], atol=1e-6)


@pytest.mark.parametrize("method", [None, "tustin"])
def test_every_high_pass_and_band_pass_starts_at_y_start(engine, method):
    sources = [
        'butterworth(order=3, f_cut=1, type="highpass")',
        'chebyshev2(order=3, f_min=1, f_cut=2, type="bandpass")',
        "s^2/((s^2+s+4)*(s+1)*(s+2))",
    ]
    y = outputs(engine, [case(s, None) for s in sources], "InitialOutput", **sampled(method))
    np.testing.assert_allclose(y[:, 0], Y_START, rtol=1e-9)


@pytest.mark.parametrize("method", [None, "euler"])
@pytest.mark.parametrize(
    ("refused", "init", "message"),
    [
        (case("s/s^2", None), "SteadyState", "No steady state"),
        (case("ss(-a, 1, 1, 0)", None, {"a": 0}, a=1), "SteadyState", "No steady state"),
        (case(rod(31, 5)[0], None), "SteadyState", "No steady state"),
        (LEAD_LAG, "InitialOutput", "y_start cannot be reached"),
        (case("ss(-1, 1, 0, 1)", None), "InitialOutput", "y_start cannot be reached"),
    ],
)
def test_a_start_that_cannot_be_met_is_refused_for_small_signals_too(
    engine, method, refused, init, message
):
    with pytest.raises(ModelError, match=message):
        outputs(engine, [refused], init, 1e-10, 2e-10, **sampled(method))


def test_a_cascade_follows_any_number_of_roots_to_the_origin(engine):
    source, double = "(s+1)*(s+2)/((s+3)*(s^2+s+4)*(s+5))", {"d2[1,1]": 0, "d2[1,2]": 0}
    # Near the origin this is 2/(15*s^2). The last section starts without a slope.
    (y,) = outputs(engine, [case(source, None, double)], "InitialOutput")
    np.testing.assert_allclose(y, Y_START + U * TIME**2 / 15, atol=1e-7)


@pytest.mark.parametrize(
    "source", ["(s+1)*(s+2)/((s+3)*(s^2+s+4)*(s+5))", "(s^2+s+3)^5/((s^2+s+1)^5*(s+1)^10)"]
)
def test_the_start_of_a_long_cascade_is_short(source):
    text = modgen.generate(source).text
    start = text.partition("\n  parameter Real W[")[2].partition("\nequation\n")[0]
    assert 10 < len(start.splitlines()) < 30
    assert "Generate the block again" not in text


@pytest.mark.parametrize("source", ["1/(s+1)", "(s+1)/(s+2)", "1/(s^2+s+1)", "feedback(1/s)"])
def test_a_block_with_one_or_two_roots_carries_no_function(source):
    assert "function " not in modgen.generate(source).text.partition("annotation (\n")[0]


def test_computed_weights_stay_ordinary_numbers():
    A = np.array([[-1, 1, 0], [1, -2, 1], [0, 1, -1]]) * np.sqrt(2)
    system = modgen.ss(A, np.sqrt([[3, 5], [7, 0], [0, 11]]), [[1, 0, 0]], 0)
    text = modgen.generate(system, limit="conditional", parameters={"yMax": 1}).text
    assert max(int(power) for power in re.findall(r"\de-?(\d+)", text)) <= 13
