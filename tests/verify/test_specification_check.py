"""The check of a filter against the specification that it was designed from."""

import numpy as np
from scipy import signal
from support import FAMILIES, statuses, verify_texts

import modgen
from modgen._system.designs.families import FAMILIES as PROTOTYPES

STEEP = "elliptic(f_pass=200, f_stop=250, A_pass=1, A_stop=60)"
EDGES = [(10, 50), (50, 10), ([10, 20], [3, 70]), ([3, 70], [12, 17])]


def checks_of(engine, *blocks):
    """The check takes no run, so nothing is built."""
    verdicts = verify_texts(engine, [(b, b.text) for b in blocks], kinds=("specification",))
    return [[c for c in verdict.checks if c.name.startswith("spec")] for verdict in verdicts]


def test_a_missed_specification_fails_by_its_figures_and_nothing_else(rumoca):
    block = modgen.generate(STEEP, sample_period=1e-3, method="tustin")
    (verdict,) = verify_texts(rumoca, [(block, block.text)], kinds=("step", "specification"))
    (failed,) = (check for check in verdict.checks if check.status == "failed")
    in_z = signal.bilinear_zpk(*signal.ellip(7, 1, 60, 400 * np.pi, analog=True, output="zpk"), 1e3)
    figure = 20 * np.log10(abs(signal.freqz_zpk(*in_z, [200], fs=1e3)[1].item()))
    assert f"{figure:.2f} dB at 200 Hz, where A_pass allows a deviation of 1 dB" in failed.message
    assert statuses(verdict)["step"] == "passed"


def test_a_leaking_stop_band_and_an_unstable_filter_fail(rumoca):
    blocks = (modgen.generate(STEEP, sample_period=1e-3, method=m) for m in ("zoh", "euler"))
    (leaking,), (unstable,) = checks_of(rumoca, *blocks)
    assert leaking.status == unstable.status == "failed"
    assert "A_stop asks for -60 dB or less" in leaking.message
    assert "unstable" in unstable.message


def test_filters_that_meet_their_specification_pass(rumoca):
    blocks = [
        modgen.generate(f"{family}(f_pass={f_pass}, f_stop={f_stop}, A_pass=3, A_stop=20, gain=-2)")
        for family, (f_pass, f_stop) in zip(FAMILIES, EDGES * 2, strict=False)
    ]
    blocks += [
        modgen.generate(f"5 * {STEEP}", sample_period=1e-3, prewarp=200),
        modgen.generate("cheby1(f_pass=5, f_stop=10, A_pass=1, A_stop=40)", sample_period=1e-3),
    ]
    assert [[c.status for c in found] for found in checks_of(rumoca, *blocks)] == [["passed"]] * 8


def test_a_specification_that_is_not_the_blocks_is_not_checked(rumoca):
    how = {"sample_period": 1e-3, "method": "tustin"}
    blocks = [modgen.generate(s, **how) for s in (f"1 - {STEEP}", f"{STEEP}/(s+1)", f"1/{STEEP}")]
    blocks += [
        modgen.generate("1/(s+1)", inverse=STEEP, **how),
        modgen.generate(STEEP, parameters={"f_cut": 100}, **how),
    ]
    assert checks_of(rumoca, *blocks) == [[]] * 5


def test_a_fault_in_the_choice_of_the_order_fails(rumoca, monkeypatch):
    family = PROTOTYPES["butterworth"]
    right = family.band_edges
    monkeypatch.setattr(family, "band_edges", lambda n, a, b: right(n, a, b / 100))
    block = modgen.generate("butterworth(f_pass=1, f_stop=2, A_pass=1, A_stop=40)")
    ((check,),) = checks_of(rumoca, block)
    figure = -10 * np.log10(1 + (10**0.1 - 1) * 4.0 ** len(block.poles))
    assert check.status == "failed"
    assert f"{figure:.2f} dB at 2 Hz" in check.message
