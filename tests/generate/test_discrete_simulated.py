"""Sampled and clocked blocks on the engines."""

import numpy as np
import pytest
from scipy import signal
from support import ModelError, Run, at, model, response, statuses, verify_all, verify_responses

import modgen

METHODS = ("zoh", "foh", "impulse", "tustin", "euler", "backward_euler")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_each_method_stays_tunable(engine, method):
    sources = {
        "(s+3)/((s^2+s+4)*(s+2))": {},
        "1/(s^3 + a*s^2 + 3*s + 1)": {"a": 2},
        "ss([0 1; 0 0], [0 1; b 0], [1 0; 0 1; 1 1], 0)": {"b": 2},
    }
    blocks = [
        modgen.generate(source, parameters=values, sample_period=0.1, method=method)
        for source, values in sources.items()
    ]
    blocks.append(modgen.generate("bessel(3, 2)", sample_period=0.02, method=method, clocked=True))
    for verdict in verify_responses(engine, blocks):
        assert statuses(verdict)["sine, retuned"] == "passed"


@pytest.mark.parametrize("mode", ["SteadyState", "InitialOutput"])
@pytest.mark.slow
def test_a_clocked_block_starts_at_its_first_tick(engine, mode):
    options = {"sample_period": 0.1, "clocked": True, "init": mode, "parameters": {"y_start": 0.4}}
    blocks = [modgen.generate("(s+3)/(s^2+s+4)", method=m, **options) for m in ("zoh", "tustin")]
    for verdict in verify_all(engine, blocks):
        assert {"steady start", "initial output"} & set(statuses(verdict))


@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("butterworth(order=20, f_cut=10MHz)", {"sample_period": "1ns"}),
        ("elliptic(order=20, f_cut=1)", {"sample_period": 0.05, "prewarp": 1}),
        ("1/((s+1)*(1e-9*s+1))", {"sample_period": 0.1}),
        ("1/(s+1)^6", {"sample_period": 1e-6, "method": "foh"}),
        ("1/s^3", {"sample_period": 1e4}),
    ],
    ids=["order 20 at 1 ns", "order 20 prewarped", "stiff", "defective", "singular"],
)
@pytest.mark.slow
def test_hard_cases(engine, source, options):
    verify_responses(engine, [modgen.generate(source, **options)])


@pytest.mark.slow
def test_systems_in_z(engine):
    sources = [
        "3",
        "z^-3",
        "(1 + 2*z^-1 + 3*z^-2 + z^-5)/7",
        "(z+1)^2/((z-0.5)*(z^2-z+0.5))",
        "z/(z-1)",
        "ss([0.5 1; 0 0.2], [0; 1], [1 0], 0, sample_period=0.5)",
    ]
    verify_all(engine, [modgen.generate(source, sample_period=0.5) for source in sources])


def test_an_fir_filter_has_its_taps_as_parameters_and_as_impulse_response(engine):
    taps = signal.firwin(21, 0.3)
    block = modgen.generate(modgen.tf(taps, [1] + [0] * 20, sample_period=1))
    np.testing.assert_array_equal(block.parameters["taps"], taps)
    y = response(engine, block, 20.5, 41, u="if time < 0.5 then 1 else 0")
    np.testing.assert_allclose(y[1::2], taps, atol=1e-15)


def test_the_first_tick_is_at_start_time_and_uses_the_old_state(engine):
    block = modgen.generate("1/s", sample_period=1, parameters={"startTime": 1.25})
    np.testing.assert_allclose(response(engine, block, 4, 4), [0, 0, 0, 1, 2], atol=1e-12)


def test_a_period_that_is_not_positive_meets_an_assertion(engine):
    block = modgen.generate("1/(s+1)", name="B", sample_period=1)
    with (
        engine.build(model("B b; Real y = b.y;", "b.u = 1;", block)) as executable,
        pytest.raises(ModelError, match=r"samplePeriod|positive"),
    ):
        executable.run(Run(1, 2, ("y",), {"b.samplePeriod": -1}))


@pytest.mark.msl
def test_clocked_blocks_chain_between_msls_clocked_blocks(omc):
    block = modgen.generate("1/(z-0.5)", name="B", sample_period=0.1, clocked=True)
    bench = model(
        """import Modelica.Clocked;
        Clocked.ClockSignals.Clocks.PeriodicRealClock clock(period=0.1);
        Clocked.RealSignals.Sampler.SampleClocked sampler; Clocked.RealSignals.Sampler.Hold held;
        B first, second; Real y = held.y;""",
        """sampler.u = 1; connect(clock.y, sampler.clock); connect(sampler.y, first.u);
        connect(first.y, second.u); connect(second.y, held.u);""",
        block,
        msl="4.0.0",
    )
    with omc.build(bench) as executable:
        result = executable.run(Run(0.45, 9, ("y",)))
    np.testing.assert_allclose(at(result, "y", 0.05 + 0.1 * np.arange(5)), [0, 0, 1, 2, 2.75])


def test_a_clock_of_another_interval_meets_an_assertion(engine):
    block = modgen.generate("1/(s+1)", name="B", sample_period=0.1, clocked=True)
    bench = model(
        "B b; Clock c = Clock(0.2); Real one = 1, y;", "b.u = sample(one, c); y = hold(b.y);", block
    )
    with engine.build(bench) as executable:
        with pytest.raises(ModelError, match="samplePeriod must equal the interval"):
            executable.run(Run(1, 20, ("y",)))
        y = executable.run(Run(1, 20, ("y",), {"b.samplePeriod": 0.2}))
    assert at(y, "y", [0.5])[0] == pytest.approx(1 - np.exp(-0.4))
