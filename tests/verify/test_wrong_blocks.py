"""Blocks that the verifier must catch."""

import numpy as np
import pytest
from support import only_checks, statuses

import modgen
from modgen._reference.response import Stimulus
from modgen._verify.comparison import compare
from modgen._verify.engines.protocol import Trajectories
from modgen._verify.experiments import Experiment

SOURCE = "K*(T*s+1)*w^2/((s^2+2*D*w*s+w^2)*(tau*s+1))"
VALUES = {"K": 2, "T": 0.5, "w": 10, "D": 0.7, "tau": 0.1}


@pytest.fixture
def verify_edited(engine, tmp_path):
    def verify(block, old, new):
        assert old in block.text
        path = tmp_path / f"{block.name}.mo"
        path.write_text(block.text.replace(old, new), encoding="utf-8")
        return modgen.verify(block, engine=engine.name, block=path, index_check=False)

    return verify


@pytest.mark.parametrize(
    ("old", "new"),
    [("2*D*w*x[2]", "2.002*D*w*x[2]"), ("= 0.1 ", "= 0.1001 ")],
    ids=["equation", "default value"],
)
@only_checks("step")
def test_a_wrong_number_fails(verify_edited, old, new):
    verdict = verify_edited(modgen.generate(SOURCE, parameters=VALUES), old, new)
    assert verdict.status == "failed"
    assert any(check.status == "failed" and "Off by" in check.message for check in verdict.checks)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("y = K*x[3];", 'y = K*x[3]; assert(time < 0.3, "gave up");', "gave up"),
        ("y = K*x[3];", "y = K*x[3] + sqrt(0.3 - time)*1e-20;", ""),
        ("y = K*x[3];", "y = K*x[3]*undefined;", "undefined"),
        ("RealOutput y ", "RealOutput out ", "y"),
    ],
    ids=["assertion", "NaN", "does not compile", "no signal"],
)
def test_a_wrong_block_fails(verify_edited, old, new, message):
    verdict = verify_edited(modgen.generate(SOURCE, parameters=VALUES), old, new)
    assert verdict.status == "failed"
    assert any(check.status == "failed" and message in check.message for check in verdict.checks)


@pytest.mark.slow
def test_a_run_that_terminates_early_fails(verify_edited):
    ending = 'y = K*x[3]; when time > 0.3 then terminate("done"); end when;'
    verdict = verify_edited(modgen.generate(SOURCE, parameters=VALUES), "y = K*x[3];", ending)
    assert "ended early" in verdict.checks[0].message


@pytest.mark.parametrize(
    ("old", "new"),
    [("y = K*x[3]", "y = 2*x[3]"), ("parameter Real K", "final parameter Real K")],
    ids=["number frozen in", "override refused"],
)
@only_checks("step")
def test_a_block_that_cannot_be_retuned_fails_only_when_retuned(verify_edited, old, new):
    found = statuses(verify_edited(modgen.generate(SOURCE, parameters=VALUES), old, new))
    assert (found["step"], found["step, retuned"]) == ("passed", "failed")


@only_checks("step")
def test_a_fault_in_the_fast_mode_of_a_stiff_system_fails(verify_edited):
    block = modgen.generate("1/((T*s+1)*(2e6*s+1))", parameters={"T": 1})
    assert verify_edited(block, "(u - x[1])", "1.001*(u - x[1])").status == "failed"


@pytest.mark.slow
@only_checks("step")
def test_a_block_that_is_one_tick_late_fails(verify_edited):
    block = modgen.generate("1/(s+1)", sample_period=0.1)
    assert verify_edited(block, "kOut*x[1]", "kOut*pre(x[1])").status == "failed"


@pytest.mark.slow
@only_checks("step")
def test_a_frozen_period_fails(verify_edited):
    block = modgen.generate("1/(s+1)", sample_period=0.1)
    found = statuses(verify_edited(block, "sample(startTime, samplePeriod)", "sample(0, 0.1)"))
    assert (found["step"], found["step, retuned"]) == ("passed", "failed")


@only_checks("step", "steady start")
def test_a_wrong_start_fails(verify_edited):
    block = modgen.generate(SOURCE, parameters=VALUES, init="SteadyState")
    found = statuses(verify_edited(block, "u else x_start[1]};", "0 else x_start[1]};"))
    assert (found["step"], found["steady start"]) == ("passed", "failed")


def test_a_hand_written_block_passes_without_modgens_parameters(engine, tmp_path):
    path = tmp_path / "Lag.mo"
    path.write_text(
        "block Lag input Real u; output Real y(start=0, fixed=true);\n"
        "equation der(y) = 3*u - 2*y; end Lag;"
    )
    verdict = modgen.verify("3/(s+2)", engine=engine.name, block=path)
    assert verdict.passed
    assert statuses(verdict)["step, retuned"] == "not run"


def held_check(time, values, signal="y"):
    ticks = np.arange(3.0)
    experiment = Experiment(
        "step", Stimulus((1,), (0,)), 2.75, 11, ticks, 1 + ticks[:, None], period=1
    )
    result = Trajectories(np.array(time), {signal: np.array(values, float)})
    return compare(experiment, result, ["y"], 1e-9)


def test_repeated_and_late_time_stamps_are_read_right():
    time = [0, 0, 0.5, 1, 1 + 1e-7, 1 + 1e-7, 2, 2, 2, 2.75, 2.75]
    assert held_check(time, [0, 1, 1, 1, 1, 2, 2, 2, 3, 3, 3]).status == "passed"


@pytest.mark.parametrize(
    ("time", "values", "signal", "message"),
    [
        ([0, 1, 2, 2.75], [0, 1, 2, 2], "y", "Off by"),
        ([0, 0.5, 1, 2, 2.75], [1, 1.5, 2, 3, 3], "y", "Off by"),
        ([0, 1, 2, 2.75], [1, 2, np.nan, 3], "y", "NaN or infinite at 2 s"),
        ([0, 1, 2], [1, 2, 3], "y", "ended early"),
        ([], [], "y", "ended early"),
        ([0, 1, 2, 2.75], [1, 2, 3, 3], "z", "no signal y"),
    ],
    ids=["late", "not held", "NaN", "short", "empty", "missing"],
)
def test_bad_results_fail(time, values, signal, message):
    check = held_check(time, values, signal)
    assert check.status == "failed"
    assert message in check.message
