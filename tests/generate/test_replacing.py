"""The lines of spec that the manual gives for the blocks of other libraries."""

from collections import Counter

import numpy as np
import pytest
from generate.stand_ins import PAGE, WAVE, Pair, curves, rows, write_library

INIT = "Modelica.Blocks.Types.Init"
OUTPUT = f"initType={INIT}.InitialOutput, y_start=0.4", "init=Init.InitialOutput, y_start=0.4"
STATE = f"initType={INIT}.InitialState", "init=Init.InitialState"
STEADY = f"initType={INIT}.SteadyState", "init=Init.SteadyState"
RESET = {"u": WAVE, "reset": "time > 2.71 and time < 4.21"}
ERROR = {"u_s": WAVE, "u_m": "0.4*sin(3*time)", "u_ff/y0": "0.8*sin(5*time)"}
LIMITED = "k=2, Ti=0.3, Td=0.2, wp=0.7, wd=0.4, yMax=3, yMin=-2"
FORWARD = "withFeedForward=true"
PERIOD = "samplePeriod=0.1"


def pair(name, theirs="", ours=None, start=("", ""), package="Continuous", **more):
    modifiers = theirs, theirs if ours is None else ours
    theirs, ours = (", ".join(filter(None, both)) for both in zip(modifiers, start, strict=True))
    original = f"Modelica.Blocks.{package}.{name.rpartition('.')[2]}({theirs})"
    return Pair(f"MSL.{name}", original, ours, **more)


PAIRS = [
    pair("Integrator", "k=2, use_reset=true", "k=2, y_reset=0.4", OUTPUT, inputs=RESET),
    pair(
        "LimIntegrator", "k=2, outMax=1, use_reset=true", "k=2, y_reset=0.4", OUTPUT, inputs=RESET
    ),
    pair("Derivative", "k=2, T=0.3", start=OUTPUT),
    pair("FirstOrder", "k=2, T=0.3", start=OUTPUT),
    pair("SecondOrder", "k=2, w=3, D=0.2", start=OUTPUT),
    pair("PI", "k=2, T=0.3", start=OUTPUT),
    pair("PID", "k=2, Ti=0.3, Td=0.2", start=OUTPUT),
    pair("PID", "k=2, Ti=0.3, Td=0"),
    pair("LimPID", f"{LIMITED}, {FORWARD}", LIMITED, OUTPUT, inputs=ERROR),
    pair("LimPID", f"k=-2, Td=0, yMax=1, {FORWARD}", "k=-2, Td=0", STATE, inputs=ERROR),
    pair(
        "LimPID",
        f"Td=0.2, yMax=1, {FORWARD}, controllerType=Modelica.Blocks.Types.SimpleController.PD",
        "Td=0.2, Ti=1e60",
        STATE,
        inputs=ERROR,
    ),
    pair("TransferFunction", "b={1, 2}, a={1, 2, 5}", "", STEADY),
    pair("TransferFunction", "b={1, 2}, a={1, 2, 5}", "", OUTPUT),
    pair(
        "StateSpace",
        "A=[0, 1; -2, -3], B=[0; 1], C=[1, 0], D=[0]",
        "",
        STEADY,
        inputs={"u[1]/u": WAVE},
        output="y[1]",
    ),
    pair("LowpassButterworth", "n=3, f=2", "f_cut=2", STEADY),
    pair("CriticalDamping", "n=3, f=2", "f=2", STEADY),
    pair(
        "Filter",
        "order=3, f_cut=2, analogFilter=Modelica.Blocks.Types.AnalogFilter.Bessel",
        "f_cut=2",
    ),
    pair("Sampler", PERIOD, package="Discrete"),
    pair("ZeroOrderHold", PERIOD, package="Discrete"),
    pair("UnitDelay", f"{PERIOD}, y_start=0.4", package="Discrete", inputs={"u": "sampled"}),
    pair(
        "Discrete.TransferFunction", f"{PERIOD}, b={{1, 0.5}}, a={{2, -1}}", "", package="Discrete"
    ),
    pair(
        "Discrete.StateSpace",
        f"{PERIOD}, A=[0.5], B=[1], C=[2], D=[1]",
        "",
        package="Discrete",
        inputs={"u[1]/u": WAVE},
        output="y[1]",
    ),
    pair("PadeDelay", "delayTime=0.4, n=2, balance=true", "delay=0.4", package="Nonlinear"),
    pair(
        "VariableDelay",
        "delayMax=1",
        package="Nonlinear",
        inputs={"u": WAVE, "delayTime/T": "0.5 + 0.4*sin(2*time)"},
    ),
    pair("FixedDelay", "delayTime=0.4", "T=0.4", package="Nonlinear"),
    pair(
        "SlewRateLimiter",
        "Rising=3, Falling=-2, Td=0.02",
        "rateMax=3, rateMin=-2, Td=0.02",
        package="Nonlinear",
    ),
]


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return write_library(tmp_path_factory.mktemp("stand_ins"))


def test_every_line_generates(library):
    for row in rows():
        file = library.parent / f"{row.name.replace('.', '/')}.mo"
        assert file.exists() == (row.stands_in != "no"), row.name


def test_the_counts_are_those_of_the_table():
    blocks = Counter(row.stands_in for row in rows())
    simulated = Counter(row.stands_in for row in rows() if row.evidence == "simulated")
    assert blocks.total() == 65
    for kind, count in blocks.items():
        assert f"| {kind} | {count} | {simulated[kind]} |" in PAGE
    claimed = {r.name for r in rows() if r.name.startswith("MSL.") and r.evidence == "simulated"}
    assert claimed == {pair.name for pair in PAIRS}


@pytest.mark.msl
def test_the_stand_ins_follow_the_blocks_of_msl(omc, library):
    for pair, (theirs, ours) in zip(PAIRS, curves(omc, PAIRS, [library]), strict=True):
        assert np.ptp(theirs) > 0.5, pair
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-5, err_msg=str(pair))
