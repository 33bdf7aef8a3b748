"""Loops, sums, matrices and dead time, simulated against closed forms and python-control."""

import control
import numpy as np
import pytest
from scipy import signal
from support import ModelError, Run, at, model, response

import modgen

LOOP = "feedback(pid(k=2,Ti=0.5)/(s+1), butterworth(2,5))"
MATRIX = "[2/(5*s+1), -1/(3*s+1); 0.5/(4*s+1), 3/(2*s+1)]"
LATE = "2*exp(-1.5*s)/(4*s+1)"


def side_by_side(engine, cases, stop, intervals, modifiers=""):
    """Simulate (block, input, output) cases in one build, and return a row of values for each."""
    declarations = "\n".join(
        f"{b.name} b{k}({modifiers.format(b.name)}); Real y{k} = b{k}.{y};"
        for k, (b, _, y) in enumerate(cases)
    )
    equations = "\n".join(f"b{k}.u = {u};" for k, (_, u, _) in enumerate(cases))
    names = tuple(f"y{k}" for k in range(len(cases)))
    with engine.build(model(declarations, equations, *(b for b, _, _ in cases))) as executable:
        result = executable.run(Run(stop, intervals, names))
    return np.array([at(result, name, np.linspace(0, stop, intervals + 1)) for name in names])


def test_the_worked_step_values(engine):
    rows = [
        (LOOP, "1", "y", 1, 1.06411662),
        ("1 - butterworth(2,5)", "1", "y", 0.05, 0.44130229),
        (MATRIX, "{1, 1}", "y[1]", 2, 0.17277703),
        (MATRIX, "{1, 1}", "y[2]", 2, 2.09309635),
        (LATE, "1", "y", 1.4, 0),
        (LATE, "1", "y", 3, 0.62542144),
        ("moving_average(2)", "1", "y", 1, 0.5),
        ("moving_average(2)", "1", "y", 3, 1),
        ("1 - 0.5*delay(1)", "1", "y", 2, 0.5),
    ]
    cases = [(modgen.generate(row[0], name=f"B{k}"), *row[1:3]) for k, row in enumerate(rows)]
    found = side_by_side(engine, cases, 3, 60)
    values = [y[round(row[3] * 20)] for y, row in zip(found, rows, strict=True)]
    assert values == pytest.approx([row[4] for row in rows], abs=2e-7)


@pytest.mark.slow
def test_derivatives_through_a_filter_and_a_dead_time(engine):
    sources = ["[1; s; s^2]*butterworth(3, 0.5)*exp(-s)", "exp(-s)*butterworth(3, 0.5)*[1; s; s^2]"]
    cases = [
        (modgen.generate(sources[k % 2], name=f"B{k}", sample_period=period), "{1}", f"y[{k + 1}]")
        for k, period in enumerate([None, 0.25, None])
    ]
    above, below = signal.butter(3, np.pi, analog=True)
    for k, y in enumerate(side_by_side(engine, cases, 3, 12)):
        _, step = signal.step(([*above, *[0] * k], below), T=np.linspace(0, 2, 9))
        np.testing.assert_allclose(y, [0] * 4 + list(step), atol=1e-6)


@pytest.mark.parametrize("sampling", [{}, {"sample_period": 0.1}], ids=["continuous", "sampled"])
def test_a_steady_start_goes_through_loops_and_dead_times(engine, sampling):
    gains = {LOOP: 1, LATE: 2, "feedback(3/s, 2)": 0.5, "1 - 0.25*delay(0.3)": 0.75}
    if not sampling:
        gains["delay(0.2)*moving_average(0.4)/(s+2)"] = 0.5
    blocks = [modgen.generate(source, name=f"B{k}", **sampling) for k, source in enumerate(gains)]
    found = side_by_side(engine, [(b, "3", "y") for b in blocks], 2, 8, "init={}.Init.SteadyState")
    np.testing.assert_allclose(found, 3 * np.outer(list(gains.values()), np.ones(9)), rtol=1e-8)


def test_an_integrator_behind_a_dead_time_starts_as_a_ramp(engine):
    source = "(s+3)/(s*(s+2)*(s^2+s+4))*exp(-0.1*s)"
    block = modgen.generate(source, name="B", init="InitialOutput", parameters={"y_start": 0.4})
    found = response(engine, block, 2, 2, "0.7")
    assert found == pytest.approx(0.4 + 0.7 * 3 / 8 * np.arange(3), abs=1e-7)


def test_a_loop_with_feed_through_is_solved(engine):
    s = control.tf("s")
    G, H = (2 * s + 1) / (s + 3), (s + 2) / (s + 5)
    square = control.ss([[-1, 0], [1, -2]], np.eye(2), np.eye(2), [[0.5, 1], [0, 2]])
    time = np.linspace(0, 1, 11)
    expected = [
        control.step_response(control.feedback(G, H), time).outputs,
        control.step_response(control.feedback(G, 0.25, 1), time).outputs,
        control.step_response(control.feedback(square, np.eye(2)), time).outputs[0, 1],
    ]
    sources = [
        ("feedback((2*s+1)/(s+3), (s+2)/(s+5))", "1", "y"),
        ("feedback((2*s+1)/(s+3), 0.25, 1)", "1", "y"),
        (modgen.feedback(square), "{0, 1}", "y[1]"),
    ]
    cases = [(modgen.generate(row[0], name=f"B{k}"), *row[1:]) for k, row in enumerate(sources)]
    np.testing.assert_allclose(side_by_side(engine, cases, 1, 10), expected, atol=1e-7)


