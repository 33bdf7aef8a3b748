"""Parameters that are input connectors."""

import re

import numpy as np
import pytest
from generate.side_by_side import Case, assert_curves, results

import modgen
from modgen._base.errors import ModgenError


def moving(source, name, value, u="1", values=None, **options):
    return Case(source, values, {"u": u, name: value}, inputs=[name], **options)


def test_a_moving_parameter_acts_at_once(engine):
    stops = "if time < 1 then 1 else 0"
    rows = [
        (moving("1/(T*s+1)", "T", "1 + time/2"), {2: 0.75}),
        (moving("K/(s+1)", "K", "time"), lambda t: t * (1 - np.exp(-t))),
        (moving("K/s", "K", "time"), lambda t: t**2 / 2),
        (moving("(T*s+1)/(T*s)", "T", "if time < 1.5 then 1 else 4", stops), {2: 1}),
        (moving("pid(2, 0.5)", "k", "if time < 1.5 then 2 else 7", stops), {2: 4}),
        (moving("1/(T*s+1)", "T", "if time < 1 then 1 else 0", bypass=True), {2: 1}),
    ]
    assert_curves(engine, rows, 2, 8)


@pytest.mark.parametrize(
    "sampling",
    [{}, {"sample_period": 0.1, "method": "tustin"}, {"sample_period": 0.1, "clocked": True}],
    ids=["continuous", "tustin", "clocked"],
)
def test_a_filter_at_rest_stays_at_rest(engine, sampling):
    filters = [("notch(2, 3)", "f", 2), ("butterworth(3, 2)", "f_cut", 2)]
    if not sampling.get("clocked"):
        filters += [
            ("butterworth(2, 2, type='bandpass', f_min=1)", "f_cut", 0),
            ("chebyshev2(3, 2, type='bandstop', f_min=1)", "f_cut", 2),
            ("w^2/(s^2+w*s+w^2)/(s+w)*w", "w", 2),
        ]
    rows = [
        (moving(source, name, "2 + time", "2", start="SteadyState", **sampling), y)
        for source, name, y in filters
    ]
    assert_curves(engine, rows, 1, 10)


@pytest.mark.parametrize("sampling", [{}, {"sample_period": 0.1}], ids=["continuous", "zoh"])
def test_a_constant_input_gives_the_usual_response(engine, sampling):
    band = "butterworth(2, {}, type='bandpass', f_min=1)"
    cases = [moving(band.format(2), "f_cut", "3", **sampling), Case(band.format(3), **sampling)]
    signals = results(engine, cases, 1, 10).signals
    assert np.ptp(signals["y1"]) > 0.1
    np.testing.assert_allclose(signals["y0"], signals["y1"], atol=1e-7)


@pytest.mark.parametrize("clocked", [False, True], ids=["sampled", "clocked"])
def test_a_sampled_block_starts_from_the_first_value_of_an_input(engine, clocked):
    def case(source, start, modifiers="y_start=3", value="2"):
        sampling = {"sample_period": 0.1, "clocked": clocked}
        return moving(source, "T", value, start=start, modifiers=modifiers, **sampling)

    late = "exp(-0.2*s)/(T*s+1)"
    rows = [
        (case(late, "InitialState"), lambda t: 1 - np.exp(-np.maximum(t - 0.2, 0) / 2)),
        (case(late, "InitialOutput"), lambda t: 1 + 2 * np.exp(-t / 2)),
        (case("feedback(T/(s+1), 1)", "SteadyState"), 2 / 3),
        (case("1/(s+T) + exp(-0.2*s)/(s+1)", "SteadyState"), 1.5),
        (case("ss([-T 1; 1 -1], [0; 1], [1 0], 0)", "SteadyState"), 1),
        (case("T/(s+1)", "InitialOutput"), lambda t: 2 + np.exp(-t)),
        # The start has no solution for T = 0, which no longer matters once it is over.
        (case("exp(-0.2*s)*T/(s+1)", "InitialOutput", value="if time < 0.4 then 3 else 0"), {1: 0}),
    ]
    assert_curves(engine, rows, 1, 2)
    with pytest.raises(ModgenError, match="y_start cannot be reached: the gain is 0"):
        results(engine, [case("T/(s+1)", "InitialOutput", value="time")], 1, 2)


def test_y_start_holds_until_the_first_tick_under_a_moving_operating_point(engine):
    case = moving("2", "y0", "5 + time", values={"y0": 5}, sample_period=0.25)
    case.modifiers = "y_start=1, startTime=0.5"
    assert_curves(engine, [(case, {0.25: 1, 0.75: 7.75})], 1, 4)


@pytest.mark.omc
def test_guards_raise_no_events(omc):
    result = results(
        omc, [moving("(s+a)/((s+1)*(s+2))*K", "a", "sin(20*time)", values={"K": 1})], 1, 10
    )
    assert len(np.unique(result.time)) == 11


def test_an_input_out_of_range_stops_the_run(engine):
    with pytest.raises(ModgenError, match="f must be positive"):
        results(engine, [moving("notch(2)", "f", "1 - time")], 2, 10)


def test_each_connector_has_a_place_of_its_own():
    names = ["k", "Ti", "Td", "Nd", "yMax", "yMin"]
    text = modgen.generate("pid2(1, 1, 1)", limit="clamp", reset=True, inputs=names).text
    places = re.findall(r"origin=\{.*?\}", text)
    assert len(set(places)) == len(places) == len(names) + 2


@pytest.mark.parametrize(
    ("source", "options", "reason"),
    [
        ("notch(2)", {"inputs": ["ff"]}, "no parameter 'ff'"),
        ("1/s", {"inputs": ["samplePeriod"], "sample_period": 1}, "fixed when"),
        ("moving_average(T)", {"inputs": ["T"]}, "how much is stored"),
        ("delay(T)", {"inputs": ["T"], "sample_period": 0.1}, "how much is stored"),
        ("delay(T)", {"inputs": ["T"]}, "--set delayMax="),
        ("delay(T)", {"inputs": ["T"], "parameters": {"T": 2, "delayMax": 1}}, "not be above"),
        ("delay(T)", {"inputs": ["T", "delayMax"]}, "fixed when"),
        ("1 + delay(T)", {"inputs": ["T"], "parameters": {"delayMax": 1}}, "a block of its own"),
        ("notch(2)", {"inputs": ["f"], "sample_period": 0.1, "method": "foh"}, "stay at rest"),
    ],
)
def test_what_cannot_be_an_input_is_refused(source, options, reason):
    with pytest.raises(modgen.InputError, match=reason):
        modgen.generate(source, **options)
