"""Faults that no short simulation shows, and right blocks on which rounding is large."""

import numpy as np
import pytest
import scipy.signal
from support import statuses, verify_all, verify_texts

import modgen

SLOW_AND_FAST = "ss([0 1 0; -1 -0.02 0; 0 0 -1e5], [0; 1; 1e5], [1e-6 0 1], 0)"


def check_of(verdict, name):
    return next(check for check in verdict.checks if check.name == name)


def edited(block, old, new):
    assert old in block.text
    return block, block.text.replace(old, new)


@pytest.mark.slow
def test_a_shifted_notch_and_a_leaking_stop_band_fail(engine):
    notch, low_pass = (
        modgen.generate("notch(f=50,Q=1e4)/(s+1)"),
        modgen.generate("butterworth(8,1)"),
    )
    shifted = modgen.generate("notch(f=50.02,Q=1e4)/(s+1)", name=notch.name)
    wrong = [(notch, shifted.text), edited(low_pass, "\n  y = ", "\n  y = 5e-7*u + ")]
    verdicts = verify_texts(engine, wrong, ("step", "frequency response"))
    for verdict in verdicts:
        found = statuses(verdict)
        assert (found["step"], found["frequency response"]) == ("passed", "failed")
    curves = check_of(verdicts[0], "frequency response").frequency_response
    assert curves.frequency[curves.errors.argmax()] == pytest.approx(50)


@pytest.mark.slow
def test_wrong_modes_fail_where_no_run_shows_them(engine):
    slow = modgen.generate(SLOW_AND_FAST)
    hidden = modgen.generate("ss([-1 0; 1 -3], [1; 0], [1 0], 0)")
    wrong = [
        edited(slow, "- 0.02*x[2]", "+ 0.02*x[2]"),
        edited(hidden, "3*x[2]", "4*x[2]"),
        edited(hidden, "= x[1] - 3", "= 2*x[1] - 3"),
    ]
    # Rumoca takes minutes for the step response of a block that is both stiff and unstable.
    kinds = ("frequency response", "stability", "matrices")
    unstable, moved, coupled = verify_texts(engine, wrong, kinds)
    assert "unstable poles at 0.01 +/- 0.99995j" in check_of(unstable, "stability").message
    assert statuses(unstable)["frequency response"] == "failed"
    assert check_of(moved, "stability").message == "The reference has no pole at -4."
    assert check_of(coupled, "matrices").message == "A[2,1] is 2, and should be 1."


@pytest.mark.parametrize("clocked", [False, True], ids=["sampled", "clocked"])
def test_a_discrete_block_gives_its_own_response(engine, clocked):
    options = {"sample_period": 0.01, "method": "tustin", "clocked": clocked}
    block = modgen.generate("butterworth(order=4, f_cut=2)", **options)
    held = "y" if clocked else "yHeld"
    leaking = edited(block, f"\n    {held} = ", f"\n    {held} = 1e-10*u + ")
    right, wrong = verify_texts(engine, [(block, block.text), leaking])
    assert right, str(right)
    assert (statuses(wrong)["step"], statuses(wrong)["frequency response"]) == ("passed", "failed")
    curves = check_of(right, "frequency response").frequency_response
    analog = scipy.signal.butter(4, 4 * np.pi, analog=True, output="zpk")
    digital = scipy.signal.bilinear_zpk(*analog, fs=100)
    expected = scipy.signal.freqz_zpk(*digital, worN=curves.frequency, fs=100)[1]
    np.testing.assert_allclose(curves.simulated.ravel(), expected, rtol=1e-9, atol=1e-14)


def test_a_fault_that_only_retuning_shows_fails_there(rumoca):
    block = modgen.generate("butterworth(order=8, f_cut=1)")
    (verdict,) = verify_texts(rumoca, [edited(block, "\n  y = ", "\n  y = 1e-7*(f_cut - 1)*u + ")])
    failed = [check.name for check in verdict.checks if check.status == "failed"]
    assert failed == ["frequency response, retuned", "small values"]


FOREIGN = {
    "continuous": "Real x(start=0, fixed=true); Real h(start=0, fixed=true);\n"
    "equation der(x) = u - x; der(h) = {}*h; y = x + {}*u;",
    "sampled": "discrete Real x(start=0, fixed=true); discrete Real v(start=0, fixed=true);\n"
    "discrete Real m(start=0, fixed=true); equation y = v; when sample(0, 1) then\n"
    "x = u; m = (u + pre(x))/2; v = (m + pre(m))/2 + {}*u; end when;",
}


def verify_foreign(engine, folder, source, body):
    path = folder / "Mine.mo"
    path.write_text(f"block Mine input Real u; output Real y; {body} end Mine;")
    return modgen.verify(source, engine=engine.name, block="Mine", libraries=[path])


def test_a_class_from_elsewhere_is_linearized(engine, tmp_path):
    right, wrong = (
        statuses(
            verify_foreign(engine, tmp_path, "1/(s+1)", FOREIGN["continuous"].format(*numbers))
        )
        for numbers in ((-1, 0), (1e-3, 1e-7))
    )
    assert (right["frequency response"], right["stability"]) == ("passed", "passed")
    assert (wrong["step"], wrong["frequency response"], wrong["stability"]) == (
        "passed",
        "failed",
        "failed",
    )


def test_a_sampled_class_from_elsewhere_gives_its_step_response(engine, tmp_path):
    source = modgen.generate("(1 + z^-1)^2/4", sample_period=1)
    right, wrong = (
        statuses(verify_foreign(engine, tmp_path, source, FOREIGN["sampled"].format(leak)))
        for leak in (0, 1e-10)
    )
    assert (right["frequency response"], right["stability"]) == ("passed", "not run")
    assert (wrong["step"], wrong["frequency response"]) == ("passed", "failed")


def test_a_notch_that_was_rounded_by_hand_passes(rumoca, tmp_path):
    body = (
        "Real a(start=0, fixed=true); Real b(start=0, fixed=true);\n"
        "equation der(a) = 6.2831853*b; der(b) = 6.2831853*(u - a - b); y = u - b;"
    )
    assert verify_foreign(rumoca, tmp_path, "notch(f=1, Q=1)", body)


def test_what_an_engine_cannot_linearize_is_not_run(rumoca, tmp_path):
    body = "Real x(start=0, fixed=true); equation der(x) = u - x; y = x + 1e-20*delay(x, 0.5);"
    check = check_of(verify_foreign(rumoca, tmp_path, "1/(s+1)", body), "frequency response")
    assert (check.status, check.message) == ("not run", "Rumoca cannot linearize the block.")


@pytest.mark.slow
def test_right_blocks_pass_where_rounding_is_large(engine):
    sources = [
        "butterworth(order=6, f_cut=1e-6, type=highpass)",
        "elliptic(order=5, f_cut=1e9)",
        "(s^2+1)/((s^2+4)*(s+1))",
        "(s-1)/((s-1)*(s+2))",
        "ss([-1 1e9; -1e-9 -2], [0; 1e-9], [1 0], 0)",
        "ss([-1 1; -1 1], [1; 0], [1 0], 0)",
    ]
    for verdict in verify_all(engine, map(modgen.generate, sources), index_check=False):
        # The floor is no more than the bound on rounding, which is generous.
        assert check_of(verdict, "frequency response").error < 1e-7
        assert statuses(verdict)["stability"] == "passed"
