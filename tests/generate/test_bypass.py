"""A time constant of 0 removes its factor, at generation and when retuned."""

import numpy as np
import pytest
from generate.side_by_side import Case, assert_curves, results

import modgen
from modgen._base.errors import ModgenError

EXCITER = "K*(T2*s+1)/((T1*s+1)*(T3*s+1))"
USUAL = {"K": 20, "T1": 0.1, "T2": 0.2, "T3": 0.4}
QUADRATIC, WASHOUT = "1/(A2*s^2+A1*s+1)", "K*T*s/(T*s+1)"


def lag(t):
    return 1 - np.exp(-t / 0.4)


# The source, its defaults, the values that are 0, the step response, and the gain at rest.
BYPASSED = [
    (EXCITER, USUAL, "T1=0, T2=0", lambda t: 20 * lag(t), 20),
    (EXCITER, USUAL, "T1=0", lambda t: 10 + 10 * lag(t), 20),
    (EXCITER, USUAL, "T1=0, T2=0, T3=0", 20, 20),
    ("lead_lag(0.1, 0.2, gain=3)", {}, "T_lead=0, T_lag=0", 3, 3),
    ("pade(delay=1, order=3)", {}, "delay=0", 1, 1),
    (QUADRATIC, {"A2": 1, "A1": 0.4}, "A2=0", lag, 1),
    (QUADRATIC, {"A2": 1, "A1": 0.4}, "A2=0, A1=0", 1, 1),
    (WASHOUT, {"K": 3, "T": 1}, "T=0", 3, 3),
    (WASHOUT, {"K": 3, "T": 1}, "T=0.4", lambda t: 3 - 3 * lag(t), 0),
    (f"{WASHOUT}/(0.4*s+1)", {"K": 3, "T": 1}, "T=0", lambda t: 3 * lag(t), 3),
    ("pid(2, 0.5, 0.1)", {}, "Td=0", lambda t: 2 + 4 * t, None),
    ("pid(2, 0.5, 0.1)/(T*s+1)", {"T": 1}, "Td=0, T=0", lambda t: 2 + 4 * t, None),
]
SAMPLINGS = pytest.mark.parametrize("sampling", [{}, {"sample_period": 0.2}], ids=["s", "zoh"])


@SAMPLINGS
def test_a_retuned_block_is_the_system_of_lower_order(engine, sampling):
    rows = [
        (Case(source, values, modifiers=zeros, bypass=True, **sampling), step)
        for source, values, zeros, step, _ in BYPASSED
    ]
    assert_curves(engine, rows, 0.8, 4, 1e-6)


def test_a_default_of_zero_turns_the_bypass_on(engine):
    zeros = USUAL | {"T1": 0, "T2": 0}
    assert any("bypass" in note for note in modgen.generate(EXCITER, parameters=zeros).notes)
    all_pass = Case("pade(delay=0, order=1)", modifiers="delay=0.8")
    rows = [
        (Case(EXCITER, zeros), {0.4: 12.64241118}),
        (Case(EXCITER, zeros, modifiers="T1=0.3, T2=0.3"), {0.4: 12.64241118}),
        (Case("lead_lag(0, 0)"), 1),
        (Case("pid(2, 0.5, Td=0)"), lambda t: 2 + 4 * t),
        (all_pass, lambda t: 2 * lag(t) - 1),
        (Case("K/(T*s+1)", {"K": 3, "T": 0, "yMax": 2}, limit="non_windup"), 2),
        (Case("1/(T*s+1)", {"T": 0}, sample_period=0.2, method="tustin"), 1),
    ]
    assert_curves(engine, rows, 0.8, 4, 1e-6)


def test_a_bypassed_pade_is_the_usual_one_at_other_delays(engine):
    cases = [Case("pade(delay=0.5, order=3)", bypass=bypass) for bypass in (False, True)]
    signals = results(engine, cases, 1, 10).signals
    np.testing.assert_allclose(signals["y0"], signals["y1"], atol=1e-6)


@SAMPLINGS
def test_the_starts_hold_with_a_bypass(engine, sampling):
    rows = []
    for source, values, zeros, step, gain in BYPASSED:
        options = {"bypass": True, **sampling}
        if gain is not None:
            rows.append((Case(source, values, "2", zeros, "SteadyState", **options), 2 * gain))
        # With no state left, the output follows the input.
        given = Case(source, values, "1", f"{zeros}, y_start=7", "InitialOutput", **options)
        rows.append((given, {0: 7 if callable(step) else step}))
    assert_curves(engine, rows, 0.4, 2, 1e-6)


def test_unused_states_stand_still(engine):
    case = Case(EXCITER, USUAL, modifiers="T1=0, x_start={0, 5}", bypass=True)
    assert results(engine, [case], 1, 4, more=["b0.x[2]"]).signals["b0.x[2]"] == pytest.approx(5)


def test_values_that_leave_the_system_improper_are_refused(engine):
    with pytest.raises(modgen.InputError, match="improper"):
        modgen.generate(EXCITER, parameters=USUAL | {"T1": 0, "T3": 0})
    with pytest.raises(ModgenError, match="improper"):
        results(engine, [Case(EXCITER, USUAL, modifiers="T1=0, T3=0", bypass=True)], 1, 2)


@pytest.mark.parametrize(
    ("source", "values", "reason"),
    [
        ("1/(0.5*s+1)", {}, "no time constant is a parameter"),
        ("1/(T*z+1)", {"T": 2}, "a system in z"),
    ],
)
def test_a_bypass_without_meaning_is_refused(source, values, reason):
    with pytest.raises(modgen.InputError, match=reason):
        modgen.generate(source, parameters=values, bypass=True, sample_period=0.1)