def test_an_ill_posed_loop_is_refused_when_generated_and_when_retuned(engine):
    source = "feedback(K*(s+1)/(s+2))"
    with pytest.raises(modgen.InputError, match=r"The loop feedback\(.* is ill-posed"):
        modgen.generate(source, parameters={"K": -1})
    with pytest.raises(ModelError, match="ill-posed"):
        response(engine, modgen.generate(source, parameters={"K": 1}), 1, modifiers="K=-1")


def test_only_an_unstable_outer_loop_gets_a_note():
    (note,) = modgen.generate("feedback(1/(s-3))").notes
    assert "is unstable, with poles at 2" in note
    assert not modgen.generate("feedback(5*feedback(1/(s-3)))").notes


@pytest.mark.parametrize("clocked", [False, True])
def test_a_held_dead_time_is_exact_for_any_length(engine, clocked):
    block = modgen.generate(f"{LATE} + delay(0.1)", sample_period=0.4, clocked=clocked)
    wiring = "b.u = sample(one, clock); y = hold(b.y);" if clocked else "b.u = one; y = b.y;"
    clock = "Clock clock = Clock(0.4);" * clocked
    bench = model(f"{block.name} b; Real one = 1; Real y; {clock}", wiring, block)
    ticks = 0.4 * np.arange(10)
    with engine.build(bench) as executable:
        for late in (1.5, 0.8, 0, 2.9):
            result = executable.run(Run(3.8, 19, ("y",), {"b.delayTime_1": late}))
            expected = 2 * -np.expm1(-np.maximum(ticks - late, 0) / 4) + (ticks > 0.1)
            np.testing.assert_allclose(at(result, "y", ticks + 0.2), expected, atol=1e-12)
        with pytest.raises(ModelError, match="at most 8 sample periods"):
            executable.run(Run(3.8, 19, ("y",), {"b.delayTime_1": 3.3}))


def test_other_methods_take_whole_periods(engine):
    with pytest.raises(modgen.InputError, match="whole number of sample periods"):
        modgen.generate(LATE, sample_period=0.4, method="tustin")
    block = modgen.generate(LATE, sample_period=0.5, method="tustin")
    lag = control.tf([2], [4, 1]).sample(0.5, "tustin") * control.tf([1], [1, 0, 0, 0], 0.5)
    expected = control.step_response(lag, 0.5 * np.arange(8)).outputs
    np.testing.assert_allclose(response(engine, block, 3.75, 15)[1::2], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("moving_average(1)", "moving_average.samples=n"),
        ("delay(1000)", "past the limit of 4096"),
    ],
)
def test_what_a_sampled_block_cannot_hold_is_refused(source, message):
    with pytest.raises(modgen.InputError, match=message):
        modgen.generate(source, sample_period=0.1)


@pytest.mark.omc
def test_a_moving_average_keeps_its_accuracy_for_a_year(omc):
    window, w, year = 3600, 2 * np.pi / 86400, 365 * 86400
    block = modgen.generate(f"moving_average({window})", init="SteadyState")
    bench = model(f"{block.name} b; Real y = b.y;", f"b.u = 300 + 10*sin({w!r}*time);", block)
    with omc.build(bench) as executable:
        result = executable.run(Run(year, 365 * 144, ("y",), tolerance=1e-6))
    time, y = result.time, result.signals["y"]
    error = np.abs(y - 300 - 10 * (np.cos(w * (time - window)) - np.cos(w * time)) / (w * window))
    first, last = (error[(time > t) & (time < t + 7 * 86400)].max() for t in (window, year - 7e5))
    assert last < min(2 * first, 0.01)


def test_each_number_of_a_part_is_a_parameter():
    assert modgen.generate(LOOP).parameters.keys() == {"k", "d1", "k_1", "Ti", "f_cut", "gain"}
    assert modgen.generate("1 - butterworth(2,5)").parameters == {"f_cut": 5, "gain": 1}
    assert modgen.generate(f"[{LATE}, 3]").parameters == {
        "delayTime": 1.5,
        "k_11": 0.5,
        "d1": [0.25],
        "k_12": 3,
    }


def test_a_parameter_may_have_the_name_of_a_function_that_the_block_calls(engine):
    ones = dict.fromkeys(("cat", "fill", "ceil"), 1)
    late = {"delay": 0.3}
    blocks = [
        modgen.generate("exp(-delay*s)/(s+1)", name="B0", parameters=late),
        modgen.generate(
            "cat*fill*ceil*exp(-delay*s)", name="B1", parameters=ones | late, sample_period=0.15
        ),
        modgen.generate("reinit*delay(0.4)", name="B2", parameters={"reinit": 2}),
    ]
    found = side_by_side(engine, [(block, "1", "y") for block in blocks], 1, 2)
    assert found[:, -1] == pytest.approx([1 - np.exp(-0.7), 1, 2], abs=1e-6)
    assert "delay" in blocks[0].parameters
    assert "reinit" in blocks[2].parameters
    with pytest.raises(modgen.InputError, match="calls reinit"):
        _ = modgen.generate("reinit*moving_average(1)", parameters={"reinit": 2}).text
