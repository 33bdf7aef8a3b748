"""A rising edge of `reset` restarts a block at y_reset."""

import numpy as np
import pytest
from generate.side_by_side import Case, assert_curves
from support import model

import modgen
from modgen._verify.engines.protocol import Run

PULSE = {"u": "1", "reset": "time > 0.999999999 and time < 1.6"}
SAMPLINGS = {
    "continuous": {},
    "sampled": {"sample_period": 0.25},
    "clocked": {"sample_period": 0.25, "clocked": True},
}


@pytest.mark.parametrize("sampling", SAMPLINGS.values(), ids=SAMPLINGS)
def test_the_block_restarts_at_y_reset(engine, sampling):
    # A sampled block reads reset at its ticks, so there the edge may come well before one.
    pulse = PULSE | {"reset": "time > 0.8 and time < 1.6"} if sampling else PULSE

    def case(source, values=None, drive=pulse, **options):
        options |= {"reset": "reset" in drive, **sampling}
        return Case(source, {"y_reset": 5, **(values or {})}, drive, **options)

    enabled = {"u": "1", "enable": pulse["reset"]}

    lag = {1.5: 2 + 3 * np.exp(-1), 2: 2 + 3 * np.exp(-2)}
    rows = [
        (case("2/s"), {0.5: 1, 1.5: 6, 2: 7}),
        (case("2/(0.5*s+1)"), lag),
        (case("ss([-2],[2],[2],0)"), lag),
        (case("ss([-a],[a],[2],0)", {"a": 2}), lag),
        (case("2/((T*s+1)*(0.5*s+1))", {"T": 0}), lag),
        (case("pid(2, 0.5, 0.1)"), {1.5: 7, 2: 9}),
        # The filter runs on: the derivative part falls from 2/e at the reset.
        (case("pid(2, 0.5, 1, Nd=1)"), {2: 9 + 2 * np.exp(-2) - 2 * np.exp(-1)}),
        (case("2/s", {}, enabled, enable=True), {0.5: 5, 1.5: 6, 2: 5}),
        (
            case("2/s", {"yMax": 3}, enabled | {"u": "-1"}, enable=True, limit="clamp"),
            {0.5: 3, 1.5: 2},
        ),
        (case("2/s", {"yMax": 3}, pulse | {"u": "-1"}, limit="non_windup"), {1.5: 2}),
        (case("2/s", {}, pulse | {"y_reset": "3*time"}, inputs=["y_reset"]), {1.5: 4}),
        (case("2/s", {}, {"u": "1", "reset": "time < 1.6"}), {0.5: 1, 2: 4}),
    ]
    assert_curves(engine, rows, 2.25, 18)


def test_a_loop_and_a_wound_up_controller_restart_too(engine):
    loop = "feedback(K/s, ss([-1],[1],[0],0.5))"
    case = Case(loop, {"K": 4, "y_reset": 5}, PULSE, reset=True)
    tustin = Case("2/s", {"y_reset": 5}, PULSE, reset=True, sample_period=0.25, method="tustin")
    rows = [(case, {1.5: 2 + 3 * np.exp(-1)}), (tustin, {1: 5, 1.5: 6})]
    # v = 5 winds back as v' = -4 - (v - 3)/0.5, so it is on the limit until 1 + ln(2)/2.
    values, drive = {"y_reset": 5, "yMax": 3, "Ni": 1}, PULSE | {"u": "-1"}
    wound_up = Case("pid(2, 0.5)", values, drive, reset=True, limit="back_calculation")
    assert_curves(engine, [*rows, (wound_up, {1.25: 3, 2: 2 * np.log(2) - 1})], 2, 8)


@pytest.mark.parametrize(
    ("source", "reason"), [("3", "no state"), ("feedback(exp(-s)/s)", "dead time")]
)
def test_a_reset_without_meaning_is_refused(source, reason):
    with pytest.raises(modgen.InputError, match=reason):
        modgen.generate(source, reset=True)


def test_a_block_is_reset_or_enabled():
    with pytest.raises(modgen.InputError, match="Leave out --reset"):
        modgen.generate("1/s", reset=True, enable=True)


def test_a_steady_start_and_a_reset_go_together(engine):
    drive, values = {"u": "0", "reset": "time > 0.8"}, {"y_reset": 0.5, "yMax": 1}
    options = {"reset": True, "sample_period": 0.25, "start": "SteadyState", "limit": "conditional"}
    sources = {"1/(s*(s+1))": "impulse", "pid(2, 0.5, 0.1)": "matched", "1/s": "zoh"}
    cases = [Case(source, values, drive, method=m, **options) for source, m in sources.items()]
    assert_curves(engine, [(case, {0.5: 0, 1: 0.5, 1.5: 0.5}) for case in cases], 1.5, 3)


@pytest.mark.parametrize("sampling", SAMPLINGS.values(), ids=SAMPLINGS)
def test_a_y_reset_out_of_reach_stops_the_block_only_at_the_reset(engine, sampling):
    drive = {"u": "1", "reset": "time > 0.8"}
    case = Case("K/(s+1)", {"K": 1, "y_reset": 5}, drive, "K=0", reset=True, **sampling)
    block, *parts = case.texts(0)
    with engine.build(model(*parts, block)) as executable:
        assert not executable.run(Run(0.5, 2, ("y0",))).signals["y0"].any()
        with pytest.raises(modgen.EngineError, match="y_reset cannot be reached"):
            executable.run(Run(2, 8, ("y0",)))
