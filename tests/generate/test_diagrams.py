"""Blocks of diagrams, simulated against closed forms."""

import numpy as np
import pytest
from generate.side_by_side import Case, assert_curves
from support import ModelError, equations_of, model

import modgen
from modgen._verify.engines.protocol import Run

Y = "input u; output y = "
EXCITER = """input u
    Vr = (TA*s + 1)/(TB*s + 1) * u
    output y = limit(K/(TE*s + 1), Emin, Emax, non_windup) * Vr"""
VALUES = {"TA": 1, "TB": 10, "K": 100, "TE": 0.1, "Emin": 0, "Emax": 5}
DROP = "if time < 2 then 0.3 else 0"
SMITH = """input u
    output y = exp(-5*s)/(10*s + 1)*c
    e = u - y - 1/(10*s + 1)*c + exp(-5*s)/(10*s + 1)*c
    c = limit(pid(k=2, Ti=10), -3, 3, conditional)*e"""
SET_POINT = "input u, y0; output y = limit(K/(0.5*s + 1), -5, 5, non_windup)*(r - u)"
STEP = "if time < 1 then 1 else 1.1"


def after(start, lag):
    """Return the step response of a lag, from this time on."""
    return lambda t: 1 - np.exp(-np.maximum(t - start, 0) / lag)


def test_names_stay_and_states_follow_the_text():
    block = modgen.generate(EXCITER, parameters=VALUES)
    public = block.text.partition("\nprotected\n")[0]
    assert all(part in public for part in ("RealInput u ", "RealOutput y ", "Real Vr ", "x[2]("))
    assert "der(x[1]) = (u - x[1])/TBNonzero" in equations_of(block)


@pytest.mark.parametrize("options", [{}, {"sample_period": 0.1}, {"init": "SteadyState"}])
def test_the_text_grows_in_step_with_the_parts(options):
    def lines(count):
        chain = (f"v{k + 1} = limit(1/(s + 1), -1, 1, non_windup)*v{k}" for k in range(count))
        source = "\n".join(["input v0", f"output v{count}", *chain])
        return modgen.generate(source, **options).text.count("\n")

    assert lines(30) < 3 * lines(10)


def test_a_note_says_where_an_option_has_no_effect():
    assert "--bypass has no effect" in modgen.generate(Y + "u/(s + 1)", bypass=True).notes[0]
    block = modgen.generate(Y + "(r - u)/(s + 1)", parameters={"r": 1}, free="r")
    assert "--free has no effect under InitialState" in block.notes[0]


def test_limited_parts_and_static_nodes(engine):
    ramp, table = "time - 2", "table(u, [-1, 3; 0, 1; 0.5, 2])"
    moving, narrow = {"u": "1", "high": "1 + time/2"}, {"limitBand": 1e-6}
    rows = [
        (Case(EXCITER, VALUES, DROP), {0.5: 4.03900311, 1.5: 5, 2.2: 4.85343325}),
        (Case(Y + "limit(u, -1, 0.5)", {}, ramp), lambda t: np.clip(t - 2, -1, 0.5)),
        (Case(Y + "min(u, -u, -0.5)", {}, ramp), lambda t: np.minimum(-abs(t - 2), -0.5)),
        (Case(Y + "deadband(2*u, 1)", {}, ramp), {0: -3, 1.6: 0, 2.4: 0, 3: 1}),
        (Case(Y + table, {}, ramp), lambda t: np.interp(t - 2, [-1, 0, 0.5], [3, 1, 2])),
        (
            Case(Y + "if u > 0 and not u >= 1.05 then sqrt(u) else -1", {}, ramp),
            {1: -1, 3: 1, 4: -1},
        ),
        (Case(Y + "u*sin(u)/(1 + u^2)", {}, "time"), lambda t: t * np.sin(t) / (1 + t**2)),
        (Case(Y + "if abs(K) > 0 then u/K else 7", {"K": 0}), 7),
        (Case(Y + "rate_limit(1/(0.01*s + 1), -1, 0.25)*u"), {1: 0.25, 3: 0.75}),
        (
            Case("input u, high; output y = limit(2/s, 0, high, non_windup)*u", narrow, moving),
            {0.5: 1, 2: 2, 4: 3},
        ),
        # The loop is algebraic: y = (s + 1)/(2*s + 3)*u.
        (Case(Y + "(s + 1)/(s + 2)*(u - y)"), lambda t: 1 / 3 + np.exp(-1.5 * t) / 6),
        (Case(EXCITER, VALUES, "0.01", "TA=0, TB=0", bypass=True), after(0, 0.1)),
    ]
    assert_curves(engine, rows, 4, 40, tolerance=1e-6)


def test_a_smith_predictor_takes_the_dead_time_out_of_its_loop(omc):
    assert_curves(omc, [(Case(SMITH), {4: 0, 10: 0.63212056})], 10, 2000, tolerance=1e-6)


def test_starts(omc):
    both, free = {"u": STEP, "y0": "3 + time"}, {"free": "r", "init": "InitialOutput"}
    loop = Y + "1/(s + 1)*(limit(pid(k=2, Ti=1), -9, 9, conditional)*(r - u - y))"
    falls = after(1, 0.5)
    rows = [
        (Case(EXCITER, VALUES, "0.02", start="SteadyState"), 2),
        (Case(EXCITER, VALUES, "0.3", start="SteadyState"), 5),
        (Case(Y + "(u - y*y)/s", {"x_start": [1]}, "4", start="SteadyState"), 2),
        (Case(Y + "u/s/(s + 1)", {"y_start": 2}, "0", start="InitialOutput"), 2),
        (Case(SET_POINT, {"K": 10, "y_start": 2}, both, **free), lambda t: 2 - falls(t)),
        (Case(SET_POINT, {"K": 10, "y_start": "y0"}, both, **free), lambda t: 3 - falls(t)),
        (Case(SET_POINT, {"K": 10, "r": 1.2}, both, free="r"), {1: 2 * after(0, 0.5)(1)}),
        (
            Case(loop, {}, {"u": STEP, "y_start": "4"}, inputs=["y_start"], bypass=True, **free),
            lambda t: 4 - 0.1 * falls(t),
        ),
    ]
    assert_curves(omc, rows, 3, 12)


def test_a_start_beyond_a_limit_stops(omc):
    block = modgen.generate(SET_POINT, parameters={"K": 10}, free="r", init="InitialOutput")
    bench = model(f"{block.name} b(y_start=6);", "b.u = 1; b.y0 = 0;", block)
    with pytest.raises(ModelError, match="needs y beyond a limit"), omc.build(bench) as built:
        built.run(Run(1, 2, ("b.y",)))


def test_sampled_parts_hold_their_inputs(omc):
    """Each lag is sampled by itself, so the chain is not the equivalent of 1/(s + 1)^2."""
    source, a = "input u; v = 1/(s + 1)*u; output y = limit(1/(s + 1)*v, 0, 0.5)", np.exp(-0.5)
    ticks = np.arange(8)
    chain = 1 - a**ticks - ticks * (1 - a) * a ** (ticks - 1.0)
    expected = dict(zip(0.5 * ticks + 0.25, np.minimum(chain, 0.5), strict=True))
    loop = dict(zip(0.5 * ticks + 0.25, 1 - 0.5**ticks, strict=True))
    rows = [
        (Case(source, sample_period=0.5), expected),
        (Case(source, sample_period=0.5, clocked=True), expected),
        (Case(Y + "(u - y)/s", sample_period=0.5), loop),
    ]
    assert_curves(omc, rows, 4, 16, tolerance=1e-12)
