"""Dead time in loops, and control options beside it and in connections, against closed forms."""

import numpy as np
import pytest
from generate.side_by_side import Case, assert_curves, outputs
from scipy import signal

import modgen

LOOP = "feedback(2*exp(-L*s)/(5*s+1))"
SMITH = "feedback(pid(k=2, Ti=10), (1 - pade(L, 4))/(10*s+1))"
PULSE = "time > 1.49999999 and time < 1.8"


@pytest.mark.omc
def test_a_loop_with_dead_time_steps_as_the_method_of_steps_gives(omc):
    # Until 2*L the loop is open. After that, the first piece comes round as its input.
    def step(t, L):
        late = np.maximum(t - 2 * L, 0)
        second = 4 * (1 - (1 + late / 5) * np.exp(-late / 5))
        return 2 * (1 - np.exp(-np.maximum(t - L, 0) / 5)) - second

    rows = [
        (Case(LOOP, {"L": 1}), {1.5: 0.19032516, 3: 0.58926752}),
        (Case(LOOP, {"L": 3}, modifiers="L=1.25"), lambda t: step(t, 1.25)),
        (Case(LOOP, {"L": 1}, start="SteadyState"), 2 / 3),
        (Case("feedback(0.5*exp(-0.9*s))"), {0.5: 0, 1.5: 0.5, 2.5: 0.25}),
        (Case("feedback(0.5*exp(-0.9*s))", start="SteadyState"), 1 / 3),
    ]
    assert_curves(omc, rows, 3, 3000)


@pytest.mark.parametrize("method", ["zoh", "foh", "tustin", "euler"])
def test_a_sampled_loop_with_dead_time_connects_its_discretized_parts(engine, method):
    source, sampling = "feedback(2*exp(-0.3*s)/(s+1), 3/(s+4))", {"sample_period": 0.1}
    name = {"tustin": "bilinear"}.get(method, method)
    (g, a), (h, b) = (
        (np.ravel(above), below)
        for above, below, _ in (
            signal.cont2discrete(p, 0.1, name) for p in ((2, [1, 1]), (3, [1, 4]))
        )
    )
    delayed = np.append([0, 0, 0], g)  # in powers of 1/z
    closed = np.append(np.convolve(a, b), [0, 0, 0]) + np.convolve(delayed, h)
    expected = signal.lfilter(np.convolve(delayed, b), closed, np.ones(21))
    cases = [Case(source, method=method, start=s, **sampling) for s in (None, "SteadyState")]
    step, steady = outputs(engine, cases, 2, 20)
    np.testing.assert_allclose(step, expected, atol=1e-9)
    np.testing.assert_allclose(steady, 0.8, atol=1e-9)
    assert "discretized one by one" in " ".join(modgen.generate(source, **sampling).notes)


@pytest.mark.parametrize("method", ["zoh", "foh"])
def test_the_parts_of_a_sampled_loop_stay_apart_where_its_summing_point_is_solved(engine, method):
    source = "feedback((s+3)/(s+1), 0.5 + 0.2*exp(-0.2*s))"
    g, a, _ = signal.cont2discrete(([1, 3], [1, 1]), 0.1, method)
    closed = np.append(a, [0, 0]) + np.convolve(np.ravel(g), [0.5, 0, 0.2])
    (step,) = outputs(engine, [Case(source, method=method, sample_period=0.1)], 2, 20)
    np.testing.assert_allclose(step, signal.lfilter(np.ravel(g), closed, np.ones(21)), atol=1e-9)


@pytest.mark.omc
def test_blocks_that_name_one_dead_time_twice_keep_their_pasts_apart(omc):
    source = "[1, 1]*[exp(-L*s)/(s+1); exp(-L*s)/(s+2)]"
    rows = [(Case(source, {"L": 0.7}, f"{u}", start="SteadyState"), 1.5 * u) for u in (1, 2, 3)]
    assert_curves(omc, rows, 2, 200)


@pytest.mark.omc
def test_a_hidden_integrator_rests_under_a_large_input(omc):
    source = "feedback(feedback(1/(s+a), pid(k=0.7, Ti=1.3)), pid(k=0.3, Ti=0.9))"
    case = Case(source, {"a": 0.3}, "1e7/3", start="SteadyState")
    assert_curves(omc, [(case, 0)], 1, 10, tolerance=1e-6)


def test_a_dead_time_on_an_input_needs_no_note():
    assert not modgen.generate("exp(-s)*feedback(1/s)", sample_period=0.1).notes


def test_a_bypass_in_a_connection_gives_the_system_without_that_factor(engine):
    def case(source, start=None, modifiers="T=0"):
        return Case(source, {"T": 0.5}, "1", modifiers, start, bypass=True)

    loop = "feedback(2/(T*s+1), 1/(s+1))"
    rows = [
        (case(loop), lambda t: 2 / 3 + 4 / 3 * np.exp(-3 * t)),
        (case(loop, "SteadyState"), 2 / 3),
        (case(loop, "InitialOutput", "T=0, y_start=1"), lambda t: 2 / 3 + np.exp(-3 * t) / 3),
        (case("feedback(3/(T*s+1))"), 0.75),
        (case("feedback(3/(T*s+1))", "InitialOutput"), 0.75),
        (case("feedback(3/(T*s+1))", modifiers=""), lambda t: 0.75 * (1 - np.exp(-8 * t))),
        (case("[1, 2]*[1/(T*s+1); 1/(s+1)]"), lambda t: 3 - 2 * np.exp(-t)),
        (case("exp(-0.3*s)*2/(T*s+1)"), {0.25: 0, 0.5: 2}),
    ]
    assert_curves(engine, rows, 2, 8)


@pytest.mark.omc
@pytest.mark.parametrize("sampling", [{}, {"sample_period": 0.125}], ids=["continuous", "sampled"])
def test_controls_beside_a_dead_time_act_as_on_a_delayed_input(omc, sampling):
    limits = {"yMax": 2.5}
    blocks = [
        ("pid(k=2, Ti=1)", limits, {"limit": "conditional"}),
        ("pid(k=2, Ti=1, Td=0.2)", limits, {"limit": "back_calculation", "reset": True}),
        ("4/(s+1)", limits, {"limit": "non_windup"}),
        ("4/(s+1)", {"rateMax": 1}, {"rate_limit": True}),
        ("(s+3)*(s+4)/((s+1)*(s+2))", {"y_reset": 0.5}, {"reset": True}),
    ]
    cases = []
    for source, values, options in blocks:
        for factor, u in (("*exp(-0.5*s)", "sin(time)"), ("", "sin(max(time - 0.5, 0))")):
            drive = {"u": u} | ({"reset": PULSE} if "reset" in options else {})
            cases.append(Case(source + factor, values, drive, **options, **sampling))
    found = outputs(omc, cases, 5, 5000 if not sampling else 40)
    np.testing.assert_allclose(found[::2], found[1::2], atol=1e-5 if not sampling else 1e-12)


def test_a_reset_takes_more_than_eight_states(engine):
    source = "feedback(butterworth(order=9, f_cut=1, gain=0.5))"
    case = Case(source, {"y_reset": 1}, {"u": "3", "reset": PULSE}, reset=True)
    # The DC gain is 1/3, so the reset puts the loop at rest.
    assert_curves(engine, [(case, {1.6: 1, 2: 1})], 2, 5)


def test_a_smith_predictor_with_anti_windup_is_short():
    block = modgen.generate(SMITH, parameters={"L": 5, "yMax": 2}, limit="conditional")
    assert len(block.text.splitlines()) < 400
